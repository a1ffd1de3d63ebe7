"""Rates by time of day, and laying them on a market's slots."""

import datetime as dt
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tou_env.market.market import Market
from tou_env.support import fields
from tou_env.support.arrays import Floats
from tou_env.support.errors import InputError

_MINUTES_A_YEAR = 527_040


class DayRates(NamedTuple):
    """Each rate holds from its hour to the next one's. The last runs on past midnight to the first."""

    hours: Floats  # ascending, from 0 to below 24
    rates: Floats


Schedule = Callable[[dt.date], DayRates]


class Calendar(NamedTuple):
    """When a market's slots take place. Slot 0 begins at midnight of `first_day`."""

    first_day: dt.date
    days: int
    slots: int
    slot_hours: float


def calendar_of(market: Market, day: dt.date) -> Calendar:
    """The market's slots on `day`, or for a week's market from its Monday.

    A market that does not state its `slot_minutes` is taken for one day.
    """
    minutes = market.stated("slot_minutes")
    slot_hours = (
        24 / market.slots if minutes is None else fields.positive(minutes, "slot_minutes", _MINUTES_A_YEAR) / 60
    )
    days = math.ceil(round(market.slots * slot_hours / 24, 9))
    first_day = day - dt.timedelta(day.weekday() if days == 7 else 0)
    if first_day.toordinal() + days > dt.date.max.toordinal():
        raise InputError("the market runs past the year 9999; give an earlier date")
    return Calendar(first_day, days, market.slots, slot_hours)


def lay_on_slots(schedule: Schedule, market: Market, day: dt.date | None) -> Floats:
    """Each slot's mean rate times its hours."""
    calendar = calendar_of(market, day or _any_day(schedule))
    changes, rates = [], []
    for number in range(calendar.days):
        today = schedule(calendar.first_day + dt.timedelta(number))
        changes.append(24 * number + np.append(0, today.hours))
        rates.append(np.append(today.rates[-1], today.rates))
    moments = np.append(np.concatenate(changes), 24 * calendar.days)
    spent = np.append(0, np.cumsum(np.diff(moments) * np.concatenate(rates)))
    slot_edges = np.arange(calendar.slots + 1) * calendar.slot_hours
    return rounded(np.diff(np.interp(slot_edges, moments, spent)))


def rounded(prices: Floats) -> Floats:
    """The prices without the noise of averaging, since slots at one rate must tie."""
    if prices.min() < 0:  # rates that cancel leave a remainder
        prices = np.where(np.abs(prices) < 1e-13 * np.abs(prices).max(), 0, prices)
    return np.array([float(f"{price:.10g}") for price in prices])


def _any_day(schedule: Schedule) -> dt.date:
    year = [dt.date(2024, 1, 1) + dt.timedelta(number) for number in range(366)]
    try:
        constant = all(np.array_equal(schedule(day), schedule(year[0])) for day in year)
    except InputError:
        constant = False
    if not constant:
        raise InputError("its rates depend on the day; name one, as in --date 2019-07-01")
    return year[0]
