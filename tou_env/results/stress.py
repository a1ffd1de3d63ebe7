"""The stress test: mechanisms against adversaries, on the same draws."""

import logging
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from tou_env import fields
from tou_env.episode.draw import draw_episode
from tou_env.episode.optimum import TIME_LIMIT, offline_optimum
from tou_env.episode.play import play
from tou_env.errors import InputError
from tou_env.files import PathLike, check_writable
from tou_env.market.load import load_market
from tou_env.menu.make import actual_market, make_menu
from tou_env.menu.types import Menu
from tou_env.pricing.mechanism import check_options, find_mechanism
from tou_env.results.adversary import Adversary, load_adversary
from tou_env.results.record import make_record, record_path
from tou_env.results.tally import Tally, results_of
from tou_env.results.types import StressTest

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
    report: PathLike | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> StressTest:
    """Play each adversary against each mechanism, on the episodes that `reset(seed=seed)` starts.

    Prices are set on `market`, and jobs come from `actual` (by default the same) times `demand_scale`. `time_limit`
    is in seconds per episode and solver. `record` is a folder for one file per episode, mechanism and adversary.
    `report` is an HTML page to write. `progress` is called with the number of episodes played and their total.
    """
    episodes, seed = fields.whole(episodes, "episodes", 1), fields.whole(seed, "seed")
    epsilon, time_limit = fields.epsilon(epsilon), fields.positive(time_limit, "the time limit")
    if record is not None:
        check_writable(record_path(record, "mechanism", "adversary", 0))
    if report is not None:
        check_writable(report)
    forecast = load_market(market)
    jobs_from = actual_market(forecast, actual, demand_scale)
    players = [load_adversary(adversary) for adversary in as_list(adversaries)]
    policies = [find_mechanism(mechanism) for mechanism in as_list(mechanisms)]
    check_names("mechanism", [policy.name for policy in policies])
    check_names("adversary", [player.name for player in players])
    check_options(policies, mechanism_options)
    menus = [make_menu(forecast, p, epsilon, actual=jobs_from, mechanism_options=mechanism_options) for p in policies]
    pairs = _pairs(menus, players)
    tallies = [Tally(menu.prices.name, player.name) for menu, player in pairs]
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
    trials = [tally.trial(menu, seed) for (menu, _), tally in zip(pairs, tallies, strict=True)]
    test = StressTest(forecast, epsilon, episodes, seed, results_of(tallies), trials)
    if report is not None:
        from tou_env.report.page import save_stress_report  # matplotlib is slow to import

        names = ([policy.name for policy in policies], [player.name for player in players])
        call = f"tou_env.stress({forecast.name!r}, {names[0]}, {names[1]}, {epsilon=}, {episodes=}, {seed=}, ...)"
        save_stress_report(report, test, call, time_limit)
    return test


def as_list(given: Any) -> list[Any]:
    """One mechanism or adversary, or several, as a list without repeated names."""
    several = isinstance(given, Sequence) and not isinstance(given, str)
    items = list(given) if several and not any(isinstance(item, int | float) for item in given) else [given]
    return list({os.fspath(item) if isinstance(item, str | os.PathLike) else id(item): item for item in items}.values())


def check_names(kind: str, names: Sequence[str]) -> None:
    """Refuse mechanisms or adversaries whose results could not be told apart."""
    if not names:
        raise InputError(f"name at least one {kind}")
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f"more than one {kind} is called '{name}'; make each a function with its own __name__")


def leave_out(pairs: Sequence[tuple[str, str]], *, others: bool) -> None:
    """Warn of each moving mechanism and adversary that needs fixed prices. With no `others` to play, refuse."""
    for mechanism, adversary in pairs:
        message = f"'{adversary}' needs fixed prices, and '{mechanism}' moves them; use 'anneal' or 'learned'"
        if not others:
            raise InputError(message)
        logger.warning("left out: %s", message)


def _pairs(menus: list[Menu], players: list[Adversary]) -> list[tuple[Menu, Adversary]]:
    pairs = [(menu, player) for menu in menus for player in players]
    possible = [(menu, player) for menu, player in pairs if player.can_play(menu.prices)]
    leave_out([(m.prices.name, p.name) for m, p in pairs if (m, p) not in possible], others=bool(possible))
    return possible
