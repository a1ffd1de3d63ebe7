"""The worst end state where jobs have widths, so that a slot can shut one out without being full.

HiGHS chooses the jobs in each placement, and the shortages that they cause, without asking in what order. If its
answer holds a loop, a cut says that some job from outside must start it, and the program is solved again. Such cuts are
the loop formulas of answer set programming, after Lin and Zhao. Every order meets them, so each round gives a true
bound.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import highspy
import numpy as np

from tou_env.adversaries.anneal import EFFORT
from tou_env.adversaries.exact.contest import Contest, EndState, proof_margin
from tou_env.adversaries.exact.placements import placements_of
from tou_env.pricing.solvers import highs
from tou_env.support.arrays import Floats, Ints, Marks, distinct_rows, ragged
from tou_env.support.compiled import working_clock

MOST_CELLS = 20_000_000  # options times the options before them in their row, times slots


# Whether some order reaches an end state of jobs with widths, and if none does, which loops are to blame.
#
# A *shortage* is the event that a slot has fewer units left than some width. A job can end in a placement only if a
# shortage hits each of its needs first. In a *loop*, shortages are caused only by jobs that wait for those same ones.


class Loop(NamedTuple):
    """Shortages that must be started by a job which waits for none of them, if any is to happen by a phase's end."""

    width: Ints  # (slots,) the widest that each slot would shut out, or 0 for a slot that takes no part
    phase: int


class Arrivals:
    """Each job fits its own placement at any time, and more load only helps the others, so it comes once it can."""

    def __init__(self, contest: Contest) -> None:
        self.places = places = placements_of(contest)
        self.width = contest.width[places.row]
        self.first_phase, self.last_phase = places.first_phase[places.row], places.last_phase[places.row]
        slot = np.arange(len(places.capacity))
        self.units = self.width * ((places.first <= slot[:, None]) & (slot[:, None] < places.end))  # (slots, places)
        self.owner = ragged(np.diff(places.need_edges))[0]  # (needs,) the placement that has each
        inside = (places.needs[:, :1] <= slot) & (slot < places.needs[:, 1:])
        self.needs = inside * self.width[self.owner, None]  # (needs, slots) a room below this meets the need

    def _unmet(self, room: Ints) -> Marks:
        """(needs,) those without a shortage, while each slot has this much room."""
        return np.all(self.needs <= room, axis=1)

    def waiting(self, room: Ints) -> Marks:
        """(placements,) those that no job takes while each slot has at least this much room."""
        return np.bincount(self.owner[self._unmet(room)], minlength=len(self.width)) > 0

    def loops(self, jobs: Ints) -> Iterator[Loop]:
        """Why no order puts so many jobs in each placement, for the first phase that fails. None if some order does."""
        come = np.zeros(len(jobs), bool)
        for phase in range(self.places.phases):
            allowed = (jobs > 0) & (self.first_phase <= phase)
            while True:
                room = np.maximum(self.places.capacity - self.units[:, come] @ jobs[come], 0)
                ready = allowed & ~come & ~self.waiting(room)
                if not ready.any():
                    break
                come |= ready
            late = allowed & ~come & (self.last_phase == phase)
            if not late.any():
                continue
            while late.any():
                width = self._loop_from(int(late.argmax()), jobs * allowed, room)
                late &= ~self.waiting(width)
                yield Loop(width, phase)
            return

    def _loop_from(self, stuck: int, jobs: Ints, room: Ints) -> Ints:
        """Grow a set of shortages from a need of `stuck`, until the jobs that do not wait for it cause none of it."""
        unmet, width = self._unmet(room), np.zeros(len(room), np.int64)
        culprits = np.arange(len(jobs)) == stuck
        while len(needs := self.needs[unmet & culprits[self.owner]]):
            width = np.maximum(width, needs[np.count_nonzero(needs > width, axis=1).argmin()])
            free = jobs * ~self.waiting(width)
            short = self.places.capacity - self.units @ free < width
            culprits = (free > 0) & self.units[short].any(axis=0)
        return width


def solve_wide_jobs(contest: Contest, seconds: float, search: Callable[[int], Ints]) -> EndState:
    """Solve, cut off what no order reaches, and repeat. The arguments are those of `solve_several_slots`."""
    deadline = working_clock() + seconds
    if int((contest.position + 1).sum()) * len(contest.capacity) > MOST_CELLS:
        return EndState(None, 0.0, False)
    arrivals, incumbent = Arrivals(contest), search(EFFORT)
    program, margin, bound = _Program(arrivals, contest.value), proof_margin(contest), 0.0
    while (left := deadline - working_clock()) > 0:
        least, end_states = program.solve(contest.welfare(incumbent) - margin, left)
        bound, cuts = max(bound, least), len(program.loops)
        for jobs in end_states:
            if loops := list(arrivals.loops(jobs)):
                for loop in loops:
                    program.cut_off(loop)
            elif (arrivals.units @ jobs <= contest.capacity).all():  # times a large width, a tolerance is a unit
                incumbent = min(incumbent, arrivals.places.by_option(jobs, len(contest.row)), key=contest.welfare)
        if bound >= contest.welfare(incumbent) - margin:
            return EndState(incumbent, contest.welfare(incumbent), True)
        if len(program.loops) == cuts:  # the next round would be the same
            break
    return EndState(incumbent, bound, False)


