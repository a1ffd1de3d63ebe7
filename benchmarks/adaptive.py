"""Print the tables of docs/moving-prices.md as Markdown.

    python -m benchmarks.adaptive DATA [real] [lead] [waiting] [small] [--log NAME]

DATA is a folder that holds the public logs, as for `benchmarks.real_days`.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import baselines
import tou_env
from benchmarks.output import print_table
from benchmarks.real_days import LOGS
from tests.plain import random_market, random_table, worst_welfare
from tou_env.adversaries.anneal import anneal
from tou_env.kit import Prices, PriceTable, draw_episode, make_menu
from tou_env.sale.allocation import NONE, admit, choose
from tou_env.sale.play import play_order
from tou_env.sale.stock import price_of
from tou_env.studies.results import Trial, ratio_of_means
from tou_env.studies.tuning.drawn_days import DrawnDays, menu_for_tables

GARAGES = ("JPL", "Caltech")
JUDGE_EFFORT = 4_000_000  # at least ten times what a table is fitted against
_WAITING_DAYS, _WAITERS, _LONGEST_WAIT = 300, 40, 4


def _backtest(folder: Path, log: str, slot: int) -> partial:
    file, settings = LOGS[log]
    return partial(tou_env.backtest, folder / file, **settings | {"slot": slot})


def real(folder: Path, logs: list[str]) -> None:
    """The loss on the later days, in the order in which the jobs came."""
    rows = []
    for log in logs:
        for slot in (30, 15) if log in GARAGES else (LOGS[log][1]["slot"],):
            seconds: list[float] = []
            rivals = ["lp-posted", "newsvendor", "on-arrival", "sign"]
            test = _backtest(folder, log, slot)([*rivals, _timed_adaptive(seconds)], "logged")
            *fixed, table = zip(test.results, test.trials, strict=True)
            best = min(fixed, key=lambda each: each[0].loss)
            losses = [f"{best[0].loss:.1%} (`{best[0].mechanism}`)", f"{table[0].loss:.1%}"]
            ratio = f"{table[0].loss / best[0].loss:.2f}"
            rows.append([log, slot, *losses, ratio, _gain(table[1], best[1]), f"{seconds[0]:.0f} s"])
    header = ["log", "slot (min)", "best fixed", "`adaptive`", "ratio", "points gained", "fitted in"]
    print_table("The real order", header, rows)


def _gain(trial: Trial, rival: Trial) -> str:
    """In points of the optimum, with its 95% margin over the days."""
    gain = ratio_of_means(trial.welfare - rival.welfare, trial.optimum)
    return f"{100 * gain.value:z.1f} ± {100 * (gain.high - gain.value):.1f}"


def _timed_adaptive(seconds: list[float]) -> Callable[[tou_env.Market], Prices]:
    def adaptive(market: tou_env.Market) -> Prices:
        began = time.process_time()
        prices = baselines.adaptive(market)
        seconds.append(time.process_time() - began)
        return prices

    return adaptive


def lead(folder: Path, logs: list[str]) -> None:
    """The loss on the later days in the worst order that `anneal` or `learned` finds."""
    search, rows = partial(anneal, effort=JUDGE_EFFORT), []
    for log in (log for log in logs if log in GARAGES):
        run = _backtest(folder, log, 30)
        forecast = run("on-arrival", "logged").market
        fixed = [
            replace(policy(forecast), name=policy.__name__) for policy in (baselines.lp_posted, baselines.newsvendor)
        ]
        for hours in (0, 2):
            test = run([*fixed, "adaptive"], ["logged", search, "learned"], lead=2 * hours)
            played = list(zip(test.results, test.trials, strict=True))
            of_each = [[each for each in played if each[0].mechanism == name] for name in test.mechanisms]
            *rivals, table = (max(orders, key=lambda each: each[0].loss) for orders in of_each)
            gain = _gain(table[1], min(rivals, key=lambda each: each[0].loss)[1])
            losses = [f"{result.loss:.1%}" for result, _ in (*rivals, table)]
            rows.append([log, f"{hours} h", *losses, gain, f"{of_each[-1][0][0].loss:.1%}"])
    header = ["log", "lead", "`lp-posted`", "`newsvendor`", "`adaptive`", "points gained", "`adaptive`, real order"]
    print_table("The worst order found", header, rows)


def waiting(*_: Any) -> None:
    """What one job gains on `ev-garage` by booking later, while all others book as their windows open.

    The patient job waits for the number of slots that was best for its type on other days.
    """
    market, rng = tou_env.load_market("ev-garage"), np.random.default_rng(1)
    table = baselines.adaptive(market).table
    menu = make_menu(market, Prices(table.opening, table=table, earliest=True))  # so that each job type is one cohort
    days = DrawnDays.draw(menu_for_tables(market), _WAITING_DAYS, rng)
    waiters = menu.cohorts[rng.choice(len(menu.cohorts), _WAITERS, p=market.expected / market.expected.sum())]

    @cache
    def after_waiting(number: int, slots: int) -> np.ndarray:
        """The job with only the options that are still to come, and those options."""
        job = waiters[number : number + 1].copy()
        options = menu.options[job["first_option"][0] : job["end_option"][0]]
        options = options[options["resource"] >= job["start"] + slots]
        job["first_option"], job["end_option"] = 0, len(options)
        return job[0], options

    surplus = np.zeros((len(days), _WAITERS, _LONGEST_WAIT + 1))
    for day in range(len(days)):
        stock, jobs = menu.resources.copy(), menu.cohorts[days.jobs[days.edges[day] : days.edges[day + 1]]]
        for now in range(menu.market.slots):
            for number in np.flatnonzero((waiters["start"] <= now) & (now <= waiters["start"] + _LONGEST_WAIT)):
                wait = now - waiters["start"][number]
                job, options = after_waiting(number, wait)
                if (option := choose(job, options, stock, 0, menu.table, now)) != NONE:
                    surplus[day, number, wait] = job["value"] - price_of(job, stock, options["resource"][option])
            for job in jobs[jobs["start"] == now]:
                admit(job, menu.options, stock, 0, 1, menu.table, now)
    seen, unseen = surplus[::2].mean(axis=0), surplus[1::2]
    best_wait = seen.argmax(axis=1)
    rules = {
        "books at once": unseen[..., 0],
        "waits an hour": unseen[..., 1],
        "waits as long as is best for its type": unseen[:, np.arange(_WAITERS), best_wait],
        "knows the day, and picks the best time": unseen.max(axis=2),
    }
    rows = [[rule, f"{kept.mean() / waiters['value'].mean():.1%}"] for rule, kept in rules.items()]
    print_table(f"Waiting pays for {np.mean(best_wait > 0):.0%} of jobs", ["a job that", "keeps of its value"], rows)


def small(*_: Any) -> None:
    """How often `anneal` finds brute force's worst order against a random table."""
    found = []
    for seed in range(600):
        market = random_market(seed)
        prices, capacity = random_table(market, seed)
        menu = make_menu(replace(market, capacity=capacity), PriceTable(prices, capacity), lead=[None, 0, 1][seed % 3])
        episode = draw_episode(menu, seed)
        if len(episode.rows) > 1 and np.prod(episode.rows["count"] + 1.0) <= 300:
            searched = play_order(episode, anneal(episode, np.random.default_rng(0))).welfare
            found.append(np.isclose(searched, worst_welfare(episode)))
    print_table("Small cases", ["cases", "worst order found"], [[len(found), sum(found)]])


def main(arguments: list[str] | None = None) -> None:
    parts = {part.__name__: part for part in (real, lead, waiting, small)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"from {', '.join(parts)}; by default all")
    parser.add_argument("--log", action="append", choices=list(LOGS))
    given = parser.parse_args(arguments)
    for name in given.parts or parts:
        parts[name](given.data, given.log or list(LOGS))


if __name__ == "__main__":
    main()
