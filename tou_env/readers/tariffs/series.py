"""From a table with dates to prices that each hold for a stretch of the market's own clock."""

import datetime as dt
import logging
from dataclasses import dataclass
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from tou_env.readers.logs.clock import Moments, offset_at
from tou_env.readers.tables import place
from tou_env.readers.tables.dates import DAY
from tou_env.readers.tariffs.faults import Faults
from tou_env.readers.tariffs.intervals import ASK_FOR_ZONE, Clocks, Intervals, read_intervals, with_offsets
from tou_env.readers.tariffs.price_column import (
    choose_price_column,
    how_to_pick,
    read_prices,
    refuse_mixed_series,
    rows_of_the_price,
    tells_apart,
    unit_of,
)
from tou_env.readers.tariffs.schedule import Calendar, rounded
from tou_env.readers.tariffs.time_columns import HOUR, TimeColumns
from tou_env.support.arrays import Floats, Ints, Marks, ragged
from tou_env.support.errors import InputError, shown

logger = logging.getLogger("tou_env.tariff")

_EPOCH = dt.date(1970, 1, 1)
_EARLIEST, _LATEST = ((dt.date(year, 1, 1) - _EPOCH).days * DAY for year in (1000, 9000))  # others are misreadings
# Where no zone is known, an hour may be missing or stand twice on the nights when one of these changes its clocks.
_LIKELY_ZONES = ("Europe/London", "Europe/Brussels", "Europe/Helsinki", "America/New_York", "Australia/Sydney")


@dataclass(frozen=True, eq=False)
class Series:
    """Each price, and from when to when it holds, in seconds since 1970 on the market's clock."""

    begin: Floats
    end: Floats
    price: Floats
    labels: pd.DataFrame  # each price's place in the file, and its other cells, such as its area
    zone: ZoneInfo | None  # of that clock, if known
    unit: str
    description: str  # of the column, the clock and the intervals that were taken
    faults: dict[float, str]  # about when a row that cannot be read holds → what is wrong with it

    @property
    def days(self) -> tuple[dt.date, dt.date]:
        """The first and the last day with a price."""
        first, last = np.array([self.begin.min(), self.end.max() - 1]).astype("M8[s]").astype("M8[D]").tolist()
        return first, last


def read_series(
    table: pd.DataFrame, columns: TimeColumns, picked: str | None, clocks: Clocks, stamps: str | None, faults: Faults
) -> list[Series]:
    """The table's series. There are several if its one date, such as 03/04/2024, can be read in several ways."""
    name = picked or choose_price_column(table.drop(columns=columns.names)[np.isfinite(columns.dates.times.day)])
    prices, unit = read_prices(table, name, faults), unit_of(table, name)
    labels = table.drop(columns=[*columns.names, name], errors="ignore")
    found = []
    for order in columns.dates.readings:
        intervals = read_intervals(columns, order, clocks, stamps, faults)
        if intervals.until_the_next:
            refuse_mixed_series(labels, prices)
        begin, end = _on_local_clock(intervals, clocks.market)
        rows, kind = rows_of_the_price(labels, begin)
        kept = rows & np.isfinite(end + prices) & (begin > _EARLIEST) & (begin < _LATEST) & ~faults.rows
        if not kept.any():
            raise InputError(faults.first or f"column {shown(name)} holds no prices; check that the export worked")
        if clocks.market and np.isnan(intervals.starts.offset).all():
            _warn_of_skipped_hour(begin[kept], clocks.market)
        description = (
            f"the column {shown(name)}{kind}, {f'in {unit}' if unit else 'which names no unit'}. "
            f"{intervals.description} --prices-column, --prices-timezone and --prices-stamps override this."
        )
        held = begin[kept], end[kept].clip(_EARLIEST, _LATEST), prices[kept], labels[kept]
        found.append(Series(*held, clocks.market, unit, description, faults.by_time(begin)))
    return found


