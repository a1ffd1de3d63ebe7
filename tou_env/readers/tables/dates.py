"""Dates and times of day, in any common spelling. One column may mix several."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from tou_env.readers.tables.shapes import Group, groups
from tou_env.readers.tables.table import IN_1904_SYSTEM
from tou_env.support.arrays import Floats, Ints, Marks

Span = tuple[int, int]  # where some digits begin and end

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
# 10:20, 10:20:33.5, 10h20 and 10 pm are times wherever they stand.
_MARKED_CLOCK = re.compile(
    r"(?<![0:])(?P<hour>00?)(?:(?::| ?h ?)(?P<minute>00?)(?::(?P<second>00?)(?:[.,:]0+)?)?(?!0)|(?= ?[ap]\.? ?m\b))"
)
# 10.20.33 and 102033 are times only after a whole date.
_CLOCK_AFTER_DATE = re.compile(
    r"(?:0+[-/.]0+[-/.]0+|0{8}|00?[-/ ]?[a-z]{3,}[-/ ]?0{2,4})[ t_,:]+(?:klo? )?"
    r"(?P<hour>00?)[-.:]?(?P<minute>00)(?:[-.:]?(?P<second>00)(?:[.,]0+)?)?(?!0)"
)
_ALL_DIGITS = re.compile(r"0{8}(?P<hour>00)(?P<minute>00)(?P<second>00)?(?=z?$)")
# What may follow a time: am or pm, a word for UTC, and an offset. Each is optional, so this always matches.
_AFTER_CLOCK = re.compile(
    r"(?::(?!0))? ?(?:(?P<half>[ap])\.? ?m\b\.?)? ?\(?(?P<utc>z\b|utc|gmt)? ?"
    r"(?:(?P<sign>[-+])(?P<hours>00?)(?::?(?P<minutes>00))?(?![-/.]?0))?"
)

DAY = 86_400
# A spreadsheet's serial number for 1 January 1970. It counts days from 30 December 1899, or from 1 January 1904.
_SERIAL_1970, _SERIAL_1970_FROM_1904 = 25_569, 24_107


# Where the parts of a date and a time stand in a shape such as "00/00/0000 0:00 pm".
#
# A shape is a cell in lower case with every digit turned to 0 (see `shapes`). The time of day is found first, since a
# colon or an "h" gives it away. It is then blanked out, and the numbers that are left must make a date.


@dataclass(frozen=True)
class ClockShape:
    """A time of day, with whatever says which clock it is on."""

    parts: tuple[Span, ...]  # the hour, then the minute and the second if they are written
    half: str  # "a" or "p" on a 12-hour clock, and otherwise empty
    utc: bool
    sign: int  # of the offset from UTC, or 0 if there is none
    offset: tuple[Span, ...]  # its hours, then its minutes if they are written
    extent: Span  # of all the above


@dataclass(frozen=True)
class DateShape:
    """A date, as three numbers, or as two beside a month's name."""

    numbers: tuple[Span, ...]
    named_month: int = 0
    dotted: bool = False

    @property
    def is_open(self) -> bool:
        """Whether the shape leaves the order of day, month and year open, as 01/02/2024 does."""
        return len(self.numbers) == 3 and width(self.numbers[0]) < 4


@dataclass(frozen=True)
class MomentShape:
    """A date, a time of day, or both."""

    date: DateShape | None
    clock: ClockShape | None


def width(span: Span) -> int:
    """How many digits a span holds."""
    return span[1] - span[0]


@lru_cache(4096)
def moment_shape(shape: str) -> MomentShape | None:
    """The date and the time in a shape, or None if it holds a number that belongs to neither."""
    clock = _find_clock(shape)
    rest = shape if clock is None else _blanked(shape, clock.extent)
    if "0" not in rest:
        return None if clock is None else MomentShape(None, clock)
    date = _find_date(rest)
    return None if date is None else MomentShape(date, clock)


def _blanked(shape: str, span: Span) -> str:
    """Spaces keep everything else in its place."""
    return shape[: span[0]] + " " * width(span) + shape[span[1] :]


def _find_clock(shape: str) -> ClockShape | None:
    marked = _MARKED_CLOCK.search(shape)
    unmarked = _ALL_DIGITS.match(shape) or _CLOCK_AFTER_DATE.match(shape)
    # Whichever begins first is the time: in 20190314T150400+01:00, the colon belongs to the offset.
    candidates = [found for found in (marked, unmarked) if found]
    if not candidates:
        return None
    time = min(candidates, key=lambda found: found.start("hour"))
    after = _AFTER_CLOCK.match(shape, time.end())
    assert after is not None
    return ClockShape(
        parts=tuple(time.span(part) for part in ("hour", "minute", "second") if time[part]),
        half=after["half"] or "",
        utc=bool(after["utc"] or re.search(r"\b(utc|gmt)\b", shape)),
        sign={"+": 1, "-": -1, None: 0}[after["sign"]],
        offset=tuple(after.span(part) for part in ("hours", "minutes") if after[part]),
        extent=(time.start("hour"), after.end()),
    )


def _find_date(shape: str) -> DateShape | None:
    numbers = tuple(run.span() for run in re.finditer("0+", shape))
    widths = [width(number) for number in numbers]
    if widths == [8]:  # 20190314
        at = numbers[0][0]
        return DateShape(((at, at + 4), (at + 4, at + 6), (at + 6, at + 8)))
    has_year = max(widths) in (2, 4)
    if len(numbers) == 2:  # 14 March 2019
        month = _named_month(shape)
        return DateShape(numbers, month) if month and has_year and min(widths) <= 2 else None
    if len(numbers) == 3 and ":" not in shape:  # 14.3.2019 or 2019-03-14
        first, middle, last = widths
        dotted = shape[numbers[0][1]] == "."
        return DateShape(numbers, dotted=dotted) if has_year and middle <= 2 and min(first, last) <= 2 else None
    return None


