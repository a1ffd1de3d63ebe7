"""Print the table of baselines in docs/benchmark.md.

    python -m benchmarks.suite [PART ...] [--quick]

Every row plays the same episodes: the first 100 of each task of tou-2. It needs the `train` extra. Times are CPU times.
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

from agents.learned import SHIPPED_STEPPER
from agents.learned.lookahead.model import DENSITY, HOSTILE_LOSS
from agents.training import LookaheadPolicy, RowPolicy, TimeOfUseVecEnv
from benchmarks.output import Run, print_table, run_parts
from tou_env import Episode, Order, benchmark
from tou_env.adversaries.anneal import EFFORT, anneal
from tou_env.envs.adversary import load_adversary
from tou_env.envs.suites.tasks import find_tasks
from tou_env.kit import Menu, draw_episode, try_order
from tou_env.studies.score import Score
from tou_env.studies.seller_score import attack

BURST, SEEDS, EPISODES, PLACES = 5, 3, 100, 60
BLIND_SEED, BLIND_DRAWS, BLIND_PAIRS, BLIND_RATE = 1, 3_000, 4, 0.1
CLEANRL = Path(__file__).parents[1] / "examples" / "cleanrl_ppo.py"


def _timed(work: Callable):
    began = time.process_time()
    return work(), time.process_time() - began


def _names(run: Run) -> Sequence[str]:
    return run.points([task.name for task in find_tasks(None, "tou-2", "adversary")])


def _score(run: Run, agent: object, name: str) -> Score:
    return benchmark(agent, name, suite="tou-2", burst=BURST, episodes=run.draws(EPISODES)).results[name]


def _scores(run: Run, agent: object) -> list[Score]:
    torch.set_num_threads(1)
    return [_score(run, agent, name) for name in _names(run)]


def _print(run: Run, title: str, lines: dict[str, list[Score]]) -> None:
    rows = []
    for label, scores in lines.items():
        shares = [each.share or 0.0 for each in scores]
        widest = max((each.share_high or 0.0) - share for each, share in zip(scores, shares, strict=True))
        rows.append([label, *(f"{share:z.3f}" for share in (*shares, np.mean(shares))), f"±{widest:.2f}"])
    print_table(title, ["adversary", *_names(run), "mean", "widest interval"], rows)


# Adversaries that are not trained here.


def rules(run: Run) -> None:
    names = ("random", "chronological", "low-value-first", "flexible-first")
    _print(run, "Rules of thumb", {name: _scores(run, name) for name in names})


def _blind_priority(menu: Menu, draws: int) -> Callable:
    """An adversary with a fixed priority for each job type, fitted on other draws by an evolution strategy."""
    market, rng = menu.market, np.random.default_rng(BLIND_SEED)
    density = market.value / market.length / market.width
    priority = np.log(market.deadline - market.start - market.length + 2) - 3 * np.log(density + 1e-9)

    def by_priority(episode: Episode, rng: object = None, noise: object = 0.0) -> Order:
        return Order.by_priority(episode, priority[episode.rows["job"]] + noise)

    for number in range(draws):
        episode = draw_episode(menu, BLIND_SEED, number)
        noises = rng.normal(size=(BLIND_PAIRS, len(priority)))[:, episode.rows["job"]]
        for noise in noises:
            up, down = (try_order(episode, by_priority(episode, noise=each)).welfare for each in (noise, -noise))
            priority[episode.rows["job"]] += BLIND_RATE * (1 - number / draws) * np.sign(down - up) * noise
    return lambda episode, rng: by_priority(episode)


def blind(run: Run) -> None:
    """Each task has a priority of its own, the held-out ones too."""
    tasks = find_tasks(_names(run), "tou-2", "adversary")
    scores = [_score(run, _blind_priority(task.menu, run.draws(BLIND_DRAWS)), task.name) for task in tasks]
    _print(run, "A fixed priority for each job type", {"blind priority": scores})


def stepper(run: Run) -> None:
    _print(run, "Trained by imitation", {"the shipped stepper": _scores(run, SHIPPED_STEPPER)})


def untrained_lookahead(run: Run) -> None:
    """What `LookaheadPolicy`'s inputs give without learning: always the row that is estimated to displace most."""
    model = MaskablePPO(LookaheadPolicy, TimeOfUseVecEnv(task="tou-2/day"), device="cpu")
    model.policy.network.score.weight.data[0, [HOSTILE_LOSS, DENSITY]] = torch.tensor([1, -1e-3])
    _print(run, "No learning", {"the largest estimated loss": _scores(run, model)})


