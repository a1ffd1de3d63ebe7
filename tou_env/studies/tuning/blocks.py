"""Large-neighbourhood search over the capacities of blocks. `block-fitted` and hardening both move by `recut`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tou_env.market.market import Market
from tou_env.pricing.blocks import as_blocks, slot_use
from tou_env.pricing.cost import run_costs, slot_costs
from tou_env.pricing.entries import Entries
from tou_env.pricing.prices import Prices
from tou_env.pricing.ranks import rank_prices
from tou_env.sale.allocation import NONE, admit
from tou_env.sale.make_menu import build_menu
from tou_env.sale.menu import Menu
from tou_env.sale.stock import restock, take
from tou_env.studies.tuning.drawn_days import Arrivals, draw_sample, enter, shuffled
from tou_env.support.arrays import Floats, Ints, Marks, Table, table
from tou_env.support.compiled import compiled, in_place

# `count` like jobs that try to buy on one day. `budget` is the highest rank of price that they can afford.
RUN = np.dtype(
    [("value", "f8")] + [(name, "i4") for name in ("count", "day", "start", "last_start", "length", "budget")],
    align=True,
)

_REACH = 20  # a lane has fewer blocks than this on either side of the first

# Each day's demand over the forecast's, in turn. Without busy days, capacity that the forecast does not need would be
# cut up at random, and be of no use when real demand is higher.
_DEMAND = [1] * 13 + [2] + [1] * 13 + [2] + [1] * 13 + [4]
_STARTS_LOOKED_AT = 250_000  # by the jobs of all days together, which fixes the time of one try
_MOST_DRAWS = 20_000_000  # days times job types
_FEWEST_DAYS, _MOST_DAYS = 8, 1000
_MOST_CELLS = 60_000_000  # tries times possible blocks
_PATIENCE = 200  # tries in a row without a gain
_NOISE = 0.03  # the spread of the random factors on gains
_LEANING = 0.15  # the share of tries that lean towards long blocks


# Ruin and recreate for blocks: taking a lane out, and cutting the room that it leaves into new blocks.
#
# A *lane* is a row of blocks in which each begins where the last one ends, as on one charger. `capacities` are
# (longest, horizon), with [l - 1, t] for the block of l slots from t, and `spare` is each slot's capacity in no block.


def remove_lane(capacities: Ints, spare: Ints, slot: int, rng: np.random.Generator) -> None:
    """Move one unit of a random lane through `slot` from `capacities` to `spare`."""
    layer, start = np.nonzero(capacities)
    end = start + layer + 1

    def remove_one(among: Marks) -> int | None:
        choices = among.nonzero()[0]
        if len(choices) == 0:
            return None
        block = int(choices[rng.integers(len(choices))])
        capacities[layer[block], start[block]] -= 1
        spare[start[block] : end[block]] += 1
        return block

    first = remove_one((start <= slot) & (slot < end))
    for own_edge, neighbours_edge in ((start, end), (end, start)):  # to the left, and then to the right
        block = first
        for _ in range(rng.integers(_REACH)):
            if block is not None:
                block = remove_one(neighbours_edge == own_edge[block])


def refill(
    capacities: Ints, spare: Ints, missed: Table, rank: Ints, cost: Floats, own_length: bool, bias: Floats
) -> None:
    """Turn all of `spare` into blocks for the `missed` runs. `bias` multiplies what each block is thought to gain.

    Two blocks of one lane may both count on the same job. So only the best lane's best block is made, the jobs that it
    serves are struck off, and the rest is planned again.
    """
    while True:
        gain = _gains(missed, _free_run(spare, len(capacities)), rank, cost, own_length)
        start, length = _best_block(gain * bias)
        if length == 0:
            break
        capacities[length - 1, start] += 1
        spare[start : start + length] -= 1
        _strike_off(missed, start, length, rank, own_length)
    capacities[0] += spare  # what no missed job wants can still be sold slot by slot


@in_place
def _affords(job: Any, start: int, length: int, rank: Ints, own_length: bool) -> bool:
    return rank[(job.length if own_length else length) - 1, start] <= job.budget


@compiled
def _free_run(spare: Ints, longest: int) -> Ints:
    """For each start, the longest block that fits into `spare`."""
    run = np.zeros(len(spare) + 1, np.int64)
    for slot in range(len(spare) - 1, -1, -1):
        if spare[slot] > 0:
            run[slot] = min(run[slot + 1] + 1, longest)
    return run


@compiled
def _gains(missed: Table, free_run: Ints, rank: Ints, cost: Floats, own_length: bool) -> Floats:
    """For each block that fits, the net value of the first missed job that would buy it, summed over the days."""
    gain, sold_on = np.zeros(rank.shape), np.full(rank.shape, -1)
    for job in missed:
        if job.count == 0:
            continue
        for start in range(job.start, job.last_start + 1):
            for layer in range(job.length - 1, free_run[start]):
                if not _affords(job, start, layer + 1, rank, own_length):
                    break
                if sold_on[layer, start] != job.day:
                    sold_on[layer, start] = job.day
                    gain[layer, start] += job.value - cost[job.length - 1, start]
    return gain


@compiled
def _best_block(gain: Floats) -> tuple[int, int]:
    """Plan the lane that gains most, and return the start and length of its best block. Length 0 means none."""
    longest, horizon = gain.shape
    gain_from, length_at = np.zeros(horizon + 1), np.zeros(horizon, np.int64)
    for start in range(horizon - 1, -1, -1):
        gain_from[start] = gain_from[start + 1]
        for length in range(1, min(longest, horizon - start) + 1):
            total = gain[length - 1, start] + gain_from[start + length]
            if gain[length - 1, start] > 0 and total > gain_from[start]:
                gain_from[start], length_at[start] = total, length

    start, best, best_gain = 0, (0, 0), 0.0
    while start < horizon:
        length = length_at[start]
        if length > 0 and gain[length - 1, start] > best_gain:
            best, best_gain = (start, length), gain[length - 1, start]
        start += max(length, 1)
    return best


@compiled
def _strike_off(missed: Table, start: int, length: int, rank: Ints, own_length: bool) -> None:
    """Sell one more such block each day, to the first missed job that would buy it."""
    sold_on = -1
    for job in missed:
        fits = job.start <= start <= job.last_start and job.length <= length
        if fits and job.count > 0 and job.day != sold_on and _affords(job, start, length, rank, own_length):
            job.count -= 1
            sold_on = job.day


def fit_blocks(market: Market, prices: Prices, tries: int, cost: ArrayLike | None = None) -> Prices:
    """The same prices with blocks cut for random order, unless that does no better on days that the search never saw.

    Args:
        market: The forecast.
        prices: Prices with blocks no longer than the longest job.
        tries: The most changes to try.
        cost: (slots,) of one unit. Welfare is counted net of it.
    """
    episode, days = market.unrolled, _days_to_simulate(market)
    if prices.blocks is None or episode.longest == 1 or days < _FEWEST_DAYS:
        return prices
    given, rng = build_menu(market, prices), np.random.default_rng(0)
    cost = np.resize(slot_costs(market, cost), episode.slots)
    seen, unseen = (random_days(given, days, rng, cost) for _ in range(2))
    if len(seen.runs) == 0:
        return prices
    cohorts = Entries(*(given.cohorts[column] for column in ("job", "entry", "share")))

    best, welfare, last_gain = given, seen.welfare(given), 0
    for number in range(min(tries, _MOST_CELLS // seen.rank.size)):
        blocks = seen.recut(best, rng)
        if not np.array_equal(blocks, np.asarray(best.prices.blocks)):
            rival = build_menu(market, replace(prices, blocks=blocks), cohorts)
            reached = seen.welfare(rival)
            if reached > welfare:
                last_gain = number
            if reached >= welfare:
                best, welfare = rival, reached
        if number - last_gain == _PATIENCE:
            break
    return best.prices if unseen.welfare(best) > unseen.welfare(given) else prices


def random_days(menu: Menu, days: int, rng: np.random.Generator, cost: ArrayLike | None = None) -> "Simulation":
    """Days drawn from the menu's market, a few of them busier, each in random order."""
    return Simulation.of(menu, shuffled(enter(menu, draw_sample(menu.market, days, rng, _DEMAND)), rng), cost)


