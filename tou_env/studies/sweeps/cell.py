"""The unit of a sweep's work: one mechanism against one adversary at one setting."""

import hashlib
import json
import pickle
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any
from uuid import UUID

import numpy as np

from tou_env.envs.adversary import AdversaryLike, load_adversary
from tou_env.market.market import Market
from tou_env.pricing.mechanism import Mechanism
from tou_env.pricing.prices import job_types
from tou_env.sale.days import ActualLike, Days, OutageLike
from tou_env.sale.draw import draw_episode
from tou_env.sale.episode import Episode
from tou_env.sale.make_menu import make_menu
from tou_env.sale.menu import Menu
from tou_env.sale.optimum import Optimum, offline_optimum
from tou_env.sale.play import play_order
from tou_env.studies.tally import Tally
from tou_env.support.errors import InputError
from tou_env.support.files import PathLike, check_writable, read_json, write_text
from tou_env.support.workers import using

# A `Tally` as plain data, or the reason why the adversary cannot play the mechanism's prices.
CellResult = dict[str, Any] | str

_last_menu: dict[UUID, Menu] = {}


@dataclass(frozen=True)
class Setting:
    """A point of the grid."""

    capacity: int | None  # None leaves the market's own
    load: float | None  # likewise
    demand_scale: float
    epsilon: float
    lead: int | None  # None is no limit
    swing: float = 0.0

    def text(self, axis: str) -> str:
        """One of its values, for people."""
        value = getattr(self, axis)
        return "unlimited" if value is None else f"{value:,.10g}"

    def words(self, axes: Sequence[str]) -> str:
        """Some of its values with their names."""
        return ", ".join(f"{axis.replace('_', ' ')} {self.text(axis)}" for axis in axes)


@dataclass(frozen=True, eq=False)
class Study:
    """What all cells of a sweep share."""

    market: Market
    actual: ActualLike | None  # with any markets loaded
    episodes: int
    seed: int
    time_limit: float
    outage: OutageLike | None = None

    def markets(self, setting: Setting) -> tuple[Market, Days]:
        """The market that prices are set on, and the days that jobs come from. A new capacity keeps the load."""
        capacity = 1.0 if setting.capacity is None else self.market.factor_to(setting.capacity)
        demand = capacity
        if setting.load is not None:
            if self.market.load == 0:
                raise InputError(f"market '{self.market.name}' expects no jobs, so its load cannot be set")
            demand = setting.load / self.market.scaled(capacity=capacity).load

        def scaled(market: Market) -> Market:
            return market.scaled(capacity=capacity, demand=demand).scaled(demand=setting.demand_scale)

        days = Days.of(self.market, self.actual, swing=setting.swing, outage=self.outage)
        markets = partial(_then, days.markets, scaled) if callable(days.markets) else tuple(map(scaled, days.markets))
        forecast = self.market.scaled(capacity=capacity, demand=demand)
        return forecast, replace(days, market=scaled(days.market), markets=markets)


def _then(make: Callable[..., Market], change: Callable[[Market], Market], rng: np.random.Generator) -> Market:
    return change(make(rng))


@dataclass(frozen=True, eq=False)
class Cell:
    """What tells one cell from the others."""

    setting: Setting
    mechanism: Mechanism
    options: Mapping[str, object]  # those that the mechanism takes
    adversary: AdversaryLike
    menu_id: UUID  # the same for the cells of one run that differ in the adversary alone

    def menu(self, study: Study) -> Menu:
        """Set the prices."""
        forecast, days = study.markets(self.setting)
        epsilon, lead = self.setting.epsilon, self.setting.lead
        return make_menu(forecast, self.mechanism, epsilon, actual=days, mechanism_options=self.options, lead=lead)


def play_cell(packed_study: bytes, packed_cell: bytes) -> CellResult:
    """Play all episodes of one cell, on one core. The bytes are the sweep's own, never a file's.

    Each cell unpacks its own adversary, so no state of it depends on what a worker did before.
    """
    study, cell = pickle.loads(packed_study), pickle.loads(packed_cell)
    with using(1):  # the other cores have cells of their own
        menu, player = _menu(study, cell), load_adversary(cell.adversary)
        if not player.can_play(menu.prices):
            return menu.prices.why_not_fixed(player.name)
        optima = _optima(packed_study, replace(cell.setting, epsilon=0.0, lead=None))
        tally = Tally(menu.prices.name, player.name)
        for number in range(study.episodes):
            episode = draw_episode(menu, study.seed, number)
            if (day := _digest(episode)) not in optima:
                optima[day] = offline_optimum(episode.market, episode.job_counts, study.time_limit)
            order = player.order(episode, study.seed, number, study.time_limit)
            tally.add(optima[day], order, play_order(episode, order))
    return asdict(tally)


def _digest(episode: Episode) -> bytes:
    """All that a day's optimum depends on. The day's number would not do, since a user's function may make the day."""
    parts = (episode.market.capacity, episode.job_counts, job_types(episode.market))
    return hashlib.sha256(b"".join(part.tobytes() for part in parts)).digest()


def _menu(study: Study, cell: Cell) -> Menu:
    """Neighbouring cells share their prices, which can take longer to fit than to play."""
    menu = _last_menu.get(cell.menu_id)
    if menu is None:
        _last_menu.clear()
        menu = _last_menu[cell.menu_id] = cell.menu(study)
    return menu


@lru_cache(maxsize=2)
def _optima(packed_study: bytes, setting: Setting) -> dict[bytes, Optimum]:
    """The optima that this process has solved at a setting, by `_digest`. Neighbouring cells share them."""
    return {}


class Store:
    """A folder of cells."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)
        check_writable(self._path("cell"))

    def load(self, keys: Iterable[str]) -> dict[str, CellResult]:
        """The results that are saved under any of `keys`. A damaged file counts as missing."""
        found = {}
        for key in keys:
            try:
                document = read_json(self._path(key))
            except InputError:
                continue
            if isinstance(document, dict) and document.get("check") == _check(key, document.get("outcome")):
                found[key] = document["outcome"]
        return found

    def save(self, key: str, result: CellResult) -> None:
        """Keep one result."""
        write_text(self._path(key), json.dumps({"check": _check(key, result), "outcome": result}) + "\n")

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.json"


def _check(key: str, result: object) -> str:
    return hashlib.sha256(json.dumps([key, result]).encode()).hexdigest()[:16]
