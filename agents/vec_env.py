"""What the adversary's and the seller's adapters to Stable-Baselines3 share."""

import time
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, Generic, TypeVar

import gymnasium
import numpy as np
from gymnasium.vector import VectorEnv
from numpy.typing import ArrayLike
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from tou_env import InputError
from tou_env.kit.envs import Info, Observations

Envs = TypeVar("Envs", bound=VectorEnv[Any, Any, Any])


class BatchVecEnv(VecEnv, Generic[Envs]):
    """A Gymnasium vector environment in the mode `SAME_STEP`, as a Stable-Baselines3 `VecEnv`.

    When an episode ends, its `info` gains `terminal_observation`, and the statistics `episode` as `Monitor` gives them.
    """

    def __init__(self, envs: Envs) -> None:
        self.envs = envs
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)
        self._returns = np.zeros(self.num_envs)
        self._lengths = np.zeros(self.num_envs, np.int64)
        self._began = time.time()

    @abstractmethod
    def _reset_batch(self, seeds: Sequence[int | None], options: Sequence[dict[str, Any]]) -> tuple[Observations, Info]:
        """Reset the vector environment, with a seed and options for each place."""

    @abstractmethod
    def _by_place(self, info: Info) -> list[Info]:
        """The vector environment's `info`, or its `final_info`, as one dict for each place."""

    def reset(self) -> Observations:
        """Start new episodes, with the seeds last given to `seed` and the options last given to `set_options`."""
        if len(self._options) != self.num_envs:
            raise InputError(f"set_options needs one dict, or a list with one for each of the {self.num_envs} places")
        observations, info = self._reset_batch(self._seeds, [options or {} for options in self._options])
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = self._lengths[:] = 0
        self.reset_infos = self._by_place(info)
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
        infos = self._by_place(info)
        last_infos = [] if last_info is None else self._by_place(last_info)
        for place in np.flatnonzero(ended).tolist():
            self.reset_infos[place] = infos[place]
            infos[place] = last_infos[place] | {
                "terminal_observation": last_observations[place],
                "episode": self._close_statistics(place),
            }
        for own, cut_short in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            own["TimeLimit.truncated"] = cut_short
        return observations, rewards.astype(np.float32), ended, infos

    def env_is_wrapped(self, wrapper_class: type[gymnasium.Wrapper], indices: VecEnvIndices = None) -> list[bool]:
        """There are no single environments to wrap."""
        return [False for _ in self._get_indices(indices)]

    def close(self) -> None:
        """Close the batch."""
        self.envs.close()

    def _close_statistics(self, place: int) -> dict[str, float]:
        """An episode's return, length and time. Counting starts again."""
        seconds = round(time.time() - self._began, 6)
        statistics = {"r": float(self._returns[place]), "l": int(self._lengths[place]), "t": seconds}
        self._returns[place] = self._lengths[place] = 0
        return statistics
