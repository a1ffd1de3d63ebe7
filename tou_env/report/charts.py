"""The charts that compare mechanisms: the ranking, prices over demand, and a sweep's curves."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter

from tou_env.arrays import Floats
from tou_env.market.types import Market
from tou_env.pricing.types import Prices
from tou_env.results.ranking import standings
from tou_env.results.types import Result
from tou_env.viewing.canvas import INK, LOST, PRICE, SERVED, WAITING, tidy

WIDTH = 10.0  # inches
_COLOURS = (SERVED, LOST, PRICE, "#CC79A7", "#E69F00", "#56B4E9", INK)
_MARKERS = "osD^v"


def short(name: str) -> str:
    """A name that fits in a legend or beside an axis."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= 32 else "…" + name[-31:]


def _styles(names: Sequence[str]) -> dict[str, dict[str, Any]]:
    styles = zip(dict.fromkeys(names), cycle(_COLOURS), cycle(_MARKERS))
    return {name: {"color": colour, "marker": marker, "markersize": 5} for name, colour, marker in styles}


def _margins(results: Sequence[Result]) -> Floats:
    ends = [(r.loss, r.loss) if r.loss_low is None else (r.loss_low, r.loss_high) for r in results]
    return np.abs(np.array(ends).T - [result.loss for result in results])


def _panels(count: int, **shared: bool) -> tuple[Figure, list[Any]]:
    columns = min(count, 3)
    rows = -(-count // columns)
    figure = Figure(figsize=(WIDTH, 0.7 + 2.5 * rows), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)  # type: ignore[call-overload]
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def _legend(figure: Figure, handles: Mapping[str, Any]) -> None:
    names = list(map(short, handles))
    figure.legend(handles.values(), names, loc="outside upper center", ncols=min(len(names), 6), frameon=False)


def draw_ranking(results: Sequence[Result]) -> Figure:
    """Each mechanism's loss to each adversary, with its interval."""
    mechanisms = [standing.worst.mechanism for standing in standings(results)]
    styles = _styles([result.adversary for result in results])
    figure = Figure(figsize=(WIDTH, 1.1 + len(mechanisms) * (0.22 + 0.11 * len(styles))), layout="constrained")
    axes, handles = figure.subplots(), {}
    for index, (adversary, style) in enumerate(styles.items()):
        own = [result for result in results if result.adversary == adversary]
        heights = np.array([mechanisms.index(r.mechanism) for r in own]) + 0.8 * ((index + 0.5) / len(styles) - 0.5)
        handles[adversary] = axes.errorbar([r.loss for r in own], heights, xerr=_margins(own), ls="", **style)
    for stripe in range(0, len(mechanisms), 2):
        axes.axhspan(stripe - 0.5, stripe + 0.5, color="0.95", zorder=0)
    axes.set_yticks(range(len(mechanisms)), list(map(short, mechanisms)))
    axes.set(xlim=(0, None), ylim=(len(mechanisms) - 0.5, -0.5), xlabel="welfare lost, with its 95% interval")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    tidy(axes, "")
    _legend(figure, handles)
    return figure


def spread_demand(market: Market) -> Floats:
    """Expected work in each slot of a period, with each job's spread evenly over its window."""
    rate, change = market.expected * market.length / (market.deadline - market.start + 1), np.zeros(market.horizon + 1)
    np.add.at(change, market.start, rate)
    np.subtract.at(change, market.deadline + 1, rate)
    return np.bincount(np.arange(len(change)) % market.slots, np.cumsum(change)).astype(float)


def draw_prices(market: Market, posted: Sequence[Prices]) -> Figure:
    """Each mechanism's prices over the demand that they were set for."""
    figure, panels = _panels(len(posted), sharey=True)
    edges, demand = np.arange(market.slots + 1), spread_demand(market)
    top = 1.08 * max(prices.per_slot.max() for prices in posted) or 1.0
    for index, (axes, prices) in enumerate(zip(panels, posted, strict=True)):
        money = axes.twinx()
        handles = {
            "expected demand": axes.stairs(demand, edges, fill=True, color=WAITING, alpha=0.6),
            "capacity": axes.stairs(market.capacity, edges, baseline=None, color=INK, linestyle="--"),
            "price (right axis)": money.stairs(prices.per_slot, edges, baseline=None, color=PRICE, linewidth=2.5),
        }
        axes.set(xlim=(0, market.slots), xlabel="slot", title=short(prices.name) + " (at opening)" * prices.moving)
        axes.locator_params(axis="x", integer=True)
        tidy(axes, "" if index % 3 else "jobs at work")
        money.set_ylim(-0.01 * top, top)
        money.tick_params(colors=PRICE)
        money.spines["top"].set_visible(False)
    _legend(figure, handles)
    return figure


def draw_curves(label: str, points: Sequence[tuple[float, Result]]) -> Figure:
    """Loss against one swept value, with a panel for each adversary and a line for each mechanism."""
    adversaries = list(dict.fromkeys(result.adversary for _, result in points))
    styles, values = _styles([result.mechanism for _, result in points]), sorted({value for value, _ in points})
    figure, panels = _panels(len(adversaries), sharey=True)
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
        tidy(axes, "" if index % 3 else "welfare lost")
    panels[0].set_ylim(bottom=0)
    _legend(figure, handles)
    return figure
