"""The expected LP (the paper's Appendix D): its duals are the prices, its solution says where jobs enter."""

from dataclasses import replace

import numpy as np

from tou_env import highs
from tou_env.arrays import Floats, ragged
from tou_env.errors import InputError
from tou_env.market.types import Market
from tou_env.pricing.packing import Packing, merge_types
from tou_env.pricing.ranks import rank_prices, snap
from tou_env.pricing.types import Assignment, Prices, job_types

_LARGE = 5000  # variables. HiGHS's time grows faster than the market, which from here on begins to show
_DUST = 1e-9  # flows and shares below this are the solver's rounding
_TOO_WIDE = "the expected LP could not be solved accurately; narrow the range of the market's values or probabilities"


def expected_lp(market: Market, reserve: float | Floats) -> Prices:
    """Prices at which expected demand leaves the share `reserve` (epsilon, or one per slot) of each slot free."""
    types, demand, number = merge_types(job_types(market), market.expected)
    if len(types) == 0:
        return Prices(np.zeros(market.slots), lp_value=0.0)
    packing = Packing.of(types, market.slots)
    served, flow, duals = _solve(packing, demand, np.asarray((1 - reserve) * market.capacity, float), market.name)
    price_rank, _, level = snap(duals, market.value)
    per_slot = level[price_rank]

    ranks = rank_prices(per_slot, replace(market, repeats=1))
    budget = np.zeros(len(types), np.int64)
    budget[number] = ranks.budget
    rank = ranks.rank[packing.length - 1, packing.start]
    cheapest = np.minimum.reduceat(rank, np.flatnonzero(np.diff(packing.window, prepend=-1)))
    surplus = budget - cheapest[packing.window_of_type]
    at_a_tie = np.clip(served / np.maximum(demand, 1e-300), 0, 1)
    enters = np.where(surplus == 0, np.where(at_a_tie > 1 - _DUST, 1.0, at_a_tie * (at_a_tie > _DUST)), surplus > 0)
    favourite = rank == cheapest[packing.window]

    # Complementary slackness: flow goes to favourites only, and only ties are served in part.
    if max(flow[~favourite].max(initial=0), np.abs(enters * demand - served).max()) > 1e-6 * max(1, demand.max()):
        raise InputError(f"market '{market.name}': {_TOO_WIDE}")
    assignment = _assign(packing, enters, np.where(favourite & (flow > _DUST), flow, 0.0), favourite.astype(float))
    return Prices(per_slot, lp_value=float(served @ types["value"]), assignment=assignment)


def _solve(packing: Packing, demand: Floats, capacity: Floats, name: str) -> tuple[Floats, Floats, Floats]:
    """The jobs served of each type, those at each placement, and the slots' duals."""
    if len(demand) + len(packing.start) > _LARGE and packing.length.max() == 1:
        from tou_env.pricing.greedy import greedy_flow  # it brings numba with it

        return greedy_flow(packing, demand, capacity)
    solver = packing.solver(demand, capacity)
    solver.setOptionValue("dual_feasibility_tolerance", 1e-10)
    solver.setOptionValue("primal_feasibility_tolerance", 1e-9)
    solver.setOptionValue("presolve", "off")  # it finds nothing here, at a cost that grows faster than the market
    solver.run()
    optimum = highs.solution(solver)
    if optimum is None or not highs.is_optimal(solver):
        raise InputError(f"market '{name}': {_TOO_WIDE}")
    return optimum[: len(demand)], optimum[len(demand) :], packing.prices(solver)


def _assign(packing: Packing, enters: Floats, flow: Floats, favourite: Floats) -> Assignment:
    """Share each window's flow among its job types. A window without flow spreads evenly over its favourites."""
    weight = np.where(np.bincount(packing.window, flow)[packing.window] > 0, flow, favourite)
    used = np.flatnonzero(weight)
    split = weight[used] / np.bincount(packing.window, weight)[packing.window[used]]
    starts = np.bincount(packing.window[used])
    type_, offset = ragged(np.where(enters > 0, starts[packing.window_of_type], 0))
    entry = (np.cumsum(starts) - starts)[packing.window_of_type[type_]] + offset
    return Assignment(packing.types, type_, packing.start[used[entry]], enters[type_] * split[entry])
