"""Questions of the form "is any slot of this stretch full when this phase ends?".

With short slots, whether one given slot fills hardly matters, since its neighbour would do as well. A stretch matters
either way. If all of it stays open, no job can pass an option inside it. If some slot of it fills, then at least a
slot's capacity of jobs overlap it, which is one more constraint for the LP.

A stretch is written (first, end, phase). Tables over stretches are indexed [first, end].
"""

from typing import NamedTuple

import numpy as np

from agents.exact.blame import due_phase
from agents.exact.fill_order import SOME_FULL, candidates
from agents.exact.placements import Placements
from tou_env.kit.kernels import FEASIBLE, compiled, in_place
from tou_env.kit.support import Floats, Ints, Marks

NO_STRETCH = (0, 0, 0)

# Weights for guessing how far the bound will rise, in typical job values. They were set by trial on a garage's days.
_LEAST_IF_OPEN, _LEAST_IF_FULL = 1.0, 0.1
_PER_SQUEEZED_JOB = 0.5


class _Overlap(NamedTuple):
    """Counts of jobs, from which `begun[end] - ended[first]` is the number that overlap a stretch."""

    begun: Floats  # (slots + 1,) before each slot
    ended: Floats  # (slots + 1,) by the beginning of each slot


@compiled
def filled_stretches(decisions: Ints, order: Marks, slots: int) -> Ints:
    """(stretches, 3): those in which some slot is decided to fill, cut to its candidates. The latest come first."""
    found, size = np.empty((len(decisions), 3), np.int64), 0
    for kind, wide_first, wide_end, phase in decisions[::-1]:
        if kind != SOME_FULL:
            continue
        first, end = candidates(order, slots + phase, wide_first, wide_end)
        for other in range(size):
            if first <= found[other, 0] and found[other, 1] <= end and found[other, 2] <= phase:
                break
        else:
            found[size, 0], found[size, 1], found[size, 2] = first, end, phase
            size += 1
    return found[:size]


@compiled
def best_stretch(
    places: Placements, jobs: Floats, order: Marks, decisions: Ints, stake: Floats
) -> tuple[int, int, int]:
    """The undecided stretch that promises to raise the bound most on both sides.

    Args:
        places: Where jobs can end.
        jobs: (placements,) the LP's end state.
        order: (events, events) what is decided about the order of events.
        decisions: (decisions, 4) those of the node.
        stake: (placements,) how much it matters if a job cannot end there.

    Returns:
        The stretch, or `NO_STRETCH` if every need has a slot that enough jobs fill in time.
    """
    slots = len(places.capacity)
    filled = filled_stretches(decisions, order, slots)
    used: Ints = np.flatnonzero(jobs > FEASIBLE)
    due = np.array([due_phase(places, int(index), order) for index in used])
    marks = np.zeros((slots + 1, slots + 1))  # the needs of the jobs that must have come so far
    overlap = _Overlap(np.zeros(slots + 1), np.zeros(slots + 1))  # the jobs that may have come so far
    best, best_score = NO_STRETCH, 0.0
    for phase in range(places.phases):
        for position in range(len(used)):
            index = used[position]
            if places.first_phase[places.row[index]] == phase and places.option[index] >= 0:
                _count_jobs(overlap, places.first[index], places.end[index], jobs[index])
        unmet = False
        for position in range(len(used)):
            if due[position] == phase:
                index = used[position]
                _mark_needs(marks, places, index, jobs[index] * stake[index])
                unmet |= _has_unmet_need(places, index, overlap)
        if unmet:
            score, first, end = _best_of_phase(places.capacity, order, phase, filled, _summed(marks), overlap)
            if score > best_score:
                best, best_score = (first, end, phase), score
    return best


@in_place
def _count_jobs(overlap: _Overlap, first: int, end: int, jobs: float) -> None:
    for slot in range(first + 1, len(overlap.begun)):
        overlap.begun[slot] += jobs
    for slot in range(end, len(overlap.ended)):
        overlap.ended[slot] += jobs


