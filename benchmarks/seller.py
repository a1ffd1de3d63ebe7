"""Print the sellers' tables: the example's seller beside other policies, its speed, and the benchmark's baselines.

    python -m benchmarks.seller [learning] [speed] [baselines] [--quick]

It needs the `train` extra.
"""

import tempfile
import time
from functools import partial
from pathlib import Path

import gymnasium
import numpy as np
import torch

from agents.seller import SellerVecEnv
from benchmarks.output import Run, print_table, run_parts
from examples.train_seller import GROUP, LEAD, MARKET, PLACES, STEPS, UNSEEN, train_seller
from tou_env import benchmark, stress
from tou_env.adversaries.anneal import anneal
from tou_env.studies.results import ratio_of_means

SEEDS = (0, 1000, 2000)  # far apart, since a run's places take the seeds after its own
RIVALS = ("adaptive", "lp-posted")
EPISODES, ATTACKED, EFFORT = 500, 40, 4_000_000
POLICIES = ("lp-posted", "newsvendor", "on-arrival", "surge", "adaptive", "backfill")
BASELINE_EPISODES, BASELINE_EFFORT = 40, 0.1


def _losses(mechanisms: list, adversary: object, episodes: int) -> list[str]:
    """Each one's loss, and the 95% interval of the points that it gains over the last one on the same draws."""
    test = stress(MARKET, mechanisms, adversary, lead=LEAD, episodes=episodes, seed=UNSEEN)
    cells = []
    for result, trial in zip(test.results, test.trials, strict=True):
        _, low, high = 100 * np.array(ratio_of_means(trial.welfare - test.trials[-1].welfare, trial.optimum))
        cells.append(f"{result.loss:.1%}" + f" ({low:.1f} to {high:.1f})" * (trial is not test.trials[-1]))
    return cells


def learning(run: Run) -> None:
    torch.set_num_threads(1)
    with tempfile.TemporaryDirectory() as folder:
        rows, paths = [], []
        for seed in SEEDS[:1] if run.quick else SEEDS:
            paths.append(Path(folder) / f"{seed}.json")
            began = time.process_time()
            train_seller(paths[-1], run.draws(STEPS), seed)
            rows.append([f"seed {seed}", f"{time.process_time() - began:.0f} s"])
        rivals = RIVALS[-1:] if run.quick else RIVALS
        rows += [[f"`{name}`", ""] for name in rivals]
        for adversary, episodes in (("random", EPISODES), (partial(anneal, effort=run.draws(EFFORT)), ATTACKED)):
            for row, cell in zip(rows, _losses([*paths, *rivals], adversary, run.draws(episodes)), strict=True):
                row.append(cell)
    print_table(f"Loss on {MARKET} at lead {LEAD}", ["seller", "training", "random order", "worst found"], rows)


def speed(run: Run) -> None:
    single = gymnasium.make("TimeOfUseSeller-v0", market=MARKET, adversary="random", lead=LEAD, every="slot")
    action = np.full(single.action_space.shape or (), -0.5)

    def step_single() -> None:
        for _ in range(PLACES):
            if single.step(action)[2]:
                single.reset()

    single.reset(seed=0)
    steppers = {"single": step_single}
    for group in (1, GROUP):
        envs = SellerVecEnv(PLACES, MARKET, "random", LEAD, group=group)
        envs.reset()
        steppers[f"`SellerVecEnv`, group {group}"] = partial(envs.step, np.tile(action, (PLACES, 1)))
    rates = {}
    for name, step in steppers.items():
        step()
        began = time.process_time()
        for _ in range(run.draws(100)):
            step()
        rates[name] = run.draws(100) * PLACES / (time.process_time() - began)
    rows = [[name, f"{rate:,.0f}", f"{rate / rates['single']:.1f}"] for name, rate in rates.items()]
    print_table("Steps a second", ["environment", "steps", "times the single one"], rows)


def baselines(run: Run) -> None:
    """Each row is printed as it comes, since the whole takes many minutes."""
    settings = {"episodes": run.draws(BASELINE_EPISODES), "effort": BASELINE_EFFORT / (100 if run.quick else 1)}
    for policy in run.points(POLICIES):
        result = benchmark(suite="tou-2", mechanism=policy, tasks="training" if run.quick else None, **settings)
        print(policy, result, "", sep="\n", flush=True)


def main(arguments: list[str] | None = None) -> None:
    run_parts({"learning": learning, "speed": speed, "baselines": baselines}, __doc__, arguments)


if __name__ == "__main__":
    main()
