"""A dual simplex for jobs that take runs of slots, which a branch and bound calls again and again with other bounds.

The columns come in *groups*. A group shares out one job type's jobs among its starts and a column for the unserved. One
basic column of each group, its *key*, takes whatever the others leave (generalised upper bounds: Dantzig and Van Slyke
1967). So the basis has only a row for each slot, however many job types there are.

A vector over the slots is kept as running totals, so that its sum over a run is one subtraction. The ratio test takes
long steps: a group whose key has become too dear moves to another start without a pivot.

No proof rests on the pivots. The bound returned is computed afresh from the program and the slots' prices, and any
prices give a valid one. Compiled code cannot call highspy, which also takes far longer to solve such a program again.
"""

from typing import Any, NamedTuple

import numpy as np

from tou_env.support.arrays import Floats, Table
from tou_env.support.compiled import in_place, int64

FEASIBLE = 1e-6  # a variable may be this far out of its bounds
LEAST_PIVOT = 1e-7  # dividing by less would blow up the rounding errors
DUST = 1e-11  # an entry of the inverse below this is a rounding error
PIVOTS_PER_ROW = 30  # after as many, a solve gives up
FREE = 1e30  # as a bound
_FLAT = 1e-13  # a reduced cost below this is a rounding error
_PERTURBATION = 1e-10  # of each cost, to break the ties on which the simplex would cycle
_GOLDEN = 0.6180339887  # its multiples spread evenly from 0 to 1
_NONE = -1

COLUMN = np.dtype(
    [
        ("first", "u4"),  # it takes the slots from `first` up to, but without, `end`
        ("end", "u4"),
        ("steering", "f8"),  # the perturbed cost, which steers the pivots
        ("direction", "f8"),  # in which it can move: 1 for up, -1 for down, 0 if it is basic or fixed
        ("value", "f8"),
        ("low", "f8"),
        ("high", "f8"),
        ("cost", "f8"),
        ("start", "i8"),  # this and the next are for the caller
        ("incumbent", "i8"),
        ("group", "u4"),
        ("basic", "?"),
    ],
    align=True,
)

GROUP = np.dtype(
    [
        ("first", "u4"),  # its columns
        ("end", "u4"),
        ("key", "u4"),
        ("entering", "u4"),  # scratch: the column that its ratio test chose, at `ratio`
        ("ratio", "f8"),
        ("total", "f8"),  # of its columns' values
        ("width", "f8"),  # the units that a job takes in each slot
        ("rows", "i8"),  # its basic columns beside the key
        ("job", "i8"),  # for the caller
    ],
    align=True,
)

ROW = np.dtype([("capacity", "f8"), ("rate", "f8"), ("basic", "i8")])  # `rate` is scratch, which `_move` writes


class Program(NamedTuple):
    """Minimise the columns' cost, so that each group has its total and each slot is exactly full.

    The last group holds each slot's idle units, and then a free key that takes no slot.
    """

    columns: Table  # of COLUMN, group by group
    groups: Table  # of GROUP
    rows: Table  # (slots,) of ROW
    inverse: Floats  # (slots, slots + 1) of the basis. This and the next two are running totals over the slots
    prices: Floats  # (slots + 1,)
    line: Floats  # (slots + 1,) scratch: the leaving variable's line of the inverse


@in_place
def restart(program: Program) -> None:
    """Go to the optimum without capacities: prices are 0, and each group is all in its cheapest column."""
    columns, groups, rows = program.columns, program.groups, program.rows
    program.prices[0] = 0.0
    for slot in range(len(rows)):
        row = rows[slot]
        row.basic = groups[-1].first + slot
        program.prices[slot + 1] = 0.0
        for other in range(len(rows) + 1):
            program.inverse[slot, other] = other > slot
    for group in groups:
        group.key, group.rows = group.end - 1, 0
        for index in range(group.first, group.end):
            column = columns[index]
            column.value, column.basic = 0.0, False
            if column.steering < columns[group.key].steering:
                group.key = index
        _make_basic(columns[group.key])
        columns[group.key].value = group.total
    groups[-1].rows = len(rows)
    for row in rows:
        _make_basic(columns[row.basic])
        columns[row.basic].value = row.capacity
    for group in groups:
        for slot in range(columns[group.key].first, columns[group.key].end):
            columns[rows[slot].basic].value -= group.total * group.width


