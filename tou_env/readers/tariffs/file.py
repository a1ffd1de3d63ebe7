"""Telling what a tariff's file holds: prices by slot or by time of day, a utility's schedule, or dated prices."""

import datetime as dt
import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from tou_env.market.market import Market
from tou_env.readers.logs.clock import find_zone
from tou_env.readers.tables.header import require_column
from tou_env.readers.tables.read import OVERLONG, parse_table, refuse_overlong, unzip
from tou_env.readers.tables.table import Request, TextTable, place
from tou_env.readers.tariffs.demand import DemandCharge, demand_charges
from tou_env.readers.tariffs.faults import Faults
from tou_env.readers.tariffs.intervals import Clocks
from tou_env.readers.tariffs.price_column import apply_picks, unit_of
from tou_env.readers.tariffs.rate_table import read_rate_table, role_of
from tou_env.readers.tariffs.reading import Reading
from tou_env.readers.tariffs.reshape import one_price_per_row, upright
from tou_env.readers.tariffs.schedule import Schedule
from tou_env.readers.tariffs.series import Series, read_series
from tou_env.readers.tariffs.series_documents import table_in
from tou_env.readers.tariffs.time_columns import TimeColumns, find_time_columns
from tou_env.readers.tariffs.urdb import RatePlan
from tou_env.readers.tariffs.utility import plan_schedule, rate_plan
from tou_env.support import fields, limits
from tou_env.support.arrays import Floats, Marks
from tou_env.support.errors import InputError, shown
from tou_env.support.files import decode, encoding_in_doubt, parse_json, read_bytes, text_stream

logger = logging.getLogger("tou_env.tariff")


class Found(NamedTuple):
    """What a file holds: prices by slot, rates by time of day, or a series of dated prices on the market's clock."""

    prices: Floats | Schedule | Series
    unit: str | None = ""  # as far as the file states it; None where its format has whole money for a kWh


def read_tariff(path: str, picks: tuple[str, ...], market: Market, day: dt.date | None, reading: Reading) -> Found:
    """The prices in a file. The user is told how it was read."""
    file = _opened(read_bytes(path, limits.JSON_BYTES), picks, _zone_of(market), reading)
    with encoding_in_doubt(file.data, reading.encoding, "--prices-encoding"):
        return _found(path, file, day)


def _found(path: str, file: "_File", day: dt.date | None) -> Found:
    picks, reading = file.picks, file.reading
    plan = _plan(file.data, reading.encoding)
    undated: Floats | Schedule | None = None if plan is None else plan_schedule(plan, day)
    if undated is None and isinstance(file.document, dict) and file.document.keys() >= {"format", "prices"}:
        undated = fields.prices(file.document["prices"])
    if undated is None and file.dated is not None:
        if day is None and not picks and reading == Reading(encoding=reading.encoding) and file.dated.may_be_any_day:
            with suppress(InputError):
                return _undated_table(path, file)
        series = _holding(file.dated.readings, day)
        logger.info("%s: prices are from %s", path, series.description)
        return Found(series, series.unit)
    if reading.timezone or reading.stamps:
        logger.warning("warning: %s has no dates, so --prices-timezone and --prices-stamps change nothing", path)
    if undated is None:
        return _undated_table(path, file)
    if picks or reading.column:
        raise InputError("has no columns to pick from; leave out --prices-column, and any # after its name")
    return Found(undated, None)


def read_demand_charges(path: str, picks: tuple[str, ...], market: Market, day: dt.date) -> list[DemandCharge]:
    """The day's demand charges, if the file is a utility's schedule."""
    plan = _plan(read_bytes(path, limits.JSON_BYTES), None)
    return [] if plan is None else demand_charges(plan, day)


def _undated_table(path: str, file: "_File") -> Found:
    refuse_overlong(file.text)
    table = upright(file.text.cells, file.text.title) if len(file.text.cells) else file.text.cells
    rows, picked = file.picked_in(table)
    prices, name = read_rate_table(table[rows], picked)
    if name is None:
        return Found(prices)
    if table.shape[1] > 1:
        when = " Each holds from its time of day on the market's clock." if callable(prices) else ""
        logger.info(
            "%s: prices are from the column %s, unless --prices-column names another.%s", path, shown(name), when
        )
    return Found(prices, unit_of(table[rows], name))


