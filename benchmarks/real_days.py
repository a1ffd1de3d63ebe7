"""What prices made from a log's earlier days gain on its later ones, and a check of the backtest's own rules.

    python -m benchmarks.real_days DATA [--log NAME] [--table NAME] [--quick]
    python -m benchmarks.real_days --rule [--quick]

DATA is a folder that holds the public logs under the names in `LOGS`. The second form needs no data.
"""

import argparse
import datetime as dt
import time
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tou_env
from benchmarks.output import print_table
from tou_env.envs.adversary import Adversary, AdversaryLike, load_adversary
from tou_env.pricing.mechanism import set_prices
from tou_env.sale.play import as_order, play_order
from tou_env.studies.backtest.figures import Figures
from tou_env.studies.backtest.gains import counted_welfare
from tou_env.studies.backtest.results import Backtest
from tou_env.studies.results import Result, StressTest, ratio_of_means

# Name → file, and the arguments of `tou_env.backtest`. A cluster has its real size. A charging site gets fewer
# chargers than its mean demand peaks at, or else a single one, so that there is something to ration. Days are
# left out where demand is unlike the rest: quiet weekends, thin months, and what comes before a long gap.
LOGS: dict[str, tuple[str, dict[str, Any]]] = {
    "JPL": ("ev/jpl-2019-summer.csv.gz", {"capacity": 10, "slot": 15, "days": "weekdays"}),
    "Caltech": ("ev/caltech-2019-summer.csv.gz", {"capacity": 4, "slot": 30, "days": "weekdays"}),
    "Boulder": ("ev/boulder.csv", {"capacity": 3, "slot": 30, "until": "2020-03-13", "timezone": "America/Denver"}),
    "Norway": ("ev/norway-residential.csv", {"capacity": 5, "slot": 60, "since": "2019-09-01", "power": 3.6}),
    "EPFL": ("ev/epfl-fast-charging.xlsx", {"capacity": 1, "slot": 15, "since": "2023-02-14", "power": 100}),
    "Cary": ("ev/cary.csv", {"capacity": 1, "slot": 30, "timezone": "America/New_York"}),
    "KTH": ("cluster/kth-sp2.swf", {"capacity": 100, "slot": 60, "whole": True}),
    "NASA": ("cluster/nasa-ipsc.swf.gz", {"capacity": 128, "slot": 30, "whole": True, "days": "weekdays"}),
}
FIRST_DAY = dt.date(2024, 1, 1)  # of a drawn log
_PRICED = ("lp-posted", "newsvendor", "sign", "prices_alone")

Run = partial[Backtest]  # `tou_env.backtest` with a log and its settings


def prices_alone(market: tou_env.Market, epsilon: float) -> np.ndarray:
    """`lp-posted`'s prices without its assignment: a job picks evenly among its cheapest starts, and all ties buy."""
    return set_prices(market, "lp-posted", epsilon).per_slot


def _result(test: StressTest, mechanism: str, adversary: str) -> Result:
    return next(result for result in test.results if (result.mechanism, result.adversary) == (mechanism, adversary))


def _loss(test: StressTest, mechanism: str, adversary: str) -> str:
    result = _result(test, mechanism, adversary)
    return f"{'' if result.optimum_proven else '≤ '}{result.loss:.1%}"


def _gain(test: Backtest, figures: Figures) -> str:
    """In percent of `on-arrival`'s welfare, with its 95% interval."""
    base = test.figures("on-arrival").by_day("welfare")
    gain = ratio_of_means(figures.by_day(counted_welfare(test)) - base, base)
    return f"{100 * gain.value:.1f}" + ("" if gain.high is None else f" ± {100 * (gain.high - gain.value):.1f}")


def real_order(logs: dict[str, Run], worst: str) -> None:
    """Print the gain over `on-arrival` in the real order."""
    played, gains = [], []
    for name, run in logs.items():
        test = run(["on-arrival", *_PRICED[:-1], prices_alone], "logged")
        sizes = [f"{size:,}" for size in (test.days_seen, test.days, test.jobs)]
        played.append([name, run.keywords["slot"], test.capacity, *sizes, f"{test.overbooked['on-arrival']:.1%}"])
        rivals = [*map(test.figures, _PRICED), *test.schedulers]
        gains.append([name, _loss(test, "on-arrival", "logged"), *(_gain(test, figures) for figures in rivals)])
    header = ["log", "slot (min)", "capacity", "days seen", "days played", "jobs played", "overbooked"]
    print_table("The logs", header, played)
    header = ["log", "loss of `on-arrival`", *(f"`{figures.name}`" for figures in rivals)]
    print_table("Gain over `on-arrival` in the real order, in percent", header, gains)


def other_orders(logs: dict[str, Run], worst: str) -> None:
    """Print what the charging sites lose in other orders of the same jobs."""
    rows = []
    for name, run in logs.items():
        if not run.keywords.get("whole"):
            test, no_lead = run(_PRICED[:2], ["logged", worst]), run("lp-posted", worst, lead=0)
            losses = [_loss(test, "lp-posted", "logged"), _loss(no_lead, "lp-posted", worst)]
            rows.append([name, *losses, *(_loss(test, mechanism, worst) for mechanism in test.mechanisms)])
    print_table("Loss in other orders", ["log", "real order", "worst, lead 0", "worst", "`newsvendor`, worst"], rows)


