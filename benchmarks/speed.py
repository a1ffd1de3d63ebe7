"""Print the tables of docs/performance.md as Markdown. Run it on a machine that is doing nothing else.

    python -m benchmarks.speed [steps] [training] [scaling] [start] [--quick]

Every figure is a ratio within one run. The two sides take turns, and each counts with its best turn.
"""

import cProfile
import pstats
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from itertools import cycle, islice
from pathlib import Path

import gymnasium as gym
import numpy as np

from agents.rules import random
from benchmarks import scaling
from benchmarks.output import Run, print_table, run_parts
from tests.plain import Seller, welfare_of, wishes
from tou_env.episode.draw import draw_episode
from tou_env.episode.play import play
from tou_env.menu.make import make_menu

Work = Callable[[], float]  # does something, and says how many times

ENVS = 256


def _rates(run: Run, *works: Work, turns: int = 5) -> list[float]:
    best = np.zeros(len(works))
    for _ in range(run.draws(turns)):
        for index, work in enumerate(works):
            began = time.perf_counter()
            best[index] = max(best[index], work() / (time.perf_counter() - began))
    return best.tolist()


def _single(name: str, steps: int, **keywords: str) -> Work:
    """Random actions, drawn beforehand. Here many are masked out, and so pay for the search for a waiting row."""
    env = gym.make(name, **keywords)
    actions = np.random.default_rng(0).integers(env.action_space.n, size=steps).tolist()

    def work() -> int:
        env.reset(seed=0)
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return steps

    return work


def _vector(name: str, steps: int, **keywords: object) -> Work:
    envs = gym.make_vec(name, ENVS, **keywords)
    actions = np.random.default_rng(0).integers(envs.single_action_space.n, size=(100, ENVS))

    def work() -> int:
        envs.reset(seed=0)
        for batch in islice(cycle(actions), steps):
            envs.step(batch)
        return steps * ENVS

    return work


def _whole_orders(episodes: int) -> tuple[Work, Work, Work]:
    """The kernel; the tests' plain version; and its selling alone, with its lists of options made beforehand."""
    menu = make_menu("day")
    drawn = [draw_episode(menu, 0, number) for number in range(episodes)]
    orders = [random(episode, np.random.default_rng(0)) for episode in drawn]
    seller = Seller.of(menu)
    plain_orders = [
        [options[row] for row in order.rows]
        for order, options in zip(orders, (wishes(seller, episode) for episode in drawn), strict=True)
    ]
    room, arrivals = dict(seller.room), sum(map(len, plain_orders))

    def compiled() -> int:
        for episode, order in zip(drawn, orders, strict=True):
            play(episode, order)
        return arrivals

    def plain() -> int:
        for episode, order in zip(drawn, orders, strict=True):
            welfare_of(episode, order.rows.tolist())
        return arrivals

    def selling() -> int:
        for order in plain_orders:
            seller.room = dict(room)
            for options in order:
                seller.sell(options)
        return arrivals

    return compiled, plain, selling


def _row(what: str, ours: float, theirs: float, target: object) -> list[object]:
    return [what, f"{ours:,.0f}", f"{theirs:,.0f}", f"{ours / theirs:.3g}", target]


_HEADER = ["a second, on `day`", "here", "the other", "ratio", "target"]


def steps(run: Run) -> None:
    single, vector, ours = run.draws(100_000), run.draws(2000), {"reference": "demand"}
    one, cartpole = _rates(run, _single("TimeOfUse-v0", single, **ours), _single("CartPole-v1", single))
    many, in_place, poles = _rates(
        run,
        _vector("TimeOfUse-v0", vector, **ours),
        _vector("TimeOfUse-v0", vector, **ours, copy=False),
        _vector("CartPole-v1", vector, vectorization_mode="vector_entry_point"),
    )
    compiled, plain, selling = _rates(run, *_whole_orders(run.draws(200)), turns=15)
    rows = [
        _row("steps through `gym.make`, over `CartPole-v1`", one, cartpole, 0.8),
        _row(f"steps of {ENVS} environments, over that CartPole", many, cartpole, 6),
        _row(f"the same, over {ENVS} of CartPole's own vector environment", many, poles, ""),
        _row("the same with `copy=False`", in_place, poles, ""),
        _row("arrivals in whole orders, over the plain Python version", compiled, plain, 50),
        _row("the same, with the plain version's options listed beforehand", compiled, selling, ""),
    ]
    print_table("Steps", _HEADER, rows)
    work, profile = _vector("TimeOfUse-v0", vector, **ours), cProfile.Profile()
    profile.runcall(work)
    spent = pstats.Stats(profile).get_stats_profile()
    for what, names in (("compiled code", ("step_places", "reset_places")), ("copying arrays", ("'copy'",))):
        seconds = sum(line.tottime for name, line in spent.func_profiles.items() if any(n in name for n in names))
        print(f"Of a vector step, {what} takes {seconds / (spent.total_tt or 1):.0%}")


def training(run: Run) -> None:
    from stable_baselines3 import PPO

    from agents.training.settings import Settings
    from agents.training.train import train

    ours, theirs = [], []
    for turn in range(run.draws(3)):
        with tempfile.TemporaryDirectory() as folder:
            ours.append(train(Settings("day", folder, steps=run.draws(40_960), seed=turn))["steps_per_second"])
        model = PPO("MlpPolicy", "CartPole-v1", seed=turn, device="cpu")
        theirs += _rates(run, lambda model=model: model.learn(run.draws(8192)).num_timesteps, turns=1)
    print_table("Training", _HEADER, [_row("frames in `tou train`, over PPO on CartPole", max(ours), max(theirs), 3)])


def start(run: Run) -> None:
    def seconds(*command: str) -> float:
        began = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - began

    timed = "import gymnasium, time; began = time.perf_counter(); import tou_env; print(time.perf_counter() - began)"
    turns, tou = range(run.draws(9)), str(Path(sys.executable).with_name("tou"))
    added = statistics.median(float(subprocess.check_output([sys.executable, "-c", timed])) for _ in turns)
    gymnasium = statistics.median(seconds(sys.executable, "-c", "import gymnasium") for _ in turns)
    answer = statistics.median(seconds(tou, "--help") for _ in turns)
    rows = [
        [what, f"{taken:.3f} s", f"{taken / gymnasium:.2f}", target]
        for what, taken, target in (
            ("`import tou_env` after gymnasium", added, "0.1 s"),
            ("`tou --help`", answer, "0.5 s"),
        )
    ]
    print_table("Start", ["", "median", "over Python with gymnasium", "target"], rows)


def main(arguments: list[str] | None = None) -> None:
    run_parts({"steps": steps, "training": training, "scaling": scaling.measure, "start": start}, __doc__, arguments)


if __name__ == "__main__":
    main()
