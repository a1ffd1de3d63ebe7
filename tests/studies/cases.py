from dataclasses import replace

from tests.plain import TableInPython, random_table, wide_market
from tou_env.pricing.table import PriceTable


def wide_case(seed, prices):
    """A market with widths, and a mechanism: a name, or prices that watch the clock as a "table" or in "python"."""
    market = wide_market(seed)
    table, capacity = random_table(market, seed)
    mechanism = {"table": PriceTable(table, capacity), "python": TableInPython(table)}.get(prices, prices)
    return replace(market, capacity=capacity), mechanism
