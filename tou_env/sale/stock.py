"""What is left to sell: whether a job fits, taking its units, and what the price table asks for them.

The *stock* is an episode's copy of the menu's resources. Only the functions here may change its `room`.
Indices are made unsigned in hot loops, which spares numba a test for negative ones.
"""

from typing import Any

import numpy as np

from tou_env.sale.menu import STALE
from tou_env.support.arrays import Floats, Table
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
