"""TimeOfUseSeller-v0 with every="slot", for many episodes at once."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from tou_env.envs.adversary import AdversaryLike
from tou_env.envs.seller.sales import Observations, Sales
from tou_env.envs.seller.setting import SellerSetting
from tou_env.envs.vector import autoreset_mode_of
from tou_env.pricing.trained_seller import Every
from tou_env.sale.days import ActualLike, OutageLike
from tou_env.sale.draw import draw_episode, next_stream
from tou_env.sale.optimum import TIME_LIMIT
from tou_env.support import fields
from tou_env.support.arrays import Floats, Marks
from tou_env.support.errors import InputError, shown

Info = dict[str, Any]

_TOTALS = ("welfare", "revenue", "served")


class TimeOfUseSellerVectorEnv(VectorEnv[Observations, Any, Any]):
    """Copies of `TimeOfUseSeller-v0` with `every="slot"`, stepped in one compiled call.

    Each place plays as a single environment with its seed would. Neighbouring places with the same seed meet the same
    jobs in the same order, which is then worked out only once. `info` holds the totals so far of `welfare`, `revenue`
    and `served`.

    Args:
        num_envs: The number of places.
        market: As in the single environment. From a list, every place draws a market for each episode.
        adversary: Anything that `stress` takes.
        lead: The slots by which a job may arrive ahead of its window. None sets no limit.
        every: Only `"slot"`.
        time_limit: The seconds that an adversary who asks gets for an episode.
        autoreset_mode: Any of Gymnasium's three. TorchRL needs `SAME_STEP` or `DISABLED`.
        task: A seller's task of the benchmark, such as `"tou-2/sell-garage"`, in place of `market` and `lead`. The
            episodes are new ones, and not the task's test episodes.
        actual: The market that the jobs come from, if it is not the forecast: one market, a list to draw from evenly,
            or a function from a random generator to each day's market.
        demand_scale: Jobs come at this many times the forecast's demand.
        swing: The standard deviation of a random factor of mean 1 on each day's demand.
        outage: A chance, a number of slots and a share. On such a day, so many slots in a row keep only that share of
            their capacity.

    Example:
        >>> envs = TimeOfUseSellerVectorEnv(4, "ev-garage", "random", lead=0)
        >>> observations, info = envs.reset(seed=0)
        >>> observations.shape, envs.step(envs.action_space.sample())[1].shape
        ((4, 126), (4,))
    """

    def __init__(
        self,
        num_envs: int = 1,
        market: ActualLike = "day",
        adversary: AdversaryLike = "low-value-first",
        lead: int | None = None,
        *,
        every: Every = "slot",
        time_limit: float = TIME_LIMIT,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        task: str | None = None,
        actual: ActualLike | None = None,
        demand_scale: float = 1.0,
        swing: float = 0.0,
        outage: OutageLike | None = None,
    ) -> None:
        if every != "slot":
            raise InputError(f"the vector form is for every='slot'; for {shown(every)}, use gymnasium.make_vec")
        self.num_envs = places = fields.whole(num_envs, "num_envs", 1)
        self.autoreset_mode = autoreset_mode_of(autoreset_mode)
        self.metadata = {"autoreset_mode": self.autoreset_mode}
        self.seller_setting = setting = SellerSetting(
            market, lead, every, task=task, actual=actual, demand_scale=demand_scale, swing=swing, outage=outage
        )
        self._adversary, self._time_limit = setting.opponent(adversary), fields.positive(time_limit, "the time limit")
        self.single_observation_space, self.single_action_space = setting.observation_space(), setting.action_space()
        self.observation_space = batch_space(self.single_observation_space, places)
        self.action_space = batch_space(self.single_action_space, places)
        self._seeds: list[int | None] = [None] * places
        self._numbers = np.zeros(places, np.int64)  # of each place's next episode
        self._sales = Sales(setting.view, places)
        self._ended = np.ones(places, bool)

    @property
    def setting(self) -> dict[str, str | int | None]:
        """The names of the market and the adversary, and the lead, as a seller file notes them."""
        return self.seller_setting.source(self._adversary.name)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[Observations, Info]:
        """Move on to the next episodes.

        Args:
            seed: One for each place, or that of the first place, after which the others count up.
            options: `{"reset_mask": bools}` resets only some places.

        Returns:
            The observations and `info`.
        """
        places = range(self.num_envs)
        if isinstance(seed, Sequence):
            seeds = list(seed)
        else:
            seeds = [None if seed is None else fields.whole(seed, "seed") + place for place in places]
        mask = fields.keys(options or {}, "options", [], ["reset_mask"]).get("reset_mask", [True] * self.num_envs)
        if len(seeds) != self.num_envs or np.shape(mask) != (self.num_envs,):
            raise InputError(f"a list of seeds, or a reset_mask, needs one entry for each of the {len(places)} places")
        for place in np.flatnonzero(mask).tolist():
            if seeds[place] is not None:
                self._seeds[place], self._numbers[place] = fields.whole(seeds[place], "seed"), 0
            elif self._seeds[place] is None:
                self._seeds[place] = next_stream(self.np_random)
        self._begin(np.array(mask, bool))
        return self._sales.observe(), self._info()

    def step(self, actions: ArrayLike) -> tuple[Observations, Floats, Marks, Marks, Info]:
        """Post each place's prices, and sell at them until its clock moves."""
        checked, mode = self._checked(actions), self.autoreset_mode
        if None in self._seeds or (mode is AutoresetMode.DISABLED and self._ended.any()):
            raise ResetNeeded("no episode is running in some place; call reset()")
        sales, resting = self._sales, self._ended
        before = sales.progress["welfare"].copy()
        sales.sell_until_clock_moves(checked)
        rewards, ended = sales.progress["welfare"] - before, sales.over & ~resting
        self._ended, final = ended.copy(), {}
        if mode is AutoresetMode.SAME_STEP and ended.any():
            last = np.full(self.num_envs, None, object)
            for place, observation in zip(np.flatnonzero(ended), self._sales.observe()[ended], strict=True):
                last[place] = observation
            final = {"final_obs": last, "_final_obs": ended, "final_info": self._info(ended), "_final_info": ended}
        self._begin(ended if final else resting)
        return self._sales.observe(), rewards, ended, np.zeros(self.num_envs, bool), self._info() | final

    def _checked(self, actions: ArrayLike) -> Floats:
        shape = (self.num_envs, self.seller_setting.acted)
        try:
            checked = np.array(actions, np.float64, order="C")
        except (TypeError, ValueError):
            checked = np.zeros(0)
        if checked.shape != shape or not np.isfinite(checked).all():
            raise InputError(f"the actions must be finite numbers of shape {shape}, not {shown(actions)}")
        return checked

    def _begin(self, wanted: Marks) -> None:
        for drawn, group in groupby(np.flatnonzero(wanted).tolist(), self._next_draw):
            forecast = self.seller_setting.forecast(*drawn)
            episode = draw_episode(forecast.menu, *drawn)
            order = self._adversary.order(episode, *drawn, self._time_limit)
            self._sales.open(list(group), episode, order, forecast.view)
        self._numbers += wanted
        self._ended = self._ended & ~wanted

    def _next_draw(self, place: int) -> tuple[int, int]:
        return self._seeds[place] or 0, int(self._numbers[place])

    def _info(self, present: Marks | None = None) -> Info:
        present = np.ones(self.num_envs, bool) if present is None else present
        return {key: self._sales.progress[key] * present for key in _TOTALS} | {f"_{key}": present for key in _TOTALS}
