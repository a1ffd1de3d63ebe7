"""The PPO phase: sb3-contrib's MaskablePPO on the compiled batch."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sb3_contrib import MaskablePPO
from stable_baselines3.common.callbacks import BaseCallback

from agents.learned.lookahead.model import LookaheadNetwork
from agents.learned.policy import RowPolicy
from agents.training.policy import LookaheadPolicy
from agents.training.run import CHECKPOINTS, Progress, Run
from agents.training.settings import ENVS, STEPS, TrainingSettings
from agents.training.vec_env import TimeOfUseVecEnv
from tou_env.kit import Menu

_ROLLOUT = 32  # steps in each place between updates
_MINIBATCHES = 2
_RATE, _RATE_FROM_WEIGHTS, _STEPPER_RATE = 4e-3, 1e-3, 5e-5  # a stepper has imitated first, and knows much already


def learn_by_ppo(run: Run, settings: TrainingSettings, menus: list[Menu], progress: Progress) -> None:
    """Train the run's network until it has taken `settings.steps` steps."""
    first, total = run.steps, STEPS if settings.steps is None else settings.steps
    if first >= total:
        return
    model = _model(run, settings, menus, total - first)
    run.use(model.policy.optimizer, goes_on=first > 0)
    model.set_logger(run.tensorboard)
    model.num_timesteps = first

    def report(steps: int) -> None:
        before, run.steps = run.steps, steps
        progress(min(steps, total), total)
        if steps * CHECKPOINTS // total > before * CHECKPOINTS // total:
            run.save()

    model.learn(total - first, callback=AfterUpdates(report), reset_num_timesteps=False)


def _model(run: Run, settings: TrainingSettings, menus: list[Menu], steps: int) -> Any:
    """A model that trains the run's network in place, for so many further steps."""
    usual_capacity = int(np.median([menu.market.capacity.max() for menu in menus]))
    envs = TimeOfUseVecEnv(
        max(settings.envs or ENVS, len(menus)),
        market=menus,
        reward="shaped",
        reference="demand",
        burst=settings.burst or max(1, usual_capacity // 2),
        scale_rewards=True,
    )
    looks_ahead = isinstance(run.network, LookaheadNetwork)
    rate = _STEPPER_RATE if not looks_ahead else _RATE if settings.init is None else _RATE_FROM_WEIGHTS
    rollout = int(np.clip(-(-steps // envs.num_envs), 2, _ROLLOUT))
    model = MaskablePPO(
        LookaheadPolicy if looks_ahead else RowPolicy,
        envs,
        learning_rate=lambda remaining: rate * max(remaining, 0.05),
        n_steps=rollout,
        batch_size=envs.num_envs * rollout // (_MINIBATCHES if rollout == _ROLLOUT else 1),
        n_epochs=3 if looks_ahead else 1,
        gamma=1.0,
        gae_lambda=0.9,
        seed=int(np.random.default_rng([settings.seed, run.steps]).integers(2**30, 2**31)),
        device="cpu",
    )
    policy: Any = model.policy
    policy.network = run.network
    policy.optimizer = policy.optimizer_class(run.network.parameters(), **policy.optimizer_kwargs)
    return model


class AfterUpdates(BaseCallback):
    """Calls `report` with the steps so far, each time that the network has learned from them."""

    def __init__(self, report: Callable[[int], None]) -> None:
        super().__init__()
        self._report = report

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        self._report(self.model.num_timesteps)

    def _on_training_end(self) -> None:
        self._report(self.model.num_timesteps)
