"""`exact`: the worst order, with a proof.

Trying orders is hopeless, but the end state of the worst one (who sits where) is a small integer program whose size
does not grow with capacity. docs/adversaries.md explains the two programs.
"""

import math
from collections.abc import Callable
from copy import deepcopy
from functools import cache

import numpy as np

from agents.exact.contest import Contest, contests
from agents.exact.one_resource import solve_one_resource
from agents.exact.plan import order_for
from agents.exact.several_slots import solve_several_slots
from agents.search import EFFORT, anneal
from tou_env.arrays import Ints
from tou_env.compiled import working_clock
from tou_env.episode.optimum import TIME_LIMIT
from tou_env.episode.play import play
from tou_env.episode.types import Episode, Order
from tou_env.errors import InputError


def exact(episode: Episode, rng: np.random.Generator, time_limit: float = TIME_LIMIT) -> Order:
    """The order with the least welfare. If time runs out: the best found, with a `welfare_bound` below its welfare."""
    if episode.menu.prices.moving:
        raise InputError("needs fixed prices; against prices that move use 'anneal' or 'learned'")
    deadline = working_clock() + time_limit

    @cache
    def searched(thorough: bool) -> Ints:  # the thorough one is the very order that `anneal` plays
        return play(episode, anneal(episode, deepcopy(rng), EFFORT if thorough else EFFORT // 16)).placed

    placed = np.zeros(len(episode.options), np.int64)
    placed[episode.rows["first_option"]] = episode.rows["count"]  # right for every row outside a contest
    parts, gap = sorted(contests(episode), key=lambda contest: len(contest.options)), 0.0
    for index, contest in enumerate(parts):
        seconds = (deadline - working_clock()) / min(2, len(parts) - index)  # leave some for the larger ones
        best, unproven = _solve(contest, seconds, searched)
        placed[episode.rows["first_option"][contest.rows]] = 0
        placed[contest.options] = best
        gap += unproven
    order = order_for(episode, placed)
    # What counts is the order as the kernel plays it, never the solver's objective.
    welfare = play(episode, order).welfare
    if not math.isclose(welfare, placed @ episode.rows["value"][episode.option_row], rel_tol=1e-9):
        raise RuntimeError("the planned end state could not be reached; please report this market and seed")
    return Order(order.rows, order.counts, welfare_bound=max(0.0, welfare - gap))


exact.needs_fixed_prices = True  # type: ignore[attr-defined]


def _solve(contest: Contest, seconds: float, searched: Callable[[bool], Ints]) -> tuple[Ints, float]:
    """The best end state found, and how far below its welfare the worst may still lie."""
    if contest.one_resource_each and contest.phases == 1:
        plan = solve_one_resource(contest, seconds)
    else:
        plan = solve_several_slots(contest, seconds, lambda thorough: searched(thorough)[contest.options])
    if plan.proven and plan.placed is not None:
        return plan.placed, 0.0
    found = [placed for placed in (plan.placed, searched(True)[contest.options]) if placed is not None]
    best = min(found, key=contest.welfare)
    return best, max(contest.welfare(best) - max(plan.bound, contest.sure_welfare), 1e-9 * contest.value.max())
