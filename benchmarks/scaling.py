"""What ten times the jobs, slots or job types cost, for pricing and for one episode in random order."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.output import Run, print_table
from tou_env import Market, generate_market
from tou_env.adversaries.rules import random
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu
from tou_env.sale.optimum import offline_optimum
from tou_env.sale.play import play_order

# What grows → the generator's arguments at the large size, and those that are a tenth of that at the small one.
GROWING = {
    "jobs, to a million": ({"capacity": 27_800}, ["capacity"]),
    "slots, to 8,760": ({"slots": 8760, "job_types": 36_500}, ["slots", "job_types"]),
    "job types, to 100,000": ({"job_types": 100_000, "capacity": 1000}, ["job_types"]),
}
# In the rows above, long jobs change solver between the two sizes. Here the interior-point method prices both.
GROWING_FURTHER = {
    "slots, to 35,040": ({"slots": 35_040, "job_types": 146_000}, ["slots", "job_types"]),
    "job types, to 600,000": ({"job_types": 600_000, "capacity": 1000}, ["job_types"]),
}
CASES = ((1, "lp-posted"), (3, "lp-posted"), (3, "block"))  # the longest job, and the mechanism


def _costs(arguments: dict[str, int], mechanism: str) -> tuple[float, float, float, float]:
    """In a process of its own: CPU seconds to price and to play, and megabytes added and in all."""

    def once(market: Market) -> tuple[float, float]:
        began = time.process_time()
        menu = make_menu(market, mechanism)
        priced = time.process_time()
        episode = draw_episode(menu, 0)
        play_order(episode, random(episode, np.random.default_rng(0)))
        if market.longest == 1:  # otherwise it is an integer program with a time limit
            offline_optimum(menu.market, episode.job_counts)
        return priced - began, time.process_time() - priced

    with patch("tou_env.pricing.solvers.choice.simplex_is_quick", return_value=False):  # loads the compiled code
        once(generate_market(max_length=arguments["max_length"]))
    before, market = _peak(), generate_market(**arguments)
    turns = [once(market)]
    after = _peak()
    while len(turns) < 7 and np.sum(turns) < 2:
        turns.append(once(market))
    return *np.min(turns, axis=0).tolist(), after - before, after


def _peak() -> float:
    """Megabytes. Linux's `ru_maxrss` would start from the parent's."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def measure(run: Run) -> None:
    """Print the cost at each large size, and its ratio to the cost at a tenth of that."""
    rows = []
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for longest, mechanism in CASES[: 1 if run.quick else None]:
            growing = GROWING | (GROWING_FURTHER if (longest, mechanism) == (3, "lp-posted") else {})
            for name, (arguments, grown) in list(growing.items())[: 1 if run.quick else None]:
                large = arguments | {"max_length": longest}
                small = large | {key: large[key] // 10 for key in grown}
                less, more = (pool.submit(_costs, size, mechanism).result() for size in (small, large))
                times = [f"{more[part]:.2g} s, {more[part] / less[part]:.1f}×" for part in (0, 1)]
                memory = f"{more[3]:,.0f} MB, {more[3] / less[3]:.1f}×"
                rows.append([longest, f"`{mechanism}`", name, *times, memory, f"{less[2]:.0f} → {more[2]:.0f} MB"])
    header = ["longest job", "mechanism", "ten times the", "pricing", "episode", "peak memory", "of it, the market's"]
    print_table("Scaling", header, rows)
