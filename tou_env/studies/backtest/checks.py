"""Checks on what a backtest rests on: its days, and the values that it assumes."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from tou_env.market.market import Market
from tou_env.pricing.mechanism import MechanismLike, find_mechanism
from tou_env.readers.logs.daily_demand import date
from tou_env.readers.logs.fit import weekday
from tou_env.readers.tables.dates import DAY
from tou_env.studies.backtest.real_days import RealDay, Split, real_days
from tou_env.studies.backtest.results import TARIFF
from tou_env.support.files import read_json

_ENOUGH_DAYS = 14
_UNLIKE = 2  # weekdays and weekends differ if one has this many times the other's jobs a day
_ENOUGH_JOBS = 50  # to tell that
_MOST_SLACK = 1000  # in hours or percent; more is as good as no deadline

# Sessions a day in ACN-Data, before and after Caltech's garage began to charge so much a kWh on 1 November 2018.
CALTECH_BEFORE, CALTECH_AFTER, CALTECH_FEE = 77, 34, 0.12


def cautions(split: Split, mechanisms: Sequence[MechanismLike]) -> Iterator[str]:
    """One message for each. Only the days before the split are looked at."""
    if 0 < split.days_seen < _ENOUGH_DAYS:
        yield f"the prices are made from only {split.days_seen} days, so they fit those days' chance events"
    if split.days_seen:
        yield from _mixed_days(split)
    for mechanism in mechanisms:
        if isinstance(mechanism, str) and mechanism == TARIFF:
            yield (
                "--prices is for a slot or an hour of one unit, while --cost and the sign are per kWh or processor "
                "hour; to sell at a tariff in those units, give it as --current"
            )
        last_seen = _last_day_seen(mechanism)
        if last_seen is not None and last_seen >= date(split.day):
            yield (
                f"'{mechanism}' was made from days up to {last_seen}, so it may have seen days that are played; "
                f"make it from a market imported with --until {date(split.day - 1)}"
            )


def _mixed_days(split: Split) -> Iterator[str]:
    past = split.past
    if past.settings.days != "all" or past.settings.period != "day":
        return
    # Each holds the number on weekdays, and the number on weekends.
    days = np.bincount(weekday(np.arange(past.first_day, split.day)) >= 5, minlength=2)
    jobs = np.bincount(weekday(past.jobs.arrival // DAY) >= 5, minlength=2)
    if days.min() < 2 or jobs.sum() < _ENOUGH_JOBS:
        return
    usual = jobs / days
    if usual.max() >= _UNLIKE * usual.min():
        yield (
            f"a weekday has {usual[0]:,.1f} jobs and a weekend day {usual[1]:,.1f}, but both get the prices of the "
            "mean day; try --days weekdays, --days weekends or --period week"
        )


def _last_day_seen(mechanism: MechanismLike) -> str | None:
    """For a saved file that says so, the last day of the log behind it, as 2019-07-31."""
    if not isinstance(mechanism, str | os.PathLike) or find_mechanism(mechanism).needs_market:
        return None
    document = read_json(mechanism) if Path(mechanism).is_file() else None
    source = document.get("source") if isinstance(document, Mapping) else None
    last_day = source.get("last_day") if isinstance(source, Mapping) else None
    return last_day if isinstance(last_day, str) else None


# Values are assumed, and so are deadlines where the log has none. So the days are played again with others.


def with_other_values(days: Sequence[RealDay], forecast: Market, seed: int) -> dict[str, list[RealDay]]:
    """The days with values "halved", "doubled", "flat" at the forecast's mean worth, and at a garage "steep"."""
    work = forecast.expected * forecast.length * forecast.width
    mean = float(work @ days[0].units.worths(forecast) / (work.sum() or 1))
    variants = {
        "halved": [day.revalued(day.worths / 2) for day in days],
        "doubled": [day.revalued(day.worths * 2) for day in days],
        "flat": [day.revalued(mean) for day in days],
    }
    return variants | ({"steep": _steep(days, seed)} if days[0].units.is_charging else {})


def _steep(days: Sequence[RealDay], seed: int) -> list[RealDay]:
    """Exponential worths, of which Caltech's fee would turn away as many as it did. The jobs keep their ranking."""
    worths = np.concatenate([day.worths for day in days])
    rank = np.argsort(np.lexsort((np.random.default_rng(seed).random(len(worths)), -worths.round(9))))
    steep = CALTECH_FEE * np.log((rank + 0.5) / len(rank)) / np.log(CALTECH_AFTER / CALTECH_BEFORE)
    by_day = np.split(steep, np.cumsum([len(day.job) for day in days])[:-1])
    return [day.revalued(own) for day, own in zip(days, by_day, strict=True)]


def with_other_slacks(split: Split, forecast: Market) -> dict[str, list[RealDay]]:
    """For a log without departures, the days with half the slack, with twice the slack, and with a day's."""
    if split.jobs_played.departure is not None:
        return {}
    hours, share = own = split.past.settings.spare
    others = dict.fromkeys([(hours / 2, share / 2), (hours * 2, share * 2), (24.0, 0.0)])
    slacks = [slack_text(*other) for other in others if other != own and max(other[0], 100 * other[1]) <= _MOST_SLACK]
    return {slack: list(real_days(split.with_settings(slack=slack), forecast)) for slack in slacks}


def slack_text(hours: float, share: float) -> str:
    """As `--slack` takes it."""
    return f"{100 * share:g}%" if share else f"{hours:g} h"