def learned(run: Run) -> None:
    """`learned`, and `anneal` with the effort that takes as long on that task."""
    network, lines, times = load_adversary("learned"), {"`learned`": [], "`anneal`": []}, []
    for name in _names(run):
        few = partial(benchmark, tasks=name, suite="tou-2", episodes=run.draws(5))
        for warm_up in (network, partial(anneal, effort=10_000)):  # loads the task and the compiled code
            few(warm_up, episodes=2)
        theirs, seconds = _timed(partial(_score, run, network, name))
        _, probe = _timed(partial(few, partial(anneal, effort=EFFORT // 20)))
        effort = round(EFFORT / 20 * (seconds / theirs.episodes) / (probe / run.draws(5)))
        ours, searched = _timed(partial(_score, run, partial(anneal, effort=effort), name))
        lines["`learned`"].append(theirs)
        lines["`anneal`"].append(ours)
        times.append([name, *(f"{1000 * each / theirs.episodes:.0f}" for each in (seconds, searched))])
    _print(run, "With a simulator", lines)
    print_table("Milliseconds an episode", ["task", "`learned`", "`anneal`"], times)


def attack_strength(run: Run) -> None:
    _print(run, "The attack of the seller's tasks, as an adversary", {"attack": _scores(run, attack)})


# Agents that learn from reward, on the training tasks.


def _over_seeds(run: Run, title: str, train: Callable[[int], object]) -> None:
    torch.set_num_threads(1)
    lines = {}
    for seed in range(1 if run.quick else SEEDS):
        agent, seconds = _timed(partial(train, seed))
        lines[f"seed {seed}, trained for {seconds:.0f} s"] = _scores(run, agent)
    _print(run, title, lines)


def _maskable_ppo(policy: object, steps: int, seed: int, *, scaled: bool = False, **settings: object) -> MaskablePPO:
    arguments = {"reward": "shaped", "reference": "demand", "burst": BURST, "scale_rewards": scaled}
    envs = TimeOfUseVecEnv(PLACES, task="tou-2/training", **arguments)
    return MaskablePPO(policy, envs, seed=PLACES * seed, device="cpu", **settings).learn(steps)


def mlp(run: Run) -> None:
    settings = {"gamma": 0, "n_steps": 32, "batch_size": 480, "n_epochs": 4}
    _over_seeds(run, "MlpPolicy", partial(_maskable_ppo, "MlpPolicy", 1 if run.quick else 100_000, **settings))


def row_policy(run: Run) -> None:
    settings = {"gamma": 0, "n_steps": 8, "batch_size": 120, "n_epochs": 1, "vf_coef": 0}
    steps, rate = 1 if run.quick else 40_000, LinearSchedule(0.01, 0, 1)
    _over_seeds(run, "RowPolicy", partial(_maskable_ppo, RowPolicy, steps, learning_rate=rate, **settings))


def lookahead(run: Run) -> None:
    settings = {"gamma": 1, "gae_lambda": 0.9, "n_steps": 32, "batch_size": 960, "n_epochs": 3, "scaled": True}
    steps, rate = 1 if run.quick else 200_000, LinearSchedule(0.004, 0, 1)
    _over_seeds(run, "LookaheadPolicy", partial(_maskable_ppo, LookaheadPolicy, steps, learning_rate=rate, **settings))


def cleanrl(run: Run) -> None:
    example = runpy.run_path(str(CLEANRL))
    budget = {"steps": 1} if run.quick else {}
    _over_seeds(run, CLEANRL.name, lambda seed: example["train"](example["Settings"](seed=seed, **budget)))


def main(arguments: list[str] | None = None) -> None:
    parts = (rules, blind, stepper, untrained_lookahead, mlp, row_policy, cleanrl, lookahead, learned)
    named = {part.__name__.replace("_", "-"): part for part in parts}
    run_parts(named | {"attack": attack_strength}, __doc__, arguments)


if __name__ == "__main__":
    main()
