"""An agent that sees only observations, as an adversary: it steps through an episode, and gives the order played."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeAlias, cast

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from tou_env.envs.arguments import as_layout
from tou_env.envs.base import MarketEnv, Observation
from tou_env.envs.observation import Layout, layout_for, shortfall
from tou_env.envs.order import TimeOfUseOrderEnv
from tou_env.envs.single import TimeOfUseEnv
from tou_env.envs.suites.tasks import SUITES
from tou_env.sale.episode import Episode, Order
from tou_env.sale.menu import Menu
from tou_env.support.errors import InputError, shown
from tou_env.support.models import (
    RELOAD,
    Model,
    Policy,
    check_unscaled,
    is_standard,
    policy_of,
    takes_batches,
    trained_space,
)

Env: TypeAlias = gymnasium.Env[Any, Any]
Act: TypeAlias = Callable[[Observation, NDArray[np.int8]], Any]
Wrapper: TypeAlias = Callable[[Env], Env]

PLAYING_STYLE = ("burst", "strict", "reward", "reference", "render_mode", "layout")  # none changes a draw or a sale
_SIDE_BY_SIDE = 64  # episodes, since a network takes about as long for that many observations as for a few
_MOST_OPTIONS = 5_000_000  # in all of their copies of the menu


@dataclass(frozen=True, eq=False)
class Observer:
    """Plays a model or a function of observations, with `style` as further arguments of the environment."""

    agent: Model | Act
    wrapper: Wrapper | None = None
    style: Mapping[str, Any] = field(default_factory=dict)

    def __call__(self, episode: Episode, rng: np.random.Generator) -> Order:
        """The agent's order."""
        return next(self.orders([episode]))

    def orders(self, episodes: Sequence[Episode]) -> Iterator[Order]:
        """The agent's order for each of some episodes. Where days differ, each has an environment for its own menu."""
        menus, together = list(dict.fromkeys(episode.menu for episode in episodes)), 1
        if takes_batches(self.agent) and not self.style.get("render_mode"):
            together = max(1, min(len(episodes), _SIDE_BY_SIDE, _MOST_OPTIONS // (1 + len(menus[0].options))))
        layout, first = self._fitting_env(menus)
        envs = {(0, menus[0]): first}  # by place and menu
        try:
            if self.wrapper is None and is_standard(self.agent):
                check_unscaled(self.agent, first.observation_space, f"{RELOAD}, or give wrapper= what scaled them")
            for begin in range(0, len(episodes), together):
                some = episodes[begin : begin + together]
                wanted = [(place, episode.menu) for place, episode in enumerate(some)]
                for unwanted in envs.keys() - wanted:
                    envs.pop(unwanted).close()
                envs |= {key: self._env(key[1], layout) for key in wanted if key not in envs}
                yield from self._play([envs[key] for key in wanted], some)
        finally:
            for env in envs.values():
                env.close()

    def _play(self, envs: Sequence[Env], episodes: Sequence[Episode]) -> list[Order]:
        """Play the episodes in step. One that has ended keeps its last observation, so the batch keeps its shape."""
        policy = self._policy()
        starts = [env.reset(options={"draw": episode}) for env, episode in zip(envs, episodes, strict=True)]
        observations, masks = [seen for seen, _ in starts], [info["action_mask"] for _, info in starts]
        running, at_once = list(range(len(envs))), self._plays_at_once
        while running:
            actions = policy(observations, masks)
            for index in running.copy():
                action = actions[index]
                if not at_once and hasattr(action, "item") and (action.ndim == 0 or np.prod(action.shape) == 1):
                    action = action.item()  # a batch of one, or a tensor
                observations[index], _, terminated, truncated, info = envs[index].step(action)
                masks[index] = info["action_mask"]
                if terminated or truncated:
                    running.remove(index)
        return [cast(MarketEnv, env.unwrapped).order_played() for env in envs]

    def _policy(self) -> Policy:
        agent: Any = self.agent
        if hasattr(agent, "predict"):
            return policy_of(agent)
        return lambda observations, masks: list(map(agent, observations, masks or ()))

    @property
    def _plays_at_once(self) -> bool:
        """A model whose action is a `Box` gives priorities for all rows at once."""
        return isinstance(getattr(self.agent, "action_space", None), spaces.Box)

    def _env(self, menu: Menu, layout: Layout | None) -> Env:
        # Only a wrapper can read rewards. Without one, none is worth a solver or a simulation.
        unread = () if self.wrapper else ("reward", "reference")
        unknown = ("burst", "strict") if self._plays_at_once else ()
        style = {key: value for key, value in self.style.items() if key not in unread + unknown}
        maker: Callable[..., Env] = TimeOfUseOrderEnv if self._plays_at_once else TimeOfUseEnv
        env = maker(menu, **{"reference": "demand"} | style | {"layout": layout})
        wrapped = env if self.wrapper is None else self.wrapper(env)
        if getattr(wrapped, "unwrapped", None) is not env:
            raise InputError(f"wrapper= must return a Gymnasium wrapper of its argument, not {shown(wrapped)}")
        return wrapped

    def _fitting_env(self, menus: Sequence[Menu]) -> tuple[Layout | None, Env]:
        """An environment for the first menu: in the layout asked for if the agent takes that, and else in its own."""
        layout, wanted = as_layout(self.style.get("layout")), trained_space(self.agent)
        smallest = layout_for(menus) if len(menus) > 1 else None
        layout, menu = layout or smallest, menus[0]
        first = self._env(menu, layout)
        if getattr(wanted, "shape", None) in (None, first.observation_space.shape) or self._takes_any_size(first):
            return layout, first
        for other in map(as_layout, (getattr(wanted, "layout", None), smallest, *SUITES[1:])):
            if other is None or not shortfall(menus, other):
                env = self._env(menu, other)
                if env.observation_space.shape == wanted.shape:
                    return other, env
        raise self._misfit(wanted, first)

    def _takes_any_size(self, env: Env) -> bool:
        """Some networks do, such as `RowPolicy`, and only trying tells."""
        with suppress(Exception):
            observation, info = env.reset(seed=0)
            self._policy()([observation], [info["action_mask"]])
            return True
        return False

    def _misfit(self, wanted: spaces.Space[Any], env: Env) -> InputError:
        size, offered = spaces.flatdim(wanted), spaces.flatdim(env.observation_space)
        layouts = (as_layout(suite) for suite in SUITES[1:])
        frames = [size // one for one in (offered, *(each.size for each in layouts if each)) if size % one == 0]
        if self._plays_at_once and not hasattr(wanted, "layout") and not frames and size < offered:
            remedy = "if it is a seller, save it with tou_env.save_seller, or give it as a mechanism"
        elif frames and frames[0] > 1:
            remedy = f"it seems to stack {frames[0]} frames, so give wrapper= that stack, or load it with its env="
        else:
            remedy = (
                "name the market and mechanism that it was trained on, give wrapper= any wrapper that it was trained "
                "under, or train in a larger layout= or with RowPolicy, which plays any size"
            )
        return InputError(
            f"takes observations of shape {wanted.shape}, and those here have {env.observation_space.shape}; {remedy}"
        )
