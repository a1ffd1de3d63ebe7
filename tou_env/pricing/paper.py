"""The mechanisms of Chawla, Devanur, Holroyd, Karlin, Martin and Sivan (STOC 2017)."""

from collections.abc import Callable
from dataclasses import replace

from tou_env.market.types import Market
from tou_env.pricing.blocks import as_blocks, block_demand, hand_out, paper_capacities
from tou_env.pricing.lp import expected_lp
from tou_env.pricing.types import Prices


def lp_posted(market: Market, epsilon: float = 0.05) -> Prices:
    """The expected LP's prices, with all jobs sharing each slot's capacity.

    With unit-length jobs and large capacity it keeps 1 − 2ε of the optimum in any order. For longer jobs the paper
    proves nothing.
    """
    return expected_lp(market, epsilon)


def block_paper(market: Market, epsilon: float = 0.05) -> Prices:
    """The same prices, with capacity set aside for each start and length as in Section 5, rounded down."""
    prices = expected_lp(market, epsilon)
    return replace(prices, blocks=as_blocks(paper_capacities(block_demand(market, prices), epsilon)))


def block(market: Market, epsilon: float = 0.05) -> Prices:
    """`block-paper`, with the capacity that it leaves unused handed to the blocks that gain most."""
    prices = expected_lp(market, epsilon)
    demand = block_demand(market, prices)
    capacities = hand_out(paper_capacities(demand, epsilon), demand, market.unrolled.capacity)
    return replace(prices, blocks=as_blocks(capacities))


def block_own_length(market: Market, epsilon: float = 0.05) -> Prices:
    """`block`, where a job in a longer block pays for its own length and is stopped after it."""
    return replace(block(market, epsilon), own_length=True)


MECHANISMS: dict[str, Callable[[Market, float], Prices]] = {
    "lp-posted": lp_posted,
    "block": block,
    "block-paper": block_paper,
    "block-own-length": block_own_length,
}
