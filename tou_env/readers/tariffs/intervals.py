"""When each row's price begins, on which clock, and for how long it holds."""

import logging
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from tou_env.readers.logs.clock import Moments, offset_at
from tou_env.readers.tables import parse_numbers
from tou_env.readers.tables.dates import DAY, parse_times
from tou_env.readers.tariffs.faults import Faults
from tou_env.readers.tariffs.time_columns import HOUR, TimeColumns
from tou_env.support.arrays import Floats, Marks
from tou_env.support.errors import InputError, shown

logger = logging.getLogger("tou_env.tariff")

_PERIODS_A_DAY = np.array([24, 48, 96, 288])
_MOST_PERIODS = 300  # of five minutes, on a day of 25 hours
_STEADY = 4  # so many equal steps in a row are the series' resolution, and not missing rows
_MEANINGS = {
    "start": "the start of its interval",
    "end": "the end of its interval",
    "change": "a change, so that a price holds until the next, and the last until midnight",
}

ASK_FOR_ZONE = (
    "give the site's zone, as in --timezone Europe/Oslo, to 'tou import' or 'tou backtest', "
    'or write it as "timezone" in the "source" of the market file'
)


@dataclass(frozen=True)
class Clocks:
    """The zones that are known."""

    market: ZoneInfo | None
    file: ZoneInfo | None  # of the times that state no offset. If it is not known, they are the market's.


@dataclass(frozen=True, eq=False)
class Intervals:
    """One for each row, with NaN where a row has none."""

    starts: Moments
    seconds: Floats
    description: str
    until_the_next: bool = False


def read_intervals(columns: TimeColumns, order: str, clocks: Clocks, stamps: str | None, faults: Faults) -> Intervals:
    """The intervals, with dates read in that `order`. `stamps` is what the user says that each time marks."""
    exact = _as_written(columns, order, faults)
    times = replace(exact, clock=np.round(exact.clock / 60) * 60)  # some write 00:00:01 for the start of an hour
    clock = _describe_clock(times, clocks)
    if columns.periods is not None:
        _warn_if_given(stamps, "the periods of a day are numbered")
        starts, seconds = _periods(times, columns.periods, clocks.file or clocks.market, faults)
        how = f"{shown(columns.periods.name)} numbers the periods of a day, {clock}."
        return Intervals(with_offsets(starts, clocks.file), seconds, how)

    starts = with_offsets(times, clocks.file)
    timeline = starts.clock - np.nan_to_num(starts.offset)
    how = f"The times in {shown(columns.starts.name)} are {clock}"
    if columns.ends is not None and stamps != "change":
        _warn_if_given(stamps, "the file gives both ends")
        seconds = _stated_lengths(times, columns.ends, order, timeline, faults)
        return Intervals(starts, seconds, f"{how}, and each interval ends as {shown(columns.ends.name)} says.")

    stamps = stamps or ("end" if columns.mark_ends else "change" if _is_irregular(timeline) else "start")
    how = f"{how}, and each is taken for {_MEANINGS[stamps]}."
    if stamps == "start":
        return Intervals(starts, _steps(timeline)[0], how)
    if stamps == "end":
        seconds = _steps(-timeline)[0]
        return Intervals(replace(starts, clock=starts.clock - seconds), seconds, how)
    if (faults.rows & np.isnan(timeline)).any():  # it would leave no gap
        raise InputError(faults.first)
    starts = with_offsets(exact, clocks.file)
    return Intervals(starts, _steps(starts.clock - np.nan_to_num(starts.offset))[1], how, until_the_next=True)


def _describe_clock(times: Moments, clocks: Clocks) -> str:
    has_offsets = np.isfinite(times.offset).any()
    if not has_offsets and clocks.file is None:
        return "taken to be on the market's clock" + (f" ({clocks.market})" if clocks.market else "")
    clock = "in UTC or at the offsets written" if has_offsets else f"on the clock of {clocks.file}"
    if clocks.market is None:
        raise InputError(f"its times are {clock}, and the market's zone is not known; {ASK_FOR_ZONE}")
    return f"{clock} (the market's is {clocks.market})"


def _warn_if_given(stamps: str | None, why: str) -> None:
    if stamps is not None:
        logger.warning("warning: --prices-stamps changes nothing, since %s", why)


def _as_written(columns: TimeColumns, order: str, faults: Faults) -> Moments:
    """Rows without a time, such as a last row of means, get NaN."""
    dates = columns.dates.readings[order]
    _note_unread(columns.dates.cells, np.isnan(dates.day), "a date", faults)
    day, second, offset = dates.day, np.nan_to_num(dates.second), dates.offset
    if columns.clocks is not None or columns.periods is not None:
        blank = (columns.dates.cells == "").to_numpy()  # a date may stand only beside its day's first row
        day = day[np.maximum.accumulate(np.where(blank, 0, np.arange(len(day))))]
    if columns.periods is not None:  # a bare date is often saved as its midnight in UTC
        offset = np.where((second == 0) & (offset == 0), np.nan, offset)
    if columns.clocks is not None:
        second, offset = columns.clocks.times.second, columns.clocks.times.offset
        _note_unread(columns.clocks.cells, np.isnan(second), "a time of day", faults)
    return Moments(day * DAY + second, offset)


