"""The unit of a sweep's work: one mechanism against one adversary at one setting."""

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any

from tou_env.episode.draw import draw_episode
from tou_env.episode.optimum import Optimum, offline_optimum
from tou_env.episode.play import play
from tou_env.errors import InputError
from tou_env.market.types import Market
from tou_env.menu.make import make_menu
from tou_env.menu.types import Menu
from tou_env.pricing.mechanism import Mechanism
from tou_env.results.adversary import load_adversary
from tou_env.results.tally import Tally


@dataclass(frozen=True)
class Setting:
    """A point of the grid. None leaves the market's own."""

    capacity: int | None
    load: float | None
    demand_scale: float
    epsilon: float

    def words(self, axes: Sequence[str]) -> str:
        """Some of its values, for people."""
        return ", ".join(f"{axis.replace('_', ' ')} {getattr(self, axis):,.10g}" for axis in axes)


@dataclass(frozen=True, eq=False)
class Study:
    """What all cells of a sweep share."""

    market: Market
    actual: Market | None
    episodes: int
    seed: int
    time_limit: float

    def markets(self, setting: Setting) -> tuple[Market, Market]:
        """The market that prices are set on, and the one that jobs come from. A new capacity keeps the load."""
        capacity = 1.0 if setting.capacity is None else self.market.factor_to(setting.capacity)
        demand = capacity
        if setting.load is not None:
            if self.market.load == 0:
                raise InputError(f"market '{self.market.name}' expects no jobs, so its load cannot be set")
            demand = setting.load / self.market.scaled(capacity=capacity).load
        forecast = self.market.scaled(capacity=capacity, demand=demand)
        jobs_from = forecast if self.actual is None else self.actual.scaled(capacity=capacity, demand=demand)
        return forecast, jobs_from.scaled(demand=setting.demand_scale)


@dataclass(frozen=True, eq=False)
class Cell:
    """What tells one cell from the others."""

    setting: Setting
    mechanism: Mechanism
    options: Mapping[str, Any]  # those that the mechanism takes
    adversary: Any  # as `load_adversary` takes it

    def menu(self, study: Study) -> Menu:
        """Set the prices."""
        forecast, actual = study.markets(self.setting)
        return make_menu(forecast, self.mechanism, self.setting.epsilon, actual=actual, mechanism_options=self.options)


def play_cell(packed_study: bytes, packed_cell: bytes) -> dict[str, Any] | None:
    """The cell's `Tally` as plain data, or None if its adversary cannot play its prices.

    Each cell unpacks its own policy and adversary, so no state of theirs depends on what a worker did before.
    """
    study, cell = pickle.loads(packed_study), pickle.loads(packed_cell)
    menu, player = cell.menu(study), load_adversary(cell.adversary)
    if not player.can_play(menu.prices):
        return None
    optima = _optima(packed_study, cell.setting.capacity, cell.setting.load, cell.setting.demand_scale)
    tally = Tally(menu.prices.name, player.name)
    for number in range(study.episodes):
        episode = draw_episode(menu, study.seed, number)
        if number not in optima:
            optima[number] = offline_optimum(menu.market, episode.job_counts, study.time_limit)
        order = player.order(episode, study.seed, number, study.time_limit)
        tally.add(optima[number], order, play(episode, order))
    return asdict(tally)


@lru_cache(maxsize=2)
def _optima(*draws: Any) -> dict[int, Optimum]:
    """The optima that this process has solved for these draws, by episode. Neighbouring cells share them."""
    return {}
