"""TimeOfUseOrder-v0."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike

from tou_env.envs.arguments import LayoutLike, MarketFunction, Reference, Reward, Scenario
from tou_env.envs.base import Info, MarketEnv, Observation
from tou_env.envs.batch import UNLIMITED
from tou_env.pricing.mechanism import MechanismLike
from tou_env.readers.market import MarketLike
from tou_env.sale.days import ActualLike, OutageLike
from tou_env.sale.menu import Menu
from tou_env.support import fields
from tou_env.support.errors import InputError


class TimeOfUseOrderEnv(MarketEnv):
    """`TimeOfUse-v0` in one step, for evolution strategies and continuous-control agents.

    ## Action space

    A `Box` from −1 to 1 with a priority for each row. Of the rows that the lead allows, the one with the highest
    priority always arrives next, and ties go to the lower row. Only the ranking counts, so numbers outside the box work
    too. A row cannot be split at will, so the best action can fall short of the worst order.

    ## Observation space

    That of `TimeOfUse-v0`.

    ## Rewards

    With `reward="loss"`, the episode's welfare loss. With `reward="shaped"`, the amount by which the welfare falls
    short of its mean in some random orders of the same rows, which takes out most of the luck of the draw.

    ## Starting state and episode end

    `reset` draws the jobs, and the first step ends the episode.

    ## Information

    That of `TimeOfUse-v0`, without `row` and `fallback`.

    ## Arguments

    Those of `TimeOfUse-v0`, without `strict` and `burst`.

    Example:
        >>> import gymnasium as gym
        >>> env = gym.make("tou_env:TimeOfUseOrder-v0", market="toy", mechanism=[0, 0])
        >>> jobs = [{"job": 0, "entry": 0}, {"job": 1, "entry": 0}, {"job": 2, "entry": 1}]
        >>> observation, info = env.reset(options={"draw": jobs})
        >>> env.step(np.linspace(1, -1, env.action_space.shape[0]))[1:3]  # the rows in their own order
        (8.0, True)
    """

    def __init__(
        self,
        market: MarketLike | MarketFunction | Menu = "day",
        mechanism: MechanismLike = "lp-posted",
        epsilon: float = 0.05,
        *,
        reward: Reward = "loss",
        lead: int | None = None,
        reference: Reference = "optimum",
        actual: ActualLike | None = None,
        demand_scale: float = 1.0,
        mechanism_options: Mapping[str, Any] | None = None,
        render_mode: str | None = None,
        task: str | None = None,
        layout: LayoutLike | None = None,
        swing: float = 0.0,
        outage: OutageLike | None = None,
    ) -> None:
        super().__init__(Scenario.among(locals()), reference, UNLIMITED, reward, render_mode)
        self.action_space = spaces.Box(-1.0, 1.0, (self.layout.rows,), np.float32)

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, Info]:
        """Let everyone arrive.

        Args:
            action: (rows,) a priority for each row.

        Returns:
            The last observation, the reward in the market's money, True, False, and `info`.
        """
        batch = self._batch
        if not self._running:
            raise ResetNeeded("no episode is running; call reset()")
        priority = fields.numbers(np.asarray(action), "action[{}]", -1e300)
        if len(priority) != batch.layout.rows:
            raise InputError(f"the action has {len(priority)} priorities, but there are {batch.layout.rows} rows")
        total, done = 0.0, False
        while not done:
            row = int(np.where(batch.first_mask, priority, -np.inf).argmax())
            reward, done, _, _ = self._arrive(row)
            total += reward
        info = {"action_mask": batch.first_mask.copy(), **self._finish()}
        if self.render_mode == "human":
            self.render()
        return batch.first_observation.copy(), total, True, False, info