def _note_unread(cells: pd.Series, unread: Marks, kind: str, faults: Faults) -> None:
    is_meant = cells.str.match(r"\W*\d").to_numpy(bool)
    faults.add_cells(cells, unread & is_meant, f"is not {kind}; write times like 2024-01-31 17:30")


def _periods(midnights: Moments, cells: pd.Series, zone: ZoneInfo | None, faults: Faults) -> tuple[Moments, Floats]:
    """The starts and lengths of periods numbered within each day, as hours 1 to 24 or half hours 1 to 48."""
    number = parse_numbers(cells, decimal=".")
    number[(number < 0) | (number > _MOST_PERIODS)] = np.nan  # one such cell must not renumber the other days
    _note_unread(cells, np.isnan(number), "a period's number", faults)
    number -= not (number == 0).any()
    count = pd.Series(number + 1).groupby(np.nan_to_num(midnights.clock)).transform("max").to_numpy()
    usual = _PERIODS_A_DAY[np.abs(count[:, None] - _PERIODS_A_DAY).argmin(axis=1)]
    # Markets only ever move to shorter periods, so a later day with fewer of them has been cut short.
    by_date = np.argsort(midnights.clock, kind="stable")
    usual[by_date] = np.maximum.accumulate(usual[by_date])
    clock = midnights.clock + number * DAY / usual
    # A day of 23 or 25 hours is numbered straight through, so its periods keep the offset of its midnight.
    straight = (count != usual) & np.isnan(midnights.offset)
    if zone is None and straight[np.isfinite(clock)].all():
        raise InputError(f"its days do not have 24 hours. If the clocks change on them, {ASK_FOR_ZONE}")
    if zone is None:
        return Moments(np.where(straight, np.nan, clock), midnights.offset), DAY / usual
    return Moments(clock, np.where(straight, midnights.written_in(zone).offset, midnights.offset)), DAY / usual


def with_offsets(times: Moments, zone: ZoneInfo | None) -> Moments:
    """With the offsets of `zone`. The rows' order tells an hour that comes twice apart, and a skipped one is lost."""
    if zone is None:
        return times
    newest_first = np.nansum(np.sign(np.diff(times.clock))) < 0
    again = pd.Series(times.clock).duplicated(keep="last" if newest_first else "first")
    offset = np.where(again, times.written_in(zone, late=True).offset, times.written_in(zone).offset)
    exists = np.isfinite(times.offset) | (offset_at(np.nan_to_num(times.clock - offset), zone) == offset)
    return Moments(np.where(exists, times.clock, np.nan), offset)


def _is_irregular(timeline: Floats) -> bool:
    """Whether few steps are as long as the one before, as in a list of changes."""
    steps = np.diff(np.unique(timeline[np.isfinite(timeline)]))
    return len(steps) > 1 and np.mean(np.diff(steps) == 0) < 1 / 3


def _steps(timeline: Floats) -> tuple[Floats, Floats]:
    """For each time: the series' resolution there, which may change, and the seconds to the next time."""
    distinct, position = np.unique(timeline, return_inverse=True)
    to_next = pd.Series(np.diff(distinct, append=np.nan))
    run = to_next.groupby((to_next != to_next.shift()).cumsum()).transform("size")
    resolution = to_next.where(run >= _STEADY).ffill().bfill().fillna(to_next.min())
    return np.fmin(resolution, to_next).to_numpy()[position], to_next.to_numpy()[position]


def _stated_lengths(starts: Moments, cells: pd.Series, order: str, timeline: Floats, faults: Faults) -> Floats:
    """The seconds from each start to the end that the file gives, or else the series' resolution."""
    ends = parse_times(cells, order)
    dateless = np.isnan(ends.day)
    clock = np.where(dateless, starts.clock // DAY * DAY + ends.second, ends.day * DAY + np.nan_to_num(ends.second))
    _note_unread(cells, np.isnan(clock) & np.isfinite(starts.clock), "a time", faults)
    seconds = Moments(clock, ends.offset).since(starts)
    seconds[dateless & (seconds <= -HOUR)] += DAY  # "23:00 - 00:00"
    seconds[(seconds > -HOUR) & (seconds <= 0)] += HOUR  # "02:45 - 02:00", when the clocks go back
    faults.add_cells(cells, seconds <= 0, "ends the price before it starts; mend it")
    seconds = np.where(seconds % 300 >= 240, np.ceil(seconds / 300) * 300, seconds)  # 00:59 and 00:59:59 mean 01:00
    resolution, to_next = _steps(timeline)
    seconds[(seconds - to_next == HOUR)] -= HOUR  # "01:00 - 03:00", when the clocks go forward
    return np.where(np.isnan(seconds), resolution, seconds)
