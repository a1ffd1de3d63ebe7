"""What a backtest returns."""

import datetime as dt
from dataclasses import dataclass, field
from itertools import groupby
from typing import TYPE_CHECKING, Any

from tou_env.market.units import Units
from tou_env.pricing.prices import Prices
from tou_env.studies.backtest.figures import Figures, Service, without_unknown_costs
from tou_env.studies.results import Result, StressTest
from tou_env.support.arrays import Floats

if TYPE_CHECKING:
    import pandas

# The rivals that every backtest plays in the real order, whether or not they are among its mechanisms.
ON_ARRIVAL, SIGN = "on-arrival", "sign"


@dataclass(frozen=True, kw_only=True)
class BacktestResult(Service, Result):
    """One mechanism against one adversary on the real days, with an operator's figures."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Backtest(StressTest):
    """A stress test whose episodes are real days. Its `market` is the forecast, made from the days before the split.

    Attributes:
        results: One for each mechanism and adversary. Amounts are means over the days, empty ones included.
        split: The first day that the prices did not see.
        days_seen: How many days the forecast was made from.
        dates: The days played.
        jobs_by_day: How many of the log's jobs arrived on each of them.
        prices: For each mechanism, (days, slots): what it posted on each day, or opened with if its prices move.
        overbooked: For each mechanism that met `logged`, the share of the work served that would not have fitted
            beside the jobs still running from the days before. Each day is played from empty slots.
        warnings: What may make the results mislead, about the log or the prices.
        policies: The figures of each mechanism, `on-arrival` and `sign` in the real order, with the advice first.
        schedulers: The figures of `load-sharing`, `earliest-deadline` and `promise`.
        too_wide: How many of the jobs played need more units at once than there are.
        currency: The name of the money, if one was given.
        advice: The mechanism to use, or None if the days allow no advice.
        verdict: The advice and its reasons, in a few sentences.
        notes: What the verdict rests on.
        other_capacities: For each further capacity asked for, the same days in their real order.
    """

    results: list[BacktestResult]  # type: ignore[assignment]
    split: dt.date
    days_seen: int
    dates: list[dt.date] = field(repr=False)
    jobs_by_day: list[int] = field(repr=False)
    prices: dict[str, Floats] = field(repr=False)
    overbooked: dict[str, float]
    warnings: list[str]
    policies: list[Figures] = field(repr=False)
    schedulers: list[Figures] = field(repr=False)
    too_wide: int
    currency: str | None
    advice: str | None = None
    verdict: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    other_capacities: list["Backtest"] = field(default_factory=list, repr=False)
    # These are not part of the public interface.
    units: Units = field(repr=False)
    first_prices: dict[str, Prices] = field(repr=False)  # each policy's, on the first day
    other_values: dict[str, dict[str, Floats]] = field(repr=False)  # from `with_other_values`

    @property
    def days(self) -> int:
        """How many days were played."""
        return len(self.dates)

    @property
    def jobs(self) -> int:
        """How many of the log's jobs arrived in them."""
        return sum(self.jobs_by_day)

    @property
    def capacity(self) -> int:
        """The units that each slot holds."""
        return int(self.market.capacity.max())

    @property
    def sign(self) -> list[dict[str, Any]]:
        """The sign's periods: `from` and `to` on the clock, and the `price` of one kWh or processor hour."""
        clock, day = Units(self.units.slot_minutes), self.first_prices[SIGN].per_slot[: self.units.slots_a_day]
        periods = []
        for price, run in groupby(range(len(day)), key=day.__getitem__):
            slots = list(run)
            begin, end = clock.span(slots[0], slots[-1]).split(" to ")
            periods.append({"from": begin, "to": end, "price": float(f"{price / self.units.work_a_slot:.12g}")})
        return periods

    def figures(self, name: str) -> Figures:
        """Those of one of `policies` or `schedulers`."""
        return {each.name: each for each in (*self.schedulers, *self.policies)}[name]

    def by_day(self) -> "pandas.DataFrame":
        """One row for each day, mechanism and adversary, with `jobs`, `optimum`, `welfare` and `loss`."""
        import pandas

        frame = pandas.DataFrame(self._day_rows())
        return frame.assign(date=pandas.to_datetime(frame["date"]))

    def to_dict(self) -> dict[str, Any]:
        """What `tou backtest --json` prints."""
        played = {"split": self.split.isoformat(), "days_seen": self.days_seen, "days": self.days, "jobs": self.jobs}
        document: dict[str, Any] = played | super().to_dict()
        document["results"] = list(map(without_unknown_costs, document["results"]))
        document |= {"overbooked": self.overbooked, "warnings": self.warnings, "by_day": self._day_rows()}
        document |= self._real_order() | {"verdict": self.verdict, "notes": self.notes, "currency": self.currency}
        document["work"] = {"unit": self.units.work, "per_slot": self.units.work_a_slot}
        document["other_values"] = {
            variant: {name: float(welfare.mean()) for name, welfare in by_policy.items()}
            for variant, by_policy in self.other_values.items()
        }
        return document | {"capacities": [test._real_order() for test in (self, *self.other_capacities)]}

    def _real_order(self) -> dict[str, Any]:
        figures = {key: [each.to_dict() for each in getattr(self, key)] for key in ("policies", "schedulers")}
        about = {"capacity": self.capacity, "optimum": self.results[0].optimum, "too_wide": self.too_wide}
        return about | figures | {"sign": self.sign, "advice": self.advice}

    def _day_rows(self) -> list[dict[str, str | float]]:
        return [
            {
                "date": day.isoformat(),
                "mechanism": result.mechanism,
                "adversary": result.adversary,
                "jobs": self.jobs_by_day[number],
                "optimum": float(trial.optimum[number]),
                "welfare": float(trial.welfare[number]),
                "loss": float(trial.losses[number]),
            }
            for number, day in enumerate(self.dates)
            for result, trial in zip(self.results, self.trials, strict=True)
        ]
