"""What the seller's environments share: their arguments, the spaces, and the forecast of each episode."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from tou_env.envs.adversary import Adversary, AdversaryLike, load_adversary
from tou_env.envs.suites.tasks import SUITES, find_tasks
from tou_env.market.market import Market
from tou_env.pricing.model_layers import EVERY_MARK
from tou_env.pricing.moving import Repricer, Unchanged
from tou_env.pricing.prices import Prices
from tou_env.pricing.seller_view import SellerView, sizes, slots_ahead
from tou_env.pricing.trained_seller import Every, checked_every, clocked_prices
from tou_env.readers.market import load_market
from tou_env.sale.days import ActualLike, Days, OutageLike
from tou_env.sale.draw import stream_of
from tou_env.sale.make_menu import menu_for_days
from tou_env.sale.menu import Menu
from tou_env.support import fields
from tou_env.support.arrays import Floats, Ints
from tou_env.support.errors import InputError, blaming


@dataclass(frozen=True, eq=False)
class Forecast:
    """What the seller is told before an episode, and the days that then come."""

    market: Market
    view: SellerView
    days: Days
    lead: int | None
    every: Every

    @cached_property
    def menu(self) -> Menu:
        """The menu of an adversary who has not seen the seller's prices. It holds every option of every job."""
        return self.menu_at(self.view.lp_prices if self.every == "slot" else np.zeros(self.market.slots))

    @cached_property
    def game_menu(self) -> Menu:
        """The menu of the game, which writes the seller's prices itself."""
        return menu_for_days(self.days, clocked_prices(_NothingPosted(), self.market), lead=self.lead)

    def menu_at(self, posted: Floats) -> Menu:
        """The menu of an adversary who takes these prices to last, since the later actions do not exist yet."""
        if self.every == "slot":
            prices = clocked_prices(Unchanged(posted), self.market)
        else:
            repricer = None if self.every is None else Repricer(Unchanged(posted), "seller", self.market)
            prices = Prices(posted, repricer=repricer, name="seller")
        return menu_for_days(self.days, prices, lead=self.lead)


class _NothingPosted:
    """It names `now`, so that the adversary's batch keeps the clock."""

    def prices(self, room: Ints, arrived: int, now: int) -> Floats:
        return np.zeros(len(room))


class SellerSetting:
    """The arguments of `TimeOfUseSeller-v0` that say what is sold to whom, and when the seller posts.

    `market` and `view` are those of the first forecast, which fixes the sizes of the spaces.
    """

    def __init__(
        self,
        market: ActualLike,
        lead: int | None,
        every: Every,
        *,
        task: str | None = None,
        actual: ActualLike | None = None,
        demand_scale: float = 1.0,
        swing: float = 0.0,
        outage: OutageLike | None = None,
        defaults: tuple[str, int | None] = ("day", None),  # of the caller's `market` and `lead`
    ) -> None:
        self.task = task
        if task is not None:
            unset = isinstance(market, str) and (market, lead) == defaults and actual is None and outage is None
            if not (unset and (demand_scale, swing) == (1, 0)):
                raise InputError("a task fixes the market, the lead and the days; give 'task' without those")
            market, lead, every = *_market_and_lead(task), "slot" if every is None else every
        self.every = checked_every(every)
        self.lead = None if lead is None else fields.whole(lead, "lead")
        self._varying = {"actual": actual, "demand_scale": demand_scale, "swing": swing, "outage": outage}
        self._markets = _markets_of(market)
        self.market = self._markets.market
        if self._markets.markets and actual is not None:
            raise InputError("with several markets, each episode's forecast is its own market; drop 'actual'")
        listed = [] if callable(self._markets.markets) else self._markets.markets
        known = dict.fromkeys([self.market, *listed])
        self._ahead = max(slots_ahead(each, self.lead) for each in known) if self.every == "slot" else 0
        self.forecasts = {each: self._forecast_of(each) for each in known}  # all that are known beforehand
        self.first = self.forecasts[self.market]
        self.view = self.first.view
        self.observed, self.acted = sizes(self.market.slots, self._ahead)
        for forecast in self.forecasts.values():
            _ = forecast.menu  # so that a market that is too large fails here, and not in mid-training

    def forecast(self, seed: int, number: int) -> Forecast:
        """The forecast for episode `number` of `seed`."""
        return self.forecast_in(stream_of(seed), number) if self._markets.markets else self.first

    def forecast_in(self, stream: int, number: int) -> Forecast:
        """The same, given the key of the sequence in place of its seed."""
        market = self._markets.market_of(stream, number)
        return self.forecasts.get(market) or self._forecast_of(market)

    def _forecast_of(self, market: Market) -> Forecast:
        days = Days.of(market, **self._varying)  # type: ignore[arg-type]
        return Forecast(market, SellerView.of(market, self._ahead), days, self.lead, self.every)

    def observation_space(self) -> "spaces.Box[Any]":
        """A new space."""
        return spaces.Box(0.0, 1.0, (self.observed,), np.float32)

    def action_space(self) -> "spaces.Box[Any]":
        """A new space, marked with `every`."""
        space: spaces.Box[Any] = spaces.Box(-1.0, 1.0, (self.acted,), np.float32)
        setattr(space, EVERY_MARK, self.every)
        return space

    def checked_action(self, action: ArrayLike) -> Floats:
        """An action, if it has the right length and is finite."""
        return self.checked(action, "action", self.acted, low=-1e300)

    def checked(self, numbers: ArrayLike, what: str, size: int, low: float) -> Floats:
        """`size` numbers from `low` up."""
        given = numbers if isinstance(numbers, list | tuple) else np.asarray(numbers)
        checked = fields.numbers(given, what + "[{}]", low)
        if len(checked) != size:
            reason = f"needs {size}" if self.view.ahead else f"the market has {size} slots"
            raise InputError(f"{what} has {len(checked)} numbers, but {reason}")
        return np.array(checked)

    def opponent(self, adversary: AdversaryLike) -> Adversary:
        """The adversary, if it can play here."""
        found = load_adversary(adversary)
        if not found.can_play(self.first.menu.prices):
            raise InputError(
                f"'{found.name}' needs fixed prices, and every={self.every!r} moves them; "
                "leave out every, or use 'anneal' or 'learned'"
            )
        return found

    def source(self, adversary: str) -> dict[str, str | int | None]:
        """How a seller was trained, as its file notes it."""
        source: dict[str, str | int | None] = {"market": self.market.name, "adversary": adversary, "lead": self.lead}
        if isinstance(last_day := self.market.stated("last_day"), str):
            source["last_day"] = last_day  # so that a backtest can tell which days the seller has seen
        return source | ({} if self.task is None else {"task": self.task})


def _market_and_lead(task: str) -> tuple[Market, int | None]:
    first, *others = find_tasks(task, None if isinstance(task, str) and "/" in task else SUITES[-1], "seller")
    if others:
        raise InputError(f"a seller's environment plays one task; name one, such as '{first.suite}/{first.name}'")
    return load_market(first.market), first.lead


def _markets_of(given: Any) -> Days:
    """Where each episode's forecast comes from. A function is asked once beforehand, for the sizes."""
    if callable(given):
        with blaming("the function that gives each day's market"):
            return Days.of(load_market(given(np.random.default_rng(0))), given)
    if isinstance(given, list | tuple):
        if not given:
            raise InputError("the list of markets is empty; give at least one market")
        markets = list(map(load_market, given))
        return Days.of(markets[0], markets)
    return Days(load_market(given))
