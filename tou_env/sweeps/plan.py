"""Checking a sweep's arguments, and laying out its cells."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import astuple, dataclass, replace
from itertools import product
from pathlib import Path
from types import ModuleType
from typing import Any

from tou_env import fields, limits
from tou_env.errors import InputError
from tou_env.market.load import load_market
from tou_env.market.types import JOB_KEYS, Market
from tou_env.menu.make import actual_market
from tou_env.pricing.mechanism import check_options, find_mechanism
from tou_env.results.adversary import is_trained_folder, load_adversary
from tou_env.results.stress import as_list, check_names
from tou_env.sweeps.cell import Cell, Setting, Study
from tou_env.sweeps.fingerprint import content, fingerprint


@dataclass(frozen=True, eq=False)
class Planned:
    """A cell, with what is needed to find it among the saved ones and to send it to a worker."""

    cell: Cell
    names: tuple[str, str]  # of the mechanism and the adversary
    digest: tuple[Any, ...]
    modules: list[ModuleType]


def _axis(given: Any, name: str, check: Callable[[Any], Any]) -> list[Any]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise InputError(f"{name} is an empty list; give at least one value")
    return list(dict.fromkeys(map(check, values)))


def _capacities(given: Any) -> list[Any]:
    if given is None:
        return [None]
    return _axis(given, "capacity", lambda value: fields.whole(value, "capacity", 1, limits.CAPACITY))


def plan_settings(capacity: Any, load: Any, demand_scale: Any, epsilon: Any) -> list[Setting]:
    """Every combination of the values. Each argument is one value or several."""
    axes = (
        _capacities(capacity),
        [None] if load is None else _axis(load, "load", lambda value: fields.positive(value, "load")),
        _axis(demand_scale, "the demand scale", lambda value: fields.number(value, "the demand scale")),
        _axis(epsilon, "epsilon", fields.epsilon),
    )
    limits.within(math.prod(map(len, axes)), limits.SETTINGS, "settings of the sweep", "sweep fewer values")
    return [Setting(*values) for values in product(*axes)]


def plan_study(market: Any, actual: Any, settings: list[Setting], episodes: int, seed: int, time_limit: float) -> Study:
    """What all cells share. A table of jobs, which has no capacity of its own, gets the first that is swept."""

    def loaded(given: Any) -> Market:
        try:
            return load_market(given)
        except InputError:
            if settings[0].capacity is None:
                raise
            return load_market(given, capacity=settings[0].capacity)

    forecast = loaded(market)
    return Study(
        market=forecast,
        actual=None if actual is None else actual_market(forecast, loaded(actual)),
        episodes=fields.whole(episodes, "episodes", 1),
        seed=fields.whole(seed, "seed"),
        time_limit=fields.positive(time_limit, "the time limit"),
    )


def study_digest(study: Study) -> str:
    """The fingerprint of the markets' content, the draws and the time limit."""
    keys = ("name", "capacity", *JOB_KEYS, "count", "period", "repeats", "source")
    markets = [[getattr(market, key) for key in keys] for market in (study.market, study.actual) if market]
    return fingerprint((markets, study.episodes, study.seed, study.time_limit))[0]


def plan_cells(
    settings: list[Setting], mechanisms: Any, adversaries: Any, options: Mapping[str, Any] | None
) -> list[Planned]:
    """Every mechanism against every adversary at every setting."""
    policies = [find_mechanism(mechanism) for mechanism in as_list(mechanisms)]
    players = [_player(adversary) for adversary in as_list(adversaries)]
    check_names("mechanism", [policy.name for policy in policies])
    check_names("adversary", [name for name, *_ in players])
    check_options(policies, options)
    sellers = []
    for policy in policies:
        taken = {key: value for key, value in sorted((options or {}).items()) if policy.takes(key)}
        digest, modules = fingerprint((policy.policy, {key: content(value) for key, value in taken.items()}))
        sellers.append((policy, taken, policy.takes("epsilon"), digest, modules))
    planned = []
    for setting, (policy, taken, takes_epsilon, digest, modules) in product(settings, sellers):
        matters = astuple(setting if takes_epsilon else replace(setting, epsilon=0.0))
        for name, adversary, its_digest, its_modules in players:
            cell = Cell(setting, policy, taken, adversary)
            planned.append(Planned(cell, (policy.name, name), (matters, digest, its_digest), modules + its_modules))
    return planned


def _player(given: Any) -> tuple[str, Any, str, list[ModuleType]]:
    """An adversary's name, what a worker loads it from, its fingerprint, and the user's modules that it needs."""
    player = load_adversary(given)
    if is_trained_folder(given):
        return player.name, Path(given).absolute(), fingerprint(content(given))[0], []
    source = getattr(player.function, "__module__", "") or ""
    if isinstance(given, str | os.PathLike) and source.partition(".")[0] == "agents":
        return player.name, given, fingerprint(given)[0], []  # its code and weights are in every fingerprint
    return player.name, player, *fingerprint(player.function)
