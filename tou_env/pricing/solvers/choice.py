"""Which method solves the expected LP. The choice depends on the program alone, never on a clock.

The LP has many optimal assignments, and each method picks its own. The simplex method comes first wherever it is
quick, so a change to the limits here changes results for the markets that cross them.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
from scipy import sparse

from tou_env.pricing.solvers import highs
from tou_env.pricing.solvers.packing import DUST, Packing, Solution, run_simplex
from tou_env.support.arrays import Floats

_ROUNDS = 12  # each gains up to ten digits
_ROUNDING = 2e-15  # relative to its terms, a reduced cost this small is 0
_CLEARLY_WORSE = 1e4  # times the error: larger costs are cut to this, which keeps their sign and spares the solver
_NEGLIGIBLE = 1e-14  # of the least value

_FLOW_FROM = 5000  # variables, where all jobs have length 1
_SIMPLEX_WORK = 2.5e8  # pivots times variables, which is about a second
_SIMPLEX_TYPES = 50_000  # each pivot looks at every type that it could cut off
_FEW_STARTS = 8  # a window with no more than these has too few ties to hold up the simplex method

Check = Callable[[Solution], bool]


# The packing program to the last digits of each price, where values are very close or of very different sizes.
#
# A solver's tolerance is one amount for the whole program, so it cannot tell cents apart beside millions. But duals can
# be subtracted from the costs without changing the optimum. What is left is their error, which is magnified and solved
# for in turn (iterative refinement, after Gleixner, Steffy and Wolter).


def refined_solutions(packing: Packing, demand: Floats, capacity: Floats) -> Iterator[Solution]:
    """Ever closer solutions, for the caller to check."""
    types, slots, values = len(demand), packing.slots, packing.types["value"]
    room = sparse.eye_array(slots + packing.windows, slots)  # a variable for each slot, so that all rows are equations
    matrix = sparse.hstack([packing.matrix, room], format="csc")
    others = matrix.shape[1] - types
    cost = np.append(-values, np.zeros(others))
    upper = np.concatenate([demand, packing.most_flow, np.full(slots, np.inf)])
    target = np.append(capacity, np.zeros(packing.windows))
    solver = highs.minimise(cost, upper, matrix, target, target)

    duals, amount = np.zeros(len(target)), np.zeros(len(cost))
    for _ in range(_ROUNDS):
        reduced = cost - duals @ matrix
        reduced[np.abs(reduced) <= _ROUNDING * (np.abs(cost) + np.abs(duals) @ abs(matrix))] = 0
        would_move = np.where(reduced > 0, amount > DUST, amount < upper)
        error = np.abs(reduced[would_move]).max(initial=0) or 1.0
        magnified = np.clip(reduced, -_CLEARLY_WORSE * error, _CLEARLY_WORSE * error) / error
        solver.changeColsCost(len(cost), np.arange(len(cost)), magnified)
        if (optimum := run_simplex(solver)) is None:
            return
        amount = optimum
        duals += error * np.array(solver.getSolution().row_dual)
        duals[np.abs(duals) < _NEGLIGIBLE * values[values > 0].min(initial=1.0)] = 0
        yield Solution(amount[:types], amount[types:-slots], np.where(duals[:slots] < 0, -duals[:slots], 0.0))


def solve(packing: Packing, demand: Floats, capacity: Floats, is_optimal: Check) -> Solution | None:
    """The first answer that `is_optimal` accepts, if any. The quickest method goes first, the most precise one last."""
    answers = chain(
        _special_solutions(packing, demand, capacity, is_optimal),
        _simplex_solutions(packing, demand, capacity),
        refined_solutions(packing, demand, capacity),
    )
    return next(filter(is_optimal, answers), None)


def _special_solutions(packing: Packing, demand: Floats, capacity: Floats, is_optimal: Check) -> Iterator[Solution]:
    """The answers of the flow or the interior-point method, where one supports the program and is the quicker."""
    if packing.has_widths:
        yield from _solutions_in_units(packing, demand, capacity, is_optimal)
    elif packing.length.max() == 1 and packing.variables > _FLOW_FROM:
        yield from _flow_solutions(packing, demand, capacity)
    elif not simplex_is_quick(packing, demand, capacity):
        yield from _interior_solutions(packing, demand, capacity, is_optimal)


def _solutions_in_units(packing: Packing, demand: Floats, capacity: Floats, is_optimal: Check) -> Iterator[Solution]:
    """To an LP, a wide job is so many narrow ones. Only a window that is usable in part needs the simplex method."""
    usable = packing.usable[packing.window_edges[:-1]]
    if not np.array_equal(usable[packing.window], packing.usable):
        return
    width, types = packing.types["width"], packing.types.copy()
    types["value"], types["width"] = types["value"] / width, 1
    narrow = replace(packing, types=types, width=np.ones_like(packing.width), usable=np.ones_like(packing.usable))
    units = demand * width * usable[packing.window_of_type]

    def in_jobs(solution: Solution) -> Solution:
        return Solution(solution.served / width, solution.flow / packing.width, solution.duals)

    yield from map(in_jobs, _special_solutions(narrow, units, capacity, lambda found: is_optimal(in_jobs(found))))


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


def _flow_solutions(packing: Packing, demand: Floats, capacity: Floats) -> Iterator[Solution]:
    """The answer for jobs of length 1."""
    from tou_env.pricing.solvers.greedy import greedy_flow  # it brings numba with it

    yield Solution(*greedy_flow(packing, demand, capacity))


def _interior_solutions(packing: Packing, demand: Floats, capacity: Floats, is_optimal: Check) -> Iterator[Solution]:
    """Corners of the optimal assignments, and then their middle."""
    from tou_env.pricing.solvers.corner import corner_solutions  # both bring numba with them
    from tou_env.pricing.solvers.interior import central_solutions

    centre = next(filter(is_optimal, central_solutions(packing, demand, capacity)), None)
    if centre is not None:
        yield from corner_solutions(packing, demand, capacity, centre)
        yield centre


def _simplex_solutions(packing: Packing, demand: Floats, capacity: Floats) -> Iterator[Solution]:
    """HiGHS's answer, if it reaches one."""
    solver = packing.solver(demand, capacity)
    if (optimum := run_simplex(solver)) is not None:
        served, flow = np.split(optimum, [len(demand)])
        yield Solution(served, flow, packing.prices(solver))
