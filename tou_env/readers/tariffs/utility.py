"""Utilities' schedules in JSON: acnportal's form here, the OpenEI Utility Rate Database's in `urdb`, and `ocpi`.

These are the energy rates, and `demand` reads the demand charges. Fixed charges and holidays are not read.
"""

import datetime as dt
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple, cast

import numpy as np

from tou_env.readers.tariffs.ocpi import is_ocpi, read_ocpi
from tou_env.readers.tariffs.schedule import DayRates, Schedule
from tou_env.readers.tariffs.urdb import RatePlan, is_urdb, read_urdb
from tou_env.support import fields
from tou_env.support.errors import InputError, shown

_WEEKDAYS = {"WEEKDAYS": range(5), "WEEKENDS": range(5, 7), "ALL": range(7)}
_NUMBER = re.compile(r"\s*-?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?\s*")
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


def plan_schedule(plan: RatePlan, day: dt.date | None) -> Schedule:
    """A plan's energy rates. `day` serves only for warnings."""
    if is_ocpi(plan):
        return read_ocpi(plan)
    return read_urdb(plan, day) if is_urdb(plan) else _acnportal(plan["schedule"])


def rate_plan(document: object) -> RatePlan | None:
    """The one plan in a JSON document, at any depth, or None if it holds none."""
    is_acnportal = isinstance(document, Mapping) and "schedule" in document
    plans = [cast(RatePlan, document)] if is_acnportal else list(_plans_in(document))
    if len(plans) > 1:
        raise InputError(f"holds {len(plans)} rate plans; keep the one that you want")
    return {key: _unquoted(node) for key, node in plans[0].items()} if plans else None


def _plans_in(node: object) -> Iterator[RatePlan]:
    if isinstance(node, dict) and (is_urdb(node) or is_ocpi(node)):
        yield node
    elif isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from _plans_in(child)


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
