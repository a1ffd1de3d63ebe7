"""The offline optimum of a small draw with long or wide jobs, by a compiled branch and bound.

The program has a column for each job type and start, and a row for each slot that the jobs could overfill. Its
fractional optimum is nearly whole, so a few dozen nodes usually prove the whole one.
"""

from typing import Any

import numpy as np

from tou_env.market.market import Market
from tou_env.pricing.solvers import highs
from tou_env.pricing.solvers.simplex import (
    COLUMN,
    FEASIBLE,
    FREE,
    GROUP,
    ROW,
    Program,
    perturbation,
    reoptimise,
    restart,
)
from tou_env.support.arrays import Ints, Marks, Table, table
from tou_env.support.compiled import compiled, in_place, int64

_MOST_WORK_WITH_WIDTHS = 20_000_000  # nodes times cells; a larger knapsack needs the cutting planes of HiGHS
_MOST_ROWS = 1000  # the basis takes the square of this in memory
_STALE = 500  # nodes, after which rounding errors are cleared by starting the simplex again
_NONE = -1

BOOKING = np.dtype([("job", "i8"), ("start", "i8"), ("length", "i8"), ("count", "i8")])
_JOB_TYPE = np.dtype(
    [("start", "i8"), ("deadline", "i8"), ("length", "i8"), ("width", "i8"), ("value", "f8"), ("millionths", "i8")]
)
# A slot: the units that the jobs could take in it, and how many slots before it have a row.
_SLOT = np.dtype([("load", "f8"), ("rows_before", "i8")])
# One split on the path to a node: the column, the bounds that it had before, and the whole number below its value.
_SPLIT = np.dtype([("column", "i8"), ("low", "f8"), ("high", "f8"), ("floor", "f8"), ("on_last_side", "?")], align=True)


def type_table(market: Market) -> Table:
    """The market's job types, as `place_jobs` takes them."""
    columns = {name: getattr(market, name) for name in ("start", "deadline", "length", "width", "value")}
    return table(_JOB_TYPE, len(market.start), millionths=highs.millionths(market.value), **columns)


