"""The expected LP (the paper's Appendix D): its duals are the prices, its solution says where jobs enter."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tou_env.market.market import Market
from tou_env.pricing.cost import slot_costs
from tou_env.pricing.prices import JOB_TYPE, Assignment, Prices, job_types
from tou_env.pricing.ranks import TOLERANCE, rank_prices, snap
from tou_env.pricing.solvers.choice import solve
from tou_env.pricing.solvers.packing import DUST, Packing, Solution, merge_types
from tou_env.readers.market import MarketLike, load_market
from tou_env.support.arrays import Floats, Ints, Marks, ragged, table
from tou_env.support.errors import InputError

_SLIP = 1e-8  # jobs by which an answer may miss a condition
_ROUNDING = 1e-13  # and this share of all demand on top
_UNAFFORDABLE = 2**62  # the rank of a placement that cannot be used

_TOO_WIDE = "the expected LP could not be solved accurately; narrow the range of the market's values or probabilities"


class Response(NamedTuple):
    """Prices, and the jobs' best response to them."""

    per_slot: Floats  # (slots,)
    enters: Floats  # (types,) the chance of trying to buy: 1 above the price, 0 below it, the LP's share at a tie
    favourite: Marks  # (placements,) whether it is among the cheapest of its window


@dataclass(frozen=True, eq=False)
class OptimalityCheck:
    """The program that answers are held against.

    No solver is trusted. An answer counts only if it meets the conditions that prove it optimal, at the prices as they
    will be posted and compared.
    """

    period: Market  # without repeats
    type_of_job: Ints  # (the market's job types,) index into the packing's
    packing: Packing
    demand: Floats  # (types,)
    capacity: Floats  # (slots,)
    cost: Floats | float = 0.0  # (slots,)

    def passes(self, solution: Solution) -> bool:
        """Whether the answer is optimal."""
        return self.response(solution) is not None

    def response(self, solution: Solution) -> Response | None:
        """The prices to post, if the answer gives all jobs what they want at them."""
        price_rank, _, level = snap(solution.duals, self.period.value / self.period.width)
        # Snapping moves each price a little, which can undo a tie between sums where values differ by as little.
        for per_slot in (np.maximum(level[price_rank], self.cost), solution.duals):
            response = self._response_to(per_slot, solution)
            if self._meets(solution, response):
                return response
        return None

    def _response_to(self, per_slot: Floats, solution: Solution) -> Response:
        """Compare prices and values by rank, just as the menu will."""
        packing, ranks = self.packing, rank_prices(per_slot, self.period)
        rank = np.where(packing.usable, ranks.rank[packing.length - 1, packing.start], _UNAFFORDABLE)
        cheapest = np.minimum.reduceat(rank, packing.window_edges[:-1])
        budget = np.zeros(len(packing.types), np.int64)
        budget[self.type_of_job] = ranks.budget
        surplus = budget - cheapest[packing.window_of_type]
        share = solution.served / np.maximum(self.demand, 1e-300)
        at_a_tie = np.where(share > 1 - DUST, 1.0, np.where(share > DUST, share, 0.0))
        return Response(per_slot, np.where(surplus == 0, at_a_tie, surplus > 0), rank == cheapest[packing.window])

    def _meets(self, solution: Solution, response: Response) -> bool:
        """Feasibility and complementary slackness. Each miss is a number of jobs that should be at most 0."""
        packing, (served, flow, _) = self.packing, solution
        room = self.capacity - packing.load(flow)
        # A share within DUST of 0 or 1 was rounded, which is no miss.
        unwanted = np.abs(response.enters * self.demand - served) - DUST * self.demand
        misses = (
            -flow,
            -room,
            np.abs(np.bincount(packing.window, flow) - np.bincount(packing.window_of_type, served)),
            room[response.per_slot > self.cost],  # only a full slot is priced above its cost
            flow[~response.favourite],  # jobs take their cheapest starts
            unwanted,  # those that gain are served in full, and those that lose not at all
        )
        allowed = _SLIP + _ROUNDING * (self.demand * packing.types["width"]).sum()
        return all(miss.max(initial=0) <= allowed for miss in misses)


