"""Days drawn from a forecast, on which a search plays rival prices thousands of times."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tou_env.market.market import Market
from tou_env.pricing.prices import Prices
from tou_env.pricing.table import PriceTable
from tou_env.sale.backfill import Backfill
from tou_env.sale.draw import binomial, next_stream, scramble, uniform
from tou_env.sale.episode import Episode, Order
from tou_env.sale.make_menu import build_menu
from tou_env.sale.menu import Menu
from tou_env.sale.play import as_order, sell
from tou_env.sale.sellers import MenuSeller, Seller
from tou_env.sale.stock import restock
from tou_env.support.arrays import Floats, Ints, Table, ragged
from tou_env.support.compiled import compiled, in_place, int64
from tou_env.support.workers import parallel_map

Attack = Callable[[Episode, np.random.Generator], Order]


# Many episodes at once, with common random numbers: rival prices meet the same jobs, and like first choices.


class Sample(NamedTuple):
    """The jobs of episodes laid end to end, before they choose where to enter. It fits any prices."""

    edges: Ints  # (episodes + 1,) where each episode begins in the two arrays below
    jobs: Ints  # job types of the unrolled market
    counts: Ints
    stream: int  # decides the first choices


class Arrivals(NamedTuple):
    """Episodes laid end to end, each as runs of like jobs. They fit any menu with the same cohorts."""

    edges: Ints  # (episodes + 1,) where each episode begins in the two arrays below
    cohorts: Ints
    counts: Ints

    @property
    def episode(self) -> Ints:
        """(runs,) the episode of each run."""
        return ragged(np.diff(self.edges))[0]


def draw_sample(market: Market, episodes: int, rng: np.random.Generator, demand: ArrayLike = 1) -> Sample:
    """The jobs of so many new episodes. `demand` holds factors on the forecast, which they take in turn."""
    counts = _job_counts(market.unrolled, episodes, rng, demand)
    episode, job = np.nonzero(counts)
    edges = np.searchsorted(episode, np.arange(episodes + 1))
    return Sample(edges, job.copy(), counts[episode, job], next_stream(rng))


def _job_counts(market: Market, days: int, rng: np.random.Generator, demand: ArrayLike) -> Ints:
    """(days, job types) the jobs that turn up, as `Market.scaled` has them at each day's factor on the demand."""
    factor = np.resize(demand, (days, 1))
    copies = np.maximum(np.ceil(factor), 1).astype(np.int64)
    return rng.binomial(copies * market.count, market.probability * factor / copies)


def enter(menu: Menu, sample: Sample) -> Arrivals:
    """Let each job make its first choice. Those that stay out are dropped, and the rest are sorted by cohort."""
    return Arrivals(*_enter(menu.jobs, menu.cohorts, *sample))


def shuffled(arrivals: Arrivals, rng: np.random.Generator) -> Arrivals:
    """The same jobs one by one, in random order within each episode."""
    episode, cohorts = np.repeat(arrivals.episode, arrivals.counts), np.repeat(arrivals.cohorts, arrivals.counts)
    order = np.lexsort((rng.random(len(episode)), episode))
    return Arrivals(np.searchsorted(episode, np.arange(len(arrivals.edges))), cohorts[order], np.ones_like(cohorts))


@compiled
def _enter(jobs: Table, cohorts: Table, edges: Ints, come: Ints, copies: Ints, stream: int) -> tuple[Ints, Ints, Ints]:
    most = 0
    for place in range(len(come)):
        most += min(copies[place], jobs[come[place]].end_cohort - jobs[come[place]].first_cohort)
    drawn, counts = np.empty(most, np.int64), np.empty(most, np.int64)
    new_edges, size = np.zeros(len(edges), np.int64), 0
    for episode in range(len(edges) - 1):
        for place in range(edges[episode], edges[episode + 1]):
            job = jobs[come[place]]
            left, share_left = copies[place], 1.0
            for index in range(job.first_cohort, job.end_cohort):
                cohort, count = cohorts[index], left
                if index < job.end_cohort - 1:
                    # Chance hangs on the entry, not on the cohort's number, which differs from menu to menu.
                    point = uniform(scramble(stream, place), cohort.entry + 1)
                    count = binomial(left, cohort.share / share_left, point)
                    share_left -= cohort.share
                if count > 0 and cohort.entry >= 0:
                    drawn[size], counts[size] = index, count
                    size += 1
                left -= count
                if left == 0:
                    break
        new_edges[episode + 1] = size
    return new_edges, drawn[:size], counts[:size]


def menu_for_tables(
    market: Market, aheads: int = 1, levels: int = 1, backfill: bool = False, cost: Floats | None = None
) -> Menu:
    """One menu for all tables of a shape. Its cohorts are the job types, and ties go to the earliest start."""
    table = PriceTable(np.zeros((market.slots, aheads, levels)), market.capacity)
    return build_menu(market, Prices(np.zeros(market.slots), table=table, earliest=True, backfill=backfill, cost=cost))


