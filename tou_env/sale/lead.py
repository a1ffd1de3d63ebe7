"""The lead: a job whose window opens at slot s arrives in one of the slots s − lead to s.

So job a may come before job b only if `a.start - lead <= b.start`. Each function here takes the starts of jobs (or of
runs of jobs) in their order of arrival. A lead of None is no limit.
"""

import heapq

import numpy as np

from tou_env.support.arrays import Ints


def keeps_lead(starts: Ints, lead: int | None) -> bool:
    """Whether jobs with these starts can arrive in this order.

    Example:
        >>> keeps_lead(np.array([3, 1]), 2), keeps_lead(np.array([3, 1]), 1)
        (True, False)
    """
    return lead is None or bool(np.all(_clock(starts, lead) <= starts))


def delay_early(starts: Ints, lead: int | None) -> Ints:
    """Repair an order by making each job that is too early wait: the next to come is always the first that may.

    Args:
        starts: (jobs,) the slot at which each job's window opens, in the order wished for.
        lead: In slots.

    Returns:
        (jobs,) positions in `starts`, in the repaired order. An order that keeps the lead is left as it is.

    Example:
        >>> delay_early(np.array([5, 2, 0, 4]), 2).tolist()
        [1, 2, 0, 3]
    """
    if lead is None or keeps_lead(starts, lead):
        return np.arange(len(starts))
    start_of, by_start = starts.tolist(), np.argsort(starts, kind="stable").tolist()
    has_come = [False] * len(start_of)
    allowed: list[int] = []  # a heap of the waiting jobs that may come now
    repaired: list[int] = []
    released = 0
    for most_urgent in by_start:
        while released < len(by_start) and start_of[by_start[released]] - lead <= start_of[most_urgent]:
            heapq.heappush(allowed, by_start[released])
            released += 1
        while not has_come[most_urgent]:
            repaired.append(heapq.heappop(allowed))
            has_come[repaired[-1]] = True
    return np.array(repaired, np.int64)


def hasten_late(starts: Ints, lead: int | None) -> Ints:
    """Repair an order by bringing each job that is too late forward, to the last moment at which it can come.

    This weaves jobs that change nothing into an order: append them, and the others keep their sequence.

    Args:
        starts: (jobs,) the slot at which each job's window opens, in the order wished for.
        lead: In slots.

    Returns:
        (jobs,) positions in `starts`, in the repaired order. An order that keeps the lead is left as it is.

    Example:
        >>> hasten_late(np.array([5, 2, 0, 4]), 2).tolist()
        [2, 1, 0, 3]
    """
    if lead is None:
        return np.arange(len(starts))
    return np.argsort(np.minimum(starts, _clock(starts, lead)), kind="stable")


def _clock(starts: Ints, lead: int) -> Ints:
    """The earliest slot at which each job can arrive, after all that come before it."""
    return np.maximum.accumulate(starts.astype(np.int64)) - lead
