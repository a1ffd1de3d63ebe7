"""Utilities' schedules in JSON: acnportal's form here, and that of the OpenEI Utility Rate Database in `urdb`.

These are the energy rates. `demand` reads the demand charges. Fixed charges and holidays are not read.
"""

import datetime as dt
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tou_env.readers.tariffs.schedule import DayRates, Schedule
from tou_env.readers.tariffs.urdb import RatePlan, first_tier, is_urdb, period_by_hour, read_urdb, spelt
from tou_env.support import fields
from tou_env.support.arrays import Marks
from tou_env.support.errors import InputError, shown

_WEEKDAYS = {"WEEKDAYS": range(5), "WEEKENDS": range(5, 7), "ALL": range(7)}
_NUMBER = re.compile(r"\s*-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*")
_SEASON_KEYS = ("effective_start", "effective_end", "dow_mask", "times", "tariffs")


class _Season(NamedTuple):
    first: tuple[int, int]  # a month and a day
    last: tuple[int, int]
    weekdays: range
    rates: DayRates

    def covers(self, day: dt.date) -> bool:
        today = (day.month, day.day)
        over_new_year = self.last < self.first
        within = not self.last < today < self.first if over_new_year else self.first <= today <= self.last
        return within and day.weekday() in self.weekdays


def utility_schedule(document: object, day: dt.date | None) -> Schedule | None:
    """The schedule in a JSON document, or None if it is in neither form. `day` serves only for warnings."""
    plan = rate_plan(document)
    if plan is None:
        return None
    return _acnportal(plan["schedule"]) if "schedule" in plan else read_urdb(plan, day)


def rate_plan(document: object) -> RatePlan | None:
    """The one plan in a JSON document, or None if it is in neither form."""
    plans = document.get("items") if isinstance(document, Mapping) else document
    if isinstance(plans, list) and plans and is_urdb(plans[0]):
        if len(plans) > 1:
            raise InputError(f"holds {len(plans)} rate plans; keep the one that you want")
        document = plans[0]
    if not isinstance(document, Mapping) or not ("schedule" in document or is_urdb(document)):
        return None
    return {key: _unquoted(node) for key, node in document.items()}


def _unquoted(node: object) -> object:
    """With numbers in place of texts such as "0.12", which a conversion from CSV leaves behind."""
    if isinstance(node, Mapping):
        return {key: _unquoted(child) for key, child in node.items()}
    if isinstance(node, list):
        return [_unquoted(child) for child in node]
    return float(node) if isinstance(node, str) and _NUMBER.fullmatch(node) else node


def _acnportal(node: object) -> Schedule:
    seasons = [read_season(entry, f"schedule[{index}]") for index, entry in enumerate(fields.items(node, "schedule"))]

    def rates_on(day: dt.date) -> DayRates:
        found = [season.rates for season in seasons if season.covers(day)]
        if len(found) != 1:
            raise InputError(f"schedule: {len(found)} entries cover {day:%A %Y-%m-%d}; exactly one must")
        return found[0]

    return rates_on


def read_season(node: object, place: str) -> _Season:
    """One entry of acnportal's schedule."""
    season = fields.keys(node, place, _SEASON_KEYS, node if isinstance(node, Mapping) else ())
    first, last = _month_day(season["effective_start"], place), _month_day(season["effective_end"], place)
    mask = fields.choice(str(season["dow_mask"]).strip().upper(), f"{place}.dow_mask", _WEEKDAYS)
    hours = fields.numbers(season["times"], place + ".times[{}]", 0, 24)
    rates = fields.prices(season["tariffs"], place + ".tariffs[{}]")
    if not 0 < len(np.unique(hours)) == len(hours) == len(rates):
        raise InputError(f"{place} must have different times, and one tariff for each")
    return _Season(first, last, _WEEKDAYS[mask], DayRates(np.sort(hours), rates[np.argsort(hours)]))


def _month_day(value: object, place: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d\d?)-(\d\d?)\s*", str(value))
    if not match or not (1 <= int(match[1]) <= 12 and 1 <= int(match[2]) <= 31):
        raise InputError(f"{place}: {shown(value)} is not a month and a day; write it like 06-01")
    return int(match[1]), int(match[2])


# Demand charges: what a utility bills for each kW of a month's peak.


class DemandCharge(NamedTuple):
    """One charge on one day. Those of a month that have one name are billed on one peak."""

    name: str
    rate: float  # money for each kW
    hours: Marks  # (24,) those in which the peak counts


def demand_charges(document: object, day: dt.date) -> list[DemandCharge]:
    """The charges that a utility's schedule in JSON sets for the day. Any other document has none."""
    plan = rate_plan(document)
    if plan is None:
        return []
    charges = (
        _acnportal_demand(plan, day) if "schedule" in plan else _urdb({spelt(key): plan[key] for key in plan}, day)
    )
    return [charge for charge in charges if charge.rate]


def _acnportal_demand(plan: RatePlan, day: dt.date) -> list[DemandCharge]:
    charges = []
    for index, season in enumerate(fields.items(plan["schedule"], "schedule")):
        if read_season(season, f"schedule[{index}]").covers(day):
            rate = fields.number(season.get("demand_charge") or 0, f"schedule[{index}].demand_charge")
            charges.append(DemandCharge("all hours", rate, np.ones(24, bool)))
    return charges


def _urdb(plan: RatePlan, day: dt.date) -> list[DemandCharge]:
    charges = []
    if rates := _rates(plan, "flatdemandstructure"):
        months = fields.wholes(plan.get("flatdemandmonths") or [0] * 12, "flatdemandmonths[{}]", 0, len(rates) - 1)
        charges.append(DemandCharge("all hours", rates[np.resize(months, 12)[day.month - 1]], np.ones(24, bool)))
    if rates := _rates(plan, "demandratestructure"):
        key = "demandweekdayschedule" if day.weekday() < 5 else "demandweekendschedule"
        period = period_by_hour(plan, key, len(rates))[day.month - 1]
        charges += [DemandCharge(f"period {index}", rates[index], period == index) for index in np.unique(period)]
    return charges


def _rates(plan: Mapping[str, object], key: str) -> list[float]:
    return [
        first_tier(period, f"{key}[{index}]") for index, period in enumerate(fields.items(plan.get(key) or [], key))
    ]
