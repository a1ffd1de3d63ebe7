"""The LP that bounds a node of the search over fill orders: the cheapest end state that its decisions leave."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.exact.fill_order import restrict
from agents.exact.placements import Placements
from agents.exact.revised import SimplexState, line_of, note_rewritten, reassign, rebase
from agents.exact.stretches import filled_stretches
from tou_env.kit.kernels import Basis, Program, compiled, in_place, reoptimise
from tou_env.kit.support import Floats, Ints, Marks

_Small = NDArray[np.int32]
_SPARE = 24  # constraints kept for stretches; any beyond them are left out, which only weakens the bound


class Bookmark(NamedTuple):
    """Where the simplex stood at a node, so that it can go back there."""

    basic: _Small  # (sums,) in few bytes, since every open node holds one
    held: _Small  # (spare constraints, 3)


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
    def solve(self, decisions: Ints, enough: float, bookmark: Bookmark | None = None) -> tuple[float, bool]:
        """A node's bound, and whether `jobs` is its optimum. It stops once the bound is above `enough`."""

    @abstractmethod
    def probe(self, decisions: Ints, enough: float) -> tuple[float, Bookmark | None]:
        """The bound of a node near the one last solved. `jobs` stays as it is, and `order` does not."""

    @abstractmethod
    def forget(self) -> None:
        """Clear all rounding errors."""


class SlotRelaxation(Relaxation):
    """For decisions on single slots. With short jobs the whole tableau is small, and one basis serves all nodes."""

    def __init__(self, places: Placements, cost: Floats) -> None:
        of_row = places.row == np.arange(len(places.jobs))[:, None]
        self._program = Program(cost, np.vstack([of_row, _on_slot(places)]).astype(float))
        self._basis, self._trial = Basis.of(self._program), Basis.of(self._program)
        super().__init__(places, len(self._basis.values))

    @property
    def values(self) -> Floats:
        return self._basis.values

    def solve(self, decisions: Ints, enough: float, bookmark: Bookmark | None = None) -> tuple[float, bool]:
        return self._solve(decisions, self._basis, enough)

    def probe(self, decisions: Ints, enough: float) -> tuple[float, Bookmark | None]:
        self._trial.become(self._basis)
        return self._solve(decisions, self._trial, enough)[0], None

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
        self._state, self._trial = (SimplexState.of(cost, places.row, sides) for _ in range(2))
        self._held = np.zeros((_SPARE, 3), np.int32)  # the stretch that each spare constraint stands for
        super().__init__(places, len(self._state.values))

    @property
    def values(self) -> Floats:
        return self._state.values

    def solve(self, decisions: Ints, enough: float, bookmark: Bookmark | None = None) -> tuple[float, bool]:
        if bookmark is not None:
            _go_back(self.places, self._state, self._held, *bookmark)
        return _solve(self.places, decisions, self._state, self._held, self.order, self._low, self._high, enough)

    def probe(self, decisions: Ints, enough: float) -> tuple[float, Bookmark | None]:
        self._trial.become(self._state)
        held = self._held.copy()
        bound, _ = _solve(self.places, decisions, self._trial, held, self.order, self._low, self._high, enough)
        return bound, Bookmark(self._trial.basic.astype(np.int32), held)

    def forget(self) -> None:
        rebase(self._state, len(self.places.row) + np.arange(len(self._state.basic), dtype=np.int32))


def _on_slot(places: Placements) -> Marks:
    """(slots, placements) whether a placement uses a slot."""
    slot = np.arange(len(places.capacity))[:, None]
    return (places.first <= slot) & (slot < places.end)


@compiled
def _solve(
    places: Placements,
    decisions: Ints,
    state: SimplexState,
    held: _Small,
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
    places: Placements, state: SimplexState, held: _Small, least: Floats, first: int, end: int, phase: int
) -> int:
    """The spare constraint that counts the jobs which can overlap a stretch in time, or -1 if none is free."""
    for spare in range(len(held)):
        if held[spare, 0] == first and held[spare, 1] == end and held[spare, 2] == phase:
            return spare
    for spare in range(len(held)):
        side = len(places.capacity) + spare
        if least[spare] == 0 and line_of(state, side) >= 0:
            held[spare, 0], held[spare, 1], held[spare, 2] = first, end, phase
            _mark_overlapping(places, first, end, phase, state.sides[side])
            note_rewritten(state, side)
            return spare
    return -1


@compiled
def _go_back(places: Placements, state: SimplexState, held: _Small, basic: _Small, then_held: _Small) -> None:
    for spare in range(len(held)):
        first, end, phase = then_held[spare, 0], then_held[spare, 1], then_held[spare, 2]
        if held[spare, 0] != first or held[spare, 1] != end or held[spare, 2] != phase:
            held[spare, 0], held[spare, 1], held[spare, 2] = first, end, phase
            _mark_overlapping(places, first, end, phase, state.sides[len(places.capacity) + spare])
    rebase(state, basic)


@in_place
def _mark_overlapping(places: Placements, first: int, end: int, phase: int, marks: Marks) -> None:
    """Mark the placements that overlap a stretch, and whose jobs may have come when the phase ends."""
    for index in range(len(marks)):
        overlaps = places.first[index] < end and first < places.end[index]
        marks[index] = overlaps and places.first_phase[places.row[index]] <= phase
