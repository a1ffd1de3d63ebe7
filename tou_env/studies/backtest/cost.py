"""What the work costs the seller: `--cost` on each day played, with a utility's demand charges."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from tou_env.market.market import Market
from tou_env.market.units import MINUTES_A_DAY, Units
from tou_env.readers.tariffs.file import read_demand_charges
from tou_env.readers.tariffs.given import Tariff, tariff_file, tariff_prices
from tou_env.readers.tariffs.reading import Reading
from tou_env.studies.backtest.posting import Calendar
from tou_env.studies.backtest.real_days import RealDay, calendar_date
from tou_env.support.arrays import Floats
from tou_env.support.errors import InputError, inside


@dataclass(frozen=True, eq=False)
class Cost:
    """Money for one unit of capacity. Each array holds the slots of one day played, up to its last deadline."""

    per_slot: list[Floats]
    months: list[str]  # of the days
    peak_rates: list[dict[str, Floats]]  # for each demand charge, its rate in the slots in which the peak counts

    def bill(self, in_use: Sequence[Floats]) -> float:
        """The mean day's cost of these units in use."""
        return float(np.mean([units @ cost for units, cost in zip(in_use, self.per_slot, strict=True)]))

    def demand_charge(self, in_use: Sequence[Floats]) -> float | None:
        """The mean month's demand charges, or None if the tariff has none."""
        billed: defaultdict[tuple[str, str], float] = defaultdict(float)
        for units, month, charges in zip(in_use, self.months, self.peak_rates, strict=True):
            for name, rate in charges.items():
                billed[month, name] = max(billed[month, name], float((units * rate).max()))
        return sum(billed.values()) / len(set(self.months)) if billed else None

    def highest(self, slots: int) -> Floats:
        """(slots,) the most that each slot of the period costs on any day."""
        highest = np.full(slots, -np.inf)
        for cost in self.per_slot:
            np.maximum.at(highest, np.arange(len(cost)) % slots, cost)
        return highest


def read_cost(
    tariff: Tariff,
    forecast: Market,
    days: Sequence[RealDay],
    units: Units,
    options: Mapping[str, object],
    warn: Callable[[str], None],
) -> Cost:
    """Lay `--cost` on the days. `options` may say how its file is read, as they do for `--prices`."""
    reading = Reading.of(options)
    if options.get("prices") is not None and str(options["prices"]) != str(tariff):
        reading = replace(reading, column=None)  # it is a column of the other file
    rates = Calendar(lambda date: tariff_prices(forecast, tariff, date, 1.0, as_rates=True, reading=reading))
    with inside("--cost"):
        per_slot = [units.work_a_slot * rates.through_the_night(day) for day in days]
        peak_rates = _peak_rates(tariff, forecast, days, units)
    if rates.missing:
        warn(f"--cost has no prices for {rates.missing_dates}, so work done then costs what it did the day before")
    _check_below_some_value(per_slot, [forecast, *(day.market for day in days)], units)
    return Cost(per_slot, [f"{calendar_date(day.day):%Y-%m}" for day in days], peak_rates)


def _check_below_some_value(per_slot: Sequence[Floats], markets: Sequence[Market], units: Units) -> None:
    least = min(cost.min() for cost in per_slot) / units.work_a_slot
    most = max((each.value / (each.length * each.width)).max(initial=0) for each in markets) / units.work_a_slot
    if least > most:
        raise InputError(
            f"--cost is at least {least:.4g} per {units.work}, which is above every value: no {units.job} is worth "
            f"more than {most:.4g} per {units.work}; give the cost per {units.work}, or raise --value"
        )


def _peak_rates(tariff: Tariff, forecast: Market, days: Sequence[RealDay], units: Units) -> list[dict[str, Floats]]:
    file, slots_a_day = tariff_file(tariff), units.slots_a_day or 1
    if file is None or units.measure != "kW":
        return [{} for _ in days]

    @cache
    def on(day: int) -> dict[str, Floats]:
        with inside(file[0]):
            charges = read_demand_charges(*file, forecast, calendar_date(day))
        by_minute = {charge.name: np.repeat(charge.rate * charge.hours, MINUTES_A_DAY // 24) for charge in charges}
        return {name: units.size * rate.reshape(slots_a_day, -1).max(axis=1) for name, rate in by_minute.items()}

    def through_the_night(day: RealDay) -> dict[str, Floats]:
        first, horizon = day.first_slot // slots_a_day, day.market.horizon
        dates = [on(first + later) for later in range(-(-horizon // slots_a_day))]
        names, none = dict.fromkeys(name for charges in dates for name in charges), np.zeros(slots_a_day)
        return {name: np.concatenate([charges.get(name, none) for charges in dates])[:horizon] for name in names}

    return [through_the_night(day) for day in days]
