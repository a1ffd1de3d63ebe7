"""The offline optimum: the most value that a seller who knew the draw could serve.

The first solver that supports a draw takes it: a greedy flow for jobs of one slot and one unit, a compiled branch and
bound for small draws, and HiGHS for all else.
"""

from dataclasses import dataclass

import highspy
import numpy as np

from tou_env.market.market import Market
from tou_env.pricing.prices import job_types
from tou_env.pricing.solvers import highs
from tou_env.pricing.solvers.greedy import FlowGraph, greedy_flow, is_flow
from tou_env.pricing.solvers.packing import Packing
from tou_env.sale.small_optimum import place_jobs
from tou_env.support.arrays import Ints, Table, table

TIME_LIMIT = 60.0
BOOKING = np.dtype([("job", "i8"), ("start", "i8"), ("length", "i8"), ("count", "i8")])

# The branch and bound counts nodes and not seconds, so that its answer does not depend on the machine.
MOST_NODES = 3000
_NODES_PER_SECOND = 1000  # of a time limit that is shorter than those would take
_MOST_PREPARED = 100_000  # starts of all job types; in a larger market, each draw lays out its own

# Widths make a knapsack, whose proof can take minutes after its first seconds have come this close.
_CLOSE_ENOUGH = 1e-3  # share of the optimum between the bound and the best schedule
_PATIENCE = 5  # nodes for each second of the time limit, before HiGHS settles for that


@dataclass(frozen=True, eq=False)
class Optimum:
    """If `proven` is false the solver stopped early: `value` is an upper bound, and `schedule` the best found."""

    value: float
    proven: bool
    schedule: Table  # of BOOKING


def offline_optimum(market: Market, counts: Ints, time_limit: float = TIME_LIMIT) -> Optimum:
    """The most value that fits, and a schedule that serves it.

    Args:
        market: One without a period.
        counts: (job types,) the jobs drawn of each.
        time_limit: Seconds after which a solver stops, and the answer is a bound. With widths, a hard proof may also
            stop once its bound is within 0.1% of its schedule; a longer limit makes it try for longer.

    Example:
        >>> from tou_env import load_market
        >>> optimum = offline_optimum(load_market("toy"), np.array([1, 1, 1]))
        >>> optimum.value, optimum.proven, optimum.schedule[["job", "start"]].tolist()
        (14.0, True, [(0, 0), (2, 1)])
    """
    jobs = np.flatnonzero(counts)
    if len(jobs) == 0:
        return Optimum(0.0, True, np.zeros(0, BOOKING))
    if is_flow(types := job_types(market)[jobs]):
        packing = Packing.of(types, market.slots)
        served, flow, _ = greedy_flow(packing, counts[jobs], market.capacity)
        return Optimum(_value(packing.types, served), True, _schedule(packing, jobs, served, flow))
    most_nodes = int(min(MOST_NODES, time_limit * _NODES_PER_SECOND))
    return _by_branch_and_bound(market, counts, most_nodes) or _by_highs(market, counts, time_limit)


class OptimumSolver:
    """Finds the optimum's value for many draws of one market. Unit-length jobs then take some microseconds."""

    def __init__(self, market: Market) -> None:
        self._market, self._types = market, job_types(market)
        self._flow: FlowGraph | None = None
        starts = int((market.last_start - market.start + 1).sum())
        if 0 < starts <= _MOST_PREPARED and is_flow(self._types):
            self._flow = FlowGraph.of(Packing.of(self._types, market.slots))

    def best_value(self, counts: Ints) -> tuple[float, bool]:
        """The `value` and `proven` of `offline_optimum`."""
        if self._flow is None:
            optimum = offline_optimum(self._market, counts)
            return optimum.value, optimum.proven
        served = self._flow.solve(counts, self._market.capacity)[0]
        jobs = counts.nonzero()[0]
        return _value(self._types.take(jobs), served[jobs]), True


def _value(types_drawn: Table, served: Ints) -> float:
    """Every solver adds up in this one way, so that all agree to the last digit."""
    return float(served @ types_drawn["value"])


def _by_branch_and_bound(market: Market, counts: Ints, most_nodes: int) -> Optimum | None:
    placements = place_jobs(market, counts, most_nodes)
    if placements is None:
        return None
    used = np.flatnonzero(placements.jobs_placed)
    job, start, count = (column[used] for column in placements)
    schedule = table(BOOKING, len(used), job=job, start=start, length=market.length[job], count=count)
    served, jobs = np.bincount(job, count, len(counts)), np.flatnonzero(counts)
    return Optimum(_value(job_types(market).take(jobs), served[jobs]), True, schedule)


def _by_highs(market: Market, counts: Ints, time_limit: float) -> Optimum:
    jobs = np.flatnonzero(counts)
    demand, value = counts[jobs].astype(float), market.value[jobs]
    packing = Packing.of(job_types(market)[jobs], market.slots).within(market.capacity)
    solver = packing.solver(demand, market.capacity.astype(float), integer=True)
    unit = highs.proof_unit(value)  # so that large values that lie close together are told apart
    solver.changeColsCost(len(jobs), np.arange(len(jobs), dtype=np.int32), -value / unit)
    solver.setOptionValue("time_limit", float(time_limit))
    if packing.has_widths:
        _settle_when_close(solver, _PATIENCE * time_limit)
    solver.run()

    best = highs.solution(solver)
    whole = np.zeros(solver.getNumCol()) if best is None else np.rint(best)
    fits = (packing.load(whole[len(jobs) :]) <= market.capacity).all()  # times a large width, a tolerance is a unit
    served, flow = np.split(fits * whole.astype(np.int64), [len(jobs)])
    schedule = _schedule(packing, jobs, served, flow)
    if fits and highs.is_optimal(solver):
        return Optimum(_value(packing.types, served), True, schedule)
    everything, bound = float(demand @ value), -solver.getInfo().mip_dual_bound * unit
    return Optimum(min(everything, bound) if best is not None and bound > 0 else everything, False, schedule)


def _settle_when_close(solver: highspy.Highs, nodes: float) -> None:
    def check(event: highspy.HighsCallbackEvent) -> None:
        if event.data_out.mip_node_count >= nodes and event.data_out.mip_gap <= _CLOSE_ENOUGH:
            event.interrupt()

    solver.cbMipInterrupt.subscribe(check)


def _schedule(packing: Packing, jobs: Ints, served: Ints, flow: Ints) -> Table:
    """Bookings for the jobs served of each type, given how many of each window begin at each start."""
    # Within a window any job can take any of its starts, so lay both end to end and cut at every boundary.
    by_window = np.argsort(packing.window_of_type, kind="stable")
    type_ends, flow_ends = np.cumsum(served[by_window]), np.cumsum(flow)
    cuts = np.setdiff1d(np.concatenate([type_ends, flow_ends]), [0])
    type_ = by_window[np.searchsorted(type_ends, cuts)]
    start = packing.start[np.searchsorted(flow_ends, cuts)]
    length, count = packing.types["length"][type_], np.diff(cuts, prepend=0)
    return table(BOOKING, len(cuts), job=jobs[type_], start=start, length=length, count=count)
