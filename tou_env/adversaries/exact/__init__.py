"""`exact`: the worst order, with a proof.

Trying orders is hopeless, but the end state of the worst one (who sits where) is a small integer program whose size
does not grow with capacity. docs/proof.md explains the three programs.
"""

import math
from collections.abc import Callable
from copy import deepcopy
from functools import cache

import numpy as np

from tou_env.adversaries.anneal import EFFORT, anneal, has_long_jobs
from tou_env.adversaries.exact.contest import Contest, contests, order_for
from tou_env.adversaries.exact.one_resource import solve_one_resource
from tou_env.adversaries.exact.several_slots import solve_several_slots
from tou_env.adversaries.exact.wide_jobs import solve_wide_jobs
from tou_env.pricing.solvers.highs import PRECISION
from tou_env.sale.episode import Episode, Order
from tou_env.sale.optimum import TIME_LIMIT
from tou_env.sale.play import play_order
from tou_env.support.arrays import Ints
from tou_env.support.compiled import working_clock
from tou_env.support.errors import InputError
from tou_env.support.workers import thread_safe


@thread_safe
def exact(episode: Episode, rng: np.random.Generator, time_limit: float = TIME_LIMIT) -> Order:
    """The order with the least welfare, among those that keep the episode's lead.

    A proof holds to a billionth of the value of all jobs drawn: no order's welfare is lower by more than that.

    Args:
        episode: The jobs to order. Their prices must be fixed.
        rng: Seeds the search that gives the solver an order to beat.
        time_limit: Seconds. When they are over, the best order found is returned.

    Returns:
        An order whose `welfare_bound` equals its welfare if it is proven to be the worst, and is lower if not.

    Example:
        >>> import tou_env
        >>> (result,) = tou_env.stress("toy", "free", "exact", episodes=5).results
        >>> result.proven, result.loss == result.loss_bound
        (True, True)
    """
    if episode.menu.prices.moving:
        raise InputError(episode.menu.prices.why_not_fixed("exact"))
    deadline = working_clock() + time_limit

    @cache
    def searched(effort: int) -> Ints:
        return play_order(episode, anneal(episode, deepcopy(rng), effort)).placed

    placed = np.zeros(len(episode.options), np.int64)
    placed[episode.rows["first_option"]] = episode.rows["count"]  # right for every row outside a contest
    parts, gap = sorted(contests(episode), key=lambda contest: len(contest.options)), 0.0
    for index, contest in enumerate(parts):
        seconds = (deadline - working_clock()) / min(2, len(parts) - index)  # leave some for the larger ones
        best, unproven = _solve(contest, seconds, searched, has_long_jobs(episode))
        placed[episode.rows["first_option"][contest.rows]] = 0
        placed[contest.options] = best
        gap += unproven
    order = order_for(episode, placed)
    # What counts is the order as the kernel plays it, never the solver's objective.
    welfare = play_order(episode, order).welfare
    if not math.isclose(welfare, placed @ episode.rows["value"][episode.option_row], rel_tol=1e-9):
        raise RuntimeError("the planned end state could not be reached; please report this market and seed")
    return Order(order.rows, order.counts, welfare_bound=max(0.0, welfare - gap))


exact.needs_fixed_prices = True  # type: ignore[attr-defined]


def _solve(contest: Contest, seconds: float, searched: Callable[[int], Ints], long_jobs: bool) -> tuple[Ints, float]:
    """The best end state found, and how far below its welfare the worst may still lie."""

    def search(effort: int) -> Ints:
        return searched(effort)[contest.options]

    if contest.width.max() > 1:  # the other programs take it that only a full slot turns a job away
        plan = solve_wide_jobs(contest, seconds, search)
    elif contest.one_resource_each and contest.phases == 1:
        plan = solve_one_resource(contest, seconds)
    else:
        plan = solve_several_slots(contest, seconds, search, long_jobs)
    if plan.proven and plan.placed is not None:
        return plan.placed, 0.0
    # The very order that `anneal` plays is among the candidates, so that `exact` is never the milder of the two.
    found = [placed for placed in (plan.placed, search(EFFORT)) if placed is not None]
    best = min(found, key=contest.welfare)
    return best, max(contest.welfare(best) - max(plan.bound, contest.sure_welfare), PRECISION * contest.value.max())
