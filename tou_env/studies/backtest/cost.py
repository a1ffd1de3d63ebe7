"""Tariffs on the days played: what the work costs the seller, and a utility's demand charges."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from tou_env.market.market import Market
from tou_env.market.units import MINUTES_A_DAY
from tou_env.readers.tariffs.demand import DemandCharge
from tou_env.readers.tariffs.file import read_demand_charges
from tou_env.readers.tariffs.given import Tariff, tariff_file
from tou_env.readers.tariffs.reading import Reading
from tou_env.studies.backtest.options import slot_prices
from tou_env.studies.backtest.real_days import Calendar, RealDay, calendar_date
from tou_env.support.arrays import Floats
from tou_env.support.errors import InputError, inside

_DAYS_A_MONTH = 365.25 / 12
_Month = tuple[int, int]  # with its year first


def lay_tariff(
    flag: str, tariff: Tariff, reading: Reading, forecast: Market, days: Sequence[RealDay], warn: Callable[[str], None]
) -> Calendar:
    """Money for one unit of each slot of any day. A day played that the tariff lacks is refused here."""
    calendar = Calendar(partial(slot_prices, flag, tariff, reading, forecast))
    for day in days:
        calendar.through_the_night(day)
    if calendar.missing:
        warn(f"{flag} has no prices for {calendar.missing_dates}, so work done then has those of the day before")
    return calendar


@dataclass(frozen=True, eq=False)
class Cost:
    """What the seller pays."""

    of_day: Callable[[RealDay], Floats]  # money for one unit of each slot, up to the day's last deadline
    highest: Floats  # (slots,) the most that each slot of the period costs on any day played
    charges_on: Callable[[dt.date], Sequence[DemandCharge]]
    days_a_month: float  # of those that --days selects

    def demand_charge(self, days: Sequence[RealDay], power: Floats) -> float | None:
        """A month's demand charges, or None if the tariff has none. `power` is in kW, as `on_calendar` lays it.

        A few days say little about their month's peak. So a month counts by its days played, and not at all if
        another month has more than twice as many.
        """
        slots_a_day = days[0].units.slots_a_day or 1
        minutes, first_day = MINUTES_A_DAY // slots_a_day, days[0].first_slot // slots_a_day
        charges: defaultdict[_Month, dict[str, DemandCharge]] = defaultdict(dict)
        peaks: defaultdict[str, dict[_Month, float]] = defaultdict(dict)
        for number, kilowatts in enumerate(power.reshape(-1, slots_a_day)):
            date, by_minute = calendar_date(first_day + number), np.repeat(kilowatts, minutes)
            month = date.year, date.month
            for charge in self.charges_on(date):
                peak = float(by_minute[np.repeat(charge.hours, 60)].max(initial=0))
                # Where a season ends within a month, the dearer one's charge stands.
                rival = charges[month].get(charge.name, charge)
                charges[month][charge.name] = max(rival, charge, key=lambda each: each.bill(1.0))
                peaks[charge.name][month] = max(peaks[charge.name].get(month, 0.0), peak)
        if not peaks:
            return None
        played = Counter((date.year, date.month) for date in (calendar_date(day.day) for day in days))
        weights = {month: count for month, count in played.items() if 2 * count >= max(played.values())}
        bills = [
            sum(charge.bill(peaks[name][month], peaks[name]) for name, charge in charges[month].items())
            for month in weights
        ]
        return float(np.average(bills, weights=list(weights.values())))


def read_cost(
    tariff: Tariff,
    reading: Reading,
    forecast: Market,
    days: Sequence[RealDay],
    *,
    days_a_week: int,
    warn: Callable[[str], None],
) -> Cost:
    """Lay `--cost` on the days."""
    calendar, file = lay_tariff("--cost", tariff, reading, forecast, days, warn), tariff_file(tariff)
    highest = np.full(forecast.slots, -np.inf)
    for cost in map(calendar.through_the_night, days):
        np.maximum.at(highest, np.arange(len(cost)) % forecast.slots, cost)

    @cache
    def charges_on(date: dt.date) -> Sequence[DemandCharge]:
        if file is None or not days[0].units.is_charging:
            return []
        with inside("--cost"), inside(file[0]):
            return read_demand_charges(*file, forecast, date)

    charges_on(calendar_date(days[0].day))  # a fault should show before the prices are fitted
    return Cost(calendar.through_the_night, highest, charges_on, _DAYS_A_MONTH * days_a_week / 7)


def check_below_some_value(
    cost: Cost, forecast: Market, days: Sequence[RealDay], power: float, warn: Callable[[str], None]
) -> None:
    """Refuse a cost that no job is worth, since its unit is likely wrong. `power` is that of `--power`."""
    units = days[0].units
    least = min(cost.of_day(day).min() for day in days) / units.work_a_slot
    most = max(units.worths(market).max(initial=0) for market in (forecast, *(day.market for day in days)))
    if least <= most:
        return
    message = (
        f"--cost is at least {least:.4g} per {units.work}, which is above every value: no {units.job} is worth "
        f"more than {most:.4g} per {units.work}; give the cost per {units.work}, or raise --value"
    )
    # Values are per hour. So where chargers are faster than --power, it is the values that are likely wrong.
    if not units.is_charging or least > most * units.size / power:
        raise InputError(message)
    warn(message)
