"""The charts that compare mechanisms: the ranking, the time of the loss, prices over demand, and a sweep's curves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter

from tou_env.envs.canvas import INK, LOST, PRICE, SERVED, WAITING, tidy, time_axis
from tou_env.market.market import Market
from tou_env.market.units import Units
from tou_env.pricing.table import PriceTable
from tou_env.report.style import COLUMNS, WIDTH, add_legend, make_panels, short, styles_for
from tou_env.studies.results import Result, StressTest
from tou_env.studies.tally import wrapped
from tou_env.support.arrays import Floats

_LINES = 4


def _margins(results: Sequence[Result]) -> Floats:
    """(2, results) how far each interval reaches below and above its loss."""
    ends = [(r.loss, r.loss) if r.loss_low is None else (r.loss_low, r.loss_high) for r in results]
    return np.abs(np.array(ends).T - [result.loss for result in results])


def _floor(results: Sequence[Result]) -> float:
    """Where an axis of losses begins: at 0, unless a seller who backfills has passed the optimum."""
    return 1.1 * min(0.0, *(min(result.loss, result.loss_low or 0) for result in results))


def _time_steps(panels: int, columns: int = COLUMNS) -> int:
    """How many steps of a time axis there is room to label."""
    return 12 // min(panels, columns)


def draw_ranking(results: Sequence[Result], mechanisms: Sequence[str]) -> Figure:
    """Each mechanism's loss to each adversary, with its interval."""
    styles = styles_for([result.adversary for result in results])
    figure = Figure(figsize=(WIDTH, 1.1 + len(mechanisms) * (0.22 + 0.11 * len(styles))), layout="constrained")
    axes, handles = figure.subplots(), {}
    for index, (adversary, style) in enumerate(styles.items()):
        own = [result for result in results if result.adversary == adversary]
        heights = np.array([mechanisms.index(r.mechanism) for r in own]) + 0.8 * ((index + 0.5) / len(styles) - 0.5)
        handles[adversary] = axes.errorbar([r.loss for r in own], heights, xerr=_margins(own), ls="", **style)
    for stripe in range(0, len(mechanisms), 2):
        axes.axhspan(stripe - 0.5, stripe + 0.5, color="0.95", zorder=0)
    axes.set_yticks(range(len(mechanisms)), list(map(short, mechanisms)))
    axes.set(
        xlim=(_floor(results), None), ylim=(len(mechanisms) - 0.5, -0.5), xlabel="welfare lost, with its 95% interval"
    )
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    tidy(axes, "")
    add_legend(figure, handles)
    return figure


def draw_timing(test: StressTest, results: Sequence[Result]) -> Figure:
    """Each result's loss, split by when the jobs' windows open. A panel's bars add up to its loss."""
    units = Units.of(test.market)
    period = units.slots_a_day or test.market.slots
    clock = Units(units.slot_minutes) if units.slots_a_day else units
    step = period // 24 if units.slots_a_day and period % 24 == 0 else 1  # finer bars than hours are mostly noise
    edges = np.arange(0, period + 1, step)
    figure, panels = make_panels(len(results))
    for index, (axes, result) in enumerate(zip(panels, results, strict=True)):
        trial = test.trial_of(result)
        lost = wrapped(trial.lost_by_start, period).reshape(-1, step).sum(axis=1) / (trial.optimum.sum() or 1)
        handles = {
            "worse off than in the optimum": axes.stairs(np.maximum(lost, 0), edges, fill=True, color=LOST),
            "better off": axes.stairs(np.minimum(lost, 0), edges, fill=True, color=SERVED),
        }
        axes.axhline(0, color=INK, linewidth=0.8)
        axes.set_title(f"{short(result.mechanism)}, {short(result.adversary)}: {result.loss:.1%}")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        time_axis(axes, clock, 0, period, _time_steps(len(panels)))
        axes.set_xlabel("time of arrival" if units.has_clock else "slot in which the window opens")
        tidy(axes, "" if index % COLUMNS else "welfare lost")
    add_legend(figure, handles)
    return figure


def spread_demand(market: Market) -> Floats:
    """Expected work in each slot of a period, with each job's spread evenly over its window."""
    rate = market.expected * market.length * market.width / (market.deadline - market.start + 1)
    change = np.zeros(market.horizon + 1)
    np.add.at(change, market.start, rate)
    np.subtract.at(change, market.deadline + 1, rate)
    return wrapped(np.cumsum(change), market.slots)


