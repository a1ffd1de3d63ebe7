"""A backtest day by day: each mechanism's loss as a chart, and on a calendar."""

import calendar
import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from tou_env.backtests.types import Backtest
from tou_env.report.style import WIDTH, add_legend, styles_for
from tou_env.results.types import Result
from tou_env.viewing.canvas import WAITING, tidy

_MOST_LABELS = 8


@dataclass(frozen=True)
class CalendarDay:
    """One square of the calendar. A day that was not played has no `jobs`."""

    date: dt.date
    jobs: int | None = None
    loss: float = 0.0
    shade: float = 0.0  # the loss as a share of the page's largest


@dataclass(frozen=True)
class Month:
    """Weeks from Monday to Sunday, with None for the days of other months."""

    title: str
    weeks: list[list[CalendarDay | None]]


def months(test: Backtest, result: Result, darkest: float) -> list[Month]:
    """One result's days, for each month in which some job arrived. A loss of `darkest` gets the full colour."""
    losses = test.trial_of(result).losses.tolist()
    played = {
        date: CalendarDay(date, jobs, loss, loss / (darkest or 1))
        for date, jobs, loss in zip(test.dates, test.jobs_by_day, losses, strict=True)
    }

    def square(first: dt.date, number: int) -> CalendarDay | None:
        return played.get(date := first.replace(day=number), CalendarDay(date)) if number else None

    found = []
    for first in sorted({date.replace(day=1) for date, day in played.items() if day.jobs}):
        weeks = calendar.Calendar().monthdayscalendar(first.year, first.month)
        found.append(Month(f"{first:%B %Y}", [[square(first, number) for number in week] for week in weeks]))
    return found


def draw_days(test: Backtest, results: Sequence[Result]) -> Figure:
    """Above, each result's loss on each day with jobs. Below, how many jobs came."""
    figure = Figure(figsize=(WIDTH, 4.0), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    days, jobs = dates.date2num(test.dates), np.array(test.jobs_by_day)
    follows_a_gap = np.flatnonzero(np.diff(days) > 1) + 1  # a line must not bridge days that were not played
    styles, handles = styles_for([result.mechanism for result in results]), {}
    for result in results:
        losses = np.where(jobs > 0, test.trial_of(result).losses, np.nan)
        line = np.insert(days, follows_a_gap, np.nan), np.insert(losses, follows_a_gap, np.nan)
        style = styles[result.mechanism] | {"linewidth": 1, "markersize": 4 if test.days <= 90 else 2}
        (handles[result.mechanism],) = above.plot(*line, clip_on=False, **style)
    above.set_ylim(0, max(0.01, above.get_ylim()[1]))
    above.yaxis.set_major_formatter(PercentFormatter(1))
    below.bar(days[jobs > 0], jobs[jobs > 0], color=WAITING)
    below.set(xlim=(days[0] - 1, days[-1] + 1), ylim=(0, 1.05 * max(1, jobs.max())))
    below.locator_params(axis="y", integer=True, nbins=3)
    ticks = _dates_to_label(test.dates[0], test.dates[-1])
    below.set_xticks(dates.date2num(ticks), [date.isoformat() for date in ticks])
    tidy(above, "welfare lost")
    tidy(below, "jobs")
    add_legend(figure, handles)
    return figure


def _dates_to_label(first: dt.date, last: dt.date) -> list[dt.date]:
    """Evenly spaced from the first: every day, every other day, or whole weeks apart."""
    days = (last - first).days + 1
    step = math.ceil(days / _MOST_LABELS)
    if step > 2:
        step = 7 * math.ceil(step / 7)
    return [first + dt.timedelta(offset) for offset in range(0, days, step)]
