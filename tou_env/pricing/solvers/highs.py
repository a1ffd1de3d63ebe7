"""A linear or integer program, handed to HiGHS as arrays."""

import os

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from tou_env.support.arrays import Floats, Ints

PRECISION = 1e-9  # a proof may miss a difference of this share of the value of all jobs, and no more
_CLEAR_STEP = 1e-4  # in money units: a hundred times HiGHS's widest tolerance
_LARGEST_COST = 2.0**20  # tolerances of 10⁻⁶ are then 10⁻¹² of it, and still well above rounding errors

if hasattr(os, "register_at_fork"):
    # HiGHS's threads do not survive a fork, and the child would wait for them for ever. The next solve starts new ones.
    os.register_at_fork(before=lambda: highspy.Highs.resetGlobalScheduler(True))


def minimise(
    cost: Floats,
    upper: Floats,
    matrix: Floats | sparse.sparray,
    row_lower: Floats,
    row_upper: Floats,
    *,
    integer: ArrayLike | None = None,
) -> highspy.Highs:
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
    solver.setOptionValue("mip_abs_gap", 0.0)
    solver.passModel(program)
    return solver


def is_optimal(solver: highspy.Highs) -> bool:
    """Whether the last run went all the way."""
    return solver.getModelStatus() in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kModelEmpty)


def solution(solver: highspy.Highs) -> Floats | None:
    """The best feasible point that the last run found, if any."""
    found = solver.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    return np.array(solver.getSolution().col_value) if found else None


def money_unit(values: Floats) -> float:
    """A power of two near the typical value. Solvers' tolerances are absolute, so costs are divided by it."""
    paying = values[values > 0]
    return float(2 ** np.round(np.log2(paying).mean())) if len(paying) else 1.0


def proof_unit(values: Floats) -> float:
    """A power of two to divide values by, so that HiGHS's tolerances stay below `PRECISION`.

    That is `money_unit` where any two totals are equal or far apart, and a far smaller unit where they may be close.

    Example:
        >>> proof_unit(np.array([3.17, 5.12])), proof_unit(np.array([400000.17, 400000.12]))
        (4.0, 0.5)
    """
    typical, largest = money_unit(values), values.max(initial=0.0)
    in_clear_steps = common_step(values) >= _CLEAR_STEP * typical
    if largest == 0 or (in_clear_steps and largest <= _LARGEST_COST * typical):
        return typical
    return float(2 ** np.ceil(np.log2(largest)) / _LARGEST_COST)


def common_step(values: Floats) -> float:
    """The amount, such as a cent, of which all values are multiples; or 0 if there is none down to a millionth."""
    whole = millionths(values)
    return float(np.gcd.reduce(whole) / 1e6) if (whole >= 0).all() else 0.0


def millionths(values: Floats) -> Ints:
    """Each value as a whole number of millionths, or -1 where it is none, or is too large to tell."""
    whole = np.rint(values * 1e6)
    return np.where((whole <= 1e13) & (abs(whole - values * 1e6) <= 1e-14 * values * 1e6), whole, -1).astype(np.int64)
