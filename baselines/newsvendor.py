"""`newsvendor`, after Chawla, Devanur and Lykouris, "Static Pricing for Multi-unit Prophet Inequalities" (2020).

A slot of capacity k is priced so that P(demand < k) = E[min(demand, k)] / k. On a single slot that common value is
the share of the optimum kept in any order: at worst 0.5 at k = 1 and 0.742 at k = 10, under Poisson demand. Jobs with
a choice of slots, or a width, are outside that theorem. Demand is counted in units.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincc

from tou_env import InputError, Market
from tou_env.kit import Prices, expected_lp
from tou_env.kit.pricing import STAYS_OUT, entries, rank_prices
from tou_env.kit.support import Floats, Ints, distinct_rows, ragged, thread_safe

_ROUNDS = 30
_BALANCED = 1e-7
_WIDEST_DEMAND = 1_000_000  # units either side of the mean
_DAMPING = 0.6  # of a slot's steps, each time that it overshoots


class _Balance(NamedTuple):
    """How each slot stands at some prices. Every array is (slots,)."""

    mean: Floats  # of the demand, in units
    gap: Floats  # P(demand < k) − E[min(demand, k)] / k. Above 0, the slot should have more demand.
    slope: Floats  # how fast the gap falls as the mean rises


@thread_safe
def newsvendor(market: Market, cost: ArrayLike | None = None) -> Prices:
    """Prices that balance each slot's chance of having room against its share sold. A quiet slot sells at cost.

    A slot's demand depends on its neighbours' prices. So the expected LP finds the prices that give every slot a
    wanted mean demand, and Newton's method moves those means until the true distributions balance.

    Args:
        market: The forecast.
        cost: (slots,) what one unit of each slot costs the seller, or one number for all. No price is below it.

    Returns:
        A price for each slot, with the LP's entries.

    Example:
        >>> import tou_env
        >>> newsvendor(tou_env.load_market("toy")).per_slot.tolist()
        [2.0, 2.0]
    """
    capacity = np.maximum(market.capacity, 1)
    wanted = poisson_mean(capacity)
    stride, last_gap = np.ones(market.slots), np.zeros(market.slots)
    for _ in range(_ROUNDS):
        prices = expected_lp(market, 1 - wanted / capacity, cost)
        mean, gap, slope = _balance(market, prices)
        no_more_to_be_had = (gap > 0) & (mean < wanted * (1 - _BALANCED))
        gap[no_more_to_be_had] = 0
        if np.abs(gap).max() < _BALANCED:
            break
        stride[gap * last_gap < 0] *= _DAMPING
        step = np.clip(stride * gap / np.maximum(slope, 1e-12), -np.sqrt(capacity), np.sqrt(capacity))
        # A slot with too much demand steps down from what it has, which may be less than what was wanted.
        wanted = np.clip(np.where(gap < 0, mean, wanted) + step, 1e-3, capacity)
        last_gap = gap
    return replace(prices, lp_value=None)


def poisson_mean(capacity: Ints) -> Floats:
    """(slots,) the mean at which Poisson demand balances each capacity, by bisection."""
    low, high = np.zeros(len(capacity)), capacity.astype(float)
    for _ in range(60):
        mean = (low + high) / 2
        room = gammaincc(capacity, mean)
        sold = mean / capacity * gammaincc(capacity - 1, mean) + 1 - room
        low, high = np.where(room > sold, mean, low), np.where(room > sold, high, mean)
    return mean


def _balance(market: Market, prices: Prices) -> _Balance:
    job, slot, chance = _first_choices(market, prices)
    edges = np.searchsorted(slot, np.arange(market.slots + 1))
    balance = _Balance(*np.zeros((3, market.slots)))
    for index in np.flatnonzero(market.capacity):
        here, capacity = slice(edges[index], edges[index + 1]), market.capacity[index]
        copies, width = market.count[job[here]], market.width[job[here]]
        demand, mass = _sum_of_binomials(copies, chance[here], width)
        has_room = mass[demand < capacity].sum()
        sold = mass @ np.minimum(demand, capacity) / capacity
        balance.mean[index] = (copies * width) @ chance[here]
        balance.gap[index] = has_room - sold
        widest = width.max(initial=1)  # the demand comes in lumps, so its density is taken over one of them
        balance.slope[index] = mass[(demand >= capacity - widest) & (demand < capacity)].sum() / widest
        balance.slope[index] += has_room / capacity
    return balance


def _first_choices(market: Market, prices: Prices) -> tuple[Ints, Ints, Floats]:
    """Pairs of a job type and a slot, sorted by slot, with the chance that a copy comes and its entry covers it."""
    period = replace(market, repeats=1)
    cohorts = entries(period, prices, rank_prices(prices.per_slot, period.unrolled))
    cohort, offset = ragged(np.where(cohorts.entry == STAYS_OUT, 0, market.length[cohorts.job]))
    job, slot = cohorts.job[cohort], cohorts.entry[cohort] + offset
    example, pair = distinct_rows(slot % market.slots, slot, job)
    covers = np.bincount(pair, cohorts.share[cohort], len(example))
    chance = np.minimum(market.probability[job[example]] * covers, 1)
    return job[example], slot[example] % market.slots, chance


def _sum_of_binomials(count: Ints, chance: Floats, width: Ints) -> tuple[Ints, Floats]:
    """The likely totals of units and their probabilities, from the frequencies at which the transform is not 0."""
    widths, kind = np.unique(width, return_inverse=True)
    variance = np.bincount(kind, count * chance * (1 - chance))  # of the number of jobs of each width
    reach = int(10 * np.sqrt(variance @ widths**2)) + 15 * int(widths.max(initial=1))
    if reach > _WIDEST_DEMAND:
        raise InputError(f"jobs of width {widths.max():,} are too wide to count unit by unit; use larger units")
    outcomes = round(float((count * width) @ chance)) + np.arange(-reach, reach + 1)
    angle = 2 * np.pi * np.arange(reach + 1) / len(outcomes)
    matters = variance @ (1 - np.cos(widths[:, None] * angle)) < 40
    angle, transform = angle[matters], np.zeros(reach + 1, complex)
    logarithm = count @ np.log1p(chance[:, None] * np.expm1(-1j * widths[:, None] * angle)[kind])
    transform[matters] = np.exp(logarithm + 1j * angle * outcomes[0])
    return outcomes, np.fft.irfft(transform, len(outcomes))
