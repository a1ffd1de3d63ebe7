"""Print the tables of docs/moving-prices.md as Markdown.

    python -m benchmarks.adaptive DATA [real] [lead] [waiting] [lying] [small] [--log NAME]

DATA is a folder that holds the public logs, as for `benchmarks.real_days`.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np

import baselines
import tou_env
from benchmarks.output import print_table
from benchmarks.real_days import LOGS
from tests.plain import backfill_case, random_market, random_table, worst_backfilled, worst_welfare
from tou_env import Episode, Order
from tou_env.adversaries.anneal import anneal
from tou_env.kit import Menu, Prices, PriceTable, draw_episode, make_menu
from tou_env.market.market import ALL_JOB_KEYS
from tou_env.sale.allocation import NONE, choose
from tou_env.sale.backfill import Backfill
from tou_env.sale.play import admit_one, play_order, sales
from tou_env.sale.sellers import MenuSeller
from tou_env.sale.stock import give_back, price_of, prices_by_deadline
from tou_env.studies.results import Trial, ratio_of_means
from tou_env.studies.tuning.drawn_days import DrawnDays, menu_for_tables
from tou_env.support.workers import using

GARAGES = ("JPL", "Caltech")
JUDGE_EFFORT = 4_000_000  # at least ten times what a table is fitted against
TABLES = ("adaptive", "backfill")
_LIES, _LATER = 2000, (1, 3)  # slots by which a liar overstates its deadline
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
            tables = [_timed(policy, seconds) for policy in (baselines.adaptive, baselines.backfill)]
            with using(1):  # so that a fit's CPU time is its own
                test = _backtest(folder, log, slot)([*rivals, *tables], "logged")
            *fixed, adaptive, backfill = zip(test.results, test.trials, strict=True)
            best = min(fixed, key=lambda each: each[0].loss)
            losses = [
                f"{best[0].loss:.1%} (`{best[0].mechanism}`)",
                *(f"{each[0].loss:.1%}" for each in (adaptive, backfill)),
            ]
            gains = [_gain(adaptive[1], best[1]), _gain(backfill[1], best[1]), _gain(backfill[1], adaptive[1])]
            rows.append([log, slot, *losses, *gains, f"{seconds[0]:.0f} s, {seconds[1]:.0f} s"])
    header = ["log", "slot (min)", "best fixed", "`adaptive`", "`backfill`"]
    header += ["`adaptive` over fixed", "`backfill` over fixed", "`backfill` over `adaptive`", "fitted in"]
    print_table("The real order", header, rows)


def _gain(trial: Trial, rival: Trial) -> str:
    """In points of the optimum, with its 95% margin over the days."""
    gain = ratio_of_means(trial.welfare - rival.welfare, trial.optimum)
    return f"{100 * gain.value:z.1f} ± {100 * (gain.high - gain.value):.1f}"


def _timed(policy: Callable[[tou_env.Market], Prices], seconds: list[float]) -> Callable[[tou_env.Market], Prices]:
    """The policy, fitted only once. It notes the CPU time of that fit."""
    fitted: list[Prices] = []

    def timed(market: tou_env.Market) -> Prices:
        if not fitted:
            began = time.process_time()
            fitted.append(policy(market))
            seconds.append(time.process_time() - began)
        return fitted[0]

    timed.__name__ = policy.__name__
    return timed


def lead(folder: Path, logs: list[str]) -> None:
    """The loss on the later days in the worst order that `anneal` or `learned` finds, with a lead of two hours."""
    search, rows = partial(anneal, effort=JUDGE_EFFORT), []
    for log in (log for log in logs if log in GARAGES):
        policies = ["lp-posted", "newsvendor", "adaptive", "backfill"]
        test = _backtest(folder, log, 30)(policies, ["logged", search, "learned"], lead=4)
        played = list(zip(test.results, test.trials, strict=True))
        of_each = [[each for each in played if each[0].mechanism == name] for name in policies]
        worst = [max(orders, key=lambda each: each[0].loss) for orders in of_each]
        fixed, backfill = min(worst[:2], key=lambda each: each[0].loss), worst[-1]
        row = [log, *(f"{result.loss:.1%}" for result, _ in worst), f"{backfill[0].loss / fixed[0].loss:.2f}"]
        rows.append([*row, _gain(backfill[1], fixed[1]), f"{of_each[-1][0][0].loss:.1%}"])
    header = ["log", "`lp-posted`", "`newsvendor`", "`adaptive`", "`backfill`", "`backfill` / best fixed"]
    print_table("The worst order found", [*header, "points gained", "`backfill`, real order"], rows)


@cache
def _on_the_garage(policy: str) -> Prices:
    return make_menu("ev-garage", policy).prices


def waiting(*_: Any) -> None:
    """What one job gains on `ev-garage` by booking later, while all others book as their windows open.

    The patient job waits for the number of slots that was best for its type on other days.
    """
    kept = [_kept_by_waiting(policy) for policy in TABLES]
    rows = [[rule, *(f"{each[rule]:.1%}" for each in kept)] for rule in kept[0]]
    print_table("The share of its value that a job keeps", ["a job that", *(f"`{name}`" for name in TABLES)], rows)


def _kept_by_waiting(policy: str) -> dict[str, float]:
    market, rng = tou_env.load_market("ev-garage"), np.random.default_rng(1)
    menu = make_menu(market, _on_the_garage(policy))  # each job type is one cohort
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
        stock, jobs = menu.resources.copy(), days.jobs[days.edges[day] : days.edges[day + 1]]
        seller = Backfill.of(menu, len(jobs)) if menu.prices.backfill else MenuSeller()
        for now in range(menu.market.slots):
            seller.clock_moves(stock, menu.table, max(now - 1, 0), now)
            for number in np.flatnonzero((waiters["start"] <= now) & (now <= waiters["start"] + _LONGEST_WAIT)):
                wait = now - waiters["start"][number]
                job, options = after_waiting(number, wait)
                if (option := choose(job, options, stock, 0, menu.table, now)) != NONE:
                    surplus[day, number, wait] = job["value"] - price_of(job, stock, options["resource"][option])
            for row in jobs[menu.cohorts["start"][jobs] == now].tolist():
                if (option := admit_one(menu.cohorts, row, menu.options, stock, menu.table, now)[0]) != NONE:
                    seller.after_sale(menu.cohorts, row, int(menu.options["resource"][option]), 1)
    seen, unseen = surplus[::2].mean(axis=0), surplus[1::2]
    best_wait = seen.argmax(axis=1)
    rules = {
        "books at once": unseen[..., 0],
        "waits an hour": unseen[..., 1],
        "waits as long as is best for its type": unseen[:, np.arange(_WAITERS), best_wait],
        "knows the day, and picks the best time": unseen.max(axis=2),
    }
    return {rule: kept.mean() / waiters["value"].mean() for rule, kept in rules.items()}


def lying(*_: Any) -> None:
    """What one job gains on `ev-garage` under `backfill` by naming a later deadline, and leaving at its true one."""
    market, rng, rows = tou_env.load_market("ev-garage"), np.random.default_rng(2), []
    days, types = DrawnDays.draw(menu_for_tables(market), _LIES, rng), len(market.start)
    for later in _LATER:
        columns = {key: np.tile(getattr(market, key), 2) for key in ALL_JOB_KEYS}
        columns["deadline"][types:] += later  # each job type once more, as a liar
        menu = make_menu(replace(market, **columns), _on_the_garage("backfill"))
        lines = []
        for first, end in pairwise(days.edges):
            jobs, turn = days.jobs[first:end].copy(), int(rng.integers(end - first))
            deadline, value = int(market.deadline[jobs[turn]]), market.value[jobs[turn]]
            honest, _ = _surplus(menu, jobs, turn, deadline)
            jobs[turn] += types
            lines.append((value, honest, *_surplus(menu, jobs, turn, deadline)))
        value, honest, *lied = np.transpose(lines)
        for rule, kept in zip(("as booked", "for its true window"), lied, strict=True):
            figures = (np.mean(kept > honest + 1e-9), kept.sum() / value.sum(), honest.sum() / value.sum())
            rows.append([f"{later} h", rule, *(f"{figure:.1%}" for figure in figures)])
    header = ["deadline overstated by", "the job pays", "days on which the lie gains", "value kept", "if honest"]
    print_table("Naming a later deadline", header, rows)


def _surplus(menu: Menu, jobs: np.ndarray, turn: int, deadline: int) -> tuple[float, float]:
    """What the job at `turn` keeps if it leaves after `deadline`: paying as booked, and for its true window."""
    episode = Episode(menu, *np.unique(jobs, return_counts=True))
    order = Order(np.searchsorted(episode.cohorts, jobs), np.ones(len(jobs), np.int64))
    job, stock, seller = menu.cohorts[jobs[turn]], menu.resources.copy(), Backfill.of(menu, len(jobs))
    sold = list(islice(played := sales(episode, order, seller, stock), turn + 1))
    _, option, paid = sold[-1]
    if option == NONE:
        return 0.0, 0.0
    before = stock.copy()
    for slot in seller.slots_of(booking := sum(option != NONE for _, option, _ in sold) - 1).tolist():
        give_back(before, slot, 1, menu.market.longest)
    start, named, length = (int(job[key]) for key in ("start", "deadline", "length"))
    charges = prices_by_deadline(before, menu.table, start, start, named, length, 1, menu.market.value.max())
    list(played)
    if seller.slots_of(booking)[-1] > deadline:
        return -paid, -paid
    return job["value"] - paid, job["value"] - charges[deadline - start]


def small(*_: Any) -> None:
    """How often `anneal` finds brute force's worst order against a random table, without backfill and with it."""
    found: dict[str, list[bool]] = {"a table": [], "backfill": []}

    def search(episode: Episode) -> float:
        return play_order(episode, anneal(episode, np.random.default_rng(0))).welfare

    for seed in range(600):
        market = random_market(seed)
        prices, capacity = random_table(market, seed)
        menu = make_menu(replace(market, capacity=capacity), PriceTable(prices, capacity), lead=[None, 0, 1][seed % 3])
        episode = draw_episode(menu, seed)
        if len(episode.rows) > 1 and np.prod(episode.rows["count"] + 1.0) <= 300:
            found["a table"].append(np.isclose(search(episode), worst_welfare(episode)))
        episode = backfill_case(seed, capacity=2, types=6, count=2)
        if len(episode.rows) > 1 and episode.rows["count"].sum() <= 6:
            found["backfill"].append(np.isclose(search(episode), worst_backfilled(episode)))
    rows = [[name, len(cases), sum(cases)] for name, cases in found.items()]
    print_table("Small cases", ["against", "cases", "worst order found"], rows)


def main(arguments: list[str] | None = None) -> None:
    parts = {part.__name__: part for part in (real, lead, waiting, lying, small)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"from {', '.join(parts)}; by default all")
    parser.add_argument("--log", action="append", choices=list(LOGS))
    given = parser.parse_args(arguments)
    for name in given.parts or parts:
        parts[name](given.data, given.log or list(LOGS))


if __name__ == "__main__":
    main()
