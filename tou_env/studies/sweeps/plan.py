"""Checking a sweep's arguments, and laying out its cells."""

import dataclasses
import math
import os
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

from tou_env.envs.adversary import AdversaryLike, is_trained_folder, load_adversary
from tou_env.market.market import Market
from tou_env.pricing.mechanism import Mechanism, MechanismLike, check_options
from tou_env.readers.market import MarketLike, load_market
from tou_env.sale.days import ActualLike, Days, Outage, OutageLike
from tou_env.studies.rounds import as_list, check_names, find_mechanisms
from tou_env.studies.sweeps.cell import Cell, Setting, Study
from tou_env.studies.sweeps.fingerprint import Fingerprint, content, fingerprint
from tou_env.support import fields, limits
from tou_env.support.errors import InputError
from tou_env.support.files import split_picks

Axis = float | Iterable[float]  # one value, or several
LeadAxis = float | Iterable[float | None] | None

_Value = TypeVar("_Value")


@dataclass(frozen=True, eq=False)
class Planned:
    """A cell, with what is needed to find it among the saved ones and to send it to a worker."""

    cell: Cell
    names: tuple[str, str]  # of the mechanism and the adversary
    identity: tuple[object, ...]  # all that its result depends on, but for the study
    modules: list[ModuleType]  # the user's own, which must be sent along


class _Policy(NamedTuple):
    mechanism: Mechanism
    options: dict[str, object]
    takes_epsilon: bool
    fingerprint: Fingerprint


class _Player(NamedTuple):
    name: str
    source: AdversaryLike  # what a worker loads it from
    fingerprint: Fingerprint


def plan_settings(
    capacity: Axis | None, load: Axis | None, demand_scale: Axis, epsilon: Axis, lead: LeadAxis, swing: Axis = 0.0
) -> list[Setting]:
    """Every combination of the values."""
    whole_capacity = partial(fields.whole, place="capacity", low=1, high=limits.CAPACITY)
    axes = (
        [None] if capacity is None else _axis(capacity, "capacity", whole_capacity),
        [None] if load is None else _axis(load, "load", partial(fields.positive, place="load")),
        _axis(demand_scale, "the demand scale", partial(fields.number, place="the demand scale")),
        _axis(epsilon, "epsilon", fields.epsilon),
        _axis(lead, "lead", lambda value: None if value is None else fields.whole(value, "lead")),
        _axis(swing, "the swing", partial(fields.number, place="the swing")),
    )
    limits.within(math.prod(map(len, axes)), limits.SETTINGS, "settings of the sweep", "sweep fewer values")
    return [Setting(*values) for values in product(*axes)]


def _axis(given: object, name: str, check: Callable[[object], _Value]) -> list[_Value]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise InputError(f"{name} is an empty list; give at least one value")
    return list(dict.fromkeys(map(check, values)))


def plan_study(
    market: MarketLike,
    actual: ActualLike | None,
    settings: list[Setting],
    episodes: int,
    seed: int,
    time_limit: float,
    outage: OutageLike | None = None,
) -> Study:
    """What all cells share. A table of jobs, which has no capacity of its own, gets the first that is swept."""

    def loaded(given: Any) -> Market:
        try:
            return load_market(given)
        except InputError:
            if settings[0].capacity is None:
                raise
            return load_market(given, capacity=settings[0].capacity)

    forecast = loaded(market)
    if isinstance(actual, list | tuple):
        actual = list(map(loaded, actual))
    elif actual is not None and not callable(actual):
        actual = loaded(actual)
    return Study(
        market=forecast,
        actual=actual,
        episodes=fields.whole(episodes, "episodes", 1),
        seed=fields.whole(seed, "seed"),
        time_limit=fields.positive(time_limit, "the time limit"),
        outage=None if outage is None else Outage.of(outage),
    )


def study_fingerprint(study: Study) -> Fingerprint:
    """The fingerprint of the markets' content or of the function that makes them, the draws and the time limit."""
    keys = [field.name for field in dataclasses.fields(Market)]
    given = [study.market, *(study.actual if isinstance(study.actual, list) else [study.actual])]
    markets = [[getattr(each, key) for key in keys] if isinstance(each, Market) else each for each in given]
    return fingerprint((markets, study.episodes, study.seed, study.time_limit, study.outage))


def plan_cells(
    study: Study,
    settings: list[Setting],
    mechanisms: MechanismLike | Sequence[MechanismLike],
    adversaries: AdversaryLike | Sequence[AdversaryLike],
    options: Mapping[str, object] | None,
) -> list[Planned]:
    """Every mechanism against every adversary at every setting."""
    found = find_mechanisms(mechanisms, study.market, Days.of(study.market, study.actual), study.seed)
    players = [_player(adversary) for adversary in as_list(adversaries)]
    check_names("adversary", [player.name for player in players])
    check_options(found, options)
    policies = [_policy(mechanism, options or {}) for mechanism in found]
    pricings = [(setting, policy, uuid.uuid4()) for setting, policy in product(settings, policies)]
    return [_planned(*pricing, player) for pricing, player in product(pricings, players)]


def _planned(setting: Setting, policy: _Policy, menu_id: uuid.UUID, player: _Player) -> Planned:
    # A policy that takes no epsilon is played once for all of them.
    what_matters = setting if policy.takes_epsilon else replace(setting, epsilon=0.0)
    return Planned(
        cell=Cell(setting, policy.mechanism, policy.options, player.source, menu_id),
        names=(policy.mechanism.name, player.name),
        identity=(astuple(what_matters), policy.fingerprint.digest, player.fingerprint.digest),
        modules=policy.fingerprint.modules + player.fingerprint.modules,
    )


def _policy(mechanism: Mechanism, options: Mapping[str, object]) -> _Policy:
    taken = {key: value for key, value in sorted(options.items()) if mechanism.takes(key)}
    if "prices" in taken:
        taken["prices"] = _from_any_folder(taken["prices"])
    contents = {key: content(value) for key, value in taken.items()}
    return _Policy(mechanism, taken, mechanism.takes("epsilon"), fingerprint((mechanism.policy, contents)))


def _from_any_folder(prices: object) -> object:
    """A file's whole path, since a cluster's workers need not start in this folder."""
    if not isinstance(prices, str | os.PathLike) or not os.path.lexists(split_picks(prices)[0]):
        return prices
    path, picks = split_picks(prices)
    whole = "#".join([str(Path(path).absolute()), *picks])
    return whole if isinstance(prices, str) else Path(whole)


def _player(given: AdversaryLike) -> _Player:
    adversary = load_adversary(given)
    if isinstance(given, str | os.PathLike):
        if is_trained_folder(given):
            return _Player(adversary.name, Path(given).absolute(), fingerprint(content(given)))
        home = getattr(adversary.function, "__module__", "") or ""
        if home.partition(".")[0] == "agents":  # its code and weights are in every fingerprint
            return _Player(adversary.name, given, fingerprint(given))
    return _Player(adversary.name, adversary, fingerprint(adversary.function))
