"""A linear or integer program, handed to HiGHS as arrays."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from tou_env.arrays import Floats


def minimise(
    cost: Floats, upper: Floats, matrix: Any, row_lower: Floats, row_upper: Floats, *, integer: Any = None
) -> Any:
    """A silent solver, not yet run, for variables from 0 to `upper`. `integer` marks the whole ones."""
    columns = sparse.csc_array(matrix)
    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = columns.shape
    program.col_cost_, program.col_lower_, program.col_upper_ = cost, np.zeros(len(cost)), upper
    program.row_lower_, program.row_upper_ = row_lower, row_upper
    program.a_matrix_.start_, program.a_matrix_.index_ = columns.indptr, columns.indices
    program.a_matrix_.value_ = columns.data
    if integer is not None:
        kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
        program.integrality_ = [kinds[mark] for mark in np.broadcast_to(integer, len(cost)).tolist()]
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", 0.0)  # the default would call a result optimal 0.01% early
    solver.passModel(program)
    return solver


def is_optimal(solver: Any) -> bool:
    """Whether the last run went all the way."""
    return solver.getModelStatus() in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kModelEmpty)


def solution(solver: Any) -> Floats | None:
    """The best feasible point that the last run found, if any."""
    found = solver.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    return np.array(solver.getSolution().col_value) if found else None


def money_unit(values: Floats) -> float:
    """A power of two near the typical value. Solvers' tolerances are absolute, so costs are divided by it."""
    paying = values[values > 0]
    return float(2 ** np.round(np.log2(paying).mean())) if len(paying) else 1.0
