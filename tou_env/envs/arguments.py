"""The arguments that the adversary's environments share, and the batch that they describe."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np

from tou_env.envs.observation import Layout
from tou_env.envs.source import Source
from tou_env.envs.suites.tasks import SUITES, Task, find_tasks
from tou_env.pricing.mechanism import MechanismLike
from tou_env.readers.market import MarketLike
from tou_env.sale.days import ActualLike, OutageLike
from tou_env.sale.make_menu import make_menu
from tou_env.sale.menu import Menu
from tou_env.support import fields, limits
from tou_env.support.errors import InputError

Reference: TypeAlias = Literal["optimum", "demand"]
Reward: TypeAlias = Literal["loss", "shaped"]
LayoutLike: TypeAlias = Layout | Mapping[str, Any] | str
MarketFunction: TypeAlias = Callable[[np.random.Generator], MarketLike]

_OF_MENU = ("actual", "demand_scale", "mechanism_options", "lead", "swing", "outage")
_LAYOUT_SIZES, _LAYOUT_FLAGS = ("rows", "slots", "resources"), ("clock", "width")


@dataclass(frozen=True, eq=False)
class Scenario:
    """What is sold to whom, and how it is shown. The fields are arguments of `TimeOfUseEnv`, which explains them."""

    market: MarketLike | MarketFunction | Menu | Sequence[MarketLike | MarketFunction | Menu] = "day"
    mechanism: MechanismLike | Sequence[MechanismLike] = "lp-posted"
    epsilon: float = 0.05
    lead: int | None = None
    actual: ActualLike | None = None
    demand_scale: float = 1.0
    mechanism_options: Mapping[str, Any] | None = None
    task: str | Sequence[str] | None = None
    layout: LayoutLike | None = None
    swing: float = 0.0
    outage: OutageLike | None = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Scenario":
        """From those of a call's arguments that are fields here."""
        return cls(**{name: arguments[name] for name in cls.__dataclass_fields__ if name in arguments})

    def menu(self) -> Menu:
        """The menu of a single environment, if its prices are set once."""
        if callable(self.market):
            raise InputError("a function as the market has new prices each day; give a market, and it as `actual`")
        return self.source().menu

    def source(self) -> Source:
        """Where a single environment's episodes come from."""
        if self.task is None:
            return self._priced(self.market, self.mechanism)
        first, *others = self._tasks()
        if others:
            raise InputError(f"one environment plays one task; name one, such as '{first.suite}/{first.name}'")
        return Source(first.menu)

    def sources(self, places: int) -> list[Source]:
        """A source for each place. Lists are repeated to fill the places, and a list of numbers is one mechanism."""
        markets: Any = self.market if self.task is None else [task.menu for task in self._tasks()]
        markets = markets if isinstance(markets, list | tuple) else [markets]
        mechanisms: Any = self.mechanism
        if not isinstance(mechanisms, list | tuple) or all(isinstance(item, Real) for item in mechanisms):
            mechanisms = [mechanisms]
        if not 0 < len(markets) <= places or len(mechanisms) > places:
            raise InputError(f"give from 1 to num_envs ({places}) markets and mechanisms, or tasks")
        pairs = [(markets[place % len(markets)], mechanisms[place % len(mechanisms)]) for place in range(places)]
        distinct = {tuple(map(id, pair)): pair for pair in pairs}
        sources = {key: self._priced(*pair) for key, pair in distinct.items()}
        return [sources[tuple(map(id, pair))] for pair in pairs]

    def fixed_layout(self) -> Layout | None:
        """The layout that was asked for, or else the task's."""
        markets = self.market if isinstance(self.market, list | tuple) else [self.market]
        if self.layout is None and any(map(callable, markets)):
            raise InputError('the markets of a function may have any size; fix the spaces, such as by layout="tou-2"')
        return as_layout(self._tasks()[0].layout if self.layout is None and self.task is not None else self.layout)

    def _priced(self, market: Any, mechanism: Any) -> Source:
        if isinstance(market, Menu):
            if self.swing or self.outage is not None:
                raise InputError("a menu fixes its own days; give `swing` and `outage` to make_menu")
            return Source(market if self.lead is None else replace(market, lead=fields.whole(self.lead, "lead")))
        options = {name: getattr(self, name) for name in _OF_MENU}
        price: Callable[[Any], Menu] = partial(make_menu, mechanism=mechanism, epsilon=self.epsilon, **options)
        if not callable(market):
            return Source(price(market))
        if self.actual is not None:
            raise InputError("a function as the market gives both the forecast and the jobs of each day; drop `actual`")
        return Source.of_function(market, price)

    def _tasks(self) -> list[Task]:
        for name, given in vars(self).items():
            default = getattr(Scenario, name)
            if name not in ("task", "layout") and not (isinstance(given, str | Real | None) and given == default):
                raise InputError(f"a task fixes the market, the prices and the lead; drop '{name}', or drop 'task'")
        return find_tasks(self.task)


def as_layout(given: LayoutLike | None) -> Layout | None:
    """A layout from another environment's, from a dict of its fields, or from the name of a suite."""
    if isinstance(given, str):
        given = find_tasks(None, fields.choice(given, "layout", SUITES[1:]))[0].layout
    if given is None or isinstance(given, Layout):
        return given
    fields.keys(given, "layout", _LAYOUT_SIZES, _LAYOUT_FLAGS)
    sizes: dict[str, Any] = {key: fields.whole(given[key], f"layout.{key}", 1, limits.BLOCKS) for key in _LAYOUT_SIZES}
    return Layout(**sizes, **{key: fields.flag(given.get(key, False), f"layout.{key}") for key in _LAYOUT_FLAGS})
