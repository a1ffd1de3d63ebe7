"""Stationary demand: one price, and the queue of the Halfin–Whitt regime."""

import math
from dataclasses import replace

import numpy as np
from matplotlib.ticker import PercentFormatter
from scipy.special import ndtr

from benchmarks.output import COLOURS, Run, panels, print_table
from tou_env import Market, Order, generate_market
from tou_env.envs.canvas import tidy
from tou_env.market.market import JOB_KEYS
from tou_env.pricing.mechanism import set_prices
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu
from tou_env.sale.play import play_order
from tou_env.studies.results import Estimate, ratio_of_means

HORIZON, EDGE = 200, 50
CAPACITIES = (10, 30, 100, 300, 1000, 3000, 10_000)
MARGINS = (0.5, 1.0, 2.0)  # c in demand = B − c√B
SLOTS, WARM_UP, PATIENCE, EPISODES = 2000, 100, 40, 100


def stationary(longest: int) -> Market:
    """The same 30 job types in every slot, with demand 1.5 times the capacity."""
    some = generate_market(job_types=30, max_length=longest, capacity=100)
    columns = {key: getattr(some, key) for key in (*JOB_KEYS, "count")}
    columns |= {"start": 0 * some.start, "deadline": some.deadline - some.start}
    return Market("stationary", some.capacity[:1], period=1, **columns).scaled(demand=1 / some.slots)


def limit(margin: float) -> float:
    """The chance that a normal random walk with drift −c ever rises above 0, by Spitzer's identity."""
    steps = np.arange(1, 100_000)
    return 1 - math.exp(-np.sum(ndtr(-margin * np.sqrt(steps)) / steps))


def _share_full(capacity: int, margin: float, episodes: int) -> Estimate:
    """First come, first served at price 0: each job tries the slot of its arrival, then the next, and so on."""
    count = 1000 * capacity  # so many, each so unlikely, that arrivals are all but Poisson
    job = {"start": 0, "deadline": PATIENCE, "length": 1, "value": 1, "count": count}
    job["probability"] = (capacity - margin * math.sqrt(capacity)) / count
    menu = make_menu({"format": 1, "capacity": [capacity], "period": 1, "repeats": SLOTS, "jobs": [job]}, epsilon=0)
    shares = np.zeros(episodes)
    for number in range(episodes):
        episode = draw_episode(menu, 0, number)
        placed = play_order(episode, Order.by_priority(episode, -episode.rows["start"])).placed
        shares[number] = np.mean(np.bincount(episode.options["resource"], placed)[WARM_UP:SLOTS] >= capacity)
    return ratio_of_means(shares, np.ones(episodes))


def measure(run: Run) -> None:
    figure, (prices, queue) = panels(1, 2)
    rows = []
    for longest, colour in zip((1, 3), COLOURS, strict=False):
        market = stationary(longest)
        (constant,) = set_prices(market).per_slot
        per_slot = set_prices(replace(market, repeats=HORIZON).unrolled).per_slot
        middle = per_slot[EDGE : HORIZON - EDGE]
        rows.append([longest, f"{constant:.4f}", f"{middle.min():.4f} to {middle.max():.4f}"])
        prices.stairs(per_slot, baseline=None, color=colour, linewidth=1.6, label=f"longest job {longest}")
    header = ["longest job", "price with period 1", f"written out: slots {EDGE} to {HORIZON - EDGE - 1}"]
    print_table("Prices under stationary demand", header, rows)
    prices.set(xlabel="slot", title="the same demand in every slot")
    prices.legend(frameon=False, loc="lower center")
    tidy(prices, "price")

    capacities, cells = run.points(CAPACITIES), []
    for margin, colour in zip(MARGINS, COLOURS, strict=False):
        shares = [_share_full(capacity, margin, run.draws(EPISODES)) for capacity in capacities]
        cells.append([*(f"{s.value:.1%} ± {s.high - s.value:.1%}" for s in shares), f"{limit(margin):.1%}"])
        queue.plot(
            capacities, [share.value for share in shares], "o-", color=colour, markersize=3, label=f"c = {margin:g}"
        )
        queue.axhline(limit(margin), color=colour, linestyle=":")
    labels = [*(f"{capacity:,}" for capacity in capacities), "limit"]
    print_table(
        "Slots that end full", ["capacity B", *(f"c = {c:g}" for c in MARGINS)], zip(labels, *cells, strict=True)
    )
    queue.set(xscale="log", xlabel="capacity B", ylim=(0, 0.62), title="demand B − c√B, and the limit (dotted)")
    queue.yaxis.set_major_formatter(PercentFormatter(1, 0))
    queue.legend(frameon=False, ncols=3, loc="upper right")
    tidy(queue, "slots that end full")
    run.save(figure, "findings-stationary")
