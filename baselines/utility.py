"""Utilities' schedules in JSON: acnportal's form, and that of the OpenEI Utility Rate Database (URDB).

Only energy rates are read. Demand charges, fixed charges and holidays have no price per slot.
"""

import datetime as dt
import logging
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from baselines.schedule import DayRates, Schedule
from tou_env import fields
from tou_env.errors import InputError, shown

logger = logging.getLogger("tou_env.tariff")

_WEEKDAYS = {"WEEKDAYS": range(5), "WEEKENDS": range(5, 7), "ALL": range(7)}


def utility_schedule(document: Any) -> Schedule | None:
    """The schedule in a JSON document, or None if it is in neither form."""
    plans = document.get("items") if isinstance(document, Mapping) else document
    if isinstance(plans, list) and plans and isinstance(plans[0], Mapping) and _is_urdb(plans[0]):
        if len(plans) > 1:
            raise InputError(f"holds {len(plans)} rate plans; keep the one that you want")
        document = plans[0]
    if not isinstance(document, Mapping):
        return None
    if "schedule" in document:
        return _acnportal(document["schedule"])
    return _urdb({key.lower(): value for key, value in document.items()}) if _is_urdb(document) else None


def _is_urdb(plan: Mapping[str, Any]) -> bool:
    return any(key.lower() in ("energyratestructure", "energyweekdayschedule", "eiaid") for key in plan)


def _get(node: Any, key: str, place: str) -> Any:
    if not isinstance(node, Mapping) or key not in node:
        raise InputError(f"{place} lacks the key '{key}'; add it")
    return node[key]


def _acnportal(node: Any) -> Schedule:
    seasons = []
    for index, season in enumerate(fields.items(node, "schedule")):
        place = f"schedule[{index}]"
        first, last = (_month_day(_get(season, f"effective_{end}", place), place) for end in ("start", "end"))
        mask = fields.choice(str(_get(season, "dow_mask", place)).strip().upper(), f"{place}.dow_mask", _WEEKDAYS)
        hours = fields.numbers(_get(season, "times", place), place + ".times[{}]", 0, 24)
        rates = fields.numbers(_get(season, "tariffs", place), place + ".tariffs[{}]")
        if not 0 < len(np.unique(hours)) == len(hours) == len(rates):
            raise InputError(f"{place} must have different times, and one tariff for each")
        seasons.append((first, last, _WEEKDAYS[mask], DayRates(np.sort(hours), rates[np.argsort(hours)])))

    def rates_on(day: dt.date) -> DayRates:
        today = (day.month, day.day)
        found = [
            rates
            for first, last, weekdays, rates in seasons
            if day.weekday() in weekdays and (first <= today <= last if first <= last else not last < today < first)
        ]
        if len(found) != 1:
            raise InputError(f"schedule: {len(found)} entries cover {day:%A %Y-%m-%d}; exactly one must")
        return found[0]

    return rates_on


def _month_day(value: Any, place: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d\d?)-(\d\d?)\s*", str(value))
    if not match or not (1 <= int(match[1]) <= 12 and 1 <= int(match[2]) <= 31):
        raise InputError(f"{place}: {shown(value)} is not a month and a day; write it like 06-01")
    return int(match[1]), int(match[2])


def _urdb(plan: Mapping[str, Any]) -> Schedule:
    periods = fields.items(_get(plan, "energyratestructure", "the rate plan"), "energyratestructure")
    rates = np.array([_first_tier(tiers, f"energyratestructure[{index}]") for index, tiers in enumerate(periods)])
    if any(len(tiers) > 1 for tiers in periods):
        logger.warning("the rate plan has tiers by monthly use; the first tier's rates are taken")
    tables = []
    for key in ("energyweekdayschedule", "energyweekendschedule"):
        months = fields.items(_get(plan, key, "the rate plan"), key)
        table = [fields.wholes(hours, f"{key}[{month}][{{}}]", 0, len(rates) - 1) for month, hours in enumerate(months)]
        if [len(hours) for hours in table] != [24] * 12:
            raise InputError(f"{key} must hold 12 months of 24 hours each")
        tables.append(table)
    return lambda day: DayRates(np.arange(24.0), rates[tables[day.weekday() >= 5][day.month - 1]])


def _first_tier(tiers: Any, place: str) -> float:
    tier = next(iter(fields.items(tiers, place)), None)
    rate = fields.number(_get(tier, "rate", f"{place}[0]"), f"{place}[0].rate", -np.inf)
    assert tier is not None
    return fields.number(rate + fields.number(tier.get("adj", 0), f"{place}[0].adj", -np.inf), f"{place}: rate + adj")
