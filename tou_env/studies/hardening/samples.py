"""The days on which the searches and races compare prices."""

from typing import NamedTuple

import numpy as np

from tou_env.market.market import Market
from tou_env.sale.days import Days
from tou_env.sale.draw import next_stream, strike_outage
from tou_env.sale.make_menu import build_menu, with_capacity
from tou_env.sale.menu import Menu
from tou_env.studies.tuning.drawn_days import Sample, draw_sample
from tou_env.support.arrays import Ints

# Each scenario needs a menu of its own for every rival, which takes longer than the surrogate's play.
FEW_SCENARIOS = 8


class Scenario(NamedTuple):
    """Days that share a market and capacities. Each has its own demand and jobs."""

    market: Market | None  # None for the forecast
    capacity: Ints | None  # (slots of the episode,) after an outage
    sample: Sample

    def menu_like(self, menu: Menu) -> Menu:
        """The prices and lead of the forecast's `menu`, on these days."""
        if self.market is not None:
            menu = build_menu(self.market, menu.prices, lead=menu.lead, cut_blocks=True)
        return menu if self.capacity is None else with_capacity(menu, self.capacity)


def swinging_sample(market: Market, swing: float, episodes: int, rng: np.random.Generator) -> Sample:
    """New episodes of one market, each with its own factor on the demand."""
    return draw_sample(market, episodes, rng, rng.gamma(swing**-2, swing**2, episodes) if swing > 1e-6 else 1)


def draw_scenarios(forecast: Market, days: Days, episodes: int, most: int, rng: np.random.Generator) -> list[Scenario]:
    """So many new days, spread evenly over at `most` so many scenarios. One is enough if only the demand varies."""
    varies = bool(days.markets) or days.outage.chance > 0
    stream, scenarios = next_stream(rng) if varies else 0, []
    for number, own in enumerate(np.array_split(range(episodes), min(most, episodes) if varies else 1)):
        market = days.market_of(stream, number)
        capacity = market.unrolled.capacity.copy()
        struck = varies and strike_outage(capacity, *days.outage, stream, number)
        sample = swinging_sample(market, days.swing, len(own), rng)
        scenarios.append(Scenario(None if market is forecast else market, capacity if struck else None, sample))
    return scenarios
