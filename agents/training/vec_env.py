"""The native vector environment, in the form that Stable-Baselines3 wants."""

from collections.abc import Sequence
from inspect import Parameter, Signature, signature
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import NDArray
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from agents.vec_env import BatchVecEnv
from tou_env import InputError, Market
from tou_env.kit import TimeOfUseVectorEnv
from tou_env.kit.envs import Info, Observations, autoreset_mode_of, infos_by_place
from tou_env.kit.support import fields


def _spelt_out() -> Signature:
    """The vector environment's arguments with our default mode, for `help` and editors."""
    theirs = signature(TimeOfUseVectorEnv.__init__)
    mode = theirs.parameters["autoreset_mode"].replace(default=AutoresetMode.SAME_STEP)
    ours = Parameter("scale_rewards", Parameter.KEYWORD_ONLY, default=False, annotation=bool)
    return theirs.replace(parameters=[*(dict(theirs.parameters) | {mode.name: mode}).values(), ours])


class TimeOfUseVecEnv(BatchVecEnv[TimeOfUseVectorEnv]):
    """Many copies of `TimeOfUse-v0` in one compiled batch, as a Stable-Baselines3 `VecEnv`.

    It plays as a `DummyVecEnv` of monitored single environments would, only faster. Each place's `info` is the single
    environment's. When an episode ends, it also holds `terminal_observation` and the statistics `episode`, the next
    episode starts in the same step, and that one's first `info` is in `reset_infos`.

    The arguments are those of `TimeOfUseVectorEnv`. Stable-Baselines3 relies on `autoreset_mode` being `SAME_STEP`,
    and keeps the last observation across a step, so `copy` has no effect. With `scale_rewards=True`, each place's
    rewards are divided by the mean value of a job in its market, so that one critic suits all markets and currencies.
    The statistics `episode` stay in money.

    Example:
        >>> envs = TimeOfUseVecEnv(4, market="day", reward="shaped")
        >>> envs.reset().shape
        (4, 1011)
    """

    def __init__(
        self,
        *arguments: Any,
        autoreset_mode: AutoresetMode | str = AutoresetMode.SAME_STEP,
        copy: bool = True,
        scale_rewards: bool = False,
        **keywords: Any,
    ) -> None:
        fields.flag(copy, "copy")
        if autoreset_mode_of(autoreset_mode) is not AutoresetMode.SAME_STEP:
            raise InputError(
                "Stable-Baselines3 needs autoreset_mode SAME_STEP; leave it out, or use gymnasium.make_vec for another"
            )
        super().__init__(TimeOfUseVectorEnv(*arguments, autoreset_mode=autoreset_mode, **keywords))
        self.layout = self.envs.layout
        self._reward_unit = np.ones(self.num_envs, np.float32)
        if fields.flag(scale_rewards, "scale_rewards"):
            self._reward_unit[:] = [_mean_value(menu.market) for menu in self.envs.batch.menus]

    __init__.__signature__ = _spelt_out()  # type: ignore[attr-defined]

    def step_wait(self) -> VecEnvStepReturn:
        """Step the batch, and return the observations, the rewards, where episodes ended, and each place's `info`."""
        observations, rewards, ended, infos = super().step_wait()
        return observations, rewards / self._reward_unit, ended, infos

    def _reset_batch(self, seeds: Sequence[int | None], options: Sequence[dict[str, Any]]) -> tuple[Observations, Info]:
        draws = [fields.keys(own, "options", [], ["draw"]).get("draw") for own in options]
        return self.envs.reset_each(np.ones(self.num_envs, bool), seeds, draws)

    def _by_place(self, info: Info) -> list[Info]:
        return infos_by_place(info)

    def env_method(self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **keywords: Any) -> Any:
        """Call `action_masks`, `render` or `reset` in the chosen places, as on single environments."""
        chosen = list(self._get_indices(indices))
        answers = [getattr(self.envs.places[index], method_name)(*arguments, **keywords) for index in chosen]
        if method_name == "reset":
            self._returns[chosen] = self._lengths[chosen] = 0
        return answers

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """An attribute of each chosen place, such as its `draw`."""
        return [getattr(self.envs.places[index], attr_name) for index in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: object, indices: VecEnvIndices = None) -> None:
        """Give the chosen places an attribute of your own. Settings cannot be changed, and are refused."""
        for index in self._get_indices(indices):
            self.envs.places[index].note(attr_name, value)

    def get_images(self) -> Sequence[NDArray[np.uint8] | None]:
        """One frame for each place."""
        return self.envs.render()


def _mean_value(market: Market) -> float:
    return float(market.expected @ market.value / max(market.expected.sum(), 1e-9)) or 1.0
