"""`sign`: what can be painted on a wall. A few stretches of the day, a price for each, and nothing else.

It has no guarantee. It is the best sign that a pattern search finds on days drawn from the forecast.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike

from tou_env import InputError, Market
from tou_env.kit import Prices
from tou_env.kit.pricing import slot_costs
from tou_env.kit.support import Floats, fields, parallel_map, thread_safe

_SEED = 2**62  # far from any seed that a user would test on
_JOBS, _MOST_DAYS = 10_000, 200  # that each sign is tried on
_LEVELS = 40  # at least so many round prices lie below the highest worth
_RANDOM_STARTS = 120
_SEARCHES = 4  # from the best of those
_WORTH_A_LINE = 0.001  # the share of the welfare that a further stretch must bring
_STRIDES = (16, 8, 4, 2, 1)  # in levels; a boundary moves by as many half hours

# A sign, as the step of the day at which each stretch after the first begins, and each stretch's level.
_Sign = tuple[tuple[int, ...], tuple[int, ...]]


@thread_safe
def sign(
    market: Market,
    periods: int = 3,
    floor: Floats | None = None,
    work: float | None = None,
    cost: ArrayLike | None = None,
) -> Prices:
    """Post round prices for a few stretches of the day. Each job takes the earliest of its cheapest starts.

    Args:
        market: The forecast. Without a clock, all its slots are one day.
        periods: The most stretches that a day may be cut into, from midnight to midnight.
        floor: (slots,) the least price of one unit of each slot.
        work: The kWh or processor hours that one unit delivers in one slot. Prices are then round numbers per kWh or
            processor hour. By default they are round numbers per hour.
        cost: (slots,) what one unit of each slot costs the seller, or one number for all. Welfare is counted net of
            it, and no price is below it.

    Returns:
        A price for each slot, the same on each day of a week.

    Example:
        >>> from tou_env import load_market
        >>> morning, evening = sign(load_market("day"), periods=2).per_slot[[8, 18]]
        >>> bool(morning < evening)  # the evening peak is the more crowded
        True
    """
    from tou_env.kit.tuning import DrawnDays, menu_for_tables  # it brings numba with it

    cost = slot_costs(market, cost)
    grid = _Grid(market, floor, work, cost)
    periods = min(fields.whole(periods, "--periods", 1), grid.steps)
    period, rng = replace(market, repeats=1), np.random.default_rng(_SEED)
    count = int(np.clip(_JOBS / max(period.expected.sum(), 1), 2, _MOST_DAYS))
    days = DrawnDays.draw(menu_for_tables(period), count, rng)
    welfare = cache(
        lambda prices: days.welfare(np.frombuffer(prices).copy(), cost=cost)
    )  # many signs post the same prices

    def merit(candidate: _Sign, penalty: float = 0.0) -> tuple[float, float]:
        """Of two signs that give the same welfare, the cheaper is the better."""
        prices = grid.prices(candidate)
        changes = np.count_nonzero(np.diff(prices[: grid.day]))
        return float(f"{welfare(prices.tobytes()) * (1 - penalty) ** changes:.9g}"), -float(prices.sum())

    drawn = list(grid.random_signs(periods, rng))
    merits = dict(zip(drawn, parallel_map(merit, drawn), strict=True))
    drawn.sort(key=merits.__getitem__, reverse=True)
    cheapest = (drawn[0][0], (0,) * periods)
    best = max(
        parallel_map(partial(_pattern_search, merit=merit, grid=grid), (cheapest, *drawn[:_SEARCHES])), key=merit
    )
    plainest = _pattern_search(best, partial(merit, penalty=_WORTH_A_LINE), grid)
    return Prices(grid.prices(plainest), earliest=True)


class _Grid:
    """The signs that can be written: round prices, which change on the hour or the half hour if slots allow."""

    def __init__(self, market: Market, floor: Floats | None, work: float | None, cost: Floats) -> None:
        minutes = market.stated("slot_minutes")
        if not isinstance(minutes, int | float) or not 1 <= minutes <= 1440 or market.slots % (1440 / minutes):
            minutes = None
        self._slots, self.day = market.slots, round(1440 / minutes) if minutes else market.slots
        self._slots_a_step = 30 // int(minutes) if minutes and 30 % minutes == 0 else 1
        self.steps = self.day // self._slots_a_step

        work = fields.positive(work, "work") if work is not None else (minutes or 60) / 60
        worth, demand = market.value / (market.length * market.width), market.expected * market.length * market.width
        top = np.quantile(worth, 0.95, weights=demand, method="inverted_cdf") if demand.any() else 0.0
        self._level = work * _round_below((top or work) / work / _LEVELS)
        self._top = int(top / self._level)

        floor = cost if floor is None else fields.prices(floor, "floor[{}]")
        if len(floor) != market.slots:
            raise InputError(f"floor has {len(floor)} prices for {market.slots} slots; give one for each slot")
        least = np.maximum(floor, cost).reshape(-1, self.day).max(axis=0)
        self._lowest = np.ceil(np.round(least / self._level, 9)).clip(0)
        # Boundaries are first tried where windows open and close.
        edges = np.concatenate([market.start, market.deadline + 1]) % self.day // self._slots_a_step
        self._busy = np.bincount(edges, np.tile(demand, 2), self.steps)[1:] + 1e-3 * (demand.sum() or 1)

    def prices(self, candidate: _Sign) -> Floats:
        """(slots,) its prices, with each stretch raised to its highest cost."""
        firsts = self._slots_a_step * np.array([0, *candidate[0]])
        levels = np.maximum(candidate[1], np.maximum.reduceat(self._lowest, firsts))
        return np.resize(np.repeat(self._level * levels, np.diff(firsts, append=self.day)), self._slots)

    def random_signs(self, periods: int, rng: np.random.Generator) -> Iterator[_Sign]:
        for _ in range(_RANDOM_STARTS):
            later_first = np.argsort(rng.exponential(size=self.steps - 1) / self._busy)  # a weighted sample
            levels = rng.integers(self._top + 1, size=periods) * rng.random()
            yield tuple(sorted((1 + later_first[: periods - 1]).tolist())), tuple(levels.astype(int).tolist())

    def neighbours(self, candidate: _Sign, stride: int) -> Iterator[_Sign]:
        """With one price, all prices, or one boundary moved; or with a stretch at its neighbour's price."""
        boundaries, levels = candidate
        for index in range(len(boundaries)):
            for level in levels[index : index + 2]:
                yield boundaries, (*levels[:index], level, level, *levels[index + 2 :])
        for move in (-stride, stride):
            for moved in (*([index] for index in range(len(levels))), range(len(levels))):
                yield boundaries, tuple(max(0, level + move * (index in moved)) for index, level in enumerate(levels))
            for index, boundary in enumerate(boundaries):
                if 0 < boundary + move < self.steps and boundary + move not in boundaries:
                    yield tuple(sorted((*boundaries[:index], boundary + move, *boundaries[index + 1 :]))), levels


def _round_below(amount: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is at most the amount."""
    power = 10 ** np.floor(np.log10(amount))
    return float(max((digit for digit in (2, 5) if digit * power <= amount), default=1) * power)


def _pattern_search(start: _Sign, merit: Callable[[_Sign], tuple[float, float]], grid: _Grid) -> _Sign:
    """Take the best move while it gains, and then try shorter ones."""
    best, merit = start, cache(merit)
    for stride in _STRIDES:
        while merit(moved := max(grid.neighbours(best, stride), key=merit)) > merit(best):
            best = moved
    return best
