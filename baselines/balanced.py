"""`balanced`, after Feldman, Gravin and Lucier, "Combinatorial Auctions via Posted Prices" (SODA 2015).

With unit-length jobs it keeps half of the expected optimum in any order and at any capacity, less the error of
sampling. A longer or wider job needs its units together, which that theorem does not cover.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from tou_env import InputError, Market
from tou_env.kit.pricing import Packing, highs, job_types, merge_types, net_solver, slot_costs
from tou_env.kit.support import Floats, ragged, thread_safe

_VARIABLES = 400_000  # in the programs of all draws together
_DRAWS = (20, 1000)


@thread_safe
def balanced(market: Market, cost: ArrayLike | None = None) -> Floats:
    """Half the welfare that the optimum expects from one unit of each slot.

    A job's value is spread evenly over its slots. Each draw's optimum is taken from the LP, which is exact for
    unit-length jobs and may split longer or wider ones.

    Args:
        market: The forecast.
        cost: (slots,) what one unit of each slot costs the seller, or one number for all. A slot's price is then its
            cost plus half the welfare net of cost.

    Returns:
        (slots,) a price for each slot.

    Example:
        >>> import tou_env
        >>> job = {"start": 0, "deadline": 1, "length": 2, "value": 8.0, "probability": 0.5}
        >>> balanced(tou_env.load_market({"format": 1, "capacity": [1, 1], "jobs": [job]})).round(2).tolist()
        [1.0, 1.0]
    """
    cost = slot_costs(market, cost)
    types, demand, type_of_job = merge_types(job_types(market), market.expected)
    if len(types) == 0:
        return cost
    packing = Packing.of(types, market.slots).within(market.capacity)
    solver, bill = net_solver(packing, demand, market.capacity.astype(float), cost), cost @ packing.cover
    draws = int(np.clip(_VARIABLES // solver.getNumCol(), *_DRAWS))

    earned = np.zeros(len(packing.start))  # for each slot of each placement, over all draws
    for counts in _stratified_draws(market, draws):
        drawn = np.bincount(type_of_job, counts)
        solver.changeColsBounds(len(types), np.arange(len(types)), np.zeros(len(types)), drawn)
        solver.run()
        if (optimum := highs.solution(solver)) is None:
            raise InputError("the optimum of a draw could not be found; narrow the range of the market's values")
        served, flow = np.split(np.maximum(optimum, 0), [len(types)])
        jobs = np.bincount(packing.window_of_type, served)
        mean_value = np.bincount(packing.window_of_type, served * types["value"]) / np.maximum(jobs, 1e-300)
        earned += flow * np.maximum(mean_value[packing.window] - bill, 0) / packing.length

    placement, offset = ragged(packing.length)
    welfare = np.bincount((packing.start[placement] + offset) % market.slots, earned[placement], market.slots)
    return cost + welfare / draws / np.maximum(market.capacity, 1) / 2


def _stratified_draws(market: Market, draws: int) -> Iterator[list[int]]:
    """How many copies of each job come in each draw.

    Every job gets one point in each of `draws` equal strata: the same means as plain sampling, with less noise.
    """
    from tou_env.kit.kernels import binomial  # it brings numba with it

    rng = np.random.default_rng(0)
    strata = rng.permuted(np.tile(np.arange(draws, dtype=np.int16), (len(market.start), 1)), axis=1)
    for stratum in strata.T:
        points = (stratum + rng.random(len(stratum))) / draws
        yield list(map(binomial, market.count.tolist(), market.probability.tolist(), points.tolist()))
