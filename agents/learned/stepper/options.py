"""Reading each row's open options back from observations alone."""

import numpy as np

from tou_env.arrays import Floats, Ints, Table
from tou_env.compiled import compiled
from tou_env.menu.order import preference

_GRAIN = 1e-6  # prices in an observation are float32, so ties hold only to about this


@compiled
def open_options(market: Table, rows: Table, slots: Table, resources: Table) -> tuple[Ints, Floats]:
    """For a batch of observation tables: (place, row, first resource, span) of each open option, and its price.

    A row's options are in the order in which it tries them.
    """
    found, prices = np.empty((256, 4), np.int64), np.empty(256)
    keys, firsts, costs = (
        np.empty(resources.shape[1], np.int64),
        np.empty(resources.shape[1], np.int64),
        np.empty(resources.shape[1]),
    )
    size = 0
    for place in range(len(market)):
        horizon, blocks, stock = round(1 / market[place].one_slot), market[place].blocks > 0, resources[place]
        paid_up_to, first_at = np.zeros(horizon + 1), np.zeros(horizon + 1, np.int64)
        for resource in stock:
            first_at[round(resource.start * horizon) + 1] += resource.length > 0
        for slot in range(horizon):
            paid_up_to[slot + 1] = paid_up_to[slot] + slots[place, slot].price
            first_at[slot + 1] += first_at[slot]
        for index in range(rows.shape[1]):
            row = rows[place, index]
            if row.waiting == 0:
                continue
            length, entry = round(row.length * horizon), round(row.entry * horizon)
            span, count = 1 if blocks else length, 0
            cheapest = paid_up_to[entry + length] - paid_up_to[entry]
            for first in range(
                first_at[round(row.start * horizon)], first_at[round(row.deadline * horizon) - length + 2]
            ):
                start, bought = round(stock[first].start * horizon), round(stock[first].length * horizon) * span
                price = paid_up_to[start + (length if market[place].own_length else bought)] - paid_up_to[start]
                is_open = bought >= length and price <= row.value * (1 + _GRAIN)
                for offset in range(span):
                    is_open &= stock[first + offset].room > 0
                if is_open:
                    rank = round((price - cheapest) / (10 * _GRAIN))
                    key, at = preference(rank, bought, start, entry, rank == 0), count
                    while at > 0 and keys[at - 1] > key:
                        keys[at], firsts[at], costs[at] = keys[at - 1], firsts[at - 1], costs[at - 1]
                        at -= 1
                    keys[at], firsts[at], costs[at] = key, first, price
                    count += 1
            while size + count > len(prices):
                found, prices = np.concatenate((found, found)), np.concatenate((prices, prices))
            for at in range(count):
                found[size, 0], found[size, 1], found[size, 2], found[size, 3] = place, index, firsts[at], span
                prices[size] = costs[at]
                size += 1
    return found[:size], prices[:size]
