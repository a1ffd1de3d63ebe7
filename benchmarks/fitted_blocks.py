"""How much of the gap between `block` and `lp-posted` is closed by `block-fitted`, on public charging logs.

    python -m benchmarks.fitted_blocks DATA [--quick]

DATA is a folder that holds the logs under the names in `benchmarks.real_days.LOGS`.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import baselines
import tou_env
from benchmarks.output import print_table
from benchmarks.real_days import LOGS
from tou_env.adversaries import rules
from tou_env.pricing.prices import Prices
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import build_menu
from tou_env.sale.play import play_order
from tou_env.support.arrays import Floats

# Each log with a capacity, at hourly slots. Every other setting of the import is at its default.
SITES = [("JPL", 10), ("Caltech", 10), ("Boulder", 10), ("Norway", 10), ("Norway", 2), ("Cary", 10), ("EPFL", 2)]
Rule = Callable[[tou_env.Episode, np.random.Generator], tou_env.Order]


def welfare(market: tou_env.Market, prices: Prices, rule: Rule, episodes: int) -> Floats:
    """The welfare of each episode. All prices meet the same jobs."""
    menu = build_menu(market, prices)
    drawn = (draw_episode(menu, 0, number) for number in range(episodes))
    rng = np.random.default_rng(0)
    return np.array([play_order(episode, rule(episode, rng)).welfare for episode in drawn])


def _gaps(shared: Floats, block: Floats, fitted: Floats) -> list[str]:
    """What each kind of block loses beside shared slots, and the share of the gap closed, with its 95% margin."""
    gap, gain = shared - block, fitted - block
    closed = gain.sum() / gap.sum()
    margin = 1.96 * np.std(gain - closed * gap, ddof=1) / np.sqrt(len(gap)) / abs(gap.mean())
    behind = [f"{1 - blocks.sum() / shared.sum():z.1%}" for blocks in (block, fitted)]
    return [" → ".join(behind), f"{closed:.0%} ± {100 * margin:.0f}"]


def _site(log: Path, capacity: int, episodes: int) -> list[str]:
    """Fit the blocks to the first two thirds of a log. Play days drawn from those, and then the real later ones."""
    fits = []

    def block_fitted(market: tou_env.Market) -> Prices:
        began = time.process_time()
        fits.append((baselines.block_fitted(market), time.process_time() - began))
        return fits[-1][0]

    # Only welfare is compared, so the optimum of each day need not be proven.
    mechanisms = ["lp-posted", "block", block_fitted]
    test = tou_env.backtest(log, mechanisms, "logged", capacity=capacity, slot=60, time_limit=0.01)
    market, (fitted, seconds) = test.market, fits[0]
    rivals = (baselines.lp_posted(market), baselines.block(market), fitted)
    drawn = _gaps(*(welfare(market, prices, rules.random, episodes) for prices in rivals))
    return [*drawn, *_gaps(*(np.array(trial.welfare) for trial in test.trials)), f"{seconds:.1f} s"]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--quick", action="store_true", help="one log and few episodes, to see that it runs")
    given = parser.parse_args(arguments)
    sites, episodes = (SITES[1:2], 10) if given.quick else (SITES, 1000)
    baselines.block_fitted(tou_env.load_market("day-mixed"), tries=1)  # compiling is not timed

    rows = [[name, capacity, *_site(given.data / LOGS[name][0], capacity, episodes)] for name, capacity in sites]
    header = ["log", "capacity", "drawn days", "gap closed", "real later days", "gap closed", "CPU time"]
    print_table("Welfare below that of `lp-posted`: `block` → `block-fitted`", header, rows)


if __name__ == "__main__":
    main()
