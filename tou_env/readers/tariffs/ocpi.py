"""A tariff of the Open Charge Point Interface (OCPI) 2.2.1: its prices for energy, by time of day, weekday and date."""

import datetime as dt
import logging
import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from tou_env.readers.tariffs.schedule import DayRates, Schedule
from tou_env.support import fields
from tou_env.support.arrays import Floats, Marks
from tou_env.support.errors import InputError, shown

logger = logging.getLogger("tou_env.tariff")

_WEEKDAYS = ("MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY", "SUNDAY")
_KINDS = ("ENERGY", "FLAT", "TIME", "PARKING_TIME")
_ON_THE_CLOCK = ("start_time", "end_time", "start_date", "end_date", "day_of_week")
_ON_THE_SESSION = [f"{end}_{what}" for end in ("min", "max") for what in ("kwh", "current", "power", "duration")]


class _Element(NamedTuple):
    """A price for a kWh, and when it holds."""

    price: float
    start: float  # hours
    end: float  # not included; at or before the start, it lies in the next day
    weekdays: set[str]
    first_day: dt.date
    end_day: dt.date  # not included

    def holds(self, day: dt.date, hours: Floats) -> Marks:
        is_its_day = self.first_day <= day < self.end_day and _WEEKDAYS[day.weekday()] in self.weekdays
        after, before = hours >= self.start, hours < self.end
        return is_its_day & (after & before if self.start < self.end else after | before)


def is_ocpi(node: Mapping[str, Any]) -> bool:
    """Whether this is such a tariff."""
    elements = node.get("elements")
    return isinstance(elements, list) and any(isinstance(one, dict) and "price_components" in one for one in elements)


def read_ocpi(tariff: Mapping[str, Any]) -> Schedule:
    """At each moment the first element that holds sets the price, with its VAT. Where none holds, energy is free."""
    read = (_element(element, f"elements[{index}]") for index, element in enumerate(tariff["elements"]))
    elements = [element for element in read if element is not None]
    if not elements:
        raise InputError("this OCPI tariff has no price for ENERGY; give prices for a kWh, as a list or a table")
    for key in filter(tariff.get, ("min_price", "max_price")):
        logger.warning("warning: the tariff's %s for a session is not applied", key)
    hours = np.unique([0, *(hour % 24 for element in elements for hour in (element.start, element.end))])

    def rates_on(day: dt.date) -> DayRates:
        return DayRates(hours, np.select([one.holds(day, hours) for one in elements], [one.price for one in elements]))

    return rates_on


def _element(node: Any, place: str) -> _Element | None:
    """None if it prices no energy for a session that has just begun."""
    element = fields.keys(node, place, ["price_components"], ["restrictions"])
    limits = fields.keys(
        element.get("restrictions") or {},
        f"{place}.restrictions",
        [],
        [*_ON_THE_CLOCK, *_ON_THE_SESSION, "reservation"],
    )
    prices = _energy_prices(element["price_components"], f"{place}.price_components")
    if not prices or limits.get("reservation"):
        return None
    for key in filter(limits.get, _ON_THE_SESSION):
        is_left_out = key.startswith("min")
        fate = "is left out" if is_left_out else "is taken to hold for every session"
        logger.warning(
            "warning: %s of the tariff has a %s, which no price by the clock can follow, and %s", place, key, fate
        )
        if is_left_out:
            return None
    place += ".restrictions"
    weekdays = fields.items(limits.get("day_of_week") or _WEEKDAYS, f"{place}.day_of_week")
    return _Element(
        prices[0],
        _hour(limits.get("start_time") or "00:00", f"{place}.start_time"),
        _hour(limits.get("end_time") or "00:00", f"{place}.end_time"),
        {fields.choice(str(day).upper(), f"{place}.day_of_week", _WEEKDAYS) for day in weekdays},
        _date(limits.get("start_date") or dt.date.min, f"{place}.start_date"),
        _date(limits.get("end_date") or dt.date.max, f"{place}.end_date"),
    )


def _energy_prices(components: object, place: str) -> list[float]:
    prices = []
    for index, node in enumerate(fields.items(components, place)):
        component = fields.keys(node, f"{place}[{index}]", ["type", "price"], node if isinstance(node, dict) else ())
        price = fields.number(component["price"], f"{place}[{index}].price", -math.inf)
        kind = fields.choice(str(component["type"]).strip().upper(), f"{place}[{index}].type", _KINDS)
        if kind == "ENERGY":
            prices.append(price * (1 + fields.number(component.get("vat") or 0, f"{place}[{index}].vat", 0, 100) / 100))
        elif price:
            logger.warning("warning: the tariff's price for %s is not applied, only that for ENERGY", kind)
    return prices


def _hour(time: object, place: str) -> float:
    found = re.fullmatch(r"([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)(:\d\d)?", str(time))
    if found is None:
        raise InputError(f"{place}: {shown(time)} is not a time of day; write it like 08:30")
    return 24 if found[0].startswith("23:59") else int(found[1]) + int(found[2]) / 60


def _date(date: object, place: str) -> dt.date:
    try:
        return dt.date.fromisoformat(str(date))
    except ValueError:
        raise InputError(f"{place}: {shown(date)} is not a date; write it like 2024-01-31") from None
