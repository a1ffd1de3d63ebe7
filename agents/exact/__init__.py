"""`exact`: the worst order, with a proof.

Trying orders is hopeless, but the end state of the worst one (who sits where) is a small integer program whose size
does not grow with capacity. docs/adversaries.md explains the two programs.
"""

import math
import time

import numpy as np

from agents.exact.contest import Contest, contests
from agents.exact.one_resource import solve_one_resource
from agents.exact.plan import Plan, order_for
from agents.search import EFFORT, anneal
from tou_env.episode.optimum import TIME_LIMIT
from tou_env.episode.play import play
from tou_env.episode.types import Episode, Order
from tou_env.errors import InputError


def exact(episode: Episode, rng: np.random.Generator, time_limit: float = TIME_LIMIT) -> Order:
    """The order with the least welfare. If time runs out: the best found, with a `welfare_bound` below its welfare."""
    if episode.menu.prices.moving:
        raise InputError("needs fixed prices; against prices that move use 'anneal' or 'learned'")
    deadline = time.monotonic() + time_limit
    placed = np.zeros(len(episode.options), np.int64)
    placed[episode.rows["first_option"]] = episode.rows["count"]  # right for every row outside a contest
    searched, gap = None, 0.0
    parts = sorted(contests(episode), key=lambda contest: len(contest.options))
    for index, contest in enumerate(parts):
        seconds = (deadline - time.monotonic()) / min(2, len(parts) - index)  # leave some for the larger ones
        plan = solve_one_resource(contest, seconds) if contest.one_resource_each else Plan(None, 0.0, False)
        if not plan.proven:
            searched = searched or anneal(episode, rng, EFFORT // 4)
            plan = _improve(contest, plan, episode, searched, min(seconds, deadline - time.monotonic()))
        assert plan.placed is not None
        placed[episode.rows["first_option"][contest.rows]] = 0
        placed[contest.options] = plan.placed
        gap += 0.0 if plan.proven else max(contest.welfare(plan.placed) - plan.bound, 1e-9 * contest.value.max())
    order = order_for(episode, placed)
    # What counts is the order as the kernel plays it, never the solver's objective.
    welfare = play(episode, order).welfare
    if not math.isclose(welfare, placed @ episode.rows["value"][episode.option_row], rel_tol=1e-9):
        raise RuntimeError("the planned end state could not be reached; please report this market and seed")
    return Order(order.rows, order.counts, welfare_bound=welfare - gap)


exact.needs_fixed_prices = True  # type: ignore[attr-defined]


def _improve(contest: Contest, plan: Plan, episode: Episode, searched: Order, seconds: float) -> Plan:
    """The better of the search's end state and what a solver makes of it."""
    start = play(episode, searched).placed[contest.options]
    if not contest.one_resource_each:
        from agents.exact.several_slots import solve_several_slots  # OR-Tools takes a while to import

        plan = solve_several_slots(contest, start, seconds)
    if plan.placed is None or (not plan.proven and contest.welfare(start) < contest.welfare(plan.placed)):
        return Plan(start, plan.bound, False)
    return plan