def blocking(logs: dict[str, Run], worst: str) -> None:
    """Print what an adversary gains on the clusters by sending narrow jobs before wide ones."""
    rows = []
    for name, run in logs.items():
        if run.keywords.get("whole"):
            wide, adversaries = WideJobs(), ["logged", widest_first, narrowest_first, worst]
            test = run(["on-arrival", "lp-posted"], list(map(wide.watching, adversaries)))
            for mechanism in test.mechanisms:
                losses = [_loss(test, mechanism, adversary) for adversary in test.adversaries]
                rows.append([name, f"`{mechanism}`", *losses, *wide.cells(mechanism, worst, test)])
    header = ["log", "policy", "real order", "widest first", "narrowest first", "worst found"]
    print_table("Blocking wide jobs", [*header, "points taken from wide jobs", "from the others"], rows)


def narrowest_first(episode: tou_env.Episode, rng: np.random.Generator) -> tou_env.Order:
    return tou_env.Order.by_priority(episode, rng.random(len(episode.rows)) - episode.rows["width"])


def widest_first(episode: tou_env.Episode, rng: np.random.Generator) -> tou_env.Order:
    return tou_env.Order.by_priority(episode, rng.random(len(episode.rows)) + episode.rows["width"])


class WideJobs:
    """The value served, apart for the jobs that need at least a quarter of the capacity and for the others."""

    def __init__(self) -> None:
        self._served: defaultdict[tuple[str, str], np.ndarray] = defaultdict(lambda: np.zeros(2))

    def watching(self, adversary: AdversaryLike) -> Adversary:
        player = load_adversary(adversary)

        def order(episode: tou_env.Episode, rng: np.random.Generator) -> tou_env.Order:
            found = as_order(episode, player.function(episode, rng))
            value = play_order(episode, found).served * episode.rows["value"]
            is_narrow = 4 * episode.rows["width"] < episode.market.capacity.max()
            self._served[episode.menu.prices.name, player.name] += np.bincount(is_narrow, value, 2)
            return found

        return Adversary(player.name, order)

    def cells(self, mechanism: str, adversary: str, test: Backtest) -> list[str]:
        """What the adversary takes from each kind beyond the real order, in points of the optimum."""
        taken = self._served[mechanism, "logged"] - self._served[mechanism, adversary]
        return [f"{points:.1f}" for points in 100 * taken / (test.days * test.results[0].optimum)]


def draw_log(market: tou_env.Market, days: int, seed: int) -> pd.DataFrame:
    """A log of so many independent days of a market with hourly slots. Its column `payment` holds the values."""
    rng = np.random.default_rng(seed)
    copies = rng.binomial(market.count, market.probability, (days, len(market.count)))
    day, job = (np.repeat(index, copies[copies > 0]) for index in np.nonzero(copies))
    midnight = np.datetime64(FIRST_DAY, "s") + 86_400 * day
    return pd.DataFrame(
        {
            "arrival": midnight + 3600 * market.start[job] + rng.integers(600, size=len(job)),
            "departure": midnight + 3600 * market.deadline[job] + 3599,
            "kWh": 6.6 * market.length[job],
            "payment": market.value[job],
        }
    )


def check_rule(quick: bool) -> None:
    """Backtest logs drawn from known markets, beside `stress` on those markets."""
    seen, played = (20, 5) if quick else (200, 200)
    garage = tou_env.load_market("ev-garage")
    many = tou_env.generate_market(job_types=20_000, name="20,000 types")
    markets = [tou_env.load_market("day"), tou_env.load_market("day-mixed"), many, garage]
    rows = []
    for market in markets[:1] if quick else markets:
        for days_seen in (seen, seen // 10) if not quick else (seen,):
            log = draw_log(market, days_seen + played, seed=0)
            split = FIRST_DAY + dt.timedelta(days_seen)
            mechanisms = ["lp-posted", prices_alone]
            test = tou_env.backtest(log, mechanisms, "random", capacity=10, split=split, value="payment")
            if days_seen == seen:
                known = tou_env.stress(market, "lp-posted", "random", episodes=played)
            rows.append([market.name, days_seen, *map(_with_margin, [*known.results, *test.results])])
    header = ["market", "days seen", "`stress`", "`backtest`", "`backtest`, prices alone"]
    print_table(f"Loss of `lp-posted` in random order, over {played} days", header, rows)


def _with_margin(result: Result) -> str:
    return f"{result.loss:.1%} ± {100 * ((result.loss_high or 0) - result.loss):.1f}"


TABLES = {"real": real_order, "blocking": blocking, "orders": other_orders}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", nargs="?", type=Path, metavar="DATA")
    parser.add_argument("--log", action="append", choices=LOGS, help="by default all; may repeat")
    parser.add_argument("--rule", action="store_true", help="check the rule for first choices on drawn logs")
    parser.add_argument("--table", action="append", choices=TABLES, help="by default all; may repeat")
    parser.add_argument("--quick", action="store_true", help="long slots and few days, to see that it runs")
    given = parser.parse_args(arguments)
    if given.data is None and not given.rule:
        parser.error("give the folder of logs, or --rule")
    began = time.process_time()
    if given.data is not None:
        names, coarse = (["Caltech", "KTH"], {"slot": 240}) if given.quick else (LOGS, {})
        logs = {
            name: partial(tou_env.backtest, given.data / LOGS[name][0], **LOGS[name][1] | coarse)
            for name in given.log or names
        }
        for table in given.table or TABLES:
            TABLES[table](logs, "low-value-first" if given.quick else "anneal")
    if given.rule:
        check_rule(given.quick)
    print(f"({time.process_time() - began:.0f} s of CPU time)")


if __name__ == "__main__":
    main()
