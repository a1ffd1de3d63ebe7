from itertools import product

import numpy as np

from tou_env import generate_market

RULES = ["random", "low-value-first"]


def small(seed=0, **more):
    return generate_market(seed, **{"slots": 6, "capacity": 3, "job_types": 14, "max_slack": 2} | more)


def all_draws(market):
    """Which jobs exist, with the chance of that, for a market whose counts are 1."""
    for present in product([False, True], repeat=len(market.start)):
        yield np.array(present), np.where(present, market.probability, 1 - market.probability).prod()
