"""What a backtest returns."""

import datetime as dt
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from tou_env.market.units import Units
from tou_env.pricing.prices import Prices
from tou_env.pricing.tariff_file import stretches
from tou_env.studies.backtest.figures import Figures, Service, without_unknown_costs
from tou_env.studies.results import Result, StressTest
from tou_env.support.arrays import Floats

if TYPE_CHECKING:
    import pandas

# The rivals that every backtest plays in the real order, whether or not they are among its mechanisms.
ON_ARRIVAL, SIGN = "on-arrival", "sign"
# The policies that sell at the tariffs of --current, --cost and --prices.
CURRENT, AT_COST, TARIFF = "current", "at-cost", "tariff"


@dataclass(frozen=True, kw_only=True)
class BacktestResult(Service, Result):
    """One mechanism against one adversary on the real days, with an operator's figures."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Backtest(StressTest):
    """A stress test whose episodes are real days. Its `market` is the forecast, made from the days before the split.

    Attributes:
        results: One for each mechanism and adversary. Amounts are means over the days, empty ones included.
        split: The first day that the prices did not see.
        days_seen: How many days the forecast was made from. With 0, nothing was fitted, not even the sign.
        dates: The days played.
        jobs_by_day: How many of the log's jobs arrived on each of them.
        prices: For each mechanism, (days, slots): what it posted on each day, or opened with if its prices move.
        overbooked: For each mechanism that met `logged`, the share of the work served that would not have fitted
            beside the jobs still running from the days before. Each day is played from empty slots.
        warnings: What may make the results mislead, about the log or the prices.
        policies: The figures of each mechanism and of the rivals in the real order, with the advice first. The rivals
            are `on-arrival`, `sign`, and with a cost `at-cost`.
        schedulers: The figures of `load-sharing`, `earliest-deadline` and `promise`.
        too_wide: How many of the jobs played need more units at once than there are.
        currency: The name of the money, if one was given.
        advice: The mechanism to use, or None if the days allow no advice. With a cost it may be a scheduler.
        verdict: The advice and its reasons, in a few sentences.
        notes: What the verdict rests on.
        other_capacities: For each further capacity asked for, the same days in their real order.
        baseline: The policy that gains are measured against: `current` if a tariff was given, or else `on-arrival`.
        best_capacity: With a cost and several capacities, the one with the most net welfare after the demand charge.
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
    baseline: str = ON_ARRIVAL
    best_capacity: int | None = None
    # These are not part of the public interface.
    units: Units = field(repr=False)
    first_prices: dict[str, Prices] = field(repr=False)  # each policy's, on the first day
    savable: dict[str, Prices] = field(repr=False)  # of the policies whose prices a file can hold, and none does yet
    # For each change of an assumption, each row's (days,) welfare, or with a cost its net welfare.
    other_values: dict[str, dict[str, Floats]] = field(repr=False)
    other_slacks: dict[str, dict[str, Floats]] = field(repr=False)
    slack: str | None = field(repr=False)  # in words, if the log has no deadlines
    worths: tuple[float, float] = field(repr=False)  # the least and the most that a kWh or processor hour is worth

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
        sign = self.first_prices.get(SIGN)
        return [] if sign is None else stretches(sign.per_slot[: self.units.slots_a_day], self.units)

    @property
    def rows(self) -> list[Figures]:
        """The `policies`, and then the `schedulers`."""
        return [*self.policies, *self.schedulers]

    @property
    def has_cost(self) -> bool:
        """Whether a cost was given."""
        return self.policies[0].cost is not None

    def figures(self, name: str) -> Figures:
        """Those of one of `policies` or `schedulers`."""
        return {each.name: each for each in reversed(self.rows)}[name]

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
        document["other_values"] = _means(self.other_values)
        document["capacities"] = [test._real_order() for test in (self, *self.other_capacities)]
        document |= {"other_slacks": _means(self.other_slacks), "baseline": self.baseline}
        return document | {"best_capacity": self.best_capacity}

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


def _means(variants: dict[str, dict[str, Floats]]) -> dict[str, dict[str, float]]:
    return {variant: {name: float(days.mean()) for name, days in rows.items()} for variant, rows in variants.items()}
