"""The model in plain Python, written from the paper without the package's rules, and small random cases."""

from dataclasses import replace
from functools import cache
from itertools import combinations, permutations

import numpy as np

from tou_env import Market
from tou_env.kit import Prices, PriceTable, draw_episode, make_menu

PAPER_MECHANISMS = ["lp-posted", "block", "block-paper", "block-own-length"]


def market_of(capacity, *jobs, **extra):
    """Each job is (start, deadline, length, value, probability[, count])."""
    keys = ("start", "deadline", "length", "value", "probability", "count")
    rows = [dict(zip(keys, job, strict=False)) for job in jobs]
    return Market.from_dict({"format": 1, "capacity": list(capacity), "jobs": rows, **extra})


def random_market(seed, *, slots=6, types=8, longest=3, capacity=3, count=3, periodic=False):
    """Few distinct values, so that ties are common."""
    rng = np.random.default_rng(seed)
    slots, jobs = int(rng.integers(2, slots + 1)), []
    for _ in range(types):
        length = int(rng.integers(1, (longest if periodic else min(longest, slots)) + 1))
        start = int(rng.integers(slots if periodic else slots - length + 1))
        deadline = start + length - 1 + int(rng.integers(4))
        value = float(rng.choice([0.1, 0.3, 0.7, 1.1, 2.9]) * rng.choice([1, length]))
        chance, copies = float(rng.choice([0.2, 0.5, 0.9])), int(rng.integers(1, count + 1))
        jobs.append((start, deadline if periodic else min(deadline, slots - 1), length, value, chance, copies))
    capacities = rng.integers(1, capacity + 1, slots) * (rng.random(slots) > 0.05)
    return market_of(capacities.tolist(), *jobs, **({"period": slots, "repeats": 2} if periodic else {}))


def wide_market(seed, **shape):
    """A random market with widths, some of them above a slot's capacity."""
    market = random_market(seed, **{"capacity": 5} | shape)
    width = np.random.default_rng([seed, 1]).choice([1, 1, 2, 3, 4], len(market.start))
    return replace(market, width=width, value=market.value * np.where(np.arange(len(width)) % 2, width, 1))


def random_table(market, seed):
    """Prices for each slot, up to 2 slots ahead, and each room. Few distinct ones, so that ties are common."""
    prices = np.random.default_rng([seed, 2]).choice([0, 0.1, 0.3, 0.7], (market.slots, 3, market.capacity.max() + 1))
    return prices, np.full(market.slots, market.capacity.max())


class TableInPython:
    """A moving policy that reads `prices[slot, slots ahead, room]`."""

    def __init__(self, prices):
        self.table = np.asarray(prices).tolist()

    def price(self, slot, now, room):
        lines = self.table[slot % len(self.table)]
        return lines[min(max(slot - now, 0), len(lines) - 1)][room]

    def prices(self, room, arrived, now):
        return [self.price(slot, now, units) for slot, units in enumerate(room)]


class Seller:
    """Sells slots, or blocks, at fixed prices or by a table whose levels are the room."""

    def __init__(self, capacity, prices, blocks=None, own_length=False, table=None):
        self.table = table and TableInPython(table.prices)
        self.prices, self.own_length, self.blocks = list(prices), own_length, blocks is not None
        self.room = {(s, n): c for s, n, c in blocks} if self.blocks else dict(enumerate(capacity))

    @classmethod
    def of(cls, menu):
        prices, blocks = np.resize(menu.prices.per_slot, menu.market.slots).tolist(), menu.prices.blocks
        capacity = menu.market.capacity.tolist()
        return cls(
            capacity, prices, None if blocks is None else blocks.tolist(), menu.prices.own_length, menu.prices.table
        )

    def options(self, start, deadline, length, value, entry, width=1):
        """(start, length, price, resources, width, value) in the order of preference."""
        if entry is None or entry < 0:
            return []
        starts = range(start, deadline - length + 2)
        runs = (
            [(s, n) for s, n in self.room if s in starts and n >= length]
            if self.blocks
            else [(s, length) for s in starts]
        )
        cheapest = round(width * sum(self.prices[entry : entry + length]), 8)
        by_entry = [*range(entry, start - 1, -1), *range(entry + 1, starts.stop)]
        found = []
        for s, n in runs:
            price = round(width * sum(self.prices[s : s + (length if self.own_length else n)]), 8)
            if self.table or price <= round(value, 8):
                resources = [(s, n)] if self.blocks else list(range(s, s + n))
                preference = (price, n, by_entry.index(s) if price == cheapest else s)
                found.append((preference, (s, n, price, resources, width, value)))
        return [option for _, option in sorted(found)]

    def sell(self, options, now=0):
        for option in self.quoted(options, now) if self.table else options:
            resources, width = option[3:5]
            if all(self.room[resource] >= width for resource in resources):
                for resource in resources:
                    self.room[resource] -= width
                return option
        return None

    def quoted(self, options, now):
        """The options that the job can afford now, the cheapest first."""
        affordable = []
        for start, length, _, slots, width, value in options:
            price = round(width * sum(self.table.price(slot, now, self.room[slot]) for slot in slots), 8)
            if price <= round(value, 8):
                affordable.append((start, length, price, slots, width, value))
        return sorted(affordable, key=lambda option: option[2])


def options_by_row(seller, episode):
    return [
        seller.options(*row)
        for row in episode.rows[["start", "deadline", "length", "value", "entry", "width"]].tolist()
    ]


