"""`newsvendor`, after Chawla, Devanur and Lykouris, "Static Pricing for Multi-unit Prophet Inequalities" (2020).

A slot of capacity k is priced so that P(demand < k) = E[min(demand, k)] / k. On a single slot that common value is
the share of the optimum kept in any order: at worst 0.5 at k = 1 and 0.742 at k = 10, under Poisson demand. Jobs with
a choice of slots are outside that theorem.
"""

from dataclasses import replace

import numpy as np
from scipy.special import gammaincc

from tou_env.arrays import Floats, Ints, distinct_rows, ragged
from tou_env.market.types import Market
from tou_env.pricing.entries import STAYS_OUT, entries
from tou_env.pricing.lp import expected_lp
from tou_env.pricing.ranks import rank_prices
from tou_env.pricing.types import Prices

_ROUNDS = 30


def newsvendor(market: Market) -> Prices:
    """Prices that balance each slot's chance of having room against its share sold. A slack slot is free.

    A slot's demand depends on its neighbours' prices. So the expected LP finds the prices that give every slot a
    wanted mean demand, and Newton's method moves those means until the true distributions balance.
    """
    capacity = np.maximum(market.capacity, 1)
    wanted, stride, before = poisson_mean(capacity), np.ones(market.slots), np.zeros(market.slots)
    for _ in range(_ROUNDS):
        prices = expected_lp(market, 1 - wanted / capacity)
        mean, gap, slope = _imbalance(market, prices)
        gap[(gap > 0) & (mean < wanted * (1 - 1e-7))] = 0  # more demand is not to be had
        if np.abs(gap).max() < 1e-7:
            break
        stride[gap * before < 0] *= 0.6
        step = np.clip(stride * gap / np.maximum(slope, 1e-12), -np.sqrt(capacity), np.sqrt(capacity))
        wanted, before = np.clip(np.where(gap < 0, mean, wanted) + step, 1e-3, capacity), gap
    return replace(prices, lp_value=None)


def poisson_mean(capacity: Ints) -> Floats:
    """The mean at which Poisson demand balances each capacity."""
    low, high = np.zeros(len(capacity)), capacity.astype(float)
    for _ in range(60):
        mean = (low + high) / 2
        room = gammaincc(capacity, mean)
        sold = mean / capacity * gammaincc(capacity - 1, mean) + 1 - room
        low, high = np.where(room > sold, mean, low), np.where(room > sold, high, mean)
    return mean


def _imbalance(market: Market, prices: Prices) -> Floats:
    """For each slot: mean demand, P(demand < k) − E[min(demand, k)] / k, and how fast that falls with the mean."""
    period = replace(market, repeats=1)
    cohorts = entries(period, prices, rank_prices(prices.per_slot, period.unrolled))
    cohort, offset = ragged(np.where(cohorts.entry == STAYS_OUT, 0, market.length[cohorts.job]))
    job, slot = cohorts.job[cohort], cohorts.entry[cohort] + offset
    example, pair = distinct_rows(slot % market.slots, slot, job)
    job, slot = job[example], slot[example] % market.slots
    chance = np.minimum(market.probability[job] * np.bincount(pair, cohorts.share[cohort], len(example)), 1)
    edges = np.searchsorted(slot, np.arange(market.slots + 1))
    result = np.zeros((3, market.slots))
    for index in np.flatnonzero(market.capacity):
        here, k = slice(edges[index], edges[index + 1]), market.capacity[index]
        demand, mass = _sum_of_binomials(market.count[job[here]], chance[here])
        room, sold = mass[demand < k].sum(), mass @ np.minimum(demand, k) / k
        result[:, index] = market.count[job[here]] @ chance[here], room - sold, mass[demand == k - 1].sum() + room / k
    return result


def _sum_of_binomials(count: Ints, chance: Floats) -> tuple[Ints, Floats]:
    """The likely outcomes and their probabilities, from the few frequencies at which the transform is not 0."""
    variance = count @ (chance * (1 - chance))
    reach = int(10 * np.sqrt(variance)) + 15
    outcomes = round(float(count @ chance)) + np.arange(-reach, reach + 1)
    angle = 2 * np.pi * np.arange(reach + 1) / len(outcomes)
    angle = angle[variance * (1 - np.cos(angle)) < 40]
    logarithm = count @ np.log1p(chance[:, None] * np.expm1(-1j * angle))
    return outcomes, np.fft.irfft(np.exp(logarithm + 1j * angle * outcomes[0]), len(outcomes))
