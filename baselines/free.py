"""`free`: first come, first served. It has no guarantee: worthless jobs that come first can take everything."""

import numpy as np

from tou_env.arrays import Floats
from tou_env.market.types import Market


def free(market: Market) -> Floats:
    """A price of 0 for every slot."""
    return np.zeros(market.slots)
