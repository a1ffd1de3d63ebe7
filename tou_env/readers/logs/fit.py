"""From logged jobs to a periodic market whose expected demand is the log's mean."""

from dataclasses import dataclass, replace

import numpy as np

from tou_env.market.market import Market
from tou_env.readers.logs.settings import DAYS, PERIODS, ImportSettings
from tou_env.readers.logs.values import scramble_rows
from tou_env.readers.tables.dates import DAY
from tou_env.support import limits
from tou_env.support.arrays import Floats, Ints, Marks, distinct_rows, ragged

_LONG = "stay cut to the limit"
_TIGHT = "work cut to fit the window"
_NEAR_POWER = 0.2  # a log's mean kW that is within this share of --power is taken for --power


@dataclass(frozen=True)
class Jobs:
    """The usable rows of a log. Times are seconds since 1970 on the site's clock, and work is in seconds."""

    arrival: Ints
    work: Floats
    departure: Ints | None = None
    processors: Floats | None = None
    payment: Floats | None = None
    power: Floats | None = None  # kW, only with --whole
    energy: Floats | None = None  # kWh as logged, in every charging log

    def where(self, rows: Marks | Ints) -> "Jobs":
        """Those of the jobs that `rows` marks or lists."""
        return replace(self, **{name: column[rows] for name, column in vars(self).items() if column is not None})


@dataclass(frozen=True)
class Fit:
    """The market's job types, and what it took to get them."""

    market: Market
    assumptions: list[str]
    cut: dict[str, int]  # what was cut → rows
    inflation: float  # the work in whole slots over the work in the log


def weekday(day: Ints) -> Ints:
    """Monday is 0. Days count from 1 January 1970, a Thursday."""
    return (day + 3) % 7


def days_observed(first: int, last: int, settings: ImportSettings) -> Ints:
    """For each day of the period, how often it comes up from day `first` to day `last`, empty days included."""
    seen = np.bincount(weekday(np.arange(first, last + 1)), minlength=7) * np.isin(range(7), DAYS[settings.days])
    return seen if settings.period == "week" else seen.sum(keepdims=True)


def into_period(arrival: Ints, settings: ImportSettings) -> Ints:
    """Seconds since the period began: at midnight, or at midnight on Monday."""
    return (arrival + 3 * DAY) % (PERIODS[settings.period] * DAY)


def sizes(jobs: Jobs, settings: ImportSettings) -> tuple[Floats, Ints]:
    """For each logged job, how many jobs of the market it counts as, and the width of each."""
    size, ones = jobs.power if jobs.processors is None else jobs.processors, np.ones(len(jobs.arrival))
    units = ones if size is None else size / settings.unit
    if settings.whole:
        return ones, np.clip(np.ceil(np.round(units, 9)), 1, limits.CAPACITY).astype(np.int64)
    return units, ones.astype(np.int64)


def kw_per_unit(jobs: Jobs, settings: ImportSettings) -> float | None:
    """The kW in one unit of capacity: --unit with --whole, and otherwise a charger's. A cluster has none.

    A charger's is the log's mean while charging, but --power if that is near, so that it holds from month to month.
    """
    if jobs.energy is None:
        return None
    if settings.whole:
        return settings.unit
    mean = float(jobs.energy.sum() * 3600 / np.clip(jobs.work, 1, 1e12).sum())
    return settings.power if abs(mean / settings.power - 1) <= _NEAR_POWER else float(f"{mean:.2g}")


def paid_for_whole_slots(jobs: Jobs, settings: ImportSettings, kw: float | None) -> Jobs:
    """The jobs with what each would have paid for its whole slots, at the price that it paid for its logged work.

    Slots are sold whole, so a driver who paid 0.30 a kWh would otherwise refuse that very price. `kw` is
    `kw_per_unit` of the market that sells the slots.
    """
    if jobs.payment is None:
        return jobs
    pieces, width = sizes(jobs, settings)
    booked = pieces * width * on_slots(jobs, settings)[2] * settings.slot / 60 * (kw or settings.unit)
    hours = jobs.work / 3600 * (1 if jobs.processors is None else jobs.processors)
    worked = hours if jobs.energy is None else jobs.energy
    each = _price_paid(jobs.payment, np.maximum(worked, 1e-9)) * booked / pieces
    # Values keep six decimals, and rounding one down would lose the tie with its price.
    restated = np.minimum(np.ceil(np.round(each * 1e6, 4)) / 1e6, limits.VALUE) * pieces
    return replace(jobs, payment=np.where(np.isclose(booked, worked, rtol=1e-9), jobs.payment, restated))


