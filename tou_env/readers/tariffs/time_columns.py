"""Which columns of a table say when each price holds."""

import re
from dataclasses import dataclass
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from tou_env.readers.logs.clock import find_zone
from tou_env.readers.tables import words
from tou_env.readers.tables.dates import DAY, Times, parse_times
from tou_env.readers.tariffs.price_column import says_price
from tou_env.support.arrays import Floats

HOUR = 3600

_TO = r"\s*(?:[-–—/]|\b(?:to|bis|tot)\b)\s*"
_SHORT = r"^(?=.{0,100}$)"  # this keeps the search for the two halves quick
_TWO_MOMENTS = rf"{_SHORT}(.*?\d:\d\d.*?){_TO}(\d{{1,4}}[-./]\w{{1,3}}[-./]\d{{1,4}}.*\d:\d\d.*)$"
_TWO_CLOCKS = rf"{_SHORT}(.*\d:\d\d.*?){_TO}(\d\d?:\d\d.*)$"
_TWO_HOURS = rf"^(\d\d?){_TO}(\d\d?)$"

# Exchanges write CET for the clock of central Europe, summer time included.
_ZONES = {
    "CET|CEST|MEZ|MESZ": "Europe/Brussels",
    "EET|EEST": "Europe/Helsinki",
    "WET|WEST": "Europe/Lisbon",
    "BST": "Europe/London",
    "EPT|EDT": "America/New_York",
    "CPT|CDT": "America/Chicago",
    "MPT|MDT": "America/Denver",
    "PPT|PDT": "America/Los_Angeles",
}
_FULL_ZONE = re.compile(r"\b(Africa|America|Asia|Atlantic|Australia|Europe|Pacific)(/[A-Za-z_-]+)+")
_UTC = re.compile(r"(?<![a-z])(utc|gmt)( ?[-+]\d\d?(:?\d\d)?)?(?![a-z])|^(utc|gmt)", re.IGNORECASE)

_TIME = re.compile(
    r"time|date|datum|fecha|zeit|tijd|stamp|epoch|unix|\butc\b|\b(start|from|begin|end|to|day|hour|ts|t|x|index)\b|^1$"
)
_END = re.compile(r"\b(end(s|e|ing|time|date)?|to|till?|until|stop|bis|tot|fin|hasta)\b|end(time|date)|intervalend")
_START = re.compile(r"start|\b(from|begin|von|van|debut|desde)")
_ABOUT_THE_FILE = re.compile(r"updat|creat|publi|modif|fetch|retriev|issued|effective")
_ZONE = re.compile(r"(time|zeit|tijd|tids) ?zone|\btz\b|\btimes (are )?in\b")
_PERIOD = re.compile(r"\b(hours?|hr|he|uur|stunde|heure|hora|ora|periodo?|interval|quarter|slot|position|mtu)\b")
_DATE_AS_NUMBER = r"20\d\d[01]\d[0-3]\d|1\d{9}(000)?"  # 20240131, or seconds or milliseconds since 1970
_PLAIN_NUMBER = r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?"


# One column of times in a price series: moments, intervals, dates or times of day, and the zone that it names.


def zone_mentioned(text: str) -> ZoneInfo | None:
    """The zone that a header or a cell names, as Europe/Oslo, CET/CEST, UTC or UTC+1."""
    if full := _FULL_ZONE.search(text):
        return find_zone(full[0], "the file's zone")
    for labels, zone in _ZONES.items():
        if re.search(rf"\b({labels})\b", words(text).upper()):
            return ZoneInfo(zone)
    utc = _UTC.search(text) or _UTC.search(words(text))
    return find_zone(utc[0], "the file's zone") if utc else None


