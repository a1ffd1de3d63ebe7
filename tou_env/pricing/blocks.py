"""Partitioning each slot's capacity among blocks of consecutive slots (the paper's Section 5)."""

import heapq
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import pdtrc

from tou_env.market.market import Market
from tou_env.pricing.cost import run_costs
from tou_env.pricing.entries import STAYS_OUT, entries
from tou_env.pricing.prices import BLOCK, Prices
from tou_env.pricing.ranks import rank_prices, window_starts
from tou_env.support.arrays import Floats, Ints, Table, table
from tou_env.support.errors import InputError

# A block also serves jobs that found their entry full. This share of each job is spread over its whole window.
_FORWARDED = 0.1


@dataclass(frozen=True, eq=False)
class BlockDemand:
    """What the LP expects of each block. Every array is (longest, horizon), with [l - 1, t] for l slots from t."""

    jobs: Floats  # expected entries
    interest: Floats  # the same, with an allowance for forwarded jobs
    value: Floats  # the mean value of those jobs, net of any cost
    least_capacity: Ints  # under the block; 0 for one that runs past the horizon


def refuse_widths(market: Market) -> None:
    """A block is one unit of its slots, so it cannot hold a wide job."""
    if market.has_widths:
        raise InputError(
            f"blocks hold jobs of width 1, and market '{market.name}' has wider ones; "
            "use a mechanism that sells shared slots, such as 'lp-posted'"
        )


def block_demand(market: Market, prices: Prices, cost: ArrayLike | None = None) -> BlockDemand:
    """The demand for the blocks of one episode."""
    episode = market.unrolled
    shape = (episode.longest, episode.horizon)
    ranks = rank_prices(prices.per_slot, episode)
    cohorts = entries(market, prices, ranks)
    enters = cohorts.entry != STAYS_OUT
    job, entry = cohorts.job[enters], cohorts.entry[enters]
    entering = episode.expected[job] * cohorts.share[enters]

    # A job whose entry is full may go on to any start that it can afford.
    mover, start = window_starts(episode.start, episode.last_start)
    affordable = ranks.rank[episode.length[mover] - 1, start] <= ranks.budget[mover]
    mover, start = mover[affordable], start[affordable]
    entering_of_type = np.bincount(job, entering, len(episode.start))
    forwarded = _FORWARDED * entering_of_type[mover] / np.bincount(mover)[mover]

    def by_block(job: Ints, start: Ints, amount: Floats) -> Floats:
        block = (episode.length[job] - 1) * episode.horizon + start
        return np.bincount(block, amount, episode.longest * episode.horizon).astype(float).reshape(shape)

    jobs = by_block(job, entry, entering)
    interest = jobs + by_block(mover, start, forwarded)
    worth = by_block(job, entry, entering * episode.value[job])
    worth += by_block(mover, start, forwarded * episode.value[mover])
    value = worth / np.maximum(interest, 1e-300) - run_costs(market, cost)
    return BlockDemand(jobs, interest, value, _least_capacity(episode))


def _least_capacity(episode: Market) -> Ints:
    """(longest, horizon) the least capacity under each block."""
    padded = np.concatenate([episode.capacity, np.zeros(episode.longest, np.int64)])
    of_last_slot = np.lib.stride_tricks.sliding_window_view(padded, episode.horizon)[: episode.longest]
    return np.minimum.accumulate(of_last_slot)


def paper_capacities(demand: BlockDemand, epsilon: float) -> Ints:
    """Expected entries plus the reserve, rounded down.

    The paper takes the reserve from the capacity of the block's first slot, which overbooks a smaller slot later on.
    """
    reserve = epsilon / len(demand.jobs) ** 2 * demand.least_capacity
    return np.floor(demand.jobs + reserve + 1e-8).astype(np.int64)


def hand_out(capacities: Ints, demand: BlockDemand, slot_capacity: Ints) -> Ints:
    """Give the capacity that `capacities` leave unused to the blocks that gain most per slot from one more unit."""
    capacities = capacities.copy()
    spare = slot_capacity - slot_use(as_blocks(capacities), len(slot_capacity))

    def bid(layer: int, start: int) -> tuple[float, int, int]:
        """The expected gain per slot of one more unit, negated since a heap gives its least item first."""
        chance_needed = pdtrc(capacities[layer, start], demand.interest[layer, start])  # Poisson's upper tail
        return -float(chance_needed * demand.value[layer, start]) / (layer + 1), layer, start

    bids = [bid(layer, start) for layer, start in np.argwhere(demand.interest > 0).tolist()]
    heapq.heapify(bids)
    while bids:
        _, layer, start = heapq.heappop(bids)
        under = spare[start : start + layer + 1]
        room = int(under.min())
        if room > 0:
            units = 1 + room // 64  # strides keep the time from growing with capacity
            capacities[layer, start] += units
            under -= units
            heapq.heappush(bids, bid(layer, start))
    capacities[0] += spare  # what nobody is expected to want can still be sold slot by slot
    return capacities


def as_blocks(capacities: Ints) -> Table:
    """Every block that fits in the horizon, sorted by start and length."""
    longest, horizon = capacities.shape
    start, layer = np.nonzero(np.arange(horizon)[:, None] + np.arange(longest) < horizon)
    return table(BLOCK, len(start), start=start, length=layer + 1, capacity=capacities[layer, start])


def blocks_within(blocks: Table, horizon: int) -> Table:
    """Those that end inside an episode, which may be shorter than the one that they were made for."""
    return blocks[blocks["start"] + blocks["length"] <= horizon]


def slot_use(runs: Table, horizon: int, amount: Ints | None = None) -> Ints:
    """How much of each slot is taken by `amount` (by default the capacity) of each run with a start and a length."""
    amount = runs["capacity"] if amount is None else amount
    change = np.zeros(horizon + 1, np.int64)
    np.add.at(change, runs["start"], amount)
    np.subtract.at(change, runs["start"] + runs["length"], amount)
    return np.cumsum(change[:-1])


def check_not_oversold(blocks: Table, capacity: Ints) -> None:
    """Refuse blocks that promise more of a slot than there is."""
    use = slot_use(blocks, len(capacity))
    for slot in np.flatnonzero(use > capacity)[:1]:
        raise InputError(
            f"the blocks take {use[slot]} units of slot {slot}, which has {capacity[slot]}; "
            "blocks fit only the capacities that they were made for"
        )
