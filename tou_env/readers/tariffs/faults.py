"""Rows of a series that cannot be read. Each leaves a gap, and so blocks only its own day."""

import numpy as np
import pandas as pd

from tou_env.readers.tables import place
from tou_env.support.arrays import Floats, Marks
from tou_env.support.errors import shown


class Faults:
    """The first thing that is wrong with each such row."""

    def __init__(self, rows: int) -> None:
        self.rows = np.zeros(rows, bool)
        self._messages: dict[int, str] = {}

    def add(self, row: int, message: str) -> None:
        """Rule out a row."""
        self.rows[row] = True
        self._messages.setdefault(row, message)

    def add_cells(self, cells: pd.Series, where: Marks, complaint: str) -> None:
        """Rule out the rows `where`, and quote their cells."""
        for row in np.flatnonzero(where).tolist():
            self.add(row, f"{place(cells, row)}, column {shown(cells.name)}: {shown(cells.iloc[row])} {complaint}")

    @property
    def first(self) -> str:
        """The message for the earliest row, if there is any."""
        return self._messages[min(self._messages)] if self._messages else ""

    def by_time(self, begin: Floats) -> dict[float, str]:
        """The messages under each row's time, or under its neighbour's if it has none."""
        near = pd.Series(begin).ffill().bfill().to_numpy()
        return {float(near[row]): message for row, message in sorted(self._messages.items(), reverse=True)}
