"""The offline optimum of a small draw with long or wide jobs, by a compiled branch and bound.

The program has a column for each job type and start: the jobs placed there. Its rows are the jobs served of each type,
and the load of each slot. Its fractional optimum is nearly whole, so a few dozen nodes usually prove the whole one.
"""

from typing import NamedTuple

import numpy as np

from tou_env.market.market import Market
from tou_env.pricing.solvers import highs
from tou_env.pricing.solvers.simplex import FEASIBLE, Basis, Program, pivot, reoptimise, restart
from tou_env.support.arrays import Floats, Ints, ragged
from tou_env.support.compiled import compiled, in_place

MOST_CELLS = 1_000_000  # in the simplex's dense tableau, with which the time for a node grows
_MOST_WORK_WITH_WIDTHS = 20_000_000  # nodes times cells; a larger knapsack needs the cutting planes of HiGHS
_NONE = -1

# One split on the path to a node: the variable, the bounds that it had before, and the whole number below its value.
_SPLIT = np.dtype([("variable", "i8"), ("low", "f8"), ("high", "f8"), ("floor", "f8"), ("on_last_side", "?")])


class Starts(NamedTuple):
    """Each job type drawn, at each of its starts. Every array has the shape (placements,)."""

    job: Ints
    start: Ints
    jobs_placed: Ints


def place_jobs(market: Market, counts: Ints, most_nodes: int) -> Starts | None:
    """The best placements for `counts[j]` jobs of each type, or None if the draw is too large or was not proven."""
    jobs = np.flatnonzero(counts)
    first_start, length, value = market.start[jobs], market.length[jobs], market.value[jobs]
    starts = market.deadline[jobs] - length - first_start + 2
    cells = (len(jobs) + market.slots) * int(starts.sum())
    if cells > MOST_CELLS:
        return None
    if market.has_widths:
        most_nodes = min(most_nodes, _MOST_WORK_WITH_WIDTHS // cells)
    type_of, offset = ragged(starts)
    start, demand = first_start[type_of] + offset, counts[jobs]

    unit = value.max() or 1.0  # the simplex's tolerances are made for costs near 1
    matrix = packing_matrix(type_of, start, length, market.width[jobs], market.slots)
    program = Program(-value[type_of] / unit, matrix)
    high = np.concatenate([demand[type_of], demand, market.capacity]).astype(float)
    if market.has_widths:  # the fractional program would put part of a job where a whole one has no room
        with np.errstate(divide="ignore", invalid="ignore"):
            high[: len(start)] = np.floor(np.fmin.reduce(high[len(start) :, None] / matrix))
    margin = _margin(value, float(demand @ value)) / unit
    placed = np.zeros(len(start), np.int64)
    proven = _search(program, Basis.of(program), type_of, high, margin, np.empty(most_nodes, _SPLIT), placed)
    # Rounding is checked in whole numbers, since the simplex allows itself a tolerance.
    fits = (program.matrix @ placed <= high[len(start) :]).all()
    return Starts(jobs[type_of], start, placed) if proven and fits else None


def _margin(value: Floats, total: float) -> float:
    """By how much a solution must beat another to count as better.

    Where all values are multiples of a step, such as a cent, it beats it by a whole step, and then the proof is exact.
    Otherwise it holds to `PRECISION`, and still tells any two values apart.
    """
    precision, step = highs.PRECISION * total, highs.common_step(value)
    if step:
        return max(step - precision, step / 2)
    return float(np.diff(np.unique(value)).min(initial=2 * precision)) / 2


def packing_matrix(type_of: Ints, start: Ints, length: Ints, width: Ints, slots: int) -> Floats:
    """(types + slots, placements): the jobs that each serves and the units that it takes. The shapes are by type."""
    types = len(length)
    matrix = np.zeros((types + slots, len(start)))
    matrix[type_of, np.arange(len(start))] = 1
    column, offset = ragged(length[type_of])
    matrix[types + start[column] + offset, column] = width[type_of[column]]
    return matrix


@compiled
def _search(
    program: Program, basis: Basis, type_of: Ints, high: Floats, margin: float, path: np.ndarray, incumbent: Ints
) -> bool:
    """Search depth first through at most `len(path)` nodes. Writes the best solution, and says if it is proven."""
    columns, types = len(type_of), type_of[-1] + 1
    low = np.zeros(len(high))
    cutoff = -margin  # a node whose cost is above this holds nothing better than the incumbent, at first nobody served
    depth = 0
    _serve_everyone(program, basis, type_of)
    for _ in range(len(path)):
        bound, solved = reoptimise(program, basis, low, high, cutoff)
        if bound <= cutoff:
            if not solved:
                return False
            variable = _variable_to_split(basis.values, columns, types)
            if variable != _NONE:
                _split(path[depth], variable, basis.values[variable], low, high)
                depth += 1
                continue
            cost = 0.0
            for column in range(columns):
                incumbent[column] = round(basis.values[column])
                cost += incumbent[column] * program.cost[column]
            # The simplex's word that this is the node's best is not taken: the bound must show it.
            if bound <= cost - margin:
                return False
            cutoff = cost - margin
        depth = _backtrack(path, depth, low, high)
        if depth == 0:
            return True
    return False


@in_place
def _serve_everyone(program: Program, basis: Basis, type_of: Ints) -> None:
    """Start with all jobs of each type at one start: the optimum without capacities, which saves most of the pivots."""
    restart(program, basis)
    reduced, chosen = basis.tableau[-1], 0
    for column in range(len(type_of)):
        if reduced[column] < reduced[chosen]:
            chosen = column
        if column + 1 == len(type_of) or type_of[column + 1] != type_of[column]:
            pivot(basis, type_of[column], chosen)
            chosen = column + 1


@in_place
def _variable_to_split(values: Floats, columns: int, types: int) -> int:
    """The jobs served come first, since they alone decide the value. Placements then only have to be made to fit."""
    variable = _furthest_from_whole(values, columns, columns + types)
    return variable if variable != _NONE else _furthest_from_whole(values, 0, columns)


@in_place
def _furthest_from_whole(values: Floats, first: int, end: int) -> int:
    furthest, most = _NONE, 2 * FEASIBLE  # a variable just past its bound counts as whole
    for variable in range(first, end):
        distance = abs(values[variable] - np.rint(values[variable]))
        if distance > most:
            furthest, most = variable, distance
    return furthest


@in_place
def _split(split: np.record, variable: int, value: float, low: Floats, high: Floats) -> None:
    """Enter the first side of a new split, on which the variable is rounded up."""
    split.variable, split.floor, split.on_last_side = variable, np.floor(value), False
    split.low, split.high = low[variable], high[variable]
    low[variable] = split.floor + 1


@in_place
def _backtrack(path: np.ndarray, depth: int, low: Floats, high: Floats) -> int:
    """Undo splits up to the deepest with a side left, and enter that. Returns the new depth, or 0 if none is left."""
    while depth > 0:
        split = path[depth - 1]
        low[split.variable], high[split.variable] = split.low, split.high
        if not split.on_last_side:
            split.on_last_side = True
            high[split.variable] = split.floor
            break
        depth -= 1
    return depth
