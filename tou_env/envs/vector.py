"""The native vector form of TimeOfUse-v0."""

from collections.abc import Mapping, Sequence
from inspect import signature
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray

from tou_env.envs.arguments import LayoutLike, MarketFunction, Reference, Reward, Scenario
from tou_env.envs.base import Info, Observation
from tou_env.envs.batch import UNLIMITED, Batch
from tou_env.envs.given_draw import draw_to_list, given_episode
from tou_env.envs.kernels import SUMMARY, Results
from tou_env.envs.observation import Layout
from tou_env.envs.rendering import RENDERING, Viewer
from tou_env.envs.scene import scene_of
from tou_env.envs.specs import JsonSpec
from tou_env.envs.suites.tasks import warn_of_test_episodes
from tou_env.pricing.mechanism import MechanismLike
from tou_env.readers.market import MarketLike
from tou_env.sale.allocation import NONE
from tou_env.sale.days import ActualLike, OutageLike
from tou_env.sale.draw import next_stream, stream_of
from tou_env.sale.episode import Episode
from tou_env.sale.menu import Menu
from tou_env.support import fields
from tou_env.support.arrays import Floats, Ints, Marks
from tou_env.support.errors import InputError

Observations = NDArray[np.float32]

_SUMMARY_KEYS = [(name, f"_{name}") for name in SUMMARY]


class Place:
    """The single environment's face, without `step`. Other attributes are those of the vector environment."""

    def __init__(self, envs: Any, index: int) -> None:
        self._envs, self._index = envs, index
        self.observation_space, self.action_space = envs.single_observation_space, envs.single_action_space

    @property
    def episode(self) -> Episode:
        """The jobs drawn, as an adversary gets them."""
        return self._envs.batch.episode(self._index)

    @property
    def draw(self) -> list[dict[str, int | None]]:
        """The jobs drawn, as plain data."""
        return draw_to_list(self.episode)

    def action_masks(self) -> Marks:
        """(rows,) which may arrive next."""
        return self._envs.batch.masks[self._index].astype(bool)

    def render(self) -> Any:
        """This place's frame."""
        return self._envs.viewer.show(lambda: scene_of(self._envs.batch, self._index))

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observation, Info]:
        """Start a new episode here, and leave the other places as they are."""
        places = self._envs.num_envs
        draw = fields.keys(options or {}, "options", [], ["draw"]).get("draw")
        wanted = np.arange(places) == self._index
        observations, info = self._envs.reset_each(wanted, [seed] * places, [draw] * places)
        return observations[self._index].copy(), infos_by_place(info)[self._index]

    def note(self, name: str, value: object) -> None:
        """Keep an attribute of the user's own. Ours cannot be set, since that would change nothing."""
        if name in signature(type(self._envs)).parameters or hasattr(Place(self._envs, self._index), name):
            raise InputError(
                f"'{name}' is fixed when the environment is made; make another, and give it layout=envs.layout to "
                "keep the spaces"
            )
        setattr(self, name, value)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or callable(shared := getattr(self._envs, name)):
            raise AttributeError(f"one place has no '{name}'; call it on the whole vector environment")
        return shared


def infos_by_place(info: Info) -> list[Info]:
    """A vector environment's `info` as one dict for each place."""
    columns = {key: cells.tolist() if cells.ndim == 1 else cells for key, cells in info.items() if key[0] != "_"}
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]


