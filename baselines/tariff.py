"""`tariff`: prices that you give, such as a utility's or an exchange's. They ignore demand, and have no guarantee."""

import datetime as dt

from tou_env import Market
from tou_env.kit.pricing import Reading, Tariff, tariff_prices
from tou_env.kit.support import Floats


def tariff(
    market: Market,
    prices: Tariff | None = None,
    date: str | dt.date | None = None,
    scale: float = 1.0,
    prices_column: str | None = None,
    prices_timezone: str | None = None,
    prices_stamps: str | None = None,
    prices_encoding: str | None = None,
) -> Floats:
    """Sell at given prices, which may be negative.

    Args:
        market: The market whose slots are priced. Its `source` may state `slot_minutes` and `timezone`.
        prices: One price, one for each slot, or a file: a table, dated prices, a utility's schedule or an OCPI
            tariff. After the file's name, `#NAME` picks a column, or the rows with that cell, as in
            `"prices.json#NO1"`.
        date: The local day, as 2019-07-01. It picks a schedule's season and weekday, or a series' day.
        scale: A factor for all prices.
        prices_column: The name of the file's column of prices, if the wrong column is taken or none is found.
        prices_timezone: The zone of the file's times, as "UTC+10". By default, the zone that the file names, or else
            the market's.
        prices_stamps: What each time in the file marks: an interval's "start" or "end", or a "change" of price.
        prices_encoding: The file's encoding, as "cp932", if that is neither Unicode nor Windows-1252.

    Returns:
        A price for each slot, of shape (slots,). Dated prices are averaged over each slot. Rates by time of day are
        per hour of use, so a slot costs its mean rate times its hours.

    Example:
        >>> from tou_env import load_market
        >>> tariff(load_market("toy"), "3,-1", scale=2).tolist()
        [6.0, -2.0]
    """
    reading = Reading(prices_column, prices_timezone, prices_stamps, prices_encoding)
    return tariff_prices(market, prices, date, scale, reading=reading)
