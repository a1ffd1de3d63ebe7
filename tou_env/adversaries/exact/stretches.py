"""Choosing a question of the form "is any slot of this stretch full when this phase ends?".

With short slots, whether one given slot fills hardly matters, since its neighbour would do as well. A stretch matters
either way, and the best one to ask about is that where both answers would raise the bound most:

- If all of it stays open, no job can pass an option inside it. The bound rises by what the LP has *at stake* there.
- If some slot of it fills, a slot's capacity of jobs must overlap it. The bound rises with how many are *missing*.

Both rises are guesses, which only steer the search. A stretch is the slots `range(first, end)`. placements.py says
what a placement and its needs are.
"""

from typing import NamedTuple

import numpy as np

from tou_env.adversaries.exact.blame import due_phase
from tou_env.adversaries.exact.fill_order import SOME_FULL, candidates
from tou_env.adversaries.exact.placements import Placements
from tou_env.pricing.solvers.simplex import FEASIBLE
from tou_env.support.arrays import Floats, Ints, Marks, Table
from tou_env.support.compiled import compiled, in_place

STRETCH = np.dtype([("first", "i8"), ("end", "i8"), ("phase", "i8")])
NO_STRETCH = (0, 0, 0)

# Weights for guessing how far the bound will rise, in typical job values. They were set by trial on a garage's days.
_LEAST_IF_OPEN, _LEAST_IF_FULL = 1.0, 0.1
_PER_SQUEEZED_JOB = 0.5


class _Overlap(NamedTuple):
    """Running totals of the LP's jobs, from which `begun[end] - ended[first]` is the number that overlap a stretch."""

    begun: Floats  # (slots + 1,) before each slot
    ended: Floats  # (slots + 1,) by the beginning of each slot


@compiled
def best_stretch(
    places: Placements, jobs: Floats, order: Marks, decisions: Table, cost_if_closed: Floats
) -> tuple[int, int, int]:
    """The undecided stretch that promises to raise the bound most on both sides.

    Args:
        places: Where jobs can end.
        jobs: (placements,) the LP's end state.
        order: (events, events) what is decided about the order of events.
        decisions: Those of the node.
        cost_if_closed: (placements,) how much it matters if a job cannot end there.

    Returns:
        Its first slot, end and phase, or `NO_STRETCH` if every need has a slot that enough jobs fill in time.
    """
    slots = len(places.capacity)
    filled = filled_stretches(decisions, order, slots)
    used = [(each, due_phase(places, each, order)) for each in range(len(jobs)) if jobs[each] > FEASIBLE]
    # Each phase adds its jobs to these two.
    overlap = _Overlap(np.zeros(slots + 1), np.zeros(slots + 1))  # the jobs that may have come
    stakes = np.zeros((slots + 1, slots + 1))  # by [first, end] of a need; `_at_stake` sums them
    best, best_score = NO_STRETCH, 0.0
    for phase in range(places.phases):
        for placement, _ in used:
            if places.first_phase[places.row[placement]] == phase and places.option[placement] >= 0:
                _add_jobs(overlap, places.first[placement], places.end[placement], jobs[placement])
        some_need_unmet = False
        for placement, due in used:
            if due == phase:
                _add_stake(stakes, places, placement, jobs[placement] * cost_if_closed[placement])
                some_need_unmet |= _has_unmet_need(places, placement, overlap)
        if some_need_unmet:
            score, first, end = _best_of_phase(places.capacity, order, phase, filled, _at_stake(stakes), overlap)
            if score > best_score:
                best, best_score = (first, end, phase), score
    return best


@compiled
def filled_stretches(decisions: Table, order: Marks, slots: int) -> Table:
    """The stretches in which some slot is decided to fill, cut to their candidates. The latest come first."""
    filled, size = np.empty(len(decisions), STRETCH), 0
    for decision in decisions[::-1]:
        if decision.kind == SOME_FULL:
            first, end = candidates(order, slots + decision.phase, decision.first, decision.end)
            if not _is_implied(first, end, decision.phase, filled[:size]):
                filled[size].first, filled[size].end, filled[size].phase = first, end, decision.phase
                size += 1
    return filled[:size]


@in_place
def _is_implied(first: int, end: int, phase: int, filled: Table) -> bool:
    """Whether a stretch holds one in which a slot is known to fill by then."""
    for other in filled:  # noqa: SIM110 (numba has no generators here)
        if first <= other.first and other.end <= end and other.phase <= phase:
            return True
    return False


