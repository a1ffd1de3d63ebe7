"""How much work fits into a hunt of about a minute.

The work is planned from the sizes of things, and not by the clock, so that a seed gives the same hunt on any machine.
The seconds here are those of one core of an AMD EPYC, to within a factor of about two.
"""

import logging
import math
import timeit
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tou_env.adversaries.anneal import EFFORT, anneal
from tou_env.envs.adversary import Adversary
from tou_env.market.market import Market
from tou_env.pricing.mechanism import Mechanism, set_prices
from tou_env.sale.episode import Episode, Order
from tou_env.sale.menu import Menu
from tou_env.sale.play import seller_of
from tou_env.sale.sellers import PythonSeller
from tou_env.studies.hunting.judge import Judge, is_hard, starts_drawn
from tou_env.studies.yardsticks import ANNEAL, EXACT
from tou_env.support.workers import is_thread_safe, thread_safe

logger = logging.getLogger(__name__)

_SEARCH_SECONDS, _TEST_SECONDS = 25, 20
_TRIES_A_SLOT, _MOST_TRIES = 250, 1500  # more find hardly anything worse
_STEPS = 40  # of the search for a forecast's worst error
_MOST_CELLS = 2_000_000  # draws times cohorts, in one of those steps
_STANDARD_ERROR = 0.005  # of the loss that is reported, if so many episodes are affordable
_FEWEST_EPISODES = 20
_MOST_PROVEN_COHORTS = 60  # with long jobs or a lead, a larger market can take minutes to prove

_HARD_OPTIMUM_SECONDS = 0.2
_QUICK = 0.005
# What it takes to price a market of a few job types.
PRICING_SECONDS = {
    **dict.fromkeys(("lp-posted", "block", "block-paper", "block-own-length"), _QUICK),
    **dict.fromkeys(("free", "on-arrival", "tariff", "surge", "resolve"), _QUICK),
    **{"newsvendor": 0.015, "flat": 0.05, "balanced": 0.1, "sign": 0.25, "block-fitted": 1.0},
    **{"adaptive": 3.0, "backfill": 4.0},
}
_SOLVING_SECONDS = {"resolve": 0.02}  # in each order, beside the sales


@dataclass(frozen=True)
class Budget:
    """The work of a search."""

    tries: int  # markets
    draws: int  # on which each market is judged
    moves: int  # of the adversary, in each draw
    thread_safe: bool = False  # whether several markets may be tried at once


def _everyone(menu: Menu) -> Episode:
    return Episode(menu, np.arange(len(menu.cohorts)), np.ones(len(menu.cohorts), np.int64))


def _in_python(menu: Menu) -> bool:
    return isinstance(seller_of(_everyone(menu)), PythonSeller)


def _rows(menu: Menu) -> float:
    """About how many cohorts try to buy in a draw."""
    buyers = menu.cohorts[menu.cohorts["entry"] >= 0]
    return max(1.0, float(-np.expm1(-menu.market.expected[buyers["job"]] * buyers["share"]).sum()))


def _order_seconds(menu: Menu) -> float:
    """What it takes to play one order."""
    jobs = float(menu.market.expected.sum())
    if _in_python(menu):
        return 5e-5 * (jobs + 4) + _SOLVING_SECONDS.get(menu.prices.name, 0)
    sales = min(jobs, float(menu.market.capacity.sum())) if menu.prices.moving else 0
    return 4e-8 * _rows(menu) + (5e-6 if menu.prices.repricer else 8e-8) * sales


def _attack_seconds(menus: Sequence[Menu], moves: int) -> float:
    """What the quick adversary takes for one draw."""
    return sum(_order_seconds(menu) * (2 if _in_python(menu) else 2 + moves) for menu in menus)


def _plays_in_threads(menus: Sequence[Menu]) -> bool:
    return all(
        is_thread_safe(menu.prices.repricer.policy) for menu in menus if menu.prices.repricer and _in_python(menu)
    )


def _pricing_seconds(policy: Mechanism, judge: Judge, market: Market) -> float:
    """Only a policy that is not ours has to be timed. The time is rounded so coarsely that it seldom matters."""
    if policy.name in PRICING_SECONDS or not policy.needs_market:
        return PRICING_SECONDS.get(policy.name, _QUICK)
    timer, seconds = (
        timeit.Timer(partial(set_prices, market, policy, judge.epsilon, judge.options, judge.lead)),
        math.inf,
    )
    for _ in range(3):
        seconds = min(seconds, timer.timeit(1))
        if seconds > 1:
            break
    if seconds < 4 * _QUICK:
        return _QUICK
    logger.warning(
        "'%s' takes %.2g s to set prices, so fewer markets are tried; --tries sets how many", policy.name, seconds
    )
    return 2 * _QUICK * 4 ** round(math.log(seconds / (2 * _QUICK), 4))


