"""Checks on what a backtest rests on: its days, and the values that it assumes."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from tou_env.market.market import Market
from tou_env.pricing.mechanism import MechanismLike, find_mechanism
from tou_env.pricing.prices import Prices
from tou_env.readers.logs.daily_demand import date
from tou_env.readers.logs.fit import weekday
from tou_env.readers.tables.dates import DAY
from tou_env.sale.play import play_order
from tou_env.studies.backtest.episodes import real_episode, real_order
from tou_env.studies.backtest.real_days import RealDay, Split
from tou_env.support.arrays import Floats
from tou_env.support.files import read_json

_ENOUGH_DAYS = 14
_UNLIKE = 2  # weekdays and weekends differ if one has this many times the other's jobs a day
_ENOUGH_JOBS = 50  # to tell that


def cautions(split: Split, mechanisms: Sequence[MechanismLike]) -> Iterator[str]:
    """One message for each. Only the days before the split are looked at."""
    if split.days_seen < _ENOUGH_DAYS:
        yield f"the prices are made from only {split.days_seen} days, so they fit those days' chance events"
    yield from _mixed_days(split)
    for mechanism in mechanisms:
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


# Values are assumed. So the days are played again with other values, at the same prices.


def with_other_values(
    days: Sequence[RealDay], forecast: Market, posted: Mapping[str, Sequence[Prices]], seed: int
) -> dict[str, dict[str, Floats]]:
    """For values "halved", "doubled" and "flat", each mechanism's (days,) welfare in the real order.

    Flat values give all work the forecast's mean worth.
    """
    work = forecast.expected @ (forecast.length * forecast.width)
    worth = forecast.expected @ forecast.value / (work or 1)
    variants = {
        "halved": [day.revalued(day.market.value / 2) for day in days],
        "doubled": [day.revalued(day.market.value * 2) for day in days],
        "flat": [day.revalued(worth * day.market.length * day.market.width) for day in days],
    }
    return {
        variant: {name: _welfare(revalued, daily, seed) for name, daily in posted.items()}
        for variant, revalued in variants.items()
    }


def _welfare(days: Sequence[RealDay], daily: Sequence[Prices], seed: int) -> Floats:
    episodes = (real_episode(day, prices, seed=seed, lead=None) for day, prices in zip(days, daily, strict=True))
    return np.array([play_order(episode, real_order(episode)).welfare for episode in episodes])
