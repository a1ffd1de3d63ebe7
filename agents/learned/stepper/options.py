"""Reading each row's open options back from observations alone.

An observation gives times as shares of the horizon, and prices as float32. Times are rounded back to whole slots here,
and the options are then listed as the menu lists them.
"""

from typing import Any, NamedTuple

import numpy as np

from tou_env.kit.kernels import compiled, preference
from tou_env.kit.support import Floats, Ints, Table

_GRAIN = 1e-6  # prices in an observation are float32, so ties hold only to about this

# `span` consecutive resources from `resource`, which row `row` of observation `place` could take at `price`.
OPEN_OPTION = np.dtype(
    [(name, "i8") for name in ("place", "row", "resource", "span", "preference")] + [("price", "f8")]
)


class _Shop(NamedTuple):
    """What one observation has for sale."""

    horizon: int  # in slots
    sells_blocks: bool
    pays_own_length: bool  # a job pays for its own length, not for its whole block
    stock: Table  # (resources,) as observed, sorted by start
    price_up_to: Floats  # (horizon + 1,) the price of all slots before each
    first_resource_at: Ints  # (horizon + 1,) the first resource that starts at or after each slot


@compiled
def open_options(market: Table, rows: Table, slots: Table, resources: Table) -> Table:
    """The options that each waiting row could take now, in the order in which it tries them.

    The arguments are the `observation_tables` of a batch. The result is (options,) of OPEN_OPTION.
    """
    found, size = np.empty(256, OPEN_OPTION), 0
    for place in range(len(market)):
        shop = _read_shop(market[place], slots[place], resources[place])
        for number, row in enumerate(rows[place]):
            if row.waiting == 0:
                continue
            while size + len(shop.stock) > len(found):
                found = np.concatenate((found, found))
            count = _list_options(shop, row, found[size:])
            for option in found[size : size + count]:
                option.place, option.row = place, number
            size += count
    return found[:size]


@compiled
def _read_shop(market: Any, slots: Table, stock: Table) -> _Shop:
    horizon = round(1 / market.one_slot)
    price_up_to, first_resource_at = np.zeros(horizon + 1), np.zeros(horizon + 1, np.int64)
    for resource in stock:
        is_real = resource.length > 0  # and not padding
        first_resource_at[round(resource.start * horizon) + 1] += is_real
    for slot in range(horizon):
        price_up_to[slot + 1] = price_up_to[slot] + slots[slot].price
        first_resource_at[slot + 1] += first_resource_at[slot]
    return _Shop(horizon, market.blocks > 0, market.own_length > 0, stock, price_up_to, first_resource_at)


@compiled
def _list_options(shop: _Shop, row: Any, listed: Table) -> int:
    """Write the row's open options into `listed`, the most wanted first, and return how many there are."""
    length, entry = round(row.length * shop.horizon), round(row.entry * shop.horizon)
    first_start, last_start = round(row.start * shop.horizon), round(row.deadline * shop.horizon) - length + 1
    span = 1 if shop.sells_blocks else length
    cheapest = shop.price_up_to[entry + length] - shop.price_up_to[entry]  # a job enters at a cheapest start
    count = 0
    for resource in range(shop.first_resource_at[first_start], shop.first_resource_at[last_start + 1]):
        start = round(shop.stock[resource].start * shop.horizon)
        slots_bought = round(shop.stock[resource].length * shop.horizon) * span
        slots_paid = length if shop.pays_own_length else slots_bought
        price = shop.price_up_to[start + slots_paid] - shop.price_up_to[start]
        is_open = slots_bought >= length and price <= row.value * (1 + _GRAIN)
        for offset in range(span):
            is_open &= shop.stock[resource + offset].room > 0
        if is_open:
            price_rank = round((price - cheapest) / (10 * _GRAIN))
            key = preference(price_rank, slots_bought, start, entry, price_rank == 0)
            option = listed[_make_room(listed, count, key)]
            option.resource, option.span, option.price, option.preference = resource, span, price, key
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
