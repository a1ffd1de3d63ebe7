"""What the seller's environments share: the market, the view of it, the spaces, and the menu that adversaries see."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from tou_env.envs.adversary import Adversary, AdversaryLike, load_adversary
from tou_env.pricing.moving import Repricer
from tou_env.pricing.prices import Prices
from tou_env.pricing.seller_view import SellerView, sizes, slots_ahead
from tou_env.pricing.trained_seller import Every, checked_every, clocked_prices
from tou_env.readers.market import MarketLike, load_market
from tou_env.sale.make_menu import build_menu
from tou_env.sale.menu import Menu
from tou_env.support import fields
from tou_env.support.arrays import Floats, Ints
from tou_env.support.errors import InputError

# A model keeps its action space, in its zip too. This attribute of the space tells `save_seller` what it was made for.
EVERY_MARK = "tou_env_every"


class SellerSetting:
    """A market, a lead, and when the seller posts."""

    def __init__(self, market: MarketLike, lead: int | None, every: Every) -> None:
        self.every = checked_every(every)
        self.market = load_market(market)
        self.lead = None if lead is None else fields.whole(lead, "lead")
        self.view = SellerView.of(self.market, slots_ahead(self.market, self.lead) if self.every == "slot" else 0)
        self.observed, self.acted = sizes(self.market.slots, self.view.ahead)
        # Every option of every job is on this menu, so a market that is too large fails here and not in mid-training.
        self.menu = self.menu_at(self.view.lp_prices if self.every == "slot" else np.zeros(self.market.slots))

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

    def menu_at(self, posted: Floats) -> Menu:
        """The menu of an adversary who takes these prices to last."""
        if self.every == "slot":
            prices = clocked_prices(_Unchanged(posted), self.market)
        else:
            repricer = None if self.every is None else Repricer(_Unchanged(posted), "seller", self.market)
            prices = Prices(posted, repricer=repricer, name="seller")
        return build_menu(self.market, prices, lead=self.lead)

    def opponent(self, adversary: AdversaryLike) -> Adversary:
        """The adversary, if it can play here."""
        found = load_adversary(adversary)
        if not found.can_play(self.menu.prices):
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
        return source


@dataclass(frozen=True, eq=False)
class _Unchanged:
    """What an adversary who tries orders out takes the seller to do, since the later actions do not exist yet."""

    posted: Floats

    def prices(self, room: Ints, arrived: int) -> Floats:
        return self.posted