@compiled
def place_jobs(
    types: Table, counts: Ints, capacity: Ints, limits: tuple[int, int], served: Ints, proven: Marks, schedule: Table
) -> None:
    """Find the most valuable jobs that fit, in each of some draws.

    Args:
        types: From `type_table`.
        counts: (draws, job types) the jobs drawn.
        capacity: (draws, slots).
        limits: The most nodes to search for a draw, and the most cells, (job types + slots) × starts, that it may have.
        served: (draws, job types) zeros, to which the jobs served are added.
        proven: (draws,) gets whether the search ended. Otherwise the draw's `served` says nothing.
        schedule: Of BOOKING, with a line for each start of each job type drawn. It gets the last draw's bookings,
            among lines with no jobs. It may be empty.
    """
    for draw in range(len(counts)):
        slots = np.zeros(capacity.shape[1] + 1, _SLOT)
        groups, starts, has_widths = _measure(types, counts[draw], capacity[draw], slots)
        cells, rows = (groups + capacity.shape[1]) * starts, slots[-1].rows_before
        proven[draw] = False
        if cells > limits[1] or rows > _MOST_ROWS:
            continue
        columns, group_table = np.zeros(starts + groups + rows + 1, COLUMN), np.zeros(groups + 1, GROUP)
        totals = np.zeros((rows + 2, rows + 1))
        program = Program(columns, group_table, np.zeros(rows, ROW), totals[2:], totals[0], totals[1])
        margin = _lay_out(program, types, counts[draw], capacity[draw], slots)
        nodes = min(limits[0], _MOST_WORK_WITH_WIDTHS // max(cells, 1)) if has_widths else limits[0]
        if _search(program, margin, np.empty(nodes, _SPLIT)):
            proven[draw] = _read_incumbent(program, types, served[draw], schedule)


# The program of a draw


@in_place
def _measure(types: Table, counts: Ints, capacity: Ints, slots: Table) -> tuple[int, int, bool]:
    """Fill in `slots`. Returns the number of job types drawn and of their starts, and whether any is wide."""
    groups, starts, has_widths = 0, 0, False
    for job in range(len(counts)):
        if counts[job] > 0:
            kind = types[job]
            groups += 1
            starts += kind.deadline - kind.length - kind.start + 2
            has_widths |= kind.width > 1
            for slot in range(kind.start, kind.deadline + 1):
                slots[slot].load += float(counts[job]) * kind.width
    for slot in range(len(capacity)):
        slots[slot + 1].rows_before = slots[slot].rows_before + (slots[slot].load > capacity[slot])
    return groups, starts, has_widths


@in_place
def _lay_out(program: Program, types: Table, counts: Ints, capacity: Ints, slots: Table) -> float:
    """Write the rows, groups and columns. Returns by how much a solution must beat another, in the program's costs."""
    columns, groups, rows = program.columns, program.groups, program.rows
    for slot in range(len(capacity)):
        if slots[slot].load > capacity[slot]:
            rows[slots[slot].rows_before].capacity = capacity[slot]
    number, unit = 0, 1e-300  # the simplex's tolerances are made for costs near 1
    for job in range(len(counts)):
        if counts[job] > 0:
            group = groups[number]
            group.job, group.total, group.width = job, counts[job], types[job].width
            number, unit = number + 1, max(unit, types[job].value)

    end = int64(0)
    for number in range(len(groups) - 1):
        group = groups[number]
        group.first, kind = end, types[group.job]
        end = _list_starts(program, group, kind, slots)
        columns[end].first = columns[end].end = 0  # the unserved
        group.end = end = end + 1
        for column in columns[group.first : group.end]:
            column.group, column.high = number, group.total
        _set_costs(program, group, -kind.value / unit)

    idle = groups[-1]
    idle.first, idle.end, idle.width = end, end + len(rows) + 1, 1.0
    for row in range(len(rows)):
        column = columns[end + row]
        column.first, column.end, column.group, column.high = row, row + 1, len(groups) - 1, rows[row].capacity
    key = columns[idle.end - 1]
    key.group, key.low, key.high = len(groups) - 1, -FREE, FREE
    return _margin(groups[:-1], types) / unit


@in_place
def _list_starts(program: Program, group: Any, kind: Any, slots: Table) -> int:
    """Give a group a column for each start, unless another start takes only some of its rows. Returns their end."""
    columns, end = program.columns, np.int64(group.first)
    for start in range(kind.start, kind.deadline - kind.length + 2):
        first_row, end_row = slots[start].rows_before, slots[start + kind.length].rows_before
        if end > group.first and first_row == columns[end - 1].first:
            continue
        if end == group.first or end_row > columns[end - 1].end:
            end += 1
        column = columns[end - 1]
        column.start, column.first, column.end = start, first_row, end_row
    return end


@in_place
def _set_costs(program: Program, group: Any, cost: float) -> None:
    """Cost and bound a group's starts. Ties go to the start that the groups before it use least, which saves pivots."""
    columns, rows, taken = program.columns, program.rows, program.line
    emptiest, least = columns[group.first], np.inf
    for index in range(group.first, group.end - 1):
        column, crowd = columns[index], 0.0
        column.cost, column.steering = cost, cost * (1 - perturbation(int64(index + 1)))
        for row in range(column.first, column.end):
            crowd += taken[row]
            if group.width > 1:  # the fractional program would put part of a job where a whole one has no room
                column.high = min(column.high, np.floor(rows[row].capacity / group.width))
        if crowd < least:
            emptiest, least = column, crowd
    emptiest.steering = cost
    for row in range(emptiest.first, emptiest.end):
        taken[row] += group.total * group.width


@in_place
def _margin(groups: Table, types: Table) -> float:
    """By how much a solution must beat another to count as better.

    Where all values are multiples of a step, such as a cent, it beats it by a whole step, and then the proof is exact.
    Otherwise it holds to `PRECISION`, and still tells any two values apart.
    """
    precision, step, in_steps = 0.0, 0, True
    for group in groups:
        precision += highs.PRECISION * group.total * types[group.job].value
        other = types[group.job].millionths
        in_steps &= other >= 0
        while other > 0:  # Euclid's algorithm
            step, other = other, step % other
    if in_steps:
        return max(step / 1e6 - precision, max(step, 1) / 2e6)
    least_gap = 2 * precision
    for group in groups:
        for other_group in groups:
            gap = types[group.job].value - types[other_group.job].value
            least_gap = gap if 0 < gap < least_gap else least_gap
    return least_gap / 2


@in_place
def _read_incumbent(program: Program, types: Table, served: Ints, schedule: Table) -> bool:
    """Write the best solution, and check it in whole numbers, since the simplex allows itself a tolerance."""
    load, fits = program.line, True
    for row in range(len(load)):
        load[row] = 0.0
    for number in range(len(program.groups) - 1):
        group = program.groups[number]
        for index in range(group.first, group.end - 1):
            column = program.columns[index]
            served[group.job] += column.incumbent
            fits &= column.incumbent >= 0 and served[group.job] <= group.total
            for row in range(column.first, column.end if column.incumbent else column.first):
                load[row] += column.incumbent * group.width
                fits &= load[row] <= program.rows[row].capacity
            if len(schedule):
                booking = schedule[index - number]
                booking.job, booking.start, booking.count = group.job, column.start, column.incumbent
                booking.length = types[group.job].length
    return fits


# The search


@in_place
def _search(program: Program, margin: float, path: Table) -> bool:
    """Search depth first through at most `len(path)` nodes. Writes the `incumbent`, and says if it is proven."""
    columns = program.columns[: program.groups[-1].first]
    cutoff = -margin  # a node whose cost is above this holds nothing better than the incumbent, at first nobody served
    depth, at_root = int64(0), -np.inf
    for node in range(len(path)):
        if node % _STALE == 0:
            restart(program)
        bound, solved = reoptimise(program, cutoff)
        at_root = bound if node == 0 else at_root
        if bound <= cutoff:
            if not solved:
                return False
            column = _column_to_split(program)
            if column != _NONE:
                _split(program, path[depth], column)
                depth += 1
                continue
            cost = 0.0
            for each in columns:
                each.incumbent = np.rint(each.value)
                cost += each.incumbent * each.cost
            # The simplex's word that this is the node's best is not taken: the bound must show it.
            if bound <= cost - margin:
                return False
            cutoff = cost - margin
        depth = _backtrack(program, path, depth)
        if depth == 0 or at_root > cutoff:
            return True
    return False


@in_place
def _is_unserved(program: Program, column: int) -> bool:
    return program.groups[program.columns[column].group].end == column + 1


@in_place
def _column_to_split(program: Program) -> int:
    """The one furthest from whole. The unserved come first, since they alone decide the value."""
    chosen, most = _NONE, 0.0
    for index in range(np.int64(program.groups[-1].first)):
        value = program.columns[index].value
        distance = abs(value - np.rint(value))
        if distance > 2 * FEASIBLE:  # a column just past its bound counts as whole
            urgency = distance + _is_unserved(program, index)
            if urgency > most:
                chosen, most = index, urgency
    return chosen


@in_place
def _split(program: Program, split: Any, index: int) -> None:
    """Enter the first side of a new split."""
    column = program.columns[index]
    split.column, split.floor, split.on_last_side = index, np.floor(column.value), False
    split.low, split.high = column.low, column.high
    _enter_side(program, split)


@in_place
def _enter_side(program: Program, split: Any) -> None:
    """The first side is the one with more jobs placed."""
    column = program.columns[split.column]
    if _is_unserved(program, split.column) == split.on_last_side:
        column.low = split.floor + 1
    else:
        column.high = split.floor


@in_place
def _backtrack(program: Program, path: Table, depth: int) -> int:
    """Undo splits up to the deepest with a side left, and enter that. Returns the new depth, or 0 if none is left."""
    while depth > 0:
        split = path[depth - 1]
        column = program.columns[split.column]
        column.low, column.high = split.low, split.high
        if not split.on_last_side:
            split.on_last_side = True
            _enter_side(program, split)
            break
        depth -= 1
    return depth