@in_place
def reoptimise(program: Program, cutoff: float) -> tuple[float, bool]:
    """Solve a program for its columns' bounds, starting from where the last solve ended.

    Args:
        program: It is changed in place. The first solve needs `restart`.
        cutoff: A finite cost. The solve stops once it has shown that the least cost is higher.

    Returns:
        A lower bound on the cost, and whether the columns' values are an optimum. An infeasible program gives a bound
        above `cutoff`, and a solve that gives up gives minus infinity.
    """
    cost = _move_to_cheaper_bounds(program)
    for _ in range(PIVOTS_PER_ROW * (len(program.rows) + len(program.groups))):
        leaving, shortfall = _leaving_column(program)
        solved, blocked = leaving == _NONE, False
        if not solved:
            rise, blocked = _pivot(program, leaving, shortfall, 2 * (abs(cutoff - cost) + 1))
            cost += rise
        if solved or blocked or cost > cutoff:
            bound = _lower_bound(program, program.line if blocked else program.prices)
            if solved or blocked or bound > cutoff:
                return bound, solved
    return -np.inf, False


@in_place
def perturbation(column: int) -> float:
    """A trifle that differs from column to column."""
    multiple = column * _GOLDEN
    return _PERTURBATION * (multiple - np.floor(multiple))


@in_place
def _over_run(totals: Floats, column: Any) -> float:
    """The sum over a column's slots."""
    return totals[column.end] - totals[column.first]


@in_place
def _make_basic(column: Any) -> None:
    column.basic, column.direction = True, 0.0


@in_place
def _make_nonbasic(column: Any, at_high: bool) -> None:
    column.basic, column.direction = False, (-1.0 if at_high else 1.0) * (column.high > column.low)
    column.value = column.high if at_high else column.low


@in_place
def _move_to_cheaper_bounds(program: Program) -> float:
    """Returns the cost. Where both bounds cost the same, a column stays where it is."""
    columns, prices = program.columns, program.prices
    for group in program.groups:
        key = columns[group.key]
        key_cost = key.steering + group.width * _over_run(prices, key)
        for column in columns[group.first : group.end]:
            if not column.basic:
                reduced = column.steering + group.width * _over_run(prices, column) - key_cost
                at_high = reduced < -_FLAT or (reduced < _FLAT and column.value == column.high)
                change = (column.high if at_high else column.low) - column.value
                if change != 0:
                    _move(program, column, change)
                _make_nonbasic(column, at_high)
    cost = 0.0
    for column in columns:
        cost += column.cost * column.value
    return cost


@in_place
def _move(program: Program, column: Any, change: float) -> None:
    """Change a nonbasic column, and the basic ones with it. Each row's `rate` is how fast its basic column falls."""
    columns, groups = program.columns, program.groups
    group = groups[column.group]
    key = columns[group.key]
    column.value += change
    key.value -= change
    for index in range(len(program.rows)):
        row, line = program.rows[index], program.inverse[index]
        row.rate = group.width * (_over_run(line, column) - _over_run(line, key))
        basic = columns[np.uint32(row.basic)]
        basic.value -= row.rate * change
        columns[groups[basic.group].key].value += row.rate * change


@in_place
def _leaving_column(program: Program) -> tuple[int, float]:
    """The basic column furthest out of bounds for the length of its line (the steepest edge), and its shortfall."""
    columns, rows, groups, line = program.columns, program.rows, program.groups, program.line
    best, best_shortfall, steepest = _NONE, 0.0, 0.0
    for index in range(len(rows) + len(groups)):
        basic = rows[index].basic if index < len(rows) else int64(groups[index - len(rows)].key)
        column = columns[np.uint32(basic)]
        shortfall = min(max(column.value, column.low), column.high) - column.value
        if abs(shortfall) > FEASIBLE:
            _read_line(program, basic)
            squared_length = DUST
            for slot in range(len(rows)):
                squared_length += (line[slot + 1] - line[slot]) ** 2
            if shortfall**2 > steepest * squared_length:
                best, best_shortfall, steepest = basic, shortfall, shortfall**2 / squared_length
    return best, best_shortfall


@in_place
def _read_line(program: Program, basic: int) -> int:
    """Write a basic column's `line`, and return its row. For a key that is any row of its group, or _NONE."""
    columns, line, own_row = program.columns, program.line, _NONE
    group = columns[basic].group
    is_key = program.groups[group].key == basic
    for slot in range(len(line)):
        line[slot] = 0.0
    for index in range(len(program.rows)):
        other = program.rows[index].basic
        if other == basic or (is_key and columns[other].group == group):
            own_row = index
            _add(line, -1.0 if is_key else 1.0, program.inverse[index])
    return own_row


