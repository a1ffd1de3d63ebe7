"""The LP that bounds a node of the search over fill orders: the cheapest end state that its decisions leave."""

from abc import ABC, abstractmethod

import numpy as np

from agents.exact.fill_order import restrict
from agents.exact.placements import Placements
from agents.exact.revised import Assignment, line_of, note_rewritten, reassign
from agents.exact.stretches import filled_stretches
from tou_env.arrays import Floats, Ints, Marks
from tou_env.compiled import compiled, in_place
from tou_env.simplex import Basis, Program, reoptimise

_SPARE = 24  # constraints kept for stretches; any beyond them are left out, which only weakens the bound


class Relaxation(ABC):
    """The variables are the jobs in each placement, then of each row, then on each slot."""

    def __init__(self, places: Placements, variables: int) -> None:
        self.places = places
        self.order = np.zeros((places.events, places.events), bool)  # what the node last solved knows of the order
        self._low, self._high = np.zeros((2, variables))

    @property
    @abstractmethod
    def values(self) -> Floats:
        """(variables,) at the node last solved."""

    @property
    def jobs(self) -> Floats:
        """(placements,) the end state of the node last solved."""
        return self.values[: len(self.places.row)]

    @property
    def load(self) -> Floats:
        """(slots,) the jobs on each slot in that end state."""
        return self.values[len(self.places.row) + len(self.places.jobs) :][: len(self.places.capacity)]

    @abstractmethod
    def solve(self, decisions: Ints, enough: float) -> tuple[float, bool]:
        """A node's bound, and whether `jobs` is its optimum. It stops once the bound is above `enough`."""

    @abstractmethod
    def probe(self, decisions: Ints, enough: float) -> float:
        """The bound of a node near the one last solved. `jobs` stays as it is, and `order` does not."""

    @abstractmethod
    def forget(self) -> None:
        """Clear all rounding errors."""


class SlotRelaxation(Relaxation):
    """For decisions on single slots."""

    def __init__(self, places: Placements, cost: Floats) -> None:
        of_row = places.row == np.arange(len(places.jobs))[:, None]
        self._program = Program(cost, np.vstack([of_row, _on_slot(places)]).astype(float))
        self._basis, self._trial = Basis.of(self._program), Basis.of(self._program)
        super().__init__(places, len(self._basis.values))

    @property
    def values(self) -> Floats:
        return self._basis.values

    def solve(self, decisions: Ints, enough: float) -> tuple[float, bool]:
        return self._solve(decisions, self._basis, enough)

    def probe(self, decisions: Ints, enough: float) -> float:
        self._trial.become(self._basis)
        return self._solve(decisions, self._trial, enough)[0]

    def forget(self) -> None:
        self._basis = Basis.of(self._program)

    def _solve(self, decisions: Ints, basis: Basis, enough: float) -> tuple[float, bool]:
        if not restrict(self.places, decisions, self.order, self._low, self._high):
            return np.inf, False
        return reoptimise(self._program, basis, self._low, self._high, enough)


class StretchRelaxation(Relaxation):
    """For decisions on stretches too. Further variables count the jobs that overlap each stretch that fills."""

    def __init__(self, places: Placements, cost: Floats) -> None:
        sides = np.vstack([_on_slot(places), np.zeros((_SPARE, len(cost)), bool)])
        self._state, self._trial = (Assignment.of(cost, places.row, sides) for _ in range(2))
        self._held = np.zeros((_SPARE, 3), np.int64)  # the stretch that each spare constraint stands for
        super().__init__(places, len(self._state.values))

    @property
    def values(self) -> Floats:
        return self._state.values

    def solve(self, decisions: Ints, enough: float) -> tuple[float, bool]:
        return _solve(self.places, decisions, self._state, self._held, self.order, self._low, self._high, enough)

    def probe(self, decisions: Ints, enough: float) -> float:
        self._trial.become(self._state)
        held = self._held.copy()
        return _solve(self.places, decisions, self._trial, held, self.order, self._low, self._high, enough)[0]

    def forget(self) -> None:
        self._state.forget()


def _on_slot(places: Placements) -> Marks:
    """(slots, placements) whether a placement uses a slot."""
    slot = np.arange(len(places.capacity))[:, None]
    return (places.first <= slot) & (slot < places.end)


@compiled
def _solve(
    places: Placements,
    decisions: Ints,
    state: Assignment,
    held: Ints,
    order: Marks,
    low: Floats,
    high: Floats,
    enough: float,
) -> tuple[float, bool]:
    if not restrict(places, decisions, order, low, high):
        return np.inf, False
    least = low[-len(held) :]
    least[:], high[-len(held) :] = 0, places.jobs.sum()
    for first, end, phase in filled_stretches(decisions, order, len(places.capacity)):
        if end == first + 1:  # the slot's own constraint says as much
            continue
        spare = _spare_for(places, state, held, least, first, end, phase)
        if spare >= 0:
            least[spare] = places.capacity[first:end].min()
    return reassign(state, low, high, enough)


@in_place
def _spare_for(
    places: Placements, state: Assignment, held: Ints, least: Floats, first: int, end: int, phase: int
) -> int:
    """The spare constraint that counts the jobs which can overlap a stretch in time, or -1 if none is free."""
    for spare in range(len(held)):
        if held[spare, 0] == first and held[spare, 1] == end and held[spare, 2] == phase:
            return spare
    for spare in range(len(held)):
        side = len(places.capacity) + spare
        if least[spare] == 0 and line_of(state, side) >= 0:
            held[spare, 0], held[spare, 1], held[spare, 2] = first, end, phase
            for index in range(len(places.row)):
                overlaps = places.first[index] < end and first < places.end[index]
                state.sides[side, index] = overlaps and places.first_phase[places.row[index]] <= phase
            note_rewritten(state, side)
            return spare
    return -1
