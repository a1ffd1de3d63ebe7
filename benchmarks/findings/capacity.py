"""The worst order's loss and the chance of missing a favourite, against capacity."""

from dataclasses import dataclass, replace

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from benchmarks.output import COLOURS, Run, panels, print_table
from tou_env import Market, load_market, stress, theory
from tou_env.envs.canvas import INK, tidy
from tou_env.envs.network.graphs import load_server_network
from tou_env.envs.network.process import strongest_routing
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu
from tou_env.studies.results import Result

CAPACITIES = (5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000)
EPSILONS = (0.05, 0.1, 0.2)
EPISODES = 40
SINGLED_OUT_DRAWS = 400


@dataclass(frozen=True)
class Point:
    worst: Result
    singled_out: float

    @property
    def missed(self) -> float:
        return 1 - self.worst.favourite_share


def fragile() -> Market:
    """`day`, plus for each slot a few jobs that can use no other and carry nine tenths of the value."""
    day = load_market("day")
    slots = np.arange(day.slots)
    added = {"start": slots, "deadline": slots, "length": 1, "value": 1500.0, "probability": 0.1, "count": 5}
    columns = {key: np.append(getattr(day, key), np.resize(column, day.slots)) for key, column in added.items()}
    return replace(day, name="fragile", **columns)


def singled_out(market: Market, epsilon: float, draws: int) -> float:
    """The chance that some routing in graph D overloads the entry of a job picked at random, in the market's draws.

    This is what the proof bounds: an adversary that is after one job fills its entry and lets it come last.
    """
    menu, network = (
        make_menu(market, "lp-posted", epsilon),
        load_server_network(theory.market_network(market, epsilon=epsilon)),
    )
    mean = network.demand.mean
    overloads = 0
    for number, target in enumerate(np.random.default_rng(0).choice(len(mean), draws, p=mean / mean.sum()).tolist()):
        rows = draw_episode(menu, 1, number).rows
        arrivals = np.bincount(rows["entry"], rows["count"], market.slots).astype(np.int64)
        spare = np.maximum(arrivals - network.capacity, 0).sum()
        if arrivals[target] < network.capacity[target] <= arrivals[target] + spare:
            routing = strongest_routing(network, arrivals, target)
            assert routing.proven
            arrivals[target] = routing.load
        overloads += arrivals[target] >= network.capacity[target]
    return overloads / draws


def _point(market: Market, epsilon: float, run: Run) -> Point:
    (worst,) = stress(market, "lp-posted", "exact", epsilon=epsilon, episodes=run.draws(EPISODES)).results
    assert worst.proven and worst.optimum_proven
    return Point(worst, singled_out(market, epsilon, run.draws(SINGLED_OUT_DRAWS)))


def _enough(capacities: tuple[int, ...], passes: list[bool], asked: int) -> str:
    """The least capacity measured from which on all pass."""
    first = max((index + 1 for index, good in enumerate(passes) if not good), default=0)
    return "none measured" if first == len(passes) else f"{capacities[first]:,} ({asked / capacities[first]:.3g}× less)"


def measure(run: Run) -> None:
    capacities, summary = run.points(CAPACITIES), []
    figure, axes = panels(2, 2, sharex=True, sharey="row")
    for column, market in enumerate((load_market("day"), fragile())):
        losses, misses = axes[column], axes[2 + column]
        cells = []
        for epsilon, colour in zip(run.points(EPSILONS), COLOURS, strict=False):
            points = [_point(market.at_capacity(capacity), epsilon, run) for capacity in capacities]
            asked = theory.certify(market, "lp-posted", epsilon).capacity_needed
            cells.append([f"{p.worst.loss:.1%} / {p.missed:.1%} / {p.singled_out:.1%}" for p in points])
            passes = (
                [point.worst.loss_high <= 2 * epsilon for point in points],
                [point.missed <= epsilon for point in points],
                [point.singled_out <= epsilon for point in points],
            )
            summary.append([market.name, epsilon, f"{asked:,}", *(_enough(capacities, p, asked) for p in passes)])
            low, loss, high = np.array([(p.worst.loss_low, p.worst.loss, p.worst.loss_high) for p in points]).T
            losses.plot(capacities, loss, "o-", color=colour, markersize=3, label=f"ε = {epsilon}")
            losses.fill_between(capacities, low, high, color=colour, alpha=0.15, linewidth=0)
            misses.plot(capacities, [point.missed for point in points], "o-", color=colour, markersize=3)
            misses.plot(capacities, [point.singled_out for point in points], "--", color=colour)
            for panel, promise in ((losses, 2 * epsilon), (misses, epsilon)):
                panel.axhline(promise, color=colour, linestyle=":", linewidth=1)
                panel.plot(asked, promise, "D", color=colour)
        header = ["capacity", *(f"ε = {epsilon}" for epsilon in run.points(EPSILONS))]
        rows = zip((f"{capacity:,}" for capacity in capacities), *cells, strict=True)
        print_table(f"`{market.name}`: loss / missed / singled out", header, rows)
        losses.set(title=market.name, xscale="log")
        misses.set_xlabel("capacity")
        for panel, label in ((losses, "loss in the worst order"), (misses, "chance of missing a favourite")):
            tidy(panel, "" if column else label)
            panel.yaxis.set_major_formatter(PercentFormatter(1, 0))
    header = ["market", "ε", "theorem asks", "loss ≤ 2ε from", "missed ≤ ε from", "singled out ≤ ε from"]
    print_table("Capacity that is enough", header, summary)
    keys = [
        Line2D([], [], color=INK, linestyle="--", label="a job singled out"),
        Line2D([], [], color=INK, linestyle=":", marker="D", label="the theorem's promise, and the capacity it asks"),
    ]
    handles = axes[0].get_legend_handles_labels()[0] + keys
    figure.legend(handles=handles, loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    run.save(figure, "findings-capacity")
