"""The one door through which a user's idea of an adversary becomes something that orders episodes."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tou_env import plugins
from tou_env.episode.play import as_order
from tou_env.episode.types import Episode, Order
from tou_env.errors import InputError, blaming, shown
from tou_env.pricing.types import Prices

_GROUP = "tou_env.adversaries"


@dataclass(frozen=True)
class Adversary:
    """A function from an episode and a random generator to an order, with its output checked."""

    name: str
    function: Callable[..., Any]

    @property
    def needs_fixed_prices(self) -> bool:
        """Whether it cannot play against prices that move."""
        return getattr(self.function, "needs_fixed_prices", False)

    def can_play(self, prices: Prices) -> bool:
        """Whether it can play against these prices."""
        return not (prices.moving and self.needs_fixed_prices)

    def order(self, episode: Episode, seed: int, number: int, time_limit: float) -> Order:
        """The order for episode `number` of `seed`."""
        with blaming(f"adversary '{self.name}'"):
            rng = np.random.default_rng([seed, number])
            return as_order(episode, plugins.call(self.function, episode, rng, time_limit=time_limit))


# A name, `module:name` or a trained folder; or a function, or a class whose instances are one.
AdversaryLike = str | os.PathLike[str] | Callable[..., object] | Adversary


def is_trained_folder(adversary: Any) -> bool:
    """Whether `adversary` names a folder. A registered name wins over a folder that happens to bear it."""
    named = isinstance(adversary, str | os.PathLike) and not plugins.is_registered(_GROUP, os.fspath(adversary))
    return named and Path(adversary).is_dir()


def load_adversary(adversary: Any) -> Adversary:
    """An adversary from a name, `module:name`, a trained folder, a function, or a class whose instances are one."""
    if isinstance(adversary, Adversary):
        return adversary
    arguments = []
    if not isinstance(adversary, str | os.PathLike):
        name, found = plugins.name_of(adversary), adversary
    else:
        name = wanted = os.fspath(adversary)
        if is_trained_folder(name):
            wanted, arguments = "learned", [name]
        found = plugins.load(_GROUP, "adversary", wanted, otherwise="a trained folder")
    if not callable(found):
        raise InputError(f"an adversary is a name, a trained folder or a function, not {shown(found)}")
    with blaming(f"adversary '{name}'"):
        return Adversary(name, found(*arguments) if isinstance(found, type) else found)
