"""What `tou backtest` and `tou prices` tell a mechanism, so that both get the same prices.

A tariff gives money per kWh or processor hour. `slot_prices` is the one place that turns that into money per slot.
"""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace

from tou_env.market.market import Market
from tou_env.market.units import Units
from tou_env.pricing.mechanism import Mechanism
from tou_env.readers.tariffs.given import Tariff, tariff_prices
from tou_env.readers.tariffs.reading import Reading
from tou_env.support.arrays import Floats
from tou_env.support.errors import inside


def slot_prices(flag: str, tariff: Tariff, reading: Reading, market: Market, date: str | dt.date | None) -> Floats:
    """(slots,) money for one unit of each slot, from a tariff per kWh or processor hour."""
    with inside(flag):
        rates = tariff_prices(market, tariff, date, 1.0, as_rates=True, reading=reading, flag=flag)
    return rates * Units.of(market).work_a_slot


def reading_of(tariff: Tariff, options: Mapping[str, object], first: object) -> Reading:
    """How to read a tariff's file. `--prices-column` is for the file of `--prices`, or without that for `first`."""
    reading = Reading.of(options)
    owner = first if options.get("prices") is None else options["prices"]
    return reading if str(owner) == str(tariff) else replace(reading, column=None)


def options_for(
    mechanism: Mechanism, market: Market, cost: Floats | None, options: Mapping[str, object]
) -> dict[str, object]:
    """The user's options, with the (slots,) cost, and for the sign the work for which its prices are round."""
    work = {"work": Units.of(market).work_a_slot} if mechanism.name == "sign" else {}
    return {"cost": cost, **work, **options}
