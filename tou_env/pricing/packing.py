"""The program behind both the expected LP and the offline optimum: serve the most value that fits.

Job types with one window and length share their placement variables. That keeps the rows few however many values
there are, and the simplex method then only has to find where along the values each window is cut off.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from tou_env import highs, limits
from tou_env.arrays import Floats, Ints, Table, distinct_rows, ragged
from tou_env.pricing.ranks import window_starts


@dataclass(frozen=True, eq=False)
class Packing:
    """The variables: how many jobs of each type are served, then how many of each window start at each slot."""

    types: Table  # (types,) of JOB_TYPE
    window_of_type: Ints  # (types,)
    window: Ints  # (placements,) ascending
    start: Ints  # (placements,)
    length: Ints  # (placements,)
    slots: int

    @classmethod
    def of(cls, types: Table, slots: int) -> "Packing":
        """Slots past `slots` wrap round, which makes this the compact LP of a periodic market."""
        example, window_of_type = distinct_rows(types["start"], types["deadline"], types["length"])
        first, length = types["start"][example], types["length"][example]
        last = np.minimum(types["deadline"][example] - length + 1, first + slots - 1)
        window, start = window_starts(first, last)
        limits.within(length[window].sum(), limits.OPTIONS, "starts times lengths of all windows", "use longer slots")
        return cls(types, window_of_type, window, start, length[window], slots)

    @property
    def unit(self) -> float:
        """The money that one unit of the solver's objective stands for."""
        return highs.money_unit(self.types["value"])

    def solver(self, demand: Floats, capacity: Floats, *, integer: bool = False) -> Any:
        """HiGHS, loaded with the program. Its first rows are the slots."""
        types, placements, windows = len(self.types), len(self.start), int(self.window.max(initial=-1)) + 1
        placement, offset = ragged(self.length)
        # Repeated entries add up, so a job longer than the period loads a slot once for each time that it covers it.
        row = [
            (self.start[placement] + offset) % self.slots,
            self.slots + self.window,
            self.slots + self.window_of_type,
        ]
        column = [types + placement, types + np.arange(placements), np.arange(types)]
        entry = np.repeat([1.0, -1.0], [len(placement) + placements, types])
        shape = (self.slots + windows, types + placements)
        return highs.minimise(
            cost=np.concatenate([-self.types["value"] / self.unit, np.zeros(placements)]),
            upper=np.concatenate([demand, np.full(placements, np.inf)]),
            matrix=sparse.coo_array((entry, (np.concatenate(row), np.concatenate(column))), shape=shape),
            row_lower=np.concatenate([np.full(self.slots, -np.inf), np.zeros(windows)]),
            row_upper=np.concatenate([capacity, np.zeros(windows)]),
            integer=True if integer else None,
        )

    def prices(self, solver: Any) -> Floats:
        """The slots' duals after a run, without the noise in their last digits."""
        duals = -np.array(solver.getSolution().row_dual[: self.slots]) * self.unit
        paying = self.types["value"][self.types["value"] > 0]
        return np.array([float(f"{dual:.13g}") if dual > 1e-9 * paying.min(initial=1.0) else 0.0 for dual in duals])


def merge_types(types: Table, demand: Floats) -> tuple[Table, Floats, Ints]:
    """The distinct types in sorted order, the demand for each, and where each of `types` went."""
    example, number = distinct_rows(types["start"], types["deadline"], types["length"], types["value"])
    return types[example], np.bincount(number, demand, len(example)).astype(float), number
