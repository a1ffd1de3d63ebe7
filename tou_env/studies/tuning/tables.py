"""Fitting a price table to a forecast by CMA-ES, on drawn days in their natural order and in an adversary's."""

from dataclasses import dataclass, replace
from functools import partial
from math import ceil, prod

import numpy as np

from tou_env.adversaries.anneal import anneal
from tou_env.market.market import Market
from tou_env.pricing.lp import expected_lp
from tou_env.pricing.table import PriceTable
from tou_env.sale.menu import Menu
from tou_env.studies.tuning.drawn_days import DrawnDays, menu_for_tables
from tou_env.studies.tuning.evolution import evolution_strategy
from tou_env.support import limits
from tou_env.support.arrays import Floats, Ints
from tou_env.support.workers import count, parallel_map

_MOST_LEVELS = 33
_TIME_KNOTS = 8
_AHEAD_KNOTS = np.array([0, 1 / 20, 1 / 7, 1 / 2.5, 1])  # as shares of the most slots ahead
_COVERED_WORK = 0.75  # the share of work whose whole window gets prices of its own for each number of slots ahead
_LEAST_PRESSURE = 0.03  # keeps the logarithm finite where no more demand is expected
_LEAST_MARGIN = 0.1  # of the mean worth: the unit of the surcharge where the cost takes nearly all
_USUAL_ROOM = 0.6  # the share of room at which a slot has its plain price
_TILT = 0.03  # by which the floor is lower for the nearest slots, so that with room to spare a job starts at once
_CHEAPEST_WORK = 0.02  # the share of all work that counts as the cheapest

# Where fits on the early months of two garages tend to end. The search starts there.
_USUAL_BY_AHEAD = (-1.8, -0.5, -0.3, 0, 0)  # at _AHEAD_KNOTS, like the next
_USUAL_STEEPNESS = (1, 1.3, 2.2, 2.7, 5.2)
_USUAL_OTHERS = (-1.25, 1.25, -0.33, 0.15, 2, -3.2)  # in the order in which `_log_surcharges` names them
_OTHERS_SCALE = np.array([1 / 2, 1 / 2, 1 / 3, 1 / 2, 1, 1])  # so that a step in any weight matters about as much

_GENERATIONS, _POPULATION, _FIRST_STEP = 450, 16, 0.25
_BACKFILL_GENERATIONS = 120  # backfill mends much of what a table gets wrong, so longer fits and races gain nothing
_FLOOR, _FLOOR_IF_ATTACKED = 0.6, 0.95
_AVERAGED = 1 / 6  # the share of generations, at the end, whose means are averaged
_JOBS_PER_TRIAL = 6_000  # played for each table of a generation
_MOST_DAYS = 100  # likewise
_PRICES_AT_ONCE = 200_000  # in a stack of tables, which should stay in the processor's cache
_DEMAND_SPREAD = 0.2  # of the logarithm of a day's demand: real days vary more than independent jobs would
_RESERVE = 0.05  # the expected LP's epsilon
_DAYS_PER_RACE = 300  # without an adversary
_LARGEST_CAPACITY = 200  # a larger market is fitted at this size, since a table's levels are shares of the capacity

_ATTACK_EVERY = 10  # generations
_JOBS_PER_ATTACK = 2_500
_MOVES_PER_JOB = 30
_MOST_ATTACK_EFFORT = 400_000  # for one day
_NATURAL_WEIGHT = 0.1  # of the natural order, beside the adversary's
_RESTARTS, _JOBS_PER_RACE = 3, 6_000  # fits against an adversary differ by a point of loss, so a few short ones race


