"""Compiling a market and a mechanism into a menu."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from tou_env.market.market import Market
from tou_env.pricing.blocks import blocks_within, check_not_oversold, slot_use
from tou_env.pricing.entries import STAYS_OUT, Entries, entries
from tou_env.pricing.file import check_fits
from tou_env.pricing.mechanism import MechanismLike, set_prices
from tou_env.pricing.preference import preference
from tou_env.pricing.prices import BLOCK, Prices
from tou_env.pricing.ranks import cheapest_starts, rank_prices
from tou_env.pricing.table import PriceTable
from tou_env.readers.market import MarketLike, load_market
from tou_env.sale.days import ActualLike, Days, OutageLike, actual_market  # noqa: F401
from tou_env.sale.menu import COHORT, JOB, OPTION, RESOURCE, STALE, Menu
from tou_env.sale.stock import cut_to
from tou_env.support import fields, limits
from tou_env.support.arrays import Floats, Ints, Table, frozen, table
from tou_env.support.compiled import in_place, int64
from tou_env.support.errors import InputError, inside

_SHRINK = "use longer slots or shorter windows"
_LONGEST_LEAD = 10**9  # far above any horizon, and still safe to add to a 32-bit slot


@in_place
def list_options(
    cohorts: Table,
    resources: Table,
    first_at: Ints,
    rank: Ints,
    level: Floats,
    budget: Ints,
    whole_blocks: bool,
    found: Ints,
    options: Table,
) -> int:
    """Write each cohort's options in order, and return their number. With empty `options`, only count them.

    `first_at[t]` is the first resource that starts at t or later. With `whole_blocks` a job pays for all of a block.
    `found` is (3, resources) scratch, for one cohort's keys of preference, resources and prices.
    """
    total = 0
    for cohort in cohorts:
        count, cheapest = int64(0), rank[cohort.length - 1, cohort.entry]
        last_start = cohort.deadline - cohort.length + 1
        for index in range(first_at[cohort.start], first_at[last_start + 1] if cohort.entry >= 0 else 0):
            resource = resources[index]
            length = resource.length * cohort.span
            price = rank[(length if whole_blocks else cohort.length) - 1, resource.start]
            if length >= cohort.length and price <= budget[cohort.job]:
                found[0, count] = preference(price, length, resource.start, cohort.entry, price == cheapest)
                found[1, count], found[2, count] = index, price
                count += 1
        cohort.first_option, cohort.end_option = total, total + count
        if len(options):
            _sort_by_first_line(found, count)
            for place in range(count):
                option = options[total + place]
                option.resource = found[1, place]
                option.price = level[found[2, place]] * cohort.width
                if not cohort.moving:  # rounding must not lift a price that ties with the value above it
                    option.price = min(option.price, cohort.value)
                option.favourite = found[2, place] == cheapest
        total += count
    return total


@in_place
def _sort_by_first_line(lines: Ints, count: int) -> None:
    """Shell's sort of the first `count` columns. numba's own sort takes two seconds to compile."""
    gap = count
    while gap > 1:
        gap = (gap + 1) // 3
        for end in range(gap, count):
            index = end
            while index >= gap and lines[0, index - gap] > lines[0, index]:
                for line in range(len(lines)):
                    lines[line, index - gap], lines[line, index] = lines[line, index], lines[line, index - gap]
                index -= gap


def build_menu(
    market: Market, prices: Prices, cohorts: Entries | None = None, *, lead: int | None = None, cut_blocks: bool = False
) -> Menu:
    """The menu for `market`, which need not be the one on which the prices were set.

    `cohorts` replaces the entries that the prices imply, as a record does. Blocks that do not fit the market's
    capacity are refused, unless `cut_blocks` is true.
    """
    lead = None if lead is None else fields.whole(lead, "lead", 0, _LONGEST_LEAD)
    check_fits(prices, market)
    episode = market.unrolled
    if not cut_blocks:
        _check_blocks(prices, episode.capacity)
    price_table = _price_table(episode, prices)
    resources = _resources(episode, prices, price_table)
    longest = int(resources["length"].max(initial=1))
    limits.within(longest * episode.horizon, limits.BLOCKS, "slots times the longest block", "use longer slots")
    ranks = rank_prices(prices.per_slot, episode, longest)
    chosen = cohorts or entries(market, prices, ranks)
    cheapest, _, _ = cheapest_starts(ranks, episode)
    # Where prices may come down, no option is ruled out beforehand.
    budget = np.full_like(ranks.budget, len(ranks.level)) if prices.may_fall else ranks.budget

    columns = {key: getattr(episode, key)[chosen.job] for key in ("start", "deadline", "length", "value", "width")}
    columns |= {"span": columns["length"] if prices.blocks is None else 1, "moving": prices.moving}
    rows = table(COHORT, len(chosen.job), job=chosen.job, entry=chosen.entry, share=chosen.share, **columns)
    buyers = rows[rows["entry"] != STAYS_OUT]
    rank = ranks.rank[buyers["length"] - 1, buyers["entry"]]
    # A wide job passes over cheaper slots that are too narrow for it.
    not_cheapest = (rank != cheapest[buyers["job"]]) & (buyers["width"] == 1)
    for cohort in buyers[not_cheapest | (rank > budget[buyers["job"]])][:1]:
        raise InputError(
            f"mechanism '{prices.name}': job {cohort['job']} enters at {cohort['entry']}, which is not a cheapest "
            "start that it can afford; entries hold only for the prices that they were made with"
        )

    first_at = np.searchsorted(resources["start"], np.arange(episode.horizon + 1))
    in_reach = first_at[buyers["deadline"] - buyers["length"] + 2] - first_at[buyers["start"]]
    limits.within(in_reach.sum(), 10 * limits.OPTIONS, "starts in the windows of all cohorts", _SHRINK)
    whole_blocks = prices.blocks is not None and not prices.own_length
    scratch = np.empty((3, len(resources)), np.int64)
    arguments = (rows, resources, first_at, ranks.rank, ranks.level, budget, whole_blocks, scratch)
    total = list_options(*arguments, np.zeros(0, OPTION))
    limits.within(total, limits.OPTIONS, "options of all cohorts", _SHRINK)
    options = np.zeros(total, OPTION)
    list_options(*arguments, options)

    edges = np.searchsorted(chosen.job, np.arange(len(episode.start) + 1))
    draws = {"count": episode.count, "probability": episode.probability}
    jobs = table(JOB, len(episode.start), first_cohort=edges[:-1], end_cohort=edges[1:], **draws)
    flat = np.zeros(0) if price_table is None else price_table.prices.ravel()
    menu = Menu(episode, prices, frozen(jobs), frozen(rows), frozen(options), frozen(resources), lead, frozen(flat))
    oversold = cut_blocks and (slot_use(resources, episode.horizon) > episode.capacity).any()
    return with_capacity(menu, episode.capacity.copy()) if oversold else menu


def _check_blocks(prices: Prices, capacity: Ints) -> None:
    if prices.blocks is not None:
        with inside(f"mechanism '{prices.name}'"):
            check_not_oversold(blocks_within(prices.blocks, len(capacity)), capacity)


def _price_table(episode: Market, prices: Prices) -> PriceTable | None:
    if prices.growth > 0:
        return PriceTable.exponential(np.resize(prices.per_slot, episode.horizon), prices.growth, episode.capacity)
    return prices.table


def _resources(episode: Market, prices: Prices, price_table: PriceTable | None) -> Table:
    """The slots, or the blocks, before anything is sold."""
    if prices.blocks is not None:
        blocks = blocks_within(prices.blocks[prices.blocks["capacity"] > 0], episode.horizon)
        with inside(f"mechanism '{prices.name}'"):
            if episode.has_widths:
                raise InputError(f"blocks cannot be sold to the wide jobs of '{episode.name}'; use 'lp-posted'")
        columns = {"start": blocks["start"], "length": blocks["length"], "capacity": blocks["capacity"]}
        return table(RESOURCE, len(blocks), room=blocks["capacity"], clear=1, ahead=STALE, **columns)

    slot, capacity = np.arange(episode.horizon), episode.capacity
    slots = table(RESOURCE, len(slot), start=slot, length=1, capacity=capacity, room=capacity, ahead=STALE)
    slots["price"] = np.resize(prices.per_slot, len(slot))
    next_full = np.minimum.accumulate(np.where(capacity == 0, slot, len(slot))[::-1])[::-1]
    slots["clear"] = np.minimum(next_full - slot, episode.longest)
    if price_table is not None:
        period, aheads, levels = price_table.prices.shape
        slots["first_price"] = slot % period * aheads * levels
        slots["aheads"], slots["levels"] = aheads, levels
        slots["levels_per_unit"] = (levels - 1) / np.maximum(price_table.capacity[slot % period], 1)
    return slots


def make_menu(
    market: MarketLike,
    mechanism: MechanismLike = "lp-posted",
    epsilon: float = 0.05,
    *,
    actual: ActualLike | None = None,
    demand_scale: float = 1.0,
    mechanism_options: Mapping[str, object] | None = None,
    lead: int | None = None,
    swing: float = 0.0,
    outage: OutageLike | None = None,
) -> Menu:
    """Set prices, and list for each job the options that it would try at them.

    Args:
        market: The forecast on which prices are set: anything that `load_market` takes.
        mechanism: A name, a prices file, a list of prices or a policy.
        epsilon: The share of capacity that the LP holds back, from 0 to below 1.
        actual: The market that the jobs come from, if it is not the forecast. It may be a list of markets, from which
            each day is drawn evenly, or a function from a random generator to the market of a day.
        demand_scale: Jobs come at this many times the demand that the prices were set for.
        mechanism_options: Keywords for a mechanism whose signature names them.
        lead: Slots by which a job may arrive ahead of its window. By default there is no limit.
        swing: The standard deviation of a factor, of mean 1, that multiplies a whole day's demand.
        outage: A chance, a number of slots and a share. With that chance, so many slots in a row keep only that share
            of their capacity for the day.

    Returns:
        The menu, from which episodes are drawn.

    Example:
        >>> menu = make_menu("toy", "free", lead=1)
        >>> menu.resources["price"].tolist(), menu.lead
        ([0.0, 0.0], 1)
    """
    forecast = load_market(market)
    days = Days.of(forecast, actual, demand_scale, swing, outage)
    prices = set_prices(forecast, mechanism, epsilon, mechanism_options, lead=lead)
    return menu_for_days(days, prices, lead=lead, forecast=forecast)


def menu_for_days(days: Days, prices: Prices, *, lead: int | None = None, forecast: Market | None = None) -> Menu:
    """The menu from which `draw_episode` draws such days, at prices that were set on `forecast`."""
    if forecast is not None:
        _check_blocks(prices, np.resize(forecast.capacity, days.market.horizon))
    menu = build_menu(days.market, prices, lead=lead, cut_blocks=forecast is not None)
    return replace(menu, days=days) if days.differ else menu


def menu_of_market(menu: Menu, market: Market) -> Menu:
    """The same prices and lead on one of the menu's markets, with the blocks cut to its capacity."""
    assert menu.days is not None
    if market is menu.days.market:
        return menu
    return _on_other_market(menu, market) if callable(menu.days.markets) else _on_listed_market(menu, market)


def _on_other_market(menu: Menu, market: Market) -> Menu:
    return build_menu(market, menu.prices, lead=menu.lead, cut_blocks=True)


_on_listed_market = lru_cache(maxsize=64)(_on_other_market)


def with_capacity(menu: Menu, capacity: Ints) -> Menu:
    """The menu on a day whose slots hold only `capacity`, of shape (slots of the episode,)."""
    resources, prices = menu.resources.copy(), menu.prices
    longest = menu.market.longest if prices.blocks is None else 1
    cut_to(resources, capacity, longest, np.empty((2, len(capacity)), np.int64))
    if prices.blocks is not None:
        blocks = table(BLOCK, len(resources), **{key: resources[key] for key in ("start", "length", "capacity")})
        prices = replace(prices, blocks=blocks)
    return replace(menu, market=replace(menu.market, capacity=capacity), prices=prices, resources=frozen(resources))
