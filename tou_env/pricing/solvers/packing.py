"""The program behind both the expected LP and the offline optimum: serve the most value that fits.

Job types with one window, length and width share their placement variables. That keeps the rows few however many values
there are, and the simplex method then only has to find where along the values each window is cut off.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from tou_env.pricing.ranks import window_starts
from tou_env.pricing.solvers import highs
from tou_env.support import limits
from tou_env.support.arrays import Floats, Ints, Marks, Table, distinct_rows, ragged

DUST = 1e-9  # flows and shares below this are a solver's rounding


@dataclass(frozen=True, eq=False)
class Packing:
    """The variables: how many jobs of each type are served, then how many of each window start at each slot."""

    types: Table  # (types,) of JOB_TYPE
    window_of_type: Ints  # (types,)
    window: Ints  # (placements,) ascending
    start: Ints  # (placements,)
    length: Ints  # (placements,)
    width: Ints  # (placements,)
    usable: Marks  # (placements,) false where the job is wider than one of the slots
    slots: int

    @classmethod
    def of(cls, types: Table, slots: int) -> "Packing":
        """Slots past `slots` wrap round, which makes this the compact LP of a periodic market."""
        example, window_of_type = distinct_rows(types["start"], types["deadline"], types["length"], types["width"])
        first, length = types["start"][example], types["length"][example]
        last = np.minimum(types["deadline"][example] - length + 1, first + slots - 1)
        window, start = window_starts(first, last)
        limits.within(length[window].sum(), limits.OPTIONS, "starts times lengths of all windows", "use longer slots")
        width, usable = types["width"][example][window], np.ones(len(start), bool)
        return cls(types, window_of_type, window, start, length[window], width, usable, slots)

    def within(self, capacity: Ints) -> "Packing":
        """The program in which no wide job uses a slot that is narrower than itself, as an LP would in part."""
        if not self.has_widths:
            return self
        placement, slot = self._covered_slots()
        usable = np.ones(len(self.start), bool)
        usable[placement[self.width[placement] > np.maximum(capacity[slot], 1)]] = False
        return replace(self, usable=usable)

    def _covered_slots(self) -> tuple[Ints, Ints]:
        """Every pair of a placement and a slot under it."""
        placement, offset = ragged(self.length)
        return placement, (self.start[placement] + offset) % self.slots

    @property
    def has_widths(self) -> bool:
        """Whether some job takes more than one unit."""
        return bool(self.width.max(initial=1) > 1)

    @property
    def most_flow(self) -> Floats:
        """(placements,) the upper bound on the jobs at each."""
        return np.where(self.usable, np.inf, 0.0)

    @property
    def unit(self) -> float:
        """The money that one unit of the solver's objective stands for."""
        return highs.money_unit(self.types["value"])

    @property
    def windows(self) -> int:
        """The number of distinct windows."""
        return int(self.window.max(initial=-1)) + 1

    @property
    def variables(self) -> int:
        """The number of types and placements."""
        return len(self.types) + len(self.start)

    @cached_property
    def window_edges(self) -> Ints:
        """(windows + 1,) each window's first placement, and then the number of placements."""
        return np.searchsorted(self.window, np.arange(self.windows + 1))

    @cached_property
    def matrix(self) -> sparse.csc_array:
        """The rows: each slot's load, then each window's jobs placed less its jobs served."""
        types, placements = len(self.types), len(self.start)
        placement, slot = self._covered_slots()
        # Repeated entries add up, so a job longer than the period loads a slot once for each time that it covers it.
        row = [slot, self.slots + self.window, self.slots + self.window_of_type]
        column = [types + placement, types + np.arange(placements), np.arange(types)]
        entry = np.concatenate([self.width[placement], np.ones(placements), -np.ones(types)])
        shape = (self.slots + self.windows, types + placements)
        return sparse.csc_array((entry, (np.concatenate(row), np.concatenate(column))), shape=shape)

    @cached_property
    def cover(self) -> sparse.csc_array:
        """(slots, placements) how much of each slot one job at each placement takes."""
        return self.matrix[: self.slots, len(self.types) :]

    def load(self, flow: Floats) -> Floats:
        """(slots,) the capacity that so many jobs at each placement take."""
        return self.cover @ flow

    def solver(self, demand: Floats, capacity: Floats, *, integer: bool = False) -> highspy.Highs:
        """HiGHS, loaded with the program. Its first rows are the slots."""
        placements, balanced = len(self.start), np.zeros(self.windows)
        return highs.minimise(
            cost=np.concatenate([-self.types["value"] / self.unit, np.zeros(placements)]),
            upper=np.concatenate([demand, self.most_flow]),
            matrix=self.matrix,
            row_lower=np.concatenate([np.full(self.slots, -np.inf), balanced]),
            row_upper=np.concatenate([capacity, balanced]),
            integer=True if integer else None,
        )

    def prices(self, solver: highspy.Highs) -> Floats:
        """The slots' duals after a run, without the noise in their last digits."""
        return self.rounded(-np.array(solver.getSolution().row_dual[: self.slots]) * self.unit)

    def rounded(self, duals: Floats) -> Floats:
        """Duals cut to 13 significant digits. Those far below the least value become 0."""
        paying = self.types["value"][self.types["value"] > 0]
        least = 1e-9 * paying.min(initial=1.0)
        return np.array([float(f"{dual:.13g}") if dual > least else 0.0 for dual in duals.tolist()])


class Solution(NamedTuple):
    """What a solver of the fractional program answers."""

    served: Floats  # (types,) jobs
    flow: Floats  # (placements,) jobs
    duals: Floats  # (slots,) money


def run_simplex(solver: highspy.Highs) -> Floats | None:
    """The optimum of a fractional program at HiGHS's tightest tolerances, or None if it was not reached."""
    solver.setOptionValue("dual_feasibility_tolerance", 1e-10)
    solver.setOptionValue("primal_feasibility_tolerance", DUST)
    solver.setOptionValue("presolve", "off")  # it finds nothing here, at a cost that grows faster than the market
    solver.run()
    return highs.solution(solver) if highs.is_optimal(solver) else None


def merge_types(types: Table, demand: Floats) -> tuple[Table, Floats, Ints]:
    """The distinct types in sorted order, the demand for each, and where each of `types` went."""
    example, number = distinct_rows(*(types[key] for key in ("start", "deadline", "length", "value", "width")))
    return types[example], np.bincount(number, demand, len(example)).astype(float), number
