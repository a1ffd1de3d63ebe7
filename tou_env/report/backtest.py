"""What the page of a backtest adds: each day's loss, and what an operator needs to know."""

import calendar
import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from tou_env.envs.canvas import WAITING, tidy
from tou_env.market.units import Units
from tou_env.report.style import WIDTH, add_legend, make_panels, styles_for
from tou_env.studies.backtest.cells import in_money, work_missed
from tou_env.studies.backtest.figures import Figures
from tou_env.studies.backtest.gains import merit, money, share_gained, welfare_word
from tou_env.studies.backtest.results import AT_COST, CURRENT, ON_ARRIVAL, SIGN, Backtest
from tou_env.studies.results import Result
from tou_env.studies.tally import heaviest_run, wrapped

_MOST_LABELS = 8

_WHAT = {
    ON_ARRIVAL: "charges nothing, and starts each {job} as soon as there is room",
    "free": "charges nothing, and starts each {job} at a random time of its stay",
    SIGN: "posts the prices below, and does nothing else",
    CURRENT: "charges the tariff in force",
    AT_COST: "charges for each {work} what it costs",
    "load-sharing": "splits the capacity evenly among the {job}s present",
    "earliest-deadline": "serves first the {job}s that must be done first",
    "promise": "charges the sign's prices for a {job}'s real stay, and accepts the {job} only if all can finish",
}


# A backtest day by day: each mechanism's loss as a chart, and on a calendar.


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
        date: CalendarDay(date, jobs, loss, max(loss, 0) / darkest if darkest > 0 else 0)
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
    above.set_ylim(min(0, *(test.trial_of(result).losses.min() for result in results)), max(0.01, above.get_ylim()[1]))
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


# What the page of a backtest adds for the operator: the sign in words, who goes without, and more capacity.


def what_each_does(test: Backtest) -> list[tuple[str, str]]:
    """Each row of the operator's table, with a few words for a reader who has no manual."""

    def words(name: str) -> str:
        if name in _WHAT:
            return _WHAT[name].format(job=test.units.job, work=test.units.work)
        if test.first_prices[name].backfill:
            return f"needs a booking system, which promises the deadline and runs a {test.units.job} early if it can"
        if test.first_prices[name].moving:
            return "needs a booking system, whose prices move as the day fills"
        if test.first_prices[name].assignment is not None:
            return f"has fixed prices, and needs a booking system that offers each {test.units.job} its start"
        return "has fixed prices"

    return [(each.name, words(each.name)) for each in test.rows]


def about_the_sign(test: Backtest) -> str:
    """What it earns, and what it loses beside the best policy that needs a booking system."""
    if not test.sign:
        return ""
    sign, job = test.figures(SIGN), test.units.job
    words = f"Each {job} takes the earliest of its cheapest times. The sign earns {money(test, sign.revenue)} a day"
    words += "." if sign.cost is None else f", and what it sells costs {money(test, sign.cost)}."
    posted = test.first_prices
    booked = [each for each in test.policies if posted[each.name].moving or posted[each.name].assignment is not None]
    best = max(booked, key=lambda policy: merit(test, policy), default=None)
    if best is None or (gap := share_gained(merit(test, sign), merit(test, best))) is None:
        return words
    than = f"{abs(gap):.1%} {'more' if gap > 0 else 'less'} {welfare_word(test)} than {best.name}"
    return f"{words} It gives {than}, the best of the policies that need a booking system."


def going_without(test: Backtest) -> list[tuple[str, str]]:
    """For the advice, the sign and the baseline: the name, and a sentence on the jobs that are not served."""
    names = dict.fromkeys([test.advice or test.policies[0].name, *[SIGN] * bool(test.sign), test.baseline])
    return [(name, _going_without(test, test.figures(name))) for name in names]


def _going_without(test: Backtest, figures: Figures) -> str:
    job, came = test.units.job, figures.served + figures.priced_out + figures.turned_away
    clauses = []
    if figures.priced_out:
        clauses.append(f"{figures.priced_out:,.1f} leave because the price is too high for them")
    if figures.turned_away:
        day = test.units.slots_a_day or test.market.slots
        by_arrival = sum(wrapped(account.turned_away_by_start, day) for account in figures.accounts)
        when = Units(test.units.slot_minutes).span(*heaviest_run(by_arrival, circular=True))  # type: ignore[arg-type]
        clauses.append(f"{figures.turned_away:,.1f} find no room, most of them arriving from {when}")
    return f"Of {came:,.1f} {job}s a day, {', and '.join(clauses) or 'all are served'}."


def draw_capacities(test: Backtest) -> Figure:
    """Each policy's and scheduler's mean day against the capacity."""
    tests = sorted([test, *test.other_capacities], key=lambda each: each.capacity)
    capacities, names = [each.capacity for each in tests], [each.name for each in test.rows]
    earned = "profit" if test.has_cost else "revenue"
    amounts = {
        f"{test.units.job}s served": lambda figures: figures.served,
        work_missed(test, test.policies[0])[0]: lambda figures: work_missed(test, figures)[1],
        welfare_word(test): lambda figures: merit(test, figures),
        in_money(test, earned): lambda figures: getattr(figures, earned),
    }
    figure, panels = make_panels(len(amounts), 2, share=False)
    handles = {}
    for axes, (title, measure) in zip(panels, amounts.items(), strict=True):
        for index, (name, style) in enumerate(styles_for(names).items()):
            line = [measure(each.figures(name)) for each in tests]
            (handles[name],) = axes.plot(capacities, line, "-" if index < len(test.policies) else "--", **style)
        axes.set(title=f"{title} a day", xticks=capacities, xlabel=test.units.capacity)
        tidy(axes, "")
    add_legend(figure, handles)
    return figure
