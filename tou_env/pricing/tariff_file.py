"""Fixed prices as a tariff that other programs read: a CSV table, or an OCPI 2.2.1 tariff."""

import datetime as dt
import os
import re
from itertools import groupby
from typing import Any

import numpy as np

from tou_env.market.units import Units
from tou_env.pricing.prices import Prices
from tou_env.support.arrays import Floats
from tou_env.support.errors import InputError
from tou_env.support.files import PathLike, write_json, write_text

_CSV, _OCPI = ".csv", ".ocpi.json"


def stretches(day: Floats, units: Units) -> list[dict[str, Any]]:
    """One day's prices per slot, as stretches with `from` and `to` on the clock and the `price` of `units.work`."""
    clock, rates, found = Units(units.slot_minutes), _rates(day, units), []
    for rate, run in groupby(range(len(day)), key=rates.__getitem__):
        slots = list(run)
        begin, end = clock.span(slots[0], slots[-1]).split(" to ")
        found.append({"from": begin, "to": end, "price": rate})
    return found


def _rates(per_slot: Floats, units: Units) -> list[float]:
    return [float(f"{price / units.work_a_slot:.12g}") for price in per_slot]


def is_tariff_file(path: PathLike) -> bool:
    """Whether the name asks for a tariff, and not for a prices file."""
    return os.fspath(path).lower().endswith((_CSV, _OCPI))


def save_tariff(path: PathLike, prices: Prices, units: Units, currency: str | None = None) -> None:
    """Write fixed prices per kWh or processor hour: as OCPI if the name ends in .ocpi.json, and otherwise as CSV."""
    if prices.moving or prices.blocks is not None:
        raise InputError(f"{path}: '{prices.name}' has no fixed price for each slot; save a prices file, as NAME.json")
    day = prices.per_slot[: units.slots_a_day or 0]
    by_clock = len(day) == units.slots_a_day and np.array_equal(np.resize(day, len(prices.per_slot)), prices.per_slot)
    if os.fspath(path).lower().endswith(_OCPI):
        if not (by_clock and units.is_charging):
            raise InputError(f"{path}: OCPI needs prices per kWh that are the same each day; save NAME.csv instead")
        write_json(path, _ocpi(stretches(day, units), currency))
    elif by_clock:
        lines = [f"{each['from']},{each['to']},{each['price']:.12g}\n" for each in stretches(day, units)]
        write_text(path, "".join([f"from,to,price per {units.work}\n", *lines]))
    else:
        lines = [f"{slot},{rate:.12g}\n" for slot, rate in enumerate(_rates(prices.per_slot, units))]
        write_text(path, "".join([f"slot,price per {units.work}\n", *lines]))


def _ocpi(day: list[dict[str, Any]], currency: str | None) -> dict[str, Any]:
    """The first element that matches a moment prices it, so the last stretch needs no restriction."""
    elements: list[dict[str, Any]] = []
    for stretch in day:
        elements.append({"price_components": [{"type": "ENERGY", "price": stretch["price"], "step_size": 1}]})
        if stretch is not day[-1]:
            elements[-1]["restrictions"] = {"start_time": stretch["from"], "end_time": stretch["to"]}
    code = {"€": "EUR", "£": "GBP"}.get(currency or "", currency or "").upper()
    return {
        "country_code": "ZZ",  # like the next, for the operator to fill in
        "party_id": "ZZZ",
        "id": "sign",
        "currency": code if re.fullmatch("[A-Z]{3}", code) else "XXX",  # ISO 4217's code for no currency
        "elements": elements,
        "last_updated": f"{dt.datetime.now(dt.UTC):%Y-%m-%d}T00:00:00Z",
    }
