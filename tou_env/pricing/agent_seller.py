"""Any agent as a mechanism: a model of any architecture, or a function from an observation to an action."""

from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces

from tou_env.market.market import Market
from tou_env.pricing.model_layers import as_layers, check_training, marked_every, module_output
from tou_env.pricing.seller_view import (
    AHEAD_ACTIONS,
    Observation,
    SellerView,
    observe_ahead,
    posted_prices,
    read_room,
    sizes,
    slots_ahead,
)
from tou_env.pricing.trained_seller import Every, Posting, clocked_prices
from tou_env.support import fields, plugins
from tou_env.support.arrays import Floats, Ints
from tou_env.support.errors import InputError
from tou_env.support.models import is_a, is_standard, policy_of, trained_space
from tou_env.support.workers import is_thread_safe

_ROUNDING = 1e-5  # by which a compiled network's actions may differ from the model's own


def is_agent(thing: Any) -> bool:
    """Whether it is a model, a torch module, or a function whose first argument is called `observation` or `obs`."""
    if isinstance(thing, type) or hasattr(thing, "prices"):
        return False
    first = plugins.argument_names(thing.forward if _is_module(thing) else thing)[:1]
    if hasattr(thing, "predict") or _is_module(thing):
        return first != ["market"]
    return first in (["observation"], ["observations"], ["obs"])


@dataclass(frozen=True, eq=False)
class AgentSeller:
    """A mechanism that plays an agent as `TimeOfUseSeller-v0` would, by default with `every="slot"`.

    A network that a seller file could hold runs compiled. Any other agent is asked from Python.
    """

    agent: Any
    try_first: bool = False  # on the opening observation, if it may be no agent at all

    def __call__(self, market: Market, lead: int | None = None) -> Any:
        """Set up the sale for a forecast. A model keeps the number of slots in view that it was trained with."""
        every, ahead = self._posting(market, lead)
        view = SellerView.of(market, ahead)
        if is_a(self.agent, "BaseAlgorithm"):
            check_training(self.agent, view)
        if every != "slot":
            return as_layers(self.agent, view, every)(market)
        if is_standard(self.agent) or not hasattr(self.agent, "predict"):
            with suppress(InputError):
                return as_layers(self.agent, view, every, _ROUNDING)(market)
        if self.try_first:
            _AskedByClock(view, self.agent).prices(view.capacity, 0, 0, np.random.default_rng(0))
        return clocked_prices(_AskedByClock(view, self.agent), market)

    def _posting(self, market: Market, lead: int | None) -> tuple[Every, int]:
        """When the agent posts, and how many slots it has in view."""
        every, *_ = *marked_every(self.agent), "slot"
        observed, acted = trained_space(self.agent), getattr(self.agent, "action_space", None)
        if observed is None or acted is None:
            return "slot", slots_ahead(market, lead)
        ahead = spaces.flatdim(acted) // AHEAD_ACTIONS if every == "slot" else 0
        shapes = (spaces.flatdim(observed), spaces.flatdim(acted))
        if not isinstance(acted, spaces.Box) or shapes != sizes(market.slots, ahead):
            raise InputError(
                f"takes {shapes[0]} numbers and gives {shapes[1]}, which no seller on '{market.name}' does. "
                "If it orders jobs, give it as an adversary; if an earlier release saved it, use tou_env.save_seller"
            )
        return every, ahead


class _AskedByClock:
    """A moving policy that asks the agent for an action whenever the clock moves."""

    def __init__(self, view: SellerView, agent: Any) -> None:
        self._view, self._agent, self.thread_safe = view, agent, is_thread_safe(agent)
        self._posting, self._posted_at = Posting.blank(view), -1
        self._act: Callable[[Observation], Any] | None = None

    def __deepcopy__(self, memo: object) -> "_AskedByClock":
        """The agent may be large, and is shared. A recurrent model's state is kept here."""
        twin = _AskedByClock(self._view, self._agent)
        twin._posting, twin._posted_at = deepcopy(self._posting), self._posted_at
        return twin

    def prices(self, room: Ints, arrived: int, now: int, rng: np.random.Generator) -> Floats:
        posting, prices = self._posting, np.empty(len(room))
        if now != self._posted_at:
            read_room(self._view, room, now, posting.in_view)
            observe_ahead(self._view, posting.in_view, now, posting.observation)
            self._act = self._act or _actor(self._agent, rng)
            posting.action[:], self._posted_at = self._checked(self._act(posting.observation.copy())), now
        posted_prices(self._view, posting.action, posting.in_view, now, room, prices)
        return prices

    def _checked(self, action: Any) -> Floats:
        numbers = np.ravel(action.tolist() if hasattr(action, "detach") else action)
        checked, needed = fields.numbers(numbers, "action[{}]", -1e300), len(self._posting.action)
        if len(checked) != needed:
            raise InputError(
                f"gave {len(checked)} numbers, but an action here has {needed}: two for each of the "
                f"{self._view.ahead} slots in view"
            )
        return checked


def _actor(agent: Any, rng: np.random.Generator) -> Callable[[Observation], Any]:
    """The agent as a function of observations, for one order of one episode."""
    if hasattr(agent, "predict"):
        policy = policy_of(agent)
        return lambda observation: policy([observation], None)[0]
    if _is_module(agent):
        return partial(module_output, agent)
    return partial(agent, rng=rng) if plugins.wants(agent, "rng") else agent


def _is_module(thing: object) -> bool:
    return is_a(thing, "Module") and hasattr(thing, "forward")
