"""`block-fitted`: blocks whose whole capacities are chosen for the randomness of demand. The method is our own."""

from numpy.typing import ArrayLike

from tou_env import Market
from tou_env.kit import Prices
from tou_env.kit.pricing import block
from tou_env.kit.support import fields, thread_safe


@thread_safe
def block_fitted(market: Market, epsilon: float = 0.05, tries: int = 800, cost: ArrayLike | None = None) -> Prices:
    """The prices of `block`, with the blocks cut anew for the most welfare on simulated days in random order.

    It takes some seconds. Like `block` it is truthful and never oversells a slot, but it has no guarantee of welfare.

    Args:
        market: The forecast.
        epsilon: The share of each slot that the expected LP leaves free.
        tries: The most changes to the blocks that the search tries.
        cost: (slots,) what one unit of each slot costs the seller, or one number for all. No price is below it.

    Returns:
        The price of each slot, and a capacity for each start and length.

    Example:
        The short job is the likelier one, so `block` cuts the only charger into single slots.

        >>> from tou_env import Market
        >>> short = {"start": 0, "deadline": 1, "length": 1, "value": 1.5, "probability": 0.4}
        >>> long = {"start": 0, "deadline": 1, "length": 2, "value": 2.0, "probability": 0.2}
        >>> market = Market.from_dict({"format": 1, "capacity": [1, 1], "jobs": [short, long]})
        >>> block(market).blocks.tolist()  # start, length, capacity
        [(0, 1, 1), (0, 2, 0), (1, 1, 1)]
        >>> block_fitted(market).blocks.tolist()  # one long block serves either job
        [(0, 1, 0), (0, 2, 1), (1, 1, 0)]
    """
    from tou_env.kit.tuning import fit_blocks  # it brings numba with it

    return fit_blocks(market, block(market, epsilon, cost), fields.whole(tries, "tries", 0), cost)
