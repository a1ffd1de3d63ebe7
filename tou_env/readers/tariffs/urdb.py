"""A rate plan from the OpenEI Utility Rate Database (URDB), as its API or its bulk download spells it."""

import datetime as dt
import logging
import math
import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from tou_env.readers.tariffs.schedule import DayRates, Schedule
from tou_env.support import fields
from tou_env.support.arrays import Floats, Ints
from tou_env.support.errors import InputError, shown

logger = logging.getLogger("tou_env.tariff")

RatePlan = Mapping[str, object]

_PERIODS, _FUEL = "energyratestructure", "fueladjustmentsmonthly"
_WEEKDAY, _WEEKEND = "energyweekdayschedule", "energyweekendschedule"
_API_SPELLING = {
    "energyratestrux": _PERIODS,
    "energyweekdaysched": _WEEKDAY,
    "energyweekendsched": _WEEKEND,
    "effectivedate": "startdate",
    "flatdemandstrux": "flatdemandstructure",
    "demandratestrux": "demandratestructure",
    "demandweekdaysched": "demandweekdayschedule",
    "demandweekendsched": "demandweekendschedule",
    "flatdemandunits": "flatdemandunit",
    "demandrateunits": "demandrateunit",
    "coincidentratestrux": "coincidentratestructure",
    "flatdemandtiers": "energyratetiers",  # every kind of period wraps its tiers alike
    "demandratetiers": "energyratetiers",
}
_ABOUT_ENERGY_PRICES = re.compile(r"energy|fuel|adj|kwh|surcharge|rider|tax|discount|holiday|critical")
_CHANGES_NO_PRICE = re.compile(r"comments$|labels$|units?$|(min|max|history)$|^(min|max)|^(flat)?demand|^fixed")
_TIER_KEYS = {"rate", "adj", "max", "unit", "sell"}


def is_urdb(node: object) -> bool:
    """Whether this is a plan of the database."""
    return isinstance(node, Mapping) and not {_PERIODS, _WEEKDAY, "eiaid"}.isdisjoint(map(spelt, node))


def read_urdb(document: RatePlan, day: dt.date | None) -> Schedule:
    """Each hour's first tier: its `rate`, plus its `adj`, plus the month's fuel adjustment."""
    plan = {spelt(key): value for key, value in document.items()}
    periods = fields.items(_required(plan, _PERIODS), _PERIODS)
    rates = np.array([_first_tier(period, f"{_PERIODS}[{index}]") for index, period in enumerate(periods)])
    weekday, weekend = period_by_hour(plan, _WEEKDAY, len(rates)), period_by_hour(plan, _WEEKEND, len(rates))
    fuel = _fuel_by_month(plan)
    _warn_of_unread(document)
    if day is not None:
        _warn_if_not_in_force(plan, day)

    def rates_on(today: dt.date) -> DayRates:
        month = today.month - 1
        period = (weekday if today.weekday() < 5 else weekend)[month]
        return DayRates(np.arange(24.0), rates[period] + fuel[month])

    return rates_on


def spelt(key: str) -> str:
    """The key as the API spells it."""
    plain = key.lower().replace("_", "")
    return _API_SPELLING.get(plain, plain)


def _required(plan: RatePlan, key: str) -> object:
    if key not in plan:
        raise InputError(f"the rate plan lacks the key '{key}'; add it")
    return plan[key]


def tiers_of(period: object, place: str) -> list[RatePlan]:
    """A period's tiers, of which there is at least one."""
    if isinstance(period, Mapping):  # the bulk download wraps each period's tiers
        period = _required({spelt(key): value for key, value in period.items()}, "energyratetiers")
    tiers = fields.items(period, place)
    if not tiers or not all(isinstance(tier, Mapping) for tier in tiers):
        raise InputError(f"{place} must be a list of tiers, each with a 'rate', not {shown(tiers)}")
    return [{spelt(key): value for key, value in tier.items()} for tier in tiers]


def rate_of(tier: RatePlan, place: str) -> float:
    """A tier's rate, with its adjustment."""
    given = {key: value for key, value in tier.items() if value is not None}
    parts = [fields.number(given[key], f"{place}.{key}", -math.inf) for key in ("rate", "adj") if key in given]
    if not parts:
        raise InputError(f"{place} lacks the key 'rate'; add it, as 0 if the tier is free")
    if "rate" in tier and "rate" not in given:
        logger.warning("warning: %s.rate is null, and is taken for 0", place)
    for key in sorted(given.keys() - _TIER_KEYS):
        logger.warning("warning: a tier of the rate plan has %s, which is not applied to its price", shown(key))
    return sum(parts)


def _first_tier(period: object, place: str) -> float:
    tiers = tiers_of(period, place)
    if len(tiers) > 1:
        logger.warning("warning: the rate plan has tiers by monthly use; the first tier's rates are taken")
    return rate_of(tiers[0], f"{place}[0]")


def period_by_hour(plan: RatePlan, key: str, periods: int) -> Ints:
    """Which period holds, of shape (12 months, 24 hours)."""
    months = fields.items(_required(plan, key), key)
    table = [fields.wholes(hours, f"{key}[{month}][{{}}]", 0, periods - 1) for month, hours in enumerate(months)]
    if [len(hours) for hours in table] != [24] * 12:
        raise InputError(f"{key} must hold 12 months of 24 hours each")
    return np.array(table)


def _fuel_by_month(plan: RatePlan) -> Floats:
    months = fields.items(plan.get(_FUEL) or [0] * 12, _FUEL)
    if len(months) != 12:
        raise InputError(f"{_FUEL} must hold 12 months, not {len(months)}")
    return fields.prices([0 if amount is None else amount for amount in months], _FUEL + "[{}]")


def _warn_of_unread(document: RatePlan) -> None:
    for key, value in document.items():
        name = spelt(key)
        is_read = name in (_PERIODS, _WEEKDAY, _WEEKEND, _FUEL)
        if value and not is_read and _ABOUT_ENERGY_PRICES.search(name) and not _CHANGES_NO_PRICE.search(name):
            logger.warning(
                "warning: the rate plan's %s may change its energy prices, and is not applied: %s",
                shown(key),
                shown(value),
            )


def _warn_if_not_in_force(plan: RatePlan, day: dt.date) -> None:
    first, last = _date(plan.get("startdate")), _date(plan.get("enddate"))
    if first and day < first:
        logger.warning("warning: the rate plan's startdate is %s, so other rates held before then", first)
    if last and day > last:
        logger.warning("warning: the rate plan's enddate is %s, so other rates held after that", last)


def _date(value: object) -> dt.date | None:
    """A Unix time, as the API gives it, or the bulk download's {"$date": text}."""
    if isinstance(value, Mapping):
        value = value.get("$date")
    with suppress(ValueError, OverflowError, OSError):
        if isinstance(value, int | float):
            return dt.datetime.fromtimestamp(value, dt.UTC).date()
        return dt.date.fromisoformat(str(value)[:10])
    return None
