"""A log's real days: those that the prices see, and those that are played."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tou_env.market.market import Market
from tou_env.readers.logs.daily_demand import date
from tou_env.readers.logs.fit import Jobs, into_period, pieces_of, sizes, weekday
from tou_env.readers.logs.importer import Usable
from tou_env.readers.logs.settings import DAYS, ImportSettings
from tou_env.readers.tables.dates import DAY
from tou_env.support import limits
from tou_env.support.arrays import Floats, Ints, distinct_rows, ragged
from tou_env.support.errors import InputError, shown

FEWEST_DAYS = 3  # before the split
_SHARE_BEFORE = 2 / 3
_EPOCH = dt.date(1970, 1, 1)

_SHAPE = ("start", "deadline", "length", "value", "width")
_UNITS = ("origin", "credit", "slot_minutes", "timezone", "processors_per_unit", "kw_per_unit", "whole")


# Cutting a log in two: the days that the prices see, and the days that are played.


@dataclass(frozen=True, eq=False)
class Split:
    """The two parts of a log. Days count from 1970, and only those that `--days` selects are listed."""

    day: int  # the first that the prices do not see
    past: Usable  # all that the prices see
    days_seen: int
    days_played: Ints  # with those on which nothing arrived
    jobs_played: Jobs

    def at_capacity(self, capacity: int) -> "Split":
        """The same log at a site of another size."""
        return replace(self, past=replace(self.past, settings=replace(self.past.settings, capacity=capacity)))


def calendar_date(day: int) -> dt.date:
    """The date of a day since 1970."""
    return _EPOCH + dt.timedelta(int(day))


def parse_split(split: str | dt.date | None) -> int | None:
    """The day since 1970 that `--split` names."""
    if split is None:
        return None
    try:
        given = split if isinstance(split, dt.date) else dt.date.fromisoformat(split)
    except (TypeError, ValueError):
        raise InputError(f"--split must be a date written as 2019-07-31, not {shown(split)}") from None
    return given.toordinal() - _EPOCH.toordinal()


def split_log(usable: Usable, split: int | None) -> Split:
    """Cut the log at the midnight that begins the day `split`, by default after two thirds of its days."""
    first, last = usable.first_day, _last_day_observed(usable)
    days = np.arange(first, last + 1)
    days = days[np.isin(weekday(days), DAYS[usable.settings.days])]
    earliest = _earliest_split(usable, days)
    if split is None:
        split = min(max(first + round(_SHARE_BEFORE * (last - first + 1)), earliest), int(days[-1]))
    else:
        _check_split(split, earliest, days, usable)
    seen = int(np.count_nonzero(days < split))
    is_past = usable.jobs.arrival < split * DAY
    past = replace(usable, jobs=usable.jobs.where(is_past), last_day=split - 1)
    return Split(split, past, seen, days[days >= split], usable.jobs.where(~is_past))


def _last_day_observed(usable: Usable) -> int:
    """A log that goes on past `--until` was observed up to that day, even if nothing arrived on it."""
    goes_on = "after --until" in usable.log.ledger.skipped
    return int(usable.settings.dates[1]) if goes_on else usable.last_day


def _days_needed(usable: Usable) -> int:
    """A weekly market must have seen each of its days."""
    settings = usable.settings
    return max(FEWEST_DAYS, len(DAYS[settings.days]) if settings.period == "week" else 0)


def _earliest_split(usable: Usable, days: Ints) -> int:
    """The first day that has enough days, and at least one job, before it."""
    needed = _days_needed(usable)
    first_arrival = int(usable.jobs.arrival.min() // DAY)
    if len(days) <= needed or first_arrival >= days[-1]:
        raise InputError(
            f"the log runs from {date(usable.first_day)} to {date(usable.last_day)}, which is too short for a "
            f"backtest: the prices need at least {needed} days with some job in them, and another day must be left "
            "to play; give a longer log, or use 'tou import' and 'tou stress'"
        )
    return max(int(days[needed - 1]), first_arrival) + 1


def _check_split(split: int, earliest: int, days: Ints, usable: Usable) -> None:
    if earliest <= split <= days[-1]:
        return
    if not usable.first_day <= split <= usable.last_day:
        fault = f"is outside the log, which runs from {date(usable.first_day)} to {date(usable.last_day)}"
    elif split > days[-1]:
        fault = f"leaves no {usable.settings.days} to play"
    elif (before := np.count_nonzero(days < split)) < _days_needed(usable):
        fault = f"has too few days before it: {before}, where the prices need at least {_days_needed(usable)}"
    else:
        fault = "has no job before it, so there is nothing to make prices from"
    raise InputError(f"--split {date(split)} {fault}; choose a date from {date(earliest)} to {date(days[-1])}")


@dataclass(frozen=True, eq=False)
class RealDay:
    """The jobs that arrived on one day. Without --whole, a logged job on several processors is several pieces."""

    day: int  # since 1970
    first_slot: int  # the slots from 1970 to its market's slot 0: its own midnight, or its Monday's
    market: Market  # on the forecast's slots; each of its jobs is sure to come
    job: Ints  # (pieces,) each one's type in `market`
    second: Ints  # (pieces,) when each arrived, ascending
    owner: Ints  # (pieces,) the logged job that each is part of, among those that have a piece
    weight: Floats  # (owners,) how many logged jobs each stands for: one below a unit is played only now and then
    came: float  # logged jobs, times --scale
    rows: int  # of the log

    def revalued(self, value: Floats) -> "RealDay":
        """The same day, with other values for the job types of its market."""
        capped = np.minimum(value, limits.VALUE)
        columns = {key: getattr(self.market, key)[self.job] for key in _SHAPE} | {"value": capped[self.job]}
        market, job = _sure_market(self.market, columns)
        return replace(self, market=market, job=job)


def real_days(split: Split, forecast: Market) -> Iterator[RealDay]:
    """Each day played, empty ones too. A job belongs to the day of its arrival, however long it stays."""
    jobs = split.jobs_played.where(np.argsort(split.jobs_played.arrival, kind="stable"))
    for day in split.days_played.tolist():
        first, end = np.searchsorted(jobs.arrival, [day * DAY, (day + 1) * DAY])
        yield _real_day(day, jobs.where(np.arange(first, end)), forecast, split.past.settings)


def _real_day(day: int, jobs: Jobs, forecast: Market, settings: ImportSettings) -> RealDay:
    pieces, rows = pieces_of(jobs, settings), len(jobs.arrival)
    # A record must be readable on its own.
    source = {key: forecast.source[key] for key in _UNITS if key in forecast.source}
    dated = replace(forecast, source=source | {"period": settings.period, "day": date(day)})
    market, job = _sure_market(dated, {key: getattr(pieces, key) for key in _SHAPE})

    units, _ = sizes(jobs, settings)
    owner, weight = _owners(pieces.row, units)
    came = float(len(weight))
    if (units % 1).any():
        came = settings.scale * rows
        weight *= came / (weight.sum() or 1)
    midnight = np.array(day * DAY)
    first_slot = int(midnight - into_period(midnight, settings)) // (60 * settings.slot)
    return RealDay(day, first_slot, market, job, jobs.arrival[pieces.row], owner, weight, came, rows)


def _sure_market(like: Market, columns: dict[str, Ints | Floats]) -> tuple[Market, Ints]:
    """A market of just these jobs, and each one's type in it."""
    example, job = distinct_rows(*columns.values())
    types = {key: column[example] for key, column in columns.items()}
    count = np.bincount(job, minlength=len(example))
    return replace(like, probability=np.ones(len(example)), count=count, **types), job  # type: ignore[arg-type]


def _owners(row: Ints, units: Floats) -> tuple[Ints, Floats]:
    """Each piece's job, and each job's weight. A row with more pieces than units has been copied by --scale."""
    turn = np.empty(len(row), np.int64)
    turn[np.argsort(row, kind="stable")] = ragged(np.bincount(row))[1]
    example, owner = distinct_rows(row, turn // np.ceil(units[row]))
    return owner, 1 / np.minimum(units[row[example]], 1)
