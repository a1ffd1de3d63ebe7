"""The welfare of an order at fixed prices, and nothing else, for a search that asks millions of times.

It follows the allocation rule of `tou_env.episode.allocation`, but tells in one look whether an option is open. It only
steers the search: the order that is found is played through the rule itself.
"""

from typing import NamedTuple

import numpy as np

from tou_env.kit.kernels import compiled, in_place
from tou_env.kit.support import Ints, Table


class Shelf(NamedTuple):
    """What is left to sell."""

    room: Ints  # (resources,)
    next_full: Ints  # (resources,) the first full resource from here on, if any is within `reach`
    reach: int  # the most resources in any option


@compiled
def opening_shelf(rows: Table, resources: Table) -> Shelf:
    """The shelf before anyone has come."""
    size, reach = len(resources), 1
    for row in rows:
        reach = max(reach, row.span)
    shelf = Shelf(np.empty(size, np.int64), np.full(size, size), reach)
    for resource in range(size):
        shelf.room[resource] = resources[resource].room
        if shelf.room[resource] == 0:
            _mark_full(shelf, resource)
    return shelf


@in_place
def welfare_of(runs: Ints, rows: Table, options: Table, opening: Shelf, shelf: Shelf, enough: float) -> float:
    """Sell to the runs in turn, using `shelf` as scratch. It may stop early once the welfare is above `enough`."""
    for resource in range(len(shelf.room)):
        shelf.room[resource], shelf.next_full[resource] = opening.room[resource], opening.next_full[resource]
    welfare = 0.0
    for position in range(runs.shape[1]):
        row, left = rows[runs[0, position]], runs[1, position]
        for option in range(row.first_option, row.end_option if left else 0):
            first = options[option].resource
            if shelf.next_full[np.uint32(first)] >= first + row.span:
                sold = _sell(shelf, first, first + row.span, left)
                welfare += sold * row.value
                left -= sold
                if left == 0:
                    break
        if welfare > enough:
            break
    return welfare


@in_place
def _sell(shelf: Shelf, first: int, end: int, jobs: int) -> int:
    """Give an open option to as many of the jobs as fit. Unsigned indices spare numba a check for negative ones."""
    if jobs > 1:
        for resource in range(first, end):
            jobs = min(jobs, shelf.room[resource])
    for resource in range(np.uint32(first), np.uint32(end)):
        shelf.room[resource] -= jobs
        if shelf.room[resource] == 0:
            _mark_full(shelf, np.int64(resource))  # type: ignore[arg-type]
    return jobs


@in_place
def _mark_full(shelf: Shelf, resource: int) -> None:
    earlier = resource
    while earlier > max(resource - shelf.reach, -1) and shelf.next_full[np.uint32(earlier)] > resource:
        shelf.next_full[np.uint32(earlier)] = resource
        earlier -= 1
