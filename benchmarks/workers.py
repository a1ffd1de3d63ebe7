"""Two workers beside one, in wall-clock time, so two cores must be idle. `python -m benchmarks.speed` runs these."""

import os
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

import tou_env
from benchmarks.output import Run, print_table

_ENVS = 256
_LOG, _TARIFF = "jpl-2019-summer.csv.gz", "sce-tou-ev-4.json"

Timed = Callable[[int], tuple[float, Any]]  # from a number of workers to the seconds taken and the results


def stress(run: Run) -> None:
    """`tou stress ev-garage`."""
    call = partial(tou_env.stress, "ev-garage", episodes=run.draws(20))
    _compare(run, "`stress` on `ev-garage`", partial(_in_new_process, call))


def backtest(run: Run) -> None:
    """The README's backtest, without its report."""
    folder = os.environ.get("TOU_DATA")
    log, tariff = (folder and next(Path(folder).rglob(name), None) for name in (_LOG, _TARIFF))
    if not (log and tariff):
        print(f"The README's backtest is skipped: set TOU_DATA to a folder that holds {_LOG} and {_TARIFF}.\n")
        return
    settings = {"slot": 15, "capacity": 10, "days": "weekdays", "cost": tariff, "currency": "USD"}
    call = partial(tou_env.backtest, log, adversaries="logged", **settings)
    _compare(run, "the README's backtest", partial(_in_new_process, call))


def envs(run: Run) -> None:
    """Random actions on the garage, with the optimum of each episode."""
    _compare(run, f"{_ENVS} copies of `ev-garage`", partial(_stepping, run.draws(3000)))


def _compare(run: Run, what: str, timed: Timed) -> None:
    """The first turn may have to compile, so each side has several."""
    turns = [(timed(1), timed(2)) for _ in range(run.draws(3))]
    one, two = (min(seconds for seconds, _ in side) for side in zip(*turns, strict=True))
    same = all(results == turns[0][0][1] for turn in turns for _, results in turn)
    line = [what, f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f}", "yes" if same else "NO"]
    print_table("Two workers", ["", "one worker", "two workers", "ratio", "same results"], [line])


def _in_new_process(call: Callable[..., Any], workers: int) -> tuple[float, Any]:
    """So that no turn finds a policy that an earlier one has fitted. The process's own start is not counted."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(_calling, call, workers).result()


def _calling(call: Callable[..., Any], workers: int) -> tuple[float, Any]:
    began = time.perf_counter()
    answer = call(workers=workers)
    return time.perf_counter() - began, repr(_without_times(answer.to_dict()))


def _without_times(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _without_times(value) for key, value in data.items() if key != "seconds"}
    return list(map(_without_times, data)) if isinstance(data, list) else data


def _stepping(steps: int, workers: int) -> tuple[float, Any]:
    """The reset counts too, so that no optimum is found before the clock starts."""
    envs = gym.make_vec("TimeOfUse-v0", _ENVS, market="ev-garage", workers=workers)
    actions = np.random.default_rng(0).integers(envs.single_action_space.n, size=(steps, _ENVS))
    rewards, began = np.zeros((steps, _ENVS)), time.perf_counter()
    envs.reset(seed=0)
    for step in range(steps):
        observations, rewards[step], *_ = envs.step(actions[step])
    seconds = time.perf_counter() - began
    envs.close()
    return seconds, (rewards.tobytes(), observations.tobytes())
