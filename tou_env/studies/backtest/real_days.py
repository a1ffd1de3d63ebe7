"""A log's real days: those that the prices see, and those that are played."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from tou_env.market.market import Market
from tou_env.market.units import Units
from tou_env.readers.logs.daily_demand import date
from tou_env.readers.logs.fit import Jobs, into_period, kw_per_unit, paid_for_whole_slots, pieces_of, sizes, weekday
from tou_env.readers.logs.importer import Usable
from tou_env.readers.logs.settings import DAYS, ImportSettings
from tou_env.readers.tables.dates import DAY
from tou_env.support import limits
from tou_env.support.arrays import Floats, Ints, distinct_rows, ragged
from tou_env.support.errors import InputError, shown

FEWEST_DAYS = 3  # before the split
_SHARE_BEFORE = 2 / 3
_EPOCH = dt.date(1970, 1, 1)
NO_SPLIT = "none"  # for --split: every day is played
_METERED = 900  # seconds over which a utility's meter averages the power

_SHAPE = ("start", "deadline", "length", "value", "width")
_UNITS = ("origin", "credit", "slot_minutes", "timezone", "processors_per_unit", "kw_per_unit", "whole")


# Cutting a log in two: the days that the prices see, and the days that are played.


@dataclass(frozen=True, eq=False)
class Split:
    """The two parts of a log. Days count from 1970, and only those that `--days` selects are listed."""

    day: int  # the first that the prices do not see
    past: Usable  # all that the prices see, or with no days seen the whole log, which then only gives the slots
    days_seen: int
    days_played: Ints  # with those on which nothing arrived
    jobs_played: Jobs

    def with_settings(self, **changes: Any) -> "Split":
        """The same log with other settings, such as another `capacity`."""
        return replace(self, past=replace(self.past, settings=replace(self.past.settings, **changes)))


def calendar_date(day: int) -> dt.date:
    """The date of a day since 1970."""
    return _EPOCH + dt.timedelta(int(day))


def parse_split(split: str | dt.date | None) -> int | None:
    """The day since 1970 that `--split` names."""
    if split is None:
        return None
    if split == NO_SPLIT:
        return dt.date.min.toordinal() - _EPOCH.toordinal()
    try:
        given = split if isinstance(split, dt.date) else dt.date.fromisoformat(split)
    except (TypeError, ValueError):
        raise InputError(f"--split must be a date written as 2019-07-31, or {NO_SPLIT}, not {shown(split)}") from None
    return given.toordinal() - _EPOCH.toordinal()


def split_log(usable: Usable, split: int | None, *, fits: bool) -> Split:
    """Cut the log at the midnight that begins the day `split`, by default after two thirds of its days.

    Unless some mechanism `fits` its prices to the log, no day need lie before the split.
    """
    first, last = usable.first_day, _last_day_observed(usable)
    days = np.arange(first, last + 1)
    days = days[np.isin(weekday(days), DAYS[usable.settings.days])]
    if split is not None and split <= days[0] and not fits:
        return _paid_by_slot(Split(int(days[0]), usable, 0, days, usable.jobs))
    earliest = _earliest_split(usable, days)
    if split is None:
        split = min(max(first + round(_SHARE_BEFORE * (last - first + 1)), earliest), int(days[-1]))
    else:
        _check_split(split, earliest, days, usable)
    seen = int(np.count_nonzero(days < split))
    is_past = usable.jobs.arrival < split * DAY
    past = replace(usable, jobs=usable.jobs.where(is_past), last_day=split - 1)
    return _paid_by_slot(Split(split, past, seen, days[days >= split], usable.jobs.where(~is_past)))


def _paid_by_slot(split: Split) -> Split:
    """Under --value payment, a job must be able to afford its whole slots at the price per kWh that it paid."""
    settings = split.past.settings
    size = kw_per_unit(split.past.jobs, settings)
    past, played = (paid_for_whole_slots(jobs, settings, size) for jobs in (split.past.jobs, split.jobs_played))
    return replace(split, past=replace(split.past, jobs=past), jobs_played=played)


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
            f"to play; give a longer log, or play saved prices with --split {NO_SPLIT}"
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
    units: Units
    # A job buys whole slots. Its kWh, its payment, its cost and its worth are those of its slots times its fill.
    fill: Floats  # (pieces,) the work as logged, over the work that its slots hold
    power: Floats  # (pieces,) the kW or processors that each draws while it runs
    leaves: Ints  # (pieces,) the second of departure, or without one the end of the window

    @property
    def worths(self) -> Floats:
        """(pieces,) what a kWh or processor hour is worth to each."""
        return self.units.worths(self.market)[self.job]

    def revalued(self, worths: Floats | float) -> "RealDay":
        """The same day, with these (pieces,) worths."""
        columns = {key: getattr(self.market, key)[self.job] for key in _SHAPE}
        value = worths * self.units.work_a_slot * columns["length"] * columns["width"]
        market, job = _sure_market(self.market, columns | {"value": np.minimum(value, limits.VALUE)})
        return replace(self, market=market, job=job)


def real_days(split: Split, forecast: Market) -> Iterator[RealDay]:
    """Each day played, empty ones too. A job belongs to the day of its arrival, however long it stays."""
    jobs = split.jobs_played.where(np.argsort(split.jobs_played.arrival, kind="stable"))
    for day in split.days_played.tolist():
        first, end = np.searchsorted(jobs.arrival, [day * DAY, (day + 1) * DAY])
        yield _real_day(day, jobs.where(np.arange(first, end)), forecast, split.past.settings)


def _real_day(day: int, jobs: Jobs, forecast: Market, settings: ImportSettings) -> RealDay:
    units, slot = Units.of(forecast), 60 * settings.slot
    pieces, rows = pieces_of(jobs, settings), len(jobs.arrival)
    # A record must be readable on its own.
    source = {key: forecast.source[key] for key in _UNITS if key in forecast.source}
    dated = replace(forecast, source=source | {"period": settings.period, "day": date(day)})
    market, job = _sure_market(dated, {key: getattr(pieces, key) for key in _SHAPE})

    size, _ = sizes(jobs, settings)
    owner, weight = _owners(pieces.row, size)
    logged = _logged_work(jobs)
    came, work = float(len(weight)), (logged / size)[pieces.row]
    if (size % 1).any():  # chance has rounded the pieces, so they stand for the day's jobs together
        came = settings.scale * rows
        weight *= came / (weight.sum() or 1)
        work *= settings.scale * logged.sum() / (work.sum() or 1)

    midnight = np.array(day * DAY)
    first_slot = int(midnight - into_period(midnight, settings)) // slot
    window_ends = (first_slot + pieces.deadline + 1) * slot
    seconds = np.minimum(np.maximum(jobs.work[pieces.row], _METERED), pieces.length * slot)
    return RealDay(
        day=day,
        first_slot=first_slot,
        market=market,
        job=job,
        second=jobs.arrival[pieces.row],
        owner=owner,
        weight=weight,
        came=came,
        rows=rows,
        units=units,
        fill=work / (pieces.length * pieces.width * units.work_a_slot),
        power=work * 3600 / seconds,
        leaves=window_ends if jobs.departure is None else np.minimum(jobs.departure[pieces.row], window_ends),
    )


def _logged_work(jobs: Jobs) -> Floats:
    """(rows,) kWh, or processor hours."""
    if jobs.energy is not None:
        return jobs.energy
    return jobs.work / 3600 * (1 if jobs.processors is None else jobs.processors)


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


class Calendar:
    """An amount for each slot, which depends on the date."""

    def __init__(self, on: Callable[[dt.date], Floats]) -> None:
        self._on = cache(on)
        self.missing: set[int] = set()  # days that were wanted only for jobs of earlier days

    @property
    def missing_dates(self) -> str:
        """Those days, for a message."""
        return ", ".join(map(date, sorted(self.missing)))

    def through_the_night(self, day: RealDay) -> Floats:
        """The day's own amounts, and then those of the following days, up to its last deadline."""
        days_a_period = 7 if day.market.source["period"] == "week" else 1
        periods = [self._on(calendar_date(day.day))]
        while len(periods) * day.market.slots < day.market.horizon:
            following = day.day + len(periods) * days_a_period
            try:
                periods.append(self._on(calendar_date(following)))
            except InputError:
                self.missing.add(following)
                periods.append(periods[-1])
        return np.concatenate(periods)[: day.market.horizon]


def on_calendar(days: Sequence[RealDay], amounts: Sequence[Floats]) -> Floats:
    """The sum of each day's (slots,) amounts on one line of whole days, which begins with the first day's slot 0."""
    slots_a_day = days[0].units.slots_a_day or 1
    firsts = [day.first_slot - days[0].first_slot for day in days]
    end = max(first + len(amount) for first, amount in zip(firsts, amounts, strict=True))
    total = np.zeros(-(-end // slots_a_day) * slots_a_day)
    for first, amount in zip(firsts, amounts, strict=True):
        total[first : first + len(amount)] += amount
    return total
