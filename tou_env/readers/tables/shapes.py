"""Parsing a column by the shapes of its cells.

A cell's shape is its lower-case text with every digit turned to 0. A million dates have only a few shapes, so a
parser can study each shape at leisure and then cut the digits out of all its cells at once.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tou_env.support.arrays import Floats, Ints

_BLOCK = 100_000  # cells at a time, to bound the memory
_LONGEST = 80  # characters in a number, a date or a duration
_TO_SHAPE = bytes.maketrans(b"123456789\t\n", b"000000000  ")
_SIGNS = {"−": "-", "–": "-", "‐": "-", "’": "'", "¢": "c", "µ": "u", "μ": "u"}
_SIGNS |= {"\ufeff": "", "\u200b": "", "\u200e": "", "\u200f": ""}
_SIGNS |= dict.fromkeys("年月년월", "-") | dict.fromkeys("日일秒", " ") | dict.fromkeys("时時分", ":")


@dataclass(frozen=True)
class Group:
    """The cells that share a shape."""

    shape: str
    rows: Ints  # their positions in the column
    _text: NDArray[np.uint8]
    _starts: Ints

    def whole(self, span: tuple[int, int]) -> Ints:
        """The number that the digits in this span of the shape spell, in each cell."""
        return self._join(range(*span))

    def _join(self, places: Iterable[int]) -> Ints:
        total = np.zeros(len(self.rows), np.int64)
        for at in places:
            total = total * 10 + (self._text[self._starts + at] - 48)
        return total

    def real(self, places: list[int], point: int | None = None) -> Floats:
        """The number that the characters at `places` spell, with the one at `point` as its decimal mark."""
        digits = [at for at in places if at != point]
        if len(digits) <= 15 and all(self.shape[at] == "0" for at in digits):
            # Both sides of the division are exact, so it rounds just as parsing the text would.
            return self._join(digits) / 10.0 ** sum(point is not None and at > point for at in digits)
        characters = self._text[self._starts[:, None] + np.array(places)]
        if point is not None:
            characters[:, places.index(point)] = ord(".")
        with np.errstate(over="ignore"):
            return characters.view(f"S{len(places)}")[:, 0].astype(np.float64)


def groups(cells: pd.Series) -> Iterator[Group]:
    """The cells of a column of text by shape, leaving out those with no digit."""
    column = np.asarray(cells, object)
    for first in range(0, len(column), _BLOCK):
        block = column[first : first + _BLOCK].tolist()
        text, size = "\0".join(block), len(block)
        if text.count("\0") >= size:
            text = "\0".join(cell.replace("\0", "") for cell in block)
        if not text.isascii():
            text = text.translate({ord(sign): _in_ascii(sign) for sign in set(text) if not sign.isascii()})
        data = text.encode().lower()
        shapes = data.translate(_TO_SHAPE)
        leading = shapes[: len(shapes) // size]
        if b"\0" not in leading and shapes + b"\0" == (leading + b"\0") * size:
            codes, distinct = np.zeros(size, np.int64), [leading]
        else:
            codes, distinct = pd.factorize(np.array(shapes.split(b"\0"), object))
        lengths = np.array([len(shape) + 1 for shape in distinct])[codes]
        starts, buffer = np.cumsum(lengths) - lengths, np.frombuffer(data, np.uint8)
        order = np.argsort(codes.astype(np.min_scalar_type(len(distinct))), kind="stable")
        for shape, rows in zip(distinct, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=True):
            if b"0" in shape and len(shape) <= _LONGEST:
                yield Group(shape.decode(), first + rows, buffer, starts[rows])


@cache
def _in_ascii(sign: str) -> str:
    if sign in _SIGNS:
        return _SIGNS[sign]
    if unicodedata.category(sign) == "Sc":
        return "$"
    if unicodedata.category(sign) == "Nd":
        return str(unicodedata.digit(sign))
    if unicodedata.category(sign) == "No":  # ² and ½ are not digits of the number before them
        return "?"
    plain = "".join(part for part in unicodedata.normalize("NFKD", sign) if not unicodedata.combining(part))
    return re.sub(r"[^ -~]", "?", plain)
