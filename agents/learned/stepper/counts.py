"""Counting what a batch of observations holds, without its padding: who waits, for which options, and where."""

from typing import Any, NamedTuple

import numpy as np

from tou_env import observation_tables
from tou_env.kit.kernels import compiled, preference
from tou_env.kit.support import Floats, Ints, Table

_GRAIN = 1e-6  # prices in an observation are float32, so ties hold only to about this

_MARKET = np.dtype([(name, "f4") for name in ("one_slot", "one_job", "blocks", "own_length", "moving")])
_ROW = np.dtype([(name, "f4") for name in ("waiting", "value", "length", "start", "deadline", "entry", "width")])

# `span` consecutive resources from `resource`, which row `row` of observation `place` could take at `price`.
OPEN_OPTION = np.dtype(
    [(name, "i8") for name in ("place", "row", "resource", "span", "preference")] + [("price", "f8")]
)

MOST_OPTIONS = 12  # of one row; later ones come into view as these fill

ROW = np.dtype(
    [(name, "f4") for name in ("jobs", "units", "area", "value", "density", "size", "choices", "sure", "moving")]
)
OPTION = np.dtype([(name, "f4") for name in ("position", "span", "price", "least_room", "most_excess", "can_close")])
RESOURCE = np.dtype([(name, "f4") for name in ("room", "queue", "forwarded", "reach", "size", "blocks")])


# Reading each row's open options back from observations alone.
#
# An observation gives times as shares of the horizon, and prices as float32. Times are rounded back to whole slots
# here, and the options are then listed as the menu lists them.


class _Supply(NamedTuple):
    """What one observation has for sale."""

    horizon: int  # in slots
    one_job: float  # one unit of capacity, as observed
    sells_blocks: bool
    pays_own_length: bool  # a job pays for its own length, not for its whole block
    stock: Table  # (resources,) as observed, sorted by start
    price_up_to: Floats  # (horizon + 1,) the price of all slots before each
    first_resource_at: Ints  # (horizon + 1,) the first resource that starts at or after each slot


def standard_tables(observations: Any) -> tuple[Table, ...]:
    """The `observation_tables` of a batch, with the same columns in every layout, so that one compilation serves all.

    Where the layout has no `width`, that column holds 0.
    """
    market, rows, slots, resources = observation_tables(observations)
    return _with_columns(market, _MARKET), _with_columns(rows, _ROW), _compact(slots), _compact(resources)


def _with_columns(table: Table, line: np.dtype[Any]) -> Table:
    result = np.zeros(table.shape, line)
    for name in set(line.names or ()).intersection(table.dtype.names or ()):
        result[name] = table[name]
    return result


def _compact(table: Table) -> Table:
    return np.ascontiguousarray(table.view(np.float32)).view(table.dtype)  # numpy copies plain numbers much faster


@compiled
def open_options(market: Table, rows: Table, slots: Table, resources: Table) -> Table:
    """The options that each waiting row could take now, in the order in which it tries them.

    The arguments are the `standard_tables` of a batch. The result is (options,) of OPEN_OPTION.
    """
    found, size = np.empty(256, OPEN_OPTION), 0
    for place in range(len(market)):
        supply = _read_supply(market[place], slots[place], resources[place])
        for number, row in enumerate(rows[place]):
            if row.waiting == 0:
                continue
            while size + len(supply.stock) > len(found):
                found = np.concatenate((found, found))
            count = _list_options(supply, row, found[size:])
            for option in found[size : size + count]:
                option.place, option.row = place, number
            size += count
    return found[:size]


@compiled
def _read_supply(market: Any, slots: Table, stock: Table) -> _Supply:
    horizon = round(1 / market.one_slot)
    price_up_to, first_resource_at = np.zeros(horizon + 1), np.zeros(horizon + 1, np.int64)
    for resource in stock:
        is_real = resource.length > 0  # and not padding
        first_resource_at[round(resource.start * horizon) + 1] += is_real
    for slot in range(horizon):
        price_up_to[slot + 1] = price_up_to[slot] + slots[slot].price
        first_resource_at[slot + 1] += first_resource_at[slot]
    return _Supply(
        horizon, market.one_job, market.blocks > 0, market.own_length > 0, stock, price_up_to, first_resource_at
    )


@compiled
def _list_options(supply: _Supply, row: Any, listed: Table) -> int:
    """Write the row's open options into `listed`, the most wanted first, and return how many there are."""
    length, entry = round(row.length * supply.horizon), round(row.entry * supply.horizon)
    first_start, last_start = round(row.start * supply.horizon), round(row.deadline * supply.horizon) - length + 1
    span = 1 if supply.sells_blocks else length
    cheapest = supply.price_up_to[entry + length] - supply.price_up_to[entry]  # a job enters at a cheapest start
    width = max(1, round(row.width / supply.one_job))
    count = 0
    for resource in range(supply.first_resource_at[first_start], supply.first_resource_at[last_start + 1]):
        start = round(supply.stock[resource].start * supply.horizon)
        slots_bought = round(supply.stock[resource].length * supply.horizon) * span
        slots_paid = length if supply.pays_own_length else slots_bought
        price = supply.price_up_to[start + slots_paid] - supply.price_up_to[start]
        is_open = slots_bought >= length and price * width <= row.value * (1 + _GRAIN)
        for offset in range(span):
            is_open &= supply.stock[resource + offset].room > (width - 0.5) * supply.one_job
        if is_open:
            price_rank = round((price - cheapest) / (10 * _GRAIN))
            key = preference(price_rank, slots_bought, start, entry, price_rank == 0)
            option = listed[_make_room(listed, count, key)]
            option.resource, option.span, option.price, option.preference = resource, span, price * width, key
            count += 1
    return count


