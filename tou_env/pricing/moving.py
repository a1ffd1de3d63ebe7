"""Policies that change their prices while jobs arrive."""

import inspect
import logging
import random
from collections.abc import Callable
from copy import copy, deepcopy
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from tou_env.market.market import Market
from tou_env.support import fields
from tou_env.support.arrays import Floats, Ints
from tou_env.support.errors import InputError, blaming, shown
from tou_env.support.workers import is_thread_safe

logger = logging.getLogger(__name__)

_FOR_MAKING, _FOR_PRICES, _FOR_OWN = range(3)  # an episode's streams of random numbers


@runtime_checkable
class MovingPolicy(Protocol):
    """Prices that Python code sets before each arrival.

    Every episode gets a deep copy of the policy as it was made, so it may keep any state. If `prices` names a further
    argument `now`, it gets the clock: the earliest start among the arriving job and all that are yet to come.

    A policy that makes random choices names `rng`, in `prices` or in its constructor, and gets a NumPy generator that
    differs from episode to episode. With `rng` in its constructor, the policy is made anew for each episode.
    """

    def prices(self, room: Ints, arrived: int) -> ArrayLike:
        """The prices for the next job.

        Args:
            room: The units left in each slot, of shape (slots,).
            arrived: How many jobs have come so far, without those that had no room at any price.

        Returns:
            A price for each slot, of shape (slots,).
        """


@dataclass(frozen=True, eq=False)
class Unchanged:
    """A moving policy whose prices happen to stand still."""

    posted: Floats

    def prices(self, room: Ints, arrived: int) -> Floats:
        """The same prices, whoever has come."""
        return self.posted


def checked_prices(output: object, *sizes: int) -> Floats:
    """A policy's output as an array, if it holds one price for each slot."""
    try:
        prices = np.array(output, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"gave {shown(output)}; it must give one price for each of the {sizes[0]} slots") from None
    if prices.ndim != 1 or len(prices) not in sizes:
        what = shown(output) if prices.ndim == 0 else f"an array of shape {prices.shape}"
        raise InputError(f"gave {what}; it must give one price for each of the {sizes[0]} slots")
    return fields.prices(prices, "the price of slot {}")


class Repricer:
    """A moving policy, with its output checked. It is asked once for each count of arrivals and time on the clock.

    `remake(rng=...)` makes the policy anew, if it makes random choices when it is made.
    """

    def __init__(
        self, policy: MovingPolicy, name: str, forecast: Market, remake: Callable[..., MovingPolicy] | None = None
    ) -> None:
        self.policy, self.name, self.forecast = policy, name, forecast
        self._remake, self._remade = remake, (-1, policy)
        with blaming(f"mechanism '{name}'"):
            named = inspect.signature(policy.prices).parameters
            self.watches_clock, self._takes_rng = "now" in named, "rng" in named
            if remake is None and _copied(policy)[1]:
                logger.warning(
                    "warning: mechanism '%s' holds its own random generator, which is seeded anew for each episode; "
                    "name an argument `rng` in its constructor or in `prices`, and use that instead",
                    name,
                )
        self._rng: dict[str, np.random.Generator] = {}
        self._asked: tuple[int, int] | None = None
        self._answer = np.zeros(0)

    @property
    def thread_safe(self) -> bool:
        """Whether copies of the policy may run on several threads at once."""
        return is_thread_safe(self.policy)

    def named(self, name: str) -> "Repricer":
        """The same policy, which messages call `name`."""
        twin = copy(self)
        twin.name = name
        return twin

    def fresh(self, key: int = 0) -> "Repricer":
        """A copy for one order of the episode with this `key`. All its orders meet the same random numbers."""
        fresh = copy(self)
        with blaming(f"mechanism '{self.name}'"):
            (fresh.policy, generators), fresh._asked = _copied(self._made_for(key)), None
        for index, generator in enumerate(generators):
            _reseed(generator, [key, _FOR_OWN, index])
        if self._takes_rng:
            fresh._rng = {"rng": np.random.default_rng([key, _FOR_PRICES])}
        return fresh

    def _made_for(self, key: int) -> MovingPolicy:
        made_for, policy = self._remade  # a search asks for the same episode many times
        if self._remake is not None and made_for != key:
            policy = self._remake(rng=np.random.default_rng([key, _FOR_MAKING]))
            self._remade = key, policy
        return policy

    def __call__(self, room: Ints, arrived: int, now: int = 0) -> Floats:
        """One price for each slot of `room`, which need not end where the forecast's episode does."""
        asked = (arrived, now if self.watches_clock else 0)
        if asked != self._asked:
            self._asked, self._answer = asked, self._ask(room, *asked)
        return self._answer

    def _ask(self, room: Ints, arrived: int, now: int) -> Floats:
        seen = self.forecast.unrolled.capacity.copy()
        seen[: len(room)] = room[: len(seen)]
        offered = ({"now": now} if self.watches_clock else {}) | self._rng
        with blaming(f"mechanism '{self.name}'"):
            prices = checked_prices(self.policy.prices(seen, arrived, **offered), self.forecast.slots, len(seen))
        if len(prices) >= len(room):
            return prices[: len(room)]
        return np.concatenate([prices, np.resize(prices[-self.forecast.slots :], len(room) - len(prices))])


def _copied(policy: MovingPolicy) -> tuple[MovingPolicy, list[Any]]:
    """A deep copy, and the random generators in it. Each would repeat its original's numbers."""
    copies: dict[int, Any] = {}
    twin = deepcopy(policy, copies)
    kinds = (np.random.Generator, np.random.RandomState, random.Random)
    return twin, [each for each in copies.values() if isinstance(each, kinds) or _is_from_torch(each)]


def _is_from_torch(thing: object) -> bool:
    return type(thing).__name__ == "Generator" and hasattr(thing, "manual_seed")


def _reseed(generator: Any, key: list[int]) -> None:
    """Move a generator to another stream, which depends on `key` and on the user's own seed."""
    own = generator.initial_seed() if _is_from_torch(generator) else int(generator.random() * 2**53)
    seed = int(np.random.SeedSequence([*key, own]).generate_state(1)[0])
    if isinstance(generator, np.random.Generator):
        generator.bit_generator.state = type(generator.bit_generator)(seed).state
    elif _is_from_torch(generator):
        generator.manual_seed(seed)
    else:
        generator.seed(seed)
