"""From a tariff in any form that a user gives to a price for each slot."""

import datetime as dt
import os
import re
from collections.abc import Sequence

import numpy as np

from tou_env.market.market import Market
from tou_env.readers.tariffs.reading import Reading
from tou_env.readers.tariffs.schedule import calendar_of, lay_on_slots, rounded
from tou_env.support import fields
from tou_env.support.arrays import Floats
from tou_env.support.errors import InputError, shown
from tou_env.support.files import split_picks

_FORMS = "a list such as 1,2.5,3, a table, dated prices, a utility's schedule or an OCPI tariff"

Tariff = str | os.PathLike[str] | float | Sequence[float] | Floats


def tariff_prices(
    market: Market,
    prices: Tariff | None,
    date: str | dt.date | None,
    scale: float,
    *,
    as_rates: bool = False,
    reading: Reading | None = None,
    flag: str | None = None,
) -> Floats:
    """(slots,) a price for each slot. `baselines.tariff` describes the arguments.

    With `as_rates`, the result is whole money for one kWh: a rate by time of day is not multiplied by the slot's hours,
    and cents and MWh are converted. Advice then names `flag`, by default --cost.
    """
    if prices is None:
        raise InputError(f"needs --prices (in Python, mechanism_options={{'prices': ...}}): {_FORMS}")
    scale, day = fields.number(scale, "the price scale"), _day(date)
    if (file := tariff_file(prices)) is None:
        return scale * _one_for_each_slot(_listed(prices), market)
    flag = flag or ("--cost" if as_rates else "--prices")
    try:
        return scale * _from_file(*file, market, day, as_rates, reading or Reading())
    except InputError as error:
        raise InputError(f"{file[0]}: {error}".replace("as in --prices ", f"as in {flag} ")) from error.__cause__


def tariff_file(prices: Tariff) -> tuple[str, tuple[str, ...]] | None:
    """The file that a tariff names, with the words after each #. A list names none."""
    if not isinstance(prices, str | os.PathLike):
        return None
    path, picks = split_picks(prices)
    return (path, picks) if isinstance(prices, os.PathLike) or os.path.lexists(path) else None


def _from_file(
    path: str, picks: tuple[str, ...], market: Market, day: dt.date | None, as_rates: bool, reading: Reading
) -> Floats:
    # These bring pandas, which is slow to import.
    from tou_env.readers.tariffs.file import read_tariff
    from tou_env.readers.tariffs.price_units import per_kwh, split_unit
    from tou_env.readers.tariffs.series import Series, average_over_slots

    others, said_unit = split_unit(picks)
    if said_unit and not as_rates:
        raise InputError("these prices are taken as they stand; drop #in=, and convert them with --price-scale")
    given, unit = read_tariff(path, others, market, day, reading)
    if isinstance(given, Series):
        assert day is not None
        prices = average_over_slots(given, calendar_of(market, day))
    elif callable(given):
        hours = calendar_of(market, day or dt.date.today()).slot_hours if as_rates else 1
        prices = lay_on_slots(given, market, day) / hours
    else:
        prices = _one_for_each_slot(given, market)
    unit = said_unit or unit
    if not as_rates or unit is None:
        return prices
    every_price = given.price if isinstance(given, Series) else prices
    return rounded(prices * per_kwh(unit, every_price, path, others, is_dated=isinstance(given, Series)))


def _one_for_each_slot(given: Floats, market: Market) -> Floats:
    if len(given) not in (1, market.slots):
        raise InputError(f"has {len(given)} prices for {market.slots} slots; give one for each slot, or one for all")
    return np.resize(given, market.slots)


def _listed(prices: object) -> Floats:
    if isinstance(prices, str):
        cells = prices.strip(" \t\n[],;").replace("−", "-")
        # With semicolons between the prices, a comma is a decimal mark.
        parts = cells.replace(",", ".").split(";") if ";" in cells else re.split(r"\s*,\s*|\s+", cells)
        try:
            prices = [float(part) for part in parts]
        except ValueError:
            raise InputError(f"{shown(prices)} is neither a file nor a list of numbers; give {_FORMS}") from None
    return fields.prices([prices] if np.isscalar(prices) else prices)


def _day(date: str | dt.date | None) -> dt.date | None:
    if isinstance(date, dt.datetime):
        return date.date()
    if date is None or isinstance(date, dt.date):
        return date
    try:
        return dt.datetime.strptime(str(date).strip(), "%Y-%m-%d").date()
    except ValueError:
        raise InputError(f"the date {shown(date)} is not a day written as year-month-day, like 2019-07-01") from None
