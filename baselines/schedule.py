"""Rates by time of day, and laying them on a market's slots."""

import datetime as dt
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from tou_env import fields
from tou_env.arrays import Floats
from tou_env.errors import InputError
from tou_env.market.types import Market


class DayRates(NamedTuple):
    """Each rate holds from its hour to the next one's. The last runs on past midnight to the first."""

    hours: Floats  # ascending, from 0 to below 24
    rates: Floats


Schedule = Callable[[dt.date], DayRates]


def lay_on_slots(schedule: Schedule, market: Market, day: dt.date | None) -> Floats:
    """Each slot's mean rate times its hours. Slot 0 begins at midnight of `day`, or in a week's market on its Monday.

    A market that does not state its `slot_minutes` is taken for one day.
    """
    minutes = market.source.get("slot_minutes") if isinstance(market.source, Mapping) else None
    slot_hours = 24 / market.slots if minutes is None else fields.positive(minutes, "slot_minutes", 527_040) / 60
    days = math.ceil(round(market.slots * slot_hours / 24, 9))
    day = day or _any_day(schedule)
    first = day.toordinal() - (day.weekday() if days == 7 else 0)
    if first + days > dt.date.max.toordinal():
        raise InputError("the market runs past the year 9999; give an earlier date")
    changes, rates = [], []
    for number in range(days):
        today = schedule(dt.date.fromordinal(first + number))
        changes.append(24 * number + np.append(0, today.hours))
        rates.append(np.append(today.rates[-1], today.rates))
    moments = np.append(np.concatenate(changes), 24 * days)
    spent = np.append(0, np.cumsum(np.diff(moments) * np.concatenate(rates)))
    prices = np.diff(np.interp(np.arange(market.slots + 1) * slot_hours, moments, spent))
    return np.array([float(f"{price:.10g}") for price in prices])  # slots at one rate must tie


def _any_day(schedule: Schedule) -> dt.date:
    year = [dt.date(2024, 1, 1) + dt.timedelta(number) for number in range(366)]
    try:
        constant = all(np.array_equal(schedule(day), schedule(year[0])) for day in year)
    except InputError:
        constant = False
    if not constant:
        raise InputError("its rates depend on the day; name one, as in --date 2019-07-01")
    return year[0]
