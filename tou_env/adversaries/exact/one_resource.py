"""The worst end state when each option is one resource: unit-length jobs, and all block mechanisms."""

import highspy
import numpy as np
from scipy import sparse

from tou_env.adversaries.exact.contest import Contest, EndState
from tou_env.pricing.solvers import highs
from tou_env.support.arrays import Floats, Ints, ragged

# On programs this small, HiGHS's heuristics and restarts cost more than the branching that they save.
_OFF = (
    "mip_allow_restart",
    "mip_detect_symmetry",
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_rins",
    "mip_heuristic_run_root_reduced_cost",
)


def solve_one_resource(contest: Contest, seconds: float) -> EndState:
    """Choose which resources end full. All else is a flow, and so comes out whole."""
    unit = highs.proof_unit(contest.value)
    solver = _program(contest, unit)
    for option in _OFF:
        solver.setOptionValue(option, False)
    solver.setOptionValue("mip_feasibility_tolerance", 1e-9)  # it is multiplied by capacities
    solver.setOptionValue("time_limit", max(seconds, 0.0))
    solver.run()
    best, proven, bound = highs.solution(solver), highs.is_optimal(solver), solver.getInfo().mip_dual_bound * unit
    if best is None:
        return EndState(None, 0.0, False)
    return EndState(_without_cycles(contest, solver, np.rint(best[len(contest.row) :])), max(bound, 0.0), proven)


def _program(contest: Contest, unit: float) -> highspy.Highs:
    """Variables: the jobs in each option, then whether each resource ends full."""
    row, count, capacity = contest.row, contest.count, contest.capacity
    options, resources = len(row), len(capacity)
    everyone, needs = np.arange(options), contest.end > contest.first
    serves = sparse.coo_array((np.ones(options), (row, everyone)))
    uses = sparse.coo_array((np.ones(needs.sum()), (contest.first[needs], everyone[needs])), (resources, options))
    later, back = ragged(contest.position + 1)
    up_to = sparse.coo_array((np.ones(len(later)), (later, later - back)), (options, options))
    # A resource that stays open holds at least all who try it first. Saying so keeps large capacities easy.
    sure = np.minimum(uses @ (count[row] * (contest.position == 0)), capacity)
    blocks = [
        ([serves, None], np.zeros(len(count)), count),
        ([uses, None], np.zeros(resources), capacity),
        ([uses, sparse.diags_array(sure - capacity)], sure, np.full(resources, np.inf)),
        # Unless an option ends full, all of its row's jobs sit in it or in one that they prefer.
        ([up_to, uses.T * count[row, None]], count[row], np.full(options, np.inf)),
    ]
    matrix, lower, upper = zip(*blocks, strict=True)
    return highs.minimise(
        cost=np.concatenate([contest.value[row] / unit, np.zeros(resources)]),
        upper=np.concatenate([count[row], np.ones(resources)]),
        matrix=sparse.block_array(matrix),
        row_lower=np.concatenate(lower),
        row_upper=np.concatenate(upper),
        integer=np.arange(options + resources) >= options,
    )


def _without_cycles(contest: Contest, solver: highspy.Highs, full: Floats) -> Ints:
    """Among flows that serve the same jobs, the one nearest the top of all lists.

    In it no ring of jobs each prefers the next one's resource, since trading along the ring would move all of them
    up. So some order reaches it.
    """
    options, rows = len(contest.row), len(contest.count)
    solver.setOptionValue("time_limit", np.inf)
    solver.setOptionValue("solve_relaxation", True)
    solver.changeColsBounds(len(full), options + np.arange(len(full)), full, full)
    solver.run()
    served = np.rint(np.bincount(contest.row, solver.getSolution().col_value[:options]))
    solver.changeRowsBounds(rows, np.arange(rows), served, served)
    solver.changeColsCost(options, np.arange(options), contest.position.astype(float))
    solver.run()
    return np.rint(solver.getSolution().col_value[:options]).astype(np.int64)
