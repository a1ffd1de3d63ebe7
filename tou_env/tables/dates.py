"""Dates and times of day, in any common spelling. One column may mix several."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from tou_env.arrays import Floats, Ints, Marks
from tou_env.errors import InputError, shown
from tou_env.tables.shapes import Group, groups
from tou_env.tables.types import place

DAY = 86_400
_SERIAL_1970 = 25_569  # spreadsheets count days from 30 December 1899

# In English, French, German, Dutch, Spanish, Italian, Portuguese and the Nordic languages. Any first three or more
# letters will do.
_MONTHS = (
    "january janvier januar januari janner enero gennaio janeiro",
    "february fevrier februar februari febrero febbraio fevereiro",
    "march mars marz mrz maart mrt marzo marco marts",
    "april avril abril aprile",
    "may mai mei mayo maggio maio maj",
    "june juin juni junio giugno junho",
    "july juillet juli julio luglio julho",
    "august aout augustus agosto augusti",
    "september septembre septiembre settembre setembro",
    "october octobre oktober octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dicembre dezembro desember",
)
_CLOCK = re.compile(
    r"(?<![0:])(?P<hour>00?)(?:(?::| ?h ?)(?P<minute>00?)(?::(?P<second>00?)(?:[.,:]0+)?)?(?!0)|(?= ?[ap]\.? ?m\b))"
)
# 10.20.33 and 102033 are times only after a whole date.
_LATE_CLOCK = re.compile(
    r"(?:0+[-/.]0+[-/.]0+|0{8}|00?[-/ ]?[a-z]{3,}[-/ ]?0{2,4})[ t_,:]+(?:klo? )?"
    r"(?P<hour>00?)[-.:]?(?P<minute>00)(?:[-.:]?(?P<second>00)(?:[.,]0+)?)?(?!0)"
)
_COMPACT = re.compile(r"0{8}(?P<hour>00)(?P<minute>00)(?P<second>00)?(?=z?$)")
_AFTER_CLOCK = re.compile(
    r"(?::(?!0))? ?(?:(?P<half>[ap])\.? ?m\b\.?)? ?\(?(?P<utc>z\b|utc|gmt)? ?"
    r"(?:(?P<sign>[-+])(?P<hours>00?)(?::?(?P<minutes>00))?(?![-/.]?0))?"
)
_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_PARTS = ("hour", "minute", "second")
Span = tuple[int, int]


@dataclass(frozen=True)
class Times:
    """A column as written. Each array has NaN where the cell does not say."""

    day: Floats  # since 1970
    second: Floats  # since midnight
    offset: Floats  # seconds ahead of UTC
    ancient: int = 0  # how many years such as 0014 were read as 2014

    @property
    def is_british_midnight(self) -> Marks:
        """23:00 UTC, which is how map portals export a bare date in British summer time."""
        return (self.second == DAY - 3600) & (self.offset == 0)


@dataclass(frozen=True)
class _Layout:
    """Where the parts stand in one shape."""

    date: tuple[Span, ...] = ()  # three numbers, or two beside a month's name
    month: int = 0
    dotted: bool = False
    clock: tuple[Span, ...] = ()
    half: str = ""
    utc: bool = False
    sign: int = 0
    offset: tuple[Span, ...] = ()


@lru_cache(4096)
def _layout(shape: str) -> _Layout | None:
    found = _CLOCK.search(shape)
    late = _COMPACT.match(shape) or _LATE_CLOCK.match(shape)
    if late and (
        not found or found.start() > late.start("hour")
    ):  # what looked like the clock is a part of it, or the offset
        found = late
    time: dict = {}
    if found:
        after = _AFTER_CLOCK.match(shape, found.end())
        assert after is not None
        time = {
            "clock": tuple(found.span(part) for part in _PARTS if found[part]),
            "half": after["half"] or "",
            "utc": bool(after["utc"]) or bool(re.search(r"\b(utc|gmt)\b", shape)),
            "sign": {"+": 1, "-": -1, None: 0}[after["sign"]],
            "offset": tuple(after.span(part) for part in ("hours", "minutes") if after[part]),
        }
        begin = found.start("hour")
        shape = shape[:begin] + " " * (after.end() - begin) + shape[after.end() :]
    runs = [run.span() for run in re.finditer("0+", shape)]
    sizes = [end - begin for begin, end in runs]
    months = [month for word in re.findall("[a-z]{3,}", re.sub(r"[(\[].*", "", shape)) if (month := _month(word))]
    if sizes == [8]:
        at = runs[0][0]
        return _Layout(((at, at + 4), (at + 4, at + 6), (at + 6, at + 8)), **time)
    if months and len(sizes) == 2 and min(sizes) <= 2 and max(sizes) in (2, 4):
        return _Layout(tuple(runs), months[-1], **time)  # the last, since "mar." may be a Tuesday
    if len(sizes) == 3 and sizes[1] <= 2 and min(sizes[::2]) <= 2 and max(sizes) in (2, 4) and ":" not in shape:
        return _Layout(tuple(runs), dotted=shape[runs[0][1]] == ".", **time)
    return _Layout(**time) if time and not runs else None


def _month(word: str) -> int:
    fits = [number for number, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return fits[0] if len(fits) == 1 else 0


def _is_open(layout: _Layout) -> bool:
    """Whether the shape alone leaves the order of day, month and year open."""
    return len(layout.date) == 3 and layout.date[0][1] - layout.date[0][0] < 4


def _days(group: Group, layout: _Layout, order: str) -> tuple[Floats, int]:
    spans = layout.date
    long = [end - begin == 4 for begin, end in spans]
    if layout.month:
        order = "yd" if long[0] else "dy"
    elif long[0]:
        order = "ymd"
    elif long[2] and order == "ymd":
        return np.full(len(group.rows), np.nan), 0
    part = {letter: group.whole(span) for letter, span in zip(order, spans, strict=True)}
    year, month, day = part["y"], part.get("m", np.full(len(group.rows), layout.month)), part["d"]
    blank = (year <= 1) & (month == 1) & (day == 1) & any(long)  # how .NET and Go spell "no date"
    ancient = int(((year < 100) & ~blank).sum()) if any(long) else 0
    year = np.where(year < 69, year + 2000, np.where(year < 100, year + 1900, year))
    months = (year - 1970) * 12 + month - 1
    first, following = _first_days(months), _first_days(months + 1)
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first) & ~blank
    return np.where(valid, first + day - 1, np.nan), ancient


def _first_days(months: Ints) -> Ints:
    low = months.min()
    return np.arange(low, months.max() + 1).astype("M8[M]").astype("M8[D]").astype(np.int64)[months - low]


def _seconds(group: Group, layout: _Layout) -> Floats:
    hour, minute, second = ([group.whole(span) for span in layout.clock] + [np.zeros(1, np.int64)] * 2)[:3]
    if layout.half:
        hour = np.where(hour > 12, hour, hour % 12 + 12 * (layout.half == "p"))
    total = hour * 3600 + minute * 60 + np.minimum(second, 59)
    return np.where((minute < 60) & (second <= 60) & (total <= DAY), total, np.nan)


def _from_number(group: Group) -> tuple[Floats, float] | None:
    """Seconds since 1970 and the offset, for a spreadsheet's serial number or a Unix time in s, ms, µs or ns."""
    found = re.fullmatch(r"(?:/date\()?(0+)(?:([.,])0*)?(e\+?00?)?(?:\)/)?", group.shape)
    if not found:
        return None
    digits, point = len(found[1]), found.start(2) if found[2] else None
    if digits not in (5, 9, 10, 13, 16, 19) and not found[3]:
        return None
    value = group.real(list(range(found.start(1), len(group.shape.removesuffix(")/")))), point)
    size = value.max()
    if 1e4 <= size < 1e5:
        return np.rint((value - _SERIAL_1970) * DAY), np.nan
    return (np.floor(value / 1000 ** max(0, int(np.log10(size) - 8) // 3)), 0) if 1e8 <= size < 1e19 else None


def parse_times(cells: pd.Series, order: str = "dmy") -> Times:
    """The dates, times of day and offsets in a column of text. `order` is that of dates such as 01/02/2024."""
    day, second, offset = (np.full(len(cells), np.nan) for _ in range(3))
    ancient = 0
    for group in groups(cells):
        rows = group.rows
        if number := _from_number(group):
            day[rows], second[rows] = np.divmod(number[0], DAY)
            offset[rows] = number[1]
        elif layout := _layout(group.shape):
            if layout.date:
                day[rows], count = _days(group, layout, order)
                ancient += count
            if layout.clock:
                second[rows] = _seconds(group, layout)
                if layout.date:  # half of a cell is no reading
                    spoilt = rows[np.isnan(day[rows] + second[rows])]
                    day[spoilt] = second[spoilt] = np.nan
            if layout.sign:
                parts = zip(layout.offset, (3600, 60), strict=False)
                offset[rows] = layout.sign * sum(group.whole(span) * size for span, size in parts)
            elif layout.utc:
                offset[rows] = 0
    day[np.abs(offset) > 15 * 3600] = np.nan
    return Times(day, second, offset, ancient)


@dataclass(frozen=True)
class Order:
    """The order of day, month and year that some columns use, and any doubt about it."""

    name: str
    doubt: str = ""
    needed: bool = True  # whether any date leaves the order open

    @property
    def words(self) -> str:
        """Such as "day first"."""
        return _WORDS[self.name]


def settle_order(columns: Sequence[pd.Series]) -> Order:
    """The one order under which the most dates in all these columns exist. A tie that matters is refused."""
    readings: dict[str, list[Floats]] = {"dmy": [], "mdy": [], "ymd": []}
    examples: list[tuple[pd.Series, Ints]] = []
    dotted = True
    for cells in columns:
        for group in groups(cells):
            if (layout := _layout(group.shape)) and _is_open(layout):
                dotted &= layout.dotted
                examples.append((cells, group.rows))
                for order, parts in readings.items():
                    parts.append(_days(group, layout, order)[0])
    if not examples:
        return Order("dmy", needed=False)
    days = {order: np.concatenate(parts) for order, parts in readings.items()}
    fit = {order: int(np.isfinite(days[order]).sum()) for order in days}
    best = max(fit, key=fit.__getitem__)

    def example(where: Marks) -> str:
        position = int(np.argmax(where))
        for cells, rows in examples:
            if position < len(rows):
                return (
                    f"{place(cells, rows[position])}, column {shown(cells.name)}: {shown(cells.iloc[rows[position]])}"
                )
            position -= len(rows)
        raise AssertionError

    for rival in days:
        differ = np.isfinite(days[rival]) & (days[rival] != days[best])
        if fit[rival] < fit[best] or not differ.any():
            continue
        if rival == "ymd" and _span(days[rival]) >= _span(days[best]):
            continue  # any day of a month could be a year, but then a month's log would cover decades
        both = f"{example(differ)} could be {_WORDS[best]} or {_WORDS[rival]}, and every date fits both"
        if dotted and rival == "mdy":
            return Order(best, f"{both}; dates with dots are read day first unless you give --date-order mdy")
        raise InputError(f"{both}; give --date-order {best} or --date-order {rival}")
    other = {"dmy": "mdy", "mdy": "dmy"}.get(best)
    if other and (strays := np.isfinite(days[other]) & np.isnan(days[best])).any():
        return Order(
            best,
            f"{example(strays)} is {_WORDS[other]}, but most dates are {_WORDS[best]} and all are read so; "
            "mend the column, or give --date-order",
        )
    return Order(best)


def _span(days: Floats) -> float:
    return float(np.nanmax(days) - np.nanmin(days))
