"""From the middle of the optimal assignments to one of their corners, where nearly every window has one start.

In the middle, each job draws its entry from many starts. That makes the load on a slot more random, which costs some
tenths of a percent of welfare, and it makes ten times the cohorts. So a second program chooses among the optima.
"""

from collections.abc import Iterator

import numpy as np

from tou_env.pricing.solvers.elimination import Band
from tou_env.pricing.solvers.interior import Point, StandardForm, approach_optimum
from tou_env.pricing.solvers.packing import DUST, Packing, Solution
from tou_env.support.arrays import Floats

_FORBIDDEN = 100.0  # the cost of an amount that is 0 in every optimum; the other costs are about 1 at most
_TIE_BREAK = 0.3  # the largest random cost
_INSIDE = 1e-3  # how far the method starts from the middle, which lies on the boundary of the whole program


def corner_solutions(packing: Packing, demand: Floats, capacity: Floats, centre: Solution) -> Iterator[Solution]:
    """Solutions with the duals of the optimal `centre` and few starts in use, for the caller to check."""
    left, room = demand - centre.served, capacity - packing.load(centre.flow)
    never_served = centre.served <= DUST * demand
    never_left = ~never_served & (left <= DUST * demand)
    never_used = centre.flow <= DUST * np.bincount(packing.window, centre.flow)[packing.window]
    never_room = centre.duals > 0

    forbidden = _FORBIDDEN * np.concatenate([never_served, never_used, never_room, never_left])
    cost = forbidden[: -len(demand)].copy()
    cost[: len(demand)] -= _FORBIDDEN * never_left  # jobs left mirror jobs served
    cost[len(demand) : packing.variables] += _untidiness(packing)
    form = StandardForm(packing, Band.of(packing), demand, capacity, cost)

    cold = form.start()
    amount = np.maximum(np.concatenate([centre.served, centre.flow, room, left]), 0)
    warm = Point((1 - _INSIDE) * amount + _INSIDE * cold.amount, cold.margin + forbidden, cold.dual)
    for solution in approach_optimum(form, warm):
        yield solution._replace(duals=centre.duals)


def _untidiness(packing: Packing) -> Floats:
    """(placements,) a cost that prefers starts at a multiple of the length, where like jobs follow on without gaps."""
    askew = packing.start % packing.length != 0
    tie_break = _TIE_BREAK * np.random.default_rng(0).random(len(packing.start))
    return askew * packing.length / packing.length.max() + tie_break
