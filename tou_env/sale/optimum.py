"""The offline optimum: the most value that a seller who knew the draw could serve.

The first solver that supports a draw takes it: a greedy flow for jobs of one slot and one unit, a compiled branch and
bound for small draws, and HiGHS for all else.
"""

from dataclasses import dataclass, replace

import highspy
import numpy as np

from tou_env.market.market import Market
from tou_env.pricing.prices import job_types
from tou_env.pricing.solvers import highs
from tou_env.pricing.solvers.greedy import FlowGraph, greedy_flow, is_flow
from tou_env.pricing.solvers.packing import Packing
from tou_env.sale.small_optimum import BOOKING, place_jobs, type_table
from tou_env.support.arrays import Floats, Ints, Table, table

TIME_LIMIT = 60.0

# The branch and bound counts nodes and not seconds, so that its answer does not depend on the machine.
MOST_NODES = 3000
MOST_CELLS = 1_000_000  # (job types + slots) × starts of a draw; a larger program needs the presolve of HiGHS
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
    """Finds the optimum's value for many draws of one market, mostly in one compiled call. Threads may share it."""

    def __init__(self, market: Market) -> None:
        self._market, self._types = market, type_table(market)
        self._capacity = market.capacity[None]
        self._flow: FlowGraph | None = None
        self._is_flow = is_flow(self._types)
        starts = int((market.last_start - market.start + 1).sum())
        if self._is_flow and 0 < starts <= _MOST_PREPARED:
            self._flow = FlowGraph.of(Packing.of(job_types(market), market.slots))

    def best_value(self, counts: Ints, capacity: Ints | None = None) -> tuple[float, bool]:
        """The `value` and `proven` of `offline_optimum`. `capacity`, of shape (slots,), replaces the market's."""
        values, proven = self.solve(counts[None], None if capacity is None else capacity[None])
        return values[0], proven[0]

    def best_values(self, counts: Ints) -> Floats:
        """(draws,) the values for `counts` of shape (draws, job types). Their last digit may differ from `solve`'s."""
        served, done = self._serve(counts, self._capacity.repeat(len(counts), 0))
        values, left = served @ self._types["value"], np.logical_not(done)
        if left.any():
            values[left] = self.solve(counts[left])[0]
        return values

    def solve(self, counts: Ints, capacity: Ints | None = None) -> tuple[list[float], list[bool]]:
        """Each draw's `value` and `proven`.

        Args:
            counts: (draws, job types) the jobs drawn.
            capacity: (draws, slots), if the draws do not have the market's.
        """
        if capacity is None:
            capacity = self._capacity if len(counts) == 1 else self._capacity.repeat(len(counts), 0)
        served, proven = self._serve(counts, capacity)
        values = []
        for draw in range(len(counts)):
            if proven[draw]:
                jobs = counts[draw].nonzero()[0]
                values.append(_value(self._types.take(jobs), served[draw].take(jobs)))
                continue
            day = replace(self._market, capacity=capacity[draw])
            optimum = (offline_optimum if self._is_flow else _by_highs)(day, counts[draw], TIME_LIMIT)
            values.append(optimum.value)
            proven[draw] = optimum.proven
        return values, proven

    def _serve(self, counts: Ints, capacity: Ints) -> tuple[Ints, list[bool]]:
        """The jobs served of each type, and the draws for which compiled code has found them."""
        if self._flow is not None:
            return self._flow.solve(counts, capacity)[0], [True] * len(counts)
        if self._is_flow:
            return counts, [False] * len(counts)
        return place_jobs(self._types, counts, capacity, MOST_NODES, MOST_CELLS)


def _value(types_drawn: Table, served: Ints) -> float:
    """Every solver adds up in this one way, so that all agree to the last digit."""
    return float(served @ types_drawn["value"])


def _by_branch_and_bound(market: Market, counts: Ints, most_nodes: int) -> Optimum | None:
    types, jobs = type_table(market), np.flatnonzero(counts)
    starts = int((market.last_start - market.start + 1)[jobs].sum())
    schedule = np.zeros(min(starts, MOST_CELLS), BOOKING)
    served, proven = place_jobs(types, counts[None], market.capacity[None], most_nodes, MOST_CELLS, schedule)
    if not proven[0]:
        return None
    return Optimum(_value(types.take(jobs), served[0, jobs]), True, schedule[schedule["count"] > 0])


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
