"""Whether 01/02/2024 has the day, the month or the year first."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tou_env.readers.tables.dates import DateShape, moment_shape, parse_times, read_days
from tou_env.readers.tables.shapes import Group, groups
from tou_env.readers.tables.table import place
from tou_env.support.arrays import Floats, Marks
from tou_env.support.errors import InputError, shown

_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

_FEWEST = 4  # distinct dates that a swap would move; fewer could fall in line by chance
_LEAP = 25  # days from one row to the next
_NEAR = 3  # days
_MARGIN = 31  # days by which a log may reach beyond its dates that cannot be swapped


@dataclass(frozen=True)
class DateOrder:
    """The order of day, month and year that some columns use, and any doubt about it."""

    name: str
    doubt: str = ""

    @property
    def words(self) -> str:
        """Such as "day first"."""
        return _WORDS[self.name]


@dataclass(frozen=True)
class _OpenDates:
    """Cells of one column that share a shape which leaves the order open."""

    column: pd.Series
    group: Group
    shape: DateShape


def settle_order(columns: Sequence[pd.Series]) -> DateOrder:
    """The one order under which the most dates in all these columns exist. A tie that matters is refused."""
    parts = [
        _OpenDates(column, group, shape.date)
        for column in columns
        for group in groups(column)
        if (shape := moment_shape(group.shape)) and shape.date and shape.date.is_open
    ]
    if not parts:
        return DateOrder("dmy")
    days = {order: np.concatenate([read_days(part.group, part.shape, order)[0] for part in parts]) for order in _WORDS}
    existing = {order: int(np.isfinite(days[order]).sum()) for order in days}
    best = max(existing, key=existing.__getitem__)

    for rival in days:
        differs = np.isfinite(days[rival]) & (days[rival] != days[best])
        if existing[rival] < existing[best] or not differs.any():
            continue
        if rival == "ymd" and _span(days[rival]) >= _span(days[best]):
            continue  # any day of a month could be a year, but then a month's log would cover decades
        tie = f"{_first(parts, differs)} could be {_WORDS[best]} or {_WORDS[rival]}, and every date fits both"
        if rival == "mdy" and all(part.shape.dotted for part in parts):
            return DateOrder(best, f"{tie}; dates with dots are read day first unless you give --date-order mdy")
        raise InputError(f"{tie}; give --date-order {best} or --date-order {rival}")

    other = {"dmy": "mdy", "mdy": "dmy"}.get(best)
    if other and (strays := np.isfinite(days[other]) & np.isnan(days[best])).any():
        mixed = f"{_first(parts, strays)} is {_WORDS[other]}, but most dates are {_WORDS[best]} and all are read so"
        return DateOrder(best, f"{mixed}; mend the column, or give --date-order")
    return DateOrder(best)


def _first(parts: list[_OpenDates], marked: Marks) -> str:
    """The place and the text of the first marked cell. `marked` runs through all the parts in turn."""
    position = int(np.argmax(marked))
    ends = np.cumsum([len(part.group.rows) for part in parts])
    number = int(np.searchsorted(ends, position, side="right"))
    column, rows = parts[number].column, parts[number].group.rows
    row = rows[position - ends[number]]  # counted from the part's end
    return f"{place(column, row)}, column {shown(column.name)}: {shown(column.iloc[row])}"


def _span(days: Floats) -> float:
    return float(np.nanmax(days) - np.nanmin(days))


# Dates whose day and month have changed places.
#
# A spreadsheet that expects the month first reads 01/04/2023 as 4 January, but must leave 13/04/2023 as it is. Saved
# again, perhaps as ISO dates, the column looks sound, yet its first twelve days of each month lie all over the year.
# Two things give that away: rows in time order leap about, and the dates spread far beyond those that cannot be
# swapped.


@dataclass(frozen=True)
class Swap:
    """Whether a column's days and months are swapped, and what the user should be told."""

    is_swapped: bool
    remark: str = ""