def expected_lp(market: MarketLike, reserve: float | Floats, cost: ArrayLike | None = None) -> Prices:
    """The prices at which expected demand leaves a share of each slot free.

    Args:
        market: The forecast, or anything that `load_market` takes. Of a periodic market, one period is priced.
        reserve: The share of capacity to leave free (the paper's ε), as one number or with shape (slots,). It is at
            most 1, and below 0 it overbooks.
        cost: (slots,) what one unit of each slot costs the seller, or one number for all. It may be negative. The LP
            then maximises welfare net of it, and a slot with room to spare is priced at its cost.

    Returns:
        The price of each slot, the LP's value, and the chance that each job type enters at each start.

    Raises:
        InputError: If the reserve is out of range, or no solver's answer can be shown to be optimal.

    Example:
        >>> from tou_env import load_market
        >>> prices = expected_lp(load_market("toy"), 0.4)
        >>> prices.per_slot.tolist(), round(prices.lp_value, 6)
        ([2.0, 2.0], 7.4)
    """
    market = load_market(market)
    _check_reserve(reserve, market.slots)
    cost = slot_costs(market, cost)
    types, demand, type_of_job = merge_types(job_types(market), market.expected)
    if len(types) == 0:
        return Prices(cost, lp_value=0.0)
    packing = Packing.of(types, market.slots).within(market.capacity)
    capacity = np.asarray((1 - np.asarray(reserve)) * market.capacity, float)
    check = OptimalityCheck(replace(market, repeats=1), type_of_job, packing, demand, capacity, cost)
    solution = _solve_net(check, cost) if cost.any() else solve(packing, demand, capacity, check.passes)
    if solution is None or (response := check.response(solution)) is None:
        raise InputError(f"market '{market.name}': {_TOO_WIDE}")
    value = float(solution.served @ types["value"] - packing.load(solution.flow) @ cost)
    return Prices(response.per_slot, lp_value=value, assignment=_assign(packing, solution.flow, response))


def _solve_net(check: OptimalityCheck, cost: Floats) -> Solution | None:
    """Maximise welfare net of the cost, with solvers that know no cost.

    Leaving a unit idle saves its cost. So each slot gets *idle jobs* that are worth that cost, and that are too many to
    fit. Values cannot be negative, so the worth of every unit of work is first raised by the most negative cost.
    """
    packing, shift = check.packing, max(-cost.min(), 0.0)

    def without_idle_jobs(solution: Solution) -> Solution:
        premium = solution.duals - (cost + shift)
        prices = cost + np.where(premium > TOLERANCE * solution.duals, premium, 0)
        prices[(np.abs(prices) < 10 * _ROUNDING * shift) & (cost <= 0)] = (
            0  # what is left of the shift ties with nothing
        )
        return Solution(solution.served[: len(packing.types)], solution.flow[: len(packing.start)], prices)

    raised = packing.types.copy()
    raised["value"] += shift * raised["length"] * raised["width"]
    program = _with_idle_jobs(replace(packing, types=raised), cost + shift)
    demand = np.append(check.demand, check.capacity + 1)
    solution = solve(program, demand, check.capacity, lambda found: check.passes(without_idle_jobs(found)))
    return solution and without_idle_jobs(solution)


def _with_idle_jobs(packing: Packing, value: Floats) -> Packing:
    """The packing with one more type, window and placement for each slot, which all come last."""
    slot, ones = np.arange(packing.slots), np.ones(packing.slots, np.int64)
    added = {
        "types": table(JOB_TYPE, packing.slots, start=slot, deadline=slot, length=1, value=value, width=1),
        "window_of_type": packing.windows + slot,
        "window": packing.windows + slot,
        "start": slot,
        "length": ones,
        "width": ones,
        "usable": ones > 0,
    }
    return Packing(slots=packing.slots, **{key: np.append(getattr(packing, key), added[key]) for key in added})


def _check_reserve(reserve: float | Floats, slots: int) -> None:
    if np.shape(reserve) not in ((), (slots,)):
        raise InputError(f"the reserve has shape {np.shape(reserve)}; give a number, or one for each of {slots} slots")
    for share in np.extract(~(np.isfinite(reserve) & np.less_equal(reserve, 1)), reserve)[:1]:
        raise InputError(f"a reserve is a share of capacity, so it must be a finite number of at most 1, not {share}")


def _assign(packing: Packing, flow: Floats, response: Response) -> Assignment:
    """Share each window's flow among its job types. A window without flow spreads evenly over its favourites."""
    flow = np.where(response.favourite & (flow > DUST), flow, 0.0)
    has_flow = np.bincount(packing.window, flow) > 0
    weight = np.where(has_flow[packing.window], flow, response.favourite)
    used = np.flatnonzero(weight)
    share_of_window = weight[used] / np.bincount(packing.window, weight)[packing.window[used]]

    starts_used = np.bincount(packing.window[used])
    first_used = np.cumsum(starts_used) - starts_used
    type_, offset = ragged(np.where(response.enters > 0, starts_used[packing.window_of_type], 0))
    entry = first_used[packing.window_of_type[type_]] + offset
    return Assignment(packing.types, type_, packing.start[used[entry]], response.enters[type_] * share_of_window[entry])
