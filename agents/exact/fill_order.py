"""What follows from decisions on the order in which slots fill.

The order is over *events*: first one for each slot, that it fills, and then one for each phase of the day, that it
ends. The end of the last phase is the end of the episode, so a slot before it ends full, and one after it stays open.
Without a lead there is only that one phase. `order[a, b]` says that event a is known to come no later than event b.
"""

import numpy as np

from agents.exact.placements import Placements
from tou_env.kit.kernels import compiled, in_place
from tou_env.kit.support import Floats, Ints, Marks

# A decision is (kind, a, b, phase). Only the last two kinds use the phase.
BEFORE = 0  # event a happens, and before event b
NO_LATER = 1  # event a comes no later than event b, if b ever does
AT_MOST = 2  # placement a has at most b jobs
AT_LEAST = 3  # placement a has at least b jobs
ALL_OPEN = 4  # none of the slots from a up to b is full when the phase ends
SOME_FULL = 5  # at least one of them is


@compiled
def restrict(places: Placements, decisions: Ints, order: Marks, low: Floats, high: Floats) -> bool:
    """Work out a node of the search from its decisions.

    Args:
        places: Where jobs can end.
        decisions: (decisions, 4).
        order: (events, events), written: what is known of the order.
        low: (placements + rows + slots,), written: the fewest jobs in each placement, of each row and on each slot.
        high: As `low`, the most.

    Returns:
        False if no order of arrival fits the decisions.
    """
    _apply(places, decisions, order, low, high)
    placements, rows, slots = len(places.row), len(places.jobs), len(places.capacity)
    _pin_last_candidates(decisions, order, slots)
    while True:
        reached, earliest_fill = _reach(places, order, high)
        for index in range(placements):
            if not reached[index]:
                high[index] = 0
            if low[index] > high[index]:
                return False
        for slot in range(slots):
            if earliest_fill[slot] > 0:
                too_early = slots + earliest_fill[slot] - 1  # the end of the last phase in which it cannot fill
                if order[slot, too_early]:
                    return False
                _link(order, too_early, slot)
        if not _pin_last_candidates(decisions, order, slots):
            break
    for kind, first, stop, phase in decisions:
        if kind == SOME_FULL and order[slots + phase, first:stop].all():
            return False
    for row in range(rows):
        low[placements + row] = high[placements + row] = places.jobs[row]
    end = len(order) - 1
    for slot in range(slots):
        low[placements + rows + slot] = places.capacity[slot] if order[slot, end] else 0
        high[placements + rows + slot] = places.capacity[slot] - (1 if order[end, slot] else 0)
    return True


@in_place
def _apply(places: Placements, decisions: Ints, order: Marks, low: Floats, high: Floats) -> None:
    """Write what the decisions themselves say."""
    slots, end = len(places.capacity), len(order) - 1
    order[:] = False
    for event in range(len(order)):
        order[event, event] = True
        if event >= slots:  # phases end in turn
            order[event, event:] = True
    for index in range(len(places.row)):
        low[index], high[index] = 0, places.jobs[places.row[index]]
    for step in range(len(decisions)):
        kind, a, b = decisions[step, 0], decisions[step, 1], decisions[step, 2]
        if kind == AT_MOST:
            high[a] = min(high[a], b)
        elif kind == AT_LEAST:
            low[a] = max(low[a], b)
        elif kind == ALL_OPEN:
            for slot in range(a, b):
                _link(order, slots + decisions[step, 3], slot)
        elif kind != SOME_FULL:
            _link(order, a, b)
            if kind == BEFORE:
                _link(order, a, end)


@in_place
def candidates(order: Marks, phase_end: int, first: int, end: int) -> tuple[int, int]:
    """A stretch of slots, without those at either end that are known to be open when a phase ends."""
    while first < end and order[phase_end, first]:
        first += 1
    while first < end and order[phase_end, end - 1]:
        end -= 1
    return first, end


