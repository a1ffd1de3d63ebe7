"""Days that differ from the forecast: in demand, in capacity, or in their whole market."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from tou_env.market.market import Market
from tou_env.readers.market import MarketLike, load_market
from tou_env.support import fields
from tou_env.support.errors import InputError, blaming, shown

_WIDEST_SWING = 10


class Outage(NamedTuple):
    """With `chance`, so many `slots` in a row, at a random place, keep a `share` of their capacity."""

    chance: float
    slots: int
    share: float

    @classmethod
    def of(cls, given: Any) -> "Outage":
        """From three numbers, or from text such as "0.2,4,0.5"."""
        try:
            chance, slots, share = map(float, given.split(",")) if isinstance(given, str) else given
        except (TypeError, ValueError):
            raise InputError(
                "an outage is a chance, a number of slots and the share of capacity that they keep, such as 0.2,4,0.5; "
                f"this is {shown(given)}"
            ) from None
        return cls(
            fields.number(chance, "the outage's chance", 0, 1),
            fields.whole(slots, "the outage's slots", 1),
            fields.number(share, "the outage's share", 0, 1),
        )

    def check_fits(self, market: Market) -> None:
        """Refuse an outage that is longer than the market's episode."""
        if self.slots > market.horizon:
            raise InputError(
                f"the outage lasts {self.slots} slots, but a day of '{market.name}' has {market.horizon}; shorten it"
            )


NO_OUTAGE = Outage(0.0, 1, 1.0)
OutageLike: TypeAlias = Sequence[float] | str
"""A chance, a number of slots and the share of their capacity that they keep, also as text: "0.2,4,0.5"."""


@dataclass(frozen=True, eq=False)
class Days:
    """Where each day's market comes from, and how its demand and capacity vary. `draw_episode` draws such days.

    Attributes:
        market: The market of every day, unless there are `markets`. Menus are first built for this one.
        markets: Markets to draw from evenly, or a function that makes each day's from a random generator.
        swing: The standard deviation of a day's factor on the demand, which is gamma-distributed with mean 1.
        outage: What may take capacity away.
    """

    market: Market
    markets: Sequence[Market] | Callable[[np.random.Generator], Market] = ()
    swing: float = 0.0
    outage: Outage = NO_OUTAGE
    _latest: dict[tuple[int, int], Market] = field(default_factory=dict, repr=False)

    @classmethod
    def of(
        cls,
        forecast: Market,
        actual: "ActualLike | None" = None,
        demand_scale: float = 1.0,
        swing: float = 0.0,
        outage: OutageLike | None = None,
    ) -> "Days":
        """The checked days that these arguments of `make_menu` describe. `Days` given as `actual` stay as they are."""
        if isinstance(actual, Days):
            return actual
        swing = fields.number(swing, "the swing", 0, _WIDEST_SWING)
        checked = NO_OUTAGE if outage is None else Outage.of(outage)
        load = partial(actual_market, forecast, demand_scale=demand_scale)
        if callable(actual):
            days = cls(load(None), partial(_made_by, actual, load), swing, checked)
        elif isinstance(actual, list | tuple):
            if not actual:
                raise InputError("the list of actual markets is empty; give at least one market")
            days = cls(load(None), tuple(map(load, actual)), swing, checked)
        else:
            days = cls(load(actual), (), swing, checked)
        for market in [days.market] if callable(days.markets) else days.markets or [days.market]:
            checked.check_fits(market)
        return days

    @property
    def differ(self) -> bool:
        """Whether the days differ in more than which of one market's jobs turn up."""
        return bool(self.markets) or self.swing > 0 or self.outage.chance > 0

    def market_of(self, stream: int, number: int) -> Market:
        """The market of day `number` of a stream, before any swing or outage."""
        if not self.markets:
            return self.market
        rng = np.random.default_rng([stream, number])
        if not callable(self.markets):
            return self.markets[int(rng.integers(len(self.markets)))]
        # Each mechanism asks in turn. They meet one market even if the function has randomness of its own.
        if (market := self._latest.get((stream, number))) is None:
            with blaming("the function that gives each day's market"):
                market = self.markets(rng)
                self.outage.check_fits(market)
            self._latest.clear()
            self._latest[stream, number] = market
        return market

    def in_words(self) -> str:
        """What differs, for a heading. It is empty if nothing does."""
        chance, slots, share = self.outage
        source = "a new market each day" if callable(self.markets) else f"one of {len(self.markets)} markets each day"
        parts = [
            source if self.markets else "",
            f"a swing of {self.swing:g} in demand" if self.swing else "",
            f"an outage on {chance:.0%} of days ({slots} slots keep {share:.0%})" if chance else "",
        ]
        return ", ".join(filter(None, parts))


ActualLike: TypeAlias = MarketLike | Sequence[MarketLike] | Callable[[np.random.Generator], MarketLike] | Days
"""A market; a list of markets, to draw from evenly; or a function from a random generator to each day's market."""


def actual_market(forecast: Market, actual: MarketLike | None = None, demand_scale: float = 1.0) -> Market:
    """The market that the jobs come from, when prices are set on `forecast`."""
    market = forecast if actual is None else load_market(actual)
    if market.slots != forecast.slots:
        raise InputError(
            f"the actual market '{market.name}' has {market.slots} slots, but prices are set on '{forecast.name}' "
            f"with {forecast.slots}; give both the same slots"
        )
    return market if demand_scale == 1 else market.scaled(demand=demand_scale)


def _made_by(function: Callable[..., Any], load: Callable[[Any], Market], rng: np.random.Generator) -> Market:
    if (market := function(rng)) is None:
        raise InputError("gave None; it must return a market")
    return load(market)
