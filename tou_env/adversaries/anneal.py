"""`anneal`: simulated annealing over whole orders, against any mechanism."""

from dataclasses import replace

import numpy as np

from tou_env.adversaries.cooling import cool, joined, split
from tou_env.adversaries.rules import flexible_first, low_value_first, random
from tou_env.sale.draw import next_stream, scramble
from tou_env.sale.episode import Episode, Order
from tou_env.sale.play import play_order, seller_of
from tou_env.sale.reposting import SavedSeller
from tou_env.support import fields
from tou_env.support.arrays import Ints
from tou_env.support.workers import thread_safe

# The budget counts work, not seconds, so that a seed gives the same order on any machine.
EFFORT = 40_000_000  # runs of jobs played in all
_PYTHON_ARRIVALS = 20_000  # what is affordable by default against a policy that sets its prices in Python
_NETWORK_PRODUCTS = 2 * 10**11  # and the multiplications against a saved seller, which only large networks reach
_FEWEST_ORDERS = 20

# A search takes steps in proportion to the square of the number of runs, which is about the number of moves.
_LONG_STEPS, _LONG_COLD = 200, 0.01
_SHORT_STEPS, _SHORT_COLD = 2, 0.05
_LONG_JOB = 12  # slots
_FEWEST_RESTARTS = 4


@thread_safe
def anneal(episode: Episode, rng: np.random.Generator, effort: int | None = None) -> Order:
    """The order with the least welfare that the search meets, starting from the rules of thumb.

    Args:
        episode: The jobs to order.
        rng: The source of all random choices.
        effort: How many runs of jobs may be played in all, against any policy. By default it is `EFFORT`, but far
            less against one that sets its prices in Python, where that would take many minutes.

    Returns:
        An order that keeps the episode's lead. It comes with no proof. If the default effort was cut, its
        `orders_tried` says how far the search got.

    Example:
        >>> from functools import partial
        >>> import tou_env
        >>> thorough = partial(anneal, effort=10 * EFFORT)
        >>> test = tou_env.stress("toy", "free", [thorough, "exact"], episodes=2)
        >>> test.results[0].welfare == test.results[1].welfare
        True
    """
    orders = [rule(episode, rng) for rule in (low_value_first, flexible_first, random)]
    welfare = [play_order(episode, order).welfare for order in orders]
    orders_tried = None
    if len(episode.rows) > 1:
        start = split(orders[int(np.argmin(welfare[:2]))])
        if effort is None:
            orders_tried = _affordable_steps(episode, start)
        effort = EFFORT if effort is None else fields.whole(effort, "effort")
        for runs in _searches(episode, start, orders_tried or effort // start.shape[1], effort, next_stream(rng)):
            orders.append(joined(runs))
            welfare.append(play_order(episode, orders[-1]).welfare)
    return replace(orders[int(np.argmin(welfare))], orders_tried=orders_tried)


def _affordable_steps(episode: Episode, start: Ints) -> int | None:
    """How many orders there is time to try, if that is fewer than the default effort would."""
    if episode.menu.prices.repricer is None:
        return None
    size, seller = start.shape[1], seller_of(episode)
    if isinstance(seller, SavedSeller):
        orders = _NETWORK_PRODUCTS // seller.products(episode)
    else:
        orders = _PYTHON_ARRIVALS // int(start[1].sum())
    affordable = max(_FEWEST_ORDERS, orders)
    return affordable if affordable < min(EFFORT // size, _LONG_STEPS * size**2) else None


def has_long_jobs(episode: Episode) -> bool:
    """Whether the market has options of many slots, as it has when slots are short. They call for other methods."""
    return bool(episode.menu.cohorts["span"].max(initial=0) > _LONG_JOB)


def _searches(episode: Episode, start: Ints, steps: int, effort: int, stream: int) -> list[Ints]:
    """The best order of each kind of search that suits the episode and the effort."""
    size = start.shape[1]
    short = _SHORT_STEPS * size**2
    restarts = min(steps // (2 * short), _LONG_STEPS // _SHORT_STEPS * effort // EFFORT)
    # With long jobs, one long search gets stuck in the first deep hollow that it meets.
    if has_long_jobs(episode) and restarts >= _FEWEST_RESTARTS:
        return [_best_of_restarts(episode, start, restarts, stream)]
    found = [cool(episode, start, min(steps, _LONG_STEPS * size**2), _LONG_COLD, stream).runs]
    if effort > EFFORT and restarts:
        found.append(_best_of_restarts(episode, start, restarts, stream))
    return found


def _best_of_restarts(episode: Episode, start: Ints, restarts: int, stream: int) -> Ints:
    """Many short searches. More of them only add to the same first ones, so more effort never finds less."""
    steps = _SHORT_STEPS * start.shape[1] ** 2
    found = (cool(episode, start, steps, _SHORT_COLD, scramble(stream, number)) for number in range(restarts))
    return min(found, key=lambda each: each.welfare).runs
