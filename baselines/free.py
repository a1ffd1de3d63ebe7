"""`free`: no price, and each job tries a start drawn at random. It has no guarantee.

It is the paper's model at price 0. What a site without prices really does is `on-arrival`.
"""

import numpy as np

from tou_env import Market
from tou_env.kit.support import Floats, thread_safe


@thread_safe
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
