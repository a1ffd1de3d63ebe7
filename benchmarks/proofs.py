"""How far `exact` proves, and what a lead spares: the tables of docs/proof.md and docs/findings/index.md.

    python -m benchmarks.proofs [hours] [lead] [half-hours] [quarter-hours] [widths] [--images DIR] [--quick]

The last three read logs from the paths in the environment variables JPL_LOG and KTH_LOG.
Time limits count CPU time here, except inside HiGHS, so other work on the machine matters only with widths.
"""

import os
import time
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from matplotlib.ticker import PercentFormatter

from benchmarks.output import COLOURS, Run, panels, print_table, run_parts
from tou_env import import_log, load_market
from tou_env.adversaries.anneal import anneal
from tou_env.adversaries.exact import exact
from tou_env.adversaries.rules import random
from tou_env.envs.canvas import tidy
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu
from tou_env.sale.menu import Menu
from tou_env.sale.optimum import offline_optimum
from tou_env.sale.play import play_order
from tou_env.studies.results import ratio_of_means

SEED = 1  # the solver's weights were chosen on episodes of seed 0
LEADS = (0, 1, 2, 4, None)


class Days(NamedTuple):
    """Welfare, and then the seconds that `exact` took, each with an entry for each episode."""

    optimum: np.ndarray
    in_random: np.ndarray
    searched: np.ndarray
    found: np.ndarray
    bound: np.ndarray
    seconds: np.ndarray

    def loss(self, welfare: np.ndarray) -> float:
        return float(1 - welfare.sum() / self.optimum.sum())

    @property
    def proven(self) -> str:
        return f"{(self.bound >= self.found).sum()}/{len(self.found)}"


def _measure(menu: Menu, episodes: int, limit: float, *, search: bool = False, stream: int = SEED) -> Days:
    exact(draw_episode(menu, SEED + 1), np.random.default_rng(0), min(limit, 0.5))  # loads the compiled code
    lines = []
    for number in range(episodes):
        episode, seed = draw_episode(menu, stream, number), [stream, number]
        began = time.process_time()
        with mock.patch("time.monotonic", time.process_time):
            order = exact(episode, np.random.default_rng(seed), limit)
        seconds = time.process_time() - began
        rng = np.random.default_rng(seed)
        searched = play_order(episode, anneal(episode, rng)).welfare if search else np.nan
        in_random = np.mean([play_order(episode, random(episode, rng)).welfare for _ in range(10)])
        optimum = offline_optimum(episode.market, episode.job_counts, 600).value
        lines.append((optimum, in_random, searched, play_order(episode, order).welfare, order.welfare_bound, seconds))
    return Days(*np.transpose(lines))


def hours(run: Run) -> None:
    day, mixed, garage = map(load_market, ("day", "day-mixed", "ev-garage"))
    cases = [(day, "lp-posted"), (day.at_capacity(1000), "lp-posted")]
    cases += [(market, mechanism) for market in (mixed, garage) for mechanism in ("block", "lp-posted")]
    rows = []
    for market, mechanism in run.points(cases):
        days = _measure(make_menu(market, mechanism), run.draws(10), 60)
        timing = [f"{np.median(days.seconds):.2g} s", f"{days.seconds.max():.2g} s"]
        rows.append([f"`{market.name}`", f"{market.capacity.max():,}", f"`{mechanism}`", days.proven, *timing])
    print_table("Hourly slots", ["market", "capacity", "mechanism", "proven", "median", "longest"], rows)


def real_log(run: Run, name: str, episodes: int, leads: tuple[int | None, ...], **settings: Any) -> None:
    if (path := os.environ.get(f"{name}_LOG")) is None:
        print(f"This part is left out: set {name}_LOG to the path of that log")
        return
    market = import_log(Path(path), **settings).market
    rows = []
    for slots in leads:
        days = _measure(make_menu(market, lead=slots), run.draws(episodes), 1 if run.quick else 20, search=True)
        losses = [days.loss(welfare) for welfare in (days.searched, days.found, days.bound)]
        rows.append(["no limit" if slots is None else slots, *(f"{loss:.1%}" for loss in losses), days.proven])
    header = ["lead", "`anneal`", "loss found", "bound", "proven"]
    print_table(f"{name} at {settings['slot']} minutes, 20 s a day", header, rows)


def lead(run: Run) -> None:
    figure, (panel,) = panels(1, 1)
    leads, rows, worst = run.points(LEADS), [], {}
    limit = 0.2 if run.quick else 5
    names = ["no limit" if slots is None else f"{slots} h" for slots in leads]
    for mechanism, colour in zip(("lp-posted", "newsvendor"), COLOURS, strict=False):
        prices = make_menu("ev-garage", mechanism).prices
        menus = [make_menu("ev-garage", prices, lead=slots) for slots in leads]
        measured = [_measure(menu, run.draws(20), limit, stream=0) for menu in menus]  # the days of the ranking
        worst[mechanism] = measured
        for name, days in zip(names, measured, strict=True):
            losses = [f"{days.loss(welfare):.1%}" for welfare in (days.in_random, days.found, days.bound)]
            rows.append([f"`{mechanism}`", name, *losses, days.proven])
        found, bound = ([days.loss(getattr(days, key)) for days in measured] for key in ("found", "bound"))
        panel.plot(names, found, "o-", color=colour, label=f"{mechanism}, worst order found")
        panel.fill_between(names, found, bound, color=colour, alpha=0.15, linewidth=0)
        in_random = [days.loss(days.in_random) for days in measured]
        panel.plot(names, in_random, "o:", color=colour, label=f"{mechanism}, random order")
    panel.set(xlabel="lead", ylim=(0, None))
    panel.yaxis.set_major_formatter(PercentFormatter(1, 0))
    tidy(panel, "loss")
    panel.legend(frameon=False, ncols=2, loc="lower right")
    run.save(figure, "findings-lead")
    print_table("Loss against lead", ["mechanism", "lead", "`random`", "loss found", "bound", "proven"], rows)
    rows = []
    for name, posted, hardened in zip(names, *worst.values(), strict=True):
        gain = ratio_of_means(hardened.found - posted.found, posted.optimum)
        rows.append([name, f"{100 * gain.value:.1f} ± {100 * ((gain.high or 0) - gain.value):.1f}"])
    print_table("What newsvendor spares", ["lead", "points of loss"], rows)


def main(arguments: list[str] | None = None) -> None:
    garage = partial(real_log, name="JPL", capacity=10, days="weekdays")
    logs = {
        "half-hours": partial(garage, slot=30, episodes=8, leads=(None, 0, 2)),
        "quarter-hours": partial(garage, slot=15, episodes=3, leads=(None, 0)),
        "widths": partial(real_log, name="KTH", capacity=100, slot=60, whole=True, episodes=5, leads=(None, 0)),
    }
    run_parts({"hours": hours, "lead": lead, **logs}, __doc__, arguments)


if __name__ == "__main__":
    main()
