"""`surge`, after Zhou, Chakrabarty and Lukose, "Budget Constrained Bidding in Keyword Auctions and Online Knapsack
Problems" (WINE 2008).

It needs no forecast beyond L and U, the least and the greatest value per slot. On one slot of large capacity it keeps
1 / (1 + ln(U / L)) of the optimum of every draw, in any order.
"""

import math

import numpy as np

from tou_env import Market
from tou_env.kit import Prices


def surge(market: Market) -> Prices:
    """Charge a price that rises exponentially, from L / e in an empty slot to U in a full one.

    Args:
        market: The market whose jobs give L and U.

    Returns:
        The opening prices, and the rate at which they grow as a slot fills.

    Example:
        >>> from tou_env import load_market
        >>> surge(load_market("toy")).per_slot.round(2).tolist()  # the least value is 2
        [0.74, 0.74]
    """
    worth = market.value / market.length
    worth = worth[(worth > 0) & (market.expected > 0)]
    if len(worth) == 0:
        return Prices(np.zeros(market.slots))
    growth = 1 + math.log(worth.max()) - math.log(worth.min())
    return Prices(np.full(market.slots, worth.min() / math.e), growth=growth)
