"""Policies that change their prices while jobs arrive."""

import inspect
from copy import copy, deepcopy
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from tou_env.market.market import Market
from tou_env.support import fields
from tou_env.support.arrays import Floats, Ints
from tou_env.support.errors import InputError, blaming, shown


@runtime_checkable
class MovingPolicy(Protocol):
    """Prices that Python code sets before each arrival.

    Every episode gets a deep copy of the policy as it was made, so it may keep any state. If `prices` names a further
    argument `now`, it gets the clock: the earliest start among the arriving job and all that are yet to come.
    """

    def prices(self, room: Ints, arrived: int) -> ArrayLike:
        """The prices for the next job.

        Args:
            room: The units left in each slot, of shape (slots,).
            arrived: How many jobs have come so far, without those that had no room at any price.

        Returns:
            A price for each slot, of shape (slots,).
        """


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
    """A moving policy, with its output checked. It is asked once for each count of arrivals and time on the clock."""

    def __init__(self, policy: MovingPolicy, name: str, forecast: Market) -> None:
        self.policy, self.name, self.forecast = policy, name, forecast
        with blaming(f"mechanism '{name}'"):
            self.watches_clock = "now" in inspect.signature(policy.prices).parameters
        self._asked: tuple[int, int] | None = None
        self._answer = np.zeros(0)

    def fresh(self) -> "Repricer":
        """A copy for one episode."""
        fresh = copy(self)
        with blaming(f"mechanism '{self.name}'"):
            fresh.policy, fresh._asked = deepcopy(self.policy), None
        return fresh

    def __call__(self, room: Ints, arrived: int, now: int = 0) -> Floats:
        """One price for each slot of `room`, which need not end where the forecast's episode does."""
        asked = (arrived, now if self.watches_clock else 0)
        if asked != self._asked:
            self._asked, self._answer = asked, self._ask(room, *asked)
        return self._answer

    def _ask(self, room: Ints, arrived: int, now: int) -> Floats:
        seen = self.forecast.unrolled.capacity.copy()
        seen[: len(room)] = room[: len(seen)]
        clock = {"now": now} if self.watches_clock else {}
        with blaming(f"mechanism '{self.name}'"):
            prices = checked_prices(self.policy.prices(seen, arrived, **clock), self.forecast.slots, len(seen))
        if len(prices) >= len(room):
            return prices[: len(room)]
        return np.concatenate([prices, np.resize(prices[-self.forecast.slots :], len(room) - len(prices))])
