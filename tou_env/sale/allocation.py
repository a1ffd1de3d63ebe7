"""The rule of sale. Environments, whole orders, searches and learned adversaries all sell through `admit`."""

import math
from typing import Any

import numpy as np

from tou_env.pricing.ranks import TOLERANCE
from tou_env.sale.stock import fits, jobs_that_fit, price_of, quote, take
from tou_env.support.arrays import Floats, Ints, Table
from tou_env.support.compiled import in_place

NONE = -1
_CANCELLATION = 1e-3  # a difference of running totals that is smaller than this share of them is added up anew


@in_place
def admit(
    cohort: Any, options: Table, stock: Table, head: int, jobs: int, table: Floats, now: int
) -> tuple[int, int, float]:
    """Let up to `jobs` of the cohort arrive, stopping when their option is full or a price may have moved.

    Args:
        cohort: One line of an episode's rows.
        options: The table in which the cohort's options lie.
        stock: What is left to sell. It is updated.
        head: The first option to look at. Fixed prices alone use it, and those before it must have no room.
        jobs: At least 1.
        table: The menu's price table. Fixed prices do not read it, nor the clock.
        now: The clock: the earliest start among these jobs and all that are yet to come.

    Returns:
        The option taken, how many took it and the price that each paid. NONE means that none was served.
    """
    option = choose(cohort, options, stock, head, table, now)
    if option == NONE:
        return NONE, 0, 0.0
    first = options[np.uint64(option)].resource
    if cohort.moving:
        taken, price = 1, min(price_of(cohort, stock, first), cohort.value)
    else:
        taken = 1 if jobs == 1 else min(jobs, jobs_that_fit(cohort, stock, first))
        price = options[np.uint64(option)].price
    take(stock, first, cohort.span, taken * cohort.width)
    return option, taken, price


@in_place
def choose(cohort: Any, options: Table, stock: Table, head: int, table: Floats, now: int) -> int:
    """The option that the cohort's next job takes, or NONE. The arguments are those of `admit`."""
    if cohort.moving:
        return _cheapest_open(cohort, options, stock, table, now)
    return first_open(cohort, options, stock, head)  # the list is sorted by price, and all of it is affordable


@in_place
def first_open(cohort: Any, options: Table, stock: Table, head: int) -> int:
    """The cohort's first option from `head` on in which a job fits, or NONE."""
    for option in range(head, cohort.end_option):
        if fits(cohort, stock, options[np.uint64(option)].resource):
            return option
    return NONE


@in_place
def has_room(rows: Table, row: int, options: Table, stock: Table) -> bool:
    """Whether a job of the row fits in any of its options, whatever the price."""
    return first_open(rows[row], options, stock, rows[row].first_option) != NONE


@in_place
def _cheapest_open(cohort: Any, options: Table, stock: Table, table: Floats, now: int) -> int:
    """The cheapest option that has room and that the job can afford. The list only breaks ties."""
    total = magnitude = 0.0
    for slot in range(np.uint32(cohort.start), np.uint32(cohort.deadline + 1)):
        resource = stock[slot]
        resource.total_before = total
        if resource.room > 0:
            price = quote(resource, table, now)
            total += price
            magnitude += abs(price)

    best, bar = NONE, cohort.value * (1 + TOLERANCE)
    for option in range(cohort.first_option, cohort.end_option):
        first = options[np.uint64(option)].resource
        if stock[np.uint32(first)].clear < cohort.span:
            continue
        last = stock[np.uint32(first + cohort.span - 1)]
        price = last.total_before - stock[np.uint32(first)].total_before + last.price
        price = price * cohort.width if abs(price) > _CANCELLATION * magnitude else price_of(cohort, stock, first)
        if price <= bar and fits(cohort, stock, first):
            best = option
            bar = price * (1 - math.copysign(TOLERANCE, price)) - 1e-300  # a later option must be really cheaper
    return best


# The clock of a whole order: the earliest start among the jobs that have not yet come.


@in_place
def read_clock(rows: Table, order: Ints, counts: Ints, position: int) -> tuple[int, int]:
    """The clock when run `position` arrives, and the last run at which it still stands there."""
    now, holds_until = 2**31, len(order)
    for later in range(position, len(order)):
        start = rows[np.uint64(order[later])].start
        if start <= now and counts[later] > 0:
            now, holds_until = start, later
    return now, holds_until
