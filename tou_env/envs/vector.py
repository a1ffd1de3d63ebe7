"""The native vector form of TimeOfUse-v0."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from tou_env import fields
from tou_env.arrays import Marks
from tou_env.envs.batch import Batch
from tou_env.envs.viewer import RENDERING, Viewer, scene_of
from tou_env.episode.draw import next_stream, stream_of
from tou_env.errors import InputError
from tou_env.menu.make import make_menu
from tou_env.menu.types import Menu

Observations = NDArray[np.float32]


class TimeOfUseVectorEnv(VectorEnv[Observations, Any, Any]):
    """Many copies of `TimeOfUse-v0`, stepped and reset in compiled code.

    Place `i` after `reset(seed=s)` plays exactly the episodes of the single environment after `reset(seed=s + i)`.
    The arguments are the single environment's, and:

    - `market` and `mechanism` may be lists, which are repeated to fill the places. Tables are padded to the largest.
    - `autoreset_mode`: Gymnasium's `NEXT_STEP` (the default), `SAME_STEP` or `DISABLED`.
    - `copy`: with False, every step returns the same observation array, overwritten.
    """

    metadata = RENDERING | {"render_modes": ["ansi", "rgb_array"], "autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int = 1,
        market: Any = "day",
        mechanism: Any = "lp-posted",
        epsilon: float = 0.05,
        *,
        reference: str = "optimum",
        strict: bool = False,
        burst: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        copy: bool = True,
        render_mode: str | None = None,
        actual: Any = None,
        demand_scale: float = 1.0,
        mechanism_options: Mapping[str, Any] | None = None,
    ) -> None:
        self.num_envs = fields.whole(num_envs, "num_envs", 1)
        self._viewer = Viewer(render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.metadata = self.metadata | {"autoreset_mode": _mode(autoreset_mode)}
        self._strict, self._copy = fields.flag(strict, "strict"), fields.flag(copy, "copy")
        menu_keywords = {"actual": actual, "demand_scale": demand_scale, "mechanism_options": mechanism_options}
        self.batch = Batch(_menus(num_envs, market, mechanism, epsilon, menu_keywords), reference, burst)
        self._started = False
        self.single_observation_space = self.batch.layout.space()
        self.single_action_space = spaces.Discrete(self.batch.layout.rows)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)

    def action_masks(self) -> Marks:
        """Which rows have a job waiting, for each place."""
        return self.batch.masks.astype(bool)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        """Start new episodes: everywhere, or where `options["reset_mask"]` says."""
        everywhere = np.ones(self.num_envs, bool)
        wanted = fields.keys(options or {}, "options", [], ["reset_mask"]).get("reset_mask", everywhere)
        wanted = np.array(wanted if self._started else everywhere, dtype=bool)
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = range(seed, seed + self.num_envs)
        seeds = [None] * self.num_envs if seed is None else list(seed)
        if len(seeds) != self.num_envs or wanted.shape != everywhere.shape:
            raise InputError(f"a list of seeds and a reset_mask need one item for each of the {self.num_envs} places")
        for place in np.flatnonzero(wanted).tolist():
            if (own := seeds[place]) is not None or not self._started:
                self.batch.seed(place, next_stream(self.np_random) if own is None else stream_of(own))
        self.batch.reset(wanted)
        self._started = True
        return self._observe(), _marked({"action_mask": self.batch.masks.copy()}, everywhere)

    def step(self, actions: Any) -> tuple[Observations, Any, Marks, Marks, dict[str, Any]]:
        """Let the next job of one row arrive in each place."""
        batch, mode = self.batch, self.metadata["autoreset_mode"]
        ended_before = batch.places["done"].copy()
        if not self._started or (mode is AutoresetMode.DISABLED and ended_before.any()):
            raise ResetNeeded("no episode is running in some place; call reset()")
        running = ~ended_before
        rewards = batch.step(self._checked(actions, running))
        ended = batch.places["done"] & running
        moves = {"row": batch.places["last_row"].copy(), "fallback": batch.places["fallback"] & running}
        info = _marked(moves, running & ~ended if mode is AutoresetMode.SAME_STEP else running)
        if ended.any():
            summary = _marked({name: value * ended for name, value in batch.summary(batch.places).items()}, ended)
            if mode is AutoresetMode.SAME_STEP:
                final = np.full(self.num_envs, None)
                for place in np.flatnonzero(ended):
                    final[place] = batch.observations[place].copy()
                summary = _marked({"final_obs": final, "final_info": summary | _marked(moves, ended)}, ended)
            info |= summary
        restart = ended if mode is AutoresetMode.SAME_STEP else ended_before
        if restart.any():
            batch.reset(restart)
        info |= _marked({"action_mask": batch.masks.copy()}, np.ones(self.num_envs, bool))
        return self._observe(), rewards, ended, np.zeros(self.num_envs, bool), info

    def _checked(self, actions: Any, running: Marks) -> NDArray[np.int64]:
        rows, last = np.asarray(actions), self.batch.layout.rows - 1
        if rows.shape != running.shape or rows.dtype.kind not in "iu" or rows.min() < 0 or rows.max() > last:
            raise InputError(f"actions must be {self.num_envs} whole numbers from 0 to {last}")
        if self._strict:
            for place in np.flatnonzero(running & (self.batch.masks[np.arange(len(rows)), rows] == 0))[:1]:
                raise InputError(f"action {rows[place]} is masked out in place {place}: that row has no job waiting")
        return np.ascontiguousarray(rows, dtype=np.int64)

    def _observe(self) -> Observations:
        return self.batch.observations.copy() if self._copy else self.batch.observations

    def render(self) -> Any:
        """One frame for each place."""
        return tuple(self._viewer.show(lambda i=i: scene_of(self.batch, i)) for i in range(self.num_envs))  # type: ignore[misc]


def _mode(given: AutoresetMode | str) -> AutoresetMode:
    modes = {spelling: mode for mode in AutoresetMode for spelling in (mode.name, mode.value)}
    return given if isinstance(given, AutoresetMode) else modes[fields.choice(given, "autoreset_mode", modes)]


def _marked(info: dict[str, Any], places: Marks) -> dict[str, Any]:
    """Add the `_key` arrays by which Gymnasium says which places have a key."""
    return info | {f"_{name}": places.copy() for name in info}


def _menus(size: int, market: Any, mechanism: Any, epsilon: float, keywords: dict[str, Any]) -> list[Menu]:
    markets = market if isinstance(market, list | tuple) else [market]
    several = isinstance(mechanism, list | tuple) and not all(isinstance(item, int | float) for item in mechanism)
    mechanisms = mechanism if several else [mechanism]
    if not 0 < len(markets) <= size or len(mechanisms) > size:
        raise InputError(f"give from 1 to num_envs ({size}) markets and mechanisms")
    pairs = [(markets[place % len(markets)], mechanisms[place % len(mechanisms)]) for place in range(size)]
    distinct = {(id(one), id(other)): (one, other) for one, other in pairs}
    menus = {
        key: one if isinstance(one, Menu) else make_menu(one, other, epsilon, **keywords)
        for key, (one, other) in distinct.items()
    }
    return [menus[id(one), id(other)] for one, other in pairs]
