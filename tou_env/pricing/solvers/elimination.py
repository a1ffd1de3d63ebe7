"""The linear system in each step of the interior-point method, reduced to one equation a slot.

A window's row shares variables with the slots under it and with no other window, so it can be eliminated on its own.
What is left is banded: two slots meet only if one window holds both.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve_banded, cholesky_banded

from tou_env.pricing.solvers.packing import Packing
from tou_env.support.arrays import Floats, Ints, ragged
from tou_env.support.compiled import compiled

_DAMPING = 1e-14  # of the diagonal: above the rounding errors, which would otherwise decide prices that are not unique
_MOST_CELLS = 5e7  # in the band, which is then 400 MB
_MOST_WORK = 2e10  # multiplications in a step, some seconds' worth


@dataclass(frozen=True, eq=False)
class Band:
    """An order of the slots that keeps those of one window close together, and where each window lies in it."""

    position: Ints  # (slots,) in the order
    width: int  # diagonals, the main one included
    placement_edges: Ints  # (windows + 1,)
    covered_edges: Ints  # (windows + 1,) into `covered`
    covered: Ints  # the positions of each window's slots, from its start to its deadline

    @classmethod
    def of(cls, packing: Packing) -> "Band":
        """The band of a program."""
        edges, slots = packing.window_edges, packing.slots
        first = packing.start[edges[:-1]]
        span = np.diff(edges) + packing.length[edges[:-1]] - 1
        position, width = np.arange(slots), int(span.max())
        if (first + span).max() > slots:  # a window wraps round, so fold the period in two: 0, last, 1, last but one…
            position = np.minimum(2 * position, 2 * (slots - position) - 1)
            width *= 2
        window, offset = ragged(span)
        covered = position[(first[window] + offset) % slots]
        return cls(position, min(width, slots), edges, np.cumsum(np.append(0, span)), covered)

    @property
    def is_narrow(self) -> bool:
        """Whether a step takes little enough time and memory. Windows of many thousand slots make it false."""
        span = np.diff(self.covered_edges).astype(float)
        cells = len(self.position) * self.width
        factorising = cells * self.width / 10  # LAPACK multiplies ten times as fast as a plain loop
        return bool(cells <= _MOST_CELLS and span @ span + factorising <= _MOST_WORK)


class Elimination:
    """Solves `matrix @ diag(weight) @ matrix.T @ answer = target`, for the program with a slack in each slot."""

    def __init__(self, band: Band, of_served: Floats, of_placements: Floats, of_slots: Floats) -> None:
        """Factorise, given the weights of each window's jobs served (summed), each placement and each slack."""
        slots, windows = len(of_slots), len(of_served)
        cells, shares = np.zeros((slots, band.width)), np.empty(len(band.covered))
        cells[band.position, 0] = of_slots
        self._position = band.position
        self._pivot = of_served + np.add.reduceat(of_placements, band.placement_edges[:-1])
        _eliminate(band.placement_edges, band.covered_edges, band.covered, of_placements, self._pivot, cells, shares)
        self._shares = sparse.csc_array((shares, band.covered, band.covered_edges), shape=(slots, windows))
        self._factor = cholesky_banded(cells.T, overwrite_ab=True, lower=True, check_finite=False)

    def solve(self, target: Floats) -> Floats:
        """The answer for one right-hand side. Both have an entry for each slot and then for each window."""
        for_slots, for_windows = np.split(target, [len(self._position)])
        reduced = -(self._shares @ for_windows)
        reduced[self._position] += for_slots
        in_order = cho_solve_banded((self._factor, True), reduced, check_finite=False)
        return np.concatenate([in_order[self._position], for_windows / self._pivot - in_order @ self._shares])


@compiled
def _eliminate(
    placement_edges: Ints,
    covered_edges: Ints,
    covered: Ints,
    weight: Floats,
    pivot: Floats,
    cells: Floats,
    shares: Floats,
) -> None:
    """Add to `cells` what each window leaves behind, and write the share of its weight that lies on each slot.

    `cells[p, d]` joins the positions p and p + d.
    """
    begun = np.empty(np.diff(covered_edges).max())  # the weight of the placements that have begun by a slot
    ended = np.empty(len(begun))  # and of those that have ended before it
    for window in range(len(pivot)):
        weights = weight[placement_edges[window] : placement_edges[window + 1]]
        position = covered[covered_edges[window] : covered_edges[window + 1]]
        share = shares[covered_edges[window] : covered_edges[window + 1]]
        length = len(position) - len(weights) + 1
        total = 0.0
        for slot in range(len(position)):
            total += weights[slot] if slot < len(weights) else 0.0
            begun[slot] = total
            ended[slot] = begun[slot - length] if slot >= length else 0.0
            share[slot] = (begun[slot] - ended[slot]) / pivot[window]
        for early in range(len(position)):
            cells[position[early], 0] += _DAMPING * begun[early]
            for late in range(early, len(position)):
                under_both = max(begun[early] - ended[late], 0.0)
                entry = under_both - share[early] * (begun[late] - ended[late])
                apart = abs(position[early] - position[late])
                if apart == 0 and late > early:  # one slot in two periods: the entry and its mirror image coincide
                    entry *= 2
                cells[min(position[early], position[late]), apart] += entry
