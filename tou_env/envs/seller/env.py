"""TimeOfUseSeller-v0."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike, NDArray

from tou_env.envs.adversary import AdversaryLike
from tou_env.envs.rendering import FATE, RENDERING, Scene, Viewer
from tou_env.envs.seller.sales import Sales
from tou_env.envs.seller.setting import SellerSetting
from tou_env.envs.specs import JsonSpec
from tou_env.market.units import Units
from tou_env.pricing.seller_view import (
    AHEAD_ACTIONS,
    Observation,
    SellerView,
    observe_period,
    posted_prices,
)
from tou_env.pricing.trained_seller import Every
from tou_env.sale.days import ActualLike, OutageLike
from tou_env.sale.draw import draw_episode, next_stream
from tou_env.sale.menu import Menu
from tou_env.sale.optimum import TIME_LIMIT
from tou_env.support import fields
from tou_env.support.arrays import Floats, Ints, table
from tou_env.support.errors import InputError, shown

Action = NDArray[np.float32]
Info = dict[str, Any]

_EVERYONE = 2**62  # arrivals in the one step of a seller who posts once


class TimeOfUseSellerEnv(JsonSpec, gymnasium.Env[Observation, Action]):
    """A seller posts prices, an adversary orders the jobs, and the reward is the welfare.

    ## Action space
    A float32 `Box` from −1 to 1 with one price for each slot, on the scale of the forecast's values: −1 is free, 0 is
    near the median value of a slot of work, and 1 is more than any job can pay. `prices_for` and `action_for` convert.
    A number past a bound counts as that bound. With `every="slot"` it holds two numbers for each slot in view: that
    price, and how far it rises as the slot sells out before the next posting (−1 is not at all).

    ## Observation space
    A flat float32 `Box` from 0 to 1. It holds five runs of one number for each slot (`capacity`, `demand`, `lp_price`,
    `sold` and `price`), and then a measure of how many jobs have come. With `every="slot"` it holds nine numbers for
    each slot in view, from the clock on. Beyond the clock, it never depends on who is yet to come.

    ## Rewards
    The value of the jobs served during the step. They sum to `info["welfare"]`.

    ## Start and end
    The adversary sees the jobs drawn and the first prices, and then fixes the whole order. With `every="slot"` it
    does so at reset, and sees the expected LP's prices. The episode ends when nobody is left who could be served (with
    `every="slot"`, when nobody is left), after at least one step, and is never truncated. The episodes after
    `reset(seed=seed)` are those of `stress(seed=seed)`. `info` always holds `prices`, and the totals so far of
    `welfare`, `revenue` and `served`.

    Args:
        market: A built-in name, a path, a dict in the file's form, or a `Market`. With a list of markets, or a function
            from a random generator to a market, each episode has a new forecast. All need the same slots.
        adversary: Anything that `stress` takes: a name, `module:name`, a trained folder, a model or a function.
        lead: The slots by which a job may arrive ahead of its window. None sets no limit.
        every: The arrivals between two postings, or `"slot"` to post whenever the clock moves. With None, prices are
            posted once and an episode is one step.
        time_limit: The seconds that `exact` gets for an episode.
        render_mode: `"ansi"`, `"rgb_array"` or `"human"`.
        task: A seller's task of the benchmark, such as `"tou-2/sell-garage"`, in place of `market` and `lead`. The
            episodes are new ones, and not the task's test episodes. With a task, `every` defaults to `"slot"`.
        actual: The market that the jobs come from, if it is not the forecast: one market, a list to draw from evenly,
            or a function from a random generator to each day's market.
        demand_scale: Jobs come at this many times the forecast's demand.
        swing: The standard deviation of a random factor of mean 1 on each day's demand.
        outage: A chance, a number of slots and a share. On such a day, so many slots in a row keep only that share of
            their capacity.

    Example:
        >>> import gymnasium, tou_env
        >>> env = gymnasium.make("TimeOfUseSeller-v0", market="day", adversary="low-value-first")
        >>> observation, info = env.reset(seed=0)
        >>> observation, welfare, done, _, info = env.step(env.unwrapped.action_for([4.0] * 24))
        >>> done, welfare == info["welfare"] > info["revenue"] > 0
        (True, True)
    """

    metadata = RENDERING

    _posted: Floats
    _welfare: float

    def __init__(
        self,
        market: ActualLike = "day",
        adversary: AdversaryLike = "low-value-first",
        lead: int | None = None,
        *,
        every: Every = None,
        time_limit: float = TIME_LIMIT,
        render_mode: str | None = None,
        task: str | None = None,
        actual: ActualLike | None = None,
        demand_scale: float = 1.0,
        swing: float = 0.0,
        outage: OutageLike | None = None,
    ) -> None:
        self._viewer = Viewer(render_mode)
        self.render_mode = render_mode
        self._time_limit = fields.positive(time_limit, "the time limit")
        self.seller_setting = SellerSetting(
            market, lead, every, task=task, actual=actual, demand_scale=demand_scale, swing=swing, outage=outage
        )
        self.every, self._forecast = self.seller_setting.every, self.seller_setting.first
        self._adversary = self.seller_setting.opponent(adversary)
        self._clear()
        self._seed_source: np.random.Generator | None = None
        self._seed = self._number = 0
        self._sales = Sales(self._view, 1)
        self._running = False
        self.action_space = self.seller_setting.action_space()
        self.observation_space = self.seller_setting.observation_space()

    @property
    def setting(self) -> dict[str, str | int | None]:
        """The names of the market and the adversary, and the lead, as a seller file notes them."""
        return self.seller_setting.source(self._adversary.name)

    def prices_for(self, action: ArrayLike) -> Floats:
        """The prices that an action posts, before any rise.

        Args:
            action: Numbers from −1 to 1, in the shape of the action space.

        Returns:
            (slots,) or with `every="slot"` (slots in view,) prices, in the unit of the market's values.
        """
        checked = self.seller_setting.checked_action(action)
        return self._view.scale.prices(checked[::AHEAD_ACTIONS] if self._view.ahead else checked)

    def action_for(self, prices: ArrayLike) -> Action:
        """The action that posts these prices, to single precision, and lets them stand.

        Args:
            prices: (slots,) or with `every="slot"` (slots in view,) prices from 0 up. All those that no job can pay
                give the action 1.

        Returns:
            Numbers from −1 to 1, in the shape of the action space.
        """
        view = self._view
        action = view.scale.action(self.seller_setting.checked(prices, "prices", view.ahead or view.slots, low=0))
        return (np.column_stack([action, np.full(view.ahead, -1)]).ravel() if view.ahead else action).astype(np.float32)

    def reset(self, *, seed: int | None = None, options: Mapping[str, Any] | None = None) -> tuple[Observation, Info]:
        """Move on to the next episode."""
        super().reset(seed=seed)
        if options:
            raise InputError(f"TimeOfUseSeller-v0 takes no options, not {shown(options)}")
        if self._seed_source is self.np_random:
            self._number += 1
        else:
            self._seed_source, self._number = self.np_random, 0
            self._seed = next_stream(self.np_random) if seed is None else seed
        self._running, self._forecast = False, self.seller_setting.forecast(self._seed, self._number)
        self._clear()
        if self.every == "slot":
            self._open(self._forecast.menu)
        elif self.every and (self._forecast.days.differ or self._forecast.days.market is not self._forecast.market):
            self._capacity = draw_episode(self._forecast.menu, self._seed, self._number).market.capacity
        self._running = True
        return self._observe(), self._info()

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, Info]:
        """Post prices, and sell at them until the next posting."""
        if not self._running:
            raise ResetNeeded("no episode is running; call reset()")
        checked, view, sales = self.seller_setting.checked_action(action), self._view, self._sales
        if not self._opened:
            self._open(self._forecast.menu_at(view.scale.prices(checked)))
        if self.every == "slot":
            posted_prices(view, checked, sales.in_view[0], self._count("now"), self._room, self._posted)
            sales.sell_until_clock_moves(checked[None])
        else:
            self._posted = view.scale.prices(checked)
            sales.sell_arrivals(0, self._posted, self.every or _EVERYONE)
        self._running, info = not sales.over[0], self._info()
        reward, self._welfare = info["welfare"] - self._welfare, info["welfare"]
        return self._observe(), reward, not self._running, False, info

    def render(self) -> Any:
        """The prices, the slots filling, and who was served or turned away."""
        return self._viewer.show(self._scene)

    def close(self) -> None:
        """Close the window, if there is one."""
        self._viewer.close()

    @property
    def _view(self) -> SellerView:
        return self._forecast.view

    def _clear(self) -> None:
        """Before the first posting. A seller who posts once sees only the forecast, as a saved one does."""
        self._opened, self._capacity = False, self._view.capacity
        self._welfare = 0.0
        self._posted = np.zeros(len(self._view.capacity) if self._view.ahead else self._view.slots)

    def _open(self, menu: Menu) -> None:
        episode = draw_episode(menu, self._seed, self._number)
        order = self._adversary.order(episode, self._seed, self._number, self._time_limit)
        self._sales.open([0], episode, order, self._view)
        self._opened, self._capacity = True, episode.market.capacity

    @property
    def _room(self) -> Ints:
        return np.array(self._sales.stock(0)["room"] if self._opened else self._capacity)

    def _count(self, field: str) -> int:
        return int(self._sales.progress[field][0]) if self._opened else 0

    def _observe(self) -> Observation:
        if self.render_mode == "human":
            self.render()
        if self.every == "slot":
            return self._sales.observe().ravel()
        observation = np.zeros(self.seller_setting.observed, np.float32)
        observe_period(self._view, self._room, self._count("arrived"), self._posted, observation)
        return observation

    def _info(self) -> Info:
        outcome = self._sales.outcome(0) if self._opened else None
        return {
            "prices": self._posted.copy(),
            "welfare": outcome.welfare if outcome else 0.0,
            "revenue": outcome.revenue if outcome else 0.0,
            "served": self._count("served"),
        }

    def _scene(self) -> Scene:
        market, capacity = self._forecast.market, self._capacity
        return Scene(
            title=f"{market.name}, a seller against {self._adversary.name}",
            prices=np.resize(self._posted, len(capacity)),
            capacity=capacity,
            sold=capacity - self._room,
            jobs=self._sales.fates(0) if self._opened else table(FATE, 0),
            units=Units.of(market),
        )
