"""What the slots cost the seller, for the policies that maximise welfare net of it."""

import highspy
import numpy as np
from numpy.typing import ArrayLike

from tou_env.market.market import Market
from tou_env.pricing.solvers.packing import Packing
from tou_env.support import fields, limits
from tou_env.support.arrays import Floats
from tou_env.support.errors import InputError


def slot_costs(market: Market, cost: ArrayLike | None) -> Floats:
    """(slots,) the checked cost of one unit of each slot. One number stands for all slots, and None for no cost."""
    if cost is None or np.isscalar(cost):
        return np.full(market.slots, 0.0 if cost is None else fields.number(cost, "cost", -limits.VALUE, limits.VALUE))
    costs = fields.numbers(cost, "cost[{}]", -limits.VALUE, limits.VALUE)
    if len(costs) != market.slots:
        raise InputError(f"cost has {len(costs)} amounts for {market.slots} slots; give one for each slot")
    return costs


def run_costs(market: Market, cost: ArrayLike | None) -> Floats:
    """(longest, horizon) what one unit of l slots from t costs, at [l - 1, t]."""
    repeated = np.resize(slot_costs(market, cost), market.horizon + market.longest)
    return np.cumsum(np.lib.stride_tricks.sliding_window_view(repeated, market.horizon)[: market.longest], axis=0)


def net_solver(packing: Packing, demand: Floats, capacity: Floats, cost: Floats) -> highspy.Highs:
    """`packing.solver`, with each placement charged for its slots. A slot's dual is then its price above cost."""
    solver, placements = packing.solver(demand, capacity), np.arange(len(packing.types), packing.variables)
    if cost.any():
        solver.changeColsCost(len(placements), placements, cost @ packing.cover / packing.unit)
    return solver
