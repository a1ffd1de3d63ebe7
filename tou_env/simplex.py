"""A dense dual simplex for small programs that are solved again and again with other bounds.

The search over fill orders solves tens of thousands of them in a second; a call to HiGHS costs more than a whole solve
here. No proof rests on the pivots: every bound is computed afresh from the multipliers, and any multipliers give a
valid one.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from tou_env.arrays import Floats, Ints
from tou_env.compiled import compiled, in_place

FEASIBLE = 1e-6
_PIVOT, _ZERO = 1e-7, 1e-11
_NUDGE = 1e-10  # of each cost, to break the ties on which the simplex would cycle
_PIVOTS_PER_ROW = 30  # after as many, a solve gives up
_STALE = 5000  # pivots, after which rounding errors are cleared by starting again


class Program(NamedTuple):
    """Minimise `cost @ x`. The variables are x and then `matrix @ x`, and each gets finite bounds."""

    cost: Floats  # (columns,)
    matrix: Floats  # (rows, columns)


class Basis(NamedTuple):
    """Where the simplex stands."""

    tableau: Floats  # (rows + 1, columns) how each basic variable, and the cost, moves with each other variable
    variables: Ints  # (columns + rows,) those outside the basis, then those in it
    values: Floats  # (columns + rows,) by variable
    age: Ints  # (1,) pivots since the start

    @classmethod
    def of(cls, program: Program) -> "Basis":
        """One that the first solve sets up."""
        rows, columns = program.matrix.shape
        size = columns + rows
        return cls(np.zeros((rows + 1, columns)), np.arange(size), np.zeros(size), np.array([_STALE]))

    def become(self, other: "Basis") -> None:
        """Copy another in place."""
        for own, theirs in zip(self, other, strict=True):
            own[...] = theirs


@compiled
def minimise(program: Program, basis: Basis, low: Floats, high: Floats, enough: float) -> tuple[float, bool]:
    """A lower bound, and whether `basis.values` is an optimum. It stops once the bound is above `enough`."""
    if basis.age[0] >= _STALE:
        _restart(program, basis)
    tableau, variables, values = basis.tableau, basis.variables, basis.values
    rows, columns = program.matrix.shape
    slopes = tableau[rows]
    free = np.zeros(columns)  # the way in which each column's variable can move: 1, -1 or 0
    for column in range(columns):  # at its cheaper bound, each keeps the basis dual feasible
        variable = variables[column]
        up = slopes[column] < -1e-13 or (slopes[column] < 1e-13 and values[variable] == high[variable])
        free[column] = (high[variable] > low[variable]) * (-1 if up else 1)
        target = high[variable] if up else low[variable]
        if target != values[variable]:
            _move(basis, column, target - values[variable])
    cost = _dot(program.cost, values)
    for _ in range(_PIVOTS_PER_ROW * rows):
        row, shortfall = _leaving(basis, free, low, high)
        if row < 0 or cost > enough:
            bound = _bound(program, basis, 0, 0.0, low, high)
            if row < 0 or bound > enough:
                return bound, row < 0
        column = _entering(tableau[row], shortfall, slopes, free)
        if column < 0:  # infeasible, so the bound rises without end along this row
            return _bound(program, basis, row, 2 * (abs(enough - cost) + 1) / shortfall, low, high), False
        change, leaving = shortfall / tableau[row, column], variables[columns + row]
        cost += slopes[column] * change
        _move(basis, column, change)
        values[leaving] = low[leaving] if shortfall > 0 else high[leaving]
        free[column] = (high[leaving] > low[leaving]) * (1 if shortfall > 0 else -1)
        _pivot(basis, row, column)
    return -np.inf, False


@in_place
def _restart(program: Program, basis: Basis) -> None:
    rows, columns = program.matrix.shape
    for column in range(columns):
        for row in range(rows):
            basis.tableau[row, column] = program.matrix[row, column]
        basis.tableau[rows, column] = program.cost[column] * (1 + _NUDGE * (column * 0.6180339887 % 1))
    for variable in range(columns + rows):
        basis.variables[variable], basis.values[variable] = variable, 0.0
    basis.age[0] = 0


@in_place
def _move(basis: Basis, column: int, change: float) -> None:
    columns = basis.tableau.shape[1]
    basis.values[basis.variables[column]] += change
    for row in range(len(basis.tableau) - 1):
        basis.values[basis.variables[columns + row]] += change * basis.tableau[row, column]


@in_place
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@partial(compiled, _nrt=False, fastmath=True)  # so that the sum may be vectorised; it only steers
def _leaving(basis: Basis, free: Floats, low: Floats, high: Floats) -> tuple[int, float]:
    """The row furthest out of bounds for its length (steepest edge), and how far its variable must rise; or -1."""
    best, most, needed = -1, 0.0, 0.0
    for row in range(len(basis.tableau) - 1):
        variable, line = basis.variables[len(free) + row], basis.tableau[row]
        shortfall = min(max(basis.values[variable], low[variable]), high[variable]) - basis.values[variable]
        if abs(shortfall) > FEASIBLE and shortfall**2 > most:
            length = 1.0
            for column in range(len(free)):
                length += (line[column] * free[column]) ** 2
            if shortfall**2 > most * length:
                best, most, needed = row, shortfall**2 / length, shortfall
    return best, needed


@in_place
def _entering(line: Floats, shortfall: float, slopes: Floats, free: Floats) -> int:
    """The column that mends a row at the least cost, or -1 if none can."""
    best, least, sign = -1, np.inf, 1 if shortfall > 0 else -1
    for column in range(len(free)):
        rate = line[column] * free[column] * sign
        if rate > _PIVOT and abs(slopes[column]) + 1e-14 < least * rate:
            best, least = column, (abs(slopes[column]) + 1e-14) / rate
    return best


@in_place
def _pivot(basis: Basis, row: int, column: int) -> None:
    tableau, variables, columns = basis.tableau, basis.variables, basis.tableau.shape[1]
    line, inverse = tableau[row], 1 / tableau[row, column]
    for index in range(columns):
        line[index] *= -inverse
    line[column] = inverse
    for other in range(len(tableau)):
        if other != row:
            target = tableau[other]
            factor, target[column] = target[column], 0.0
            if abs(factor) > (_ZERO if other < len(tableau) - 1 else 0.0):
                for index in range(columns):
                    target[index] += factor * line[index]
    variables[column], variables[columns + row] = variables[columns + row], variables[column]
    basis.age[0] += 1


@compiled
def _bound(program: Program, basis: Basis, row: int, step: float, low: Floats, high: Floats) -> float:
    """The Lagrangian bound, from the original data. The multipliers are the slopes, moved by `step` along `row`."""
    columns, reduced = len(program.cost), np.zeros(len(low))
    reduced[basis.variables[columns + row]] = step
    for column in range(columns):
        reduced[basis.variables[column]] = basis.tableau[-1, column] - step * basis.tableau[row, column]
    for column in range(columns):
        reduced[column] = program.cost[column]
    for index in range(len(program.matrix)):
        multiplier, line = reduced[columns + index], program.matrix[index]
        for column in range(columns if multiplier else 0):
            reduced[column] -= multiplier * line[column]
    total = 0.0
    for variable in range(len(low)):
        total += min(reduced[variable] * low[variable], reduced[variable] * high[variable])
    return total
