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


def place_jobs(
    types: Table, counts: Ints, capacity: Ints, most_nodes: int, most_cells: int, schedule: Table | None = None
) -> tuple[Ints, list[bool]]:
    """Find the most valuable jobs that fit, in each of some draws.

    Args:
        types: From `type_table`.
        counts: (draws, job types) the jobs drawn.
        capacity: (draws, slots).
        most_nodes: To search for one draw.
        most_cells: The largest (job types + slots) × starts of a draw that is tried.
        schedule: Of BOOKING, with a line for each start of each job type drawn. It gets the last draw's bookings,
            among lines with no jobs.

    Returns:
        The jobs served, like `counts`, and whether each draw's search ended. If it did not, its jobs say nothing.
    """
    served, proven = np.zeros(counts.shape, np.int64), np.zeros(len(counts), bool)
    counts, capacity = np.array(counts, np.int64, order="C"), np.array(capacity, np.int64, order="C")
    # What has a size known beforehand is made here, since numba takes long to compile the making of each table.
    slots, groups = np.empty(capacity.shape[1] + 1, _SLOT), np.empty(len(types) + 1, GROUP)
    scratch = slots, groups, np.empty(len(slots), ROW), np.empty(most_nodes, _SPLIT)
    schedule = np.empty(0, BOOKING) if schedule is None else schedule
    _place_each(types, counts, capacity, most_cells, *scratch, served, proven, schedule)
    return served, proven.tolist()


@compiled
def _place_each(
    types: Table,
    counts: Ints,
    capacity: Ints,
    most_cells: int,
    slots: Table,
    groups: Table,
    rows: Table,
    path: Table,
    served: Ints,
    proven: Marks,
    schedule: Table,
) -> None:
    for draw in range(len(counts)):
        drawn, starts, has_widths = _measure(types, counts[draw], capacity[draw], groups, rows, slots)
        cells, size = (drawn + capacity.shape[1]) * starts, slots[-1].rows_before
        if cells > most_cells or size > _MOST_ROWS:
            continue
        columns, totals = np.zeros(starts + drawn + size + 1, COLUMN), np.zeros((size + 2, size + 1))
        program = Program(columns, groups[: drawn + 1], rows[:size], totals[2:], totals[0], totals[1])
        margin = _lay_out(program, types, slots)
        nodes = _MOST_WORK_WITH_WIDTHS // cells if has_widths else len(path)
        if _search(program, margin, path[:nodes]):
            proven[draw] = _read_incumbent(program, types, served[draw], schedule)


# The program of a draw


@in_place
def _measure(
    types: Table, counts: Ints, capacity: Ints, groups: Table, rows: Table, slots: Table
) -> tuple[int, int, bool]:
    """Give each job type drawn a group, and each slot that could be overfilled a row.

    Returns the number of those job types, the number of their starts, and whether any is wide.
    """
    for slot in range(len(slots)):
        slots[slot].load, slots[slot].rows_before = 0.0, 0
    drawn, starts, has_widths = 0, 0, False
    for job in range(len(counts)):
        if counts[job] > 0:
            kind, group = types[job], groups[drawn]
            group.job, group.total, group.width = job, counts[job], kind.width
            drawn += 1
            starts += kind.deadline - kind.length - kind.start + 2
            has_widths |= kind.width > 1
            for slot in range(kind.start, kind.deadline + 1):
                slots[slot].load += group.total * group.width
    for slot in range(len(capacity)):
        row = slots[slot].rows_before
        rows[row].capacity = capacity[slot]
        slots[slot + 1].rows_before = row + (slots[slot].load > capacity[slot])
    return drawn, starts, has_widths


@in_place
def _lay_out(program: Program, types: Table, slots: Table) -> float:
    """Write the columns. Returns by how much a solution must beat another, in the program's costs."""
    columns, groups, rows = program.columns, program.groups, program.rows
    unit = 1e-300  # the simplex's tolerances are made for costs near 1
    for number in range(len(groups) - 1):
        unit = max(unit, types[groups[number].job].value)

    end = int64(0)
    for number in range(len(groups) - 1):
        group = groups[number]
        group.first, kind = end, types[group.job]
        end = _list_starts(program, group, kind, slots)
        group.end = end = end + 1  # the last column is for the unserved, and takes no slot
        for column in columns[group.first : group.end]:
            column.group, column.high = number, group.total
        _set_costs(program, group, -kind.value / unit)

    idle = groups[-1]
    idle.first, idle.end, idle.width, idle.total = end, end + len(rows) + 1, 1.0, 0.0
    for row in range(len(rows)):
        column = columns[end + row]
        column.first, column.end, column.group, column.high = row, row + 1, len(groups) - 1, rows[row].capacity
    key = columns[idle.end - 1]
    key.group, key.low, key.high = len(groups) - 1, -FREE, FREE
    return _margin(groups[:-1], types) / unit


@in_place
def _list_starts(program: Program, group: Any, kind: Any, slots: Table) -> int:
    """Give a group a column for each start, unless another start takes only some of its rows. Returns their end."""
    columns, end = program.columns, int64(group.first)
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
