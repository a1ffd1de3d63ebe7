"""Backfill: a seller who promises the deadline and not the start, and so can use an idle unit to free a later one."""

from typing import Any, NamedTuple

import numpy as np

from tou_env.sale.menu import Menu
from tou_env.sale.stock import give_back, quote, take
from tou_env.support.arrays import Floats, Ints, Table
from tou_env.support.compiled import in_place

# A job that was served. It runs in `length` entries of the seller's `slots` from `first`, which ascend.
BOOKED = np.dtype(
    [
        ("first", "i8"),
        ("pending", "i8"),  # the entries before this one lie in the past
        ("width", "i8"),
        ("length", "i4"),
        ("idle_from", "i4"),  # before this slot its window is closed, or it is known to run; _NEVER once it is done
    ],
    align=True,
)
_NEVER = 2**31 - 1

TOTALS = np.dtype(
    [
        ("booked", "i8"),  # jobs
        ("slots", "i8"),  # entries of `slots` in use
        ("finished", "i8"),  # the jobs before this one have no work left to move
    ]
)


class Backfill(NamedTuple):
    """A `Seller` who sells by the menu, and backfills each slot as the clock leaves it.

    Each idle unit goes to a booked job whose window is open and that is not running, which gives up one later slot.
    Of all such slots, the dearest is freed. Ties go to the fullest slot, then the earliest, then the earliest booking.
    """

    booked: Table  # (most jobs,) of BOOKED, in the order of sale
    slots: Ints  # (most work,) the slots in which the booked jobs run
    totals: Table  # (1,) of TOTALS
    cost: Floats  # (slots of the episode,) no work moves to a slot that costs the seller more
    longest: int  # the most slots that a job needs

    @classmethod
    def of(cls, menu: Menu, jobs: int) -> "Backfill":
        """The menu's seller, with space for an order of so many jobs."""
        market, cost = menu.market, menu.prices.cost
        supply = int(market.capacity.sum())
        booked, slots = np.empty(min(jobs, supply), BOOKED), np.empty(min(jobs * market.longest, supply), np.int64)
        by_slot = np.zeros(market.horizon) if cost is None else np.resize(cost, market.horizon)
        return cls(booked, slots, np.zeros(1, TOTALS), by_slot, market.longest)

    def slots_of(self, booking: int) -> Ints:
        """(its length,) the slots in which a booking runs as things stand, ascending. Bookings count from 0."""
        first = self.booked["first"][booking]
        return self.slots[first : first + self.booked["length"][booking]].copy()

    def open(self, stock: Table) -> None:
        forget_bookings(self)

    def clock_moves(self, stock: Table, table: Floats, before: int, now: int) -> None:
        backfill(self, stock, table, before, now)

    def before_arrival(self, rows: Table, row: int, options: Table, stock: Table, now: int, jobs: int) -> int:
        return jobs

    def after_sale(self, rows: Table, row: int, first: int, jobs: int) -> None:
        note_bookings(self, rows, row, first, jobs)


@in_place
def forget_bookings(seller: Backfill) -> None:
    """Begin a new order."""
    totals = seller.totals[0]
    totals.booked = totals.slots = totals.finished = 0


@in_place
def note_bookings(seller: Backfill, rows: Table, row: int, first: int, jobs: int) -> None:
    """So many jobs of a row have bought the slots from `first`."""
    cohort, totals = rows[np.uint64(row)], seller.totals[0]
    for _ in range(jobs):
        job = seller.booked[np.uint64(totals.booked)]
        job.first, job.width, job.length = totals.slots, cohort.width, cohort.length
        job.pending, job.idle_from = totals.slots, cohort.start
        for offset in range(cohort.length):
            seller.slots[np.uint64(totals.slots + offset)] = first + offset
        totals.booked += 1
        totals.slots += cohort.length


@in_place
def backfill(seller: Backfill, stock: Table, table: Floats, before: int, now: int) -> int:
    """Backfill the slots from `before` up to, but without, `now`. Gives how many later slots were given up."""
    totals, moves = seller.totals[0], 0
    for slot in range(before, now):
        while totals.finished < totals.booked and seller.booked[np.uint64(totals.finished)].idle_from == _NEVER:
            totals.finished += 1
        while stock[np.uint32(slot)].room > 0:
            booking, entry = _dearest_movable(seller, stock, table, slot)
            if booking < 0:
                break
            _move(seller, stock, booking, entry, slot)
            moves += 1
    return moves


@in_place
def _dearest_movable(seller: Backfill, stock: Table, table: Floats, now: int) -> tuple[int, int]:
    """The booking, and its entry of `slots`, that the idle units of slot `now` should free; or -1 twice."""
    totals, idle = seller.totals[0], stock[np.uint32(now)].room
    cost_now, best_booking, best_entry = seller.cost[np.uint64(now)], -1, -1
    best_price, best_room, best_slot = -np.inf, 0, 0
    for booking in range(totals.finished, totals.booked):
        job = seller.booked[np.uint64(booking)]
        if job.idle_from > now or job.width > idle or not _is_waiting(seller, job, now):
            continue
        for entry in range(job.pending, job.first + job.length):
            slot = seller.slots[np.uint64(entry)]
            if seller.cost[np.uint64(slot)] < cost_now:
                continue
            price = quote(stock[np.uint32(slot)], table, now)
            if price < best_price:
                continue
            room = stock[np.uint32(slot)].room
            if price > best_price or room < best_room or (room == best_room and slot < best_slot):
                best_booking, best_entry = booking, entry
                best_price, best_room, best_slot = price, room, slot
    return best_booking, best_entry


@in_place
def _is_waiting(seller: Backfill, job: Any, now: int) -> bool:
    """Whether a job has work left, and does not run in slot `now`. This brings its bookkeeping up to that slot."""
    end = job.first + job.length
    while job.pending < end and seller.slots[np.uint64(job.pending)] <= now:
        job.idle_from = seller.slots[np.uint64(job.pending)] + 1
        job.pending += 1
    if job.pending == end:
        job.idle_from = _NEVER
    return job.idle_from <= now


@in_place
def _move(seller: Backfill, stock: Table, booking: int, entry: int, now: int) -> None:
    job, slots = seller.booked[np.uint64(booking)], seller.slots
    give_back(stock, slots[np.uint64(entry)], job.width, seller.longest)
    take(stock, now, 1, job.width)
    for later in range(entry, job.pending, -1):
        slots[np.uint64(later)] = slots[np.uint64(later - 1)]
    slots[np.uint64(job.pending)] = now