def _named_month(shape: str) -> int:
    """The number of the month that a shape names, or 0."""
    outside_brackets = re.sub(r"[(\[].*", "", shape)
    # From the end, since "mar." in front may be a Tuesday.
    for word in reversed(re.findall("[a-z]{3,}", outside_brackets)):
        months = [number for number, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
        if len(months) == 1:
            return months[0]
    return 0


@dataclass(frozen=True)
class Times:
    """A column as written. Each array has NaN where the cell does not say."""

    day: Floats  # since 1970
    second: Floats  # since midnight
    offset: Floats  # seconds ahead of UTC
    ancient: int = 0  # how many years such as 0014 were read as 2014
    is_open: bool = False  # whether the order of day and month mattered to any cell

    @property
    def is_british_midnight(self) -> Marks:
        """23:00 UTC, which is how map portals export a bare date in British summer time."""
        return (self.second == DAY - 3600) & (self.offset == 0)


def parse_times(cells: pd.Series, order: str = "dmy", *, swapped: bool = False) -> Times:
    """The dates, times of day and offsets in a column of text.

    Args:
        cells: The text.
        order: "dmy", "mdy" or "ymd", for dates such as 01/02/2024.
        swapped: Whether day and month have changed places wherever that gives a date.
    """
    day, second, offset = (np.full(len(cells), np.nan) for _ in range(3))
    serial_1970 = _SERIAL_1970_FROM_1904 if cells.attrs.get(IN_1904_SYSTEM) else _SERIAL_1970
    ancient, is_open = 0, False
    for group in groups(cells):
        rows = group.rows
        if number := _from_number(group, serial_1970):
            day[rows], second[rows] = np.divmod(number[0], DAY)
            offset[rows] = number[1]
            if swapped:
                day[rows] = _swap_day_and_month(day[rows])
        elif shape := moment_shape(group.shape):
            if shape.date:
                day[rows], count = read_days(group, shape.date, order, swapped)
                ancient += count
                is_open |= shape.date.is_open
            if shape.clock:
                second[rows] = _seconds(group, shape.clock)
                offset[rows] = _offsets(group, shape.clock)
            if shape.date and shape.clock:  # half of a cell is no reading
                spoilt = rows[np.isnan(day[rows] + second[rows])]
                day[spoilt] = second[spoilt] = np.nan
    day[np.abs(offset) > 15 * 3600] = np.nan
    return Times(day, second, offset, ancient, is_open)


def read_days(group: Group, date: DateShape, order: str, swapped: bool = False) -> tuple[Floats, int]:
    """Days since 1970, and how many of the years were written as 0014."""
    long = [width(number) == 4 for number in date.numbers]
    if date.named_month:
        order = "yd" if long[0] else "dy"
    elif long[0]:
        order = "ymd"
    elif long[2] and order == "ymd":
        return np.full(len(group.rows), np.nan), 0
    part = {letter: group.whole(span) for letter, span in zip(order, date.numbers, strict=True)}
    year, month, day = part["y"], part.get("m", np.full(len(group.rows), date.named_month)), part["d"]
    if swapped:
        month, day = np.where(day <= 12, (day, month), (month, day))
    blank = (year <= 1) & (month == 1) & (day == 1) & any(long)  # how .NET and Go spell "no date"
    ancient = int(((year < 100) & ~blank).sum()) if any(long) else 0
    year = np.where(year < 69, year + 2000, np.where(year < 100, year + 1900, year))
    months = (year - 1970) * 12 + month - 1
    first, following = _first_days(months), _first_days(months + 1)
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first) & ~blank
    return np.where(valid, first + day - 1, np.nan), ancient


def _first_days(months: Ints) -> Ints:
    """The first day of each month, both counted from 1970."""
    low = months.min()
    return np.arange(low, months.max() + 1).astype("M8[M]").astype("M8[D]").astype(np.int64)[months - low]


def _swap_day_and_month(days: Floats) -> Floats:
    months = days.astype(np.int64).astype("M8[D]").astype("M8[M]").astype(np.int64)
    into_month = days.astype(np.int64) - _first_days(months)
    swapped = _first_days(months // 12 * 12 + into_month) + months % 12
    return np.where(into_month < 12, swapped, days)


def _seconds(group: Group, clock: ClockShape) -> Floats:
    hour, minute, second = ([group.whole(span) for span in clock.parts] + [np.zeros(1, np.int64)] * 2)[:3]
    if clock.half:
        hour = np.where(hour > 12, hour, hour % 12 + 12 * (clock.half == "p"))
    total = hour * 3600 + minute * 60 + np.minimum(second, 59)
    return np.where((minute < 60) & (second <= 60) & (total <= DAY), total, np.nan)


def _offsets(group: Group, clock: ClockShape) -> Ints | float:
    if not clock.sign:
        return 0 if clock.utc else np.nan
    return clock.sign * sum(group.whole(span) * size for span, size in zip(clock.offset, (3600, 60), strict=False))


def _from_number(group: Group, serial_1970: int) -> tuple[Floats, float] | None:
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
        return np.rint((value - serial_1970) * DAY), np.nan
    return (np.floor(value / 1000 ** max(0, int(np.log10(size) - 8) // 3)), 0) if 1e8 <= size < 1e19 else None
