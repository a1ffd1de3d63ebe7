"""What follows from decisions on the order in which slots fill, and what an end state still leaves to decide.

The index past the last slot stands for the end of the episode: a slot before it ends full, and one after it open.
"""

from typing import Any

import numpy as np

from agents.exact.placements import Placements
from tou_env.arrays import Floats, Ints, Marks
from tou_env.compiled import compiled, in_place
from tou_env.simplex import FEASIBLE

# A decision is (kind, a, b): slot a fills before b; a fills no later than b, if b ever does; placement a has at most,
# or at least, b jobs.
BEFORE, NO_LATER, AT_MOST, AT_LEAST = range(4)
FAINT = 1e-9  # the blame on a slot whose neighbour in the need is sure to fill


@compiled
def restrict(places: Placements, decisions: Ints, order: Marks, low: Floats, high: Floats) -> bool:
    """Write what is known of the order, and bounds on placements, rows and loads. False if no order fits."""
    size, rows, slots = len(places.row), len(places.jobs), len(places.capacity)
    order[:] = False
    for slot in range(slots + 1):
        order[slot, slot] = True
    for index in range(size):
        low[index], high[index] = 0, places.jobs[places.row[index]]
    for step in range(len(decisions)):
        kind, a, b = decisions[step, 0], decisions[step, 1], decisions[step, 2]
        if kind == AT_MOST:
            high[a] = min(high[a], b)
        elif kind == AT_LEAST:
            low[a] = max(low[a], b)
        else:
            _link(order, a, b)
            if kind == BEFORE:
                _link(order, a, slots)
    reached, can_fill = _reach(places, order, high)
    for index in range(size):
        high[index] *= reached[index]
        if low[index] > high[index]:
            return False
    for row in range(rows):
        low[size + row] = high[size + row] = places.jobs[row]
    for slot in range(slots):
        if not can_fill[slot]:
            if order[slot, slots]:
                return False
            _link(order, slots, slot)
        low[size + rows + slot] = places.capacity[slot] * order[slot, slots]
        high[size + rows + slot] = places.capacity[slot] - order[slots, slot]
    return True


@in_place
def _link(order: Marks, earlier: int, later: int) -> None:
    """Add to `order[a, b]`, which says that a is no later than b, keeping it transitive."""
    for slot in range(0 if order[earlier, later] else len(order)):
        if order[slot, earlier]:
            for other in range(len(order)):
                order[slot, other] |= order[later, other]


@compiled
def _reach(places: Placements, order: Marks, high: Floats) -> tuple[Marks, Marks]:
    """Which placements can be used and which slots can fill, grown together from the first choices."""
    slots = len(places.capacity)
    earlier = np.zeros((slots, slots + 1), np.int32)  # how many of the first t slots are no later than s
    for slot in range(slots):
        for other in range(slots):
            earlier[slot, other + 1] = earlier[slot, other] + order[other, slot]
    reached, can_fill = np.zeros(len(places.row), np.bool_), np.zeros(slots, np.bool_)
    counted, demand = np.zeros((len(places.jobs), slots), np.bool_), np.zeros(slots, np.int64)
    grown = True
    while grown:
        for index in range(len(reached)):
            if not reached[index] and high[index] > 0 and _may_pass(places, index, can_fill, earlier):
                reached[index], row = True, places.row[index]
                for slot in range(places.first[index], places.end[index]):
                    demand[slot] += 0 if counted[row, slot] else places.jobs[row]
                    counted[row, slot] = True
        grown = False
        for slot in range(slots):
            if not can_fill[slot] and demand[slot] >= places.capacity[slot] and not order[slots, slot]:
                waits = False
                for other in range(slots):
                    waits |= order[other, slot] and other != slot and not can_fill[other]
                can_fill[slot] = not waits
                grown |= not waits
    return reached, can_fill


@in_place
def _may_pass(places: Placements, index: int, can_fill: Marks, earlier: Any) -> bool:
    """Whether each of a placement's needs has a slot that may fill before all of its own."""
    first, end = places.first[index], places.end[index]
    for need in range(places.need_edges[index], places.need_edges[index + 1]):
        for slot in range(places.needs[need, 0], places.needs[need, 1]):
            if can_fill[slot] and earlier[slot, first] == earlier[slot, end]:
                break
        else:
            return False
    return True


@compiled
def blame(places: Placements, values: Floats, order: Marks, gain: Floats) -> Floats:
    """How much the end state `values` relies on slot s filling before t, where it does not. All 0 if it is reachable.

    The last column is for relying on s to fill at all; there each job counts with its placement's `gain`.
    """
    slots = len(places.capacity)
    full, hopeful = np.zeros(slots, np.bool_), np.zeros(slots, np.bool_)
    for slot in range(slots):
        full[slot] = values[len(values) - slots + slot] > places.capacity[slot] - FEASIBLE
    filled, weight = _fill(places, values, full), np.zeros((slots, slots + 1))
    for index in range(len(gain)):
        first, end, jobs = places.first[index], places.end[index], values[index]
        for need in range(places.need_edges[index], places.need_edges[index + 1] if jobs > FEASIBLE else 0):
            start, stop = places.needs[need, 0], places.needs[need, 1]
            if _any(filled[start:stop]):
                continue
            hopes, doubt = 0, 1.0
            for slot in range(start, stop):
                hopeful[slot] = not (order[slots, slot] or _any(order[first:end, slot]))
                hopes += hopeful[slot]
                doubt = FAINT if hopeful[slot] and order[slot, slots] else doubt
            for slot in range(start, stop):
                if hopeful[slot]:
                    weight[slot, slots] += jobs / hopes * gain[index] * doubt
                    for other in range(first, end):
                        weight[slot, other] += jobs / hopes * (full[slot] and full[other])
    return weight


@compiled
def _fill(places: Placements, values: Floats, full: Marks) -> Marks:
    """The slots that do fill if every job is let in as soon as its placement's needs are met."""
    filled, waits = np.zeros(len(full), np.bool_), np.zeros(len(full), np.bool_)
    grown = True
    while grown:
        for index in range(len(places.row)):
            for need in range(places.need_edges[index], places.need_edges[index + 1] * (values[index] > FEASIBLE)):
                if not _any(filled[places.needs[need, 0] : places.needs[need, 1]]):
                    waits[places.first[index] : places.end[index]] = True
        grown = False
        for slot in range(len(full)):
            grown |= full[slot] and not waits[slot] and not filled[slot]
            filled[slot], waits[slot] = full[slot] and not waits[slot], False
    return filled


@in_place
def _any(marks: Marks) -> bool:
    found = False
    for mark in marks:
        found |= mark
    return found