@dataclass(frozen=True, eq=False)
class Simulation:
    """Days in a given order of arrival. It plays any menu that differs from its first one only in the blocks."""

    arrivals: Arrivals
    runs: Table  # (runs,) of RUN: the arrivals, as `refill` reads them
    rank: Ints  # (longest, horizon) the price of l slots from t, at [l - 1, t]
    cost: Floats  # (longest, horizon) what those slots cost the seller

    @classmethod
    def of(cls, menu: Menu, arrivals: Arrivals, cost: ArrayLike | None = None) -> "Simulation":
        """The simulation of these arrivals at the menu's prices."""
        market, job = menu.market, menu.cohorts["job"][arrivals.cohorts]
        ranks = rank_prices(menu.prices.per_slot, market)
        columns = {key: getattr(market, key)[job] for key in ("value", "start", "last_start", "length")}
        runs = table(RUN, len(job), day=arrivals.episode, budget=ranks.budget[job], **columns)
        return cls(arrivals, runs, ranks.rank, run_costs(market, cost))

    def missed(self, menu: Menu, gone: Ints | None = None) -> Ints:
        """(runs,) how many jobs find no block, with so many units `gone` from each of `menu.resources`."""
        return self._play(menu, gone)[0]

    def welfare(self, menu: Menu) -> float:
        """Of all days together, net of the cost."""
        missed, bill = self._play(menu, None)
        return float((self.arrivals.counts - missed) @ self.runs["value"]) - bill

    def _play(self, menu: Menu, gone: Ints | None) -> tuple[Ints, float]:
        gone = np.zeros(len(menu.resources), np.int64) if gone is None else gone
        return _missed_and_bill(menu.cohorts, menu.options, menu.resources, menu.table, self.cost, gone, *self.arrivals)

    def recut(self, menu: Menu, rng: np.random.Generator) -> Table:
        """New blocks: take out one or two lanes under a random job, and cut their room for those missed without it."""
        cell = menu.resources["length"] - 1, menu.resources["start"]
        capacities = np.zeros(self.rank.shape, np.int64)
        capacities[cell] = menu.resources["capacity"]
        spare = menu.market.capacity - slot_use(menu.resources, len(menu.market.capacity))

        job = self.runs[rng.integers(len(self.runs))]
        slot = int(rng.integers(job["start"], job["last_start"] + job["length"]))
        for _ in range(rng.integers(1, 3)):
            remove_lane(capacities, spare, slot, rng)

        counts = self.missed(menu, menu.resources["capacity"] - capacities[cell])
        missed = self.runs.compress(counts > 0)
        missed["count"] = counts[counts > 0]
        refill(capacities, spare, missed, self.rank, self.cost, menu.prices.own_length, _bias(capacities.shape, rng))
        return as_blocks(capacities)


