"""What follows from a node's decisions: constraint propagation on the order in which slots fill.

What is known is kept in `order`, of shape (events, events): `order[a, b]` says that event a comes no later than event
b. Slot s filling is event s, and phase p ending is event `slots + p`. So `order[s, slots + p]` reads "s is full when p
ends", and `order[slots + p, s]` reads "s is still open then". If neither is set, the question is undecided.
"""

from typing import NamedTuple

import numpy as np

from tou_env.adversaries.exact.placements import Placements
from tou_env.support.arrays import Floats, Ints, Marks, Table
from tou_env.support.compiled import compiled, in_place

# The kinds come in pairs, and every order of arrival fits one of each pair.
BEFORE = 0  # the event `earlier` happens, and before `later`
NO_LATER = 1  # the event `earlier` comes no later than `later`, if that ever does
AT_MOST = 2  # `placement` has at most `jobs`
AT_LEAST = 3  # `placement` has at least `jobs`
SOME_FULL = 4  # some slot from `first` up to but without `end` is full when `phase` ends
ALL_OPEN = 5  # none of them is


# The decisions that make up a node of the search over fill orders.
#
# They speak of *events*: first one for each slot, that it fills, and then one for each phase of the day, that it ends.
# The end of the last phase is the end of the episode, so a slot before it ends full, and one after it stays open.
# Without a lead there is only that one phase.


class Decision(NamedTuple):
    """One side of a branching. Each kind uses only the fields that its comment names."""

    kind: int
    earlier: int = 0
    later: int = 0
    placement: int = 0
    jobs: int = 0
    first: int = 0
    end: int = 0
    phase: int = 0


Branching = tuple[Decision, Decision]

DECISION = np.dtype([(field, "i8") for field in Decision._fields])  # as compiled code reads it
NO_DECISIONS = np.zeros(0, DECISION)


def on_order(slot: int, event: int) -> Branching:
    """Does the slot fill before the event?"""
    return Decision(BEFORE, earlier=slot, later=event), Decision(NO_LATER, earlier=event, later=slot)


def on_jobs(placement: int, jobs: int) -> Branching:
    """Does the placement have at most so many jobs?"""
    return Decision(AT_MOST, placement=placement, jobs=jobs), Decision(AT_LEAST, placement=placement, jobs=jobs + 1)


def on_stretch(first: int, end: int, phase: int) -> Branching:
    """Is any slot of the stretch full when the phase ends?"""
    some_full = Decision(SOME_FULL, first=first, end=end, phase=phase)
    return some_full, some_full._replace(kind=ALL_OPEN)


def extended(decisions: Table, decision: Decision) -> Table:
    """A copy of the decisions with one more."""
    return np.frombuffer(bytearray(decisions.tobytes() + np.array(decision, np.int64).tobytes()), DECISION)


@compiled
def propagate(places: Placements, decisions: Table, order: Marks, low: Floats, high: Floats) -> bool:
    """Turn a node's decisions into bounds for its LP.

    Args:
        places: Where jobs can end.
        decisions: The branching decisions that lead to the node, as laid out in decisions.py.
        order: Written: what is known of the order of events.
        low: (placements + rows + slots,), written: the fewest jobs in each placement, of each row and on each slot.
        high: As `low`, the most.

    Returns:
        False if no order of arrival fits the decisions.
    """
    slots = len(places.capacity)
    _apply(places, decisions, order, low, high)
    _fill_last_candidates(decisions, order, slots)
    news = True
    while news:
        reachable, earliest_fill = _reach(places, order, high)
        consistent = _close_unreachable(reachable, low, high) and _keep_open_until(earliest_fill, order)
        if not consistent:
            return False
        news = _fill_last_candidates(decisions, order, slots)
    for decision in decisions:
        if decision.kind == SOME_FULL:
            first, end = candidates(order, slots + decision.phase, decision.first, decision.end)
            if first == end:
                return False
    _bound_rows_and_slots(places, order, low, high)
    return True


@in_place
def _apply(places: Placements, decisions: Table, order: Marks, low: Floats, high: Floats) -> None:
    """Write what the decisions themselves say."""
    slots, episode_ends = len(places.capacity), len(order) - 1
    order[:] = False
    for event in range(len(order)):
        order[event, event] = True
        if event >= slots:  # phases end in turn
            order[event, event:] = True
    for placement in range(len(places.row)):
        low[placement], high[placement] = 0, places.jobs[places.row[placement]]
    for decision in decisions:
        if decision.kind == AT_MOST:
            high[decision.placement] = min(high[decision.placement], decision.jobs)
        elif decision.kind == AT_LEAST:
            low[decision.placement] = max(low[decision.placement], decision.jobs)
        elif decision.kind == NO_LATER:
            _link(order, decision.earlier, decision.later)
        elif decision.kind == BEFORE:
            _link(order, decision.earlier, decision.later)
            _link(order, decision.earlier, episode_ends)
        elif decision.kind == ALL_OPEN:
            for slot in range(decision.first, decision.end):
                _link(order, slots + decision.phase, slot)