def for_markets(judge: Judge, usual: Market, tries: int | None) -> Budget:
    """The budget of a search among markets such as `usual`, each of which is priced anew."""
    menus, moves = judge.menus(usual), 12
    draw = _attack_seconds(menus, moves) + (5e-6 if usual.longest == 1 else 2e-5)
    draws = int(np.clip(0.02 / draw, 12, 256))
    if tries is None:
        pricing = sum(_pricing_seconds(policy, judge, usual) for policy in judge.policies)
        tries = min(math.ceil(_SEARCH_SECONDS / (pricing + draws * draw)), _TRIES_A_SLOT * usual.slots, _MOST_TRIES)
    prices_in_threads = all(is_thread_safe(policy.policy) for policy in judge.policies if policy.needs_market)
    return Budget(tries, draws, moves, prices_in_threads and _plays_in_threads(menus))


def for_errors(menus: Sequence[Menu], tries: int | None) -> Budget:
    """The budget of a search among the errors of the forecast that `menus` were priced for."""
    moves = min(100, round(2 * _rows(menus[0])))
    draw = _attack_seconds(menus, moves) + _optimum_seconds(menus[0].market)
    draws = min(_SEARCH_SECONDS / 1.5 / _STEPS / draw, _MOST_CELLS / len(menus[0].cohorts), 2000)
    draws = max(int(draws), 12)
    tries = tries or int(np.clip(_SEARCH_SECONDS / (draws * draw), 2, _STEPS))
    return Budget(tries, draws, moves, _plays_in_threads(menus))


def _optimum_seconds(market: Market) -> float:
    """What a search takes to draw the jobs, and to find their optimum."""
    drawing, starts = 2e-7 * len(market.start), starts_drawn(market)
    if market.longest == 1 or is_hard(market):
        return drawing + 1e-7 * starts
    return drawing + 1e-8 * starts * (float(-np.expm1(-market.expected).sum()) + market.slots)


def for_test(menus: Sequence[Menu], noise: float, tests: int) -> tuple[Adversary, int]:
    """The strongest adversary that is affordable, and for how many episodes.

    Args:
        menus: The market found, at the prices of each policy.
        noise: The standard deviation of the loss of one episode.
        tests: How many such tests share the time.
    """
    seconds = _TEST_SECONDS / tests
    if all(map(_can_be_proven, menus)):
        adversary, each = EXACT, sum(1e-3 + (2.5e-3 if _is_simple(menu) else 7e-3) * _rows(menu) for menu in menus)
    else:
        adversary, each = ANNEAL, sum(_anneal_orders(menu) * _order_seconds(menu) + 2e-3 for menu in menus)
        if _FEWEST_EPISODES * each > 2 * seconds:
            each = seconds / (2 * _FEWEST_EPISODES)
            adversary = _lighter_anneal(math.ceil(each / sum(map(_order_seconds, menus))))
    affordable = seconds / (each + _HARD_OPTIMUM_SECONDS * is_hard(menus[0].market))
    episodes = max(min(affordable, max((noise / _STANDARD_ERROR) ** 2, 200)), _FEWEST_EPISODES)
    return adversary, int(float(f"{episodes:.2g}"))


def _is_simple(menu: Menu) -> bool:
    return menu.lead is None and not menu.market.has_widths and bool(menu.cohorts["span"].max() == 1)


def _can_be_proven(menu: Menu) -> bool:
    return not menu.prices.moving and (_is_simple(menu) or len(menu.cohorts) <= _MOST_PROVEN_COHORTS)


def _anneal_orders(menu: Menu) -> float:
    """About how many orders `anneal` tries by default."""
    jobs = max(1.0, float(menu.market.expected.sum()))
    runs = min(3 * _rows(menu), jobs)
    return min(EFFORT / runs, 200 * runs**2, 20_000 / jobs if _in_python(menu) else math.inf)


def _lighter_anneal(orders: int) -> Adversary:
    """`anneal`, stopped after so many orders. Its results are marked as those of a lighter test."""

    @thread_safe
    def lighter(episode: Episode, rng: np.random.Generator) -> Order:
        runs = int(np.minimum(episode.rows["count"], 3).sum())
        return replace(anneal(episode, rng, orders * runs), orders_tried=orders)

    return Adversary(ANNEAL.name, lighter)
