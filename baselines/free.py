"""`free`: first come, first served. It has no guarantee: worthless jobs that come first can take everything."""

import numpy as np

from tou_env.arrays import Floats
from tou_env.market.types import Market


def free(market: Market) -> Floats:
    """Charge nothing.

    Args:
        market: The market whose slots are priced.

    Returns:
        Zeros, of shape (slots,).

    Example:
        >>> from tou_env import load_market
        >>> free(load_market("toy")).tolist()
        [0.0, 0.0]
    """
    return np.zeros(market.slots)
