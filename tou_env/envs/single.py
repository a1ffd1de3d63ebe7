"""TimeOfUse-v0."""

from operator import index
from typing import Any

from gymnasium import spaces
from gymnasium.error import ResetNeeded

from tou_env import fields
from tou_env.arrays import Marks
from tou_env.envs.base import MarketEnv, Observation
from tou_env.envs.kernels import step_place
from tou_env.errors import InputError, shown


class TimeOfUseEnv(MarketEnv):
    """An adversary picks who arrives next at posted prices, and is rewarded with the welfare lost.

    ## Action space
    `Discrete(rows)`: the row whose next job arrives. A row is a cohort drawn in this episode: a job type with one
    first choice. The job takes its cheapest option with room. The mask is in `info["action_mask"]` (int8) and in
    `action_masks()`. After a masked-out action the next waiting row arrives instead, and `info["fallback"]` is true.
    `info["row"]` is the row that arrived.

    ## Observation space
    A flat float32 `Box` from 0 to 1, with features for the market and for each row, slot and resource.
    `tou_env.observation_tables` gives it back as tables.

    ## Rewards
    Welfare loss, paid as soon as it is certain. They sum to `info["optimum"] - info["welfare"]` of the last step,
    or with `reference="demand"` to `info["demand"] - info["welfare"]`.

    ## Start and end
    `reset` draws which jobs exist and each one's first choice. Jobs with no option left are turned away without a
    step of their own. The episode ends when nobody waits, after at least one step, and is never truncated. The last
    `info` also holds `revenue`, `utilisation`, `favourite_share` and `optimum_proven`.

    ## Arguments
    - `market`: a built-in name, a path, a dict in the file's form, or a `Market`.
    - `mechanism`, `epsilon`, `mechanism_options`: a name, a prices file or a policy, and what it is given.
    - `reference`: `"optimum"`, or `"demand"`, which needs no solver and differs by a constant. Train on that.
    - `strict`: raise on a masked-out action.
    - `burst`: how many jobs of a row may arrive in one step. It stops when a resource fills or a price moves.
    - `actual`, `demand_scale`: draw the jobs from another market, or more or fewer of them, than prices were set on.
    - `render_mode`: `"ansi"`, `"rgb_array"` or `"human"`.
    """

    def __init__(self, *arguments: Any, strict: bool = False, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._strict = fields.flag(strict, "strict")
        self._rows = self._batch.layout.rows
        self.action_space = spaces.Discrete(self._rows)

    def action_masks(self) -> Marks:
        """Which rows have a job waiting, as sb3-contrib asks for it."""
        return self._batch.masks[0].astype(bool)

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Let the row's next job arrive."""
        try:
            batch, row = self._batch, index(action)
        except TypeError:
            raise InputError(f"an action is one whole number, not {shown(action)}") from None
        if not self._running:
            raise ResetNeeded("no episode is running; call reset()")
        if not 0 <= row < self._rows:
            raise InputError(f"action {row} is not a row; they run from 0 to {self._rows - 1}")
        if self._strict and not batch.masks[0, row]:
            raise InputError(f"action {row} is masked out: row {row} has no job waiting")
        reward, done, row, fallback = step_place(batch.state, batch.cohorts, batch.options, row, batch.burst)
        if batch.repricers:
            batch.reprice(0)
        info = {"action_mask": batch.masks[0].copy(), "row": row, "fallback": fallback}
        if done:
            self._running = False
            info |= self._summary()
        if self.render_mode == "human":
            self.render()
        return batch.observations[0].copy(), reward, done, False, info
