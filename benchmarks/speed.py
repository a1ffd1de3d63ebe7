"""Print the tables of docs/performance.md as Markdown. Run it on a machine that is doing nothing else.

    python -m benchmarks.speed [PART ...] [--quick]

Every figure is a ratio within one run. The sides take turns, and each counts with its best turn: in CPU time, or for
two workers in wall-clock time. The part `workers-backtest` needs the README's log and tariff: set TOU_DATA to a folder
that holds them, at any depth.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path

import gymnasium as gym
import numpy as np

from benchmarks import optimum, scaling, workers
from benchmarks.output import Run, print_table, run_parts
from benchmarks.turns import Work, best_rates
from tests.plain import Seller, options_by_row, welfare_of
from tou_env import load_market
from tou_env.adversaries.rules import random
from tou_env.kit import Prices
from tou_env.kit.tuning import fit_table
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu
from tou_env.sale.play import play_order

ENVS = 256
_HEADER = ["here", "the other", "ratio"]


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


def _vector(envs: gym.vector.VectorEnv, steps: int) -> Work:
    """Each turn goes on where the last ended, so that resets are spread as in a long run."""
    actions = np.random.default_rng(0).integers(envs.single_action_space.n, size=(101, ENVS))
    envs.reset(seed=0)

    def work() -> int:
        for batch in islice(cycle(actions), steps):
            envs.step(batch)
        return steps * ENVS

    return work


def _poles() -> gym.vector.VectorEnv:
    return gym.make_vec("CartPole-v1", ENVS, vectorization_mode="vector_entry_point")


def _row(what: str, ours: float, theirs: float) -> list[str]:
    return [what, f"{ours:,.0f}", f"{theirs:,.0f}", f"{ours / theirs:.3g}"]


def steps(run: Run) -> None:
    """Single and vector environments, beside CartPole."""
    singles = {
        "`day`": {},
        "`day-mixed`": {"market": "day-mixed"},
        "`ev-garage`": {"market": "ev-garage"},
        '`day`, `reward="shaped"`': {"reward": "shaped"},
        '`day-mixed`, `reference="demand"`': {"market": "day-mixed", "reference": "demand"},
    }
    works = [_single("TimeOfUse-v0", run.draws(10_000), **keywords) for keywords in singles.values()]
    cartpole, *rates = best_rates(run, _single("CartPole-v1", run.draws(5000)), *works)
    lines = [_row(what, rate, cartpole) for what, rate in zip(singles, rates, strict=True)]
    print_table("One environment", ["steps a second", "here", "`CartPole-v1`", "ratio"], lines)

    vectors = {
        "`day`": {},
        "`day`, `copy=False`": {"copy": False},
        '`day`, `copy=False`, `reference="demand"`': {"copy": False, "reference": "demand"},
    }
    works = [_vector(gym.make_vec("TimeOfUse-v0", ENVS, **keywords), run.draws(700)) for keywords in vectors.values()]
    poles, *rates = best_rates(run, _vector(_poles(), run.draws(700)), *works)
    lines = [_row(what, rate, poles) for what, rate in zip(vectors, rates, strict=True)]
    print_table(f"{ENVS} environments", ["steps a second", "here", "CartPole's vector environment", "ratio"], lines)


def profile(run: Run) -> None:
    """Where a vector step's time goes, found by leaving out one part after another."""
    count = run.draws(700)
    ways = [{}, {"copy": False}, {"copy": False, "reference": "demand"}]
    vectors = [gym.make_vec("TimeOfUse-v0", ENVS, **keywords) for keywords in ways]
    works = [_vector(envs, count) for envs in (_poles(), *vectors)]
    batch = gym.make_vec("TimeOfUse-v0", ENVS, reference="demand").batch
    actions = np.random.default_rng(0).integers(batch.layout.rows, size=(101, ENVS))

    def kernels_alone() -> int:
        for rows in islice(cycle(actions), count):
            ended = batch.places["done"].copy()
            batch.step(rows)
            batch.reset(ended)
        return count * ENVS

    batch.reset(np.ones(ENVS, bool))
    poles, whole, no_copy, no_optimum, kernels = (ENVS * 1e6 / rate for rate in best_rates(run, *works, kernels_alone))
    parts = {
        f"copying the observations, {batch.observations.nbytes / 1e6:.1f} MB": whole - no_copy,
        "the optimum of each new episode": no_copy - no_optimum,
        "the batch's steps, draws and resets": kernels,
        "checks and `info`": no_optimum - kernels,
        "in all": whole,
        "CartPole's whole step": poles,
    }
    print_table("A vector step", ["part", "µs"], [[what, f"{taken:.0f}"] for what, taken in parts.items()])


