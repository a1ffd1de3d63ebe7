"""One episode told in full: what an order made of it, beside the optimum."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from tou_env.envs.canvas import INK, LOST, SERVED, WAITING, tidy, time_axis
from tou_env.market.market import Market
from tou_env.market.units import Units
from tou_env.pricing.blocks import slot_use
from tou_env.report.style import WIDTH
from tou_env.sale.episode import Episode, Order
from tou_env.sale.optimum import BOOKING, Optimum, offline_optimum
from tou_env.sale.record import Record, make_record
from tou_env.studies.ranking import TableCells
from tou_env.studies.why import Why
from tou_env.support.arrays import Floats, Ints, Table, table

_MOST_BARS = 1500  # with more jobs than this, they are drawn as bands of value
_MOST_LANES = 100_000  # of all wide jobs together
_BANDS = 11
_LISTED = 6


@dataclass(frozen=True, eq=False)
class Case:
    """The fate of every job of an episode."""

    market: Market
    schedule: Table  # of BOOKING, with the jobs' own lengths. A job that paused has a line for each stretch
    optimum: Optimum
    served: Ints  # (job types,)
    why: Why

    @classmethod
    def of(cls, episode: Episode, order: Order, time_limit: float, optimum: Optimum | None = None) -> "Case":
        """Play the order, and solve the optimum unless it is given."""
        market = episode.market
        optimum = optimum or offline_optimum(market, episode.job_counts, time_limit)
        record = make_record(episode, order, optimum, adversary="", epsilon=0.0, number=0)
        served = np.bincount(record.arrivals["job"][record.arrivals["start"] >= 0], minlength=len(market.start))
        return cls(market, _stretches(record), optimum, served, Why.of(record, optimum))

    @property
    def units(self) -> Units:
        """The market's units."""
        return Units.of(self.market)

    @property
    def worth(self) -> Floats:
        """Each job type's value per hour on one unit, or per slot where there is no clock."""
        return self.units.rate(self.market.value / (self.market.length * self.market.width))

    @property
    def counted(self) -> str:
        """What the market's jobs are: a cluster's logged jobs are cut into pieces, unless they are kept whole."""
        is_split = self.units.measure == "processors" and not self.market.stated("whole")
        return "pieces" if is_split else "jobs"

    def turned_away_cells(self) -> TableCells:
        """The header and the rows for the job types that had the most value turned away."""
        market, turned_away = self.market, self.why.turned_away
        lost = turned_away * market.value
        planned = _per_job(market, self.optimum.schedule)
        header = ["window", "length", *["width"] * market.has_widths, "value"]
        header += ["turned away" if self.counted == "jobs" else "pieces turned away", "served", "served by the optimum"]
        return header, [
            [self.units.span(market.start[job], market.deadline[job]), self.units.duration(market.length[job])]
            + [f"{market.width[job]:,}"] * market.has_widths
            + [f"{market.value[job]:g}"]
            + [f"{counts[job]:,}" for counts in (turned_away, self.served, planned)]
            for job in np.argsort(-lost, kind="stable")[:_LISTED]
            if turned_away[job]
        ]


def _stretches(record: Record) -> Table:
    """Of BOOKING: each stretch of slots in which a job really ran."""
    arrivals, running = record.arrivals, record.schedule
    if running is None:
        job, start = (arrivals[key][arrivals["start"] >= 0] for key in ("job", "start"))
        return table(BOOKING, len(job), job=job, start=start, length=record.market.length[job], count=1)
    goes_on = (np.diff(running["arrival"], prepend=-1) == 0) & (np.diff(running["slot"], prepend=-1) == 1)
    firsts = np.flatnonzero(~goes_on)
    job, length = arrivals["job"][running["arrival"][firsts]], np.diff(firsts, append=len(running))
    return table(BOOKING, len(job), job=job, start=running["slot"][firsts], length=length, count=1)


def _per_job(market: Market, runs: Table) -> Ints:
    return np.bincount(runs["job"], runs["count"], len(market.start)).astype(np.int64)


def _value_edges(case: Case) -> Floats:
    drawn = case.worth[case.served + case.why.turned_away + case.why.priced_out > 0]
    return (np.arange(_BANDS + 1) - 0.5) / (_BANDS - 1) * (drawn.max(initial=0) or 1.0)  # centred on 0 to the top


