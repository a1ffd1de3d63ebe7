"""What a seller sees, and what it posts. The environments and a saved seller share this, so they agree.

A seller sees the whole period, or with `every="slot"` the slots ahead of the clock. docs/seller.md has the features.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tou_env.market.market import Market
from tou_env.pricing.lp import expected_lp
from tou_env.support import limits
from tou_env.support.arrays import Floats, Ints
from tou_env.support.compiled import in_place

_QUANTILES = 17
_ABOVE_EVERY_VALUE = 1.01

Observation = NDArray[np.float32]

PERIOD_FEATURES = 5  # for each slot of the period
AHEAD_FEATURES = 9  # for each slot ahead of the clock
AHEAD_ACTIONS = 2  # likewise: a price, and its rise

_WORK_IN_VIEW = 0.99


class PriceScale(NamedTuple):
    """The map between actions from −1 to 1 and prices.

    The rungs are evenly spaced in the action. They run from 0, through the quantiles of what a slot of work is worth,
    to a price that no job can pay. So equal steps turn away about equal amounts of work, however skewed the values are.
    """

    rungs: Floats  # (rungs,) strictly ascending prices
    actions: Floats  # (rungs,) the action for each

    @classmethod
    def of(cls, market: Market) -> "PriceScale":
        """The scale for a forecast."""
        rungs = _rungs(market)
        return cls(rungs, np.linspace(-1, 1, len(rungs)))

    def prices(self, action: ArrayLike) -> Floats:
        """The prices that an action stands for. A number past a bound counts as that bound."""
        return np.interp(np.asarray(action, np.float64), self.actions, self.rungs)

    def action(self, prices: ArrayLike) -> Floats:
        """The action that stands for these prices."""
        return np.interp(np.asarray(prices, np.float64), self.rungs, self.actions)


def _rungs(market: Market) -> Floats:
    buys = (market.expected > 0) & (market.value > 0)
    if not buys.any():
        return np.array([0.0, 1.0])
    size = market.length * market.width
    worth, work = (market.value / size)[buys], (market.expected * size)[buys]
    ascending = np.argsort(worth)
    work_below = np.cumsum(work[ascending])
    quantiles = worth[ascending][np.searchsorted(work_below, np.linspace(0, 1, _QUANTILES) * work_below[-1])]
    # A long job can spend its whole value on one slot, so closing a slot takes more than the highest worth.
    closed = _ABOVE_EVERY_VALUE * market.value[buys].max()
    return np.unique([0.0, *quantiles, closed])


@in_place
def interpolate(point: float, points: Floats, values: Floats) -> float:
    """`np.interp` for one point, which compiled code can call without allocating. NaN gives the last value."""
    if point <= points[0]:
        return values[0]
    for above in range(1, len(points)):
        if point < points[above]:
            slope = (values[above] - values[above - 1]) / (points[above] - points[above - 1])
            return slope * (point - points[above - 1]) + values[above - 1]
    return values[len(values) - 1]


def sizes(slots: int, ahead: int) -> tuple[int, int]:
    """The lengths of an observation and of an action. `ahead` is 0 for a seller who sees the whole period."""
    return (AHEAD_FEATURES * ahead, AHEAD_ACTIONS * ahead) if ahead else (PERIOD_FEATURES * slots + 1, slots)


def slots_ahead(market: Market, lead: int | None) -> int:
    """How far a view from the clock reaches: over the lead, and the windows of nearly all of the expected work."""
    if lead is None:
        return market.horizon
    work = np.cumsum(np.bincount(market.deadline - market.start, market.expected * market.length * market.width, 1))
    return min(market.horizon, lead + 1 + int(np.searchsorted(work, _WORK_IN_VIEW * work[-1])))


class SellerView(NamedTuple):
    """The part of an observation that comes from the forecast. It never meets a draw."""

    scale: PriceScale
    capacity: Ints  # (slots of an episode,)
    largest: int  # of those, and at least 1
    period: Floats  # (4, slots) the features capacity, demand and lp_price, and the units of a slot and its repeats
    arriving: Floats  # (slots of an episode, ahead) at each clock, the work expected of the jobs that start then
    later: Floats  # likewise, of those that start later
    expected_jobs: float  # in an episode
    mean_length: float

    @classmethod
    def of(cls, market: Market, ahead: int = 0) -> "SellerView":
        """The view of a forecast: `ahead` slots from the clock, or with 0 the whole period."""
        limits.within(market.horizon * ahead, limits.BLOCKS, "slots times the slots in view", "set a shorter lead")
        scale, episode = PriceScale.of(market), market.unrolled
        units, demand = _fold(episode.capacity, market.slots), _fold(_spread_work(episode), market.slots)
        lp_price = (scale.action(expected_lp(market, 0.0).per_slot) + 1) / 2
        period = np.array([units / max(units.max(), 1), demand / (demand + np.maximum(units, 1)), lp_price, units])
        jobs = float(episode.expected.sum())
        mean_length = float(episode.expected @ episode.length) / jobs if jobs else 1.0
        largest = max(int(episode.capacity.max()), 1)
        return cls(scale, episode.capacity.copy(), largest, period, *_work_ahead(episode, ahead), jobs, mean_length)

    @property
    def slots(self) -> int:
        """The slots of a period."""
        return self.period.shape[1]

    @property
    def ahead(self) -> int:
        """The slots in view from the clock, or 0 if the view is of the whole period."""
        return self.arriving.shape[1]

    @property
    def lp_prices(self) -> Floats:
        """(slots,) the expected LP's prices."""
        return self.scale.prices(2 * self.period[2] - 1)


