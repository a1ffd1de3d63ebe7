"""The shaped reward: by how much a step lowers the welfare with which the episode is expected to end.

That expectation, the potential, is the welfare so far plus the mean of what the waiting jobs would get in a few orders,
the completions. They stay the same throughout an episode, so a step's reward shows the effect of that step alone.
The draw fixes the first potential, and the last is the welfare. So the rewards sum to the loss plus a constant, and
the best policy is unchanged (Ng, Harada and Russell 1999).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tou_env.envs.bookings import seller_in
from tou_env.envs.state import BatchState, Bookings, TableLine
from tou_env.sale.backfill import Backfill, backfill, note_bookings
from tou_env.sale.draw import scramble, uniform
from tou_env.sale.play import sell
from tou_env.support.arrays import Floats, Ints, Marks, Table
from tou_env.support.compiled import in_place

COMPLETIONS = 16

_SALE = np.dtype([("value", "f8"), ("jobs", "i8"), ("cohort", "i4"), ("first", "i4")], align=True)  # `value` of one job
_UNKNOWN = 2**62  # as a number of sales


class Shaping(NamedTuple):
    """The completions of a batch, and the memory in which each worker plays them."""

    completions: NDArray[np.int32]  # (places, COMPLETIONS, cohorts) orders of rows
    sales: Table  # (places, COMPLETIONS, most sales) of _SALE, from when each completion was last played
    sizes: Ints  # (places, COMPLETIONS) how many sales that were. If they are more than the most, they are not kept
    stock: Table  # (workers, resources)
    runs: Ints  # (workers, 2, cohorts) the cohorts and the counts of one completion
    times: Floats  # (workers, cohorts) at which its rows arrive
    placed: Ints  # (workers, options) never read
    bookings: Bookings | None  # by worker, and not by place

    @classmethod
    def of(cls, batch: BatchState, workers: int) -> "Shaping":
        """Memory for a batch."""
        (places, cohorts), most_sales = batch.rows.shape, batch.masks.shape[1] + batch.stock.shape[1]
        return cls(
            completions=np.zeros((places, COMPLETIONS, cohorts), np.int32),
            sales=np.zeros((places, COMPLETIONS, most_sales), _SALE),
            sizes=np.full((places, COMPLETIONS), _UNKNOWN),
            stock=batch.stock[:workers].copy(),
            runs=np.zeros((workers, 2, cohorts), np.int64),
            times=np.zeros((workers, cohorts)),
            placed=np.zeros((workers, len(batch.options)), np.int64),
            bookings=batch.bookings and Bookings._make(array[:workers].copy() for array in batch.bookings),
        )


@in_place
def shape_rewards(
    batch: BatchState, shaping: Shaping, worker: int, first: int, end: int, wanted: Marks, rewards: Floats
) -> None:
    """Write the fall in potential of the wanted places from `first` up to `end`, which have been reset or stepped."""
    for index in range(first, end):
        if wanted[index]:
            place = batch.places[index]
            if place.steps == 0:
                _choose_completions(batch, index, shaping.completions[index], shaping.times[worker])
            total = 0.0
            for number in range(COMPLETIONS):
                foreseen, welfare = _without_last_sale(
                    place, shaping.sales[index, number], shaping.sizes[index], number
                )
                total += welfare if foreseen else _play(batch, batch.bookings, index, shaping, worker, number)
            before, place.potential = place.potential, place.welfare + total / COMPLETIONS
            rewards[index] = before - place.potential


@in_place
def _choose_completions(batch: BatchState, index: int, completions: NDArray[np.int32], times: Floats) -> None:
    """Give each row a random time within the slots in which the lead lets it arrive, and sort by that."""
    place, rows = batch.places[index], batch.rows[index]
    # A hash of the draw, so that no one set of orders favours the same rows in every episode.
    draw_key = 0
    for row in rows[: place.rows]:
        draw_key = scramble(draw_key + row.waiting, row.cohort - place.first_cohort)
    for number in range(COMPLETIONS):
        order, key = completions[number], scramble(draw_key, number)
        # An insertion sort needs no memory, and costs less than the episode's steps will.
        for line in range(place.rows):
            time, position = batch.cohorts[rows[line].cohort].start - uniform(key, line) * (place.lead + 1), line
            while position > 0 and times[np.uint64(position - 1)] > time:
                here, before = np.uint64(position), np.uint64(position - 1)
                order[here], times[here] = order[before], times[before]
                position -= 1
            order[position], times[position] = line, time


@in_place
def _without_last_sale(place: TableLine, sales: Table, sizes: Ints, number: int) -> tuple[bool, float]:
    """Whether a completion holds the last step's sale, and if so the value of the rest of its sales.

    At fixed prices, bringing a sale forward changes no other: those before it left room for it. Most steps are such,
    and the completion then need not be played again. Its sum keeps its order, and so even its last digit.
    """
    if place.moving or place.steps == 0 or sizes[number] > len(sales):
        return False, 0.0
    foreseen, welfare = False, 0.0
    for sale in sales[: sizes[number]]:
        if sale.cohort == place.sold_cohort and sale.first == place.sold_first:
            sale.jobs -= place.sold_jobs
            foreseen = sale.jobs >= 0
        welfare += sale.jobs * sale.value
    return foreseen, welfare


@in_place
def _play(
    batch: BatchState, bookings: Bookings | None, index: int, shaping: Shaping, worker: int, number: int
) -> float:
    """The value served if the waiting rows arrive whole, in the order of one completion.

    A price table moves, and a seller backfills, as they would. Prices that Python code sets are taken to stay.
    """
    place, rows = batch.places[index], batch.rows[index]
    stock, placed = shaping.stock[worker, : place.resources], shaping.placed[worker]
    for resource in range(place.resources):
        stock[resource] = batch.stock[index, resource]
    cohorts, counts, runs = shaping.runs[worker, 0], shaping.runs[worker, 1], np.uint64(0)
    for line in shaping.completions[index, number, : place.rows]:
        row = rows[np.uint32(line)]
        cohorts[runs], counts[runs] = row.cohort, row.waiting
        runs += np.uint64(row.waiting > 0)
    cohorts, counts = cohorts[:runs], counts[:runs]

    if bookings is not None:  # noqa: SIM102  (numba drops a branch only on this test alone)
        if place.backfill:
            real = seller_in(bookings, index, place.longest)
            trial = seller_in(shaping.bookings, worker, place.longest)  # type: ignore[arg-type]
            resumed = _Resumed(real, trial, place.now)
            return sell(resumed, batch.cohorts, batch.options, stock, batch.table, cohorts, counts, placed, np.inf)[0]
    recorder = _Recorder(shaping.sales[index, number], shaping.sizes[index, number : number + 1])
    return sell(recorder, batch.cohorts, batch.options, stock, batch.table, cohorts, counts, placed, np.inf)[0]


class _Recorder(NamedTuple):
    """A `Seller` who sells by the menu, and notes the sales."""

    sales: Table
    size: Ints  # (1,)

    def open(self, stock: Table) -> None:
        self.size[0] = 0

    def clock_moves(self, stock: Table, table: Floats, before: int, now: int) -> None:
        pass

    def before_arrival(self, rows: Table, row: int, options: Table, stock: Table, now: int, jobs: int) -> int:
        return jobs

    def after_sale(self, rows: Table, row: int, first: int, jobs: int) -> None:
        _record(self, rows[np.uint64(row)].value, row, first, jobs)


@in_place
def _record(recorder: _Recorder, value: float, cohort: int, first: int, jobs: int) -> None:
    sale = recorder.sales[np.uint64(min(recorder.size[0], len(recorder.sales) - 1))]
    sale.value, sale.jobs, sale.cohort, sale.first = value, jobs, cohort, first
    recorder.size[0] += 1


class _Resumed(NamedTuple):
    """A `Seller` who goes on backfilling from the middle of an episode, in a copy of the real seller's bookings."""

    real: Backfill
    twin: Backfill
    now: int  # the slots before this have been backfilled already

    def open(self, stock: Table) -> None:
        _copy_bookings(self.real, self.twin)

    def clock_moves(self, stock: Table, table: Floats, before: int, now: int) -> None:
        backfill(self.twin, stock, table, max(before, self.now), now)

    def before_arrival(self, rows: Table, row: int, options: Table, stock: Table, now: int, jobs: int) -> int:
        return jobs

    def after_sale(self, rows: Table, row: int, first: int, jobs: int) -> None:
        note_bookings(self.twin, rows, row, first, jobs)


@in_place
def _copy_bookings(real: Backfill, twin: Backfill) -> None:
    totals = twin.totals[0] = real.totals[0]
    for booking in range(totals.booked):
        twin.booked[booking] = real.booked[booking]
    for entry in range(totals.slots):
        twin.slots[entry] = real.slots[entry]
    for slot in range(len(real.cost)):
        twin.cost[slot] = real.cost[slot]