def find_swap(cells: pd.Series, order: str) -> Swap:
    """Judge a column of dates, in the order of the file. One that is swapped only in part is refused."""
    times = parse_times(cells, order)
    written, swapped = times.day, parse_times(cells, order, swapped=True).day
    as_written = f"--date-order {order if times.is_open else 'ymd'}"
    if np.isfinite(swapped).sum() > 1.1 * np.isfinite(written).sum() + 1:  # 2023-13-04 can only be 13 April
        row = int(np.argmax(np.isnan(written) & np.isfinite(swapped)))
        return Swap(True, _remark(cells, swapped, row, as_written))
    rows = np.flatnonzero(np.isfinite(written + swapped))
    cells, written, swapped = cells.iloc[rows], written[rows], swapped[rows]
    moved = written != swapped
    if len(np.unique(written[moved])) < _FEWEST:
        return Swap(False)

    is_swapped = _runs_straighter(swapped, written) or _lies_closer(swapped, written)
    chosen, other = (swapped, written) if is_swapped else (written, swapped)
    leaps = np.abs(np.diff(chosen)) >= _LEAP
    needless = leaps & (np.abs(np.diff(other)) <= _NEAR)
    if needless.sum() >= _FEWEST and needless.sum() >= leaps.sum() / 3:
        row = int(np.argmax(needless)) + 1
        if _is_monotone(written):
            raise InputError(
                f"{_quoted(cells, row)} and its neighbours lie a month apart, or a day apart if day and month are "
                f"swapped; give --date-order ydm if they are, or else {as_written}"
            )
        raise InputError(
            f"{_quoted(cells, row)} and other dates seem to have day and month swapped, but only in part of the file; "
            f"mend them, or take them as written with {as_written}"
        )
    return Swap(True, _remark(cells, swapped, int(np.argmax(moved)), as_written)) if is_swapped else Swap(False)


def follows_better_swapped(cells: pd.Series, order: str, earlier: Floats) -> bool | None:
    """Whether swapping keeps these dates nearer to the `earlier` days of the same rows. None if nothing shows."""
    written, swapped = (parse_times(cells, order, swapped=swap).day for swap in (False, True))
    near_written, near_swapped = (np.abs(days - earlier) <= _NEAR for days in (written, swapped))
    for_swap, against = (near_swapped & ~near_written).sum(), (near_written & ~near_swapped).sum()
    return None if max(for_swap, against) < _FEWEST else bool(for_swap > against)


def _runs_straighter(swapped: Floats, written: Floats) -> bool:
    """Whether the rows turn back in time as written, and swapping at least halves the way that they travel."""
    travel_swapped, travel_written = (np.abs(np.diff(days)).sum() for days in (swapped, written))
    has_enough = len(np.unique(written)) >= 2 * _FEWEST
    return has_enough and not _is_monotone(written) and bool(2 * travel_swapped < travel_written)


def _is_monotone(days: Floats) -> bool:
    """Whether all leaps go the same way, forwards or backwards."""
    steps = np.diff(days)
    return not ((steps <= -_LEAP).any() and (steps >= _LEAP).any())


def _lies_closer(swapped: Floats, written: Floats) -> bool:
    """Whether swapping brings every far-off date back among those that cannot be swapped, in rows of any order."""
    fixed = written[written == swapped]
    if len(np.unique(fixed)) < _FEWEST:
        return False

    def strays(days: Floats) -> int:
        return len(np.unique(days[(days < fixed.min() - _MARGIN) | (days > fixed.max() + _MARGIN)]))

    return strays(written) >= _FEWEST and strays(swapped) == 0


def _quoted(cells: pd.Series, row: int) -> str:
    return f"{place(cells, row)}, column {shown(cells.name)}: {shown(cells.iloc[row])}"


def _remark(cells: pd.Series, swapped: Floats, row: int, as_written: str) -> str:
    return (
        f"{_quoted(cells, row)} is read as {np.datetime64(int(swapped[row]), 'D')}, since the other rows show that "
        f"day and month are swapped in such dates; {as_written} takes them as written"
    )