class _Program:
    """The variables are the jobs in each placement, and then a binary for each shortage."""

    def __init__(self, arrivals: Arrivals, value: Floats) -> None:
        self._arrivals, self._unit, places = arrivals, highs.proof_unit(value), arrivals.places
        self._most = places.jobs[places.row]
        self._solver = highs.minimise(
            cost=value[places.row] * (places.option >= 0) / self._unit,
            upper=self._most.astype(float),
            matrix=np.vstack([places.row == np.arange(len(value))[:, None], arrivals.units]).astype(float),
            row_lower=np.append(places.jobs, np.zeros(len(places.capacity))),
            row_upper=np.append(places.jobs, places.capacity).astype(float),
            integer=True,
        )
        self._solver.setOptionValue("mip_feasibility_tolerance", 1e-9)  # it is multiplied by capacities
        self._solver.setOptionValue("mip_improving_solution_save", True)
        self._shortages: dict[tuple[int, bytes], dict[int, int]] = {}  # slot and its causes → width → variable
        self.loops: set[tuple[bytes, int]] = set()  # that have been cut off
        self._require_needs()
        for (slot, causes), by_width in self._shortages.items():
            self._chain(slot, np.frombuffer(causes, bool), by_width)

    def _require_needs(self) -> None:
        """Each need of a row takes a shortage, caused by the jobs that may have come by the row's last phase."""
        arrivals, places = self._arrivals, self._arrivals.places
        rows = places.row[arrivals.owner]
        example, _ = distinct_rows(rows, places.needs[:, 0], places.needs[:, 1])
        for need in example:
            phase = int(places.last_phase[rows[need]])
            waiting = arrivals.waiting(arrivals.needs[need]) & (places.row == rows[need])
            self._require(waiting, arrivals.needs[need], arrivals.first_phase <= phase)

    def _chain(self, slot: int, causes: Marks, by_width: dict[int, int]) -> None:
        """A slot shuts out the widest jobs first, and its load lies between two steps. This tightens the LP."""
        capacity, jobs = self._arrivals.places.capacity[slot], np.flatnonzero(causes)
        units, widths = self._arrivals.units[slot, jobs], sorted(by_width, reverse=True)
        shortages, steps = [by_width[width] for width in widths], np.maximum(capacity + 1 - np.array(widths), 0)
        for wider, narrower in pairwise(shortages):
            self._at_least(0, [wider, narrower], [1, -1])
        self._at_least(0, [*jobs, *shortages], [*units, *-np.diff(steps, prepend=0)])
        self._at_least(1 - steps[0], [*jobs, *shortages], [*-units, *np.diff(steps, append=capacity + 1)])

    def cut_off(self, loop: Loop) -> None:
        """Jobs wait for a loop in vain, unless those that do not wait for it cause one of its shortages."""
        arrivals, key = self._arrivals, (loop.width.tobytes(), loop.phase)
        if key not in self.loops:
            self.loops.add(key)
            waiting = arrivals.waiting(loop.width)
            causes = ~waiting & (arrivals.first_phase <= loop.phase)
            self._require(waiting & (arrivals.last_phase <= loop.phase), loop.width, causes)

    def _require(self, waiting: Marks, width: Ints, causes: Marks) -> None:
        """No job takes a `waiting` placement, unless the jobs in `causes` leave some slot less room than `width`."""
        row = self._arrivals.places.row
        shortages = [self._shortage(slot, width[slot], causes) for slot in np.flatnonzero(width).tolist()]
        for own in np.unique(row[waiting]):
            placements = np.flatnonzero(waiting & (row == own))
            most = self._most[placements[0]]
            self._at_least(0, [*shortages, *placements], [most] * len(shortages) + [-1] * len(placements))

    def _shortage(self, slot: int, width: int, causes: Marks) -> int:
        """The binary that can be 1 only if the jobs in `causes` leave the slot less room than `width`."""
        units = self._arrivals.units[slot] * causes
        by_width = self._shortages.setdefault((slot, (units > 0).tobytes()), {})
        if width not in by_width:
            by_width[width] = variable = self._solver.addBinary().index
            load, used = max(self._arrivals.places.capacity[slot] + 1 - width, 0), np.flatnonzero(units)
            self._at_least(0, [*used, variable], [*np.minimum(units[used], load), -load])
        return by_width[width]

    def _at_least(self, least: float, variables: list[int], weights: list[int]) -> None:
        self._solver.addRow(least, np.inf, len(variables), np.array(variables, np.int32), np.array(weights, float))

    def solve(self, cutoff: float, seconds: float) -> tuple[float, list[Ints]]:
        """A bound on the welfare, and the end states that were met on the way, with less welfare than `cutoff`."""
        solver = self._solver
        solver.setOptionValue("objective_bound", cutoff / self._unit)
        solver.setOptionValue("time_limit", seconds)
        solver.clearSolver()
        solver.run()
        if (status := solver.getModelStatus()) == highspy.HighsModelStatus.kInfeasible:
            return cutoff, []
        if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
            return 0.0, []
        found = [each.col_value for each in solver.getSavedMipSolutions()]
        if (best := highs.solution(solver)) is not None:
            found.append(best)
        jobs = [np.rint(values[: len(self._most)]).astype(np.int64) for values in found]
        return min(solver.getInfo().mip_dual_bound * self._unit, cutoff), jobs