@dataclass(frozen=True, eq=False)
class _Dated:
    """A table in which some columns hold dates."""

    table: pd.DataFrame
    columns: TimeColumns
    picked: str | None
    clocks: Clocks
    stamps: str | None
    overlong: Sequence[int]  # lines

    @cached_property
    def readings(self) -> list[Series]:
        faults = Faults(len(self.table))
        for row in np.flatnonzero(self.table.index.isin(self.overlong)).tolist():
            faults.add(row, f"{place(self.table, row)} {OVERLONG}")
        return read_series(self.table, self.columns, self.picked, self.clocks, self.stamps, faults)

    @property
    def may_be_any_day(self) -> bool:
        """Whether the table makes sense with its dates ignored: as one day's local rates, or as a price a slot."""
        starts = self.columns.starts
        if starts.is_absolute and (self.clocks.market is not None or not np.any(np.abs(starts.times.offset) > 0)):
            return False
        has_times = starts.has_clock or self.columns.periods is not None
        return not has_times or pd.Series(self.columns.dates.times.day).nunique() == 1


@dataclass(frozen=True, eq=False)
class _File:
    """A file's content, parsed only as far as it is asked for."""

    data: bytes
    picks: tuple[str, ...]
    zone: ZoneInfo | None  # the market's
    reading: Reading

    @property
    def document(self) -> object:
        return _document(self.data, self.reading.encoding)

    @cached_property
    def text(self) -> TextTable:
        text = parse_table(unzip(self.data), Request(role_of, encoding=self.reading.encoding))
        names = text.cells.columns
        if len(names) == 1 and ',"' in names[0]:  # a spreadsheet saved each whole line as one cell
            return parse_table("\n".join([names[0], *text.cells.iloc[:, 0]]).encode(), Request(role_of))
        return text

    @cached_property
    def dated(self) -> _Dated | None:
        text = self.text if self.document is None else table_in(self.document)
        if text is None or text.cells.empty:
            return None
        table = one_price_per_row(upright(text.cells, text.title))
        rows, picked = self.picked_in(table)
        table = table[rows]
        given = self.reading.timezone and find_zone(self.reading.timezone, "--prices-timezone")
        columns = find_time_columns(table, zone_known=self.zone is not None)
        if columns is None:
            return None
        clocks = Clocks(self.zone, given or columns.zone(table, text.title))
        return _Dated(table, columns, picked, clocks, self.reading.stamps, text.overlong)

    def picked_in(self, table: pd.DataFrame) -> tuple[Marks, str | None]:
        """The rows and the column that the user means."""
        rows, picked = apply_picks(table, self.picks)
        if picked is None and self.reading.column is not None:
            picked = require_column(self.reading.column, list(table), "--prices-column")
        return rows, picked


# A backtest asks for each of its days in turn, of up to two files, and a year of quarter hours takes a while to parse.
_opened = lru_cache(maxsize=2)(_File)


@lru_cache(maxsize=2)
def _document(data: bytes, encoding: str | None) -> object:
    """The JSON document, the list of them if there is one on each line, or None for any other kind of file."""
    if not text_stream(data, encoding).read(4096).lstrip().startswith(("{", "[")):
        return None
    text = decode(data, encoding)
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    if len(lines) > 1 and all(line.startswith("{") and line.endswith("}") for line in lines):
        with suppress(InputError):
            return [parse_json(line) for line in lines]
        return None  # the table's reader names the line
    return parse_json(text)


@lru_cache(maxsize=2)
def _plan(data: bytes, encoding: str | None) -> RatePlan | None:
    return rate_plan(_document(data, encoding))


def _zone_of(market: Market) -> ZoneInfo | None:
    name, where = market.stated("timezone"), "the market's source.timezone"
    return None if name is None else find_zone(fields.text(name, where), where)


def _holding(readings: list[Series], day: dt.date | None) -> Series:
    """The reading of the file's dates that holds `day`, or else the likeliest."""
    if day is None:
        first, last = readings[0].days
        days = first if first == last else f"{first} to {last}"
        raise InputError(f"holds dated prices for {days}; name a day, as in --date {first + (last - first) // 2}")
    return next((series for series in readings if series.days[0] <= day <= series.days[1]), readings[0])