@dataclass(frozen=True, eq=False)
class Stamps:
    """A column's cells, with an interval such as "00:00 - 01:00" cut in two."""

    cells: pd.Series
    ends: pd.Series | None = None

    @classmethod
    def of(cls, cells: pd.Series) -> "Stamps":
        """The column, cut if most of its cells are intervals."""
        filled = cells[cells != ""]
        sample = filled.head(100)
        for pattern in (_TWO_MOMENTS, _TWO_CLOCKS, _TWO_HOURS):
            ends = sample.str.extract(pattern)[1].dropna()
            # "00:00-05:00" may be an offset. That takes two values in a year, and an interval's end takes many.
            if 2 * len(ends) > len(sample) and ends.nunique() > 2:
                halves = cells.str.extract(pattern) + (":00" if pattern == _TWO_HOURS else "")
                return cls(halves[0].fillna(cells).rename(cells.name), halves[1].fillna("").rename(cells.name))
        return cls(cells)

    @property
    def name(self) -> str:
        """The column's name."""
        return str(self.cells.name)

    @cached_property
    def readings(self) -> dict[str, Times]:
        """The column under each order of day, month and year that fits it best.

        A series runs from day to day, so the right order gives the most dates in the shortest span. Only a file of
        one day can leave more than one.
        """
        dotted = self.cells.head(100).str.contains(r"\d\.\d+\.\d").any()
        tried = {order: parse_times(self.cells, order) for order in ("dmy", "mdy", "ymd")}
        misfit = {order: _misfit(times.day) for order, times in tried.items()}
        best: dict[str, Times] = {}
        for order, times in tried.items():
            is_new = not any(np.array_equal(times.day, other.day, equal_nan=True) for other in best.values())
            if misfit[order] == min(misfit.values()) and is_new and not (dotted and best):
                best[order] = times
        return best

    @property
    def times(self) -> Times:
        """The likeliest reading."""
        return next(iter(self.readings.values()))

    @property
    def has_dates(self) -> bool:
        """Whether most of the filled cells hold a date."""
        return self._mostly(self.times.day)

    @property
    def has_clock(self) -> bool:
        """Whether the cells tell the times of a day apart. A workbook gives every bare date the time 00:00."""
        seconds = self.times.second
        return self._mostly(seconds) and len(np.unique(seconds[np.isfinite(seconds)])) > 1

    @property
    def marks_days(self) -> bool:
        """Whether the cells are local midnights on another clock, so that daylight saving alone moves their time."""
        seconds = self.times.second[np.isfinite(self.times.second)]
        return bool(np.ptp(seconds) in (HOUR, DAY - HOUR) and 20 * self.cells.nunique() < len(self.cells))

    @cached_property
    def zone(self) -> ZoneInfo | None:
        """The zone that the header names, or a label in the cells."""
        labels = self.cells.str.extract(r"\d\W*([A-Z]{3,4}|[A-Z][a-z]+/[\w/-]{1,40})\W*$")[0].dropna().unique()
        return zone_mentioned(" ".join([self.name, *labels[:10]]))

    @property
    def is_absolute(self) -> bool:
        """Whether the times are in UTC or state their offsets, and so never come twice."""
        return bool(np.isfinite(self.times.offset).any()) or str(self.zone).startswith(("UTC", "GMT"))

    def _mostly(self, read: Floats) -> bool:
        return bool(2 * np.isfinite(read).sum() > (self.cells != "").sum())


def _misfit(days: Floats) -> tuple[int, float]:
    known = days[np.isfinite(days)]
    return -len(known), float(np.ptp(known)) if len(known) else 0.0


@dataclass(frozen=True, eq=False)
class TimeColumns:
    """A price's time is `dates` alone, or with the time of day in `clocks`, or with a numbered period of the day."""

    dates: Stamps
    clocks: Stamps | None
    periods: pd.Series | None
    ends: pd.Series | None  # moments, or times of day
    names: list[str]  # of all columns that hold times, used or not

    @property
    def starts(self) -> Stamps:
        """The column with the times of day, or else the dates."""
        return self.clocks or self.dates

    @property
    def mark_ends(self) -> bool:
        """Whether the file gives only when each price ends: it says so, as "Hour ending" does, or its times show it."""
        if self.ends is not None or self.periods is not None:
            return False
        return _is_end(self.starts) or (not _START.search(words(self.starts.name)) and self._ends_at_midnight())

    def zone(self, table: pd.DataFrame, title: list[str]) -> ZoneInfo | None:
        """The clock that the file names: in these columns' headers or cells, in a column of zones, or in its title."""
        said = [self.dates.name, "" if self.periods is None else str(self.periods.name)]
        said += [cell for name in table if _ZONE.search(words(name)) for cell in table[name].unique()[:3]]
        said += [cell for cell in title if _ZONE.search(words(cell)) and not re.search(r"\d:\d\d:|\d{4}", cell)]
        return self.starts.zone or zone_mentioned(" ".join(said))

    def _ends_at_midnight(self) -> bool:
        """Whether whole days run from 00:05 to 00:00, or from 01:00 to 24:00.

        01:00 to 00:00 shows nothing, since that is also how a day of UTC reads in central Europe.
        """
        second = self.starts.times.second
        clock = np.unique(self.dates.times.day * DAY + second)
        clock = clock[np.isfinite(clock)]
        if len(clock) < 2 or clock[-1] % DAY != 0 or clock[0] % DAY != clock[1] - clock[0]:
            return False
        return bool(clock[0] % DAY < HOUR or (second == DAY).any())