def draw_schedules(case: Case, label: str) -> Figure:
    """Who sits where after the order that `label` names, and in the optimum."""
    market, edges = case.market, _value_edges(case)
    figure = Figure(figsize=(WIDTH, 3.2), layout="constrained")
    colours = ScalarMappable(Normalize(0, edges[-2:].mean()), colormaps["viridis_r"])
    best = "offline optimum" if case.optimum.proven else "best offline schedule found"
    sides = {label: case.schedule, best: case.optimum.schedule}
    both = np.concatenate(list(sides.values()))
    end = (both["start"] + both["length"]).max(initial=1)
    first = both["start"].min(initial=end - 1) if case.units.has_clock else 0
    few = max(schedule["count"].sum() for schedule in sides.values()) <= _MOST_BARS
    few &= both["count"] @ market.width[both["job"]] <= _MOST_LANES
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, (title, schedule) in zip(panels, sides.items(), strict=True):
        if few:
            _draw_jobs(axes, case, schedule, colours)
        else:
            _draw_bands(axes, case, schedule, colours)
        axes.stairs(market.capacity, np.arange(market.slots + 1), baseline=None, color=INK, linestyle="--")
        welfare = (case.served if schedule is case.schedule else _per_job(market, schedule)) @ market.value
        axes.set_title(f"{title}: welfare {welfare:,.6g}")
        time_axis(axes, case.units, first, end, 7)
        axes.set_ylim(0, 1.05 * max(1, market.capacity.max()))
        axes.locator_params(axis="y", integer=True)
        tidy(axes, case.units.capacity if axes is panels[0] else "")
    figure.colorbar(colours, ax=panels, label=f"value per {case.units.per}", pad=0.015)
    return figure


def _draw_jobs(axes: Axes, case: Case, schedule: Table, colours: ScalarMappable) -> None:
    """One bar for each job, or each stretch of a job that paused. Taken by start, each bar finds lanes that are free.

    A wide job's lanes need not be neighbours, and it is then drawn in parts.
    """
    jobs = np.repeat(schedule, schedule["count"])
    jobs = jobs[np.lexsort((-case.worth[jobs["job"]], jobs["start"]))]
    widths = case.market.width[jobs["job"]]
    free_from, bars, types = np.zeros(min(widths.sum(), case.market.capacity.max()), np.int64), [], []
    for (job, start, length, _), width in zip(jobs.tolist(), widths.tolist(), strict=True):
        lanes, end = np.flatnonzero(free_from <= start)[:width], start + length
        free_from[lanes] = end
        for part in np.split(lanes, np.flatnonzero(np.diff(lanes) > 1) + 1):
            bars.append([(start, part[0]), (end, part[0]), (end, part[-1] + 1), (start, part[-1] + 1)])
            types.append(job)
    lanes_a_job = widths.mean() if len(widths) else 1
    gap = min(1.0, 12 / max(case.market.capacity.max() / lanes_a_job, case.market.slots / 4))
    faces = colours.to_rgba(case.worth[types])
    axes.add_collection(PolyCollection(bars, facecolors=faces, edgecolors="white", linewidths=gap))


def _draw_bands(axes: Axes, case: Case, schedule: Table, colours: ScalarMappable) -> None:
    edges, slots = _value_edges(case), case.market.slots
    for low, high in pairwise(edges):  # each band covers the foot of the one before
        above = schedule[case.worth[schedule["job"]] >= low]
        colour = colours.to_rgba((low + high) / 2)
        in_use = slot_use(above, slots, above["count"] * case.market.width[above["job"]])
        axes.stairs(in_use, np.arange(slots + 1), fill=True, color=colour)


def draw_fates(case: Case) -> Figure:
    """The jobs of each worth, by what became of them."""
    figure, edges = Figure(figsize=(WIDTH, 2.3), layout="constrained"), _value_edges(case)
    axes, below = figure.subplots(), np.zeros(_BANDS)
    fates = (
        ("served", case.served, SERVED),
        ("turned away", case.why.turned_away, LOST),
        ("priced out", case.why.priced_out, WAITING),
    )
    for name, counts, colour in fates:
        jobs = np.histogram(case.worth, edges, weights=counts)[0]
        label = f"{name}: {counts.sum():,} worth {counts @ case.market.value:,.6g}"
        axes.bar((edges[:-1] + edges[1:]) / 2, jobs, 0.9 * np.diff(edges), below, color=colour, label=label)
        below = below + jobs
    axes.set(xlabel=f"value per {case.units.per}", ylim=(0, 1.05 * max(1, below.max())))
    axes.locator_params(axis="y", integer=True)
    tidy(axes, case.counted)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure
