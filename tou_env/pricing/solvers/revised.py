"""A revised dual simplex for programs that put each row's jobs in its placements, under a few side constraints.

Only the inverse of the basis is kept, and the one line of the tableau that a pivot needs is made on demand. Unlike the
simplex for runs of slots, it takes any side constraints, can rewrite one, and can go back to a saved basis, which a
best-first search with cuts needs. Here too no proof rests on the pivots.

The variables are the placements, then the sum of each row's placements, then the sum of each side constraint's.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tou_env.pricing.solvers.simplex import DUST, FEASIBLE, LEAST_PIVOT, PIVOTS_PER_ROW, perturbation
from tou_env.support.arrays import Floats, Ints, Marks
from tou_env.support.compiled import compiled, in_place

_FLAT = 1e-12  # a reduced cost below this is a rounding error
_TIE = 1e-14  # added to each reduced cost, so that of two free columns the faster wins
_NONE = -1


class RevisedSimplex(NamedTuple):
    """A program, and where the simplex stands in it."""

    cost: Floats  # (placements,)
    steering: Floats  # (placements,) the perturbed costs, which steer the pivots
    row: Ints  # (placements,)
    sides: Marks  # (side constraints, placements) the placements that each adds up
    inverse: Floats  # (sums, sums)
    basic: Ints  # (sums,) the variable that each line of `inverse` solves for
    values: Floats  # (variables,)

    @classmethod
    def of(cls, cost: Floats, row: Ints, sides: Marks) -> "RevisedSimplex":
        """One in which the sums are basic."""
        sums = int(row.max()) + 1 + len(sides)
        steering = _perturbed_costs(cost)
        basis = (-np.eye(sums), len(cost) + np.arange(sums), np.zeros(len(cost) + sums))
        return cls(cost, steering, row, sides.copy(), *basis)

    def become(self, other: "RevisedSimplex") -> None:
        """Copy another of the same program in place."""
        for own, theirs in zip(self[3:], other[3:], strict=True):
            own[...] = theirs


@compiled
def _perturbed_costs(cost: Floats) -> Floats:
    result = np.empty(len(cost))
    for column in range(len(cost)):
        result[column] = cost[column] * (1 + perturbation(column))
    return result


@compiled
def reoptimise(state: RevisedSimplex, low: Floats, high: Floats, cutoff: float) -> tuple[float, bool]:
    """As `tou_env.pricing.solvers.simplex.reoptimise`: a lower bound, and whether `state.values` is an optimum."""
    placements, sums = len(state.cost), len(state.basic)
    reduced = _reduced_costs(state)
    direction = _move_to_cheaper_bounds(state, reduced, low, high)
    lengths = np.array([_dot(line, line) for line in state.inverse])
    rates, moves = np.empty(placements + sums), np.empty(sums)
    cost = _dot(state.cost, state.values)

    for _ in range(PIVOTS_PER_ROW * sums):
        line, shortfall = _leaving_line(state, lengths, low, high)
        if line == _NONE or cost > cutoff:
            bound = _lower_bound(state, reduced[placements:], low, high)
            if line == _NONE or bound > cutoff:
                return bound, line == _NONE

        _weigh(state, state.inverse[line], rates)  # the leaving variable falls at these rates as the others rise
        entering = _ratio_test(rates, -shortfall, reduced, direction)
        if entering == _NONE:  # the program is infeasible, so the bound rises without end along this line
            step = 2 * (abs(cutoff - cost) + 1) / shortfall
            return _lower_bound(state, reduced[placements:] + step * rates[placements:], low, high), False

        change, leaving = -shortfall / rates[entering], state.basic[line]
        cost += reduced[entering] * change
        _add(reduced, -reduced[entering] / rates[entering], rates)
        _solve_for(state, entering, moves)
        state.values[entering] += change
        for other in range(sums):
            state.values[state.basic[other]] -= change * moves[other]
        state.values[leaving] = low[leaving] if shortfall > 0 else high[leaving]
        direction[entering], direction[leaving] = 0.0, np.sign(shortfall) * (high[leaving] > low[leaving])
        _pivot(state, line, entering, moves, lengths)
    return -np.inf, False


@compiled
def set_basis(state: RevisedSimplex, wanted: NDArray[np.int32]) -> None:
    """Make the `wanted` variables basic. Going back to a basis so is far quicker than finding it again."""
    _restart(state)
    is_wanted = np.zeros(len(state.values), np.bool_)
    for variable in wanted:
        is_wanted[variable] = True
    moves, lengths = np.empty(len(wanted)), np.empty(len(wanted))
    for variable in wanted:
        if variable < len(state.cost):
            _solve_for(state, variable, moves)
            best, largest = _NONE, LEAST_PIVOT
            for line in range(len(wanted)):
                if abs(moves[line]) > largest and not is_wanted[state.basic[line]]:
                    best, largest = line, abs(moves[line])
            if best != _NONE:
                _pivot(state, best, variable, moves, lengths)


@in_place
def basic_line(state: RevisedSimplex, side: int) -> int:
    """The line in which a side constraint's sum is basic, or -1 if it is nonbasic."""
    for line in range(len(state.basic)):
        if state.basic[line] == len(state.values) - len(state.sides) + side:
            return line
    return _NONE