@dataclass(frozen=True, eq=False)
class DrawnDays:
    """Episodes laid end to end, each in its order of arrival."""

    menu: Menu  # from `menu_for_tables`
    edges: Ints  # (days + 1,) where each day begins in `jobs`
    jobs: Ints  # one job type for each arrival

    @classmethod
    def draw(cls, menu: Menu, days: int, rng: np.random.Generator, demand: ArrayLike = 1.0) -> "DrawnDays":
        """New days, on which jobs come as their windows open. `demand` is a factor on the forecast for each day."""
        market = menu.market
        counts = _job_counts(market, days, rng, demand)
        day, jobs = (np.repeat(index, counts[counts > 0]) for index in np.nonzero(counts))
        order = np.lexsort((rng.random(len(jobs)), market.start[jobs], day))
        return cls(menu, np.searchsorted(day, np.arange(days + 1)), jobs[order])

    @classmethod
    def joined(cls, parts: Sequence["DrawnDays"]) -> "DrawnDays":
        """The days of all parts, one part after another."""
        sizes = np.concatenate([[0], *(np.diff(part.edges) for part in parts)])
        return cls(parts[0].menu, np.cumsum(sizes), np.concatenate([part.jobs for part in parts]))

    def __len__(self) -> int:
        return len(self.edges) - 1

    def welfare(self, prices: Floats, which: Ints | None = None, cost: Floats | None = None) -> float:
        """The mean of `daily_welfare`."""
        return sum(self.daily_welfare(prices, which, cost).tolist()) / (len(self) if which is None else len(which))

    def daily_welfare(self, prices: Floats, which: Ints | None = None, cost: Floats | None = None) -> Floats:
        """(days,) the welfare of each day under a table, net of the cost of the units used.

        Args:
            prices: The table's prices, in the shape that the menu was made for. For a stack of such tables, the
                answer is (tables, days).
            which: (days,) the days to play, by default all.
            cost: (slots,) of one unit. By default it is that of the menu's prices, if they have one.
        """
        menu, which = self.menu, np.arange(len(self)) if which is None else which
        cost = menu.prices.cost if cost is None else cost
        by_slot = np.zeros(0) if cost is None else np.resize(cost, menu.market.horizon).astype(float)
        seller = Backfill.of(menu, len(self._ones)) if menu.prices.backfill else MenuSeller()
        stack = np.ascontiguousarray(prices).reshape(len(prices) if prices.ndim == 4 else 1, -1)
        tables = (menu.cohorts, menu.options, menu.resources, stack, by_slot)
        scratch = (menu.resources.copy(), self._ones, np.empty(len(menu.options), np.int64))
        welfare = np.empty((len(stack), len(which)))
        _play_days(seller, *tables, self.edges, self.jobs, which, *scratch, welfare)
        return welfare if prices.ndim == 4 else welfare[0]

    @cached_property
    def _ones(self) -> Ints:
        """A count for each job of the longest day."""
        return np.ones(np.diff(self.edges).max(initial=0), np.int64)

    def attacked(self, table: PriceTable, lead: int | None, attack: Attack, rng: np.random.Generator) -> "DrawnDays":
        """The same days, in the orders that `attack` finds against a table."""
        menu = replace(self.menu, prices=replace(self.menu.prices, table=table), table=table.prices.ravel(), lead=lead)

        def arrivals(day: tuple[tuple[int, int], np.random.Generator]) -> Ints:
            (first, end), own_rng = day
            episode = Episode(menu, *np.unique(self.jobs[first:end], return_counts=True))
            order = as_order(episode, attack(episode, own_rng))
            return np.repeat(episode.cohorts[order.rows], order.counts)

        orders = parallel_map(arrivals, zip(pairwise(self.edges), rng.spawn(len(self)), strict=True))
        return replace(self, jobs=np.concatenate(list(orders)))


@in_place
def _play_days(
    seller: Seller,
    cohorts: Table,
    options: Table,
    resources: Table,
    tables: Floats,
    cost: Floats,
    edges: Ints,
    jobs: Ints,
    days: Ints,
    stock: Table,
    ones: Ints,
    placed: Ints,
    welfare: Floats,
) -> None:
    for number in range(len(tables)):
        table = tables[number]
        for index, day in enumerate(days):
            order = jobs[edges[day] : edges[day + 1]]
            restock(stock, resources)
            net = sell(seller, cohorts, options, stock, table, order, ones, placed, np.inf)[0]
            if len(cost) and len(order):  # work goes on moving after the last job has come
                seller.clock_moves(stock, table, int64(cohorts[order[-1]].start), len(cost) - 1)
            for slot in range(len(cost)):
                net -= cost[slot] * (resources[slot].room - stock[slot].room)
            welfare[number, index] = net
