"""The packing program for unit-length jobs, solved as a flow. Amounts are whole or fractional, as they are given."""

from typing import Any

import numpy as np

from tou_env.arrays import Floats, Ints
from tou_env.compiled import compiled
from tou_env.pricing.packing import Packing


def greedy_flow(packing: Packing, demand: Any, capacity: Any) -> tuple[Any, Any, Floats]:
    """The jobs served of each type, those at each placement, and the slots' duals.

    Unit-length jobs that fit together form a matroid, so taking them by falling value is optimal. A slot's dual is the
    value of the first job that could not make room in it.
    """
    slot = packing.start % packing.slots
    by_slot = np.argsort(slot, kind="stable")
    served, flow, closed_by = _augment(
        np.argsort(-packing.types["value"], kind="stable"),
        demand,
        packing.window_of_type,
        np.searchsorted(packing.window, np.arange(packing.window[-1] + 2)),
        packing.window,
        slot,
        by_slot,
        np.searchsorted(slot[by_slot], np.arange(packing.slots + 1)),
        capacity.copy(),
    )
    return served, flow, np.append(packing.types["value"], 0.0)[closed_by]


@compiled
def _augment(
    by_value: Ints,
    demand: Any,
    window_of_type: Ints,
    window_edges: Ints,
    window: Ints,
    slot: Ints,
    by_slot: Ints,
    slot_edges: Ints,
    room: Any,
) -> tuple[Any, Any, Ints]:
    """Add each type along shortest augmenting paths, which move served jobs to other slots of their windows."""
    left, flow, closed_by = demand.copy(), np.zeros(len(slot), demand.dtype), np.full(len(room), -1)
    queue, visit = np.zeros(len(room), np.int64), np.zeros(len(room), np.int64)
    into, out_of = np.zeros(len(room), np.int64), np.zeros(len(room), np.int64)
    search, for_ever = 0, 1 << 62
    for type_ in by_value:
        while left[type_] > 0:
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
                    visit[queue[index]], closed_by[queue[index]] = for_ever, type_
                break
            amount, at = min(left[type_], room[end]), end
            while out_of[at] >= 0:
                amount, at = min(amount, flow[out_of[at]]), slot[out_of[at]]
            at = end
            flow[into[at]] += amount
            while out_of[at] >= 0:
                flow[out_of[at]] -= amount
                at = slot[out_of[at]]
                flow[into[at]] += amount
            room[end] -= amount
            left[type_] -= amount
    return demand - left, flow, closed_by
