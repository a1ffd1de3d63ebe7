"""Playing given episodes: each adversary against each mechanism, round by round, on several cores."""

import logging
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

from tou_env.envs.adversary import Adversary
from tou_env.market.market import Market
from tou_env.pricing.mechanism import Mechanism, find_mechanism
from tou_env.sale.days import Days
from tou_env.sale.draw import stream_of
from tou_env.sale.episode import Episode, Order, Outcome
from tou_env.sale.optimum import TIME_LIMIT, Optimum, offline_optimum
from tou_env.sale.play import play_order
from tou_env.sale.record import make_record, record_path
from tou_env.studies.results import Result, Trial
from tou_env.studies.tally import Tally, results_of
from tou_env.support.errors import InputError
from tou_env.support.files import PathLike
from tou_env.support.workers import parallel_map

DEFAULT_MECHANISMS = ("lp-posted", "block")
DEFAULT_ADVERSARIES = ("random", "chronological", "low-value-first", "flexible-first", "anneal")

logger = logging.getLogger(__name__)


def find_mechanisms(given: object, forecast: Market, days: Days, seed: int) -> list[Mechanism]:
    """The policies that a user named. The default ones leave out `block` where jobs are wide."""
    if given is DEFAULT_MECHANISMS and any(market.has_widths for market in (forecast, *_markets_of(days, seed))):
        logger.warning("left out: 'block' cannot sell to jobs that are wider than one unit")
        given = [name for name in DEFAULT_MECHANISMS if name != "block"]
    policies = [find_mechanism(mechanism) for mechanism in as_list(given)]
    check_names("mechanism", [policy.name for policy in policies])
    return policies


def _markets_of(days: Days, seed: int) -> Sequence[Market]:
    """All markets of the days, or the first day's if a function makes them."""
    return [days.market_of(stream_of(seed), 0)] if callable(days.markets) else days.markets or [days.market]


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

    def is_thread_safe(self, episodes: Sequence[Episode]) -> bool:
        """Whether playing a round runs no code of a user's that has not been declared safe for threads."""
        repricer = episodes[self.mechanism].menu.prices.repricer
        return self.player.thread_safe and (repricer is None or repricer.thread_safe)


class _Round(NamedTuple):
    """What a worker has made of a round. It leaves out the pairs that are not safe for threads."""

    number: int
    episodes: Sequence[Episode]
    optimum: Optimum
    played: dict[_Pair, tuple[Order, Outcome]]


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

    Rounds are played side by side, on the workers that `support.workers.using` allows. All else happens in the calling
    thread, in the order of the rounds: `rounds` is read, `watch` and `progress` are called, and any policy or
    adversary that is not safe for threads is played.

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
    rounds = iter(rounds)
    first = next(rounds)
    pairs = _pairs(first, players)
    safe = [pair for pair in pairs if pair.is_thread_safe(first)]

    def play(pair: _Pair, number: int, episodes: Sequence[Episode]) -> tuple[Order, Outcome]:
        order = pair.player.order(episodes[pair.mechanism], seed, number, time_limit)
        return order, play_order(episodes[pair.mechanism], order)

    def play_safe_pairs(numbered: tuple[int, Sequence[Episode]]) -> _Round:
        number, episodes = numbered
        optimum = offline_optimum(episodes[0].market, episodes[0].job_counts, time_limit)
        played = parallel_map(lambda pair: play(pair, number, episodes), safe)  # in turn, and no further after Ctrl-C
        return _Round(number, episodes, optimum, dict(zip(safe, played, strict=True)))

    worst: dict[_Pair, tuple[Episode, Optimum]] = {}
    with closing(parallel_map(play_safe_pairs, enumerate(chain([first], rounds)))) as finished:
        for number, episodes, optimum, played in finished:
            for index, pair in enumerate(pairs):
                episode, adversary = episodes[pair.mechanism], pair.player.name
                order, outcome = played.get(pair) or play(pair, number, episodes)
                pair.tally.add(optimum, order, outcome)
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


def leave_out(reasons: Sequence[str], *, others: bool) -> None:
    """Warn of each pair of mechanism and adversary that cannot play. With no `others` to play, refuse."""
    for reason in reasons:
        if not others:
            raise InputError(reason)
        logger.warning("left out: %s", reason)


def _pairs(episodes: Sequence[Episode], players: Sequence[Adversary]) -> list[_Pair]:
    possible, impossible = [], []
    for place, episode in enumerate(episodes):
        prices = episode.menu.prices
        for player in players:
            if player.can_play(prices):
                possible.append(_Pair(place, player, Tally(prices.name, player.name)))
            else:
                impossible.append(prices.why_not_fixed(player.name))
    leave_out(impossible, others=bool(possible))
    return possible
