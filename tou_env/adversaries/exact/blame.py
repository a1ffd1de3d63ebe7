"""Whether some order of arrival reaches an end state, and if none does, which undecided question is to blame.

The LP puts jobs in placements without asking how they got there. So the end state is simulated: each job comes as soon
as the options that it prefers are blocked. A job that would have to wait too long, or for ever, has an *unmet need*.
It counts on some slot of that need to fill in time, and the search then branches on whether that slot does.
"""

from typing import NamedTuple

import numpy as np

from tou_env.adversaries.exact.placements import Placements
from tou_env.pricing.solvers.simplex import FEASIBLE
from tou_env.support.arrays import Floats, Ints, Marks
from tou_env.support.compiled import compiled, in_place

FAINT = 1e-9  # scales the blame for a need in which some slot is already decided to fill in time


class Blame(NamedTuple):
    """How much an end state counts on things that do not happen in it. All is 0 if it can be reached."""

    in_time: Floats  # (slots, phases) the welfare that goes unserved only if the slot fills by the end of the phase
    in_turn: Floats  # (slots, slots) the jobs that sit on the second slot only if the first fills before it


@compiled
def blame(places: Placements, jobs: Floats, load: Floats, order: Marks, stake: Floats) -> Blame:
    """Share out each unmet need evenly among the slots that could still meet it.

    Args:
        places: Where jobs can end.
        jobs: (placements,) the end state; it may be fractional.
        load: (slots,) the jobs on each slot in it.
        order: (events, events) what is decided about the order of events.
        stake: (placements,) how much it matters if a job cannot end there.
    """
    slots = len(places.capacity)
    full = load > places.capacity - FEASIBLE
    fills_in = _simulate(places, jobs, full)
    found = Blame(np.zeros((slots, places.phases)), np.zeros((slots, slots)))
    suspects = np.empty(slots, np.int64)
    for placement in range(len(jobs)):
        if jobs[placement] <= FEASIBLE:
            continue
        due = due_phase(places, placement, order)
        for need in range(places.need_edges[placement], places.need_edges[placement + 1]):
            if _met_in(places, need, fills_in) <= due:
                continue
            count = _list_suspects(places, placement, need, slots + due, order, suspects)
            share = jobs[placement] / count
            doubt = 1.0
            for slot in suspects[:count]:
                if order[slot, slots + due]:
                    doubt = FAINT
            for slot in suspects[:count]:
                found.in_time[slot, due] += share * stake[placement] * doubt
                for own in range(places.first[placement], places.end[placement]):
                    if full[slot] and full[own]:  # a slot that stays open has no turn to argue about
                        found.in_turn[slot, own] += share
    return found


@compiled
def _simulate(places: Placements, jobs: Floats, full: Marks) -> Ints:
    """The phase in which each slot fills (`phases` for never), if every job comes as soon as its needs are met."""
    never = places.phases
    used = np.flatnonzero(jobs > FEASIBLE)
    fills_in = np.full(len(full), never)
    last_arrival = np.zeros(len(full), np.int64)
    changed = True
    while changed:
        last_arrival[:] = 0
        for placement in used:
            arrival = places.first_phase[places.row[placement]]
            for need in range(places.need_edges[placement], places.need_edges[placement + 1]):
                arrival = max(arrival, _met_in(places, need, fills_in))
            for slot in range(places.first[placement], places.end[placement]):
                last_arrival[slot] = max(last_arrival[slot], arrival)
        changed = False
        for slot in range(len(full)):
            if full[slot] and last_arrival[slot] < fills_in[slot]:
                fills_in[slot], changed = last_arrival[slot], True
    return fills_in


@in_place
def _met_in(places: Placements, need: int, fills_in: Ints) -> int:
    """The phase in which the first of a need's slots fills."""
    phase = places.phases
    for slot in range(places.needs[need, 0], places.needs[need, 1]):
        phase = min(phase, fills_in[slot])
    return phase


@in_place
def due_phase(places: Placements, placement: int, order: Marks) -> int:
    """The last phase in which a job can take a placement: its row's, or that by which one of its slots must fill."""
    slots, due = len(places.capacity), places.last_phase[places.row[placement]]
    for slot in range(places.first[placement], places.end[placement]):
        while due > 0 and order[slot, slots + due - 1]:
            due -= 1
    return due


@in_place
def _list_suspects(places: Placements, placement: int, need: int, deadline: int, order: Marks, suspects: Ints) -> int:
    """List and count the need's slots that may still fill before the event `deadline` and the placement's own."""
    count = 0
    for slot in range(places.needs[need, 0], places.needs[need, 1]):
        too_late = order[deadline, slot]
        for own in range(places.first[placement], places.end[placement]):
            too_late |= order[own, slot]
        if not too_late:
            suspects[count] = slot
            count += 1
    return count
