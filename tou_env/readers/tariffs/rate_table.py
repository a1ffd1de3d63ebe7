"""Tables of prices without dates: by slot, or by time of day."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from tou_env.market.units import WEEKDAYS
from tou_env.readers.tables import decimal_mark, has_header, parse_numbers, place, require_numbers, words
from tou_env.readers.tables.dates import parse_times
from tou_env.readers.tariffs.price_column import choose_price_column
from tou_env.readers.tariffs.price_units import UNITS_IN_CELLS
from tou_env.readers.tariffs.schedule import DayRates, Schedule
from tou_env.support.arrays import Floats, Marks
from tou_env.support.errors import InputError, shown

_WEEKDAY = rf"(?i)({'|'.join(WEEKDAYS)})([a-z]{{0,3}}day)?"
_ROLES = {
    "price": re.compile(r"\b(prices?|rates?|tariffs?|cost|preis|prix|precio|per kwh|(usd|eur|gbp) kwh)\b|^kwh$"),
    "slot": re.compile(r"^slots?\b|^(t|index)$"),
    "time": re.compile(r"^(?!.*\b(end|ending|to|until)\b).*\b(hours?|time|start|from|begin)\b"),
}


def role_of(name: str) -> str | None:
    """Whether a column's name says "price", "slot" or "time"."""
    return next((role for role, pattern in _ROLES.items() if pattern.search(words(name))), None)


def read_rate_table(table: pd.DataFrame, picked: str | None) -> tuple[Floats | Schedule, str | None]:
    """Prices by slot or rates by time of day, and their column unless they stand in a row. `picked` is the user's."""
    if table.empty:
        raise InputError("holds no prices; put one on each line")
    mark = decimal_mark(table)
    if len(table) == 1 and not any(map(role_of, table)) and ":" not in table.iloc[0, 0]:
        cells = pd.Series(table.iloc[0].to_numpy(), pd.Index(table.columns, name="cell"), name="price")
        return _prices(cells, mark), None
    columns = _columns(table, picked)
    return _laid_out(table, columns, mark), columns["price"]


def _laid_out(table: pd.DataFrame, columns: dict[str, str], mark: str | None) -> Floats | Schedule:
    prices = _prices(table[columns["price"]], mark)
    if "slot" in columns:
        slots = require_numbers(table[columns["slot"]], decimal=mark)
        if slots.min() not in (0, 1) or not np.array_equal(np.sort(slots), slots.min() + np.arange(len(slots))):
            raise InputError(f"column {shown(columns['slot'])} must count the slots from 0 or 1, each once")
        return prices[np.argsort(slots)]
    if "time" in columns:
        return _by_time_of_day(table, columns["time"], prices, mark)
    return prices


def _by_time_of_day(table: pd.DataFrame, time: str, prices: Floats, mark: str | None) -> Schedule:
    """The same rates on every day, unless a column names each row's day of the week."""

    def rates_in(rows: Marks) -> DayRates:
        hours = _hours(table[time][rows], mark)
        return DayRates(np.sort(hours), prices[rows][np.argsort(hours)])

    days = next((table[name] for name in table if table[name].str.fullmatch(_WEEKDAY).all()), None)
    if days is None:
        rates = rates_in(np.ones(len(table), bool))
        return lambda day: rates
    rows_of = {weekday: (days.str[:3].str.title() == weekday).to_numpy() for weekday in WEEKDAYS}
    if missing := [weekday for weekday, rows in rows_of.items() if not rows.any()]:
        raise InputError(f"column {shown(days.name)} has no rates for {', '.join(missing)}; add them")
    week = list(map(rates_in, rows_of.values()))
    return lambda day: week[day.weekday()]


def _columns(table: pd.DataFrame, picked: str | None) -> dict[str, str]:
    """The column for each role."""
    names = list(table.columns)
    if not has_header(table) and len(names) == 2:
        return {"time" if ":" in table.iloc[0, 0] else "slot": names[0], "price": names[1]}
    found = {role: [name for name in names if role_of(name) == role] for role in _ROLES}
    found["price"] = found["price"] or [name for name in names if role_of(name) is None]
    with suppress(InputError):  # "Rate period" may name a column of words
        numeric = [name for name in found["price"] if not np.isnan(parse_numbers(table[name])).all()]
        found["price"] = numeric or found["price"]
    if picked:
        found["price"] = [picked]
    elif len(found["price"]) > 1 and role_of(found["price"][0]) == "price":
        found["price"] = [choose_price_column(table[found["price"]])]
    if len(found["price"]) != 1:
        raise InputError(f"cannot tell which of the columns {shown(names)} holds the prices; give --prices-column NAME")
    return {role: columns[0] for role, columns in found.items() if columns}


def _prices(cells: pd.Series, mark: str | None) -> Floats:
    return require_numbers(cells, decimal=mark, units=UNITS_IN_CELLS)


def _hours(cells: pd.Series, mark: str | None) -> Floats:
    hours = parse_numbers(cells, decimal=mark)
    if np.array_equal(np.sort(hours), np.arange(1, 25)):
        return hours - 1  # power markets number the hours of a day from 1
    if np.isnan(hours).any():
        starts = cells.str.replace(r"^(\d\d?:\d\d[^-–]{0,20}?) ?[-–]\s*\d\d?:\d\d.*", r"\1", regex=True)
        hours = np.where(np.isnan(hours), parse_times(starts).second / 3600, hours)
    for row in np.flatnonzero(~((hours >= 0) & (hours < 24)))[:1]:
        raise InputError(f"{place(cells, row)}: {shown(cells.iloc[row])} is not a time of day; write 8 or 08:30")
    for row in np.flatnonzero(pd.Series(hours).duplicated())[:1]:
        raise InputError(f"{place(cells, row)}: the time {shown(cells.iloc[row])} stands twice; give one day's rates")
    return hours
