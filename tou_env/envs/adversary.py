"""The one door through which a user's idea of an adversary becomes something that orders episodes."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Protocol, TypeAlias, cast

import numpy as np

from tou_env.envs.agent import PLAYING_STYLE, Act, Observer, Wrapper
from tou_env.pricing.moving import MovingPolicy
from tou_env.pricing.paper import MECHANISMS
from tou_env.pricing.prices import Prices
from tou_env.sale.episode import Episode, Order
from tou_env.sale.play import as_order
from tou_env.support import fields, plugins
from tou_env.support.arrays import Ints
from tou_env.support.errors import InputError, blaming, shown
from tou_env.support.models import Model
from tou_env.support.workers import is_thread_safe

_GROUP = "tou_env.adversaries"
_IS_A_SELLER = "sets prices, and orders no jobs; give it as a mechanism, not as an adversary"
_NAME_IT = "call its first argument `episode` or `observation`, to say which kind it is"


class AdversaryFunction(Protocol):
    """What an adversary is: a function that puts an episode's jobs in order.

    If it names a further argument `time_limit`, it gets the seconds that it may spend. If it has an attribute
    `needs_fixed_prices` that is true, it is left out against mechanisms whose prices move. If it has an
    attribute `thread_safe` that is true, it may run on several threads at once.
    """

    def __call__(self, episode: Episode, rng: np.random.Generator, /) -> Order | Sequence[int] | Ints:
        """An `Order`, or one index into `episode.rows` for each job. All randomness must come from `rng`."""


@dataclass(frozen=True)
class Adversary:
    """An adversary with its name. Its orders are checked, and made to keep the lead."""

    name: str
    function: AdversaryFunction
    # What plays, once the first episode has shown which kind the function is.
    _settled: list[AdversaryFunction] = field(default_factory=list, init=False, repr=False, compare=False)

    @property
    def needs_fixed_prices(self) -> bool:
        """Whether it cannot play against prices that move."""
        function = self.function.func if isinstance(self.function, partial) else None
        return any(getattr(each, "needs_fixed_prices", False) for each in (self.function, function))

    @property
    def thread_safe(self) -> bool:
        """Whether it may order several episodes at once, on several threads."""
        return is_thread_safe(self.function)

    def can_play(self, prices: Prices) -> bool:
        """Whether it can play against these prices. If not, `prices.why_not_fixed` has the message."""
        return not (prices.moving and self.needs_fixed_prices)

    @property
    def uses(self) -> str:
        """What it gets: "observations" alone, or the episode, on which it may try orders as on a "simulator"."""
        return "observations" if isinstance(self.function, Observer) else "simulator"

    def order(self, episode: Episode, seed: int, number: int, time_limit: float) -> Order:
        """The order for episode `number` of `seed`."""

        def play(function: AdversaryFunction) -> Order:
            rng = np.random.default_rng([seed, number])
            order = as_order(episode, plugins.call(function, episode, rng, time_limit=time_limit))
            self._settled[:] = [function]
            return order

        if not self.can_play(episode.menu.prices):
            raise InputError(episode.menu.prices.why_not_fixed(self.name))
        culprit = f"adversary '{self.name}'"
        if self._settled or _observes(self.function) is not None:
            with blaming(culprit):
                return play(self._settled[0] if self._settled else self.function)
        kinds = {"(episode, rng)": self.function, "(observation, mask)": Observer(cast(Act, self.function))}
        return plugins.first_that_works(culprit, {kind: partial(play, each) for kind, each in kinds.items()}, _NAME_IT)

    def orders(self, episodes: Sequence[Episode], seed: int, time_limit: float) -> Iterator[Order]:
        """The order for each of the first episodes of `seed`. A model plays them side by side, which is quicker."""
        if not isinstance(self.function, Observer):
            yield from (self.order(episode, seed, number, time_limit) for number, episode in enumerate(episodes))
            return
        with blaming(f"agent '{self.name}' (given observations and masks)"):
            yield from map(as_order, episodes, self.function.orders(episodes))


AdversaryLike: TypeAlias = (
    str | os.PathLike[str] | AdversaryFunction | Callable[[], AdversaryFunction] | Model | Act | Adversary
)
"""A name, `module:name` or a trained folder; a model with `predict`; or a function `(episode, rng) -> order` or
`(observation, mask) -> action`, or a class whose instances are one."""


def is_trained_folder(adversary: AdversaryLike) -> bool:
    """Whether `adversary` names a folder. A registered name wins over a folder that happens to bear it."""
    if not isinstance(adversary, str | os.PathLike):
        return False
    return not plugins.is_registered(_GROUP, os.fspath(adversary)) and Path(adversary).is_dir()


def load_adversary(adversary: AdversaryLike) -> Adversary:
    """An adversary from anything that `AdversaryLike` lists."""
    if isinstance(adversary, Adversary):
        return adversary
    found: Any
    if isinstance(adversary, str | os.PathLike):
        name = os.fspath(adversary)
        found, arguments = (_named("learned"), [name]) if is_trained_folder(name) else (_named(name), [])
    else:
        name, found, arguments = plugins.name_of(adversary), adversary, []
    if isinstance(found, Adversary):
        return Adversary(name, found.function)
    takes_market = plugins.argument_names(found)[:1] == ["market"]
    if takes_market or (isinstance(found, MovingPolicy | Prices) and not callable(found)):
        raise InputError(f"'{name}' {_IS_A_SELLER}")
    if not callable(found) and not hasattr(found, "predict"):
        raise InputError(
            "an agent is a model with `predict`, or a function (observation, mask) -> action; an adversary is a name, "
            f"a trained folder or a function (episode, rng) -> order; this is {shown(found)}"
        )
    with blaming(f"adversary '{name}'"):
        found = found(*arguments) if isinstance(found, type) else found
    return Adversary(name, Observer(found) if _observes(found) else found)


def as_adversary(agent: AdversaryLike, wrapper: Wrapper | None = None, **environment: Any) -> Adversary:
    """Bind an agent to the way in which it plays, for `stress`, `backtest`, `harden` and the seller's environment.

    Those take a model or a function as it is. This is for one that needs a wrapper or other arguments.

    Args:
        agent: Anything that `score` takes.
        wrapper: Puts the environment into the Gymnasium wrappers that the agent was trained under.
        **environment: Arguments of `TimeOfUse-v0` that change no sale, such as `burst` and `layout`.

    Returns:
        An adversary with the agent's name.

    Example:
        >>> import tou_env
        >>> first_row = as_adversary(lambda observation, mask: mask.argmax(), burst=5)
        >>> tou_env.stress("toy", "free", first_row, episodes=4).results[0].loss > 0
        True
    """
    fields.keys(environment, "the environment of an agent", [], PLAYING_STYLE)
    adversary = load_adversary(agent)
    function: Any = adversary.function
    if isinstance(function, Observer):
        observer = Observer(function.agent, wrapper or function.wrapper, {**function.style, **environment})
        return Adversary(adversary.name, observer)
    if function is agent and _observes(function) is None:
        return Adversary(adversary.name, Observer(cast(Act, function), wrapper, environment))
    if wrapper is not None:
        raise InputError(f"'{adversary.name}' orders whole episodes and sees no observations; drop wrapper=")
    return adversary


def _named(name: str) -> Any:
    if not plugins.is_registered(_GROUP, name):
        if name in MECHANISMS or plugins.is_registered("tou_env.mechanisms", name):
            raise InputError(f"'{name}' {_IS_A_SELLER}")
        if Path(name).is_file():
            raise InputError(
                f"{name}: an adversary is never a file. Give a seller's file, or prices, as a mechanism. Load a saved "
                "model in a module of your own, and give module:name"
            )
    return plugins.load(_GROUP, "adversary", name, otherwise="a trained folder")


def _observes(agent: Any) -> bool | None:
    """Both kinds of function take two arguments, so their names tell which it is. None if they do not."""
    first, second, *_ = *plugins.argument_names(agent), "", ""
    if first == "episode":
        return False
    if hasattr(agent, "predict") or first.startswith("obs") or "mask" in second:
        return True
    return False if second == "rng" else None
