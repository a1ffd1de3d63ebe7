"""Where each job tries first, for any market sold at given prices."""

from dataclasses import dataclass

import numpy as np

from tou_env.market.market import Market
from tou_env.pricing.prices import Assignment, Prices, job_types
from tou_env.pricing.ranks import Ranks, cheapest_starts
from tou_env.pricing.solvers.packing import merge_types
from tou_env.support.arrays import Floats, Ints, Marks, ragged

STAYS_OUT = -1


@dataclass(frozen=True, eq=False)
class Entries:
    """The cohorts of an episode's market, sorted by job and entry. Each job's shares add up to 1."""

    job: Ints  # (cohorts,) index into market.unrolled
    entry: Ints  # (cohorts,) a start, or STAYS_OUT
    share: Floats  # (cohorts,)


def entries(market: Market, prices: Prices, ranks: Ranks) -> Entries:
    """Follow the LP's assignment for the job types that it knows, and spread the others over their favourites.

    `ranks` are those of `market.unrolled`.
    """
    episode = market.unrolled
    jobs = len(episode.start)
    cheapest, job, entry = cheapest_starts(ranks, episode)
    if prices.earliest:
        first = np.diff(job, prepend=-1) > 0
        job, entry = job[first], entry[first]
    share = 1 / np.bincount(job, minlength=jobs)[job]
    tries = (cheapest <= ranks.budget) | prices.may_fall
    if prices.assignment is None:
        trying = tries[job]
        job, entry, share = job[trying], entry[trying], share[trying]
    else:
        known, assigned = _assigned(market, prices.assignment)
        spread = (tries & ~known)[job]
        job = np.concatenate([job[spread], assigned.job])
        entry = np.concatenate([entry[spread], assigned.entry])
        share = np.concatenate([share[spread], assigned.share])
    left = 1 - np.bincount(job, share, jobs).astype(float)
    out = np.flatnonzero(left > 1e-10)
    job, entry = np.concatenate([job, out]), np.concatenate([entry, np.full(len(out), STAYS_OUT)])
    order = np.lexsort((entry, job))
    return Entries(job[order], entry[order], np.concatenate([share, left[out]])[order])


def _assigned(market: Market, assignment: Assignment) -> tuple[Marks, Entries]:
    """Which of the episode's jobs the assignment knows, and their entries."""
    listed = len(assignment.types)
    both = np.concatenate([assignment.types, job_types(market)])
    distinct, _, number = merge_types(both, np.zeros(len(both)))
    index = np.full(len(distinct), listed)  # one past the end: a type without entries
    index[number[:listed]] = np.arange(listed)
    type_ = np.tile(index[number[listed:]], market.repeats)
    sizes = np.bincount(assignment.type, minlength=listed + 1)
    job, offset = ragged(sizes[type_])
    source = (np.cumsum(sizes) - sizes)[type_[job]] + offset
    shift = job // max(len(market.start), 1) * market.slots
    return type_ < listed, Entries(job, assignment.start[source] + shift, assignment.share[source])
