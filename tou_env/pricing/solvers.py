"""Which method solves the expected LP. The choice depends on the program alone, never on a clock.

The LP has many optimal assignments, and each method picks its own. The simplex method comes first wherever it is
quick, so a change to the limits here changes results for the markets that cross them.
"""

from collections.abc import Iterator

import numpy as np

from tou_env.arrays import Floats
from tou_env.pricing.packing import Packing, Solution, run_simplex
from tou_env.pricing.refinement import refined_solutions

_FLOW_FROM = 5000  # variables, where all jobs have length 1
_SIMPLEX_WORK = 2.5e8  # pivots times variables, which is about a second
_SIMPLEX_TYPES = 50_000  # each pivot looks at every type that it could cut off
_FEW_STARTS = 8  # a window with no more than these has too few ties to hold up the simplex method


def solutions(packing: Packing, demand: Floats, capacity: Floats) -> Iterator[Solution]:
    """Answers for the caller to check: the quickest method's first, and the most precise one's last."""
    # The first two are imported late because they bring numba with them.
    if packing.length.max() == 1 and packing.variables > _FLOW_FROM:
        from tou_env.pricing.greedy import greedy_flow

        yield Solution(*greedy_flow(packing, demand, capacity))
    elif not simplex_is_quick(packing, demand, capacity):
        from tou_env.pricing.interior import interior_solutions

        yield from interior_solutions(packing, demand, capacity)
    yield from _simplex_solutions(packing, demand, capacity)
    yield from refined_solutions(packing, demand, capacity)


def simplex_is_quick(packing: Packing, demand: Floats, capacity: Floats) -> bool:
    """Whether the simplex method should take less than about a second.

    It needs about one pivot a window. But where a wide window lies over crowded slots, its starts tie in price, and it
    needs about one for each of those. A slot is crowded if it overflows when all jobs spread evenly over their starts.
    """
    starts = np.diff(packing.window_edges)
    even_flow = (np.bincount(packing.window_of_type, demand) / starts)[packing.window]
    crowded = packing.load(even_flow) > capacity
    over_crowded = packing.cover.T @ crowded > 0
    pivots = packing.windows + np.count_nonzero(over_crowded & (starts[packing.window] > _FEW_STARTS))
    return bool(pivots * packing.variables <= _SIMPLEX_WORK and len(demand) <= _SIMPLEX_TYPES)


def _simplex_solutions(packing: Packing, demand: Floats, capacity: Floats) -> Iterator[Solution]:
    """HiGHS's answer, if it reaches one."""
    solver = packing.solver(demand, capacity)
    if (optimum := run_simplex(solver)) is not None:
        served, flow = np.split(optimum, [len(demand)])
        yield Solution(served, flow, packing.prices(solver))
