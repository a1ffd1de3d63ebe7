"""Posted prices as the cells of a table, on the clock if the market has one."""

from itertools import groupby

from tou_env.market.market import Market
from tou_env.market.units import Units
from tou_env.pricing.prices import Prices
from tou_env.studies.ranking import TableCells


def price_cells(market: Market, prices: Prices) -> TableCells:
    """One row for each slot. On the clock, neighbours that read the same share a row."""
    units, price = Units.of(market), "opening price" if prices.moving else "price"
    is_rate = units.work_a_slot == 1  # then a slot's price needs no second column
    header = [
        "time" if units.has_clock else "slot",
        "capacity",
        f"{price} per {units.work}" if units.has_clock else price,
    ]
    if not is_rate:
        header.append(f"per {units.duration(1)}")
    slots = range(market.slots if prices.blocks is None else market.horizon)  # blocks do not repeat with the period
    rows = []
    for slot in slots:
        amount = float(prices.per_slot[slot % market.slots])
        row = [str(market.capacity[slot % market.slots]), f"{amount / units.work_a_slot:.6g}"]
        rows.append(row if is_rate else [*row, f"{amount:.6g}"])
    if prices.blocks is not None:
        header.append("blocks from here (capacity × length)")
        sizes: list[list[str]] = [[] for _ in slots]
        for start, length, capacity in prices.blocks[prices.blocks["capacity"] > 0].tolist():
            sizes[min(start, slots[-1])].append(f"{capacity}×{units.duration(length)}")
        rows = [[*row, (", " if units.has_clock else "  ").join(size)] for row, size in zip(rows, sizes, strict=True)]
    if not units.has_clock:
        return header, [[str(slot), *rows[slot]] for slot in slots]

    def merged_by(slot: int) -> object:
        has_blocks = prices.blocks is not None and rows[slot][-1]
        return slot if has_blocks else rows[slot]

    runs = [list(run) for _, run in groupby(slots, merged_by)]
    return header, [[units.span(run[0], run[-1]), *rows[run[0]]] for run in runs]