def _on_local_clock(intervals: Intervals, zone: ZoneInfo | None) -> tuple[Floats, Floats]:
    starts = intervals.starts
    # The last second still has the old offset, if the price ends just as the clocks change.
    lasts = Moments(starts.clock + intervals.seconds - 1, starts.offset)
    if zone is not None:
        starts, lasts = starts.in_zone(zone), lasts.in_zone(zone)
    is_open = intervals.until_the_next & np.isnan(intervals.seconds)
    return starts.clock, np.where(is_open, (starts.clock // DAY + 1) * DAY, lasts.clock + 1)


def _warn_of_skipped_hour(begin: Floats, zone: ZoneInfo) -> None:
    for time in begin[np.isnan(with_offsets(Moments(begin, np.full(len(begin), np.nan)), zone).clock)][:1]:
        logger.warning(
            "warning: there is a price for %s, which the clock of %s skips, so the file may keep another clock; "
            "name that with --prices-timezone, as UTC+10",
            written(time),
            zone,
        )


def written(moment: float) -> str:
    """Seconds since 1970 as 2024-01-31 17:30."""
    return str(np.datetime64(int(moment), "s").astype("M8[m]")).replace("T", " ")


class _Cover(NamedTuple):
    """Pairs of a row of the series and a piece of time for which its price holds."""

    row: Ints
    piece: Ints


def average_over_slots(series: Series, calendar: Calendar) -> Floats:
    """Each slot's mean price. An hour that the clock repeats counts twice, and one that it skips does not count.

    A slot that lies wholly in a skipped hour keeps the price of the slot before.
    """
    midnight = (calendar.first_day - _EPOCH).days * DAY
    slot_edges = midnight + np.round(np.arange(calendar.slots + 1) * calendar.slot_hours * HOUR, 3)
    # The day is cut into pieces, within each of which neither the slot nor any price changes.
    edges = np.concatenate([slot_edges, series.begin, series.end])
    edges = np.unique(edges.clip(slot_edges[0], slot_edges[-1]))
    cover = _cover(series, edges)
    prices_given = np.bincount(cover.piece, minlength=len(edges) - 1)
    skipped, repeated = _clock_changes(edges, series.zone)
    if series.zone is None:  # the skipped hour is a guess, which must not hide a bad row
        skipped[skipped] = [_fault_near(series, time) is None for time in edges[:-1][skipped]]
    for piece in np.flatnonzero((prices_given == 0) & ~skipped)[:1]:
        raise _missing(series, edges[piece])
    _refuse_rivals(series, edges, cover, ~repeated[cover.piece])

    price = np.bincount(cover.piece, series.price[cover.row], len(prices_given)) / np.maximum(prices_given, 1)
    seconds = np.diff(edges) * np.minimum(prices_given, 1 + repeated)
    slot = np.searchsorted(slot_edges, edges[:-1], side="right") - 1
    slot_seconds = np.bincount(slot, seconds)
    priced = np.flatnonzero(slot_seconds)
    if len(priced) == 0:
        raise _missing(series, edges[0])
    means = np.bincount(slot, seconds * price)[priced] / slot_seconds[priced]
    latest_priced = np.searchsorted(priced, np.arange(calendar.slots), side="right") - 1
    return rounded(means[np.maximum(latest_priced, 0)])


def _cover(series: Series, edges: Floats) -> _Cover:
    first, end = (np.searchsorted(edges, times.clip(edges[0], edges[-1])) for times in (series.begin, series.end))
    row, offset = ragged(np.maximum(end - first, 0))
    return _Cover(row, first[row] + offset)


def _clock_changes(edges: Floats, zone: ZoneInfo | None) -> tuple[Marks, Marks]:
    """Which pieces of time the clock skips, and which it shows twice."""
    skipped, repeated = np.zeros((2, len(edges) - 1), bool)
    instants = np.arange(edges[0] - DAY, edges[-1] + DAY, HOUR / 2)
    for candidate in [zone] if zone else map(ZoneInfo, _LIKELY_ZONES):
        offset = offset_at(instants, candidate)
        for change in np.flatnonzero(np.diff(offset)) + 1:
            old, new = instants[change] + offset[change - 1 : change + 1]
            within = (edges[:-1] >= min(old, new)) & (edges[1:] <= max(old, new))
            (skipped if new > old else repeated)[within] = True
    return skipped, repeated


def _fault_near(series: Series, moment: float) -> str | None:
    nearest = min(series.faults, key=lambda time: abs(time - moment), default=np.inf)
    return series.faults[nearest] if abs(nearest - moment) <= 2 * HOUR else None


def _missing(series: Series, moment: float) -> InputError:
    first, last = series.days
    day = _EPOCH + dt.timedelta(moment // DAY)
    if fault := _fault_near(series, moment):
        return InputError(fault)
    if not first <= day <= last:
        return InputError(f"has no prices for {day}; it runs from {first} to {last}, so give a --date between them")
    clock = f" on the clock of {series.zone}" if series.zone else ""
    if not series.begin.min() <= moment < series.end.max():
        span = f"{written(series.begin.min())} to {written(series.end.max())}"
        return InputError(
            f"has no price for {written(moment)}{clock}, since it runs from {span}; add the prices that it lacks"
        )
    remedy = "add it, give another --date, or give --prices-stamps change if a price holds until the next"
    remedy += "" if series.zone else f". If the clocks change on that day, {ASK_FOR_ZONE}"
    return InputError(f"has no price for {written(moment)}{clock}; {remedy}")


def _refuse_rivals(series: Series, edges: Floats, cover: _Cover, must_agree: Marks) -> None:
    """Refuse two prices for one time. The same price twice is harmless, and comes of downloads that overlap."""
    by_piece = np.argsort(cover.piece[must_agree], kind="stable")
    row, piece = cover.row[must_agree][by_piece], cover.piece[must_agree][by_piece]
    for at in np.flatnonzero((np.diff(piece) == 0) & (np.diff(series.price[row]) != 0))[:1]:
        one, other = row[at : at + 2]
        name = tells_apart(series.labels, series.begin, one, other)
        raise InputError(
            f"{place(series.labels, one)} and {place(series.labels, other)} give different prices for "
            f"{written(edges[piece[at]])}; {'keep one' if name is None else how_to_pick(series.labels, name)}"
        )
