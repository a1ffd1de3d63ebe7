"""The stress test: mechanisms against adversaries, on the same draws."""

import logging
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tou_env import fields
from tou_env.episode.draw import draw_episode
from tou_env.episode.optimum import TIME_LIMIT, Optimum, offline_optimum
from tou_env.episode.play import play
from tou_env.episode.types import Order, Outcome
from tou_env.errors import InputError
from tou_env.files import PathLike, check_writable
from tou_env.market.load import load_market
from tou_env.menu.make import actual_market, make_menu
from tou_env.menu.types import Menu
from tou_env.results.adversary import Adversary, load_adversary
from tou_env.results.intervals import ratio_of_means
from tou_env.results.record import make_record, record_path
from tou_env.results.types import Result, StressTest, Trial

logger = logging.getLogger(__name__)

DEFAULT_MECHANISMS = ("lp-posted", "block")
DEFAULT_ADVERSARIES = ("random", "chronological", "low-value-first", "flexible-first", "anneal")


def stress(
    market: Any = "day",
    mechanisms: Any = DEFAULT_MECHANISMS,
    adversaries: Any = DEFAULT_ADVERSARIES,
    *,
    epsilon: float = 0.05,
    episodes: int = 20,
    seed: int = 0,
    time_limit: float = TIME_LIMIT,
    actual: Any = None,
    demand_scale: float = 1.0,
    mechanism_options: Mapping[str, Any] | None = None,
    record: PathLike | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> StressTest:
    """Play each adversary against each mechanism, on the episodes that `reset(seed=seed)` starts.

    Prices are set on `market`, and jobs come from `actual` (by default the same) times `demand_scale`. `time_limit`
    is in seconds per episode and solver. `record` is a folder for one file per episode, mechanism and adversary.
    `progress` is called with the number of episodes played and their total.
    """
    episodes, seed = fields.whole(episodes, "episodes", 1), fields.whole(seed, "seed")
    epsilon, time_limit = fields.epsilon(epsilon), fields.positive(time_limit, "the time limit")
    if record is not None:
        check_writable(record_path(record, "mechanism", "adversary", 0))
    forecast = load_market(market)
    jobs_from = actual_market(forecast, actual, demand_scale)
    players = [load_adversary(adversary) for adversary in as_list(adversaries)]
    menus = [
        make_menu(forecast, mechanism, epsilon, actual=jobs_from, mechanism_options=mechanism_options)
        for mechanism in as_list(mechanisms)
    ]
    pairs = _pairs(menus, players)
    tallies = [_Tally(menu.prices.name, player.name) for menu, player in pairs]
    for number in range(episodes):
        drawn = {menu: draw_episode(menu, seed, number) for menu in menus}
        optimum = offline_optimum(menus[0].market, drawn[menus[0]].job_counts, time_limit)
        for index, ((menu, player), tally) in enumerate(zip(pairs, tallies, strict=True)):
            order = player.order(drawn[menu], seed, number, time_limit)
            tally.add(optimum, order, play(drawn[menu], order))
            if record is not None:
                made = make_record(drawn[menu], order, optimum, adversary=player.name, epsilon=epsilon, number=number)
                made.save(record_path(record, menu.prices.name, player.name, number))
            if progress:
                progress(number * len(pairs) + index + 1, episodes * len(pairs))
    trials = [tally.trial() for tally in tallies]
    return StressTest(forecast, epsilon, episodes, seed, _with_shares([t.result() for t in tallies], trials), trials)


def as_list(given: Any) -> list[Any]:
    """One mechanism or adversary, or several, as a list without repeated names."""
    several = isinstance(given, Sequence) and not isinstance(given, str)
    items = list(given) if several and not any(isinstance(item, int | float) for item in given) else [given]
    return list({os.fspath(item) if isinstance(item, str | os.PathLike) else id(item): item for item in items}.values())


def _pairs(menus: list[Menu], players: list[Adversary]) -> list[tuple[Menu, Adversary]]:
    for kind, names in (("mechanism", [m.prices.name for m in menus]), ("adversary", [p.name for p in players])):
        if not names:
            raise InputError(f"name at least one {kind}")
        for name in (name for name in names if names.count(name) > 1):
            raise InputError(f"more than one {kind} is called '{name}'; give each its own name or __name__")
    pairs = [(menu, player) for menu in menus for player in players]
    impossible = [(menu, player) for menu, player in pairs if menu.prices.moving and player.needs_fixed_prices]
    for menu, player in impossible:
        message = f"'{player.name}' needs fixed prices, and '{menu.prices.name}' moves them; use 'anneal' or 'learned'"
        if len(impossible) == len(pairs):
            raise InputError(message)
        logger.warning("left out: %s", message)
    return [pair for pair in pairs if pair not in impossible]


class _Tally:
    """Collects the episodes of one mechanism and adversary."""

    def __init__(self, mechanism: str, adversary: str) -> None:
        self.names = (mechanism, adversary)
        self.lines: list[tuple[float, ...]] = []
        self.most_lost = -np.inf

    def add(self, optimum: Optimum, order: Order, outcome: Outcome) -> None:
        bound = np.nan if order.welfare_bound is None else order.welfare_bound
        counts = (outcome.work, outcome.entered, outcome.favoured)
        if optimum.value - outcome.welfare > self.most_lost:
            self.most_lost, self.worst = optimum.value - outcome.welfare, (outcome.episode, len(self.lines), order)
        self.lines.append((optimum.value, outcome.welfare, optimum.proven, bound, outcome.revenue, *counts))

    def trial(self) -> Trial:
        optimum, welfare = np.array(self.lines).T[:2]
        return Trial(optimum, welfare, *self.worst)

    def result(self) -> Result:
        optimum, welfare, solved, bound, revenue, work, entered, favoured = np.array(self.lines).T
        loss = ratio_of_means(np.maximum(optimum - welfare, 0), optimum)
        result = Result(
            *self.names,
            optimum=float(optimum.mean()),
            welfare=float(welfare.mean()),
            loss=loss.value,
            loss_low=None if loss.low is None else max(0.0, loss.low),
            loss_high=None if loss.high is None else min(1.0, loss.high),
            revenue=float(revenue.mean()),
            utilisation=float(work.mean() / max(1, self.worst[0].market.capacity.sum())),
            favourite_share=float(1 - (entered - favoured).sum() / max(1, entered.sum())),
            optimum_proven=bool(solved.all()),
        )
        if np.isnan(bound).any():
            return result
        proven = int((bound >= welfare).sum())
        loss_bound = ratio_of_means(np.maximum(optimum - np.minimum(bound, welfare), 0), optimum).value
        return replace(result, loss_bound=loss_bound, proven=proven == len(bound), episodes_proven=proven)


def _with_shares(results: list[Result], trials: list[Trial]) -> list[Result]:
    welfare = {
        (result.mechanism, result.adversary): trial.welfare for result, trial in zip(results, trials, strict=True)
    }
    scored = []
    for result in results:
        base, worst = welfare.get((result.mechanism, "random")), welfare.get((result.mechanism, "exact"))
        if base is not None and worst is not None and (base - worst).sum() > 1e-9 * base.sum():
            share = ratio_of_means(base - welfare[result.mechanism, result.adversary], base - worst)
            result = replace(result, share=share.value, share_low=share.low, share_high=share.high)
        scored.append(result)
    return scored
