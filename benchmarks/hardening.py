"""The figures of docs/harden.md.

python -m benchmarks.hardening [unseen] [built-in] [moving] [real-days] [--quick]

`real-days` reads JPL's charging log from the path in the variable TOU_JPL_LOG.
"""

import os
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import tou_env
from benchmarks.output import Run, print_table, run_parts
from tou_env.adversaries.anneal import anneal
from tou_env.envs.adversary import Adversary, load_adversary
from tou_env.pricing.mechanism import Mechanism, set_prices
from tou_env.pricing.prices import Prices
from tou_env.studies.hardening.catalogue import rank_catalogue
from tou_env.studies.hardening.judge import judge_stages
from tou_env.studies.hardening.results import Hardened, Stage
from tou_env.studies.hardening.task import Task
from tou_env.studies.results import ratio_of_means

_FRESH_SEED = 777  # `harden` runs with 0
_FIRST_UNSEEN = 5000  # the search was tuned on the built-in markets and on generated ones with seeds below 200
_LIGHT_EFFORT = 1_000_000  # of `anneal`: a fortieth of its default
_HEADER = ["market", "the catalogue's best", "loss", "gain in points", "in random order", "CPU time"]


def unseen_markets() -> Iterator[tou_env.Market]:
    """Eight markets of 10 slots and 30 job types: half of unit lengths, and half of lengths up to 2 or 3."""
    for number in range(8):
        rng = np.random.default_rng(_FIRST_UNSEEN + number)
        yield tou_env.generate_market(
            _FIRST_UNSEEN + number,
            slots=10,
            job_types=30,
            capacity=int(rng.integers(3, 11)),
            load=round(rng.uniform(1.1, 2.0), 1),
            max_length=(1, 2, 1, 3)[number % 4],
            max_slack=int(rng.integers(2, 6)),
        )


def _harden(market: tou_env.Market | str, run: Run, **settings: Any) -> tuple[Hardened, str]:
    """The result, and the CPU time that it took."""
    began = time.process_time()
    hardened = tou_env.harden(market, **settings | ({"episodes": 2, "effort": 0.02} if run.quick else {}))
    return hardened, f"{time.process_time() - began:.0f} s"


def _named(mechanism: str, epsilon: float | None) -> str:
    takes_epsilon = mechanism == "lp-posted" or mechanism.startswith("block")
    return f"`{mechanism}` {epsilon:g}" if takes_epsilon else f"`{mechanism}`"


def _before(hardened: Hardened) -> dict[str, Prices]:
    prices = set_prices(hardened.market, hardened.mechanism, hardened.epsilon)
    return {_named(hardened.mechanism, hardened.epsilon): prices}


def _points(gain: float, low: float, high: float) -> str:
    return f"{100 * gain:z.1f} ({100 * low:z.1f} to {100 * high:z.1f})"


def _judged_afresh(hardened: Hardened, rivals: dict[str, Prices], episodes: int) -> tuple[Stage, Stage, list[str]]:
    """The best of the rivals and the hardened prices, on episodes of another seed, with their cells of a table."""
    task = Task(hardened.market, seed=_FRESH_SEED, lead=hardened.lead)
    stages = [
        judge_stages(task, {name: prices, "hardened": hardened.prices}, load_adversary(hardened.adversary), episodes)
        for name, prices in rivals.items()
    ]
    before, after = min(stages, key=lambda pair: pair[0].result.loss)
    worst = f"{before.result.loss:.1%} → {after.result.loss:.1%}"
    random = f"{before.random.loss:.1%} → {after.random.loss:.1%}"
    cells = [hardened.market.name, before.name, worst, _points(after.gain, after.gain_low, after.gain_high), random]
    print(*cells, f"against {hardened.adversary}, proven: {before.result.proven and after.result.proven}", flush=True)
    return before, after, cells


def unseen(run: Run) -> None:
    """Hardened prices against the catalogue's best, which is chosen anew by a race against `exact`."""
    rows, shares = [], []
    for market in list(unseen_markets())[: 1 if run.quick else None]:
        hardened, took = _harden(market, run, effort=0.5)
        best = rank_catalogue(Task(market, load_adversary("exact"), run.draws(25), _FRESH_SEED)).best
        # If `harden` took another policy for the best, both play, and the one with the lower loss counts.
        rivals = _before(hardened) | {_named(best.mechanism, best.epsilon): best.menu.prices}
        before, after, cells = _judged_afresh(hardened, rivals, run.draws(100))
        shares.append(1 - after.result.loss / before.result.loss)
        rows.append([*cells, took])
    print_table("Unseen markets", _HEADER, rows)
    print(f"Less by {np.mean(shares):.0%} on average, from {min(shares):.0%} to {max(shares):.0%}.")


def built_in(run: Run) -> None:
    """The two synthetic days, with the default settings."""
    rows = []
    for market in ["toy"] if run.quick else ["day", "day-mixed"]:
        hardened, took = _harden(market, run)
        rows.append([*_judged_afresh(hardened, _before(hardened), run.draws(100))[2], took])
    print_table("Built-in markets", _HEADER, rows)


def moving(run: Run) -> None:
    """A table for the garage, where cars book up to two hours ahead. These are the episodes that `harden` judged on."""
    judge = Adversary("anneal", partial(anneal, effort=_LIGHT_EFFORT))
    settings = {"adversary": judge, "lead": 2, "episodes": 40, "effort": 0.3, "moving": True}
    hardened, took = _harden("toy" if run.quick else "ev-garage", run, **settings)
    rows = []
    for stage in hardened.stages:
        gain = "" if stage.gain is None else _points(stage.gain, stage.gain_low, stage.gain_high)
        rows.append([stage.name, f"{stage.result.loss:.1%}", gain, f"{stage.random.loss:.1%}", stage.kept])
    title = f"From {_named(hardened.mechanism, hardened.epsilon)}, in {took}"
    print_table(title, ["stage", "worst loss found", "gain in points", "in random order", "kept"], rows)


def real_days(run: Run) -> None:
    """Prices hardened on the first two thirds of a log, and played on the days after."""
    if not (log := os.environ.get("TOU_JPL_LOG")):
        print("Set TOU_JPL_LOG to the path of JPL's charging log.")
        return
    settings = {"capacity": 10, "slot": 120, "days": "weekdays"}
    hardened, took = _harden(tou_env.backtest(log, "free", "logged", **settings).market, run)
    ((name, prices),) = _before(hardened).items()
    rivals, rows = [Mechanism("before", prices), Mechanism("after", hardened.prices)], []
    for adversary in ("logged", "random", "exact"):
        test = tou_env.backtest(log, rivals, adversary, **settings)
        (before, after), (old, new) = test.results, test.trials
        gain = ratio_of_means(new.welfare - old.welfare, old.optimum)
        rows.append([f"`{adversary}`", f"{before.loss:.1%} → {after.loss:.1%}", _points(*gain)])
    print_table(f"{test.days} real days, from {name}, hardened in {took}", ["order", "loss", "gain in points"], rows)


def main(arguments: list[str] | None = None) -> None:
    """Run the parts named."""
    run_parts({"unseen": unseen, "built-in": built_in, "moving": moving, "real-days": real_days}, __doc__, arguments)


if __name__ == "__main__":
    main()
