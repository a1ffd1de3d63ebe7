"""One day's account under one policy: who was served, what they paid, and what was in use."""

from dataclasses import dataclass

import numpy as np

from tou_env.pricing.blocks import slot_use
from tou_env.pricing.prices import job_types
from tou_env.pricing.ranks import TOLERANCE
from tou_env.sale.allocation import NONE
from tou_env.sale.episode import Episode, Order
from tou_env.sale.optimum import BOOKING
from tou_env.sale.play import play_order, sales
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

# What became of one piece. `done` is the share of its work. `start` is 0 unless it was sold a start.
_FATE = np.dtype([("done", "f8"), ("paid", "f8"), ("start", "i8"), ("priced_out", "?")])


@dataclass(frozen=True, eq=False)
class Account:
    """`Figures` explains the amounts. Here they are one day's."""

    served: float
    priced_out: float
    turned_away: float
    work_wanted: float
    work_served: float
    welfare: float
    welfare_pro_rata: float
    revenue: float
    split_welfare: float  # in the pieces of logged jobs that were not served whole and together
    turned_away_by_start: Floats  # (slots,)
    in_use: Floats  # (slots,) units, up to the day's last deadline


def sale_account(day: RealDay, episode: Episode, order: Order, seed: int) -> Account:
    """The account of a real day's episode in this order. Pieces that are alike take their turns as they really came."""
    market, rows, pieces = day.market, logged_rows(episode), arrival_order(day, seed)
    fates = table(_FATE, len(rows), priced_out=True)
    buyers = np.argsort(rows, kind="stable")[np.count_nonzero(rows < 0) :]
    fates[buyers] = (_fates_at_moving_prices if episode.menu.prices.moving else _fates_at_fixed_prices)(episode, order)
    job = day.job[pieces]
    runs = table(BOOKING, len(job), start=fates["start"], length=market.length[job])
    in_use = slot_use(runs, market.horizon, market.width[job] * (fates["done"] == 1))
    return _account(day, pieces, fates, in_use.astype(np.float64))


def scheduler_account(day: RealDay, name: str, sign: Floats, seed: int) -> Account:
    """The account of a day under one of `SCHEDULERS`. `sign` holds the sign's price for each slot of a period."""
    market, pieces = day.market, arrival_order(day, seed)
    types, capacity = job_types(market), int(market.capacity.max())
    price = (
        _cheapest_slots(types, np.resize(sign, market.horizon)) if name == PRICED_SCHEDULER else np.zeros(len(types))
    )
    jobs, price = types[day.job[pieces]], price[day.job[pieces]]
    fates = table(_FATE, len(jobs), priced_out=price > jobs["value"] * (1 + TOLERANCE))
    tries = ~fates["priced_out"] & (jobs["width"] <= capacity)
    left, in_use = SCHEDULERS[name](jobs[tries], capacity, market.horizon)
    fates["done"][tries] = 1 - left / jobs["length"][tries]
    fates["paid"] = price * fates["done"]
    return _account(day, pieces, fates, in_use)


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
    fates, room = [], episode.market.capacity.copy()
    starts = episode.menu.resources["start"][episode.options["resource"]].tolist()
    shapes = episode.rows[["start", "deadline", "length", "width"]].tolist()
    for row, option, price in sales(episode, order):
        first, last, length, width = shapes[row]
        if option == NONE:
            fates.append((0.0, 0.0, 0, _has_run(room[first : last + 1] >= width, length)))
        else:
            room[starts[option] : starts[option] + length] -= width
            fates.append((1.0, price, starts[option], False))
    return np.array(fates, _FATE)[np.argsort(np.repeat(order.rows, order.counts), kind="stable")]


def _has_run(marks: Marks, length: int) -> bool:
    return bool(np.convolve(marks, np.ones(length), "valid").max() == length)


def _account(day: RealDay, pieces: Ints, fates: Table, in_use: Floats) -> Account:
    """Sum up the fates of the day's `pieces`. A logged job is served only if all of its pieces are."""
    market, job, owner = day.market, day.job[pieces], day.owner[pieces]
    value, work = market.value[job], (market.length * market.width)[job]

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
    return Account(
        served=max(0.0, day.came - float(day.weight @ any_piece(~done))),
        priced_out=float(day.weight @ priced_out),
        turned_away=float(day.weight @ turned_away),
        work_wanted=float(work.sum()),
        work_served=float(work @ fates["done"]),
        welfare=float(value @ done),
        welfare_pro_rata=float(value @ fates["done"]),
        revenue=float(fates["paid"].sum()),
        split_welfare=float(value @ (done & is_split[owner])),
        turned_away_by_start=np.bincount(opens, day.weight * turned_away, market.slots).astype(np.float64),
        in_use=in_use,
    )
