"""`tariff`: prices that you give, such as a utility's. They ignore demand, and have no guarantee."""

import datetime as dt
import os
import re
from typing import Any

import numpy as np

from baselines.schedule import Schedule, lay_on_slots
from tou_env import fields
from tou_env.arrays import Floats
from tou_env.errors import InputError, inside, shown
from tou_env.market.types import Market

_FORMS = "a list such as 1,2.5,3, a table, or a utility's schedule"


def tariff(market: Market, prices: Any = None, date: str | dt.date | None = None, scale: float = 1.0) -> Floats:
    """`prices` times `scale`. They are one price, one for each slot, or the path of a table or a schedule.

    A schedule's rates are per hour of use, so per kW if they are per kWh. `date` picks its season and weekday.
    """
    if prices is None:
        raise InputError(f"needs --prices (in Python, mechanism_options={{'prices': ...}}): {_FORMS}")
    scale, day = fields.number(scale, "the price scale"), _day(date)
    if not isinstance(prices, os.PathLike) and not (isinstance(prices, str) and os.path.lexists(prices)):
        return scale * _per_slot(_listed(prices), market, day)
    from baselines.tariff_file import read_tariff  # pandas is slow to import

    with inside(prices):
        return scale * _per_slot(read_tariff(prices), market, day)


def _per_slot(given: Floats | Schedule, market: Market, day: dt.date | None) -> Floats:
    if callable(given):
        return lay_on_slots(given, market, day)
    if len(given) not in (1, market.slots):
        raise InputError(f"has {len(given)} prices for {market.slots} slots; give one for each slot, or one for all")
    return np.resize(given, market.slots)


def _listed(prices: Any) -> Floats:
    if isinstance(prices, str):
        cells = prices.strip(" \t\n[],;")
        # With semicolons between the prices, a comma is a decimal mark.
        parts = cells.replace(",", ".").split(";") if ";" in cells else re.split(r"\s*,\s*|\s+", cells)
        try:
            prices = [float(part) for part in parts]
        except ValueError:
            raise InputError(f"{shown(prices)} is neither a file nor a list of numbers; give {_FORMS}") from None
    return fields.numbers([prices] if np.isscalar(prices) else prices, "prices[{}]")


def _day(date: Any) -> dt.date | None:
    if date is None or isinstance(date, dt.date):
        return date
    try:
        return dt.datetime.strptime(str(date).strip(), "%Y-%m-%d").date()
    except ValueError:
        raise InputError(f"the date {shown(date)} is not a day written as year-month-day, like 2019-07-01") from None
