"""TimeOfUseOrder-v0."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from tou_env import fields, limits
from tou_env.envs.base import MarketEnv, Observation
from tou_env.errors import InputError


class TimeOfUseOrderEnv(MarketEnv):
    """`TimeOfUse-v0` in one step, for evolution strategies and continuous-control agents.

    The action is a `Box` from −1 to 1 with a priority for each row. Whole rows arrive, the highest priority first,
    and ties go to the lower row. Only the ranking counts, so numbers outside the box work too. The reward is the
    episode's welfare loss. The observation, the last `info` and the arguments are those of `TimeOfUse-v0`, without
    `strict` and `burst`.

    A row cannot be split here, so the best action can fall short of the worst order.
    """

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, burst=limits.COUNT, **keywords)
        self.action_space = spaces.Box(-1.0, 1.0, (self._batch.layout.rows,), np.float32)

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Let everyone arrive."""
        batch = self._batch
        if not self._running:
            raise ResetNeeded("no episode is running; call reset()")
        priority = fields.numbers(np.asarray(action), "action[{}]", -1e300)
        if len(priority) != batch.layout.rows:
            raise InputError(f"the action has {len(priority)} priorities, but there are {batch.layout.rows} rows")
        reward = 0.0
        while not batch.places[0]["done"]:
            reward += batch.step(np.where(batch.masks, priority, -np.inf).argmax(axis=1)).item()
        self._running = False
        if self.render_mode == "human":
            self.render()
        return batch.observations[0].copy(), reward, True, False, self._summary()