@in_place
def side_changed(state: RevisedSimplex, side: int) -> None:
    """Take in a change to `state.sides[side]`, whose sum must be basic."""
    own = state.inverse[basic_line(state, side)]
    own[:] = 0.0
    own[len(own) - len(state.sides) + side] = -1.0
    for line, variable in enumerate(state.basic):
        if variable < len(state.cost) and state.sides[side, variable]:
            _add(own, 1.0, state.inverse[line])


@in_place
def _restart(state: RevisedSimplex) -> None:
    state.inverse[:] = 0.0
    state.values[:] = 0.0
    for line in range(len(state.basic)):
        state.inverse[line, line] = -1.0
        state.basic[line] = len(state.cost) + line


@compiled
def _reduced_costs(state: RevisedSimplex) -> Floats:
    """(variables,) how the cost moves with each variable. For a sum that is its multiplier."""
    multipliers, reduced = np.zeros(len(state.basic)), np.empty(len(state.values))
    for line, variable in enumerate(state.basic):
        if variable < len(state.cost):
            _add(multipliers, -state.steering[variable], state.inverse[line])
    _weigh(state, multipliers, reduced)
    _add(reduced, 1.0, state.steering)
    return reduced


@compiled
def _move_to_cheaper_bounds(state: RevisedSimplex, reduced: Floats, low: Floats, high: Floats) -> Floats:
    """Set all values. Returns how each variable can move: 1 for up, -1 for down, 0 if basic or fixed."""
    placements, values = len(state.cost), state.values
    direction = np.empty(len(values))
    for variable in range(len(values)):
        reduced_cost = reduced[variable]
        at_high = reduced_cost < -_FLAT or (reduced_cost < _FLAT and values[variable] == high[variable])
        values[variable] = high[variable] if at_high else low[variable]
        direction[variable] = (-1 if at_high else 1) * (high[variable] > low[variable])
    for variable in state.basic:
        values[variable] = direction[variable] = 0.0
    missing = values[placements:].copy()  # from each sum, while the basic variables are 0
    first_side = len(missing) - len(state.sides)
    for placement in range(placements):
        if values[placement]:
            missing[state.row[placement]] -= values[placement]
            for side in range(len(state.sides)):
                missing[first_side + side] -= values[placement] * state.sides[side, placement]
    for line, variable in enumerate(state.basic):
        values[variable] = _dot(state.inverse[line], missing)
    return direction


