"""The expected LP (the paper's Appendix D): its duals are the prices, its solution says where jobs enter.

No solver is trusted. An answer counts only if, at the prices as they will be posted, it meets the conditions that prove
it optimal.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tou_env.arrays import Floats, Ints, Marks, ragged
from tou_env.errors import InputError
from tou_env.market.types import Market
from tou_env.pricing.packing import DUST, Packing, Solution, merge_types
from tou_env.pricing.ranks import rank_prices, snap
from tou_env.pricing.solvers import solutions
from tou_env.pricing.types import Assignment, Prices, job_types

_SLIP = 1e-8  # jobs by which an answer may miss a condition
_ROUNDING = 1e-13  # and this share of all demand on top
_TOO_WIDE = "the expected LP could not be solved accurately; narrow the range of the market's values or probabilities"


class _Wishes(NamedTuple):
    """What jobs want at the posted prices."""

    enters: Floats  # (types,) the chance of trying to buy: 1 above the price, 0 below it, the LP's share at a tie
    favourite: Marks  # (placements,) whether it is among the cheapest of its window


def expected_lp(market: Market, reserve: float | Floats) -> Prices:
    """The prices at which expected demand leaves a share of each slot free.

    Args:
        market: The forecast. Of a periodic market, one period is priced.
        reserve: The share of capacity to leave free (the paper's ε), as one number or with shape (slots,).

    Returns:
        The price of each slot, the LP's value, and the chance that each job type enters at each start.

    Raises:
        InputError: If no solver's answer can be shown to be optimal.

    Example:
        >>> from tou_env import load_market
        >>> prices = expected_lp(load_market("toy"), 0.4)
        >>> prices.per_slot.tolist(), round(prices.lp_value, 6)
        ([2.0, 2.0], 7.4)
    """
    types, demand, type_of_job = merge_types(job_types(market), market.expected)
    if len(types) == 0:
        return Prices(np.zeros(market.slots), lp_value=0.0)
    packing = Packing.of(types, market.slots)
    capacity = np.asarray((1 - reserve) * market.capacity, float)
    period = replace(market, repeats=1)
    for solution in solutions(packing, demand, capacity):
        price_rank, _, level = snap(solution.duals, market.value)
        # Snapping moves each price a little, which can undo a tie between sums where values differ by as little.
        for per_slot in (level[price_rank], solution.duals):
            wishes = _wishes(period, per_slot, packing, type_of_job, solution.served / np.maximum(demand, 1e-300))
            if _is_optimal(packing, demand, capacity, solution, wishes):
                value = float(solution.served @ types["value"])
                return Prices(per_slot, lp_value=value, assignment=_assign(packing, solution.flow, wishes))
    raise InputError(f"market '{market.name}': {_TOO_WIDE}")


def _wishes(period: Market, per_slot: Floats, packing: Packing, type_of_job: Ints, share_served: Floats) -> _Wishes:
    """Compare prices and values by rank, just as the menu will."""
    ranks = rank_prices(per_slot, period)
    rank = ranks.rank[packing.length - 1, packing.start]
    cheapest = np.minimum.reduceat(rank, packing.window_edges[:-1])
    budget = np.zeros(len(packing.types), np.int64)
    budget[type_of_job] = ranks.budget
    surplus = budget - cheapest[packing.window_of_type]
    at_a_tie = np.where(share_served > 1 - DUST, 1.0, np.where(share_served > DUST, share_served, 0.0))
    return _Wishes(np.where(surplus == 0, at_a_tie, surplus > 0), rank == cheapest[packing.window])


def _is_optimal(packing: Packing, demand: Floats, capacity: Floats, solution: Solution, wishes: _Wishes) -> bool:
    """Feasibility and complementary slackness. Each line is a number of jobs that should be at most 0."""
    served, flow, duals = solution
    room = capacity - packing.load(flow)
    misses = (
        -flow,
        -room,
        np.abs(np.bincount(packing.window, flow) - np.bincount(packing.window_of_type, served)),
        room[duals > 0],  # only a full slot has a price
        flow[~wishes.favourite],  # jobs take their cheapest starts
        np.abs(wishes.enters * demand - served),  # those that gain are served in full, and those that lose not at all
    )
    allowed = _SLIP + _ROUNDING * demand.sum()
    return all(miss.max(initial=0) <= allowed for miss in misses)


def _assign(packing: Packing, flow: Floats, wishes: _Wishes) -> Assignment:
    """Share each window's flow among its job types. A window without flow spreads evenly over its favourites."""
    flow = np.where(wishes.favourite & (flow > DUST), flow, 0.0)
    has_flow = np.bincount(packing.window, flow) > 0
    weight = np.where(has_flow[packing.window], flow, wishes.favourite)
    used = np.flatnonzero(weight)
    share_of_window = weight[used] / np.bincount(packing.window, weight)[packing.window[used]]

    starts_used = np.bincount(packing.window[used])
    first_used = np.cumsum(starts_used) - starts_used
    type_, offset = ragged(np.where(wishes.enters > 0, starts_used[packing.window_of_type], 0))
    entry = first_used[packing.window_of_type[type_]] + offset
    return Assignment(packing.types, type_, packing.start[used[entry]], wishes.enters[type_] * share_of_window[entry])
