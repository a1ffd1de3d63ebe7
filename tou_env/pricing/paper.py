"""The mechanisms of Chawla, Devanur, Holroyd, Karlin, Martin and Sivan (STOC 2017)."""

from collections.abc import Callable
from dataclasses import replace

from numpy.typing import ArrayLike

from tou_env.market.market import Market
from tou_env.pricing.blocks import as_blocks, block_demand, hand_out, paper_capacities, refuse_widths
from tou_env.pricing.lp import expected_lp
from tou_env.pricing.prices import Prices
from tou_env.support.workers import thread_safe


@thread_safe
def lp_posted(market: Market, epsilon: float = 0.05, cost: ArrayLike | None = None) -> Prices:
    """The expected LP's prices, with all jobs sharing each slot's capacity.

    With unit-length jobs and large capacity it keeps 1 − 2ε of the optimum in any order. For longer or wider jobs the
    paper proves nothing.

    Args:
        market: The forecast.
        epsilon: The share of each slot that the expected LP leaves free.
        cost: (slots,) what one unit of each slot costs the seller, or one number for all. No price is below it.

    Returns:
        The price of each slot, the LP's value, and the chance that each job type enters at each start.

    Example:
        >>> from tou_env import load_market
        >>> lp_posted(load_market("toy"), epsilon=0.4).per_slot.tolist()
        [2.0, 2.0]
    """
    return expected_lp(market, epsilon, cost)


@thread_safe
def block_paper(market: Market, epsilon: float = 0.05, cost: ArrayLike | None = None) -> Prices:
    """The prices of `lp-posted`, with capacity set aside for each start and length as in Section 5, rounded down.

    Args:
        market: The forecast.
        epsilon: The share of each slot that the expected LP leaves free.
        cost: (slots,) what one unit of each slot costs the seller, or one number for all. No price is below it.

    Returns:
        The price of each slot, and a capacity for each start and length.

    Example:
        >>> from tou_env import Market
        >>> job = {"start": 0, "deadline": 1, "length": 2, "value": 5.0, "probability": 0.5, "count": 5}
        >>> market = Market.from_dict({"format": 1, "capacity": [4, 4], "jobs": [job]})
        >>> block_paper(market).blocks.tolist()  # start, length, capacity
        [(0, 1, 0), (0, 2, 2), (1, 1, 0)]
    """
    refuse_widths(market)
    prices = expected_lp(market, epsilon, cost)
    return replace(prices, blocks=as_blocks(paper_capacities(block_demand(market, prices), epsilon)))


@thread_safe
def block(market: Market, epsilon: float = 0.05, cost: ArrayLike | None = None) -> Prices:
    """`block-paper`, with the capacity that it leaves unused handed to the blocks that gain most.

    Args:
        market: The forecast.
        epsilon: The share of each slot that the expected LP leaves free.
        cost: (slots,) what one unit of each slot costs the seller, or one number for all. No price is below it.

    Returns:
        The price of each slot, and a capacity for each start and length.

    Example:
        >>> from tou_env import Market
        >>> job = {"start": 0, "deadline": 1, "length": 2, "value": 5.0, "probability": 0.5, "count": 5}
        >>> market = Market.from_dict({"format": 1, "capacity": [4, 4], "jobs": [job]})
        >>> block(market).blocks.tolist()  # start, length, capacity
        [(0, 1, 0), (0, 2, 4), (1, 1, 0)]
    """
    refuse_widths(market)
    prices = expected_lp(market, epsilon, cost)
    demand = block_demand(market, prices, cost)
    capacities = hand_out(paper_capacities(demand, epsilon), demand, market.unrolled.capacity)
    return replace(prices, blocks=as_blocks(capacities))


@thread_safe
def block_own_length(market: Market, epsilon: float = 0.05, cost: ArrayLike | None = None) -> Prices:
    """`block`, where a job in a longer block pays for its own length and is stopped after it.

    Args:
        market: The forecast.
        epsilon: The share of each slot that the expected LP leaves free.
        cost: (slots,) what one unit of each slot costs the seller, or one number for all. No price is below it.

    Returns:
        The prices and blocks of `block`, with `own_length` set.

    Example:
        >>> from tou_env import load_market
        >>> block_own_length(load_market("day-mixed")).own_length
        True
    """
    return replace(block(market, epsilon, cost), own_length=True)


MECHANISMS: dict[str, Callable[[Market, float], Prices]] = {
    "lp-posted": lp_posted,
    "block": block,
    "block-paper": block_paper,
    "block-own-length": block_own_length,
}