def _price_paid(payment: Floats, work: Floats) -> Floats:
    """Payment over work. Half a cent is added to a payment that may have been rounded down to whole cents."""
    price = payment / work
    may_be_rounded = (np.round(payment, 2) == payment) & (np.abs(np.round(price, 2) - price) > 1e-9)
    return price + 0.005 * may_be_rounded / work


def _slot_in_hours_of_work(jobs: Jobs, settings: ImportSettings) -> float:
    """One slot of one unit, in the hours of work that --value prices. For a car, those are hours at --power."""
    return settings.slot / 60 * (1 if jobs.power is None else settings.unit / settings.power)


def _dealt_by(jobs: Jobs, width: Ints) -> Ints:
    """The size that helps to pick a job's worth. A car's is its kW, so that --unit cannot change the pick."""
    return width if jobs.power is None else np.clip(np.ceil(np.round(jobs.power, 9)), 1, 1e9).astype(np.int64)


def fit(jobs: Jobs, observed: Ints, settings: ImportSettings) -> Fit:
    """Put the jobs on slots, merge those that are alike, and give them values."""
    per_day = DAY // (settings.slot * 60)
    start, deadline, length, cut = on_slots(jobs, settings)
    pieces, width = sizes(jobs, settings)
    paid = [] if jobs.payment is None else [np.round(jobs.payment / pieces, 6)]
    slots = int(deadline.max()) + 2
    times = (start * slots + deadline) * slots + length  # one key sorts faster
    size = _dealt_by(jobs, width)
    first, shape = distinct_rows(times, *paid, *([width, size] if settings.whole else []))
    if jobs.processors is None or settings.whole:
        weight = np.bincount(shape).astype(float)
    else:  # processors are whole, so their sum does not depend on the order of the rows
        weight = np.bincount(shape, jobs.processors) / settings.unit
    copies = np.ceil(np.round(weight, 9)).astype(np.int64)
    if paid:
        kind, value, count = np.arange(len(first)), paid[0][first], copies
    else:
        kind, rate, count = settings.model.deal(start[first], deadline[first], length[first], copies, size[first])
        value = np.round(rate * (length * width)[first][kind] * _slot_in_hours_of_work(jobs, settings), 9)
    merged, part = distinct_rows(kind, value)
    kind, row = kind[merged], first[kind[merged]]
    market = Market(
        name=settings.name or "log",
        capacity=np.full(per_day * len(observed), settings.capacity),
        start=start[row],
        deadline=deadline[row],
        length=length[row],
        value=value[merged],
        probability=(weight / copies)[kind] / observed[start[row] // per_day],
        count=np.bincount(part, count),
        period=per_day * len(observed),
        width=width[row],
    )
    units = pieces * width
    inflation = float(units @ length * settings.slot * 60 / (units @ np.clip(jobs.work, 1, 1e12)))
    return Fit(market.scaled(demand=settings.scale), _assumptions(jobs, observed, settings, cut), cut, inflation)


def on_slots(jobs: Jobs, settings: ImportSettings) -> tuple[Ints, Ints, Ints, dict[str, int]]:
    """Each job's start, deadline and length in slots, and how many were cut for each reason."""
    slot, longest = settings.slot * 60, round(settings.max_stay * 3600)
    begin = into_period(jobs.arrival, settings)
    start = begin // slot
    # Whole seconds first, so that 2 hours spelt as 13.2 kWh or 13,200 Wh is 2 slots either way.
    length = np.ceil(np.clip(np.rint(jobs.work), 1, 1e12) / slot).astype(np.int64)
    if jobs.departure is None:
        hours, share = settings.spare
        wanted = start + length - 1 + np.ceil(np.round(hours * 3600 / slot + share * length, 9)).astype(np.int64)
    else:
        # When the clocks go back, a short stay can end at an earlier hour than it began.
        wanted = (begin + np.maximum(jobs.departure - jobs.arrival, 0)) // slot
    deadline = np.minimum(wanted, (begin + longest) // slot)
    window = deadline - start + 1
    cut = {_LONG: int((deadline < wanted).sum()), _TIGHT: int((window < length).sum())}
    return start, deadline, np.minimum(length, window), cut


def _assumptions(jobs: Jobs, observed: Ints, settings: ImportSettings, cut: dict[str, int]) -> list[str]:
    low, high = observed[observed > 0].min(), observed.max()
    periods = f"{high}" if low == high else f"{low} or {high}"
    noun = "weeks" if settings.period == "week" else {"all": "days", "weekends": "weekend days"}.get(settings.days)
    hours, share = settings.spare
    slack = f"{share:.0%} of its length" if share else f"{hours:g} h"
    lines = [
        f"Each logged job turns up independently, with probability 1 / ({periods} {noun or 'weekdays'} observed).",
        "start is the slot of arrival on the local clock; slot 0 begins at midnight"
        + (" on Monday." if settings.period == "week" else "."),
        f"Deadlines are assumed: a job's window is its length plus {slack}."
        if jobs.departure is None
        else "deadline is the slot of departure.",
        f"Stays are cut to {settings.max_stay:g} h ({cut[_LONG]:,} cut).",
        f"length is the work in slots, rounded up and cut to fit the window ({cut[_TIGHT]:,} cut).",
        str(settings.model),
        f"Capacity is assumed: {settings.capacity} in every slot.",
    ]
    if settings.days != "all":
        lines.append(f"Only jobs that arrived on {settings.days} are used.")
    if settings.whole:
        unit = f"{settings.unit:g} {'kW' if jobs.processors is None else 'processor' + 's' * (settings.unit != 1)}"
        lines.append(f"A unit is {unit}. A job runs in one piece, on as many whole units as it needs.")
        if jobs.payment is None:
            on = "on one unit" if jobs.power is None else f"at {settings.power:g} kW"
            lines.append(f"An hour of work is an hour {on}, so a wider job is worth more.")
    elif jobs.processors is not None:
        copies = "w" if settings.unit == 1 else f"w / {settings.unit:g}"
        lines.append(f"A job on w processors counts as {copies} independent jobs of one unit.")
    if settings.scale != 1:
        lines.append(f"Demand is the log's times {settings.scale:g}.")
    return lines


@dataclass(frozen=True, eq=False)
class Pieces:
    """One entry for each job of the market, in the order of arrival. With --whole, a logged job is one piece."""

    row: Ints  # the logged job that it is part of, as an index into the `Jobs`
    start: Ints
    deadline: Ints
    length: Ints
    value: Floats
    width: Ints


def pieces_of(jobs: Jobs, settings: ImportSettings) -> Pieces:
    """Put logged jobs on slots, split them into units unless they are kept whole, and give them values.

    Chance enters only as a hash of a row's own facts. So a day's jobs depend neither on the log's other days, nor on
    the order of its rows, nor on the seed; and a job's worth cannot be told from that of like jobs in the forecast.
    """
    start, deadline, length, _ = on_slots(jobs, settings)
    pieces, width = sizes(jobs, settings)
    paid = np.zeros(len(start)) if jobs.payment is None else np.round(jobs.payment / pieces, 6)
    size = _dealt_by(jobs, width)
    first, group = distinct_rows(jobs.arrival, deadline, length, paid, width, size)
    weight = settings.scale * np.bincount(group, pieces, len(first))
    limits.within(weight.sum(), limits.EXPECTED_JOBS, "jobs in one day", "raise --unit or lower --scale")
    # A fraction of a job is a whole one that often, as in the forecast.
    chance = scramble_rows(length[first], deadline[first], jobs.arrival[first]) / 2.0**64
    copies = np.floor(np.round(weight, 9) + np.minimum(chance, 1 - 1e-6)).astype(np.int64)
    row = _rows_of_pieces(group, pieces, copies)
    if jobs.payment is None:
        shape = start[first], deadline[first], length[first]
        _, rate, count = settings.model.deal(*shape, copies, size[first], arrival=jobs.arrival[first])
        value = np.round(np.repeat(rate, count) * length[row] * width[row] * _slot_in_hours_of_work(jobs, settings), 9)
    else:
        value = paid[row]
    return Pieces(row, start[row], deadline[row], length[row], value, width[row])


def _rows_of_pieces(group: Ints, pieces: Floats, copies: Ints) -> Ints:
    """Share each group's `copies` among its rows, in proportion to their `pieces`."""
    rows = np.lexsort((pieces, group))
    total = np.bincount(group, pieces, len(copies))
    owner, turn = ragged(copies)
    # Lay the rows end to end, and spread a group's copies evenly along its stretch.
    place = (np.cumsum(total) - total)[owner] + (turn + 0.5) / copies[owner] * total[owner]
    return rows[np.searchsorted(np.cumsum(pieces[rows]), place)]
