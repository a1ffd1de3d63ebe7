"""The one door through which a user's idea of a mechanism becomes Prices."""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from tou_env.market.market import Market
from tou_env.pricing.file import check_fits, prices_from_dict
from tou_env.pricing.moving import MovingPolicy, Repricer, checked_prices
from tou_env.pricing.paper import MECHANISMS
from tou_env.pricing.prices import Prices
from tou_env.pricing.table import PriceTable
from tou_env.pricing.trained_seller import TrainedSeller, is_seller, seller_from_dict
from tou_env.support import fields, plugins
from tou_env.support.arrays import Floats
from tou_env.support.errors import InputError, blaming, inside, shown
from tou_env.support.files import PathLike, read_json

_GROUP = "tou_env.mechanisms"


@dataclass(frozen=True, eq=False)
class Mechanism:
    """A function, class, moving policy, `Prices` or list of prices, with what to call it."""

    name: str
    policy: Any

    @property
    def needs_market(self) -> bool:
        """Whether the policy is yet to be called with a market."""
        return isinstance(self.policy, type) or (callable(self.policy) and not isinstance(self.policy, MovingPolicy))

    def takes(self, keyword: str) -> bool:
        """Whether that call would pass `keyword`."""
        with blaming(f"mechanism '{self.name}'"):
            return self.needs_market and keyword in inspect.signature(self.policy).parameters


MechanismLike: TypeAlias = (
    PathLike | Sequence[float] | Floats | Prices | PriceTable | MovingPolicy | Callable[..., object] | Mechanism
)
"""A name, `module:name` or a file; prices; a moving policy; or a function or class that makes those from a market."""


def set_prices(
    market: Market,
    mechanism: MechanismLike = "lp-posted",
    epsilon: float = 0.05,
    options: Mapping[str, Any] | None = None,
    lead: int | None = None,
) -> Prices:
    """Run a mechanism on a market.

    `mechanism` is a name, `module:name`, a prices file, a seller file, a list of prices, a function from a market to
    prices, or a class or object with `prices(room, arrived)`. It gets `epsilon`, a `lead` that is not None, and each
    of `options`, if its signature names them.
    """
    epsilon = fields.epsilon(epsilon)
    lead = None if lead is None else fields.whole(lead, "lead")
    if "epsilon" in (options or {}):
        raise InputError("epsilon is an argument of its own; take it out of mechanism_options")
    found = find_mechanism(mechanism)
    name, policy = found.name, found.policy
    with blaming(f"mechanism '{name}'"):
        if isinstance(policy, type) and not inspect.signature(policy).parameters:
            policy = policy()
            if not isinstance(policy, MovingPolicy):
                raise InputError("is a class without the method prices(room, arrived); add it")
        elif found.needs_market:
            policy = plugins.call(plugins.with_options(policy, options), market, epsilon=epsilon, lead=lead)
        if isinstance(policy, PriceTable):
            policy = Prices.from_table(policy)
        if not isinstance(policy, MovingPolicy | Prices):
            policy = Prices(checked_prices(policy, market.slots))
    if isinstance(policy, MovingPolicy):
        repricer = Repricer(policy, name, market)
        policy = Prices(repricer.fresh()(market.unrolled.capacity, 0)[: market.slots], repricer=repricer)
    prices = replace(policy, name=name)
    if prices.table is not None:
        with inside(f"mechanism '{name}'"):
            prices.table.check_made_for(market)
    check_fits(prices, market)
    return prices


def find_mechanism(mechanism: MechanismLike) -> Mechanism:
    """The policy behind anything that `set_prices` takes, not yet given a market."""
    if isinstance(mechanism, Mechanism):
        return mechanism
    if isinstance(mechanism, str | os.PathLike):
        name = os.fspath(mechanism)
        if name in MECHANISMS:
            return Mechanism(name, MECHANISMS[name])
        if not plugins.is_registered(_GROUP, name) and (os.path.lexists(name) or Path(name).suffix == ".json"):
            return Mechanism(name, _saved(name))
        return Mechanism(name, plugins.load(_GROUP, "mechanism", name, built_in=MECHANISMS, otherwise="a prices file"))
    if callable(mechanism) or isinstance(mechanism, MovingPolicy | Prices | PriceTable):
        return Mechanism(plugins.name_of(mechanism), mechanism)
    if hasattr(mechanism, "__len__"):
        return Mechanism("prices", mechanism)
    raise InputError(f"a mechanism is a name, a prices file, a list of prices or a policy, not {shown(mechanism)}")


def _saved(path: str) -> Prices | TrainedSeller:
    """The content of a prices file or a seller file."""
    with inside(path):
        document = read_json(path)
        return seller_from_dict(document) if is_seller(document) else prices_from_dict(document)


def check_options(mechanisms: Sequence[Mechanism], options: Mapping[str, Any] | None) -> None:
    """Refuse an option that none of the mechanisms would get, which is a slip that nothing else would show."""
    for key, value in (options or {}).items():
        if value is not None and not any(mechanism.takes(key) for mechanism in mechanisms):
            for_tariff = key in ("date", "scale") or key.startswith("prices")
            taker = "tariff" if for_tariff else "sign" if key == "periods" else None
            remedy = f"add the mechanism '{taker}'" if taker else "check its spelling"
            names = ", ".join(mechanism.name for mechanism in mechanisms)
            raise InputError(f"the option {shown(key)} is taken by none of the mechanisms ({names}); {remedy}")
