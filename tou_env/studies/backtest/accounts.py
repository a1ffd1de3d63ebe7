"""One day's account under one policy: who was served, what they paid, and what was in use."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tou_env.pricing.prices import job_types
from tou_env.pricing.ranks import TOLERANCE
from tou_env.sale.allocation import NONE
from tou_env.sale.episode import Episode, Order
from tou_env.sale.play import play_order, sales, schedule_of
from tou_env.studies.backtest import schedulers
from tou_env.studies.backtest.episodes import arrival_order, logged_rows
from tou_env.studies.backtest.real_days import RealDay
from tou_env.support.arrays import Floats, Ints, Marks, Table, distinct_rows, ragged, table

SCHEDULERS = {
    "load-sharing": schedulers.load_sharing,
    "earliest-deadline": schedulers.earliest_deadline,
    "promise": schedulers.promise,
}
PRICED_SCHEDULER = "promise"
NEARLY = 10 * TOLERANCE  # a price that ties with another amount may have been moved to it

# What became of one piece. `done` is the share of its work. `start` is 0 unless it was sold a start.
_FATE = np.dtype([("done", "f8"), ("paid", "f8"), ("start", "i8"), ("priced_out", "?")])


class _Runs(NamedTuple):
    """When the pieces really ran, with one entry for each piece and slot."""

    piece: Ints  # in the order of arrival
    slot: Ints
    share: Floats  # of the slot


@dataclass(frozen=True, eq=False)
class Account:
    """`Figures` explains the amounts. Here they are one day's. Without a cost, work costs nothing."""

    served: float
    priced_out: float
    turned_away: float
    work_wanted: float
    work_served: float
    energy_wanted: float
    energy_served: float
    welfare: float
    welfare_pro_rata: float
    revenue: float
    cost: float
    net_welfare: float
    hours_waited: float  # by all the jobs served together
    split_welfare: float  # in the pieces of logged jobs that were not served whole and together
    turned_away_by_start: Floats  # (slots,)
    in_use: Floats  # (slots,) units, up to the day's last deadline
    power: Floats  # (slots,) kW or processors
    stays: Ints  # (2, pieces served) the seconds at which each came and left
    sold_below_cost: bool = False  # whether some piece paid less than the slots that it booked cost


def sale_account(
    day: RealDay, episode: Episode, order: Order, cost: Floats, seed: int, *, by_slot: bool = False
) -> Account:
    """The account of a real day's episode in this order. Pieces that are alike take their turns as they really came.

    `cost` is the money for one unit of each slot, up to the day's last deadline. With `by_slot`, a job pays for its
    whole slots, and not for its energy.
    """
    market, rows, pieces = day.market, logged_rows(episode), arrival_order(day, seed)
    fates = table(_FATE, len(rows), priced_out=True)
    buyers = np.argsort(rows, kind="stable")[np.count_nonzero(rows < 0) :]
    fates[buyers] = (_fates_at_moving_prices if episode.menu.prices.moving else _fates_at_fixed_prices)(episode, order)
    job = day.job[pieces]
    piece, offset = ragged(market.length[job] * (fates["done"] == 1))
    booked = _Runs(piece, fates["start"][piece] + offset, np.ones(len(piece)))
    owed = np.bincount(piece, cost[booked.slot], len(job)) * market.width[job]
    runs = booked
    if episode.menu.prices.backfill:
        piece_of_arrival = np.empty(len(buyers), np.int64)
        piece_of_arrival[_by_row(order)] = buyers
        schedule = schedule_of(episode, order)
        runs = _Runs(piece_of_arrival[schedule["arrival"]], schedule["slot"], np.ones(len(schedule)))
    account = _account(day, pieces, fates, runs, cost)
    if by_slot:
        account = replace(account, revenue=float(fates["paid"].sum()))
        owed = owed * day.fill[pieces]
    return replace(account, sold_below_cost=bool((fates["paid"] < owed - NEARLY * np.abs(owed)).any()))


def scheduler_account(day: RealDay, name: str, sign: Floats | None, cost: Floats, seed: int) -> Account:
    """The account of a day under one of `SCHEDULERS`, which sells at the `sign`'s (slots,) prices, if given.

    A job pays for the cheapest slots of the window that it really had, whatever deadline it may have named.
    """
    market, pieces = day.market, arrival_order(day, seed)
    types, capacity = job_types(market), int(market.capacity.max())
    price = np.zeros(len(types)) if sign is None else _cheapest_slots(types, np.resize(sign, market.horizon))
    jobs, price = types[day.job[pieces]], price[day.job[pieces]]
    fates = table(_FATE, len(jobs), priced_out=price > jobs["value"] * (1 + TOLERANCE))
    tries = np.flatnonzero(~fates["priced_out"] & (jobs["width"] <= capacity))
    left, given = SCHEDULERS[name](jobs[tries], capacity, market.horizon)
    fates["done"][tries] = 1 - left / jobs["length"][tries]
    fates["paid"] = price * fates["done"]
    trying, offset = np.nonzero(given)
    runs = _Runs(tries[trying], jobs["start"][tries[trying]] + offset, given[trying, offset])
    return _account(day, pieces, fates, runs, cost)


