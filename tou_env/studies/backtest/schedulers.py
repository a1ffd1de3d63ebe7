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
    in_use: Floats  # (slots,) units


def load_sharing(jobs: Table, capacity: int, slots: int) -> Schedule:
    """Split the capacity evenly among the jobs present. What one cannot use goes to the others."""
    schedule = Schedule(jobs["length"].astype(np.float64), np.zeros(slots))
    _share(jobs, capacity, *schedule)
    return schedule


def earliest_deadline(jobs: Table, capacity: int, slots: int) -> Schedule:
    """Run the jobs present whose deadlines come first, passing over one that does not fit."""
    left = jobs["length"].copy()
    in_use = [_run_slot(jobs, left, slot, capacity, False) for slot in range(slots)]
    return Schedule(left.astype(np.float64), np.array(in_use, np.float64))


def promise(jobs: Table, capacity: int, slots: int) -> Schedule:
    """Accept a job only if all accepted jobs can still finish, and run those with the least slack first."""
    accepted, in_use = np.zeros(len(jobs), bool), np.zeros(slots)
    _promise(jobs, capacity, bool((jobs["width"] > 1).any()), accepted, in_use)
    return Schedule(np.where(accepted, 0.0, jobs["length"]), in_use)


@compiled
def _share(jobs: Table, capacity: int, left: Floats, in_use: Floats) -> None:
    for slot in range(len(in_use)):
        level = _even_share(jobs, left, slot, capacity)
        for job in range(len(jobs)):
            given = min(level, _wanted(jobs, left, job, slot))
            in_use[slot] += given
            left[job] -= given / jobs[job].width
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
def _run_slot(jobs: Table, left: Ints, slot: int, capacity: int, by_slack: bool) -> int:
    """Run the most urgent jobs for one slot, the first to come among equals. Gives the units in use."""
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
    return capacity - room


@compiled
def _promise(jobs: Table, capacity: int, has_widths: bool, accepted: Marks, in_use: Floats) -> None:
    left, latest, arrived = np.zeros(len(jobs), np.int64), np.zeros(len(in_use), np.int64), 0
    for slot in range(len(in_use)):
        latest.fill(0)
        for job in range(arrived):
            _lay_late(jobs, left, job, 1, latest)
        while arrived < len(jobs) and jobs[arrived].start <= slot:
            job, arrived = arrived, arrived + 1
            left[job] = jobs[job].length
            _lay_late(jobs, left, job, 1, latest)
            accepted[job] = _fits_in_time(latest, slot, capacity)
            if accepted[job] and has_widths:
                accepted[job] = _all_finish(jobs, left.copy(), slot, len(in_use), capacity)
            if not accepted[job]:
                _lay_late(jobs, left, job, -1, latest)
                left[job] = 0
        in_use[slot] = _run_slot(jobs, left, slot, capacity, True)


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
    for slot in range(now, slots):
        if _run_slot(jobs, left, slot, capacity, True) == 0:
            break
    return not left.any()
