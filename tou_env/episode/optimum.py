"""The offline optimum: the most value that a planner who knew the draw could serve."""

from dataclasses import dataclass

import numpy as np

from tou_env import highs
from tou_env.arrays import Floats, Ints, Table, table
from tou_env.market.types import Market
from tou_env.pricing.greedy import greedy_flow
from tou_env.pricing.packing import Packing
from tou_env.pricing.types import job_types

TIME_LIMIT = 60.0
BOOKING = np.dtype([("job", "i8"), ("start", "i8"), ("length", "i8"), ("count", "i8")])


@dataclass(frozen=True, eq=False)
class Optimum:
    """If `proven` is false the solver ran out of time: `value` is an upper bound, and `schedule` the best found."""

    value: float
    proven: bool
    schedule: Table  # of BOOKING


def offline_optimum(market: Market, counts: Ints, time_limit: float = TIME_LIMIT) -> Optimum:
    """The optimum for `counts[j]` jobs of each type of a market without a period."""
    jobs = np.flatnonzero(counts)
    if len(jobs) == 0:
        return Optimum(0.0, True, np.zeros(0, BOOKING))
    types, demand = job_types(market)[jobs], counts[jobs]
    packing = Packing.of(types, market.slots)
    bound = None
    if types["length"].max() == 1:
        served, flow, _ = greedy_flow(packing, demand, market.capacity)
    else:
        served, flow, bound = _integer_program(packing, demand.astype(float), market.capacity, time_limit)

    # Within a window any job can take any of its starts, so lay both end to end and cut at every boundary.
    by_window = np.argsort(packing.window_of_type, kind="stable")
    type_ends, flow_ends = np.cumsum(served[by_window]), np.cumsum(flow)
    cuts = np.setdiff1d(np.concatenate([type_ends, flow_ends]), [0])
    type_, start = by_window[np.searchsorted(type_ends, cuts)], packing.start[np.searchsorted(flow_ends, cuts)]
    count, length = np.diff(cuts, prepend=0), types["length"][type_]
    schedule = table(BOOKING, len(cuts), job=jobs[type_], start=start, length=length, count=count)
    return Optimum(float(served @ types["value"]) if bound is None else bound, bound is None, schedule)


def _integer_program(
    packing: Packing, demand: Floats, capacity: Ints, time_limit: float
) -> tuple[Ints, Ints, float | None]:
    solver = packing.solver(demand, capacity.astype(float), integer=True)
    solver.setOptionValue("time_limit", float(time_limit))
    solver.run()
    best = highs.solution(solver)
    whole = np.zeros(solver.getNumCol()) if best is None else np.rint(best)
    served, flow = np.split(whole.astype(np.int64), [len(demand)])
    if highs.is_optimal(solver):
        return served, flow, None
    everything, bound = float(demand @ packing.types["value"]), -solver.getInfo().mip_dual_bound * packing.unit
    return served, flow, min(everything, bound) if best is not None and bound > 0 else everything
