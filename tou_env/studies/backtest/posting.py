"""The prices that a mechanism posts on each day played. It is shown the forecast, the cost and the date."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache

from tou_env.market.market import Market
from tou_env.pricing.mechanism import Mechanism, set_prices
from tou_env.pricing.prices import Prices
from tou_env.studies.backtest.real_days import Calendar, RealDay, calendar_date
from tou_env.studies.backtest.results import TARIFF
from tou_env.support.arrays import Floats

Posted = Callable[[RealDay], Prices]  # one policy's prices on any day


def post_prices(
    mechanism: Mechanism, forecast: Market, *, epsilon: float, lead: int | None, options: Mapping[str, object]
) -> tuple[Posted, Calendar]:
    """The mechanism's prices, and the calendar that notes the dates for which it has none.

    They are the same on all days, unless the mechanism takes a `date` and was given none. Then they run on past the
    forecast's last slot where a day's jobs do.
    """

    @cache
    def on(date: dt.date | None) -> Prices:
        prices = set_prices(forecast, mechanism, epsilon, {**options, "date": date or options.get("date")}, lead)
        return replace(prices, earliest=True) if mechanism.name == TARIFF else prices  # as under a sign

    calendar = Calendar(lambda date: on(date).per_slot)
    follows_calendar = mechanism.takes("date") and options.get("date") is None

    def posted(day: RealDay) -> Prices:
        own = on(calendar_date(day.day) if follows_calendar else None)
        # These are made for one period, and can only be repeated.
        repeats = own.may_fall or any(part is not None for part in (own.blocks, own.assignment, own.cost))
        return own if repeats or not follows_calendar else replace(own, per_slot=calendar.through_the_night(day))

    return posted, calendar


def post_tariff(name: str, of_day: Callable[[RealDay], Floats]) -> Posted:
    """Selling at a tariff. As under a sign, each job takes the earliest of its cheapest starts."""
    return lambda day: Prices(of_day(day), name=name, earliest=True)
