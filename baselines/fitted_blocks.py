"""`block-fitted`: blocks whose whole capacities are chosen for the randomness of demand."""

from dataclasses import replace

import numpy as np

from tou_env.market.types import Market
from tou_env.pricing.blocks import as_blocks, block_demand, hand_out
from tou_env.pricing.lp import expected_lp
from tou_env.pricing.types import Prices


def block_fitted(market: Market, epsilon: float = 0.05) -> Prices:
    """The expected LP's prices, with every unit of capacity given to the block that gains most from it."""
    prices = expected_lp(market, epsilon)
    demand = block_demand(market, prices)
    capacities = hand_out(np.zeros(demand.jobs.shape, np.int64), demand, market.unrolled.capacity)
    return replace(prices, blocks=as_blocks(capacities))
