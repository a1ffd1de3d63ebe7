"""Training, from top to bottom."""

import logging
import math
import time
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import torch

from agents.learned import folder
from agents.learned.greedy import torch_threads
from agents.training.imitation import CLASS_SIZE, study
from agents.training.lessons import Lesson, teach
from agents.training.mix import mixed_episode
from agents.training.ppo import AfterUpdates, make_model
from agents.training.run import Run
from agents.training.settings import MIX, Settings
from tou_env.episode.draw import draw_episode
from tou_env.episode.types import Episode
from tou_env.errors import InputError
from tou_env.market.load import load_market
from tou_env.menu.make import make_menu
from tou_env.menu.types import Menu

logger = logging.getLogger("tou_env.train")

Progress = Callable[[int, int], None]

_CHECKPOINTS = 10  # in each phase
_VALIDATION = 32  # episodes
_APART = 2**32  # keeps lessons, validation and the draws that `tou stress` plays apart
_LESSONS = "lessons.safetensors"


def train(settings: Settings, progress: Progress = lambda done, total: None) -> dict[str, Any]:
    """Train an adversary into `settings.out`. After a KeyboardInterrupt the folder is ready for `resume`."""
    episode_for, menus, identity = _opponents(settings)
    validation = [episode_for(_APART + number) for number in range(_VALIDATION)]
    with torch_threads(1):
        torch.manual_seed(settings.seed)
        run = Run(settings, identity, validation)
        try:
            run.save()
            if settings.imitate and run.classes < _classes(settings):
                _imitate(run, settings, _lessons(run, settings, episode_for, progress), progress)
            speed = _reinforce(run, settings, menus, progress) if run.steps < settings.steps else None
        finally:
            run.save()
            run.board.close()
    curve = [dict(zip(("classes", "steps", "extra_loss"), (int(c), int(s), x), strict=True)) for c, s, x in run.curve]
    return {"out": str(run.out), "steps": run.steps, "extra_loss": run.best, "steps_per_second": speed, "curve": curve}


def _opponents(settings: Settings) -> tuple[Callable[[int], Episode], list[Menu], dict[str, Any]]:
    """The episode for each lesson's number, the menus for PPO, and what tells this run from another."""
    identity = {key: getattr(settings, key) for key in ("epsilon", "seed", "imitate", "passes")}
    if isinstance(settings.market, str) and settings.market == MIX:
        mixed = partial(mixed_episode, settings.seed)
        return mixed, [mixed(number).menu for number in range(settings.envs)], {"market": MIX} | identity
    market = load_market(settings.market)
    menus = [
        make_menu(market, mechanism, settings.epsilon, mechanism_options=settings.mechanism_options)
        for mechanism in settings.mechanisms
    ]
    if settings.imitate and any(menu.prices.moving for menu in menus):
        raise InputError("--imitate needs fixed prices, since only they have an exact worst order; leave it out")
    content = zlib.crc32(repr(market.to_dict()).encode())
    names = {"market": f"{market.name} ({content:08x})", "mechanisms": [menu.prices.name for menu in menus]}
    return lambda n: draw_episode(menus[n % len(menus)], _APART + settings.seed, n), menus, names | identity


def _classes(settings: Settings) -> int:
    return math.ceil(settings.imitate / CLASS_SIZE) * settings.passes


def _lessons(run: Run, settings: Settings, episode_for: Callable[[int], Episode], progress: Progress) -> list[Lesson]:
    """Solve the episodes, except those whose end states an interrupted run has saved."""
    path, lessons = run.out / _LESSONS, []
    saved = folder.load_tensors(path) if settings.resume and path.exists() else {}
    logger.info("solving %s episodes", f"{settings.imitate:,}")
    try:
        for number in range(settings.imitate):
            episode = episode_for(number)
            known = saved.get(str(number))
            if known is None or known.shape != episode.options.shape:
                saved[str(number)] = torch.from_numpy(teach(episode, np.random.default_rng([settings.seed, number])))
            lessons.append(Lesson(episode, saved[str(number)].numpy()))
            progress(number + 1, settings.imitate)
    finally:
        folder.save_tensors(path, saved)
    return lessons


def _imitate(run: Run, settings: Settings, lessons: list[Lesson], progress: Progress) -> None:
    run.use(torch.optim.AdamW(run.network.parameters(), weight_decay=0.02, fused=True), goes_on=run.classes > 0)
    total = _classes(settings)
    per_pass = total // settings.passes
    while run.classes < total:
        this_pass, part = divmod(run.classes, per_pass)
        chosen = np.array_split(np.random.default_rng([settings.seed, this_pass]).permutation(len(lessons)), per_pass)
        rng = np.random.default_rng([settings.seed, this_pass, part + 1])
        error = study(run.network, run.optimizer, [lessons[i] for i in chosen[part]], run.classes / total, rng)
        run.classes += 1
        run.board.record("imitation/error", error)
        run.board.dump(run.classes)
        progress(run.classes, total)
        if run.classes % math.ceil(total / _CHECKPOINTS) == 0 or run.classes == total:
            run.save()


def _reinforce(run: Run, settings: Settings, menus: list[Menu], progress: Progress) -> float:
    """Returns the steps per second, without the time that checkpoints took."""
    first, left = run.steps, settings.steps - run.steps
    seed = int(np.random.default_rng([settings.seed, first]).integers(2**30, 2**31))
    fresh = settings.init is None and not settings.imitate
    burst = settings.burst or max(1, int(np.median([menu.market.capacity.max() for menu in menus])) // 2)
    model = make_model(run.network, menus, envs=settings.envs, burst=burst, steps=left, seed=seed, fresh=fresh)
    run.use(model.policy.optimizer, goes_on=first > 0)
    model.set_logger(run.board)
    model.num_timesteps = first
    busy, since = 0.0, time.perf_counter()

    def report(steps: int) -> None:
        nonlocal busy, since
        busy += time.perf_counter() - since
        before, run.steps = run.steps, steps
        progress(min(steps, settings.steps), settings.steps)
        if steps * _CHECKPOINTS // settings.steps > before * _CHECKPOINTS // settings.steps:
            run.save()
        since = time.perf_counter()

    model.learn(left, callback=AfterUpdates(report), reset_num_timesteps=False)
    return (run.steps - first) / busy
