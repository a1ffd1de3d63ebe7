"""Rows with too many cells because a text, such as a job's command, holds the separator and has no quotes."""

import re
from collections.abc import Collection

import numpy as np


class UsualRows:
    """What the cells of each column look like in the rows that have the right number of them."""

    def __init__(self, rows: list[list[str]]) -> None:
        self._looks = [set(map(_look, column)) for column in zip(*rows, strict=True)]
        self._is_text = np.array([not all(look.startswith("0") for look in looks) for looks in self._looks], bool)

    def rejoined(self, row: list[str], separator: str, needed: Collection[int]) -> list[str]:
        """The row with its extra cells put back into one text, if the other cells then fall clearly into place.

        It may stay open which text that is, as long as no `needed` column depends on it.
        """
        width, extra = len(self._looks), len(row) - len(self._looks)
        if not 0 < extra < width - 1:  # with more, two lines may have run together
            return row
        from_left, from_right = self._fits(row[:width]), self._fits(row[extra:])
        fit = np.cumsum(from_left) - from_left + np.cumsum(from_right[::-1])[::-1] - from_right
        ends_in_words = [not _look(cell).startswith("0") for cell in row[extra:]]
        fit[~(self._is_text & ends_in_words)] = -np.inf
        best = np.flatnonzero(fit == fit.max())
        is_open = len(best) > 1 and any(best[0] <= column <= best[-1] for column in needed)
        only_ends_in_separators = not "".join(row[width:]).strip() and from_left.sum() >= fit.max()
        if fit.max() < 0 or is_open or only_ends_in_separators:
            return row
        return [*row[: best[0]], separator.join(row[best[0] : best[0] + extra + 1]), *row[best[0] + extra + 1 :]]

    def _fits(self, cells: list[str]) -> np.ndarray:
        """For each cell, 1 if its column has its like, and far below 0 if it is words where there are only numbers."""
        looks = list(map(_look, cells))
        is_seen = [look in seen for look, seen in zip(looks, self._looks, strict=True)]
        is_allowed = self._is_text | [look.startswith("0") or look.istitle() for look in looks]  # such as Unknown
        return np.where(is_allowed, is_seen, -float(len(cells)))


def _look(cell: str) -> str:
    return re.sub(r"\d+", "0", cell.strip()[:50])
