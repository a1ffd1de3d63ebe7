"""The prices that a mechanism posts on each day played. It is shown the forecast and the date, and nothing else."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from tou_env.market.market import Market
from tou_env.pricing.mechanism import Mechanism, set_prices
from tou_env.pricing.prices import Prices
from tou_env.readers.logs.daily_demand import date
from tou_env.studies.backtest.real_days import RealDay, calendar_date
from tou_env.support.arrays import Floats
from tou_env.support.errors import InputError


def post_prices(
    mechanism: Mechanism,
    forecast: Market,
    days: Sequence[RealDay],
    *,
    epsilon: float,
    lead: int | None,
    options: Mapping[str, object],
    warn: Callable[[str], None],
) -> list[Prices]:
    """Each day's prices. They are the same on all days, unless the mechanism takes a `date` and was given none.

    Prices that follow the calendar run on past the forecast's last slot where a day's jobs do.
    """
    if not mechanism.takes("date") or options.get("date") is not None:
        return [set_prices(forecast, mechanism, epsilon, options, lead)] * len(days)

    @cache
    def on(day: dt.date) -> Prices:
        return set_prices(forecast, mechanism, epsilon, {**options, "date": day}, lead)

    calendar, posted = Calendar(lambda day: on(day).per_slot), []
    for day in days:
        own = on(calendar_date(day.day))
        # These are made for one period, and can only be repeated.
        repeats = own.may_fall or own.blocks is not None or own.assignment is not None
        posted.append(own if repeats else replace(own, per_slot=calendar.through_the_night(day)))
    if calendar.missing:
        missing = calendar.missing_dates
        warn(f"'{mechanism.name}' has no prices for {missing}, so jobs that stay that long pay the day before's again")
    return posted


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
