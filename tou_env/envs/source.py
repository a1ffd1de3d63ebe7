"""Where a place's episodes come from: one menu, or another menu for each day."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from tou_env.market.market import Market
from tou_env.readers.market import MarketLike, load_market
from tou_env.sale.draw import draw_from_stream, stream_of
from tou_env.sale.episode import Episode
from tou_env.sale.make_menu import menu_of_market
from tou_env.sale.menu import Menu
from tou_env.support.errors import InputError, blaming


@dataclass(frozen=True, eq=False)
class Source:
    """Gives each day's menu. Only a swing and an outage are then left to draw, which compiled code does.

    Attributes:
        menu: The menu that `draw_episode` would draw from. With `priced_anew` it is only an example.
        priced_anew: Makes a day's menu, with prices of its own, from a random generator.
    """

    menu: Menu
    priced_anew: Callable[[np.random.Generator], Menu] | None = None
    _listed: dict[Market, Menu] = field(default_factory=dict, repr=False)

    @classmethod
    def of_function(
        cls, market: Callable[[np.random.Generator], MarketLike], price: Callable[[Market], Menu]
    ) -> "Source":
        """A new market each day, with its own prices."""
        priced_anew = partial(_priced, market, price)
        return cls(priced_anew(np.random.default_rng(0)), priced_anew)

    @property
    def markets_change(self) -> bool:
        """Whether one day's job types can differ from another's."""
        return self.priced_anew is not None or (self.menu.days is not None and bool(self.menu.days.markets))

    def known_menus(self) -> list[Menu]:
        """Those that can be told beforehand."""
        days = self.menu.days
        listed = () if days is None or callable(days.markets) else days.markets
        return [self.menu, *map(self._menu_on, listed)]

    def menu_of(self, stream: int, number: int) -> Menu:
        """The menu of day `number` of a stream, before its swing and outage."""
        if self.priced_anew is not None:
            return self.priced_anew(np.random.default_rng([stream, number]))
        days = self.menu.days
        return self._menu_on(days.market_of(stream, number)) if days is not None and days.markets else self.menu

    def episode(self, seed: int, number: int) -> Episode:
        """The episode that an environment plays so many resets after `reset(seed=seed)`."""
        stream = stream_of(seed)
        return draw_from_stream(self.menu_of(stream, number), stream, number)

    def _menu_on(self, market: Market) -> Menu:
        days, menu = self.menu.days, self._listed.get(market)
        assert days is not None
        if menu is None:
            one_market = replace(days, market=market, markets=())
            menu = replace(menu_of_market(self.menu, market), days=one_market if one_market.differ else None)
            if not callable(days.markets):
                self._listed[market] = menu
        return menu


def _priced(
    market: Callable[[np.random.Generator], MarketLike], price: Callable[[Market], Menu], rng: np.random.Generator
) -> Menu:
    with blaming("the function that gives each day's market"):
        if (made := market(rng)) is None:
            raise InputError("gave None; it must return a market")
        loaded = load_market(made)
    return price(loaded)