def find_time_columns(table: pd.DataFrame, *, zone_known: bool) -> TimeColumns | None:
    """The columns that date the rows, or None if the table has no dates.

    Where a file gives both UTC and local time, UTC is taken if the market's zone is known.
    """
    found = [Stamps.of(table[name]) for name in table if _may_hold_times(table[name])]
    found = [column for column in found if column.has_dates or column.has_clock]
    periods = [table[name] for name in table if _numbers_periods(table[name])]
    names = [str(column.name) for column in (*found, *periods)]

    usable = [column for column in found if not _ABOUT_THE_FILE.search(words(column.name)) or column.has_clock]
    usable.sort(key=lambda column: _column_misfit(column, zone_known))
    dated = [column for column in usable if column.has_dates]
    if not dated:
        return None
    moments = [column for column in dated if column.has_clock]
    clocks = [column for column in usable if not column.has_dates]
    if moments and not (periods and moments[0].marks_days):
        best = next((end for end in moments if _is_plainer_end(end, moments[0])), moments[0])
        return TimeColumns(best, None, None, _ends(best, usable), names)
    if clocks and not moments:
        return TimeColumns(dated[0], clocks[0], None, _ends(clocks[0], clocks), names)
    counters = (table[name] for name in table if _counts_periods(table[name], dated[0].times.day))
    period = periods[0] if periods else next(counters, None)
    return TimeColumns(dated[0], None, period, None, names + ([] if period is None else [str(period.name)]))


def _is_plainer_end(end: Stamps, other: Stamps) -> bool:
    """Whether to go by these ends, since `other` does not say what it marks, and repeats them or has another clock."""
    if not _is_end(end) or _is_end(other) or other.ends is not None or _START.search(words(other.name)):
        return False
    return (end.is_absolute and not other.is_absolute) or end.cells.equals(other.cells)


def _counts_periods(cells: pd.Series, day: Floats) -> bool:
    """Whether a column, whatever its name, runs from 0 or 1 through the hours or the shorter periods of most days."""
    if not cells.str.fullmatch(r"[0-9]{1,3}").mean() > 0.9 or says_price(str(cells.name)):
        return False
    days = (
        pd.to_numeric(cells, errors="coerce").groupby(pd.Series(day).ffill().to_numpy()).agg(["min", "max", "nunique"])
    )
    is_unbroken = (days["min"] <= 1) & (days["max"] - days["min"] + 1 == days["nunique"])
    fills_a_day = days["nunique"].isin([hours * each for hours in (23, 24, 25) for each in (1, 2, 4, 12)])
    return bool((is_unbroken & fills_a_day).mean() >= 0.5)


def _column_misfit(column: Stamps, zone_known: bool) -> tuple[int, ...]:
    """The less, the better a column serves for the starts. An earlier entry weighs more."""
    is_start = bool(_START.search(words(column.name)))
    return _is_end(column), column.is_absolute != zone_known, not is_start, -column.cells.nunique()


def _may_hold_times(cells: pd.Series) -> bool:
    """A price of five digits looks like a spreadsheet's date, so such numbers are times only by their name."""
    sample = cells[cells != ""].head(100)
    if not sample.str.contains(r"\d").any():
        return False
    name = words(cells.name)
    if _TIME.search(name) or sample.str.fullmatch(_PLAIN_NUMBER).mean() < 0.5:
        return True
    return "id" not in name.split() and bool(sample.str.fullmatch(_DATE_AS_NUMBER).all())


def _numbers_periods(cells: pd.Series) -> bool:
    name = words(cells.name)
    if not _PERIOD.search(name) or re.search("price|rate|cost", name):
        return False
    return bool(np.mean(cells.str.fullmatch(r"\d{1,3}([.,]0+)?")) > 0.5 and cells.nunique() > 1)


def _is_end(column: Stamps) -> bool:
    return column.ends is None and bool(_END.search(words(column.name)))


def _ends(starts: Stamps, columns: list[Stamps]) -> pd.Series | None:
    """The ends that go with `starts`, on the same clock."""
    if starts.ends is not None or _is_end(starts):
        return starts.ends
    fitting = (end for end in columns if _is_end(end) and end.has_clock and end.is_absolute == starts.is_absolute)
    return next((end.cells for end in fitting), None)
