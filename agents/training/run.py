"""A run's folder: the best weights so far, and the checkpoint from which it can go on."""

import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.logger import configure

from agents.learned import folder
from agents.learned.orders import orders_of
from agents.rules import random
from agents.training.settings import PLAN, SHAPES, TrainingSettings
from tou_env import Episode, InputError
from tou_env.kit.kernels import play_order
from tou_env.kit.support import check_writable

logger = logging.getLogger("tou_env.train")

CHECKPOINT = "checkpoint.safetensors"
CHECKPOINTS = 10  # in each phase

Progress = Callable[[int, int], None]


class Run:
    """The network in training, and how far it has come."""

    def __init__(
        self, settings: TrainingSettings, kind: str, identity: dict[str, Any], validation: list[Episode]
    ) -> None:
        """`identity` is what a resumed run must have in common with the first. `validation` is never trained on."""
        self.out, self.identity, self.validation = Path(settings.out), identity, validation
        self.batches = self.steps = 0  # of demonstrations imitated; and steps of PPO, or updates of a planner
        self._unit = "update" if settings.method == PLAN else "step"
        self.curve: list[list[float]] = []  # batches, steps and extra loss at each checkpoint
        self.optimizer: Any = None
        self.saving_seconds = 0.0  # spent on checkpoints
        self._moments: dict[str, torch.Tensor] = {}
        check_writable(self.out / folder.CONFIG)
        if settings.resume:
            self._resume()
        elif (self.out / folder.CONFIG).exists():
            raise InputError(f"{self.out} already holds an adversary; add --resume to go on, or choose another --out")
        elif settings.init is not None:
            self.network = folder.load_trained(settings.init)
        else:
            width, rounds = SHAPES[kind]
            self.network = folder.KINDS[kind](settings.width or width, settings.rounds or rounds)
        self.tensorboard = configure(str(self.out / "tensorboard"), ["tensorboard"])
        self._in_random_order = np.array(
            [
                np.mean([play_order(e, random(e, np.random.default_rng(i))).welfare for i in range(8)])
                for e in validation
            ]
        )

    def _resume(self) -> None:
        saved, path = folder.load_config(self.out).get("training"), self.out / CHECKPOINT
        for key, value in (dict.fromkeys(("lead", "actual", "swing", "outage")) | self.identity).items():
            if (before := saved.get(key) if isinstance(saved, dict) else None) != value:
                raise InputError(
                    f"{self.out} was trained with {key} {before}, not {value}; repeat the first run's arguments, "
                    f"or start a new run from it with --init {self.out}"
                )
        self.network, tensors = folder.load_trained(self.out), folder.load_tensors(path)
        if "curve" not in tensors or tensors["curve"].shape[1:] != (3,) or not len(tensors["curve"]):
            raise InputError(f"{path}: this is no checkpoint; start a new run with --init {self.out}")
        self.curve = tensors.pop("curve").tolist()
        self.batches, self.steps = map(int, self.curve[-1][:2])
        moments = {name: tensors.pop(name) for name in list(tensors) if "/" in name}
        folder.fill(self.network, tensors, path)
        # A layer that has grown since an older format starts with a fresh optimizer.
        same = {name for name, weight in self.network.state_dict().items() if weight.shape == tensors[name].shape}
        self._moments = {key: moment for key, moment in moments.items() if key.split("/")[0] in same}

    def use(self, optimizer: Any, *, goes_on: bool) -> None:
        """Checkpoints hold this optimizer from now on. If its phase `goes_on`, it gets its saved state back."""
        self.optimizer = optimizer
        for name, parameter in self.network.named_parameters() if goes_on else ():
            own = {key.split("/")[1]: value for key, value in self._moments.items() if key.split("/")[0] == name}
            optimizer.state[parameter].update(own)

    def extra_loss(self) -> float:
        """How much less welfare the policy leaves than a random order does, as a share of that."""
        orders = orders_of(self.network, self.validation, np.random.default_rng(0), quick=True)
        welfare = np.array(
            [play_order(episode, order).welfare for episode, order in zip(self.validation, orders, strict=True)]
        )
        return float(np.mean((self._in_random_order - welfare) / np.maximum(self._in_random_order, 1e-300)))

    @property
    def best(self) -> float:
        """The extra loss of the weights that the folder plays with."""
        return max((point[2] for point in self.curve), default=-np.inf)

    def save(self) -> None:
        """Write a checkpoint, and keep its weights as the adversary if they are the best so far."""
        if self.curve and self.curve[-1][:2] == [self.batches, self.steps]:
            return
        began = time.perf_counter()
        score, weights = self.extra_loss(), self.network.state_dict()
        if score >= self.best:
            folder.save_tensors(self.out / folder.WEIGHTS, weights)
        curve = [*self.curve, [self.batches, self.steps, score]]
        states = self.optimizer.state if self.optimizer else {}
        moments = {
            f"{name}/{key}": value
            for name, parameter in self.network.named_parameters()
            for key, value in states.get(parameter, {}).items()
        }
        folder.save_tensors(
            self.out / CHECKPOINT, weights | moments | {"curve": torch.tensor(curve, dtype=torch.float64)}
        )
        folder.save_config(self.out, self.network, self.identity | {"steps": self.steps})
        self.curve = curve
        self.tensorboard.record("imitation/extra_loss" if self.batches and not self.steps else "eval/extra_loss", score)
        self.tensorboard.dump(self.steps or self.batches)
        place = (
            f"{self._unit} {self.steps:,}" if self.steps or not self.batches else f"imitation batch {self.batches:,}"
        )
        logger.info("%s: %s welfare against a random order", place, f"{-score:+z.1%}")
        self.saving_seconds += time.perf_counter() - began
