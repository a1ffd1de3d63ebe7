"""Counting what a batch of observations holds, without its padding: who waits, for which options, and where."""

from typing import NamedTuple

import numpy as np

from tou_env.arrays import Floats, Ints, Table
from tou_env.compiled import compiled

MOST_OPTIONS = 12  # of one row; later ones come into view as these fill

ROW = np.dtype([(name, "f4") for name in ("jobs", "length", "value", "worth", "size", "choices", "sure", "moving")])
OPTION = np.dtype([(name, "f4") for name in ("position", "span", "price", "least_room", "most_excess", "can_close")])
RESOURCE = np.dtype([(name, "f4") for name in ("room", "queue", "forwarded", "reach", "size", "blocks")])


class Census(NamedTuple):
    """The rows that wait, their first open options in order, and the resources that those use."""

    row_at: Ints  # (rows,) place * rows in an observation + row
    rows: Table  # (rows,) of ROW; `worth` is the value per slot over its mean, and `sure` says that it will be served
    owner: Ints  # (options,) its row
    options: Table  # (options,) of OPTION
    resource_at: Ints  # (resources,) like `row_at`
    resources: Table  # (resources,) of RESOURCE; jobs that would take it next, later (discounted), and at all
    uses: Ints  # (2, uses) an option, and one of its resources


@compiled
def take_census(market: Table, seen_rows: Table, seen_resources: Table, found: Ints, prices: Floats) -> Census:
    """`found` and `prices` are what `open_options` gives."""
    row_at, rows = _waiting_rows(market, seen_rows)
    owner, options = np.empty(len(found), np.int64), np.zeros(len(found), OPTION)
    uses = np.empty((2, found[:, 3].sum()), np.int64)
    number = np.full(seen_resources.size, -1)
    resource_at, resources = np.empty(len(number), np.int64), np.zeros(len(number), RESOURCE)
    last_user = np.full(len(number), -1)
    row = kept = used = known = 0
    for index in range(len(found)):
        place, first, span = found[index, 0], found[index, 2], found[index, 3]
        while row_at[row] < place * seen_rows.shape[1] + found[index, 1]:
            row += 1
        position, jobs = rows[row].choices, rows[row].jobs
        rows[row].choices += 1
        if position >= MOST_OPTIONS:
            continue
        owner[kept], option = row, options[kept]
        option.position, option.span, option.price = position, span, prices[index]
        for line in range(first, first + span):
            at = place * seen_resources.shape[1] + line
            if number[at] < 0:
                number[at], resource_at[known] = known, at
                resources[known].size, resources[known].blocks = rows[row].size, market[place].blocks
                resources[known].room = np.rint(seen_resources[place, line].room / market[place].one_job)
                known += 1
            resource = resources[number[at]]
            resource.queue += jobs * (position == 0)
            resource.forwarded += jobs * (position > 0) / (1 + position)
            resource.reach += jobs * (last_user[at] != row)
            last_user[at], uses[0, used], uses[1, used] = row, kept, number[at]
            used += 1
        kept += 1
    census = Census(
        row_at, rows, owner[:kept], options[:kept], resource_at[:known], resources[:known], uses[:, :used].copy()
    )
    _find_bottlenecks(census)
    return census


@compiled
def _waiting_rows(market: Table, seen: Table) -> tuple[Ints, Table]:
    row_at, rows = np.empty(seen.size, np.int64), np.zeros(seen.size, ROW)
    count = 0
    for place in range(len(seen)):
        first, money, jobs = count, 0.0, 0.0
        for line in range(seen.shape[1]):
            shown = seen[place, line]
            if shown.waiting > 0:
                row, row_at[count] = rows[count], place * seen.shape[1] + line
                row.size, row.moving, row.value = 1 / market[place].one_job, market[place].moving, shown.value
                row.jobs = max(1, np.rint(row.size * shown.waiting / max(1 - shown.waiting, 1e-7)))
                row.length = np.rint(shown.length / market[place].one_slot)
                money, jobs, count = money + row.jobs * row.value / row.length, jobs + row.jobs, count + 1
        for row in rows[first:count]:
            row.worth = min(row.value / row.length / (money / jobs + 1e-9), 8)
    return row_at[:count], rows[:count]


@compiled
def _find_bottlenecks(census: Census) -> None:
    for option in census.options:
        option.least_room, option.most_excess = np.inf, -np.inf
    for use in range(census.uses.shape[1]):
        option, resource = census.options[census.uses[0, use]], census.resources[census.uses[1, use]]
        option.least_room = min(option.least_room, resource.room)
        option.most_excess = max(option.most_excess, resource.queue - resource.room)
        option.can_close = max(option.can_close, resource.reach >= resource.room)
    for index in range(len(census.options)):
        if not census.options[index].can_close:
            census.rows[census.owner[index]].sure = 1