class TimeOfUseVectorEnv(JsonSpec, VectorEnv[Observations, Any, Any]):
    """Many copies of `TimeOfUse-v0`, stepped and reset in compiled code. `gymnasium.make_vec` makes it.

    Each copy plays in a *place*. After `reset(seed=s)`, place `i` plays exactly the episodes of the single environment
    after `reset(seed=s + i)`. Spaces and rewards are those of `TimeOfUseEnv`, with a first axis for the places.

    Every `info` has the single environment's keys, each with an array. Beside each is Gymnasium's `_key`, which marks
    the places where it says something: `_row` those that stepped, and `_welfare` those that terminated. In the mode
    `SAME_STEP`, a step that ends an episode adds `final_obs` and `final_info`, and the summary is in the latter.

    The arguments are those of `TimeOfUseEnv`, and these:

    Args:
        num_envs: The number of places.
        market: May be a list, which is repeated to fill the places. Tables are padded to the largest.
        mechanism: May be such a list too.
        task: May be such a list too, or a split such as `"tou-2/training"`.
        max_episode_steps: Truncate an episode after so many steps.
        autoreset_mode: Gymnasium's `NEXT_STEP`, `SAME_STEP` or `DISABLED`.
        copy: With False, every step returns the same observation array, overwritten.
        render_mode: `"ansi"` or `"rgb_array"`.
        workers: The threads that step the places, reset them and find their optima. The results do not depend on it.
            Your own Python code, such as a pricing policy, always runs on the calling thread.

    Example:
        >>> import gymnasium as gym
        >>> envs = gym.make_vec("tou_env:TimeOfUse-v0", num_envs=4, reward="shaped")
        >>> observations, info = envs.reset(seed=0)
        >>> observations, rewards, terminated, truncated, info = envs.step(info["action_mask"].argmax(axis=1))
        >>> observations.shape, rewards.shape
        ((4, 1011), (4,))
    """

    metadata = RENDERING | {"render_modes": ["ansi", "rgb_array"], "autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int = 1,
        market: MarketLike | MarketFunction | Sequence[MarketLike | MarketFunction | Menu] = "day",
        mechanism: MechanismLike | Sequence[MechanismLike] = "lp-posted",
        epsilon: float = 0.05,
        *,
        reward: Reward = "loss",
        lead: int | None = None,
        reference: Reference = "optimum",
        strict: bool = False,
        burst: int = 1,
        max_episode_steps: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        copy: bool = True,
        render_mode: str | None = None,
        actual: ActualLike | None = None,
        demand_scale: float = 1.0,
        mechanism_options: Mapping[str, Any] | None = None,
        task: str | Sequence[str] | None = None,
        layout: LayoutLike | None = None,
        swing: float = 0.0,
        outage: OutageLike | None = None,
        workers: int = 1,
    ) -> None:
        scenario = Scenario.among(locals())
        self.num_envs = fields.whole(num_envs, "num_envs", 1)
        self.viewer = Viewer(render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.autoreset_mode = autoreset_mode_of(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self._strict = fields.flag(strict, "strict")
        self._copy = fields.flag(copy, "copy")
        self._most_steps = UNLIMITED
        if max_episode_steps not in (None, -1):  # Gymnasium takes -1 for no limit
            self._most_steps = min(fields.whole(max_episode_steps, "max_episode_steps", 1), UNLIMITED)
        layout = scenario.fixed_layout()
        self.batch = Batch(scenario.sources(self.num_envs), reference, burst, reward, layout, workers)
        self._started = False
        self._everywhere = np.ones(self.num_envs, bool)
        self.single_observation_space = self.batch.layout.space()
        self.single_action_space = spaces.Discrete(self.batch.layout.rows)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.places = [Place(self, index) for index in range(self.num_envs)]

    @property
    def layout(self) -> Layout:
        """The shape of one observation. Another environment that gets it as `layout=` has the same spaces."""
        return self.batch.layout

    def call(self, name: str, *arguments: Any, **keywords: Any) -> tuple[Any, ...]:
        """Each place's attribute, such as `draw`, or the result of its method: `action_masks`, `render` or `reset`."""
        found = (getattr(place, name) for place in self.places)
        return tuple(each(*arguments, **keywords) if callable(each) else each for each in found)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Each place's attribute, as `call` gives it."""
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Give the places an attribute of your own: one value for all, or a list. Settings cannot be changed."""
        values = values if isinstance(values, list | tuple) else [values] * self.num_envs
        if len(values) != self.num_envs:
            raise InputError(f"give one value, or a list with one for each of the {self.num_envs} places")
        for place, value in zip(self.places, values, strict=True):
            place.note(name, value)

    def action_masks(self) -> Marks:
        """Which rows may arrive next, as (places, rows) bools."""
        return self.batch.masks.astype(bool)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Info]:
        """Start new episodes.

        Args:
            seed: The first place's seed, from which the others count up, or a list with one for each place.
            options: `"reset_mask"` marks the places to reset, by default all. `"draw"` gives the jobs that they play.

        Returns:
            The observations, and an `info` with the masks.
        """
        given = fields.keys(options or {}, "options", [], ["reset_mask", "draw"])
        wanted = np.array(given.get("reset_mask", self._everywhere) if self._started else self._everywhere, dtype=bool)
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = range(seed, seed + self.num_envs)
        seeds = [None] * self.num_envs if seed is None else list(seed)
        if len(seeds) != self.num_envs or wanted.shape != self._everywhere.shape:
            raise InputError(f"a list of seeds and a reset_mask need one item for each of the {self.num_envs} places")
        return self.reset_each(wanted, seeds, [given.get("draw")] * self.num_envs)

    def reset_each(
        self, wanted: Marks, seeds: Sequence[int | None], draws: Sequence[Sequence[Mapping[str, Any]] | None]
    ) -> tuple[Observations, Info]:
        """As `reset`, with a seed and a draw for each place. Either may be None."""
        if not self._started and not wanted.all():  # no place may be left without an episode
            self.reset()
        batch, places = self.batch, np.flatnonzero(wanted).tolist()
        episodes = {at: given_episode(batch.sources[at], draws[at]) for at in places if draws[at] is not None}
        for place in places:
            if (seed := seeds[place]) is not None:
                batch.seed(place, stream_of(seed))
                warn_of_test_episodes(batch.menus[place], seed)
            elif not self._started:
                batch.seed(place, next_stream(self.np_random))
        loaded = np.zeros(self.num_envs, bool)
        for place, episode in episodes.items():
            batch.load(place, episode)
            loaded[place] = True
        batch.reset(loaded, fresh=False)
        batch.reset(wanted & ~loaded)
        self._started = True
        nothing = Results.blank(self.num_envs)
        nothing.row[:] = NONE
        return self._observe(), self._info(nothing, self._everywhere)

    def step(self, actions: ArrayLike) -> tuple[Observations, Floats, Marks, Marks, Info]:
        """Let the next job of one row arrive in each place.

        Args:
            actions: (places,) rows.

        Returns:
            The observations, the rewards, where episodes terminated, where they were truncated, and `info`.
        """
        batch, mode = self.batch, self.autoreset_mode
        if not self._started or (mode is AutoresetMode.DISABLED and batch.places["done"].any()):
            raise ResetNeeded("no episode is running in some place; call reset()")
        results = Results.blank(self.num_envs)
        ended = batch.step_vector(self._checked(actions), batch.burst, self._most_steps, results)
        if ended == NONE:
            raise self._bad_actions()
        for place in batch.repricers:
            if results.stepped[place]:
                batch.reprice(place)

        if mode is AutoresetMode.SAME_STEP and ended:
            info = self._restart_at_once(results)
        else:
            if np.count_nonzero(results.stepped) < self.num_envs:
                batch.reset(~results.stepped)
            info = self._info(results, self._everywhere)
        return self._observe(), results.rewards, results.terminated, results.truncated, info

    def render(self) -> tuple[Any, ...]:
        """One frame for each place."""
        return self.call("render")

    def close_extras(self, **keywords: Any) -> None:
        """End the workers' threads."""
        if hasattr(self, "batch"):  # older releases of Gymnasium also close an environment whose arguments were refused
            self.batch.close()

    def _restart_at_once(self, results: Results) -> Info:
        """Reset the places that have just ended, and move what they had to say into `final_obs` and `final_info`."""
        ended = results.terminated | results.truncated
        last_observations = np.full(self.num_envs, None)
        for place in np.flatnonzero(ended).tolist():
            last_observations[place] = self.batch.observations[place].copy()
        last_info = self._info(results._replace(stepped=ended), ended)
        self.batch.reset(ended)
        others = Results.blank(self.num_envs)._replace(
            stepped=~ended, row=np.where(ended, NONE, results.row), fallback=results.fallback & ~ended
        )
        final = {"final_obs": last_observations, "_final_obs": ended, "final_info": last_info}
        return self._info(others, self._everywhere) | final | {"_final_info": ended.copy()}

    def _info(self, results: Results, masked: Marks) -> Info:
        info = {
            "action_mask": self.batch.masks.copy(),
            "_action_mask": masked.copy(),
            "row": results.row,
            "_row": results.stepped,
            "fallback": results.fallback,
            "_fallback": results.stepped.copy(),
        }
        for line, (name, mark) in enumerate(_SUMMARY_KEYS):
            info[name] = results.summary[line]
            info[mark] = results.terminated.copy()
        if self.batch.reference == "optimum":
            info["optimum_proven"] = results.optimum_proven
            info["_optimum_proven"] = results.terminated.copy()
        else:
            del info["optimum"], info["_optimum"]
        return info

    def _checked(self, actions: ArrayLike) -> Ints:
        """The actions as the kernel needs them. It checks their range itself."""
        rows = np.asarray(actions)
        if rows.shape != (self.num_envs,) or rows.dtype.kind not in "iu":
            raise self._bad_actions()
        if self._strict:
            if rows.min() < 0 or rows.max() >= self.batch.layout.rows:
                raise self._bad_actions()
            refused = (self.batch.masks[np.arange(self.num_envs), rows] == 0) & ~self.batch.places["done"]
            for place in np.flatnonzero(refused)[:1]:
                cause = self.batch.why_masked(place, rows[place])
                raise InputError(f"action {rows[place]} is masked out in place {place}: that row {cause}")
        return np.ascontiguousarray(rows, dtype=np.int64)

    def _bad_actions(self) -> InputError:
        return InputError(f"actions must be {self.num_envs} whole numbers from 0 to {self.batch.layout.rows - 1}")

    def _observe(self) -> Observations:
        return self.batch.observations.copy() if self._copy else self.batch.observations


def autoreset_mode_of(given: AutoresetMode | str) -> AutoresetMode:
    """A mode, from itself, its name or its value."""
    modes = {spelling: mode for mode in AutoresetMode for spelling in (mode.name, mode.value)}
    return given if isinstance(given, AutoresetMode) else modes[fields.choice(given, "autoreset_mode", modes)]