def _cheapest_slots(types: Table, prices: Floats) -> Floats:
    """(types,) what each pays for the cheapest slots of its window."""
    shapes = types[["start", "deadline", "length"]].tolist()
    return (
        np.array([np.sort(prices[first : last + 1])[:length].sum() for first, last, length in shapes]) * types["width"]
    )


def _fates_at_fixed_prices(episode: Episode, order: Order) -> Table:
    """Row by row, each job's fate. A row's jobs take its options in their order, and the last ones find no room."""
    outcome = play_order(episode, order)
    row, turn = ragged(episode.rows["count"])
    options = np.repeat(episode.options, outcome.placed)
    start = episode.menu.resources["start"][options["resource"]]
    fates = table(_FATE, len(row))
    fates[turn < outcome.served[row]] = table(_FATE, len(options), done=1, paid=options["price"], start=start)
    return fates


def _fates_at_moving_prices(episode: Episode, order: Order) -> Table:
    """Row by row, each job's fate. Nobody is kept out beforehand, so one that leaves although it fits is priced out."""
    fates, stock = [], episode.menu.resources.copy()
    starts = episode.menu.resources["start"][episode.options["resource"]].tolist()
    shapes = episode.rows[["start", "deadline", "length", "width"]].tolist()
    for row, option, price in sales(episode, order, stock=stock):
        first, last, length, width = shapes[row]
        if option == NONE:
            fates.append((0.0, 0.0, 0, _has_run(stock["room"][first : last + 1] >= width, length)))
        else:
            fates.append((1.0, price, starts[option], False))
    return np.array(fates, _FATE)[_by_row(order)]


def _by_row(order: Order) -> Ints:
    """The order's arrivals, sorted by their rows."""
    return np.argsort(np.repeat(order.rows, order.counts), kind="stable")


def _has_run(marks: Marks, length: int) -> bool:
    return bool(np.convolve(marks, np.ones(length), "valid").max() == length)


def _account(day: RealDay, pieces: Ints, fates: Table, runs: _Runs, cost: Floats) -> Account:
    """Sum up the fates of the day's `pieces`. A logged job is served only if all of its pieces are."""
    market, job, owner = day.market, day.job[pieces], day.owner[pieces]
    value, work, fill = market.value[job], (market.length * market.width)[job], day.fill[pieces]

    def any_piece(marks: Marks) -> Marks:
        return np.bincount(owner, marks, len(day.weight)) > 0

    done = fates["done"] == 1
    too_wide = market.width[job] > market.capacity.max()
    turned_away = any_piece(~done & ~fates["priced_out"] | too_wide)
    priced_out = any_piece(~done) & ~turned_away
    starts = np.bincount(owner[distinct_rows(owner, fates["start"])[0]], minlength=len(day.weight))
    is_split = any_piece(~done) | (starts > 1)
    opens = np.zeros(len(day.weight), np.int64)
    opens[owner] = market.start[job]

    last_run = np.zeros(len(job), np.int64)
    np.maximum.at(last_run, runs.piece, runs.slot)
    waited = np.zeros(len(day.weight))  # in slots; a logged job waits as long as its slowest piece
    np.maximum.at(waited, owner, last_run + 1 - market.start[job] - market.length[job])

    def by_slot(amount: Floats | Ints) -> Floats:
        return np.bincount(runs.slot, amount[runs.piece] * runs.share, market.horizon).astype(np.float64)

    bill = float(by_slot(market.width[job] * fill) @ cost)
    # Part of a charge is worth its part, and part of a computation nothing.
    worth = float((value * fill) @ (fates["done"] if day.units.is_charging else done))
    return Account(
        served=max(0.0, day.came - float(day.weight @ any_piece(~done))),
        priced_out=float(day.weight @ priced_out),
        turned_away=float(day.weight @ turned_away),
        work_wanted=float(work.sum()),
        work_served=float(work @ fates["done"]),
        energy_wanted=float(work @ fill) * day.units.work_a_slot,
        energy_served=float((work * fill) @ fates["done"]) * day.units.work_a_slot,
        welfare=float(value @ done),
        welfare_pro_rata=float(value @ fates["done"]),
        revenue=float(fates["paid"] @ fill),
        cost=bill,
        net_welfare=worth - bill,
        hours_waited=float((day.weight * ~any_piece(~done)) @ waited) / day.units.rate(1.0),
        split_welfare=float(value @ (done & is_split[owner])),
        turned_away_by_start=np.bincount(opens, day.weight * turned_away, market.slots).astype(np.float64),
        in_use=by_slot(market.width[job]),
        power=by_slot(day.power[pieces]),
        stays=np.array([day.second[pieces][done], day.leaves[pieces][done]]),
    )
