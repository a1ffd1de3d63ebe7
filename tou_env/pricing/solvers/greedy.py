"""The packing program for unit-length jobs, solved as a flow. Amounts are whole or fractional, as they are given.

Unit-length jobs that fit together form a matroid, so taking them by falling value is optimal. A job gets in if a chain
of moves makes room: it takes a slot from a served job, which takes another slot of its own window, and so on until one
has room. A slot's dual is the value of the first job that could not make room in it.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from tou_env.pricing.solvers.packing import Packing
from tou_env.support.arrays import Floats, Ints, Table
from tou_env.support.compiled import in_place, int64

Amounts = TypeVar("Amounts", Ints, Floats)

_NONE = -1
_FOR_EVER = 1 << 62  # later than any search


def is_flow(types: Table) -> bool:
    """Whether this solver supports the job types: each must take one unit of one slot."""
    return bool((types["length"] * types["width"] == 1).all())


class FlowGraph(NamedTuple):
    """What the search needs of a packing. It serves any number of demands and capacities."""

    by_value: Ints  # (types,) the most valuable first
    window_of_type: Ints  # (types,)
    window_edges: Ints  # (windows + 1,) into the placements
    window: Ints  # (placements,)
    slot: Ints  # (placements,)
    by_slot: Ints  # (placements,) sorted by slot
    slot_edges: Ints  # (slots + 1,) into `by_slot`

    @classmethod
    def of(cls, packing: Packing) -> "FlowGraph":
        """The graph of a packing whose jobs all have length 1."""
        slot = packing.start % packing.slots
        by_slot = np.argsort(slot, kind="stable")
        slot_edges = np.searchsorted(slot[by_slot], np.arange(packing.slots + 1))
        by_value = np.argsort(-packing.types["value"], kind="stable")
        return cls(by_value, packing.window_of_type, packing.window_edges, packing.window, slot, by_slot, slot_edges)

    def solve(self, demand: Amounts, capacity: Amounts) -> tuple[Amounts, Amounts, Ints]:
        """Serve each of some draws.

        Args:
            demand: (draws, types).
            capacity: (draws, slots).

        Returns:
            The jobs served, like `demand`. Then for the last draw: the jobs at each placement, and for each slot 1 +
            the first type that it refused, or 0.
        """
        # The arrays are made here, since numba takes as long to compile their making as the search itself.
        left, flow = demand.copy(), np.empty(len(self.slot), demand.dtype)
        scratch = np.empty((1 + len(_Search._fields), capacity.shape[1]), np.int64)
        _augment(*self, left, capacity.copy(), flow, scratch)
        return demand - left, flow, scratch[0]


def greedy_flow(packing: Packing, demand: Amounts, capacity: Amounts) -> tuple[Amounts, Amounts, Floats]:
    """The jobs served of each type, those at each placement, and the slots' duals."""
    served, flow, refused = FlowGraph.of(packing).solve(demand[None], capacity[None])
    return served[0], flow, np.append(0.0, packing.types["value"])[refused]


class _Search(NamedTuple):
    """A breadth-first search over slots. Each array is (slots,)."""

    queue: Ints  # the slots reached, in order
    visit: Ints  # the number of the last search that reached the slot
    into: Ints  # the placement by which jobs would move into the slot
    out_of: Ints  # the placement that they would leave, or _NONE for the new jobs


@in_place
def _augment(
    by_value: Ints,
    window_of_type: Ints,
    window_edges: Ints,
    window: Ints,
    slot: Ints,
    by_slot: Ints,
    slot_edges: Ints,
    lefts: Amounts,
    rooms: Amounts,
    flow: Amounts,
    scratch: Ints,
) -> None:
    """Add each type along shortest chains of moves. numba takes arrays from Python faster than a tuple of them."""
    graph = FlowGraph(by_value, window_of_type, window_edges, window, slot, by_slot, slot_edges)
    refused, search, number = scratch[0], _Search(scratch[1], scratch[2], scratch[3], scratch[4]), int64(0)
    for draw in range(len(lefts)):
        left, room = lefts[draw], rooms[draw]
        for index in range(len(flow)):
            flow[index] = 0
        for index in range(len(room)):
            refused[index] = search.visit[index] = 0
        for type_ in by_value:
            while left[type_] > 0:
                number += 1
                end, reached = _find_room(graph, search, number, window_of_type[type_], flow, room)
                if end == _NONE:
                    # The jobs in these slots have nowhere else to go, so no search need come back.
                    for full in search.queue[:reached]:
                        search.visit[full], refused[full] = _FOR_EVER, 1 + type_
                    break
                moved = _move_along(search, slot, end, min(left[type_], room[end]), flow)
                room[end] -= moved
                left[type_] -= moved


@in_place
def _find_room(
    graph: FlowGraph, search: _Search, number: int, window: int, flow: Amounts, room: Amounts
) -> tuple[int, int]:
    """The nearest slot with room that a new job of `window` can reach, or _NONE, and how many slots were reached."""
    end, reached = _reach_window(graph, search, number, window, int64(_NONE), room, int64(0))
    done = 0
    while end == _NONE and done < reached:
        full = search.queue[done]
        done += 1
        for position in range(graph.slot_edges[full], graph.slot_edges[full + 1]):
            leaving = graph.by_slot[position]
            if flow[leaving] > 0:
                end, reached = _reach_window(graph, search, number, graph.window[leaving], leaving, room, reached)
                if end != _NONE:
                    break
    return end, reached


@in_place
def _reach_window(
    graph: FlowGraph, search: _Search, number: int, window: int, leaving: int, room: Amounts, reached: int
) -> tuple[int, int]:
    """Queue the window's slots that are new to this search, up to the first with room. Returns as `_find_room`."""
    for placement in range(graph.window_edges[window], graph.window_edges[window + 1]):
        slot = graph.slot[placement]
        if search.visit[slot] < number:
            search.visit[slot], search.into[slot], search.out_of[slot] = number, placement, leaving
            search.queue[reached] = slot
            reached += 1
            if room[slot] > 0:
                return slot, reached
    return _NONE, reached


@in_place
def _move_along(search: _Search, slot: Ints, end: int, most: float, flow: Amounts) -> float:
    """Move as many jobs as the chain that leads to `end` allows, and return how many."""
    moved, at = most, end
    while search.out_of[at] != _NONE:
        moved = min(moved, flow[search.out_of[at]])
        at = slot[search.out_of[at]]
    at = end
    flow[search.into[at]] += moved
    while search.out_of[at] != _NONE:
        flow[search.out_of[at]] -= moved
        at = slot[search.out_of[at]]
        flow[search.into[at]] += moved
    return moved