@in_place
def _leaving_line(state: RevisedSimplex, lengths: Floats, low: Floats, high: Floats) -> tuple[int, float]:
    """The line furthest out of bounds for its length, and how far its variable must rise."""
    best, best_shortfall, steepest = _NONE, 0.0, 0.0
    for line, variable in enumerate(state.basic):
        value = state.values[variable]
        shortfall = min(max(value, low[variable]), high[variable]) - value
        if abs(shortfall) > FEASIBLE and shortfall**2 > steepest * lengths[line]:
            best, best_shortfall, steepest = line, shortfall, shortfall**2 / lengths[line]
    return best, best_shortfall


@in_place
def _ratio_test(line: Floats, shortfall: float, reduced: Floats, direction: Floats) -> int:
    """The column that moves a row towards its bound at the least cost for each unit, or -1 if none can."""
    towards = 1 if shortfall > 0 else -1
    best_column, least_ratio = _NONE, np.inf
    for column in range(len(direction)):
        progress = line[column] * direction[column] * towards
        cost = abs(reduced[column]) + _TIE
        if progress > LEAST_PIVOT and cost < least_ratio * progress:
            best_column, least_ratio = column, cost / progress
    return best_column


@in_place
def _weigh(state: RevisedSimplex, weights: Floats, weighed: Floats) -> None:
    """Write each variable's coefficient in the weighted sum of the equations "placements − their sum = 0"."""
    placements, first_side = len(state.cost), len(weights) - len(state.sides)
    for placement in range(placements):
        weighed[placement] = weights[np.uint32(state.row[placement])]
    for side in range(len(state.sides)):
        weight, members = weights[first_side + side], state.sides[side]
        if abs(weight) > 0:
            for placement in range(placements):
                weighed[placement] += weight if members[placement] else 0.0
    for index in range(len(weights)):
        weighed[placements + index] = -weights[index]


@in_place
def _solve_for(state: RevisedSimplex, variable: int, moves: Floats) -> None:
    """Write how far each basic variable falls as `variable` rises by 1."""
    placements, first_side = len(state.cost), len(moves) - len(state.sides)
    if variable >= placements:
        for line in range(len(moves)):
            moves[line] = -state.inverse[line, variable - placements]
        return
    for line in range(len(moves)):
        moves[line] = state.inverse[line, np.uint32(state.row[variable])]
    for side in range(len(state.sides)):
        if state.sides[side, variable]:
            for line in range(len(moves)):
                moves[line] += state.inverse[line, np.uint32(first_side + side)]


@in_place
def _pivot(state: RevisedSimplex, line: int, variable: int, moves: Floats, lengths: Floats) -> None:
    """Make `variable` the basic one of `line`. Dust is swept out, so that the inverse stays sparse."""
    solved, factor = state.inverse[line], 1 / moves[line]
    for index in range(len(solved)):
        solved[index] = solved[index] * factor if abs(solved[index]) > DUST else 0.0
    lengths[line] = _dot(solved, solved)
    for other in range(len(moves)):
        if other != line and abs(moves[other]) > DUST:
            _add(state.inverse[other], -moves[other], solved)
            lengths[other] = _dot(state.inverse[other], state.inverse[other])
    state.basic[line] = variable


@compiled
def _lower_bound(state: RevisedSimplex, multipliers: Floats, low: Floats, high: Floats) -> float:
    """The Lagrangian bound, from the program alone. It is valid for any multipliers."""
    reduced = np.empty(len(low))
    _weigh(state, -multipliers, reduced)
    _add(reduced, 1.0, state.cost)
    total = 0.0
    for variable in range(len(low)):
        total += min(reduced[variable] * low[variable], reduced[variable] * high[variable])
    return total


@in_place
def _add(total: Floats, factor: float, part: Floats) -> None:
    for index in range(len(part)):
        total[index] += factor * part[index]


@partial(in_place, fastmath=True)  # these sums only steer, so their order may change
def _dot(first: Floats, second: Floats) -> float:
    """The inner product, over the length of `first`."""
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total
