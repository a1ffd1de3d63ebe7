import numpy as np

from tests.plain import market_of
from tou_env.pricing.prices import BLOCK, Prices
from tou_env.report.price_list import price_cells
from tou_env.support.arrays import table

HALF_HOURS = market_of([2] * 48, source={"slot_minutes": 30})


def test_prices_are_listed_by_the_clock_and_by_the_hour():
    header, rows = price_cells(HALF_HOURS, Prices(np.repeat([-0.5, 1.5, 0], [15, 3, 30])))
    assert header == ["time", "capacity", "price per hour", "per 30 min"]
    assert rows == [
        ["00:00 to 07:30", "2", "-1", "-0.5"],
        ["07:30 to 09:00", "2", "3", "1.5"],
        ["09:00 to 24:00", "2", "0", "0"],
    ]


def test_equal_blocks_keep_a_row_each():
    blocks = table(BLOCK, 2, start=[0, 1], length=3, capacity=1)
    _, rows = price_cells(HALF_HOURS, Prices(np.zeros(48), blocks=blocks))
    assert [(row[0], row[-1]) for row in rows] == [
        ("00:00 to 00:30", "1×1 h 30 min"),
        ("00:30 to 01:00", "1×1 h 30 min"),
        ("01:00 to 24:00", ""),
    ]


def test_without_a_clock_each_slot_has_its_row():
    assert price_cells(market_of([1, 1]), Prices(np.ones(2))) == (
        ["slot", "capacity", "price"],
        [["0", "1", "1"], ["1", "1", "1"]],
    )
