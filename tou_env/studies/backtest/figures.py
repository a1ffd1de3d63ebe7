"""An operator's figures: one policy's accounts, summed up over the days."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from tou_env.studies.backtest.accounts import Account
from tou_env.studies.backtest.cost import Cost
from tou_env.studies.backtest.real_days import RealDay
from tou_env.support.arrays import Floats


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
        demand_charge: What the tariff bills for the peak, as a mean over the months, or None if it has no such charge.
        split_share: The share of the welfare that is in logged jobs which were not served whole and together.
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


@dataclass(frozen=True, kw_only=True)
class Figures(Service):
    """What a mechanism or a scheduler made of the real days in their real order.

    Attributes:
        name: The mechanism's or the scheduler's.
        welfare: The value of the jobs served.
        welfare_pro_rata: The same, with a job that got part of its work counted in part.
        revenue: What the jobs paid.
    """

    name: str
    welfare: float
    welfare_pro_rata: float
    revenue: float
    accounts: Sequence[Account] = field(repr=False, compare=False)  # not part of the public interface

    def by_day(self, amount: str) -> Floats:
        """(days,) one of the amounts that are means over the days."""
        return np.array([getattr(account, amount) for account in self.accounts])

    def to_dict(self) -> dict[str, Any]:
        """As `--json` holds it."""
        return {"name": self.name} | without_unknown_costs({key: getattr(self, key) for key in _LISTED})


_LISTED = [each.name for each in fields(Figures) if each.repr]
_MEANS = [each.name for each in fields(Account) if each.name in _LISTED]


def figures_of(name: str, accounts: Sequence[Account], cost: Cost | None) -> Figures:
    """Sum up the accounts of all days played."""
    means = {key: float(np.mean([getattr(account, key) for account in accounts])) for key in _MEANS}
    in_use = [account.in_use for account in accounts]
    return Figures(
        name=name,
        peak=round(max(float(units.max()) for units in in_use), 9),
        cost=None if cost is None else cost.bill(in_use),
        demand_charge=None if cost is None else cost.demand_charge(in_use),
        split_share=float(np.mean([account.split_welfare for account in accounts])) / (means["welfare"] or 1),
        accounts=accounts,
        **means,
    )


def without_unknown_costs(document: dict[str, Any]) -> dict[str, Any]:
    """JSON holds a cost only if one was given."""
    return {key: cell for key, cell in document.items() if cell is not None or key not in ("cost", "demand_charge")}


def overbooked(days: Sequence[RealDay], figures: Figures) -> float:
    """The share of the work served that lies above the capacity once the days, each begun empty, are laid together."""
    calendar: Counter[int] = Counter()
    for day, account in zip(days, figures.accounts, strict=True):
        slots = np.flatnonzero(account.in_use)
        calendar.update(dict(zip((day.first_slot + slots).tolist(), account.in_use[slots].tolist(), strict=True)))
    capacity = int(days[0].market.capacity.max())
    return sum(max(0, units - capacity) for units in calendar.values()) / max(1, calendar.total())
