"""Training, from top to bottom."""

import logging
import time
from dataclasses import replace
from typing import Any

import torch

from agents.learned import SHIPPED_PLANNER, SHIPPED_STEPPER, folder
from agents.learned.threads import one_thread
from agents.training.imitation import learn_by_imitation
from agents.training.opponents import APART, Mix, OneMarket
from agents.training.planning import learn_to_plan
from agents.training.ppo import learn_by_ppo
from agents.training.run import Progress, Run
from agents.training.settings import LOOKAHEAD, MIX, PLAN, PLANNER, PPO, STEPPER, TrainingSettings
from tou_env import InputError

logger = logging.getLogger("tou_env.train")

_VALIDATION = 32  # episodes
_IN_WORDS = {PLANNER: "planner", LOOKAHEAD: "look-ahead network", STEPPER: "stepper"}


def with_method(settings: TrainingSettings) -> TrainingSettings:
    """The settings with their method chosen, and with `init` pointing at a folder of that method."""
    claims = _claims(settings)
    if len(claims) > 1:
        raise InputError(
            f"{claims[PLAN]} calls for the method '{PLAN}', and {claims[PPO]} for '{PPO}'; choose one of the two"
        )
    method = next(iter(claims), PLAN)
    if method == PPO and not settings.method:
        logger.info("training with PPO, which %s calls for", claims[PPO])
    shipped = SHIPPED_PLANNER if method == PLAN else SHIPPED_STEPPER
    return replace(settings, method=method, init=shipped if settings.init == "learned" else settings.init)


def _claims(settings: TrainingSettings) -> dict[str, str]:
    """For each method that something calls for, one such thing."""
    reasons = [
        (PPO, "--burst", settings.burst is not None),
        (PPO, "--imitate", settings.imitate > 0),
        (PPO, "--steps", settings.steps is not None),
        (PLAN, "--updates", settings.updates is not None),
        (settings.method, "--method", bool(settings.method)),
    ]
    saved = settings.out if settings.resume else settings.init
    if saved is not None and saved != "learned":
        kind = folder.load_config(saved)["kind"]
        reasons.append((PLAN if kind == PLANNER else PPO, f"the {_IN_WORDS[kind]} in {saved}", True))
    return {method: reason for method, reason, holds in reasons if holds}


def _kind(settings: TrainingSettings) -> str:
    """The kind of network that a run trains, once its method is chosen. Only a stepper can imitate."""
    saved = settings.out if settings.resume else settings.init
    if saved is None:
        return PLANNER if settings.method == PLAN else STEPPER if settings.imitate else LOOKAHEAD
    kind: str = folder.load_config(saved)["kind"]
    if settings.imitate and kind != STEPPER:
        raise InputError(f"--imitate trains a stepper, but {saved} holds a {_IN_WORDS[kind]}; leave out --imitate")
    return kind


def train(settings: TrainingSettings, progress: Progress = lambda done, total: None) -> dict[str, Any]:
    """Train an adversary into `settings.out`. After a KeyboardInterrupt the folder is ready for `resume`.

    Returns:
        What `tou train --json` prints.
    """
    market = None if isinstance(settings.market, str) and settings.market == MIX else OneMarket(settings)
    prices_move = market is not None and any(menu.prices.moving for menu in market.menus)
    if settings.imitate and prices_move:
        raise InputError("--imitate needs fixed prices, since only they have an exact worst order; leave it out")
    settings = with_method(settings)
    kind = _kind(settings)
    opponents = market or Mix(settings, kind)
    validation = [opponents.episode(APART + number) for number in range(_VALIDATION)]

    with one_thread():
        torch.manual_seed(settings.seed)
        run = Run(settings, kind, opponents.identity | _identity(settings), validation)
        try:
            run.save()
            if settings.imitate:
                learn_by_imitation(run, settings, opponents.episode, progress)
            first, began = run.steps, time.perf_counter() - run.saving_seconds
            if settings.method == PLAN:
                learn_to_plan(run, settings, opponents.episode, progress)
            else:
                learn_by_ppo(run, settings, opponents.menus, progress)
            seconds = time.perf_counter() - run.saving_seconds - began
        finally:
            run.save()
            run.tensorboard.close()
    return {
        "out": str(run.out),
        "method": settings.method,
        "steps": run.steps,
        "extra_loss": run.best,
        "steps_per_second": (run.steps - first) / seconds or None,
        "curve": [{"classes": int(point[0]), "steps": int(point[1]), "extra_loss": point[2]} for point in run.curve],
    }


def _identity(settings: TrainingSettings) -> dict[str, Any]:
    """The settings that a resumed run must have in common with the first."""
    names = ["epsilon", "seed"]
    if settings.method != PLAN:
        names += ["imitate", "passes"]
    if settings.lead is not None:
        names.append("lead")
    return {name: getattr(settings, name) for name in names}