def orders(run: Run) -> None:
    """The kernel; the tests' plain version; and its selling alone, with its lists of options made beforehand."""
    menu = make_menu("day")
    episodes = [draw_episode(menu, 0, number) for number in range(run.draws(50))]
    played = [(episode, random(episode, np.random.default_rng(0))) for episode in episodes]
    seller, listed = Seller.of(menu), []
    for episode, order in played:
        options = options_by_row(seller, episode)
        listed.append([options[row] for row in order.rows])
    room, arrivals = dict(seller.room), sum(map(len, listed))

    def compiled() -> int:
        for episode, order in played:
            play_order(episode, order)
        return arrivals

    def plain() -> int:
        for episode, order in played:
            welfare_of(episode, order.rows.tolist())
        return arrivals

    def selling() -> int:
        for order in listed:
            seller.room = dict(room)
            for options in order:
                seller.sell(options)
        return arrivals

    ours, *theirs = best_rates(run, compiled, plain, selling)
    names = ("beside the tests' plain Python seller", "beside that seller with its options listed beforehand")
    lines = [_row(name, ours, rate) for name, rate in zip(names, theirs, strict=True)]
    print_table("Whole orders", ["arrivals a second, on `day`", *_HEADER], lines)


def tables(run: Run) -> None:
    """Whole orders under a price table, without and with backfill, beside `lp-posted`'s fixed prices."""

    def playing(market: str, mechanism: str | Prices) -> Work:
        menu = make_menu(market, mechanism)
        episodes = [draw_episode(menu, 0, number) for number in range(run.draws(200))]
        played = [(episode, random(episode, np.random.default_rng(0))) for episode in episodes]
        return lambda: len([play_order(episode, order) for episode, order in played])

    lines = []
    for market in ("day", "ev-garage"):
        table = Prices.from_table(fit_table(load_market(market), None, np.random.default_rng(0), attacked=False))
        sellers = ("lp-posted", table, replace(table, backfill=True))
        fixed, *moving = best_rates(run, *(playing(market, seller) for seller in sellers))
        lines.append(
            [f"`{market}`", f"{1e6 / fixed:.1f}", *(f"{1e6 / rate:.1f} ({fixed / rate:.1f})" for rate in moving)]
        )
    header = ["µs an order (and times `lp-posted`'s)", "`lp-posted`", "`adaptive`'s table", "that table with backfill"]
    print_table("Price tables", header, lines)


def training(run: Run) -> None:
    """The agent of examples/maskable_ppo.py, beside PPO with its default settings."""
    import torch
    from sb3_contrib import MaskablePPO
    from stable_baselines3 import PPO

    from agents.training import RowPolicy, TimeOfUseVecEnv

    torch.set_num_threads(1)
    envs = TimeOfUseVecEnv(64, reward="shaped", burst=5)
    ours = MaskablePPO(RowPolicy, envs, n_steps=8, batch_size=128, n_epochs=1, seed=0, device="cpu")
    theirs = PPO("MlpPolicy", "CartPole-v1", seed=0, device="cpu")
    works = [lambda model=model: model.learn(run.draws(2048)).num_timesteps for model in (ours, theirs)]
    line = _row("`RowPolicy` on `day`, beside PPO on CartPole", *best_rates(run, *works, turns=3))
    print_table("Training", ["frames a second", *_HEADER], [line])


def start(run: Run) -> None:
    """The wall-clock time before anything happens."""

    def seconds(*command: str) -> float:
        began = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - began

    timed = "import gymnasium, time; began = time.perf_counter(); import tou_env; print(time.perf_counter() - began)"
    turns, tou = range(run.draws(9)), str(Path(sys.executable).with_name("tou"))
    added = statistics.median(float(subprocess.check_output([sys.executable, "-c", timed])) for _ in turns)
    gymnasium = statistics.median(seconds(sys.executable, "-c", "import gymnasium") for _ in turns)
    answer = statistics.median(seconds(tou, "--help") for _ in turns)
    taken = {"`import tou_env` after gymnasium": added, "`tou --help`": answer}
    lines = [[what, f"{median:.3f} s", f"{median / gymnasium:.2f}"] for what, median in taken.items()]
    print_table("Start", ["", "median", "over Python with gymnasium"], lines)

    first_step = (
        "import gymnasium, time; env = gymnasium.make('tou_env:TimeOfUse-v0'); env.reset(seed=0); env.step(0); "
        "print(time.process_time())"
    )
    empty, full = [], []
    for _ in range(run.draws(3)):
        with tempfile.TemporaryDirectory() as cache:
            for times in (empty, full):
                command, variables = [sys.executable, "-c", first_step], os.environ | {"NUMBA_CACHE_DIR": cache}
                times.append(float(subprocess.run(command, env=variables, check=True, capture_output=True).stdout))
    line = [
        "the default environment's first step",
        f"{min(empty):.1f} s",
        f"{min(full):.2f} s",
        f"{min(empty) / min(full):.1f}",
    ]
    print_table("Compiling", ["CPU time", "empty cache", "full cache", "ratio"], [line])


def main(arguments: list[str] | None = None) -> None:
    parts = {"steps": steps, "profile": profile, "optimum": optimum.measure, "orders": orders, "tables": tables}
    parts |= {"workers-stress": workers.stress, "workers-backtest": workers.backtest, "workers-envs": workers.envs}
    run_parts(parts | {"training": training, "scaling": scaling.measure, "start": start}, __doc__, arguments)


if __name__ == "__main__":
    main()
