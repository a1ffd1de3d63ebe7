from itertools import permutations, product

import numpy as np

from tou_env import Market, Order, generate_market
from tou_env.episode.play import play

RULES = ["random", "low-value-first"]


def market_of(capacity, *jobs, **more):
    """Jobs are (start, deadline, length, value, probability[, count])."""
    keys = ("start", "deadline", "length", "value", "probability", "count")
    rows = [dict(zip(keys, job, strict=False)) for job in jobs]
    return Market.from_dict({"format": 1, "capacity": capacity, "jobs": rows, **more})


def small(seed=0, **more):
    return generate_market(seed, **{"slots": 6, "capacity": 3, "job_types": 14, "max_slack": 2} | more)


def least_welfare(episode):
    """By trying every order."""
    jobs = np.repeat(np.arange(len(episode.rows)), episode.rows["count"]).tolist()
    ones = np.ones(len(jobs), np.int64)
    return min(play(episode, Order(np.array(order, np.int64), ones)).welfare for order in set(permutations(jobs)))


def all_draws(market):
    """Which jobs exist, with the chance of that, for a market whose counts are 1."""
    for present in product([False, True], repeat=len(market.start)):
        yield np.array(present), np.where(present, market.probability, 1 - market.probability).prod()
