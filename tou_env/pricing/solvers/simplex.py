"""A dense dual simplex, for the small programs that a branch and bound solves again and again with other bounds.

Each row of a program is a variable too, so every constraint is a bound on some variable. Each nonbasic variable sits at
the bound that its reduced cost prefers, and the tableau gives the basic ones as sums of them. In a pivot, a basic
variable that is out of bounds leaves the basis, and the ratio test picks the one that enters. The cost only rises.

No proof rests on the pivots. The bound returned is computed afresh from the program and the multipliers of its rows,
and any multipliers give a valid one.

Compiled code cannot call highspy, which also takes about 20 times as long to solve such a program again. The revised
simplex beside this one takes 2 to 4 times as long. `python -m benchmarks.speed optimum` measures both.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from tou_env.support.arrays import Floats, Ints
from tou_env.support.compiled import compiled, in_place

FEASIBLE = 1e-6  # a variable may be this far out of its bounds
LEAST_PIVOT = 1e-7  # dividing by less would blow up the rounding errors
DUST = 1e-11  # an entry of the tableau below this is a rounding error
_FLAT = 1e-13  # and so is a reduced cost below this
_PERTURBATION = 1e-10  # of each cost, to break the ties on which the simplex would cycle
_GOLDEN = 0.6180339887  # its multiples spread evenly from 0 to 1
PIVOTS_PER_ROW = 30  # after as many, a solve gives up
_STALE = 5000  # pivots, after which rounding errors are cleared by starting again
_NONE = -1

_vectorised = partial(compiled, _nrt=False, fastmath=True)  # for sums that only steer, whose order may change


class Program(NamedTuple):
    """Minimise `cost @ x`. The variables are x and then `matrix @ x`, and each gets finite bounds."""

    cost: Floats  # (columns,)
    matrix: Floats  # (rows, columns)


class Basis(NamedTuple):
    """Where the simplex stands."""

    # (rows + 1, columns) how each basic variable moves with each nonbasic one. The last line has the reduced costs.
    tableau: Floats
    variables: Ints  # (columns + rows,) the one nonbasic in each column, then the one basic in each row
    values: Floats  # (columns + rows,) by variable
    age: Ints  # (1,) pivots since the start

    @classmethod
    def of(cls, program: Program) -> "Basis":
        """One that the first solve sets up."""
        rows, columns = program.matrix.shape
        size = columns + rows
        return cls(np.zeros((rows + 1, columns)), np.arange(size), np.zeros(size), np.array([_STALE]))


@compiled
def reoptimise(program: Program, basis: Basis, low: Floats, high: Floats, cutoff: float) -> tuple[float, bool]:
    """Solve a program for new bounds, starting from where the last solve ended.

    Args:
        program: The costs and rows.
        basis: It is changed in place.
        low: (columns + rows,) each variable's lower bound.
        high: Likewise its upper bound.
        cutoff: A finite cost. The solve stops once it has shown that the least cost is higher.

    Returns:
        A lower bound on the cost, and whether `basis.values` is an optimum. An infeasible program gives a bound above
        `cutoff`, and a solve that gives up gives minus infinity.
    """
    if basis.age[0] >= _STALE:
        restart(program, basis)
    rows, columns = program.matrix.shape
    reduced = basis.tableau[rows]
    direction = np.zeros(columns)  # in which each nonbasic variable can move: 1 for up, -1 for down, or 0
    _move_to_cheaper_bounds(basis, direction, low, high)
    cost = dot(program.cost, basis.values)

    for _ in range(PIVOTS_PER_ROW * rows):
        row, shortfall = _leaving_row(basis, direction, low, high)
        solved = row == _NONE
        if solved or cost > cutoff:
            bound = _lower_bound(program, basis, max(row, 0), 0.0, low, high)
            if solved or bound > cutoff:
                return bound, solved

        column = ratio_test(basis.tableau[row], shortfall, reduced, direction)
        if column == _NONE:
            # The program is infeasible, so the bound rises without end along this row. Go well past `cutoff`.
            step = 2 * (abs(cutoff - cost) + 1) / shortfall
            return _lower_bound(program, basis, row, step, low, high), False

        change = shortfall / basis.tableau[row, column]
        cost += reduced[column] * change
        _move(basis, column, change)
        leaving = basis.variables[columns + row]
        was_too_low = shortfall > 0
        basis.values[leaving] = low[leaving] if was_too_low else high[leaving]
        direction[column] = _direction(low[leaving], high[leaving], not was_too_low)
        pivot(basis, row, column)
    return -np.inf, False


@in_place
def restart(program: Program, basis: Basis) -> None:
    """Make the rows basic, and set every variable to 0."""
    rows, columns = program.matrix.shape
    for row in range(rows):
        for column in range(columns):
            basis.tableau[row, column] = program.matrix[row, column]
    for column in range(columns):
        basis.tableau[rows, column] = perturbed(program.cost[column], column)
    for variable in range(columns + rows):
        basis.variables[variable] = variable
        basis.values[variable] = 0.0
    basis.age[0] = 0


@in_place
def pivot(basis: Basis, row: int, column: int) -> None:
    """Exchange the variable that is basic in `row` with the one nonbasic in `column`. No value changes."""
    tableau, variables = basis.tableau, basis.variables
    rows, columns = len(tableau) - 1, tableau.shape[1]

    # Solve the row's equation for the variable that becomes basic.
    solved, inverse = tableau[row], 1 / tableau[row, column]
    for index in range(columns):
        solved[index] *= -inverse
    solved[column] = inverse

    # Substitute that into every other row, and into the reduced costs, where even their perturbations count.
    for other in range(rows + 1):
        if other == row:
            continue
        line = tableau[other]
        factor = line[column]
        line[column] = 0.0
        if abs(factor) > (DUST if other < rows else 0.0):
            for index in range(columns):
                line[index] += factor * solved[index]

    variables[column], variables[columns + row] = variables[columns + row], variables[column]
    basis.age[0] += 1


@in_place
def perturbed(cost: float, column: int) -> float:
    """A cost, moved by a trifle that differs from column to column."""
    return cost * (1 + _PERTURBATION * (column * _GOLDEN % 1))


@in_place
def _direction(low: float, high: float, at_high: bool) -> float:
    if high <= low:
        return 0.0
    return -1.0 if at_high else 1.0


@in_place
def _move_to_cheaper_bounds(basis: Basis, direction: Floats, low: Floats, high: Floats) -> None:
    """Where both bounds cost the same, a variable stays where it is."""
    for column in range(len(direction)):
        variable, reduced_cost = basis.variables[column], basis.tableau[-1, column]
        value = basis.values[variable]
        at_high = reduced_cost < -_FLAT or (reduced_cost < _FLAT and value == high[variable])
        direction[column] = _direction(low[variable], high[variable], at_high)
        wanted = high[variable] if at_high else low[variable]
        if wanted != value:
            _move(basis, column, wanted - value)


@in_place
def _move(basis: Basis, column: int, change: float) -> None:
    """Change a nonbasic variable, and the basic ones with it."""
    rows, columns = len(basis.tableau) - 1, basis.tableau.shape[1]
    basis.values[basis.variables[column]] += change
    for row in range(rows):
        basis.values[basis.variables[columns + row]] += change * basis.tableau[row, column]


@_vectorised
def dot(first: Floats, second: Floats) -> float:
    """The inner product, over the length of `first`."""
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@_vectorised
def _leaving_row(basis: Basis, direction: Floats, low: Floats, high: Floats) -> tuple[int, float]:
    """The row furthest out of bounds for its length (the steepest edge), and how far its variable must rise."""
    rows, columns = len(basis.tableau) - 1, len(direction)
    best_row, best_shortfall, steepest = _NONE, 0.0, 0.0
    for row in range(rows):
        variable = basis.variables[columns + row]
        value = basis.values[variable]
        shortfall = min(max(value, low[variable]), high[variable]) - value
        if abs(shortfall) <= FEASIBLE or shortfall**2 <= steepest:  # a length is at least 1
            continue
        line, squared_length = basis.tableau[row], 1.0
        for column in range(columns):
            squared_length += (line[column] * direction[column]) ** 2
        if shortfall**2 > steepest * squared_length:
            best_row, best_shortfall, steepest = row, shortfall, shortfall**2 / squared_length
    return best_row, best_shortfall


@in_place
def ratio_test(line: Floats, shortfall: float, reduced: Floats, direction: Floats) -> int:
    """The column that moves a row towards its bound at the least cost for each unit, or -1 if none can."""
    towards = 1 if shortfall > 0 else -1
    best_column, least_ratio = _NONE, np.inf
    for column in range(len(direction)):
        progress = line[column] * direction[column] * towards
        cost = abs(reduced[column]) + _FLAT / 10  # so that of two free columns the faster wins
        if progress > LEAST_PIVOT and cost < least_ratio * progress:
            best_column, least_ratio = column, cost / progress
    return best_column


@compiled
def _lower_bound(program: Program, basis: Basis, row: int, step: float, low: Floats, high: Floats) -> float:
    """The Lagrangian bound. The multipliers are the reduced costs of the rows, moved by `step` along `row`."""
    rows, columns = program.matrix.shape
    weight = np.zeros(columns + rows)
    weight[basis.variables[columns + row]] = step
    for column in range(columns):
        weight[basis.variables[column]] = basis.tableau[rows, column] - step * basis.tableau[row, column]

    # Only the rows' multipliers are kept. The columns' costs follow from them and the program itself.
    for column in range(columns):
        weight[column] = program.cost[column]
    for index in range(rows):
        multiplier, line = weight[columns + index], program.matrix[index]
        if multiplier != 0:
            for column in range(columns):
                weight[column] -= multiplier * line[column]

    bound = 0.0
    for variable in range(columns + rows):
        bound += min(weight[variable] * low[variable], weight[variable] * high[variable])
    return bound
