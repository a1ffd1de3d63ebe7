"""Your own fixed prices: a function from a market to one price for each slot.

From this folder it also works as  tou stress day --mechanism custom_policy:peak_pricing
"""

import numpy as np

import tou_env


def peak_pricing(market):
    """Charge the median value per slot where more work arrives than fits, and half of it elsewhere."""
    work = np.bincount(market.start, market.expected * market.length, market.slots)
    median = np.median(market.value / market.length)
    return np.where(work > market.capacity, median, median / 2)


if __name__ == "__main__":
    test = tou_env.stress("day", [peak_pricing, "flat", "lp-posted"], ["random", "low-value-first"])
    print(test.to_frame()[["mechanism", "adversary", "loss", "loss_low", "loss_high"]].round(3))
