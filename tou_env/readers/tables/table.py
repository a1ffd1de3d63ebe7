"""What every reader of tables is asked for, and what it gives back."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from tou_env.support import limits
from tou_env.support.arrays import Ints
from tou_env.support.errors import InputError

# Rows of cells a few at a time, each with its line number.
Batches = Iterator[tuple[Sequence[int], list[list[str]]]]
BATCH = 400  # small enough that the garbage collector never has to walk old rows
IN_1904_SYSTEM = "in_1904_system"  # true in a DataFrame's `attrs` if its serial numbers count days from 1904


@dataclass(frozen=True)
class Request:
    """How to read a table."""

    expect: Callable[[str], object] | None = None  # true of names that mark the header, and the sheet, to use
    keep: Callable[[str], object] | None = None  # true of the columns to load; None loads all
    header: bool | None = None  # None detects it
    sheet: str | None = None
    encoding: str | None = None
    # What becomes of a list of records within each JSON record: they are the "rows", or its last adds "columns".
    inner: Literal["rows", "columns"] | None = None
    count_lists: bool = False  # whether a list of names in JSON, such as "gpus", adds a column "gpus.count"


@dataclass(frozen=True)
class TextTable:
    """Cells as text, indexed by their place in the file."""

    cells: pd.DataFrame
    names: list[str]  # every column, loaded or not
    overlong: Sequence[int] = ()  # the lines with more cells than the header, whose columns cannot be trusted
    has_inner: bool = False  # whether the records hold lists of further records
    title: list[str] = field(default_factory=list)  # the cells above the table's first row of data

    @property
    def has_header(self) -> bool:
        """Whether the columns' names came from the file."""
        return self.names != [str(number + 1) for number in range(len(self.names))]


def frame(columns: dict[str, list[str]], lines: Sequence[int] | Ints, noun: str) -> pd.DataFrame:
    """The columns as a DataFrame. `noun` says what its index counts: "line", "row" or "record"."""
    check_columns_read(len(columns))
    index = pd.Index(np.asarray(lines, np.int64), name=noun)
    arrays = {name: np.fromiter(cells, object, len(cells)) for name, cells in columns.items()}
    return pd.DataFrame(arrays, index=index, dtype=object, copy=False)


def check_columns_read(columns: int) -> None:
    """Refuse more columns than can be examined."""
    limits.within(columns, limits.COLUMNS_READ, "columns to read", "drop those that are not needed")


def check_size(rows: int, columns: int) -> None:
    """Refuse a table as soon as it has grown past the limits."""
    limits.within(rows, limits.ROWS, "rows", "split the file")
    limits.within(columns, limits.COLUMNS, "columns", "drop those that are not needed")
    limits.within(rows * columns, limits.CELLS, "rows times columns", "drop the columns that are not needed")


def check_text(characters: int) -> None:
    """Refuse cells that are too long in all. A workbook or a Parquet file may store one long text for many cells."""
    limits.within(characters, limits.FILE_BYTES, "size in bytes after unpacking", "drop long texts, or split the file")


def check_lines(data: bytes) -> None:
    """Refuse text with too many lines or too long a one, before any of it is parsed."""
    end = b"\n" if b"\n" in data else b"\r"
    check_size(data.count(end), 0)
    at = 0
    while len(data) - at > limits.LINE_BYTES:
        last = data.rfind(end, at, at + limits.LINE_BYTES + 1)
        if last < 0:
            raise InputError(
                f"line {data.count(end, 0, at) + 1}: longer than the limit of {limits.LINE_BYTES:,} bytes; "
                "give each row a line of its own"
            )
        at = last + 1


def place(cells: pd.DataFrame | pd.Series, position: int) -> str:
    """Where the row at `position` stands in the user's file, such as "line 7"."""
    return f"{cells.index.name or 'row'} {cells.index[position]}"


def has_header(table: pd.DataFrame) -> bool:
    """Whether the columns' names came from the file."""
    return list(table.columns) != [str(number + 1) for number in range(table.shape[1])]


def as_text(value: object) -> str:
    """A workbook's, JSON's or DataFrame's typed cell, spelt so that it has only one reading."""
    if isinstance(value, str):
        whole = value if value.isascii() else value.encode(errors="replace").decode()  # JSON may hold half a character
        return whole.replace("\0", "").strip()
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float | np.floating):
        text = "" if value != value else str(value).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # 1.234 could be a thousand and more
    if isinstance(value, dt.timedelta):
        return f"{value.total_seconds():.0f} s"
    return str(value)
