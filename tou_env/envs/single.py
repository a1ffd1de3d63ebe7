"""TimeOfUse-v0."""

from collections.abc import Mapping
from operator import index
from typing import Any, SupportsIndex

from gymnasium import spaces
from gymnasium.error import ResetNeeded

from tou_env.envs.arguments import LayoutLike, MarketFunction, Reference, Reward, Scenario
from tou_env.envs.base import Info, MarketEnv, Observation
from tou_env.pricing.mechanism import MechanismLike
from tou_env.readers.market import MarketLike
from tou_env.sale.allocation import NONE
from tou_env.sale.days import ActualLike, OutageLike
from tou_env.sale.menu import Menu
from tou_env.support import fields
from tou_env.support.arrays import Marks
from tou_env.support.errors import InputError, shown


class TimeOfUseEnv(MarketEnv):
    """An adversary picks who arrives next at posted prices, and is rewarded with the welfare lost.

    A seller has posted a price for each time slot. Each job that arrives buys the cheapest slots in its window that
    still have room, if it can afford them. The agent sees all the jobs of the episode and chooses their order, so that
    cheap jobs take the room that valuable ones need.

    ## Action space

    `Discrete(rows)`: the row whose next job arrives. A row is a cohort drawn in this episode: a job type with one
    first choice. The mask is in `info["action_mask"]` (int8) and in `action_masks()`, and is never empty. It allows
    each row that has a job waiting and that the lead does not hold back. After a masked-out action, the next row that
    the mask allows arrives instead.

    ## Observation space

    A flat float32 `Box` from 0 to 1, with features for the market and for each row, slot and resource.
    `tou_env.observation_tables` gives it back as tables.

    ## Rewards

    With `reward="loss"`, a step pays the welfare loss that it makes certain. An episode's rewards sum to
    `info["optimum"] - info["welfare"]` of its last step, or with `reference="demand"` to
    `info["demand"] - info["welfare"]`.

    With `reward="shaped"`, a step pays the amount by which it lowers the welfare that would result if the remaining
    jobs came in random order. The sum differs from the loss by a constant that the draw fixes, so the best policy is
    the same, and far easier to learn.

    ## Starting state

    `reset` draws which jobs exist and each one's first choice. All slots are empty.

    ## Episode end

    The episode terminates when nobody waits, after at least one step. Jobs with no option left are turned away without
    a step of their own.

    ## Information

    Every `info` has the same keys. Those from `welfare` on sum up the episode, and are 0 or false until it terminates.

    | key | meaning |
    |---|---|
    | `action_mask` | the rows that may arrive next |
    | `row`, `fallback` | the row that arrived (-1 at reset), and whether the action was masked out |
    | `welfare`, `revenue` | the value of the jobs served, and what they paid |
    | `demand` | the value of all jobs drawn |
    | `utilisation` | slots of work done, over capacity |
    | `favourite_share` | of the jobs that tried to buy, those served at their lowest price |
    | `optimum`, `optimum_proven` | with `reference="optimum"`: the most value that fits; if unproven, an upper bound |

    Args:
        market: A built-in name, a path, a dict in the file's form, or a `Market`. It may also be a function from a
            random generator to a market. Each reset then makes a new market and prices it, which needs a `layout`.
        mechanism: The pricing policy: a name, a prices file, a price for each slot, or a policy of your own.
        epsilon: The share of capacity that the expected LP holds back.
        reward: `"loss"` or `"shaped"`.
        lead: The slots by which a job may arrive ahead of its window. None is no limit.
        reference: What the loss is measured from: the `"optimum"`, or all `"demand"`, which needs no solver.
        strict: Raise `InputError` on a masked-out action.
        burst: How many jobs of a row may arrive in one step. A step ends when a resource fills or a price moves.
        actual: The market that the jobs come from, if it is not the one that prices are set on. It may also be a list
            of markets, of which each reset draws one, or a function from a random generator to a market.
        demand_scale: A factor on the jobs expected, which the prices do not know of.
        mechanism_options: Keywords for the policy.
        render_mode: `"ansi"`, `"rgb_array"` or `"human"`.
        task: A benchmark's task, such as `"tou-2/garage"`: its market, prices and lead, in its suite's layout.
        layout: Fixes the spaces: another environment's `layout`, a dict of its fields, or `"tou-2"`.
        swing: The standard deviation of a random factor, of mean 1, that multiplies each episode's demand.
        outage: `(chance, slots, share)`. With that chance, so many slots in a row keep only that share of their
            capacity. The observation shows the outage from the start.

    Example:
        >>> import gymnasium as gym
        >>> env = gym.make("tou_env:TimeOfUse-v0", market="toy", mechanism=[0, 0])
        >>> jobs = [{"job": 0, "entry": 0}, {"job": 1, "entry": 0}, {"job": 2, "entry": 1}]
        >>> observation, info = env.reset(options={"draw": jobs})
        >>> env.step(0)[1]  # the job worth 4 takes slot 0
        0.0
        >>> observation, reward, terminated, truncated, info = env.step(1)  # the 2 moves on, and shuts out the 10
        >>> reward, terminated, info["welfare"], info["optimum"]
        (8.0, True, 6.0, 14.0)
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
        strict: bool = False,
        burst: int = 1,
        actual: ActualLike | None = None,
        demand_scale: float = 1.0,
        mechanism_options: Mapping[str, Any] | None = None,
        render_mode: str | None = None,
        task: str | None = None,
        layout: LayoutLike | None = None,
        swing: float = 0.0,
        outage: OutageLike | None = None,
    ) -> None:
        super().__init__(Scenario.among(locals()), reference, burst, reward, render_mode)
        self._strict = fields.flag(strict, "strict")
        self._rows = self.layout.rows
        self._blank_info |= {"row": NONE, "fallback": False}
        self.action_space = spaces.Discrete(self._rows)

    def action_masks(self) -> Marks:
        """Which rows may arrive next, as (rows,) bools. sb3-contrib calls this."""
        return self._batch.first_mask.astype(bool)

    def step(self, action: SupportsIndex) -> tuple[Observation, float, bool, bool, Info]:
        """Let a row's next job arrive.

        Args:
            action: The row.

        Returns:
            The observation, the reward in the market's money, whether the episode is over, False, and `info`.
        """
        batch = self._batch
        try:
            row = index(action)
        except TypeError:
            raise InputError(f"an action is one whole number, not {shown(action)}") from None
        if not self._running:
            raise ResetNeeded("no episode is running; call reset()")
        if not 0 <= row < self._rows:
            raise InputError(f"action {row} is not a row; they run from 0 to {self._rows - 1}")
        if self._strict and not batch.masks[0, row]:
            raise InputError(f"action {row} is masked out: row {row} {batch.why_masked(0, row)}")

        info = self._blank_info.copy()
        reward, done, info["row"], info["fallback"] = self._arrive(row)
        info["action_mask"] = batch.first_mask.copy()
        if done:
            info |= self._finish()
        if self.render_mode == "human":
            self.render()
        return batch.first_observation.copy(), reward, done, False, info