@in_place
def _pivot(program: Program, leaving: int, shortfall: float, far: float) -> tuple[float, bool]:
    """Bring a basic column to its bound. Returns the rise in cost, and whether no column could enter.

    The program is then infeasible, and `line` gets prices at which the bound has risen by `far`.
    """
    columns, groups, rows, line = program.columns, program.groups, program.rows, program.line
    own, row = groups[columns[leaving].group], _read_line(program, leaving)
    if own.key == leaving and row != _NONE:  # another basic column of its group becomes the key
        own.key, rows[row].basic = rows[row].basic, leaving
        for slot in range(len(line)):
            program.inverse[row, slot] = line[slot]
    towards = -np.sign(shortfall)

    # A key without a row has an empty line, and only its own group can make up for it.
    for group in groups:
        group.ratio = np.inf
        if row != _NONE or group.key == leaving:
            _ratio_test(program, group, towards, 1.0 * (row == _NONE))

    left, rise, passed = abs(shortfall), 0.0, 0.0
    while True:
        group = _first_to_enter(groups)
        if group.ratio == np.inf:
            for slot in range(len(line)):
                line[slot] = program.prices[slot] - towards * (passed + far / left) * line[slot]
            return rise, True
        entering, key = columns[group.entering], columns[group.key]
        rate = towards * (group.width * (_over_run(line, entering) - _over_run(line, key)) + (row == _NONE))
        jobs = key.value - key.low
        may_shift = group.rows == 0 and row != _NONE and 0 <= jobs <= entering.high - entering.value and rate > 0
        shifts = may_shift and jobs * rate < left - FEASIBLE
        change = jobs if shifts else left / rate
        _move(program, entering, change)
        _make_basic(entering)
        rise += group.ratio * change * rate
        if not shifts:
            break
        left, passed = left - jobs * rate, group.ratio
        key.basic, key.direction, key.value = False, 1.0 * (key.high > key.low), key.low
        group.key = group.entering
        _ratio_test(program, group, towards, 0.0)

    _make_nonbasic(columns[leaving], shortfall < 0)
    if row == _NONE:
        group.key = group.entering
    else:
        # The ratio itself carries the term that breaks ties, so the step is taken from the reduced cost.
        reduced = entering.steering - key.steering
        reduced += group.width * (_over_run(program.prices, entering) - _over_run(program.prices, key))
        _add(program.prices, -towards * reduced / rate, line)
        _update_inverse(program, row)
        rows[row].basic = group.entering
        own.rows -= 1
        group.rows += 1
    return rise, False


@in_place
def _ratio_test(program: Program, group: Any, towards: float, direct: float) -> None:
    """Find the group's column that moves the leaving one towards its bound at the least cost for each unit.

    `direct` is 1 if the leaving column is this group's key and has no row.
    """
    columns, line, prices, width = program.columns, program.line, program.prices, group.width
    key = columns[group.key]
    key_rate, key_cost = width * _over_run(line, key) - direct, key.steering + width * _over_run(prices, key)
    least, entering = np.inf, group.key
    for index in range(group.first, group.end):
        column = columns[index]
        progress = (width * _over_run(line, column) - key_rate) * column.direction * towards
        cost = abs(column.steering + width * _over_run(prices, column) - key_cost)
        # Of two free columns the faster wins. Dividing by 0 spares the processor a branch that it could not guess.
        ratio = (cost + _FLAT / 10) / (abs(progress) * (progress > LEAST_PIVOT))
        entering = index if ratio < least else entering
        least = min(least, ratio)
    group.ratio, group.entering = least, entering


@in_place
def _first_to_enter(groups: Table) -> Any:
    first, least = 0, np.inf
    for index in range(len(groups)):
        if groups[index].ratio < least:
            first, least = index, groups[index].ratio
    return groups[first]


@in_place
def _update_inverse(program: Program, row: int) -> None:
    """Take in the column that `_move` has just moved, as the basic one of `row`."""
    solved, factor = program.inverse[row], 1 / program.rows[row].rate
    for slot in range(len(solved)):
        solved[slot] *= factor
    for other in range(len(program.rows)):
        if other != row and abs(program.rows[other].rate) > DUST:
            _add(program.inverse[other], -program.rows[other].rate, solved)


@in_place
def _lower_bound(program: Program, prices: Floats) -> float:
    """The Lagrangian bound at any prices for the slots. A group's multiplier is what its key costs at them."""
    columns, bound = program.columns, 0.0
    for slot in range(len(program.rows)):
        bound -= program.rows[slot].capacity * (prices[slot + 1] - prices[slot])
    for group in program.groups:
        key = columns[group.key]
        key_cost = key.cost + group.width * _over_run(prices, key)
        bound += group.total * key_cost
        for column in columns[group.first : group.end]:
            reduced = column.cost + group.width * _over_run(prices, column) - key_cost
            bound += min(reduced * column.low, reduced * column.high)
    return bound


@in_place
def _add(total: Floats, factor: float, part: Floats) -> None:
    for index in range(len(part)):
        total[index] += factor * part[index]