def welfare_of(episode, rows):
    """Welfare and revenue when one job of each of `rows` arrives in turn."""
    seller = Seller.of(episode.menu)
    options, values = options_by_row(seller, episode), episode.rows["value"].tolist()
    starts = episode.rows["start"][np.asarray(rows, int)].tolist()
    bought = (seller.sell(options[row], min(starts[turn:]) if seller.table else 0) for turn, row in enumerate(rows))
    sales = [(values[row], option[2]) for row, option in zip(rows, bought, strict=True) if option]
    return sum(value for value, _ in sales), sum(price for _, price in sales)


def breaks_lead(starts, lead):
    """Whether any job comes before one that it may not, given the jobs' starts in their order of arrival."""
    return any(first - lead > second for first, second in combinations(starts, 2))


def worst_welfare(episode):
    """The least welfare over all orders that keep the episode's lead."""
    starts, lead = episode.rows["start"].tolist(), float("inf") if episode.lead is None else episode.lead
    seller = Seller.of(episode.menu)
    options, values, names = options_by_row(seller, episode), episode.rows["value"].tolist(), list(seller.room)

    @cache
    def least(waiting, room):
        results = []
        now = min((start for start, jobs in zip(starts, waiting, strict=True) if jobs), default=0)
        for row in (row for row, jobs in enumerate(waiting) if jobs):
            if any(jobs and starts[row] - lead > start for start, jobs in zip(starts, waiting, strict=True)):
                continue
            seller.room = dict(zip(names, room, strict=True))
            gain = values[row] if seller.sell(options[row], now) else 0
            rest = (*waiting[:row], waiting[row] - 1, *waiting[row + 1 :])
            results.append(gain + least(rest, tuple(seller.room.values())))
        return min(results, default=0)

    return least(tuple(episode.rows["count"].tolist()), tuple(seller.room.values()))


def best_welfare(market, counts):
    """The offline optimum, by trying every start for every job."""
    jobs = np.repeat(np.arange(len(counts)), counts).tolist()

    @cache
    def most(index, room):
        if index == len(jobs):
            return 0
        job, results = jobs[index], [most(index + 1, room)]
        length, width = market.length[job], market.width[job]
        for start in range(market.start[job], market.deadline[job] - length + 2):
            if min(room[start : start + length]) >= width:
                less = tuple(units - width * (start <= slot < start + length) for slot, units in enumerate(room))
                results.append(market.value[job] + most(index + 1, less))
        return max(results)

    return most(0, tuple(market.capacity.tolist()))


def backfilled(episode, rows):
    """For one job of each of `rows` in turn, under backfill: what it paid and the slots in which it ran, or None."""
    seller, cost = Seller.of(episode.menu), episode.menu.prices.cost
    cost = np.resize(0 if cost is None else cost, len(seller.room)).tolist()
    options, starts = options_by_row(seller, episode), episode.rows["start"].tolist()
    jobs, clock = [], 0

    def price(slot, now):
        return seller.table.price(slot, now, seller.room[slot]) if seller.table else seller.prices[slot]

    def leave(now):
        while moves := [
            (-price(later, now), seller.room[later], later, number)
            for number, job in enumerate(jobs)
            if job and job["start"] <= now and now not in job["slots"] and job["width"] <= seller.room[now]
            for later in job["slots"]
            if later > now and cost[later] >= cost[now]
        ]:
            *_, later, number = min(moves)
            jobs[number]["slots"] ^= {later, now}
            seller.room[later] += jobs[number]["width"]
            seller.room[now] -= jobs[number]["width"]

    for turn, row in enumerate([*rows, None]):
        now = min((starts[later] for later in rows[turn:]), default=len(seller.room))
        for slot in range(clock, now):
            leave(slot)
        clock = now
        if row is not None:
            sold = seller.sell(options[row], now)
            jobs.append(sold and {"start": starts[row], "paid": sold[2], "slots": set(sold[3]), "width": sold[4]})
    return [job and (job["paid"], sorted(job["slots"])) for job in jobs]


def worst_backfilled(episode):
    """The least welfare under backfill, over all orders that keep the episode's lead."""
    starts, values = episode.rows["start"].tolist(), episode.rows["value"].tolist()
    lead = float("inf") if episode.lead is None else episode.lead
    orders = set(permutations(np.repeat(np.arange(len(starts)), episode.rows["count"]).tolist()))
    return min(
        sum(values[row] for row, served in zip(order, backfilled(episode, order), strict=True) if served)
        for order in orders
        if not breaks_lead([starts[row] for row in order], lead)
    )


def backfill_case(seed, **shape):
    """A small market with widths now and then, a lead, and a table or fixed prices that backfill."""
    market = (wide_market if seed % 4 == 3 else random_market)(seed, **shape)
    rng, (prices, capacity) = np.random.default_rng([seed, 3]), random_table(market, seed)
    cost = rng.choice([0, 0.1], market.slots) if seed % 5 == 4 else None
    if seed % 7 < 2:
        posted = Prices(prices[:, 0, 0], backfill=True, cost=cost)
    else:
        market, table = replace(market, capacity=capacity), PriceTable(prices, capacity)
        posted = Prices(table.opening, table=table, backfill=True, cost=cost)
    return draw_episode(make_menu(market, posted, lead=[None, 0, 1][seed % 3]), seed)