def draw_prices(market: Market, posted: Mapping[str, Floats], units: Units) -> Figure:
    """Prices over the demand that they were set for. `posted` maps each title to (days, slots) prices."""
    edges, demand = np.arange(market.slots + 1), spread_demand(market)
    columns = 1 if units.weekly else COLUMNS
    figure, panels = make_panels(len(posted), columns)
    rates = {title: prices / units.work_a_slot for title, prices in posted.items()}
    bottom = 1.08 * min(0, *(rate.min() for rate in rates.values()))
    top = 1.08 * max(0, *(rate.max() for rate in rates.values())) or 1.0
    handles = {}
    for index, (axes, (title, rate)) in enumerate(zip(panels, rates.items(), strict=True)):
        money = axes.twinx()
        handles["expected demand"] = axes.stairs(demand, edges, fill=True, color=WAITING, alpha=0.6)
        handles["capacity"] = axes.stairs(market.capacity, edges, baseline=None, color=INK, linestyle="--")
        handles["price (right axis)"] = money.stairs(rate.mean(axis=0), edges, baseline=None, color=PRICE, linewidth=2)
        if np.ptp(rate, axis=0).any():
            band = money.stairs(rate.max(axis=0), edges, baseline=rate.min(axis=0), fill=True, color=PRICE, alpha=0.2)
            handles["its range over the days"] = band
        axes.set_title(title)
        time_axis(axes, units, 0, market.slots, _time_steps(len(panels), columns))
        tidy(axes, "" if index % columns else units.capacity)
        ends_a_row = index % columns == columns - 1 or index == len(panels) - 1
        money.set_ylabel(f"price per {units.work}" * ends_a_row, color=PRICE)
        money.set_ylim(bottom - 0.01 * top, top)
        money.tick_params(colors=PRICE, labelright=ends_a_row)
        money.spines["top"].set_visible(False)
    add_legend(figure, handles)
    return figure


def draw_errors(forecast: Market, actual: Market) -> Figure:
    """The demand of the job types that come more often than forecast, and of those that come less often."""
    units, edges = Units.of(forecast), np.arange(forecast.slots + 1)
    figure, panels = make_panels(2)
    changes = {"more": actual.expected > forecast.expected, "less": actual.expected < forecast.expected}
    for axes, (how, changed) in zip(panels, changes.items(), strict=True):
        before, after = (spread_demand(replace(each, count=each.count * changed)) for each in (forecast, actual))
        handles = {
            "forecast": axes.stairs(before, edges, fill=True, color=WAITING, alpha=0.6),
            "with the error": axes.stairs(after, edges, baseline=None, color=LOST, linewidth=2),
            "capacity": axes.stairs(forecast.capacity, edges, baseline=None, color=INK, linestyle="--"),
        }
        axes.set_title(f"job types that come {how} often")
        time_axis(axes, units, 0, forecast.slots, _time_steps(2))
        tidy(axes, f"expected demand, in {units.capacity}" if axes is panels[0] else "")
    add_legend(figure, handles)
    return figure


def draw_curves(label: str, points: Sequence[tuple[float, Result]]) -> Figure:
    """Loss against one swept value, with a panel for each adversary and a line for each mechanism."""
    adversaries = list(dict.fromkeys(result.adversary for _, result in points))
    styles, values = styles_for([result.mechanism for _, result in points]), sorted({value for value, _ in points})
    figure, panels = make_panels(len(adversaries))
    handles = {}
    for index, (axes, adversary) in enumerate(zip(panels, adversaries, strict=True)):
        for mechanism, style in styles.items():
            line = {value: r for value, r in points if (r.mechanism, r.adversary) == (mechanism, adversary)}
            if own := [line[value] for value in sorted(line)]:
                handles[mechanism] = axes.errorbar(sorted(line), [r.loss for r in own], _margins(own), **style)
        if values[-1] >= 8 * values[0] > 0:
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
        ticks = values[:: -(-len(values) // 7)]
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.set(xlabel=label, title=short(adversary))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        tidy(axes, "" if index % COLUMNS else "welfare lost")
    panels[0].set_ylim(bottom=_floor([result for _, result in points]))
    add_legend(figure, handles)
    return figure


def draw_price_table(market: Market, table: PriceTable, units: Units) -> Figure:
    """A panel for an empty, a half full and a nearly full slot, each with a line for a few times of booking."""
    slots, aheads, levels = table.prices.shape
    shown_levels = list(dict.fromkeys([levels - 1, levels // 2, min(1, levels - 1)]))
    shown_aheads = np.unique(np.rint(np.linspace(0, 1, _LINES) ** 2 * (aheads - 1)).astype(int)).tolist()
    labels = {ahead: _booked(ahead, aheads, units) for ahead in shown_aheads}
    styles, handles = styles_for(list(labels.values())), {}
    rates = table.prices[:, shown_aheads][:, :, shown_levels] / units.work_a_slot
    figure, panels = make_panels(len(shown_levels), 1 if units.weekly else len(shown_levels))
    for panel, (axes, level) in enumerate(zip(panels, shown_levels, strict=True)):
        for line, label in enumerate(labels.values()):
            colour = styles[label]["color"]
            handles[label] = axes.stairs(rates[:, line, panel], baseline=None, color=colour, linewidth=1.8)
        sold = 1 - level / (levels - 1) if levels > 1 else None
        axes.set_title("" if sold is None else f"when {sold:.0%} of the slot is sold" if sold else "when it is empty")
        time_axis(axes, units, 0, slots, 12 if units.weekly else 12 // len(panels))
        tidy(axes, f"price per {units.work}" if panel == 0 or units.weekly else "")
    # A price far above every value only says that the slot is not for sale.
    worth = (market.value / (market.length * market.width)).max(initial=0) / units.work_a_slot
    panels[0].set_ylim(min(0, rates.min()), 1.1 * (min(rates.max(), worth or np.inf) if rates.max() > 0 else 1))
    add_legend(figure, handles)
    return figure


def _booked(ahead: int, aheads: int, units: Units) -> str:
    if aheads == 1:
        return "whenever it is booked"
    if ahead == 0:
        return "booked as it begins"
    time = units.duration(ahead) if units.has_clock else units.lead(ahead)
    return f"{time} ahead" + " or more" * (ahead == aheads - 1)
