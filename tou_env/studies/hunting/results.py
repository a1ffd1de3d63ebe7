"""What a hunt returns, and how it reads to people."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tou_env.market.market import Market
from tou_env.market.units import Units
from tou_env.studies.ranking import TableCells, extra_loss, without_empty_columns
from tou_env.studies.results import Estimate, Result, StressTest
from tou_env.support.arrays import Floats, Ints

_LISTED = 8  # of the job types that a forecast's error changes


@dataclass(frozen=True, eq=False)
class Hunt:
    """The worst market that a hunt found, with a stress test of it on draws that the search never saw.

    Attributes:
        market: The market found. If the hunt began from a forecast, it is one for `stress(forecast, actual=market)`.
        test: The stress test, with one result for the hunted mechanism, and then one for the mechanism `against`.
        search: What was searched: the hunt's bounds, and the number of markets that it tried as `tries`.
        on_forecast: If the hunt began from a forecast, the same test with jobs that come as forecast.
    """

    market: Market
    test: StressTest
    search: Mapping[str, Any]
    on_forecast: StressTest | None = None
    weight: Floats | None = field(default=None, repr=False)  # of each job type's change; not part of the interface

    @property
    def results(self) -> list[Result]:
        """The results of `test`."""
        return self.test.results

    @property
    def gap(self) -> Estimate | None:
        """The hunted mechanism's loss less that of `against`, with its 95% interval. Without `against`, None."""
        return extra_loss(self.test, *self.results) if len(self.results) == 2 else None

    @property
    def job_types(self) -> Ints:
        """The job types that matter, as indices into `market`: all, or those whose errors do the most harm."""
        if self.weight is None:
            return np.arange(len(self.market.start))
        return np.argsort(-self.weight, kind="stable")[: min(_LISTED, np.count_nonzero(self.weight))]

    def to_dict(self) -> dict[str, Any]:
        """What `tou hunt --json` prints."""
        keys = ["start", "deadline", "length", "value", "expected", *["width"] * self.market.has_widths]
        columns = {key: getattr(self.market, key) for key in keys}
        if self.on_forecast:
            columns["forecast"] = self.on_forecast.market.expected
        jobs = [{key: round(column[job].item(), 9) for key, column in columns.items()} for job in self.job_types]
        gap = dict(zip(("gap", "gap_low", "gap_high"), self.gap or (None, None, None), strict=True))
        on_forecast = self.on_forecast and self.on_forecast.to_dict()["results"]
        return self.test.to_dict() | gap | {"search": dict(self.search), "jobs": jobs, "on_forecast": on_forecast}


def findings(hunt: Hunt) -> list[str]:
    """What the hunt found, in a few sentences."""
    (own, *rival), gap = hunt.results, hunt.gap
    where = "Under the worst forecast error found" if hunt.on_forecast else "On the worst market found"
    order = "the worst order" if own.proven else "the worst order found"
    sentences = [f"{where}, {own.mechanism} loses {own.loss:.1%} of the best possible welfare in {order}."]
    if gap:
        interval = (
            ""
            if gap.low is None or gap.high is None
            else f" (95% interval: {100 * gap.low:.1f} to {100 * gap.high:.1f})"
        )
        lead = f"{100 * gap.value:.1f} points{interval}"
        sentences.append(f"{rival[0].mechanism} loses {rival[0].loss:.1%} there, a difference of {lead}.")
    if hunt.on_forecast:
        losses = " and ".join(f"{result.mechanism} loses {result.loss:.1%}" for result in hunt.on_forecast.results)
        sentences += [f"If the forecast is right, {losses}.", *_changes(hunt.on_forecast.market, hunt.market)]
    return [*sentences, f"The search tried {hunt.search['tries']:,} markets, and a worse one may exist."]


def _changes(forecast: Market, found: Market) -> list[str]:
    units, sentences = Units.of(forecast), []
    for how, which in (("more", found.expected > forecast.expected), ("less", found.expected < forecast.expected)):
        if which.any():
            before, after = forecast.expected[which], found.expected[which]
            work = before @ (forecast.length * forecast.width)[which]
            worth = units.rate(float(before @ forecast.value[which] / work))
            sentences.append(
                f"{which.sum():,} of the {len(which):,} job types come {how} often: "
                f"{after.sum():,.1f} jobs in place of {before.sum():,.1f}. "
                f"Their work is worth {worth:.3g} per {units.per} on average."
            )
    return sentences


def job_cells(hunt: Hunt) -> tuple[str, TableCells]:
    """A title, and the table of the job types that matter."""
    market, units = hunt.market, Units.of(hunt.market)
    cohorts = hunt.test.trials[0].episode.menu.cohorts
    tries = np.bincount(cohorts["job"], cohorts["share"] * (cohorts["entry"] >= 0), len(market.start))
    moving = hunt.test.trials[0].episode.menu.prices.may_fall  # then every job looks at the prices
    rows = [
        {
            "window": units.span(market.start[job], market.deadline[job]),
            "length": units.duration(market.length[job]),
            "width": f"{market.width[job]:,}" if market.has_widths else "",
            "value": f"{market.value[job]:g}",
            "jobs forecast": f"{hunt.on_forecast.market.expected[job]:.3g}" if hunt.on_forecast else "",
            "jobs expected": f"{market.expected[job]:,.4g}",
            "try to buy": "" if moving else f"{tries[job]:.0%}",
        }
        for job in hunt.job_types
    ]
    title = "The errors that do the most harm" if hunt.on_forecast else "The market's job types"
    return title, without_empty_columns(rows) if rows else ([], [])
