"""Playing given episodes: each adversary against each mechanism, round by round."""

import logging
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from tou_env.envs.adversary import Adversary
from tou_env.sale.episode import Episode, Order
from tou_env.sale.optimum import TIME_LIMIT, Optimum, offline_optimum
from tou_env.sale.play import play_order
from tou_env.sale.record import make_record, record_path
from tou_env.studies.results import Result, Trial
from tou_env.studies.tally import Tally, results_of
from tou_env.support.errors import InputError
from tou_env.support.files import PathLike

DEFAULT_MECHANISMS = ("lp-posted", "block")
DEFAULT_ADVERSARIES = ("random", "chronological", "low-value-first", "flexible-first", "anneal")

logger = logging.getLogger(__name__)


# The mechanisms and adversaries of a stress test: the defaults, and the checks of a user's lists.


def as_list(given: object) -> list[Any]:
    """One mechanism or adversary, or several, as a list without repeats. They are checked when they are loaded."""
    if not isinstance(given, Sequence) or isinstance(given, str):
        return [given]
    if any(isinstance(item, int | float) for item in given):  # one list of prices
        return [given]
    distinct = {os.fspath(item) if isinstance(item, str | os.PathLike) else id(item): item for item in given}
    return list(distinct.values())


def check_names(kind: str, names: Sequence[str]) -> None:
    """Refuse mechanisms or adversaries whose results could not be told apart."""
    if not names:
        raise InputError(f"name at least one {kind}")
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f"more than one {kind} is called '{name}'; make each a function with its own __name__")


@dataclass(frozen=True, eq=False)
class _Pair:
    mechanism: int  # its place in each round
    player: Adversary
    tally: Tally


def play_rounds(
    rounds: Iterable[Sequence[Episode]],
    players: Sequence[Adversary],
    *,
    total: int,
    seed: int,
    epsilon: float,
    time_limit: float = TIME_LIMIT,
    record: PathLike | None = None,
    progress: Callable[[int, int], None] | None = None,
    watch: Callable[[int, str, Episode, Order], None] | None = None,
) -> tuple[list[Result], list[Trial]]:
    """Play every round, and sum up each pair of mechanism and adversary.

    Args:
        rounds: Each holds the same jobs once for each mechanism, with the mechanisms always in the same order. The
            market and the prices may differ from round to round.
        players: The adversaries. One that needs fixed prices is left out, with a warning, where prices move.
        total: How many rounds there are.
        seed: With a round's number, it seeds the adversaries.
        epsilon: What the prices were set with, for the records.
        time_limit: Seconds for each episode and solver.
        record: A folder for one file for each round, mechanism and adversary.
        progress: Called with the number of episodes played, and their total.
        watch: Called for each episode played, with the round's number, the adversary's name, the episode and its order.

    Returns:
        A result for each pair, and in step with them the episodes behind each.
    """
    pairs: list[_Pair] = []
    worst: dict[_Pair, tuple[Episode, Optimum]] = {}
    for number, episodes in enumerate(rounds):
        pairs = pairs or _pairs(episodes, players)
        optimum = offline_optimum(episodes[0].market, episodes[0].job_counts, time_limit)
        for index, pair in enumerate(pairs):
            episode, adversary = episodes[pair.mechanism], pair.player.name
            order = pair.player.order(episode, seed, number, time_limit)
            pair.tally.add(optimum, order, play_order(episode, order))
            if watch:
                watch(number, adversary, episode, order)
            if pair.tally.worst_number == number:
                worst[pair] = episode, optimum
            if record is not None:
                made = make_record(episode, order, optimum, adversary=adversary, epsilon=epsilon, number=number)
                made.save(record_path(record, pair.tally.mechanism, adversary, number))
            if progress:
                progress(number * len(pairs) + index + 1, total * len(pairs))
    trials = [pair.tally.trial_with(*worst[pair]) for pair in pairs]
    return results_of([pair.tally for pair in pairs]), trials


def leave_out(pairs: Sequence[tuple[str, str]], *, others: bool) -> None:
    """Warn of each moving mechanism and adversary that needs fixed prices. With no `others` to play, refuse."""
    for mechanism, adversary in pairs:
        message = f"'{adversary}' needs fixed prices, and '{mechanism}' moves them; use 'anneal' or 'learned'"
        if not others:
            raise InputError(message)
        logger.warning("left out: %s", message)


def _pairs(episodes: Sequence[Episode], players: Sequence[Adversary]) -> list[_Pair]:
    possible, impossible = [], []
    for place, episode in enumerate(episodes):
        prices = episode.menu.prices
        for player in players:
            if player.can_play(prices):
                possible.append(_Pair(place, player, Tally(prices.name, player.name)))
            else:
                impossible.append((prices.name, player.name))
    leave_out(impossible, others=bool(possible))
    return possible