@in_place
def _pin_last_candidates(decisions: Ints, order: Marks, slots: int) -> bool:
    """Where some slot of a stretch fills and only one can, say that this one does. Returns whether that was news."""
    news = False
    for step in range(len(decisions)):
        if decisions[step, 0] == SOME_FULL:
            phase_end = slots + decisions[step, 3]
            first, end = candidates(order, phase_end, decisions[step, 1], decisions[step, 2])
            if end == first + 1 and not order[first, phase_end]:
                _link(order, first, phase_end)
                news = True
    return news


@in_place
def _link(order: Marks, earlier: int, later: int) -> None:
    """Add that one event comes no later than another, keeping `order` transitive."""
    if order[earlier, later]:
        return
    for event in range(len(order)):
        if order[event, earlier] and not order[event, later]:
            for other in range(len(order)):
                order[event, other] |= order[later, other]


@compiled
def _reach(places: Placements, order: Marks, high: Floats) -> tuple[Marks, Ints]:
    """Which placements can be used, and the earliest phase in which each slot can fill (`phases` for never).

    A slot can fill once enough jobs can reach it, and a job passes an option only once that can fill. Both are grown
    from the first choices, phase by phase, which rules out slots that could only fill each other.
    """
    slots = len(places.capacity)
    no_later = _count_no_later(order, slots)
    reached = np.zeros(len(places.row), np.bool_)
    can_fill, earliest_fill = np.zeros(slots, np.bool_), np.full(slots, places.phases)
    demand = np.zeros(slots, np.int64)  # the jobs that can reach each slot
    counted = np.zeros((len(places.jobs), slots), np.bool_)  # the rows that `demand` holds
    for phase in range(places.phases):
        grown = True
        while grown:
            for row in range(len(places.jobs)):
                if not places.first_phase[row] <= phase <= places.last_phase[row]:
                    continue
                for index in range(places.row_edges[row], places.row_edges[row + 1]):
                    if not reached[index] and high[index] > 0 and _may_take(places, index, phase, can_fill, no_later):
                        reached[index] = True
                        for slot in range(places.first[index], places.end[index]):
                            demand[slot] += 0 if counted[row, slot] else places.jobs[row]
                            counted[row, slot] = True
            grown = False
            for slot in range(slots):
                wanted = demand[slot] >= places.capacity[slot]
                if wanted and not can_fill[slot] and _may_fill(order, slot, phase, can_fill):
                    can_fill[slot], earliest_fill[slot], grown = True, phase, True
    return reached, earliest_fill


@compiled
def _count_no_later(order: Marks, slots: int) -> Ints:
    """(events, slots + 1): how many of the first t slots fill no later than an event. So a range is one look-up."""
    counts = np.zeros((len(order), slots + 1), np.int64)
    for event in range(len(order)):
        for slot in range(slots):
            counts[event, slot + 1] = counts[event, slot] + order[slot, event]
    return counts


@in_place
def _may_take(places: Placements, index: int, phase: int, can_fill: Marks, no_later: Ints) -> bool:
    """Whether a placement's slots may be open in this phase, while a slot of each of its needs is full."""
    first, end = places.first[index], places.end[index]
    phase_begins = len(can_fill) + phase - 1
    if phase > 0 and no_later[phase_begins, first] < no_later[phase_begins, end]:
        return False
    for need in range(places.need_edges[index], places.need_edges[index + 1]):
        for slot in range(places.needs[need, 0], places.needs[need, 1]):
            if can_fill[slot] and no_later[slot, first] == no_later[slot, end]:
                break
        else:
            return False
    return True


@in_place
def _may_fill(order: Marks, slot: int, phase: int, can_fill: Marks) -> bool:
    """Whether all that must come before a slot fills can have happened in this phase."""
    slots = len(can_fill)
    for other in range(slots):
        if order[other, slot] and other != slot and not can_fill[other]:
            return False
    return not order[slots + phase, slot]
