"""The LP that bounds a node of the search over fill orders: the cheapest end state that its decisions leave."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tou_env.adversaries.exact.fill_order import propagate
from tou_env.adversaries.exact.placements import Placements
from tou_env.adversaries.exact.stretches import STRETCH, filled_stretches
from tou_env.pricing.solvers.revised import RevisedSimplex, basic_line, reoptimise, set_basis, side_changed
from tou_env.sale.allocation import NONE
from tou_env.support.arrays import Floats, Marks, Table
from tou_env.support.compiled import compiled, in_place

_MOST_CUTS = 24  # for stretches; any beyond them are left out, which only weakens the bound


class WarmStart(NamedTuple):
    """Where the simplex stood at a node, so that it can go back there."""

    basic: NDArray[np.int32]  # (sums,) in few bytes, since every open node holds one
    cuts: Table  # (cuts,) of STRETCH


class Relaxation:
    """The variables are the jobs in each placement, of each row, on each slot, and then in each cut.

    A *cut* says that enough jobs overlap a stretch for one of its slots to fill. The cuts are rewritten as needed.
    """

    def __init__(self, places: Placements, cost: Floats, with_stretches: bool) -> None:
        self._places = places
        self._cuts = np.zeros(_MOST_CUTS if with_stretches else 0, STRETCH)
        slot = np.arange(len(places.capacity))[:, None]
        on_slot = (places.first <= slot) & (slot < places.end)
        sides = np.vstack([on_slot, np.zeros((len(self._cuts), len(cost)), bool)])
        self._simplex, self._trial = (RevisedSimplex.of(cost, places.row, sides) for _ in range(2))
        self._low, self._high = np.zeros((2, len(self._simplex.values)))
        self.order = np.zeros((places.events, places.events), bool)  # what the node last solved knows of the order

    @property
    def jobs(self) -> Floats:
        """(placements,) the end state of the node last solved."""
        return self._simplex.values[: len(self._places.row)]

    @property
    def load(self) -> Floats:
        """(slots,) the jobs on each slot in that end state."""
        places = self._places
        return self._simplex.values[len(places.row) + len(places.jobs) :][: len(places.capacity)]

    def solve(self, decisions: Table, cutoff: float, start: WarmStart | None = None) -> tuple[float, bool]:
        """A node's bound, and whether `jobs` is its optimum. It stops once the bound is above `cutoff`."""
        if start is not None:
            _restore(self._places, self._simplex, self._cuts, *start)
        return _solve(self._places, decisions, self._simplex, self._cuts, self.order, self._low, self._high, cutoff)

    def probe(self, decisions: Table, cutoff: float) -> tuple[float, WarmStart]:
        """The bound of a node near the one last solved. `jobs` stays as it is, and `order` does not."""
        self._trial.become(self._simplex)
        cuts = self._cuts.copy()
        bound, _ = _solve(self._places, decisions, self._trial, cuts, self.order, self._low, self._high, cutoff)
        return bound, WarmStart(self._trial.basic.astype(np.int32), cuts)

    @property
    def cold_start(self) -> WarmStart:
        """The first basis, which has no rounding errors."""
        return WarmStart(len(self._places.row) + np.arange(len(self._simplex.basic), dtype=np.int32), self._cuts)


@compiled
def _solve(
    places: Placements,
    decisions: Table,
    simplex: RevisedSimplex,
    cuts: Table,
    order: Marks,
    low: Floats,
    high: Floats,
    cutoff: float,
) -> tuple[float, bool]:
    if not propagate(places, decisions, order, low, high):
        return np.inf, False
    first_cut = len(low) - len(cuts)
    least = low[first_cut:]
    least[:], high[first_cut:] = 0, places.jobs.sum()
    for stretch in filled_stretches(decisions, order, len(places.capacity)):
        if stretch.end == stretch.first + 1:  # the slot's own constraint says as much
            continue
        cut = _cut_for(places, simplex, cuts, least, stretch)
        if cut != NONE:
            least[cut] = places.capacity[stretch.first : stretch.end].min()
    return reoptimise(simplex, low, high, cutoff)


@in_place
def _cut_for(places: Placements, simplex: RevisedSimplex, cuts: Table, least: Floats, stretch: Any) -> int:
    """The cut that stands for a stretch. If there is none, a free one is rewritten, or the answer is NONE."""
    for cut in range(len(cuts)):
        if _is_same(cuts[cut], stretch):
            return cut
    for cut in range(len(cuts)):
        side = len(places.capacity) + cut
        if least[cut] == 0 and basic_line(simplex, side) != NONE:
            cuts[cut] = stretch
            _mark_overlapping(places, stretch, simplex.sides[side])
            side_changed(simplex, side)
            return cut
    return NONE


@compiled
def _restore(places: Placements, simplex: RevisedSimplex, cuts: Table, basic: NDArray[np.int32], saved: Table) -> None:
    for cut in range(len(cuts)):
        if not _is_same(cuts[cut], saved[cut]):
            cuts[cut] = saved[cut]
            _mark_overlapping(places, cuts[cut], simplex.sides[len(places.capacity) + cut])
    set_basis(simplex, basic)


@in_place
def _is_same(one: Any, other: Any) -> bool:
    return one.first == other.first and one.end == other.end and one.phase == other.phase


@in_place
def _mark_overlapping(places: Placements, stretch: Any, marks: Marks) -> None:
    """Mark the placements that overlap a stretch, and whose jobs may have come when its phase ends."""
    first, end, phase = stretch.first, stretch.end, stretch.phase
    for placement in range(len(marks)):
        overlaps = places.first[placement] < end and first < places.end[placement]
        marks[placement] = overlaps and places.first_phase[places.row[placement]] <= phase
