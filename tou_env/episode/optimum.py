"""The offline optimum: the most value that a planner who knew the draw could serve."""

from dataclasses import dataclass

import numpy as np

from tou_env import highs
from tou_env.arrays import Floats, Ints, Table, table
from tou_env.compiled import compiled
from tou_env.market.types import Market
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
        served, flow = _greedy(packing, demand, market.capacity)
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


def _greedy(packing: Packing, demand: Ints, capacity: Ints) -> tuple[Ints, Ints]:
    """Unit-length jobs that fit together form a matroid, so taking them by falling value is optimal."""
    by_slot = np.argsort(packing.start, kind="stable")
    return _augment(
        np.argsort(-packing.types["value"], kind="stable"),
        demand,
        packing.window_of_type,
        np.searchsorted(packing.window, np.arange(packing.window[-1] + 2)),
        packing.window,
        packing.start,
        by_slot,
        np.searchsorted(packing.start[by_slot], np.arange(packing.slots + 1)),
        capacity.copy(),
    )


@compiled
def _augment(
    by_value: Ints,
    demand: Ints,
    window_of_type: Ints,
    window_edges: Ints,
    window: Ints,
    slot: Ints,
    by_slot: Ints,
    slot_edges: Ints,
    room: Ints,
) -> tuple[Ints, Ints]:
    """Add each type along shortest augmenting paths, which move served jobs to other slots of their windows."""
    served, flow = np.zeros(len(demand), np.int64), np.zeros(len(slot), np.int64)
    queue, visit = np.zeros(len(room), np.int64), np.zeros(len(room), np.int64)
    into, out_of = np.zeros(len(room), np.int64), np.zeros(len(room), np.int64)
    search, for_ever = 0, 1 << 62
    for type_ in by_value:
        while served[type_] < demand[type_]:
            search += 1
            size, done, end = 0, 0, -1
            leaving, position, stop = -1, 0, 0  # -1 stands for the new jobs themselves
            while end < 0:
                mover = window_of_type[type_] if leaving < 0 else window[leaving]
                for placement in range(window_edges[mover], window_edges[mover + 1]):
                    target = slot[placement]
                    if visit[target] < search:
                        visit[target], into[target], out_of[target] = search, placement, leaving
                        queue[size] = target
                        size += 1
                        if room[target] > 0:
                            end = target
                            break
                leaving = -1
                while end < 0 and leaving < 0 and (position < stop or done < size):
                    if position == stop:
                        position, stop = slot_edges[queue[done]], slot_edges[queue[done] + 1]
                        done += 1
                    leaving = by_slot[position] if flow[by_slot[position]] > 0 else -1
                    position += 1
                if leaving < 0:
                    break
            if end < 0:
                for index in range(size):  # these slots are full of jobs that have nowhere else to go
                    visit[queue[index]] = for_ever
                break
            amount, at = min(demand[type_] - served[type_], room[end]), end
            while out_of[at] >= 0:
                amount, at = min(amount, flow[out_of[at]]), slot[out_of[at]]
            at = end
            flow[into[at]] += amount
            while out_of[at] >= 0:
                flow[out_of[at]] -= amount
                at = slot[out_of[at]]
                flow[into[at]] += amount
            room[end] -= amount
            served[type_] += amount
    return served, flow
