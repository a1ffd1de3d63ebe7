"""`on-arrival`: first come, first served. It has no guarantee: worthless jobs that come first can take everything."""

import numpy as np

from tou_env import Market
from tou_env.kit import Prices
from tou_env.kit.support import thread_safe


@thread_safe
def on_arrival(market: Market) -> Prices:
    """Charge nothing, and give each job its earliest start with room, as a site without prices does.

    Args:
        market: The market whose slots are priced.

    Returns:
        A price of 0 for each slot.

    Example:
        >>> from tou_env import load_market
        >>> on_arrival(load_market("toy")).per_slot.tolist()
        [0.0, 0.0]
    """
    return Prices(np.zeros(market.slots), earliest=True)