@in_place
def _best_of_phase(
    capacity: Ints, order: Marks, phase: int, filled: Table, at_stake: Floats, overlap: _Overlap
) -> tuple[float, int, int]:
    """The score, first slot and end of the best stretch to ask about for one phase."""
    slots = len(capacity)
    stays_open, fills = order[slots + phase, :slots], order[:slots, slots + phase]
    best = (0.0, 0, 0)
    for first in range(slots):
        if stays_open[first]:
            continue
        least_capacity = capacity[first]
        for end in range(first + 1, slots + 1):
            if fills[end - 1] or _is_implied(first, end, phase, filled):
                break  # the answer is known, for this stretch and all longer ones
            if stays_open[end - 1]:
                continue  # the same question as for the shorter stretch
            least_capacity = min(least_capacity, capacity[end - 1])
            # Squared, since each further job is dearer to find than the last.
            rise_if_full = _LEAST_IF_FULL + _missing(overlap, first, end, least_capacity) ** 2
            open_first, open_end = _with_open_neighbours(first, end, stays_open)
            squeezed = _squeezed(open_first, open_end, phase, filled, overlap, least_capacity)
            rise_if_open = _LEAST_IF_OPEN + at_stake[open_first, open_end] + _PER_SQUEEZED_JOB * squeezed
            if rise_if_open * rise_if_full > best[0]:
                best = (rise_if_open * rise_if_full, first, end)
    return best


# If some slot of the stretch fills


@in_place
def _add_jobs(overlap: _Overlap, first: int, end: int, jobs: float) -> None:
    for slot in range(first + 1, len(overlap.begun)):
        overlap.begun[slot] += jobs
    for slot in range(end, len(overlap.ended)):
        overlap.ended[slot] += jobs


@in_place
def _missing(overlap: _Overlap, first: int, end: int, capacity: int) -> float:
    """How many more jobs would have to overlap a stretch for one of its slots to fill."""
    return max(capacity - overlap.begun[end] + overlap.ended[first], 0.0)


@in_place
def _has_unmet_need(places: Placements, placement: int, overlap: _Overlap) -> bool:
    """Whether jobs are missing from every slot of one of the placement's needs."""
    for need in range(places.need_edges[placement], places.need_edges[placement + 1]):
        for slot in range(places.needs[need, 0], places.needs[need, 1]):
            if _missing(overlap, slot, slot + 1, places.capacity[slot]) < FEASIBLE:
                break
        else:
            return True
    return False


# If all of it stays open


@in_place
def _add_stake(stakes: Floats, places: Placements, placement: int, stake: float) -> None:
    """Enter a placement so that `_at_stake` counts it once for each stretch that holds any of its needs.

    This is inclusion and exclusion. The needs run from right to left, so a stretch holds some k neighbours among them.
    Each adds the stake, and each of the k − 1 spans of two neighbours takes it away again.
    """
    first_need = places.need_edges[placement]
    for need in range(first_need, places.need_edges[placement + 1]):
        first, end = places.needs[need, 0], places.needs[need, 1]
        stakes[first, end] += stake
        if need > first_need:
            end_of_right_neighbour = places.needs[need - 1, 1]
            stakes[first, end_of_right_neighbour] -= stake


@compiled
def _at_stake(stakes: Floats) -> Floats:
    """[first, end]: the sum of the stakes on all stretches inside that one."""
    total = np.zeros((len(stakes) + 1, len(stakes)))
    for first in range(len(stakes) - 1, -1, -1):
        from_first = 0.0
        for end in range(first, len(stakes)):
            from_first += stakes[first, end]
            total[first, end] = total[first + 1, end] + from_first
    return total


@in_place
def _with_open_neighbours(first: int, end: int, stays_open: Marks) -> tuple[int, int]:
    """A stretch with the slots on either side of it that are known to stay open."""
    while first > 0 and stays_open[first - 1]:
        first -= 1
    while end < len(stays_open) and stays_open[end]:
        end += 1
    return first, end


@in_place
def _squeezed(first: int, end: int, phase: int, filled: Table, overlap: _Overlap, capacity: int) -> float:
    """If this stretch stays open and overlaps one that must fill, only the rest of that one can fill.

    Returns the most jobs that any such rest lacks.
    """
    most = 0.0
    for other in filled:
        if other.phase > phase:
            continue
        if first <= other.first < end < other.end:
            most = max(most, _missing(overlap, end, other.end, capacity))
        elif other.first < first < other.end <= end:
            most = max(most, _missing(overlap, other.first, first, capacity))
    return most
