"""Print the tables of docs/benchmark.md.

    python -m benchmarks.suite [rules] [mlp] [row-policy] [cleanrl] [learned] [sellers] [attack] [--quick]

It needs the `train` extra. Times are CPU times.
"""

import runpy
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.utils import LinearSchedule

from agents.training import RowPolicy, TimeOfUseVecEnv
from benchmarks.output import Run, print_table, run_parts
from tou_env import benchmark
from tou_env.adversaries.anneal import EFFORT, anneal
from tou_env.envs.adversary import load_adversary
from tou_env.envs.suites.tasks import find_tasks
from tou_env.studies.benchmark import Benchmark
from tou_env.studies.seller_score import attack

BURST, SEEDS = 5, 3
SEED_EPISODES, SEARCH_EPISODES = 100, 25  # of each task, where a whole run for each would take long
POLICIES = ("on-arrival", "lp-posted", "newsvendor", "surge", "adaptive")
CLEANRL = Path(__file__).parents[1] / "examples" / "cleanrl_ppo.py"


def _timed(work: Callable):
    began = time.process_time()
    return work(), time.process_time() - began


def _names(run: Run, suite: str = "tou-2", side: str = "adversary") -> Sequence[str]:
    return run.points([task.name for task in find_tasks(None, suite, side)])


def _cells(result: Benchmark, names: Sequence[str]) -> list[str]:
    scores = [result.results.get(name) for name in names]
    return [f"{each.share:z.3f} ± {each.share_high - each.share:.3f}" if each else "left out" for each in scores]


def rules(run: Run) -> None:
    names, rows = _names(run), []
    for rule in ("random", "chronological", "low-value-first", "flexible-first"):
        result, seconds = _timed(partial(benchmark, rule, names, suite="tou-2", episodes=2 if run.quick else None))
        rows.append([rule, *_cells(result, names), f"{seconds:.0f} s"])
    print_table("Share on all episodes", ["adversary", *names, "whole run"], rows)


def _over_seeds(run: Run, title: str, train: Callable[[int], object], *, whole: bool = False) -> None:
    """Train on the training tasks with each seed, and play all tasks."""
    torch.set_num_threads(1)
    names, rows, shares = _names(run), [], []
    for seed in range(1 if run.quick else SEEDS):
        agent, training = _timed(partial(train, seed))
        in_full = [None] if whole and seed == 0 and not run.quick else []
        for episodes in [*in_full, run.draws(SEED_EPISODES)]:
            result, playing = _timed(partial(benchmark, agent, names, suite="tou-2", burst=BURST, episodes=episodes))
            rows.append([seed, episodes or "all", *_cells(result, names), f"{training:.0f} s", f"{playing:.0f} s"])
        shares.append([result.results[name].share or 0.0 for name in names])
    rows.append(["mean", run.draws(SEED_EPISODES), *(f"{share:z.3f}" for share in np.mean(shares, axis=0)), "", ""])
    print_table(title, ["seed", "episodes", *names, "training", "playing"], rows)


def _maskable_ppo(policy: object, steps: int, seed: int, **settings: object) -> MaskablePPO:
    envs = TimeOfUseVecEnv(60, task="tou-2/training", reward="shaped", reference="demand", burst=BURST)
    return MaskablePPO(policy, envs, gamma=0, seed=60 * seed, device="cpu", **settings).learn(steps)


def mlp(run: Run) -> None:
    train = partial(_maskable_ppo, "MlpPolicy", 1 if run.quick else 100_000, n_steps=32, batch_size=480, n_epochs=4)
    _over_seeds(run, "MaskablePPO with MlpPolicy", train, whole=True)


def row_policy(run: Run) -> None:
    settings = {"n_steps": 8, "batch_size": 120, "n_epochs": 1, "vf_coef": 0}
    steps, rate = 1 if run.quick else 40_000, LinearSchedule(0.01, 0, 1)
    _over_seeds(run, "RowPolicy", partial(_maskable_ppo, RowPolicy, steps, learning_rate=rate, **settings))


def cleanrl(run: Run) -> None:
    example = runpy.run_path(str(CLEANRL))
    budget = {"steps": 1} if run.quick else {}
    _over_seeds(run, CLEANRL.name, lambda seed: example["train"](example["Settings"](seed=seed, **budget)))


def learned(run: Run) -> None:
    """`learned`, and `anneal` with the effort that takes as long on that task."""
    network = load_adversary("learned")
    for suite, most in (("tou-2", SEARCH_EPISODES), ("tou-1", 40)):
        rows = []
        for name in _names(run, suite):
            play = partial(benchmark, tasks=name, suite=suite, episodes=run.draws(most))
            for warm_up in (network, partial(anneal, effort=10_000)):  # loads the task and the compiled code
                play(warm_up, episodes=2)
            theirs, seconds = _timed(partial(play, network))
            episodes, effort = theirs.results[name].episodes, EFFORT // 20
            _, probe = _timed(partial(play, partial(anneal, effort=effort), episodes=min(episodes, 5)))
            effort = round(effort * (seconds / episodes) / (probe / min(episodes, 5)))
            ours, searched = _timed(partial(play, partial(anneal, effort=effort)))
            times = (f"{1000 * each / episodes:.0f}" for each in (seconds, searched))
            rows.append([name, *_cells(theirs, [name]), *_cells(ours, [name]), *times])
        print_table(suite, ["task", "learned", "anneal", "ms, learned", "ms, anneal"], rows)


def sellers(run: Run) -> None:
    names, rows = _names(run, side="seller"), []
    for policy in run.points(POLICIES):
        play = partial(benchmark, tasks=names, suite="tou-2", mechanism=policy, episodes=2 if run.quick else None)
        result, seconds = _timed(play)
        scores = [result.results.get(name) for name in names]
        cells = [f"{each.loss:.1%} / {each.worst_loss:.1%}" if each else "left out" for each in scores]
        margin = max(max(e.loss_high - e.loss, e.worst_loss_high - e.worst_loss) for e in result.results.values())
        rows.append([policy, *cells, f"±{100 * margin:.1f}", f"{seconds:.0f} s"])
    print_table("Loss in random order / under attack", ["policy", *names, "widest interval", "whole run"], rows)


def attack_strength(run: Run) -> None:
    """The attack of the seller's tasks, as an adversary."""
    result = benchmark(attack, _names(run), suite="tou-2", episodes=run.draws(SEARCH_EPISODES))
    print_table("The attack's share", _names(run), [_cells(result, _names(run))])


def main(arguments: list[str] | None = None) -> None:
    parts = {"rules": rules, "mlp": mlp, "row-policy": row_policy, "cleanrl": cleanrl, "learned": learned}
    run_parts(parts | {"sellers": sellers, "attack": attack_strength}, __doc__, arguments)


if __name__ == "__main__":
    main()
