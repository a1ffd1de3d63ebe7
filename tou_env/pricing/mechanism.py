"""The one door through which a user's idea of a mechanism becomes Prices."""

import inspect
import logging
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from tou_env.market.market import Market
from tou_env.pricing.agent_seller import AgentSeller, is_agent
from tou_env.pricing.file import check_fits, prices_from_dict
from tou_env.pricing.moving import MovingPolicy, Repricer, Unchanged, checked_prices
from tou_env.pricing.paper import MECHANISMS
from tou_env.pricing.prices import Prices
from tou_env.pricing.table import PriceTable
from tou_env.pricing.trained_seller import TrainedSeller, is_seller, seller_from_dict
from tou_env.support import fields, plugins
from tou_env.support.arrays import Floats
from tou_env.support.errors import InputError, blaming, inside, shown
from tou_env.support.files import PathLike, read_json
from tou_env.support.models import Model

logger = logging.getLogger(__name__)

_GROUP = "tou_env.mechanisms"
_A_TARIFF = (
    "is a tariff, and not a prices file such as sign.json; to sell at a tariff, give it as --current in a backtest, "
    "or else as --mechanism tariff --prices FILE"
)
_NAME_IT = "call its first argument `market` or `observation`, to say which kind it is"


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
    PathLike | Sequence[float] | Floats | Prices | PriceTable | MovingPolicy | Callable[..., object] | Model | Mechanism
)
"""A name, `module:name` or a file; prices; a moving policy; a function or class that makes those from a market; or
a seller's model, or its function `(observation) -> action`."""


def set_prices(
    market: Market,
    mechanism: MechanismLike = "lp-posted",
    epsilon: float = 0.05,
    options: Mapping[str, Any] | None = None,
    lead: int | None = None,
) -> Prices:
    """Run a mechanism on a market.

    `mechanism` is anything that `MechanismLike` lists. A function or class gets `epsilon`, a `lead` that is not None,
    a generator `rng`, and each of `options`, such as `cost`, if its signature names them.
    """
    epsilon = fields.epsilon(epsilon)
    lead = None if lead is None else fields.whole(lead, "lead")
    if "epsilon" in (options or {}):
        raise InputError("epsilon is an argument of its own; take it out of mechanism_options")
    found = find_mechanism(mechanism)
    name, offered = found.name, {"epsilon": epsilon, "lead": lead}
    if _may_be_agent(found):
        kinds = {"a market": found, "an observation": Mechanism(name, AgentSeller(found.policy, try_first=True))}
        ways = {kind: partial(_made, each, market, options, offered) for kind, each in kinds.items()}
        policy, remake = plugins.first_that_works(f"mechanism '{name}'", ways, _NAME_IT)
    else:
        with blaming(f"mechanism '{name}'"):
            policy, remake = _made(found, market, options, offered)
    if not isinstance(policy, Prices):
        repricer = Repricer(policy, name, market, remake)
        policy = Prices(repricer.fresh()(market.unrolled.capacity, 0)[: market.slots], repricer=repricer)
    prices = replace(policy, name=name, repricer=policy.repricer and policy.repricer.named(name))
    if prices.table is not None:
        with inside(f"mechanism '{name}'"):
            prices.table.check_made_for(market)
    check_fits(prices, market)
    return prices


def _may_be_agent(mechanism: Mechanism) -> bool:
    """Whether it is a function of one argument whose name does not say that it is a market."""
    if isinstance(mechanism.policy, type) or not mechanism.needs_market:
        return False
    first, *others = plugins.argument_names(mechanism.policy) or ["market"]
    return first not in ("m", "forecast") and "market" not in first and others in ([], ["rng"])


def _made(
    mechanism: Mechanism, market: Market, options: Mapping[str, Any] | None, offered: Mapping[str, Any]
) -> tuple[Prices | MovingPolicy, Callable[..., MovingPolicy] | None]:
    """The mechanism's prices or moving policy, and if it is made with random choices, what makes it anew."""
    policy = mechanism.policy
    if not mechanism.needs_market:
        return _checked(policy, market), None
    is_class, named = isinstance(policy, type), inspect.signature(policy).parameters
    takes_market = not is_class or bool(named.keys() - {"rng"})
    if not takes_market and not hasattr(policy, "prices"):
        raise InputError("is a class without the method prices(room, arrived); add it")
    policy = plugins.with_options(policy, options)
    make = partial(plugins.call, policy, *[market] * takes_market, **offered)
    if not plugins.wants(policy, "rng"):
        return _checked(make(), market), None
    if named["rng"].default is not inspect.Parameter.empty and isinstance(once := _checked(make(), market), Prices):
        remedy = "to draw them for each episode, give `rng` no default"
        logger.warning("warning: mechanism '%s' draws its prices only once; %s", mechanism.name, remedy)
        return once, None
    remake = partial(_made_at_random, make, market)
    return remake(rng=np.random.default_rng(0)), remake


def _checked(answer: Any, market: Market) -> Prices | MovingPolicy:
    if isinstance(answer, PriceTable):
        return Prices.from_table(answer)
    return answer if isinstance(answer, MovingPolicy | Prices) else Prices(checked_prices(answer, market.slots))


def _made_at_random(make: Callable[..., Any], market: Market, rng: np.random.Generator) -> MovingPolicy:
    """One episode's policy. All episodes share one menu, so prices that differ between them count as moving."""
    answer = make(rng=rng)
    if isinstance(answer, Prices | PriceTable):
        raise InputError("names `rng`, so it must give a list of prices or a moving policy, and no table or `Prices`")
    return answer if isinstance(answer, MovingPolicy) else Unchanged(checked_prices(answer, market.slots))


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
        loaded = plugins.load(_GROUP, "mechanism", name, built_in=MECHANISMS, otherwise="a prices file")
        return Mechanism(name, AgentSeller(loaded) if is_agent(loaded) else loaded)
    if is_agent(mechanism):
        return Mechanism(plugins.name_of(mechanism), AgentSeller(mechanism))
    if callable(mechanism) or isinstance(mechanism, MovingPolicy | Prices | PriceTable):
        return Mechanism(plugins.name_of(mechanism), mechanism)
    if hasattr(mechanism, "__len__"):
        return Mechanism("prices", mechanism)
    kinds = "a name, a prices file, a list of prices, a model or a policy"
    raise InputError(f"a mechanism is {kinds}, not {shown(mechanism)}")


def _saved(path: str) -> Prices | TrainedSeller:
    """The content of a prices file or a seller file."""
    with inside(path):
        try:
            document = read_json(path)
        except InputError:
            if Path(path).suffix.lower() == ".csv":
                raise InputError(_A_TARIFF) from None
            raise
        if isinstance(document, dict) and "elements" in document:  # as OCPI has it
            raise InputError(_A_TARIFF)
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
