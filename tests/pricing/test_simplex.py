"""The dense and the revised dual simplex, against HiGHS."""

import numpy as np
import pytest
from scipy.optimize import linprog

from tou_env.pricing.solvers import revised
from tou_env.pricing.solvers.simplex import Basis, Program, reoptimise


@pytest.mark.parametrize("least_cost", [0, -3])
def test_the_simplex_agrees_with_highs_as_bounds_change(least_cost):
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(10):
        matrix = (rng.random((6, 14)) < 0.4).astype(float)
        program = Program(rng.integers(least_cost, 4, 14).astype(float), matrix)
        basis = Basis.of(program)
        for _ in range(10):
            low = np.concatenate([rng.random(14) < 0.1, rng.integers(0, 5, 6)]).astype(float)
            high = low + rng.integers(0, 4, 20)
            limits = {"A_ub": np.vstack([matrix, -matrix]), "b_ub": np.concatenate([high[14:], -low[14:]])}
            reference = linprog(program.cost, bounds=np.stack([low[:14], high[:14]], 1), **limits)
            bound, solved = reoptimise(program, basis, low, high, 1000.0)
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