def _days_to_simulate(market: Market) -> int:
    """As many as keep a try at some milliseconds."""
    episode = market.unrolled
    starts_a_day = float(episode.expected @ (episode.last_start - episode.start + 1))
    return int(min(_STARTS_LOOKED_AT / max(starts_a_day, 1), _MOST_DRAWS / max(len(episode.start), 1), _MOST_DAYS))


def _bias(shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Random factors on what each block is thought to gain, so that a lane is not always cut the same way."""
    bias = rng.lognormal(0, _NOISE, shape)
    if rng.random() < _LEANING:
        # `refill` overrates short blocks, since several of them can count on one job with a wide window.
        bias *= np.arange(1, shape[0] + 1)[:, None] ** rng.random()
    return bias


@compiled
def _missed_and_bill(
    cohorts: Table,
    options: Table,
    resources: Table,
    no_table: Floats,
    cost: Floats,
    gone: Ints,
    edges: Ints,
    rows: Ints,
    jobs: Ints,
) -> tuple[Ints, float]:
    left, opening, stock, bill = jobs.copy(), resources.copy(), resources.copy(), 0.0
    for block in range(len(gone)):
        take(opening, block, 1, gone[block])
    for day in range(len(edges) - 1):
        restock(stock, opening)
        for run in range(edges[day], edges[day + 1]):
            cohort = cohorts[rows[run]]
            option = cohort.first_option
            while left[run] > 0 and option != NONE:
                option, taken, _ = admit(cohort, options, stock, option, left[run], no_table, 0)
                left[run] -= taken
                if taken:
                    bill += taken * cost[cohort.length - 1, resources[options[option].resource].start]
    return left, bill
