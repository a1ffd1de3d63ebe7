"""Checking a record by playing it again."""

import math

import numpy as np

from tou_env.pricing.blocks import slot_use
from tou_env.pricing.entries import Entries
from tou_env.pricing.prices import Prices
from tou_env.sale.episode import Episode, Order
from tou_env.sale.make_menu import build_menu
from tou_env.sale.optimum import TIME_LIMIT, Optimum, offline_optimum
from tou_env.sale.record import Record, list_arrivals, list_schedule
from tou_env.support.arrays import Marks, Table, distinct_rows
from tou_env.support.errors import InputError


def replay(record: Record, time_limit: float = TIME_LIMIT) -> tuple[float, Optimum]:
    """The welfare and the optimum, computed anew. A record that disagrees with them, or with the rules, is refused.

    Where prices moved without a table, the check is that every sale fits and was affordable.
    """
    arrivals, market = record.arrivals, record.market
    episode, order, ordered = restored(record)
    episode.check_counts("arrivals")
    _check_lead(record)
    if not record.replays_exactly:
        _check_feasible(record)
    else:
        played = arrivals.copy()
        played[["start", "length", "paid"]] = -1, -1, 0.0
        played[ordered] = list_arrivals(episode, order)
        _check_same(arrivals, played)
        if record.schedule is not None:
            _check_same_schedule(record.schedule, list_schedule(episode, order, played))

    welfare = float(market.value[arrivals["job"][arrivals["start"] >= 0]].sum())
    optimum = offline_optimum(market, episode.job_counts, time_limit)
    claims = {"welfare": (record.welfare, welfare)}
    if record.optimum_proven and optimum.proven:
        claims["optimum"] = (record.optimum, optimum.value)
    elif record.optimum < (reached := optimum.schedule["count"] @ market.value[optimum.schedule["job"]]) * (1 - 1e-6):
        raise InputError(f"optimum is recorded as at most {record.optimum:g}, but these jobs can reach {reached:g}")
    for key, (claimed, found) in claims.items():
        if not math.isclose(claimed, found, rel_tol=1e-6):
            raise InputError(f"{key} is recorded as {claimed:g}, but the arrivals give {found:g}")
    return welfare, optimum


def restored(record: Record) -> tuple[Episode, Order, Marks]:
    """A record's episode, its order, and which of its arrivals that order holds: those that have an option."""
    arrivals, market = record.arrivals, record.market
    example, cohort = distinct_rows(arrivals["job"], arrivals["entry"])
    prices = Prices(
        record.prices,
        blocks=record.blocks,
        own_length=record.own_length,
        name=record.mechanism,
        table=record.table,
        backfill=record.schedule is not None,
        cost=record.cost,
    )
    # Where the sales cannot be played again, the menu serves only to count the jobs.
    entry = arrivals["entry"][example] if record.replays_exactly else np.full(len(example), -1)
    menu = build_menu(market, prices, Entries(arrivals["job"][example], entry, np.ones(len(example))))
    episode = Episode(menu, np.arange(len(example)), np.bincount(cohort, minlength=len(example)))
    ordered = episode.has_options[cohort]
    rows = (np.cumsum(episode.has_options) - 1)[cohort[ordered]]
    return episode, Order(rows, np.ones(len(rows), np.int64)), ordered


def _check_lead(record: Record) -> None:
    if record.lead is None:
        return
    starts = record.market.start[record.arrivals["job"]]
    latest_so_far = np.maximum.accumulate(starts)
    for late in np.flatnonzero(latest_so_far - starts > record.lead)[:1]:
        early = int(np.argmax(starts[:late]))
        raise InputError(
            f"arrivals[{early}] opens at slot {starts[early]} and comes before arrivals[{late}], which opens at slot "
            f"{starts[late]}; the record's lead of {record.lead} does not allow that"
        )


def _check_same(recorded: Table, played: Table) -> None:
    def purchase(arrival: Table) -> str:
        _, _, start, length, paid = arrival.tolist()
        return "nothing" if start < 0 else f"start {start}, length {length} for {paid:g}"

    same = (recorded["start"] == played["start"]) & (recorded["length"] == played["length"])
    for index in np.flatnonzero(~(same & np.isclose(recorded["paid"], played["paid"], rtol=1e-6, atol=0)))[:1]:
        raise InputError(
            f"arrivals[{index}] is recorded as buying {purchase(recorded[index])}, "
            f"but at these prices it buys {purchase(played[index])}"
        )


def _check_same_schedule(recorded: Table, played: Table) -> None:
    if np.array_equal(recorded, played):
        return
    for index in np.union1d(recorded["arrival"], played["arrival"]):
        claimed, found = (each["slot"][each["arrival"] == index].tolist() for each in (recorded, played))
        if claimed != found:
            raise InputError(f"arrivals[{index}] is recorded as running in slots {claimed}, but it runs in {found}")


def _check_feasible(record: Record) -> None:
    arrivals, market = record.arrivals, record.market
    bought = arrivals["start"] >= 0
    for index in np.flatnonzero(~bought & (arrivals["paid"] < 0))[:1]:
        raise InputError(f"arrivals[{index}] is paid {-arrivals['paid'][index]:g}, but bought nothing")
    for index in np.flatnonzero(arrivals["paid"] > market.value[arrivals["job"]] * bought)[:1]:
        raise InputError(f"arrivals[{index}] pays more than what it got is worth to it")
    sold = slot_use(arrivals[bought], market.slots, market.width[arrivals["job"][bought]])
    for slot in np.flatnonzero(sold > market.capacity)[:1]:
        raise InputError(
            f"arrivals: slot {slot} is sold {sold[slot]} times, but its capacity is {market.capacity[slot]}"
        )
