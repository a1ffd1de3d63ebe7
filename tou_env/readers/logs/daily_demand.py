"""The days of a log that count, and a fitted market's demand beside theirs."""

import datetime as dt
import math
from dataclasses import dataclass

import numpy as np

from tou_env.market.market import Market
from tou_env.readers.logs.fit import Jobs, days_observed, into_period, sizes, weekday
from tou_env.readers.logs.log import Ledger, Log
from tou_env.readers.logs.settings import DAYS, ImportSettings
from tou_env.readers.tables.dates import DAY
from tou_env.support.arrays import Floats, Ints

_PLACEHOLDERS = (0, -1, -25_567, -25_568, -25_569)  # day 0 of Unix, in any zone, and of spreadsheets
_FIRST_PLAUSIBLE = 1985
_SPARSE = 0.1  # of the usual arrivals a day
_FEW = 0.05  # of the rows
_NOTICEABLE = 0.1  # of the days


def date(day: float) -> str:
    """A day since 1970 as 2019-07-31."""
    return str(np.datetime64(int(day), "D"))


def select_days(log: Log, settings: ImportSettings) -> tuple[int, int] | None:
    """Rule out rows by their dates. Give the first and the last day observed, if any row is left."""
    ledger = log.ledger
    day = np.where(ledger.used, log.arrival // DAY, 0).astype(np.int64)

    def show(row: int) -> str:
        return date(day[row])

    blank = np.isin(day, _PLACEHOLDERS) & ledger.used
    if 2 * blank.sum() < ledger.used.sum():
        ledger.skip(blank, "placeholder date", show)
    ledger.skip(day < settings.dates[0], "before --since", show)
    ledger.skip(day > settings.dates[1], "after --until", show)
    if not ledger.used.any():
        return None
    days, counts = np.unique(day[ledger.used], return_counts=True)
    _warn_of_years(days, counts, ledger)
    _warn_of_thin_days(days, counts, ledger)
    other = "on a weekend" if settings.days == "weekdays" else "on a weekday"
    ledger.skip(~np.isin(weekday(day), DAYS[settings.days]), other, show)
    first, last = int(days[0]), int(days[-1])
    if settings.period == "week" and np.count_nonzero(days_observed(first, last, settings)) < len(DAYS[settings.days]):
        ledger.warn("the log covers less than a week, so some days of the market are empty; use --period day")
    return (first, last) if ledger.used.any() else None


def _warn_of_years(days: Ints, counts: Ints, ledger: Ledger) -> None:
    year = days.astype("M8[D]").astype("M8[Y]").astype(np.int64) + 1970
    odd = (year < _FIRST_PLAUSIBLE) | (year > dt.date.today().year + 1)
    if odd.any():
        ledger.warn(
            f"implausible years, as in {date(days[odd][0])}, stand in {counts[odd].sum():,} of the rows; "
            "check --date-order, or leave them out with --since and --until"
        )


def _warn_of_thin_days(days: Ints, counts: Ints, ledger: Ledger) -> None:
    """Empty days count towards the mean, so a few rows far from the rest, or a long gap, would thin it out."""
    total, span = counts.sum(), days[-1] - days[0] + 1
    before, after = np.cumsum(counts) - counts, total - np.cumsum(counts)
    few = max(_FEW * total, min(2, total // 4))
    low, high = np.flatnonzero(before <= few)[-1], np.flatnonzero(after <= few)[0]
    sparse = _SPARSE * total / (max(days[high] - days[low], 0) + 1)
    # Each end is cut where that sheds the most days beyond what the rows shed would fill at the sparse rate.
    first = int(np.argmax((days - before / sparse)[: low + 1]))
    last = int(high + np.argmin((days + after / sparse)[high:]))
    core, strays = days[last] - days[first] + 1, before[first] + after[last]
    if core > 0 and span - core >= max(7, _NOTICEABLE * span):
        ledger.warn(
            f"stray dates in {strays:,} of the rows stretch the log from {core:,} to {span:,} days, which thins out "
            f"the mean demand by {1 - total / span / ((total - strays) / core):.0%}; leave them out with "
            f"--since {date(days[first])} --until {date(days[last])}"
        )
        days, span = days[first : last + 1], core
    gaps = np.diff(days) - 1
    if gaps.max(initial=0) >= max(14, _NOTICEABLE * span):
        at = int(np.argmax(gaps))
        ledger.warn(
            f"nothing arrives in the {gaps[at]:,} days between {date(days[at])} and {date(days[at + 1])}, which thins "
            "out the mean demand; take one side with --since or --until, or make up for it with --scale"
        )


def swing_of(jobs: Jobs, days: int) -> float:
    """The standard deviation of a factor on each day's demand that explains how the jobs a day vary, or 0.

    Independent arrivals give a variance equal to the mean, so only what exceeds that counts. `days` includes the
    days on which nothing arrived.
    """
    counts = np.unique(jobs.arrival // DAY, return_counts=True)[1].astype(float)
    mean = counts.sum() / days
    variance = (counts @ counts - days * mean**2) / max(days - 1, 1)
    return math.sqrt(max(variance - mean, 0)) / float(mean)


@dataclass(frozen=True)
class Curves:
    """Means over the periods, at equal steps through one period."""

    arrivals: Floats  # an hour
    working: Floats  # if every job started on arrival
    present: Floats | None  # within their windows


@dataclass(frozen=True)
class DemandComparison:
    """The log's curves, at steps of at most a quarter of an hour, and the market's, slot by slot."""

    name: str
    hours: int  # in a period
    capacity: int
    scale: float
    log: Curves
    market: Curves
    counted: str  # "jobs", or "units" where a job may take more or less than one


def compare_demand(jobs: Jobs, observed: Ints, market: Market, settings: ImportSettings) -> DemandComparison:
    """The log's curves come from its own times, with no rounding and no cut."""
    period, slot = len(observed) * DAY, settings.slot * 60
    begin = into_period(jobs.arrival, settings)
    pieces, width = sizes(jobs, settings)
    weight = pieces * width / observed[begin // DAY]
    stay = None if jobs.departure is None else np.maximum(jobs.departure - jobs.arrival, 0)
    work = np.rint(np.minimum(jobs.work, 1e12 if stay is None else stay)).astype(np.int64)
    log = _curves(begin, work, stay, weight, period, math.gcd(slot, 900))
    window = (market.deadline - market.start + 1) * slot
    fitted = _curves(market.start * slot, market.length * slot, window, market.expected * market.width, period, slot)
    counted = "jobs" if np.all(pieces * width == 1) else "units"
    return DemandComparison(market.name, period // 3600, settings.capacity, settings.scale, log, fitted, counted)


def _curves(begin: Ints, work: Ints, stay: Ints | None, weight: Floats, period: int, step: int) -> Curves:
    def busy(length: Ints) -> Floats:
        """The weight that is under way in each step. A job wraps round the period as often as it takes."""
        end = begin + length
        change = np.bincount(begin, weight, period) - np.bincount(end % period, weight, period)
        return (np.cumsum(change) + weight @ (end // period)).reshape(-1, step).mean(axis=1)

    arrivals = np.bincount(begin // step, weight, period // step) * 3600 / step
    return Curves(arrivals, busy(work), None if stay is None else busy(stay))
