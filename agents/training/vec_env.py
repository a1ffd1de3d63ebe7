"""The native vector environment, in the form that Stable-Baselines3 wants."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import ArrayLike, NDArray
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from tou_env import InputError
from tou_env.kit import MarketLike, MechanismLike, Menu, TimeOfUseVectorEnv
from tou_env.kit.envs import Info, Observations, Reference, Reward, autoreset_mode_of
from tou_env.kit.support import fields


class TimeOfUseVecEnv(VecEnv):
    """Many copies of `TimeOfUse-v0` in one compiled batch, as a Stable-Baselines3 `VecEnv`.

    It plays as a `DummyVecEnv` of monitored single environments would, only faster. Each place's `info` is the single
    environment's. When an episode ends, it also holds `terminal_observation` and the statistics `episode`, the next
    episode starts in the same step, and that one's first `info` is in `reset_infos`.

    Args:
        num_envs: The number of places.
        market: A built-in name, a path, a dict or a `Market`, or a list of them that is repeated to fill the places.
        mechanism: A pricing policy as in `TimeOfUse-v0`, or such a list.
        epsilon: The share of capacity that the expected LP holds back.
        reward: `"loss"`, or `"shaped"`, from which agents learn far sooner.
        lead: The slots by which a job may arrive ahead of its window. None is no limit.
        reference: What the loss is measured from: the `"optimum"`, or all `"demand"`, which needs no solver.
        strict: Raise `InputError` on a masked-out action.
        burst: How many jobs of a row may arrive in one step.
        max_episode_steps: Truncate an episode after so many steps.
        autoreset_mode: Only `SAME_STEP`, on which Stable-Baselines3 relies.
        copy: Has no effect. Stable-Baselines3 keeps the last observation across a step, so each is a new array.
        render_mode: `"ansi"` or `"rgb_array"`.
        actual: The market that the jobs come from, if it is not the one that prices are set on.
        demand_scale: A factor on the jobs expected, which the prices do not know of.
        mechanism_options: Keywords for the policy.

    Example:
        >>> envs = TimeOfUseVecEnv(4, market="day", reward="shaped")
        >>> envs.reset().shape
        (4, 1011)
    """

    def __init__(
        self,
        num_envs: int = 1,
        market: MarketLike | Sequence[MarketLike | Menu] = "day",
        mechanism: MechanismLike | Sequence[MechanismLike] = "lp-posted",
        epsilon: float = 0.05,
        *,
        reward: Reward = "loss",
        lead: int | None = None,
        reference: Reference = "optimum",
        strict: bool = False,
        burst: int = 1,
        max_episode_steps: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.SAME_STEP,
        copy: bool = True,
        render_mode: str | None = None,
        actual: MarketLike | None = None,
        demand_scale: float = 1.0,
        mechanism_options: Mapping[str, Any] | None = None,
    ) -> None:
        fields.flag(copy, "copy")
        if autoreset_mode_of(autoreset_mode) is not AutoresetMode.SAME_STEP:
            raise InputError(
                "Stable-Baselines3 needs autoreset_mode SAME_STEP; leave it out, or use gymnasium.make_vec for another"
            )
        self.envs = TimeOfUseVectorEnv(
            num_envs,
            market,
            mechanism,
            epsilon,
            reward=reward,
            lead=lead,
            reference=reference,
            strict=strict,
            burst=burst,
            max_episode_steps=max_episode_steps,
            autoreset_mode=AutoresetMode.SAME_STEP,
            render_mode=render_mode,
            actual=actual,
            demand_scale=demand_scale,
            mechanism_options=mechanism_options,
        )
        super().__init__(self.envs.num_envs, self.envs.single_observation_space, self.envs.single_action_space)
        self._returns = np.zeros(self.num_envs)
        self._lengths = np.zeros(self.num_envs, np.int64)
        self._began = time.time()

    def reset(self) -> Observations:
        """Start new episodes, with the seeds last given to `seed` and the draws last given to `set_options`."""
        if len(self._options) != self.num_envs:
            raise InputError(f"set_options needs one dict, or a list with one for each of the {self.num_envs} places")
        draws = [fields.keys(options or {}, "options", [], ["draw"]).get("draw") for options in self._options]
        observations, info = self.envs.reset_each(np.ones(self.num_envs, bool), self._seeds, draws)
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = self._lengths[:] = 0
        self.reset_infos = _by_place(info)
        return observations

    def step_async(self, actions: ArrayLike) -> None:
        """Keep the actions, one row for each place, for `step_wait`."""
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        """Step the batch, and return the observations, the rewards, where episodes ended, and each place's `info`."""
        observations, rewards, terminated, truncated, info = self.envs.step(self._actions)
        self._returns += rewards
        self._lengths += 1
        ended = terminated | truncated
        last_observations, last_info = info.pop("final_obs", None), info.pop("final_info", None)
        infos = _by_place(info)
        last_infos = [] if last_info is None else _by_place(last_info)
        for place in np.flatnonzero(ended).tolist():
            self.reset_infos[place] = infos[place]
            infos[place] = last_infos[place] | {
                "terminal_observation": last_observations[place],
                "episode": self._close_statistics(place),
            }
        for own, cut_short in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            own["TimeLimit.truncated"] = cut_short
        return observations, rewards.astype(np.float32), ended, infos

    def env_method(self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **keywords: Any) -> Any:
        """Call a method of the batch that answers for every place, such as `action_masks`."""
        answers = getattr(self.envs, method_name)(*arguments, **keywords)
        return [answers[index] for index in self._get_indices(indices)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """An attribute of the batch, once for each place."""
        return [getattr(self.envs, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: object, indices: VecEnvIndices = None) -> None:
        """Set an attribute of the batch, which all places share."""
        setattr(self.envs, attr_name, value)

    def env_is_wrapped(self, wrapper_class: type[gymnasium.Wrapper], indices: VecEnvIndices = None) -> list[bool]:
        """There are no single environments to wrap."""
        return [False for _ in self._get_indices(indices)]

    def get_images(self) -> Sequence[NDArray[np.uint8] | None]:
        """One frame for each place."""
        return self.envs.render()

    def close(self) -> None:
        """Close the batch."""
        self.envs.close()

    def _close_statistics(self, place: int) -> dict[str, float]:
        """An episode's return, length and time, as `Monitor` gives them. Counting starts again."""
        seconds = round(time.time() - self._began, 6)
        statistics = {"r": float(self._returns[place]), "l": int(self._lengths[place]), "t": seconds}
        self._returns[place] = self._lengths[place] = 0
        return statistics


def _by_place(info: Info) -> list[Info]:
    """A vector environment's `info` as one dict for each place."""
    columns = {key: cells.tolist() if cells.ndim == 1 else cells for key, cells in info.items() if key[0] != "_"}
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