@in_place
def _missing(overlap: _Overlap, first: int, end: int, capacity: int) -> float:
    """How many more jobs would have to overlap a stretch for one of its slots to fill."""
    return max(capacity - overlap.begun[end] + overlap.ended[first], 0.0)


@in_place
def _has_unmet_need(places: Placements, index: int, overlap: _Overlap) -> bool:
    for need in range(places.need_edges[index], places.need_edges[index + 1]):
        for slot in range(places.needs[need, 0], places.needs[need, 1]):
            if _missing(overlap, slot, slot + 1, places.capacity[slot]) < FEASIBLE:
                break
        else:
            return True
    return False


@in_place
def _mark_needs(marks: Floats, places: Placements, index: int, stake: float) -> None:
    """Mark a placement so that `_summed` counts it once for each stretch that holds any of its needs.

    Its needs run from right to left, so those inside a stretch are neighbours: one more than their adjacent pairs.
    """
    for need in range(places.need_edges[index], places.need_edges[index + 1]):
        marks[places.needs[need, 0], places.needs[need, 1]] += stake
        if need > places.need_edges[index]:
            marks[places.needs[need, 0], places.needs[need - 1, 1]] -= stake


@compiled
def _summed(marks: Floats) -> Floats:
    """For each stretch, the sum of the marks on the stretches inside it."""
    total = np.zeros((len(marks) + 1, len(marks)))
    for first in range(len(marks) - 1, -1, -1):
        along = 0.0
        for end in range(first, len(marks)):
            along += marks[first, end]
            total[first, end] = total[first + 1, end] + along
    return total


@compiled
def _best_of_phase(
    capacity: Ints, order: Marks, phase: int, filled: Ints, at_stake: Floats, overlap: _Overlap
) -> tuple[float, int, int]:
    """The score, first slot and end of the best stretch to ask about for one phase."""
    slots = len(capacity)
    stays_open, fills = order[slots + phase, :slots], order[:slots, slots + phase]
    filled = filled[filled[:, 2] <= phase]
    best = (0.0, 0, 0)
    for first in range(slots):
        if stays_open[first]:
            continue
        least_capacity = capacity[first]
        for end in range(first + 1, slots + 1):
            if fills[end - 1] or _holds_any(first, end, filled):
                break  # the answer is known, for this stretch and all longer ones
            if stays_open[end - 1]:
                continue  # the same question as for the shorter stretch
            least_capacity = min(least_capacity, capacity[end - 1])
            if_full = _LEAST_IF_FULL + _missing(overlap, first, end, least_capacity) ** 2
            left, right = _widened(first, end, stays_open)
            squeezed = _squeezed(left, right, filled, overlap, least_capacity)
            if_open = _LEAST_IF_OPEN + at_stake[left, right] + _PER_SQUEEZED_JOB * squeezed
            if if_open * if_full > best[0]:
                best = (if_open * if_full, first, end)
    return best


@in_place
def _holds_any(first: int, end: int, stretches: Ints) -> bool:
    for other in range(len(stretches)):  # noqa: SIM110 (numba has no generators here)
        if first <= stretches[other, 0] and stretches[other, 1] <= end:
            return True
    return False


@in_place
def _widened(first: int, end: int, stays_open: Marks) -> tuple[int, int]:
    """A stretch with the open slots on either side of it."""
    while first > 0 and stays_open[first - 1]:
        first -= 1
    while end < len(stays_open) and stays_open[end]:
        end += 1
    return first, end


@in_place
def _squeezed(first: int, end: int, filled: Ints, overlap: _Overlap, capacity: int) -> float:
    """If this stretch stays open, the most jobs that are missing from the rest of a filled one that it cuts into."""
    most = 0.0
    for other in range(len(filled)):
        other_first, other_end = filled[other, 0], filled[other, 1]
        if first <= other_first < end < other_end:
            most = max(most, _missing(overlap, end, other_end, capacity))
        elif other_first < first < other_end <= end:
            most = max(most, _missing(overlap, other_first, first, capacity))
    return most
