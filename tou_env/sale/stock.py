"""What is left to sell: whether a job fits, taking its units, and what the price table asks for them.

The *stock* is an episode's copy of the menu's resources. Only the functions here may change its `room`.
Indices are made unsigned in hot loops, which spares numba a test for negative ones.
"""

from typing import Any

import numpy as np

from tou_env.sale.menu import STALE
from tou_env.support.arrays import Floats, Ints, Table
from tou_env.support.compiled import in_place


@in_place
def room_in(stock: Table, first: int, span: int) -> int:
    """The units left in all of the `span` resources from `first`."""
    room = stock[np.uint32(first)].room
    for index in range(np.uint32(first + 1), np.uint32(first + span)):
        room = min(room, stock[index].room)
    return room


@in_place
def fits(cohort: Any, stock: Table, first: int) -> bool:
    """Whether one job of the cohort has room in its resources from `first`."""
    if stock[np.uint32(first)].clear < cohort.span:
        return False
    return cohort.width == 1 or room_in(stock, first, cohort.span) >= cohort.width


@in_place
def jobs_that_fit(cohort: Any, stock: Table, first: int) -> int:
    """How many jobs of the cohort have room in its resources from `first`."""
    room = room_in(stock, first, cohort.span)
    return room if cohort.width == 1 else room // cohort.width


@in_place
def take(stock: Table, first: int, span: int, units: int) -> None:
    """Take units, which must be there, from each of the `span` resources from `first`."""
    for index in range(np.uint32(first), np.uint32(first + span)):
        resource = stock[index]
        resource.room -= units
        resource.ahead = STALE
        if resource.room == 0:
            full, distance = np.int64(index), 0
            while distance <= full and stock[np.uint32(full - distance)].clear > distance:
                stock[np.uint32(full - distance)].clear = distance
                distance += 1


@in_place
def give_back(stock: Table, slot: int, units: int, longest: int) -> None:
    """Return units that were taken from a slot. `longest` is the most slots that a job spans."""
    resource = stock[np.uint32(slot)]
    resource.room += units
    resource.ahead = STALE
    if resource.room == units:
        clear = stock[np.uint32(slot + 1)].clear if slot + 1 < len(stock) else 0
        while slot >= 0 and stock[np.uint32(slot)].room > 0 and stock[np.uint32(slot)].clear < longest:
            clear = min(clear + 1, longest)
            stock[np.uint32(slot)].clear = clear
            slot -= 1


@in_place
def cut_to(stock: Table, capacity: Ints, longest: int, scratch: Ints) -> None:
    """Shrink unsold slots or blocks until they take no more of each slot than its `capacity`.

    The blocks over a slot lose equal shares, rounded up. Then, the earliest block first, each gets one unit back if
    that fits. `longest` is the most resources that a job spans, and `scratch` is (2, at least slots).
    """
    use, spare = scratch[0], scratch[1]
    for slot in range(len(capacity)):
        use[slot], spare[slot] = 0, capacity[slot]
    for resource in stock:
        for slot in range(resource.start, resource.start + resource.length):
            use[slot] += resource.capacity
    for resource in stock:
        resource.room = resource.capacity
        for slot in range(resource.start, resource.start + resource.length):
            resource.room = min(resource.room, resource.capacity * capacity[slot] // max(use[slot], 1))
        for slot in range(resource.start, resource.start + resource.length):
            spare[slot] -= resource.room
    for resource in stock:
        regains = resource.room < resource.capacity
        for slot in range(resource.start, resource.start + resource.length):
            regains &= spare[slot] > 0
        for slot in range(resource.start, resource.start + resource.length):
            spare[slot] -= regains
        resource.capacity = resource.room = resource.room + regains
    clear = 0
    for index in range(len(stock) - 1, -1, -1):
        clear = min(clear + 1, longest) if stock[index].room > 0 else 0
        stock[index].clear = clear


@in_place
def restock(stock: Table, resources: Table) -> None:
    """Undo all sales in a copy of `resources`."""
    for index in range(np.uint32(len(resources))):
        resource, opening = stock[index], resources[index]
        resource.room, resource.clear, resource.ahead = opening.room, opening.clear, STALE


@in_place
def quote(resource: Any, table: Floats, now: int) -> float:
    """The price of one unit at the clock `now`. The table is read only if the room or the clock has changed it."""
    ahead = min(max(resource.start - now, 0), resource.aheads - 1)
    if ahead != resource.ahead:
        resource.ahead = ahead
        resource.price = _look_up(resource, table, resource.first_price + ahead * resource.levels)
    return resource.price


@in_place
def _look_up(resource: Any, table: Floats, line: int) -> float:
    """The price for the resource's room, in the line of levels that begins at `table[line]`."""
    position = min(resource.room * resource.levels_per_unit, resource.levels - 1)
    level = int(position)
    fuller = table[np.uint64(line + level)]
    if level == position:
        return fuller
    emptier, towards_fuller = table[np.uint64(line + level + 1)], level + 1 - position
    if fuller * emptier > 0:
        return emptier * (fuller / emptier) ** towards_fuller
    return emptier + (fuller - emptier) * towards_fuller


@in_place
def price_of(cohort: Any, stock: Table, first: int) -> float:
    """What one job of the cohort pays for its resources from `first`, at their last quotes."""
    price = 0.0
    for index in range(np.uint32(first), np.uint32(first + cohort.span)):
        price += stock[index].price
    return price * cohort.width


def prices_by_deadline(
    stock: Table, table: Floats, now: int, start: int, deadline: int, length: int, width: int, without_room: float
) -> Floats:
    """What a job would be quoted now if it named an earlier deadline: the price of leaving early.

    A job that leaves early with its work done pays this for the window that it really had, and so gains nothing by
    naming a later deadline than its true one.

    Args:
        stock: The slots, before the job is sold any.
        table: The menu's price table.
        now: The clock.
        start: The first slot of the job's window.
        deadline: The last slot of the window that it names.
        length: The slots that it needs.
        width: The units that it takes in each.
        without_room: The price of a window that has no room. It must be at least what any such job is worth.

    Returns:
        (deadline - start + 1,) a price for each last slot from `start` to `deadline`.
    """
    unit_prices = np.empty(deadline - start + 1)
    _quote_window(stock, table, now, start, width, unit_prices)
    by_first_slot = width * np.lib.stride_tricks.sliding_window_view(unit_prices, length).sum(axis=1)
    cheapest = np.minimum.accumulate(np.concatenate([np.full(length - 1, np.inf), by_first_slot]))
    dearest_quote = cheapest.max(initial=-np.inf, where=np.isfinite(cheapest))
    return np.where(np.isfinite(cheapest), cheapest, max(without_room, dearest_quote))


@in_place
def _quote_window(stock: Table, table: Floats, now: int, start: int, width: int, prices: Floats) -> None:
    for offset in range(len(prices)):
        resource = stock[start + offset]
        prices[offset] = quote(resource, table, now) if resource.room >= width else np.inf
