"""Three schedulers that may pause jobs: the rivals that prices have at a real site.

Each takes the jobs in their order of arrival, and a capacity that is the same in all slots. No job is wider than it.
"""

from typing import NamedTuple

import numpy as np

from tou_env.support.arrays import Floats, Ints, Marks, Table
from tou_env.support.compiled import compiled

_DONE = 1e-9  # slots of work that count as none


class Schedule(NamedTuple):
    """What a scheduler made of a day."""

    left: Floats  # (jobs,) the slots of work that each did not get
    given: Floats  # (jobs, longest window) the share of each slot of its window in which each ran

    @classmethod
    def empty(cls, jobs: Table) -> "Schedule":
        """Before anything has run."""
        longest = (jobs["deadline"] - jobs["start"] + 1).max(initial=0)
        return cls(jobs["length"].astype(np.float64), np.zeros((len(jobs), longest)))


def load_sharing(jobs: Table, capacity: int, slots: int) -> Schedule:
    """Split the capacity evenly among the jobs present. What one cannot use goes to the others."""
    schedule = Schedule.empty(jobs)
    _share(jobs, capacity, slots, *schedule)
    return schedule


def earliest_deadline(jobs: Table, capacity: int, slots: int) -> Schedule:
    """Run the jobs present whose deadlines come first, passing over one that does not fit."""
    left, given = jobs["length"].copy(), Schedule.empty(jobs).given
    for slot in range(slots):
        _run_slot(jobs, left, slot, capacity, False, given)
    return Schedule(left.astype(np.float64), given)


def promise(jobs: Table, capacity: int, slots: int) -> Schedule:
    """Accept a job only if all accepted jobs can still finish, and run those with the least slack first."""
    accepted, given = np.zeros(len(jobs), bool), Schedule.empty(jobs).given
    _promise(jobs, capacity, slots, bool((jobs["width"] > 1).any()), accepted, given)
    return Schedule(np.where(accepted, 0.0, jobs["length"]), given)


@compiled
def _share(jobs: Table, capacity: int, slots: int, left: Floats, given: Floats) -> None:
    for slot in range(slots):
        level = _even_share(jobs, left, slot, capacity)
        for job in range(len(jobs)):
            share = min(level, _wanted(jobs, left, job, slot)) / jobs[job].width
            if share > 0:
                given[job, slot - jobs[job].start] = share
                left[job] -= share
            if left[job] < _DONE:
                left[job] = 0.0


@compiled
def _wanted(jobs: Table, left: Floats, job: int, slot: int) -> float:
    """The units that the job could use in the slot."""
    return min(left[job], 1.0) * jobs[job].width if jobs[job].start <= slot <= jobs[job].deadline else 0.0


@compiled
def _even_share(jobs: Table, left: Floats, slot: int, capacity: int) -> float:
    """The level to which water filling rises: each job gets that many units, or the fewer that it wants."""
    level = 0.0
    while True:
        rest, wanting_more = float(capacity), 0
        for job in range(len(jobs)):
            wanted = _wanted(jobs, left, job, slot)
            if wanted <= level:
                rest -= wanted
            else:
                wanting_more += 1
        if wanting_more == 0 or rest / wanting_more <= level:
            return level
        level = rest / wanting_more


@compiled
def _run_slot(jobs: Table, left: Ints, slot: int, capacity: int, by_slack: bool, given: Floats) -> int:
    """Run the most urgent jobs for one slot, the first to come among equals. Gives the units in use.

    The run is noted in `given`, unless that is empty.
    """
    queue, present = np.empty(len(jobs), np.int64), 0
    for job in range(len(jobs)):
        if left[job] > 0 and jobs[job].start <= slot <= jobs[job].deadline:
            urgency = jobs[job].deadline + 1 - left[job] * by_slack
            queue[present] = urgency * len(jobs) + job
            present += 1
    queue[:present].sort()
    room = capacity
    for place in range(present):
        job = queue[place] % len(jobs)
        if jobs[job].width <= room:
            room -= jobs[job].width
            left[job] -= 1
            if len(given):
                given[job, slot - jobs[job].start] = 1.0
    return capacity - room


@compiled
def _promise(jobs: Table, capacity: int, slots: int, has_widths: bool, accepted: Marks, given: Floats) -> None:
    left, latest, arrived = np.zeros(len(jobs), np.int64), np.zeros(slots, np.int64), 0
    for slot in range(slots):
        latest.fill(0)
        for job in range(arrived):
            _lay_late(jobs, left, job, 1, latest)
        while arrived < len(jobs) and jobs[arrived].start <= slot:
            job, arrived = arrived, arrived + 1
            left[job] = jobs[job].length
            _lay_late(jobs, left, job, 1, latest)
            accepted[job] = _fits_in_time(latest, slot, capacity)
            if accepted[job] and has_widths:
                accepted[job] = _all_finish(jobs, left.copy(), slot, slots, capacity)
            if not accepted[job]:
                _lay_late(jobs, left, job, -1, latest)
                left[job] = 0
        _run_slot(jobs, left, slot, capacity, True, given)


@compiled
def _lay_late(jobs: Table, left: Ints, job: int, times: int, latest: Ints) -> None:
    """Add the job to the units in use if every job ran as late as it can."""
    for slot in range(jobs[job].deadline + 1 - left[job], jobs[job].deadline + 1):
        latest[slot] += times * jobs[job].width


@compiled
def _fits_in_time(latest: Ints, now: int, capacity: int) -> bool:
    """Whether no stretch from now must hold more work than it can. For jobs of one unit, least slack then succeeds."""
    spare = 0
    for slot in range(now, len(latest)):
        spare += capacity - latest[slot]
        if spare < 0:
            return False
    return True


@compiled
def _all_finish(jobs: Table, left: Ints, now: int, slots: int, capacity: int) -> bool:
    """Whether least slack first finishes every job. Wide jobs leave gaps, so that must be tried."""
    unnoted = np.zeros((0, 0))
    for slot in range(now, slots):
        if _run_slot(jobs, left, slot, capacity, True, unnoted) == 0:
            break
    return not left.any()
