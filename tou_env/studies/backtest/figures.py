"""An operator's figures: one policy's accounts, summed up over the days."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from tou_env.market.units import Units
from tou_env.studies.backtest.accounts import NEARLY, Account
from tou_env.studies.backtest.cost import Cost
from tou_env.studies.backtest.real_days import RealDay, on_calendar
from tou_env.support.arrays import Floats, Ints


@dataclass(frozen=True, kw_only=True)
class Service:
    """Who was served, and what it took. Amounts are means over the days, and jobs are logged jobs.

    Attributes:
        served: Jobs that got all of their work.
        priced_out: Jobs that did not buy at the prices that they met.
        turned_away: Jobs that found no room, or that a scheduler left unfinished. The three add up to all that came.
        work_wanted: Slots of work on one unit, of all jobs.
        work_served: Those of them that were done.
        peak: The most units in use in any slot of any day.
        cost: What the work served cost the seller, or None if no cost was given.
        demand_charge: What the tariff bills for a month's peak, or None if it has no such charge.
        split_share: The share of the welfare that is in logged jobs which were not served whole and together.
        energy_wanted: The kWh or processor hours of all jobs, as logged.
        energy_served: Those of them that were delivered.
        peak_kw: The most power drawn in any slot of any day, or None on a cluster.
        wait: The hours that a served job spends waiting, from its arrival until its work is done.
        most_present: The most served jobs that were there at once, running or not. At a garage, each needs a plug.
        net_welfare: What the energy served is worth, less its cost. Like the next three, it is None without a cost.
        profit: The revenue less the cost.
        monthly_net_welfare: The net welfare of a mean month, less the demand charge.
        monthly_profit: The profit of a mean month, less the demand charge.
    """

    served: float
    priced_out: float
    turned_away: float
    work_wanted: float
    work_served: float
    peak: float
    cost: float | None
    demand_charge: float | None
    split_share: float
    energy_wanted: float
    energy_served: float
    peak_kw: float | None
    wait: float
    most_present: int
    net_welfare: float | None
    profit: float | None
    monthly_net_welfare: float | None
    monthly_profit: float | None


@dataclass(frozen=True, kw_only=True)
class Figures(Service):
    """What a mechanism or a scheduler made of the real days in their real order.

    Attributes:
        name: The mechanism's or the scheduler's.
        welfare: The value of the jobs served.
        welfare_pro_rata: The same, with a job that got part of its work counted in part.
        revenue: What the jobs paid for the energy served.
    """

    name: str
    welfare: float
    welfare_pro_rata: float
    revenue: float
    accounts: Sequence[Account] = field(repr=False, compare=False)  # not part of the public interface

    @property
    def covers_cost(self) -> bool:
        """Whether it sold nothing below its cost."""
        return (self.profit or 0) >= 0 and not any(account.sold_below_cost for account in self.accounts)

    def by_day(self, amount: str) -> Floats:
        """(days,) one of the amounts that are means over the days."""
        return np.array([getattr(account, amount) for account in self.accounts])

    def to_dict(self) -> dict[str, Any]:
        """As `--json` holds it."""
        return {"name": self.name} | without_unknown_costs({key: getattr(self, key) for key in _LISTED})


_LISTED = [each.name for each in fields(Figures) if each.repr]
_MEANS = [each.name for each in fields(Account) if each.name in _LISTED]
_NEED_A_COST = ("cost", "demand_charge", "net_welfare", "profit", "monthly_net_welfare", "monthly_profit")


def figures_of(name: str, days: Sequence[RealDay], accounts: Sequence[Account], cost: Cost | None) -> Figures:
    """Sum up the accounts of all days played."""

    def mean(key: str) -> float:
        return float(np.mean([getattr(account, key) for account in accounts]))

    amounts: dict[str, Any] = {key: mean(key) for key in _MEANS}
    power = _power(days, accounts)
    if cost is None:
        amounts |= dict.fromkeys(_NEED_A_COST)
    else:
        profit = amounts["revenue"] - amounts["cost"]
        amounts["profit"] = 0.0 if abs(profit) <= NEARLY * abs(amounts["cost"]) else profit
        amounts["demand_charge"] = cost.demand_charge(days, power)
        for key in ("net_welfare", "profit"):
            amounts[f"monthly_{key}"] = amounts[key] * cost.days_a_month - (amounts["demand_charge"] or 0)
    return Figures(
        name=name,
        peak=round(max(float(account.in_use.max()) for account in accounts), 9),
        peak_kw=round(float(power.max()), 9) if days[0].units.is_charging else None,
        wait=mean("hours_waited") / (amounts["served"] or 1),
        most_present=_most_at_once(np.concatenate([account.stays for account in accounts], axis=1)),
        split_share=mean("split_welfare") / (amounts["welfare"] or 1),
        accounts=accounts,
        **amounts,
    )


def _power(days: Sequence[RealDay], accounts: Sequence[Account]) -> Floats:
    """The kW on the calendar. Where days that began empty overbook a slot together, it is cut to the capacity."""
    in_use = on_calendar(days, [account.in_use for account in accounts])
    capacity = days[0].market.capacity.max()
    return on_calendar(days, [account.power for account in accounts]) / np.maximum(in_use / capacity, 1)


def _most_at_once(stays: Ints) -> int:
    came, left = np.sort(stays)
    return int((np.arange(1, len(came) + 1) - np.searchsorted(left, came, side="right")).max(initial=0))


def without_unknown_costs(document: dict[str, Any]) -> dict[str, Any]:
    """JSON holds what follows from a cost only if one was given."""
    return {key: cell for key, cell in document.items() if cell is not None or key not in _NEED_A_COST}


def overbooked(days: Sequence[RealDay], figures: Figures) -> float:
    """The share of the work served that lies above the capacity once the days, each begun empty, are laid together."""
    in_use = on_calendar(days, [account.in_use for account in figures.accounts])
    return float(np.maximum(in_use - days[0].market.capacity.max(), 0).sum() / max(1, in_use.sum()))


def counted(units: Units, *, has_cost: bool) -> str:
    """Which welfare the rows are judged by. Part of a charge is worth its part, and part of a computation nothing."""
    return "net_welfare" if has_cost else "welfare_pro_rata" if units.is_charging else "welfare"
