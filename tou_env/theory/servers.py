"""A market's slots or blocks as servers, with the jobs that enter at each."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tou_env.envs.network.graphs import SOURCE, ServerDemand
from tou_env.market.market import Market
from tou_env.pricing.blocks import blocks_within
from tou_env.pricing.entries import STAYS_OUT, Entries, entries
from tou_env.pricing.prices import Prices
from tou_env.pricing.ranks import rank_prices
from tou_env.support.arrays import Floats, Ints, table
from tou_env.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Servers:
    """Sorted by length and start. A closed slot at which nobody enters is left out, as are the blocks over it.

    Leaving them out changes no job's order among the rest, and the condition could never hold at capacity 0.
    """

    start: Ints  # (servers,)
    length: Ints  # (servers,)
    capacity: Ints  # (servers,)
    least_capacity: Ints  # (servers,) of the slots under it
    price: Floats  # (servers,) snapped, so that equal prices compare equal
    demand: ServerDemand
    blocks: bool
    longest: int  # the number of layers
    planned: float  # the expected value of the jobs that enter

    @property
    def labels(self) -> list[Any]:
        """The nodes of the graphs: a slot's number, or a block's start and length."""
        return list(zip(self.start.tolist(), self.length.tolist(), strict=True)) if self.blocks else self.start.tolist()

    @property
    def max_in_degree(self) -> int:
        """The bound on the in-degree that the theorem is used with."""
        return 3 if self.longest == 1 else 4


def refuse_widths(market: Market, what: str) -> None:
    """The theorem counts jobs at servers, so each must take one unit."""
    if market.has_widths:
        raise InputError(
            f"{what} needs jobs of width 1, as the theorem does, and market '{market.name}' has wider ones; "
            "measure its loss with 'tou stress --adversary exact'"
        )


def why_no_network(market: Market, prices: Prices) -> str | None:
    """Why the paper's reduction does not apply, if it does not."""
    if prices.moving:
        return f"'{prices.name}' moves its prices, and the paper gives no guarantee for prices that move"
    if prices.blocks is None and np.any(market.expected[market.length > 1] > 0):
        return (
            f"'{prices.name}' sells shared slots to jobs longer than one slot, and the paper gives no guarantee for "
            "that: it leaves the case open"
        )
    return None


def servers_of(market: Market, prices: Prices, cohorts: Entries | None = None) -> Servers:
    """The servers of one episode, where the reduction applies. `cohorts` replaces the entries that the prices imply."""
    episode, blocks = market.unrolled, prices.blocks
    horizon, longest = episode.horizon, 1
    if blocks is not None:
        blocks = blocks_within(blocks[blocks["capacity"] > 0], horizon)
        longest = max(episode.longest, int(blocks["length"].max(initial=1)))
    padded = np.concatenate([episode.capacity, np.zeros(longest, np.int64)])
    capacity = least = np.minimum.accumulate(np.lib.stride_tricks.sliding_window_view(padded, horizon)[:longest])
    if blocks is not None:
        capacity = np.zeros_like(least)
        capacity[blocks["length"] - 1, blocks["start"]] = blocks["capacity"]

    ranks = rank_prices(prices.per_slot, episode, longest)
    cohorts = cohorts or entries(market, prices, ranks)
    enters = (cohorts.entry != STAYS_OUT) & (episode.expected[cohorts.job] > 0)
    job, entry, share = cohorts.job[enters], cohorts.entry[enters], cohorts.share[enters]
    kept = least > 0
    kept[episode.length[job] - 1, entry] = True
    server = (np.cumsum(kept).reshape(kept.shape) - 1)[episode.length[job] - 1, entry]
    chance = np.minimum(episode.probability[job] * share, 1.0)
    sources = table(SOURCE, len(job), server=server, count=episode.count[job], probability=chance)
    layer, start = np.nonzero(kept)
    return Servers(
        start=start,
        length=layer + 1,
        capacity=capacity[kept],
        least_capacity=least[kept],
        price=ranks.level[ranks.rank[layer, start]],
        demand=ServerDemand(np.zeros(len(start)), sources),
        blocks=blocks is not None,
        longest=longest,
        planned=float((episode.count[job] * chance) @ episode.value[job]),
    )