def _fold(amounts: Ints | Floats, slots: int) -> Floats:
    """Amounts for the slots of an episode, summed for each slot of the period."""
    return np.bincount(np.arange(len(amounts)) % slots, amounts, slots).astype(np.float64)


def _rates(episode: Market) -> Floats:
    """(job types,) the expected work in each slot of the window, if it were spread evenly."""
    return episode.expected * episode.length * episode.width / (episode.deadline - episode.start + 1)


def _spread_work(episode: Market) -> Floats:
    opening = np.bincount(episode.start, _rates(episode), episode.slots + 1)
    closing = np.bincount(episode.deadline + 1, _rates(episode), episode.slots + 1)
    return np.maximum(np.cumsum(opening - closing)[:-1], 0.0)


def _work_ahead(episode: Market, ahead: int) -> tuple[Floats, Floats]:
    arriving, later = np.zeros((episode.slots, ahead)), np.zeros((episode.slots, ahead))
    if ahead:
        np.add.at(arriving, (episode.start, np.minimum(episode.deadline - episode.start, ahead - 1)), _rates(episode))
    for offset in range(ahead - 2, -1, -1):
        arriving[:, offset] += arriving[:, offset + 1]
    for offset in range(1, ahead):
        later[:-1, offset] = arriving[1:, offset - 1] + later[1:, offset - 1]
    return arriving, later


@in_place
def room_at(view: SellerView, room: Ints, slot: int) -> int:
    """The units left in a slot. A real day's `room` need not end where the forecast's episode does."""
    if slot >= len(view.capacity):
        return 0
    return room[slot] if slot < len(room) else view.capacity[slot]


@in_place
def observe_period(view: SellerView, room: Ints, arrived: int, prices: Floats, observation: Observation) -> None:
    """Write the observation, given each slot's units left, the number of jobs seen, and the prices posted last."""
    slots = len(prices)
    for slot in range(slots):
        units = sold = view.period[3, slot]
        for repeat in range(slot, len(view.capacity), slots):
            sold -= room_at(view, room, repeat)
        for feature in range(3):
            observation[feature * slots + slot] = view.period[feature, slot]
        observation[3 * slots + slot] = max(0.0, sold / max(units, 1.0))
        observation[4 * slots + slot] = (interpolate(prices[slot], view.scale.rungs, view.scale.actions) + 1) / 2
    observation[PERIOD_FEATURES * slots] = arrived / (arrived + max(view.expected_jobs, 1.0))


@in_place
def read_room(view: SellerView, room: Ints, now: int, in_view: Ints) -> None:
    """Write the units left in each slot from the clock on."""
    for offset in range(len(in_view)):
        in_view[offset] = room_at(view, room, now + offset)


@in_place
def observe_ahead(view: SellerView, in_view: Ints, now: int, observation: Observation) -> None:
    """Write the observation, slot after slot, given the units left in each slot from the clock on."""
    slots, clock = view.period.shape[1], min(now, len(view.capacity) - 1)
    before = total = 0.0
    for offset in range(len(in_view)):
        units, first = max(float(in_view[offset]), 0.5), offset * AHEAD_FEATURES
        arriving, later = view.arriving[clock, offset], view.later[clock, offset]
        share = min(1.0, in_view[offset] / view.largest)
        total += share
        observation[first] = offset / (offset + view.mean_length)
        observation[first + 1] = now % slots / slots
        observation[first + 2] = view.period[2, (now + offset) % slots]
        observation[first + 3] = arriving / (arriving + units)
        observation[first + 4] = later / (later + units)
        observation[first + 5] = share
        observation[first + 6] = before
        observation[first + 7] = min(1.0, in_view[min(offset + 1, len(in_view) - 1)] / view.largest)
        observation[first + 8] = total / (offset + 1)
        before = share


@in_place
def posted_price(view: SellerView, action: Floats, in_view: Ints, now: int, room: Ints, slot: int) -> float:
    """A slot's price now that `room` is left, after `action` was posted at the clock `now` with `in_view` left.

    A slot past the view costs what the last one in view does.
    """
    horizon, slots = len(view.capacity), view.period.shape[1]
    if slot >= horizon:  # as any policy's prices are repeated on a day that is longer than the forecast's
        slot = horizon - slots + (slot - horizon) % slots
    offset = min(max(slot - now, 0), len(in_view) - 1)
    level = min(max(action[AHEAD_ACTIONS * offset], -1.0), 1.0)
    rise = (min(max(action[AHEAD_ACTIONS * offset + 1], -1.0), 1.0) + 1) / 2
    sold_since = (in_view[offset] - room_at(view, room, now + offset)) / max(in_view[offset], 1)
    return interpolate(level + rise * sold_since, view.scale.actions, view.scale.rungs)


@in_place
def posted_prices(view: SellerView, action: Floats, in_view: Ints, now: int, room: Ints, prices: Floats) -> None:
    """Write `posted_price` for every slot."""
    for slot in range(len(prices)):
        prices[slot] = posted_price(view, action, in_view, now, room, slot)
