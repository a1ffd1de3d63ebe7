"""What prices made from a log's earlier days lose on its later ones, and a check of the backtest's own rules.

    python -m benchmarks.real_days DATA [--log NAME] [--quick]
    python -m benchmarks.real_days --rule [--quick]

DATA is a folder that holds the public logs under the names in `LOGS`. The second form needs no data.
"""

import argparse
import datetime as dt
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tou_env
from benchmarks.output import print_table
from tou_env.backtests.types import Backtest
from tou_env.pricing.mechanism import set_prices
from tou_env.report.verdict import extra_loss
from tou_env.results.types import Result, StressTest

# Name → file, and the arguments of `tou_env.backtest`. A cluster has its real size. A charging site gets fewer
# chargers than its mean demand peaks at, or else a single one, so that there is something to ration.
LOGS: dict[str, tuple[str, dict[str, Any]]] = {
    "JPL": ("ev/jpl-2019-summer.csv.gz", {"capacity": 10, "slot": 15, "days": "weekdays"}),
    "Caltech": ("ev/caltech-2019-summer.csv.gz", {"capacity": 4, "slot": 30, "days": "weekdays"}),
    "Boulder": ("ev/boulder.csv", {"capacity": 3, "slot": 30, "until": "2020-03-13", "timezone": "America/Denver"}),
    "Norway": ("ev/norway-residential.csv", {"capacity": 5, "slot": 60, "since": "2019-09-01", "power": 3.6}),
    "EPFL": ("ev/epfl-fast-charging.xlsx", {"capacity": 1, "slot": 15, "since": "2023-02-14", "power": 100}),
    "Cary": ("ev/cary.csv", {"capacity": 1, "slot": 30, "timezone": "America/New_York"}),
    "KTH": ("cluster/kth-sp2.swf", {"capacity": 10, "slot": 60, "unit": 10}),
    "NASA": ("cluster/nasa-ipsc.swf.gz", {"capacity": 8, "slot": 30, "unit": 16, "days": "weekdays"}),
}
FIRST_DAY = dt.date(2024, 1, 1)  # of a drawn log
_MECHANISMS = ("free", "lp-posted", "newsvendor")


def prices_alone(market: tou_env.Market, epsilon: float) -> np.ndarray:
    """`lp-posted`'s prices without its assignment: a job picks evenly among its cheapest starts, and all ties buy."""
    return set_prices(market, "lp-posted", epsilon).per_slot


def _result(test: StressTest, mechanism: str, adversary: str) -> Result:
    return next(result for result in test.results if (result.mechanism, result.adversary) == (mechanism, adversary))


def _loss(test: StressTest, mechanism: str, adversary: str) -> str:
    result = _result(test, mechanism, adversary)
    return f"{'' if result.optimum_proven else '≤ '}{result.loss:.1%}"


def _gain(test: Backtest, mechanism: str) -> str:
    gain = extra_loss(test, _result(test, "free", "logged"), _result(test, mechanism, "logged"))
    return f"{100 * gain.value:.1f}" + ("" if gain.high is None else f" ± {100 * (gain.high - gain.value):.1f}")


def measure_logs(folder: Path, names: list[str], quick: bool) -> None:
    """Print the loss in the real order, and in other orders of the same jobs."""
    played, real, other = [], [], []
    for name in names:
        file, settings = LOGS[name]
        settings = settings | {"slot": 120} if quick else settings
        worst = "low-value-first" if quick else "anneal"
        test = tou_env.backtest(folder / file, [*_MECHANISMS, prices_alone], ["logged", "random", worst], **settings)
        no_lead = tou_env.backtest(folder / file, "lp-posted", worst, lead=0, **settings)
        sizes = [f"{size:,}" for size in (test.days_seen, test.days, test.jobs)]
        played.append([name, settings["slot"], settings["capacity"], *sizes, f"{test.overbooked['lp-posted']:.1%}"])
        losses = [_loss(test, mechanism, "logged") for mechanism in (*_MECHANISMS, "prices_alone")]
        real.append([name, *losses, _gain(test, "lp-posted"), _gain(test, "newsvendor")])
        losses = [_loss(test, "lp-posted", "random"), _loss(no_lead, "lp-posted", worst)]
        other.append([name, *losses, *(_loss(test, m, worst) for m in ("lp-posted", "newsvendor", "free"))])
    header = ["log", "slot (min)", "capacity", "days seen", "days played", "jobs played", "overbooked"]
    print_table("The logs", header, played)
    gains = [f"gain of `{mechanism}`" for mechanism in _MECHANISMS[1:]]
    print_table("Loss in the real order", ["log", *(f"`{m}`" for m in _MECHANISMS), "prices alone", *gains], real)
    header = ["log", "`lp-posted`, random", "worst, lead 0", "worst", "`newsvendor`, worst", "`free`, worst"]
    print_table("Loss in other orders", header, other)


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


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", nargs="?", type=Path, metavar="DATA")
    parser.add_argument("--log", action="append", choices=LOGS, help="by default all; may repeat")
    parser.add_argument("--rule", action="store_true", help="check the rule for first choices on drawn logs")
    parser.add_argument("--quick", action="store_true", help="long slots and few days, to see that it runs")
    given = parser.parse_args(arguments)
    if given.data is None and not given.rule:
        parser.error("give the folder of logs, or --rule")
    began = time.process_time()
    if given.data is not None:
        measure_logs(given.data, given.log or list(LOGS)[: 1 if given.quick else None], given.quick)
    if given.rule:
        check_rule(given.quick)
    print(f"({time.process_time() - began:.0f} s of CPU time)")


if __name__ == "__main__":
    main()