@compiled
def _make_room(listed: Table, count: int, key: int) -> int:
    """Move those of the first `count` options that are less wanted than `key` down by one, and return the gap."""
    gap = count
    while gap > 0 and listed[gap - 1].preference > key:
        listed[gap] = listed[gap - 1]
        gap -= 1
    return gap


class Counts(NamedTuple):
    """The rows that wait, their first open options in order, and the resources that those use."""

    row_at: Ints  # (rows,) place * rows in an observation + row
    rows: Table  # (rows,) of ROW; `area` is length times width, `density` the value per area over its mean
    owner: Ints  # (options,) its row
    options: Table  # (options,) of OPTION
    resource_at: Ints  # (resources,) like `row_at`
    resources: Table  # (resources,) of RESOURCE; units that would take it next, later (discounted), and at all
    uses: Ints  # (2, uses) an option, and one of its resources


@compiled
def count_demand(market: Table, seen_rows: Table, seen_resources: Table, found: Table) -> Counts:
    """The counts of a batch of `standard_tables`. `found` is what `open_options` gives."""
    row_at, rows = _waiting_rows(market, seen_rows)
    kept, owner, options = _first_options(found, row_at, rows, seen_rows.shape[1])
    resource_at, uses = _resources_used(kept, seen_resources.shape)
    resources = np.zeros(len(resource_at), RESOURCE)
    for number, at in enumerate(resource_at):
        resource: Any = resources[number]
        place, line = divmod(at, seen_resources.shape[1])
        resource.size, resource.blocks = 1 / market[place].one_job, market[place].blocks
        resource.room = np.rint(seen_resources[place, line].room / market[place].one_job)
    counts = Counts(row_at, rows, owner, options, resource_at, resources, uses)
    _add_up_demand(counts)
    _find_bottlenecks(counts)
    return counts


@compiled
def _waiting_rows(market: Table, seen: Table) -> tuple[Ints, Table]:
    """`Counts.row_at` and `Counts.rows`, with the observation's shares turned back into jobs and slots."""
    row_at, rows = np.empty(seen.size, np.int64), np.zeros(seen.size, ROW)
    count = 0
    for place in range(len(seen)):
        first, total_density, total_jobs = count, 0.0, 0.0
        for line, shown in enumerate(seen[place]):
            if shown.waiting > 0:
                row_at[count] = place * seen.shape[1] + line
                row = rows[count]
                row.size, row.moving, row.value = 1 / market[place].one_job, market[place].moving, shown.value
                row.jobs = max(1, np.rint(row.size * shown.waiting / max(1 - shown.waiting, 1e-7)))
                width = max(1, np.rint(shown.width * row.size))
                row.units, row.area = row.jobs * width, np.rint(shown.length / market[place].one_slot) * width
                total_density += row.jobs * row.value / row.area
                total_jobs += row.jobs
                count += 1
        for row in rows[first:count]:
            row.density = min(row.value / row.area / (total_density / total_jobs + 1e-9), 8)
    return row_at[:count], rows[:count]


@compiled
def _first_options(found: Table, row_at: Ints, rows: Table, rows_per_place: int) -> tuple[Table, Ints, Table]:
    """Each row's first MOST_OPTIONS of `found`, with `Counts.owner` and `Counts.options`. It counts all `choices`."""
    kept, owner, options = np.empty_like(found), np.empty(len(found), np.int64), np.zeros(len(found), OPTION)
    row = count = 0
    for option in found:
        while row_at[row] < option.place * rows_per_place + option.row:
            row += 1
        position = rows[row].choices
        rows[row].choices += 1
        if position < MOST_OPTIONS:
            kept[count], owner[count] = option, row
            options[count].position, options[count].span, options[count].price = position, option.span, option.price
            count += 1
    return kept[:count], owner[:count], options[:count]


@compiled
def _resources_used(options: Table, shape: tuple[int, ...]) -> tuple[Ints, Ints]:
    """`Counts.resource_at` and `Counts.uses`. Resources are numbered in the order in which options first use them."""
    places, per_place = shape
    number, resource_at = np.full(places * per_place, -1), np.empty(places * per_place, np.int64)
    uses = np.empty((2, options["span"].sum()), np.int64)
    known = use = 0
    for index, option in enumerate(options):
        first = option.place * per_place + option.resource
        for at in range(first, first + option.span):
            if number[at] < 0:
                number[at], resource_at[known] = known, at
                known += 1
            uses[0, use], uses[1, use] = index, number[at]
            use += 1
    return resource_at[:known], uses


@compiled
def _add_up_demand(counts: Counts) -> None:
    last_asker = np.full(len(counts.resources), -1)  # so that a row counts once, however many of its options overlap
    for use in range(counts.uses.shape[1]):
        option, number = counts.uses[0, use], counts.uses[1, use]
        row, resource = counts.owner[option], counts.resources[number]
        units, position = counts.rows[row].units, counts.options[option].position
        resource.queue += units * (position == 0)
        resource.forwarded += units * (position > 0) / (1 + position)
        resource.reach += units * (last_asker[number] != row)
        last_asker[number] = row


@compiled
def _find_bottlenecks(counts: Counts) -> None:
    for option in counts.options:
        option.least_room, option.most_excess = np.inf, -np.inf
    for use in range(counts.uses.shape[1]):
        option, resource = counts.options[counts.uses[0, use]], counts.resources[counts.uses[1, use]]
        option.least_room = min(option.least_room, resource.room)
        option.most_excess = max(option.most_excess, resource.queue - resource.room)
        if resource.reach >= resource.room:
            option.can_close = 1
    for index in range(len(counts.options)):
        if not counts.options[index].can_close:
            counts.rows[counts.owner[index]].sure = 1
