"""Demand charges: what a utility bills for the kW of a month's peak."""

import calendar
import datetime as dt
import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from tou_env.readers.tariffs.urdb import RatePlan, is_urdb, period_by_hour, rate_of, spelt, tiers_of
from tou_env.readers.tariffs.utility import read_season
from tou_env.support import fields
from tou_env.support.arrays import Marks
from tou_env.support.errors import InputError, shown

logger = logging.getLogger("tou_env.tariff")

Month = tuple[int, int]  # a year, and a month from 1

_ALL_HOURS = np.ones(24, bool)
_KW_IN = {"kw": 1.0, "kva": 1.0, "hp": 0.7457}
_NOT_APPLIED = ("coincidentratestructure", "demandreactivepowercharge", "demandattrs", "demandkeyvals")


@dataclass(frozen=True, eq=False)
class DemandCharge:
    """One charge on one day. Those of a month that have one name are billed on one peak."""

    name: str
    hours: Marks  # (24,) those in which the peak counts
    tiers: list[tuple[float, float]]  # the kW up to which each holds, and its money for each kW in this month
    ratchet: Mapping[Month, float] = field(
        default_factory=dict
    )  # the share of an earlier peak that is the least billed

    def bill(self, peak: float, earlier: Mapping[Month, float] | None = None) -> float:
        """The month's charge for a peak in kW. `earlier` gives the peaks of other months, for a ratchet."""
        billed = max([peak, *(self.ratchet.get(month, 0) * kw for month, kw in (earlier or {}).items())])
        total = below = 0.0
        for top, rate in self.tiers:
            total += rate * max(min(billed, top) - below, 0)
            below = top
        return total


def demand_charges(plan: RatePlan, day: dt.date) -> list[DemandCharge]:
    """The charges that a plan sets for the day."""
    charges = _urdb({spelt(key): plan[key] for key in plan}, day) if is_urdb(plan) else _acnportal(plan, day)
    return [charge for charge in charges if any(rate for _, rate in charge.tiers)]


def _acnportal(plan: RatePlan, day: dt.date) -> list[DemandCharge]:
    charges = []
    for index, season in enumerate(fields.items(plan.get("schedule", []), "schedule")):
        if read_season(season, f"schedule[{index}]").covers(day):
            rate = fields.number(season.get("demand_charge") or 0, f"schedule[{index}].demand_charge")
            charges.append(DemandCharge("all hours", _ALL_HOURS, [(math.inf, rate)]))
    return charges


def _urdb(plan: RatePlan, day: dt.date) -> list[DemandCharge]:
    charges = []
    if periods := _periods(plan, "flatdemand", day):
        months = fields.wholes(plan.get("flatdemandmonths") or [0] * 12, "flatdemandmonths[{}]", 0, len(periods) - 1)
        charges.append(DemandCharge("all hours", _ALL_HOURS, periods[np.resize(months, 12)[day.month - 1]]))
    if periods := _periods(plan, "demandrate", day):
        key = "demandweekdayschedule" if day.weekday() < 5 else "demandweekendschedule"
        period = period_by_hour(plan, key, len(periods))[day.month - 1]
        charges += [DemandCharge(f"period {index}", period == index, periods[index]) for index in np.unique(period)]
    for key in filter(plan.get, _NOT_APPLIED):
        logger.warning("warning: the rate plan's %s may add to its demand charges, and is not applied", shown(key))
    ratchet = _ratchet(plan, day)
    # A ratchet is on the month's whole peak, where the plan bills that.
    is_flat = bool(plan.get("flatdemandstructure"))
    return [replace(each, ratchet=ratchet) if each.name == "all hours" or not is_flat else each for each in charges]


def _periods(plan: RatePlan, kind: str, day: dt.date) -> list[list[tuple[float, float]]]:
    """Each period's tiers, in kW and in money for the whole month of `day`."""
    key, periods = f"{kind}structure", []
    for index, period in enumerate(fields.items(plan.get(key) or [], key)):
        tiers, top = [], 0.0
        given = tiers_of(period, f"{key}[{index}]")
        for number, tier in enumerate(given):
            place = f"{key}[{index}][{number}]"
            kw, times = _unit(tier.get("unit") or plan.get(f"{kind}unit") or plan.get("demandunits") or "kW", day)
            is_last = number == len(given) - 1
            top = math.inf if is_last else kw * fields.number(tier.get("max"), f"{place}.max", round(top / kw, 9))
            tiers.append((top, rate_of(tier, place) * times / kw))
        periods.append(tiers)
    return periods


def _unit(unit: object, day: dt.date) -> tuple[float, int]:
    """The kW in a unit such as "hp" or "kW daily", and how many times it is billed in the month."""
    power, _, often = str(unit).strip().lower().partition(" ")
    if power not in _KW_IN or often not in ("", "daily"):
        raise InputError(f"a demand charge is for each kW, kVA or hp, perhaps 'daily', not for {shown(unit)}")
    if power == "kva":
        logger.warning("warning: the rate plan bills demand in kVA, and a kVA is taken for a kW")
    return _KW_IN[power], calendar.monthrange(day.year, day.month)[1] if often else 1


def _ratchet(plan: RatePlan, day: dt.date) -> dict[Month, float]:
    """For each earlier month that counts, the share of its peak that this month pays for at least."""
    by_month = fields.numbers(plan.get("demandratchetpercentage") or [0], "demandratchetpercentage[{}]", 0, 100)
    share = fields.number(
        plan.get("lookbackpercent") or np.resize(by_month, 12)[day.month - 1], "lookbackpercent", 0, 100
    )
    if not share:
        return {}
    share /= 100 if share > 1 else 1
    logger.warning(
        "warning: the rate plan has a ratchet, by which a month pays for at least %.0f%% of an earlier month's peak; "
        "only the months played count as earlier, so the real charge may be higher",
        100 * share,
    )
    counts = [bool(month) for month in fields.items(plan.get("lookbackmonths") or [], "lookbackmonths")]
    reach = fields.whole(plan.get("lookbackrange") or 11, "lookbackrange", 1, 120)
    earlier = (divmod(12 * day.year + day.month - 1 - back, 12) for back in range(1, reach + 1))
    return {(year, month + 1): share for year, month in earlier if not any(counts) or any(counts[month : month + 1])}
