"""`surge`, after Zhou, Chakrabarty and Lukose, "Budget Constrained Bidding in Keyword Auctions and Online Knapsack
Problems" (WINE 2008).

It needs no forecast beyond L and U, the least and the greatest value per slot. On one slot of large capacity it keeps
1 / (1 + ln(U / L)) of the optimum of every draw, in any order.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from tou_env import Market
from tou_env.kit import Prices, PriceTable
from tou_env.kit.pricing import TOLERANCE, slot_costs
from tou_env.kit.support import Floats, thread_safe

_MOST_LEVELS = 65  # of room, in a price table


@thread_safe
def surge(market: Market, cost: ArrayLike | None = None) -> Prices:
    """Charge a price that rises exponentially, from L / e in an empty slot to U in a full one.

    Args:
        market: The market whose jobs give L and U.
        cost: (slots,) what one unit of each slot costs the seller, or one number for all. The rising price then comes
            on top of the cost, and L and U are net of it.

    Returns:
        The opening prices, and the rate at which they grow as a slot fills. With a cost, a price table.

    Example:
        >>> from tou_env import load_market
        >>> surge(load_market("toy")).per_slot.round(2).tolist()  # the least value is 2
        [0.74, 0.74]
    """
    if (cost := slot_costs(market, cost)).any():
        return Prices.from_table(_on_top_of(cost, market))
    worth = market.value / market.length
    worth = worth[(worth > 0) & (market.expected > 0)]
    if len(worth) == 0:
        return Prices(np.zeros(market.slots))
    growth = 1 + math.log(worth.max()) - math.log(worth.min())
    return Prices(np.full(market.slots, worth.min() / math.e), growth=growth)


def _on_top_of(cost: Floats, market: Market) -> PriceTable:
    """Each slot has its own L and U, from the jobs that are worth more than it costs. With none, it sells at cost."""
    worth = np.sort((market.value / (market.length * market.width))[market.expected > 0])
    cheapest = np.searchsorted(worth, cost + TOLERANCE * np.abs(cost), side="right")
    gains = cheapest < len(worth)
    least, greatest = worth[cheapest[gains]] - cost[gains], worth[-1:] - cost[gains]
    premium = np.zeros((market.slots, np.clip(market.capacity.max() + 1, 2, _MOST_LEVELS)))
    premium[gains] = np.geomspace(greatest, least / math.e, premium.shape[1], axis=1)  # from no room to all of it
    return PriceTable((cost[:, None] + premium)[:, None], market.capacity)
