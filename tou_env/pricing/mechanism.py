"""The one door through which a user's idea of a mechanism becomes Prices."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from tou_env import fields, plugins
from tou_env.errors import InputError, blaming, shown
from tou_env.market.types import Market
from tou_env.pricing.file import check_fits, load_prices
from tou_env.pricing.moving import MovingPolicy, Repricer, checked_prices
from tou_env.pricing.paper import MECHANISMS
from tou_env.pricing.types import Prices

_GROUP = "tou_env.mechanisms"


def set_prices(
    market: Market, mechanism: Any = "lp-posted", epsilon: float = 0.05, options: Mapping[str, Any] | None = None
) -> Prices:
    """Run a mechanism on a market.

    `mechanism` is a name, `module:name`, a prices file, a list of prices, a function from a market to prices, or a
    class or object with `prices(room, arrived)`. It gets `epsilon` and each of `options` if its signature names them.
    """
    epsilon = fields.epsilon(epsilon)
    name, policy = _find(mechanism)
    with blaming(f"mechanism '{name}'"):
        if isinstance(policy, type) or (callable(policy) and not isinstance(policy, MovingPolicy)):
            policy = plugins.call(policy, market, **{"epsilon": epsilon, **(options or {})})
        if not isinstance(policy, MovingPolicy | Prices):
            policy = Prices(checked_prices(policy, market.slots))
    if isinstance(policy, MovingPolicy):
        repricer = Repricer(policy, name, market)
        policy = Prices(repricer.fresh()(market.unrolled.capacity, 0)[: market.slots], repricer=repricer)
    prices = replace(policy, name=name)
    check_fits(prices, market)
    return prices


def _find(mechanism: Any) -> tuple[str, Any]:
    if isinstance(mechanism, str | os.PathLike):
        name = os.fspath(mechanism)
        if name in MECHANISMS:
            return name, MECHANISMS[name]
        if not plugins.is_registered(_GROUP, name) and (os.path.lexists(name) or Path(name).suffix == ".json"):
            return name, load_prices(name)
        return name, plugins.load(_GROUP, "mechanism", name, built_in=MECHANISMS, otherwise="a prices file")
    if callable(mechanism) or isinstance(mechanism, MovingPolicy | Prices):
        return plugins.name_of(mechanism), mechanism
    if hasattr(mechanism, "__len__"):
        return "prices", mechanism
    raise InputError(f"a mechanism is a name, a prices file, a list of prices or a policy, not {shown(mechanism)}")
