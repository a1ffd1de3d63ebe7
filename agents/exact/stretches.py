"""Questions of the form "is any slot of this stretch full when this phase ends?".

With short slots, whether one given slot fills hardly matters, since its neighbour would do as well. A stretch matters
either way. If all of it stays open, no job can pass an option inside it. If some slot of it fills, then at least a
slot's capacity of jobs overlap it, which is one more constraint for the LP.

A stretch is written (first, end, phase). Tables over stretches are indexed [first, end].
"""

import numpy as np

from agents.exact.blame import due_phase
from agents.exact.fill_order import SOME_FULL, candidates
from agents.exact.placements import Placements
from tou_env.arrays import Floats, Ints, Marks
from tou_env.compiled import compiled, in_place
from tou_env.simplex import FEASIBLE

_FILLER = 1.0  # the rise in the bound, in typical job values, that is expected of each further job on a stretch
_FLOOR = 0.125  # the least that the rise on either side counts for
_RIVAL = 0.5  # scales the score of a stretch that is nearly one already chosen


@compiled
def filled_stretches(decisions: Ints, order: Marks, slots: int) -> Ints:
    """(stretches, 3): those in which some slot is decided to fill, cut to its candidates. None implies another."""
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
def best_stretches(places: Placements, jobs: Floats, order: Marks, filled: Ints, stake: Floats, most: int) -> Ints:
    """The undecided stretches that promise to raise the bound most on both sides.

    Args:
        places: Where jobs can end.
        jobs: (placements,) the LP's end state.
        order: (events, events) what is decided about the order of events.
        filled: (stretches, 3) from `filled_stretches`.
        stake: (placements,) how much it matters if a job cannot end there.
        most: How many are wanted.

    Returns:
        (stretches, 3), the best first. There are none if every need has a slot that enough jobs fill in time.
    """
    slots = len(places.capacity)
    used = np.flatnonzero(jobs > FEASIBLE)
    due = np.array([due_phase(places, index, order) for index in used])
    corners = np.zeros((slots + 1, slots + 1))
    begun, ended = np.zeros(slots + 1), np.zeros(slots + 1)  # the jobs that begin before, and end by, each slot
    best, scores = np.zeros((most, 3), np.int64), np.zeros(most)
    any_unmet = False
    for phase in range(places.phases):
        for index in used:
            if places.first_phase[places.row[index]] == phase and places.option[index] >= 0:
                _count_job(begun, ended, places.first[index], places.end[index], jobs[index])
        unmet = False
        for position, index in enumerate(used):
            if due[position] == phase:
                _mark_needs(corners, places, index, jobs[index] * stake[index])
                unmet |= _has_unmet_need(places, index, begun, ended)
        if unmet:
            any_unmet = True
            _score_phase(places, order, phase, filled, _summed(corners), begun, ended, best, scores)
    return best[: np.count_nonzero(scores) if any_unmet else 0]


@in_place
def _count_job(begun: Floats, ended: Floats, first: int, end: int, jobs: float) -> None:
    """Afterwards `begun[b] - ended[a]` is the number of jobs that overlap the stretch from a up to b."""
    for slot in range(first + 1, len(begun)):
        begun[slot] += jobs
    for slot in range(end, len(ended)):
        ended[slot] += jobs


@in_place
def _has_unmet_need(places: Placements, index: int, begun: Floats, ended: Floats) -> bool:
    for need in range(places.need_edges[index], places.need_edges[index + 1]):
        for slot in range(places.needs[need, 0], places.needs[need, 1]):
            if begun[slot + 1] - ended[slot] > places.capacity[slot] - FEASIBLE:
                break
        else:
            return True
    return False


@in_place
def _mark_needs(corners: Floats, places: Placements, index: int, stake: float) -> None:
    """Mark a placement so that `_summed` counts it once for each stretch that holds any of its needs.

    Its needs run from right to left, so those inside a stretch are neighbours: one more than their adjacent pairs.
    """
    for need in range(places.need_edges[index], places.need_edges[index + 1]):
        corners[places.needs[need, 0], places.needs[need, 1]] += stake
        if need > places.need_edges[index]:
            corners[places.needs[need, 0], places.needs[need - 1, 1]] -= stake


@compiled
def _summed(corners: Floats) -> Floats:
    """For each stretch, the sum of the marks on the stretches inside it."""
    total = np.zeros((len(corners) + 1, len(corners)))
    for first in range(len(corners) - 1, -1, -1):
        along = 0.0
        for end in range(first, len(corners)):
            along += corners[first, end]
            total[first, end] = total[first + 1, end] + along
    return total


@compiled
def _score_phase(
    places: Placements,
    order: Marks,
    phase: int,
    filled: Ints,
    at_stake: Floats,
    begun: Floats,
    ended: Floats,
    best: Ints,
    scores: Floats,
) -> None:
    """Offer each undecided stretch of one phase for the list of the best."""
    slots = len(places.capacity)
    phase_end = slots + phase
    is_open = order[phase_end]
    for first in range(slots):
        if is_open[first]:
            continue
        left, limit = first, slots  # if the stretch stays open, then so does all from `left` up to `right`
        while left > 0 and is_open[left - 1]:
            left -= 1
        for other_first, other_end, other_phase in filled:
            if other_first >= first and other_phase <= phase:
                limit = min(limit, other_end - 1)  # a longer stretch is known to hold a full slot
        capacity, full = places.capacity[first], 0
        for end in range(first + 1, limit + 1):
            if order[end - 1, phase_end]:
                break
            if is_open[end - 1]:
                continue
            right = end
            while right < slots and is_open[right]:
                right += 1
            capacity = min(capacity, places.capacity[end - 1])
            full += begun[end] - ended[end - 1] > places.capacity[end - 1] - FEASIBLE
            if_full = _FILLER * max(capacity - begun[end] + ended[first], 0.0) + (0.25 if full == 0 else 0.01)
            squeeze = 0.0  # a filled stretch that this one cuts into must make do with its other slots
            for other_first, other_end, other_phase in filled:
                if other_phase <= phase and left <= other_first < right < other_end:
                    squeeze = max(squeeze, capacity - begun[other_end] + ended[right])
                elif other_phase <= phase and other_first < left < other_end <= right:
                    squeeze = max(squeeze, capacity - begun[left] + ended[other_first])
            if_open = at_stake[left, right] + _FILLER * (squeeze + full / 2) + _FLOOR
            if if_open * if_full > scores[-1]:
                _offer(best, scores, first, end, phase, if_open * if_full)


@in_place
def _offer(best: Ints, scores: Floats, first: int, end: int, phase: int, score: float) -> None:
    """Keep the list sorted. Of stretches that are nearly the same, only the best is kept."""
    place = len(scores) - 1
    for other in range(len(scores)):
        if scores[other] > 0 and abs(best[other, 0] - first) + abs(best[other, 1] - end) <= 1:
            place = other
            break
    if score <= scores[place]:
        return
    while place > 0 and scores[place - 1] < score:
        scores[place] = scores[place - 1]
        for column in range(3):
            best[place, column] = best[place - 1, column]
        place -= 1
    scores[place], best[place, 0], best[place, 1], best[place, 2] = score, first, end, phase
