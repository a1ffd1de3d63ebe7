"""The seller's vector environment, in the form that Stable-Baselines3 wants."""

from collections.abc import Sequence
from typing import Any

import gymnasium
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from agents.vec_env import BatchVecEnv
from tou_env import InputError
from tou_env.kit.envs import Info, Observations
from tou_env.kit.seller import ActualLike, AdversaryLike, TimeOfUseSellerVectorEnv
from tou_env.kit.support import fields

_TOTALS = ("welfare", "revenue", "served")


class SellerVecEnv(BatchVecEnv[TimeOfUseSellerVectorEnv]):
    """Copies of `TimeOfUseSeller-v0` with `every="slot"` in one compiled batch, as a Stable-Baselines3 `VecEnv`.

    Each `info` holds the totals so far of `welfare`, `revenue` and `served`. When an episode ends, its `info` also
    holds `terminal_observation` and the statistics `episode`, whose return is the welfare. `evaluate_policy` and
    `VecMonitor` report that welfare, in a group too.

    Args:
        num_envs: The number of places.
        market: A built-in name, a path, a dict in the file's form, or a `Market`.
        adversary: Anything that `stress` takes.
        lead: The slots by which a job may arrive ahead of its window. None sets no limit.
        group: So many neighbouring places meet the same jobs in the same order, and each is rewarded with what it
            gains over their mean. These common random numbers take the luck of the day out of the reward.
        **keywords: Those of `TimeOfUseSellerVectorEnv`, such as `task`, `swing` and `outage`.

    Example:
        >>> envs = SellerVecEnv(16, "ev-garage", "random", lead=0, group=8)
        >>> envs.reset().shape
        (16, 126)
    """

    def __init__(
        self,
        num_envs: int = 1,
        market: ActualLike = "day",
        adversary: AdversaryLike = "low-value-first",
        lead: int | None = None,
        *,
        group: int = 1,
        **keywords: Any,
    ) -> None:
        mode = AutoresetMode.SAME_STEP
        super().__init__(TimeOfUseSellerVectorEnv(num_envs, market, adversary, lead, autoreset_mode=mode, **keywords))
        self._group = fields.whole(group, "group", 1)
        if self.num_envs % self._group:
            raise InputError(f"num_envs must be a multiple of group, but they are {num_envs} and {group}")
        self.seed()

    def step_wait(self) -> VecEnvStepReturn:
        """Step the batch, and return the observations, the rewards, where episodes ended, and each place's `info`."""
        observations, rewards, ended, infos = super().step_wait()
        if self._group > 1:
            rewards = rewards - rewards.reshape(-1, self._group).mean(axis=1).repeat(self._group)
            for place in ended.nonzero()[0]:
                infos[place] = _LastInfo(infos[place])
        return observations, rewards, ended, infos

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """An attribute of the batch, once for each place."""
        return [getattr(self.envs, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: object, indices: VecEnvIndices = None) -> None:
        """Refused, since it would change nothing."""
        raise InputError(f"'{attr_name}' cannot be set on a running SellerVecEnv; make a new one")

    def env_method(self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **keywords: Any) -> Any:
        """Refused, since there are no single environments."""
        raise InputError(f"a SellerVecEnv holds no single environments on which to call '{method_name}'")

    def env_is_wrapped(self, wrapper_class: type[gymnasium.Wrapper], indices: VecEnvIndices = None) -> list[bool]:
        """It keeps the statistics that `Monitor` would, which `evaluate_policy` then reads in place of the rewards."""
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

    def _reset_batch(self, seeds: Sequence[int | None], options: Sequence[dict[str, Any]]) -> tuple[Observations, Info]:
        """A group takes the seed that `seed` gave its first place."""
        for given in filter(None, options):
            raise InputError(f"the seller's environment takes no options, not {given}; call set_options() to drop them")
        return self.envs.reset(seed=[seeds[place - place % self._group] for place in range(self.num_envs)])

    def _by_place(self, info: Info) -> list[Info]:
        columns = zip(*(info[key].tolist() for key in _TOTALS), strict=True)
        return [{"welfare": welfare, "revenue": revenue, "served": served} for welfare, revenue, served in columns]


class _LastInfo(dict[str, Any]):
    """An episode's last `info` in a group. `VecMonitor` would replace its return by the rewards' sum, near 0."""

    def copy(self) -> "_LastInfo":
        return _LastInfo(self)

    def __setitem__(self, key: str, value: Any) -> None:
        if key == "episode" and "welfare" in self:
            value["r"] = self["welfare"]
        super().__setitem__(key, value)
