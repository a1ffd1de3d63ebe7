"""From what a user names (a market, a mechanism, a wrong forecast) to the menu."""

from collections.abc import Mapping
from typing import Any

from tou_env.errors import InputError
from tou_env.market.load import load_market
from tou_env.market.types import Market
from tou_env.menu.build import build_menu
from tou_env.menu.types import Menu
from tou_env.pricing.mechanism import set_prices


def actual_market(forecast: Market, actual: Any = None, demand_scale: float = 1.0) -> Market:
    """The market that the jobs come from, when prices are set on `forecast`."""
    market = forecast if actual is None else load_market(actual)
    if market.slots != forecast.slots:
        raise InputError(
            f"the actual market '{market.name}' has {market.slots} slots, but prices are set on '{forecast.name}' "
            f"with {forecast.slots}; give both the same slots"
        )
    return market if demand_scale == 1 else market.scaled(demand=demand_scale)


def make_menu(
    market: Any,
    mechanism: Any = "lp-posted",
    epsilon: float = 0.05,
    *,
    actual: Any = None,
    demand_scale: float = 1.0,
    mechanism_options: Mapping[str, Any] | None = None,
    lead: int | None = None,
) -> Menu:
    """Set prices on `market`, and sell at them to the jobs of `actual` (by default the same), scaled."""
    forecast = load_market(market)
    jobs_from = actual_market(forecast, actual, demand_scale)
    return build_menu(jobs_from, set_prices(forecast, mechanism, epsilon, mechanism_options), lead=lead)