@in_place
def _close_unreachable(reachable: Marks, low: Floats, high: Floats) -> bool:
    """Allow no job in a placement that none can reach. Returns False if one was decided to be there."""
    for placement in range(len(reachable)):
        if not reachable[placement]:
            high[placement] = 0
        if low[placement] > high[placement]:
            return False
    return True


@in_place
def _keep_open_until(earliest_fill: Ints, order: Marks) -> bool:
    """Say that each slot is open before the phase in which it can first fill. Returns False if it was to be full."""
    slots = len(earliest_fill)
    for slot in range(slots):
        if earliest_fill[slot] > 0:
            previous_phase_ends = slots + earliest_fill[slot] - 1
            if order[slot, previous_phase_ends]:
                return False
            _link(order, previous_phase_ends, slot)
    return True


@in_place
def _bound_rows_and_slots(places: Placements, order: Marks, low: Floats, high: Floats) -> None:
    """Every job ends somewhere. A slot that fills is at its capacity, and one that stays open is below it."""
    first_row, episode_ends = len(places.row), len(order) - 1
    first_slot = first_row + len(places.jobs)
    for row, jobs in enumerate(places.jobs):
        low[first_row + row] = high[first_row + row] = jobs
    for slot, capacity in enumerate(places.capacity):
        low[first_slot + slot] = capacity if order[slot, episode_ends] else 0
        high[first_slot + slot] = capacity - 1 if order[episode_ends, slot] else capacity


@in_place
def candidates(order: Marks, phase_ends: int, first: int, end: int) -> tuple[int, int]:
    """A stretch of slots, without those at either end that are known to be open when a phase ends."""
    while first < end and order[phase_ends, first]:
        first += 1
    while first < end and order[phase_ends, end - 1]:
        end -= 1
    return first, end


@in_place
def _fill_last_candidates(decisions: Table, order: Marks, slots: int) -> bool:
    """Where some slot of a stretch fills and only one can, say that this one does. Returns whether that was news."""
    news = False
    for decision in decisions:
        if decision.kind == SOME_FULL:
            phase_ends = slots + decision.phase
            first, end = candidates(order, phase_ends, decision.first, decision.end)
            if end == first + 1 and not order[first, phase_ends]:
                _link(order, first, phase_ends)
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
    reachable = np.zeros(len(places.row), np.bool_)
    can_fill, earliest_fill = np.zeros(slots, np.bool_), np.full(slots, places.phases)
    demand = np.zeros(slots, np.int64)  # the jobs that can reach each slot
    counted = np.zeros((len(places.jobs), slots), np.bool_)  # the rows that `demand` holds
    for phase in range(places.phases):
        grown = True
        while grown:
            for row in range(len(places.jobs)):
                if not places.first_phase[row] <= phase <= places.last_phase[row]:
                    continue
                for placement in range(places.row_edges[row], places.row_edges[row + 1]):
                    is_new = not reachable[placement] and high[placement] > 0
                    if is_new and _may_take(places, placement, phase, can_fill, no_later):
                        reachable[placement] = True
                        _add_demand(places, placement, demand, counted)
            grown = False
            for slot in range(slots):
                is_new = not can_fill[slot] and demand[slot] >= places.capacity[slot]
                if is_new and _may_fill(order, slot, phase, can_fill):
                    can_fill[slot], earliest_fill[slot], grown = True, phase, True
    return reachable, earliest_fill


@in_place
def _add_demand(places: Placements, placement: int, demand: Ints, counted: Marks) -> None:
    """Count a row's jobs on the slots of one of its placements, but only once on each."""
    row = places.row[placement]
    for slot in range(places.first[placement], places.end[placement]):
        demand[slot] += 0 if counted[row, slot] else places.jobs[row]
        counted[row, slot] = True


@compiled
def _count_no_later(order: Marks, slots: int) -> Ints:
    """(events, slots + 1): how many of the first t slots fill no later than an event. So a range is one look-up."""
    counts = np.zeros((len(order), slots + 1), np.int64)
    for event in range(len(order)):
        for slot in range(slots):
            counts[event, slot + 1] = counts[event, slot] + order[slot, event]
    return counts


@in_place
def _may_take(places: Placements, placement: int, phase: int, can_fill: Marks, no_later: Ints) -> bool:
    """Whether a placement's slots may be open in this phase, while a slot of each of its needs is full."""
    first, end = places.first[placement], places.end[placement]
    previous_phase_ends = len(can_fill) + phase - 1
    if phase > 0 and _any_full_by(no_later, previous_phase_ends, first, end):
        return False
    for need in range(places.need_edges[placement], places.need_edges[placement + 1]):
        for blocker in range(places.needs[need, 0], places.needs[need, 1]):
            if can_fill[blocker] and not _any_full_by(no_later, blocker, first, end):
                break
        else:
            return False
    return True


@in_place
def _any_full_by(no_later: Ints, event: int, first: int, end: int) -> bool:
    return no_later[event, first] < no_later[event, end]


@in_place
def _may_fill(order: Marks, slot: int, phase: int, can_fill: Marks) -> bool:
    """Whether all that must come before a slot fills can have happened in this phase."""
    slots = len(can_fill)
    for other in range(slots):
        if order[other, slot] and other != slot and not can_fill[other]:
            return False
    return not order[slots + phase, slot]
