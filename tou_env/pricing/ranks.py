"""Prices as integer ranks, so that every later comparison is exact.

Duals that should be equal differ in their last digits, and so do their sums. They are snapped here, once.
"""

from dataclasses import dataclass

import numpy as np

from tou_env.market.market import Market
from tou_env.support import limits
from tou_env.support.arrays import Floats, Ints, Marks, ragged

# Amounts of money this close, relative to their size, are equal. Any finer, and the LP's solver could not keep up.
TOLERANCE = 1e-9
_ROUNDING = 1e-13  # what sums of floats can be off by, relative to their terms
_FINER = (1e-10, 1e-11, 1e-12, _ROUNDING)  # tolerances within a chain
_WIDEST_RANK = 10 * TOLERANCE  # no amounts further apart than this ever tie


def snap(amounts: Floats, values: Floats) -> tuple[Ints, Ints, Floats]:
    """The ranks of `amounts` and of `values` on one scale, and the amount that each rank stands for."""
    distinct, position = np.unique(np.concatenate([amounts, values]), return_inverse=True)
    new = _rank_openers(distinct)
    ranks = (np.cumsum(new) - 1)[position]
    # A price that ties with values becomes the least of them, so that nobody pays more than their value.
    level = np.full(new.sum(), np.inf)
    np.minimum.at(level, ranks[len(amounts) :], values)
    return ranks[: len(amounts)], ranks[len(amounts) :], np.where(np.isinf(level), distinct[new], level)


def _rank_openers(distinct: Floats) -> Marks:
    """Which of the ascending amounts open a new rank.

    Neighbours within TOLERANCE share a rank. But a long chain of close neighbours is no tie, and is cut more finely.
    """
    size = np.abs(distinct)
    step = np.diff(distinct, prepend=-np.inf)
    new = step > TOLERANCE * size
    for tolerance in _FINER:
        rank = np.cumsum(new) - 1
        too_wide = np.bincount(rank, np.where(new, 0, step)) > _WIDEST_RANK * size[new]
        if not too_wide.any():
            break
        new |= too_wide[rank] & (step > tolerance * size)
    return new


@dataclass(frozen=True, eq=False)
class Ranks:
    """The price of every run of slots, and every job's value, for one unit of width, as comparable integers."""

    rank: Ints  # (longest, horizon): [l - 1, t] is for l slots from t
    budget: Ints  # (job types,) the highest rank that each can afford
    level: Floats  # (ranks,) the money behind each rank


def rank_prices(per_slot: Floats, market: Market, longest: int = 1) -> Ranks:
    """Rank runs of up to `longest` slots, or the market's longest job, against the market's values."""
    longest, horizon = max(longest, market.longest), market.horizon
    repeated = np.resize(per_slot, horizon + longest)
    terms = np.lib.stride_tricks.sliding_window_view(repeated, horizon)[:longest]
    sums = np.cumsum(terms, axis=0)
    if per_slot.min() < 0:  # prices that cancel leave a remainder, which no relative tolerance would tie with 0
        sums[np.abs(sums) <= _ROUNDING * np.cumsum(np.abs(terms), axis=0)] = 0
    rank, budget, level = snap(sums.ravel(), market.value / market.width)
    return Ranks(rank.reshape(longest, horizon), budget, level)


def cheapest_starts(ranks: Ranks, market: Market) -> tuple[Ints, Ints, Ints]:
    """Each job's lowest rank, and all the (job, start) pairs that have it."""
    job, start = window_starts(market.start, market.last_start)
    rank = ranks.rank[market.length[job] - 1, start]
    cheapest = np.full(len(market.start), np.iinfo(np.int64).max)
    np.minimum.at(cheapest, job, rank)
    lowest: Marks = rank == cheapest[job]
    return cheapest, job[lowest], start[lowest]


def window_starts(first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """All (window, start) pairs of the windows from `first` to `last`."""
    sizes = last - first + 1
    limits.within(sizes.sum(), limits.OPTIONS, "starts in all jobs' windows", "use longer slots or shorter windows")
    window, offset = ragged(sizes)
    return window, first[window] + offset
