"""The native vector environment, in the form that Stable-Baselines3 wants."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv

from tou_env.envs.vector import TimeOfUseVectorEnv


class TimeOfUseVecEnv(VecEnv):
    """A Stable-Baselines3 `VecEnv` over one compiled batch. It takes the arguments of `gym.make_vec`."""

    def __init__(self, num_envs: int = 1, **keywords: Any) -> None:
        self.envs = TimeOfUseVectorEnv(num_envs, autoreset_mode=AutoresetMode.SAME_STEP, **keywords)
        super().__init__(num_envs, self.envs.single_observation_space, self.envs.single_action_space)

    def reset(self) -> Any:
        """Start new episodes, from the seeds last given to `seed`."""
        observations, _ = self.envs.reset(seed=self._seeds)
        self._reset_seeds()
        return observations

    def step_async(self, actions: Any) -> None:
        """Keep the actions for `step_wait`."""
        self._actions = actions

    def step_wait(self) -> Any:
        """Step the batch. The info of a finished place holds its summary and `terminal_observation`."""
        observations, rewards, ended, _, info = self.envs.step(self._actions)
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for place in np.flatnonzero(ended):
            summary = {key: cells[place].item() for key, cells in info["final_info"].items() if key[0] != "_"}
            infos[place] = summary | {"terminal_observation": info["final_obs"][place], "TimeLimit.truncated": False}
        return observations, rewards.astype(np.float32), ended, infos

    def env_method(self, method_name: str, *arguments: Any, indices: Any = None, **keywords: Any) -> Any:
        """Call a method of the batch that answers for every place, such as `action_masks`."""
        answers = getattr(self.envs, method_name)(*arguments, **keywords)
        return [answers[index] for index in self._get_indices(indices)]

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        """An attribute of the batch, once for each place."""
        return [getattr(self.envs, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        """Set an attribute of the batch, which all places share."""
        setattr(self.envs, attr_name, value)

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        """There are no single environments to wrap."""
        return [False for _ in self._get_indices(indices)]

    def get_images(self) -> Any:
        """One frame for each place."""
        return self.envs.render()

    def close(self) -> None:
        """Close the batch."""
        self.envs.close()
