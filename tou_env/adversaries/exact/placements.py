"""The places where a job can end, and what must be full before it gets there."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from tou_env.adversaries.exact.contest import Contest
from tou_env.support.arrays import Floats, Ints


class Placements(NamedTuple):
    """A contest's options that some order may reach, and for each row that can be left out one with no slots.

    A placement's needs are what remains of the options that its row prefers, without its own slots. Some slot of each
    need must fill before any slot of the placement does.
    """

    option: Ints  # (placements,) in the contest, or -1 for being left out
    row: Ints  # (placements,)
    first: Ints  # (placements,) its slots, up to but without `end`
    end: Ints  # (placements,)
    need_edges: Ints  # (placements + 1,) its part of `needs`
    needs: Ints  # (needs, 2) first and end
    row_edges: Ints  # (rows + 1,) each row's part of the placements
    jobs: Ints  # (rows,)
    first_phase: Ints  # (rows,)
    last_phase: Ints  # (rows,)
    phases: int
    capacity: Ints  # (slots,)

    @property
    def events(self) -> int:
        """How many things are put in order: each slot fills, and each phase ends."""
        return len(self.capacity) + self.phases

    def by_option(self, jobs: Floats | Ints, options: int) -> Ints:
        """The jobs in each of the contest's options, from those in each placement."""
        placed, served = np.zeros(options, np.int64), self.option >= 0
        placed[self.option[served]] = np.rint(jobs[served])
        return placed


def placements_of(contest: Contest) -> Placements:
    """An option that covers one which its row prefers is never taken, and so is dropped."""
    found, needs = [], []
    edges = np.searchsorted(contest.row, np.arange(len(contest.count) + 1)).tolist()
    for row in range(len(contest.count)):
        own = [(o, int(contest.first[o]), int(contest.end[o])) for o in range(edges[row], edges[row + 1])]
        if own[-1][1] < own[-1][2]:
            own.append((-1, 0, 0))
        for position, (option, first, end) in enumerate(own):
            rests = [_without(*preferred[1:], first, end) for preferred in own[:position]]
            if all(start < stop for start, stop in rests):
                found.append((option, row, first, end))
                needs.append(_innermost(rests))
    option, row_of, first_of, end_of = np.array(found, np.int64).T.copy()
    flat = np.array(list(chain.from_iterable(needs)), np.int64).reshape(-1, 2)
    return Placements(
        option=option,
        row=row_of,
        first=first_of,
        end=end_of,
        need_edges=np.cumsum([0, *map(len, needs)]),
        needs=flat,
        row_edges=np.searchsorted(row_of, np.arange(len(contest.count) + 1)),
        jobs=contest.count,
        first_phase=contest.first_phase,
        last_phase=contest.last_phase,
        phases=contest.phases,
        capacity=contest.capacity,
    )


def _without(start: int, stop: int, first: int, end: int) -> tuple[int, int]:
    """One option without another. A row's options are equally long, so neither lies strictly inside the other."""
    if first == end:
        return start, stop
    return (start, min(stop, first)) if start < first else (max(start, end), stop)


def _innermost(needs: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """A need that holds another is met whenever that one is."""
    kept: list[tuple[int, int]] = []
    for start, stop in sorted(needs, key=lambda need: (-need[0], need[1])):
        if not kept or stop < kept[-1][1]:
            kept.append((start, stop))
    return kept
