"""The dual simplex for runs of slots and the revised one, against HiGHS."""

import numpy as np
import pytest
from scipy.optimize import linprog

from tou_env.pricing.solvers import revised
from tou_env.pricing.solvers.simplex import COLUMN, FREE, GROUP, ROW, Program, reoptimise, restart
from tou_env.support.arrays import table


def program_of_runs(rng, least_cost, groups=5, starts=3, slots=6):
    """Groups of random runs, each with a last column that takes no slot. Also gives its equations."""
    size, widths = groups * (starts + 1), np.append(rng.integers(1, 3, groups), 1)
    group = np.append(np.arange(size) // (starts + 1), np.full(slots + 1, groups))
    first = np.append(rng.integers(0, slots - 1, size), np.arange(slots + 1) % slots)
    end = first + np.append(rng.integers(1, 3, size) * (np.arange(1, size + 1) % (starts + 1) > 0), [1] * slots + [0])
    cost = np.append(rng.integers(least_cost, 4, size), np.zeros(slots + 1))
    steering = cost + np.append(1e-10 * rng.random(size), np.zeros(slots + 1))
    columns = table(COLUMN, len(group), group=group, first=first, end=end, cost=cost, steering=steering, high=9)
    columns[["low", "high"]][-1] = -FREE, FREE
    edges, total = np.searchsorted(group, np.arange(groups + 2)), np.append(rng.integers(2, 5, groups), 0)
    group_table = table(GROUP, groups + 1, first=edges[:-1], end=edges[1:], total=total, width=widths)
    rows, slot = table(ROW, slots, capacity=rng.integers(1, 6, slots)), np.arange(slots)[:, None]
    matrix = np.vstack([((first <= slot) & (slot < end)) * widths[group], group == np.arange(groups)[:, None]])
    program = Program(columns, group_table, rows, np.zeros((slots, slots + 1)), *np.zeros((2, slots + 1)))
    return program, {"A_eq": matrix[:, :-1], "b_eq": np.append(rows["capacity"], total[:-1])}


@pytest.mark.parametrize("least_cost", [0, -3])
def test_the_simplex_agrees_with_highs_as_bounds_change(least_cost):
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(20):
        program, equations = program_of_runs(rng, least_cost)
        columns = program.columns[:-1]
        restart(program)
        for _ in range(10):
            columns["low"][:20] = (np.arange(20) % 4 < 2) & (rng.random(20) < 0.25)  # no group is infeasible alone
            columns["high"][:20] = columns["low"][:20] + np.where(np.arange(20) % 4 == 3, 4, rng.integers(0, 4, 20))
            reference = linprog(columns["cost"], bounds=np.stack([columns["low"], columns["high"]], 1), **equations)
            bound, solved = reoptimise(program, 1000.0)
            outcomes.add(solved)
            assert solved == reference.success
            assert bound == pytest.approx(reference.fun, abs=1e-7) if solved else bound > 1000
    assert outcomes == {True, False}


def test_the_revised_simplex_agrees_with_highs_as_bounds_and_constraints_change():
    rng, outcomes, row = np.random.default_rng(0), set(), np.arange(15) // 5
    for _ in range(15):
        state = revised.RevisedSimplex.of(rng.integers(0, 4, 15).astype(float), row, rng.random((4, 15)) < 0.4)
        first_basis = state.basic.astype(np.int32)
        for step in range(10):
            if step == 5:
                revised.set_basis(state, first_basis)
            if revised.basic_line(state, 3) >= 0:
                state.sides[3] = rng.random(15) < 0.4
                revised.side_changed(state, 3)
            low = np.concatenate([rng.random(15) < 0.1, rng.integers(0, 4, 7)]).astype(float)
            high = low + rng.integers(0, 4, 22)
            matrix = np.vstack([row == np.arange(3)[:, None], state.sides]).astype(float)
            limits = {"A_ub": np.vstack([matrix, -matrix]), "b_ub": np.concatenate([high[15:], -low[15:]])}
            reference = linprog(state.cost, bounds=np.stack([low[:15], high[:15]], 1), **limits)
            bound, solved = revised.reoptimise(state, low, high, 1000.0)
            outcomes.add(solved)
            assert solved == reference.success
            assert bound == pytest.approx(reference.fun, abs=1e-7) if solved else bound > 1000
    assert outcomes == {True, False}
