"""The chance of overload against the horizon, and against the in-degree."""

from dataclasses import replace

import numpy as np
from matplotlib.ticker import PercentFormatter
from scipy.stats import poisson

from benchmarks.output import COLOURS, Run, panels, print_table
from tou_env import Market, generate_market, theory
from tou_env.adversaries.exact import exact
from tou_env.adversaries.rules import random
from tou_env.envs.canvas import INK, tidy
from tou_env.market.market import JOB_KEYS
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu
from tou_env.sale.play import play_order
from tou_env.studies.results import Estimate, ratio_of_means

DAYS = (1, 3, 10, 30, 100)
DAYS_PLAYED = 400  # for each horizon
MARKET_CAPACITY, MARKET_EPSILON = 100, 0.1

CAPACITY, ARRIVALS = 50, 32.0  # of each server in the networks
DEGREES = (1, 2, 4, 10, 30, 100, 300, 1000, 3000, 10_000, 30_000)
DEPTHS = (1, 2, 100)
_LOADS = 1024  # loads from here up count as this, which is still far above any capacity here


def daily() -> Market:
    """A periodic day whose windows run on past midnight, so that no two days are independent."""
    two_days = generate_market(slots=48, job_types=200)
    columns = {key: getattr(two_days, key)[two_days.start < 24] for key in (*JOB_KEYS, "count")}
    return Market("daily", two_days.capacity[:24], period=24, **columns).at_capacity(MARKET_CAPACITY)


def _share_full(market: Market, episodes: int) -> list[Estimate]:
    """The share of slots that end full in random order and in the worst, without those past the last day."""
    menu, slots = make_menu(market, "lp-posted", MARKET_EPSILON), market.slots * market.repeats
    shares = np.zeros((2, episodes))
    for number in range(episodes):
        episode, rng = draw_episode(menu, 0, number), np.random.default_rng(number)
        for row, order in enumerate((random(episode, rng), exact(episode, rng, time_limit=600))):
            outcome = play_order(episode, order)
            assert order.welfare_bound is None or order.welfare_bound >= outcome.welfare
            sold = np.bincount(episode.options["resource"], outcome.placed, menu.market.slots)
            shares[row, number] = np.mean(sold[:slots] >= MARKET_CAPACITY)
    return [ratio_of_means(row, np.ones(episodes)) for row in shares]


def root_overload(degree: int, depth: int, capacity: int = CAPACITY, arrivals: float = ARRIVALS) -> float:
    """The exact chance that the root of a full tree is overloaded by all the overflow. Depth 1 is a star."""

    def add(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        total = np.convolve(first, second)
        return np.append(total[:_LOADS], total[_LOADS:].sum()) / total.sum()

    load = own = poisson.pmf(np.arange(_LOADS + 1), arrivals)
    for _ in range(depth):
        sent, load = np.append(load[: capacity + 1].sum(), load[capacity + 1 :]), own
        for bit in reversed(f"{degree:b}"):  # `degree` independent children, by doubling
            load = add(load, sent) if bit == "1" else load
            sent = add(sent, sent)
    return float(load[capacity:].sum())


def measure(run: Run) -> None:
    figure, (by_horizon, by_degree) = panels(1, 2)
    days, degrees = run.points(DAYS), run.points(DEGREES)
    shares = [_share_full(replace(daily(), repeats=n), run.draws(max(8, DAYS_PLAYED // n))) for n in days]
    rows = [
        [f"{24 * n:,}", *(f"{s.value:.1%} ± {s.high - s.value:.1%}" for s in both)]
        for n, both in zip(days, shares, strict=True)
    ]
    print_table("Slots that end full", ["slots", "random order", "worst order"], rows)
    for series, name, colour in zip(zip(*shares, strict=True), ("random order", "worst order"), COLOURS, strict=False):
        value, _, high = np.array(series).T
        by_horizon.errorbar(24 * np.array(days), value, high - value, fmt="o-", color=colour, markersize=3, label=name)
    by_horizon.set(xscale="log", xlabel="horizon in slots", ylim=(0, 0.3), title="a market, as days are added")
    by_horizon.yaxis.set_major_formatter(PercentFormatter(1, 0))
    by_horizon.legend(frameon=False, loc="lower right")
    tidy(by_horizon, "slots that end full")

    chances = np.array([[root_overload(degree, depth) for depth in DEPTHS] for degree in degrees])
    promised = [theory.network_epsilon("star", size=d, capacity=CAPACITY, arrivals=ARRIVALS) for d in degrees]
    rows = [
        [f"{degree:,}", epsilon or "none", *(f"{chance:.2%}" for chance in row)]
        for degree, epsilon, row in zip(degrees, promised, chances, strict=True)
    ]
    names = ["star" if depth == 1 else f"tree of depth {depth}" for depth in DEPTHS]
    print_table("Chance that the root is overloaded", ["in-degree", "least ε of the theorem", *names], rows)
    for series, name, colour in zip(chances.T, names, COLOURS, strict=False):
        by_degree.plot(degrees, series, "o-", color=colour, markersize=3, label=name)
    by_degree.plot(degrees, [epsilon or np.nan for epsilon in promised], "D:", color=INK, label="the theorem's ε")
    by_degree.set(xscale="log", yscale="log", xlabel="in-degree", title="a tree, as it widens")
    by_degree.legend(frameon=False, loc="lower right")
    tidy(by_degree, "chance that the root is overloaded")
    run.save(figure, "findings-horizon")