class TableModel:
    """A price is a floor, and a surcharge whose logarithm is a weighted sum of features of the slot, clock and room.

    The floor is a share, `floor`, of what the cheapest work is worth above the slot's cost, plus that cost. A lower
    price would admit hardly anyone more, but it would reward waiting, and let an adversary lure jobs to bad starts.

    The strongest feature is the *pressure*: the work that is still expected for the slot, over its capacity. As in
    revenue management, a unit is then worth what later jobs would make of it.

    Attributes:
        shape: (slots, aheads, levels) of the table.
        size: The number of weights. With all of them 0 the table is a usual one.
    """

    def __init__(self, market: Market, lead: int, floor: float, cost: Floats | None = None) -> None:
        work = market.expected * market.length * market.width
        aheads = max(2, int(_quantile(market.deadline - market.start + 1, _COVERED_WORK, work)) + lead // 2)
        levels = min(int(market.capacity.max()) + 1, _MOST_LEVELS)
        self.shape = (market.slots, aheads, levels)
        limits.within(market.slots * aheads * levels, limits.BLOCKS, "prices in the table", "use longer slots")

        self._cost = np.zeros(market.slots) if cost is None else np.maximum(cost, 0)
        worth = float(market.expected @ market.value / work.sum()) if work.any() else 0.0
        self._mean_worth = max(worth - float(self._cost.mean()), _LEAST_MARGIN * worth)
        cheapest = _quantile(market.value / (market.length * market.width), _CHEAPEST_WORK, work)
        self._floor = floor * np.maximum(cheapest - self._cost, 0)
        self._pressure = np.log(
            _work_to_come(market, work, aheads) / np.maximum(market.capacity, 1)[:, None] + _LEAST_PRESSURE
        )
        self._scarcity = _USUAL_ROOM - np.linspace(0, 1, levels)
        time_knots = np.arange(_TIME_KNOTS) * market.slots / _TIME_KNOTS
        self._by_time = _interpolation(market.slots, time_knots, period=market.slots)
        self._by_ahead = _interpolation(aheads, np.unique(np.ceil(_AHEAD_KNOTS * (aheads - 1) - 0.01)))
        self._share_ahead = np.linspace(0, 1, aheads)
        self._splits = np.cumsum([_TIME_KNOTS, *[self._by_ahead.shape[1]] * 2])
        self.size = int(self._splits[-1]) + len(_USUAL_OTHERS)

    def prices(self, weights: Floats) -> Floats:
        """The table's prices, of `shape`. For weights of shape (tables, size), they are stacked."""
        floor = self._cost[:, None] + self._floor[:, None] * (1 - _TILT * (1 - self._share_ahead))
        prices = self._log_surcharges(np.atleast_2d(weights))
        np.exp(prices.clip(-30, 30, out=prices), out=prices)
        prices *= self._mean_worth
        prices += floor[:, :, None]
        return prices if np.ndim(weights) == 2 else prices[0]

    def nearest_to(self, per_slot: Floats) -> Floats:
        """The weights whose table is nearest to fixed prices, by least squares on the logarithms."""
        if self._mean_worth == 0:
            return np.zeros(self.size)
        base, *moved = self._log_surcharges(np.eye(self.size + 1, self.size, -1)).reshape(self.size + 1, -1)
        wanted = np.log(np.maximum((per_slot - self._cost - self._floor) / self._mean_worth, _LEAST_PRESSURE))
        gap = np.broadcast_to(wanted[:, None, None], self.shape).ravel() - base
        return np.linalg.lstsq((np.array(moved) - base).T, gap, rcond=1e-3)[0]

    def _log_surcharges(self, weights: Floats) -> Floats:
        """(tables, *shape), in mean worths, for weights of shape (tables, size)."""
        for_time, for_ahead, for_steepness, others = np.split(weights, self._splits, axis=1)
        others = (_USUAL_OTHERS + _OTHERS_SCALE * others).T[:, :, None, None]
        level, for_pressure, for_pressure_squared, for_pressure_gone, curvature, for_both = others
        pressure, scarcity = self._pressure, self._scarcity

        by_time = _times_each(self._by_time, for_time)
        plain = level + by_time[:, :, None] + self._along_ahead(_USUAL_BY_AHEAD, for_ahead)
        plain += for_pressure * pressure + for_pressure_squared * pressure**2
        plain += for_pressure_gone * (pressure[:, -1:] - pressure)
        steepness = self._along_ahead(_USUAL_STEEPNESS, for_steepness) + for_both * pressure
        surcharges = steepness[..., None] * scarcity
        surcharges += plain[..., None]
        surcharges += curvature[..., None] * scarcity**2
        return np.asarray(surcharges)

    def _along_ahead(self, usual: tuple[float, ...], weights: Floats) -> Floats:
        """(tables, 1, aheads) the usual curve, bent by each table's weights."""
        bends = _times_each(self._by_ahead, weights)
        return np.interp(self._share_ahead, _AHEAD_KNOTS, usual) + bends[:, None]


def _times_each(matrix: Floats, vectors: Floats) -> Floats:
    """`vectors @ matrix.T`, one vector at a time, so that no last digit depends on how the workers share them out."""
    return np.array([matrix @ vector for vector in vectors])


def _quantile(amounts: Floats | Ints, share: float, work: Floats) -> float:
    """The amount that this share of the work does not exceed, or 0 without work."""
    return float(np.quantile(amounts, share, weights=work, method="inverted_cdf")) if work.any() else 0.0


def _work_to_come(market: Market, work: Floats, aheads: int) -> Floats:
    """(slots, aheads) the work expected for each slot from jobs that start at most so many slots before it.

    Each job spreads its work evenly over its window. The last column counts all jobs.
    """
    window, arriving = market.deadline - market.start + 1, np.zeros((market.slots, aheads))
    for offset in range(window.max(initial=0)):
        reach = window > offset
        slot = (market.start[reach] + offset) % market.slots
        arriving[:, min(offset, aheads - 1)] += np.bincount(slot, (work / window)[reach], market.slots)
    return np.cumsum(arriving, axis=1)


def _interpolation(points: int, knots: Floats, period: int | None = None) -> Floats:
    """(points, knots) the matrix that interpolates linearly between values at the knots."""
    return np.column_stack([np.interp(np.arange(points), knots, unit, period=period) for unit in np.eye(len(knots))])


def fit_table(
    market: Market,
    lead: int | None,
    rng: np.random.Generator,
    effort: float = 1.0,
    start: Floats | None = None,
    attacked: bool = True,
    backfill: bool = False,
    cost: Floats | None = None,
) -> PriceTable:
    """The table with the most welfare that the search finds.

    Args:
        market: The forecast.
        lead: Slots by which the adversary may bring a job ahead of its window, or None for no limit.
        rng: The source of all random choices.
        effort: A factor on the number of generations.
        start: (slots,) fixed prices from which to start. By default it starts from a usual table.
        attacked: Whether there is an adversary. Without one, jobs come as their windows open.
        backfill: Whether the seller backfills.
        cost: (slots,) of one unit. Welfare is then net of it, and no price is below it.
    """
    period = replace(market, repeats=min(market.repeats, 2))
    if period.capacity.max() > _LARGEST_CAPACITY and not period.has_widths:
        period = period.at_capacity(_LARGEST_CAPACITY)
    model = TableModel(period, min(lead or 0, period.slots), _FLOOR_IF_ATTACKED if attacked else _FLOOR, cost)
    search = _Search(model, menu_for_tables(period, *model.shape[1:], backfill, cost), lead, rng)
    first = np.zeros(model.size) if start is None else model.nearest_to(start)
    starts = [first] * (_RESTARTS if attacked and not backfill else 1)
    longest_window = int((period.deadline - period.start + 1).max(initial=1))
    # The usual table comes from garages, whose windows are long. With short ones the LP is often the better start.
    if has_short_windows := longest_window < period.slots / 2:
        fixed = expected_lp(period, _RESERVE, cost=cost).per_slot
        starts = [*starts[: _RESTARTS - 1], model.nearest_to(fixed)]

    generations = max(2, round(effort * (_BACKFILL_GENERATIONS if backfill else _GENERATIONS) / len(starts)))
    if attacked and len(starts) > 1:
        race = search.draw(search.days_for(round(effort * _JOBS_PER_RACE)))
        fits = [search.fit(each, generations, attacked) for each in starts]
        best = max(fits, key=lambda prices: search.answered(race, prices).welfare(prices))
    elif has_short_windows:
        fits = [search.fit(each, generations, attacked) for each in starts]
        best = _with_advance_prices(max(fits, key=search.draw(_DAYS_PER_RACE).welfare), longest_window, fixed)
    else:
        best = search.fit(first, generations, attacked)
    minutes = market.stated("slot_minutes")
    prices = _rounded(best) if cost is None else np.maximum(_rounded(best), cost[:, None, None])
    return PriceTable(prices, market.capacity, minutes if isinstance(minutes, int | float) else None)


@dataclass(frozen=True)
class _Search:
    model: TableModel
    menu: Menu
    lead: int | None
    rng: np.random.Generator

    @property
    def jobs_a_day(self) -> float:
        return max(float(self.menu.market.expected.sum()), 1)

    def days_for(self, jobs: int) -> int:
        return int(np.clip(jobs / self.jobs_a_day, 1, _MOST_DAYS))

    def draw(self, days: int) -> DrawnDays:
        return DrawnDays.draw(self.menu, days, self.rng, np.exp(_DEMAND_SPREAD * self.rng.standard_normal(days)))

    def answered(self, days: DrawnDays, prices: Floats) -> DrawnDays:
        """The days in the orders that `anneal` finds against a table's prices."""
        effort = int(min(_MOVES_PER_JOB * self.jobs_a_day**2, _MOST_ATTACK_EFFORT))
        table = PriceTable(prices, self.menu.market.capacity[: len(prices)])
        return days.attacked(table, self.lead, partial(anneal, effort=effort), self.rng)

    def fit(self, first: Floats, generations: int, attacked: bool) -> Floats:
        """A table's prices, from one run that starts at the weights `first`.

        The adversary answers the current table on new days every few generations. All its answers so far are played
        (fictitious play), since a table that is fitted to the last ones alone gives way to the earlier ones again.
        """
        model, batch = self.model, self.days_for(_JOBS_PER_TRIAL)
        natural, answers = self.draw(10 * batch), []
        strategy, means = evolution_strategy(first, _FIRST_STEP, _POPULATION, self.rng), []
        for generation in range(1, generations + 1):
            if attacked and generation % _ATTACK_EVERY == 0:
                answers.append(self.answered(self.draw(self.days_for(_JOBS_PER_ATTACK)), model.prices(strategy.mean)))
            # Each generation meets other days, so there are none to overfit.
            shares = [(natural, _NATURAL_WEIGHT if answers else 1.0)]
            shares += [(days, (1 - _NATURAL_WEIGHT) / len(answers)) for days in answers]
            picks = [self.rng.integers(len(days), size=ceil(share * batch)) for days, share in shares]
            population = strategy.ask()
            welfare = _weighted_welfare(model, np.array(population), shares, picks)
            strategy.tell(population, [-each for each in welfare])
            means.append(np.array(strategy.mean))
        return model.prices(np.mean(means[-ceil(_AVERAGED * len(means)) :], axis=0))


def _weighted_welfare(
    model: TableModel, population: Floats, shares: list[tuple[DrawnDays, float]], picks: list[Ints]
) -> list[float]:
    """Each table's welfare on the picked days of several sets, each set with its share of the weight."""
    firsts = np.cumsum([0, *(len(days) for days, _ in shares)])
    which = np.concatenate([first + picked for first, picked in zip(firsts, picks, strict=False)])
    weights = np.concatenate(
        [np.full(len(picked), share / len(picked)) for (_, share), picked in zip(shares, picks, strict=True)]
    )
    days = DrawnDays.joined([days for days, _ in shares])
    # Few large pieces, since threads that often need the GIL hold each other up.
    pieces = max(count(), ceil(len(population) * prod(model.shape) / _PRICES_AT_ONCE))
    stacks = np.array_split(population, min(pieces, len(population)))
    played = parallel_map(lambda stack: days.daily_welfare(model.prices(stack), which), stacks)
    return [float(by_day @ weights) for stack in played for by_day in stack]


def _with_advance_prices(prices: Floats, longest_window: int, fixed: Floats) -> Floats:
    """The table with a last line, of fixed prices, for bookings further ahead than any window is long.

    Jobs that come as their windows open make none, so the fit says nothing about them.
    """
    slots, aheads, levels = prices.shape
    within_windows = prices[:, np.minimum(np.arange(longest_window), aheads - 1)]
    in_advance = np.maximum(fixed, prices[:, -1].min())  # not below the floor
    return np.concatenate([within_windows, np.broadcast_to(in_advance[:, None, None], (slots, 1, levels))], axis=1)


def _rounded(prices: Floats) -> Floats:
    """To four digits, which keeps files and records small."""
    return np.array([float(f"{price:.4g}") for price in prices.ravel().tolist()]).reshape(prices.shape)
