"""Where a real adversary plays: in races between the best few, and in the final test on episodes that no search saw."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, product, starmap
from typing import TypeAlias

import numpy as np

from tou_env.adversaries.anneal import anneal
from tou_env.envs.adversary import Adversary
from tou_env.market.market import Market
from tou_env.pricing.prices import Prices
from tou_env.sale.draw import draw_episode
from tou_env.sale.episode import Episode, Order, Outcome
from tou_env.sale.make_menu import menu_for_days
from tou_env.sale.menu import Menu
from tou_env.sale.optimum import Optimum, offline_optimum
from tou_env.sale.play import play_order
from tou_env.studies.hardening.results import Stage
from tou_env.studies.hardening.samples import FEW_SCENARIOS, Scenario
from tou_env.studies.hardening.task import Task
from tou_env.studies.results import ratio_of_means
from tou_env.studies.tally import Tally
from tou_env.studies.tuning.drawn_days import enter
from tou_env.studies.yardsticks import ANNEAL, EXACT, RANDOM
from tou_env.support.arrays import Floats
from tou_env.support.workers import parallel_map, using

Measure: TypeAlias = Callable[[Menu, Sequence[Scenario]], Floats]  # the welfare in each episode, after some adversary

_CLEARLY_BEHIND = 2.5  # standard errors
_NOT_WORTH_KNOWING = 0.0005  # of the welfare

logger = logging.getLogger(__name__)

EPISODES = 100  # that judge, unless a gain is so small that it takes more to see it
_MOST_EPISODES = 200
_MOST_PROOFS = 400  # they are quicker than searches, where they are the default
_STANDARD_ERRORS = 5  # that a gain should amount to, so that the test is nearly sure to see it
_BATCHES = (0.2, 0.3, 0.5, 1.0)  # of a race, in multiples of the episodes that judge
# Where jobs span shared slots, proofs take under a second only up to about this size.
_PROVABLE_JOBS, _PROVABLE_LENGTH = 100, 12


@dataclass(frozen=True)
class Estimate:
    """How a menu did against the winner, on the episodes that it stayed in the race for."""

    index: int  # its place in the list given
    episodes: int
    welfare: float  # its mean
    behind: float  # the mean of the winner's welfare less its own
    error: float  # the standard error of `behind`

    @property
    def could_win(self) -> bool:
        """Whether more episodes might yet put it ahead by enough to matter. A twin of the winner could not."""
        return _CLEARLY_BEHIND * self.error - self.behind > _NOT_WORTH_KNOWING * self.welfare


def race(
    task: Task, menus: Sequence[Menu], measure: Measure, batches: Sequence[int], most_scenarios: int = FEW_SCENARIOS
) -> list[Estimate]:
    """An estimate for every menu, best first. Of two that are level, the one given first is ahead.

    All rivals meet the same jobs, and only those that stay close meet more (Maron and Moore, 1993).

    Args:
        task: Its generator draws the jobs.
        menus: The rivals.
        measure: What they are compared by.
        batches: The new episodes in each batch. After a batch, those that are clearly behind the leader drop out.
        most_scenarios: In each batch.
    """
    welfare = [np.zeros(0) for _ in menus]
    running, leader = list(range(len(menus))), 0

    def estimate(index: int) -> Estimate:
        own = welfare[index]
        shortfall = welfare[leader][: len(own)] - own
        return Estimate(index, len(own), own.mean(), shortfall.mean(), shortfall.std() / np.sqrt(len(own)))

    def measure_rival(sample: Sequence[Scenario], index: int) -> Floats:
        return measure(menus[index], sample)

    for batch, episodes in enumerate(batches):
        sample = task.scenarios(episodes, most_scenarios)
        measured = parallel_map(partial(measure_rival, sample), running)
        for done, (index, new) in enumerate(zip(running, measured, strict=True), 1):
            welfare[index] = np.append(welfare[index], new)
            task.report(batch * len(running) + done, len(batches) * len(running))
        leader = max(running, key=lambda index: welfare[index].mean())
        running = [index for index in running if index == leader or estimate(index).could_win]
        if len(running) == 1:
            break
    return sorted(map(estimate, range(len(menus))), key=lambda each: (each.index != leader, each.behind))


def choose_judge(task: Task, rivals: Iterable[Prices]) -> Adversary:
    """The user's adversary; or else `exact` if it is quick against all the rivals, and `anneal` if not."""

    def provable(market: Market, prices: Prices) -> bool:
        small = market.unrolled.expected.sum() <= _PROVABLE_JOBS and market.longest <= _PROVABLE_LENGTH
        return not (prices.moving or market.has_widths) and (small or market.longest == 1 or prices.blocks is not None)

    return task.adversary or (EXACT if all(starmap(provable, product(task.markets, rivals))) else ANNEAL)


def race_for_real(task: Task, menus: Sequence[Menu]) -> list[Estimate]:
    """A race against the user's adversary, or else a short run of `anneal`."""
    batches = [max(2, round(share * (task.episodes or EPISODES))) for share in _BATCHES]
    adversary = quick_adversary(task)
    with _threads_for(adversary):
        return race(task, menus, partial(welfare_against, task, adversary), batches, max(batches))


def quick_adversary(task: Task) -> Adversary:
    """The user's adversary, or `anneal` at a fortieth of its effort or less, which finds nearly all the harm."""
    if task.adversary:
        return task.adversary
    runs = np.minimum(task.market.unrolled.expected, 3).sum()
    effort = int(np.clip(30 * runs**2, 50_000, 1_000_000))
    return Adversary("anneal", partial(anneal, effort=effort))


def welfare_against(task: Task, adversary: Adversary, menu: Menu, scenarios: Sequence[Scenario]) -> Floats:
    """(episodes,) the welfare in the adversary's orders."""

    def episodes() -> Iterator[tuple[Episode, int, int]]:
        for scenario in scenarios:
            own = scenario.menu_like(menu)
            edges, cohorts, counts = enter(own, scenario.sample)
            for number, (first, end) in enumerate(pairwise(edges)):
                yield Episode(own, cohorts[first:end].copy(), counts[first:end].copy()), scenario.sample.stream, number

    def welfare(piece: tuple[Episode, int, int]) -> float:
        return play_order(piece[0], adversary.order(*piece, task.time_limit)).welfare

    with _threads_for(adversary):
        return np.array(list(parallel_map(welfare, episodes())))


def episodes_needed(task: Task, judge: Adversary, before: Prices, after: Prices) -> int:
    """The size of the final test, from the gain on a first sample. So the test itself is looked at only once."""
    sample, adversary = task.scenarios(EPISODES, EPISODES), quick_adversary(task)
    old, new = (welfare_against(task, adversary, task.menu(prices), sample) for prices in (before, after))
    gain, spread = (new - old).mean(), (new - old).std()
    if spread == 0 or gain < -2 * spread / np.sqrt(EPISODES):
        return EPISODES  # there is no gain to confirm
    needed = (_STANDARD_ERRORS * spread / max(gain, 0.01 * spread)) ** 2
    return min(EPISODES * int(np.ceil(needed / EPISODES)), _MOST_PROOFS if judge.name == "exact" else _MOST_EPISODES)


def judge_stages(task: Task, found: Mapping[str, Prices], judge: Adversary, episodes: int) -> list[Stage]:
    """Play each stage's prices as `stress` would, and keep a stage if it clearly beats the last one kept."""
    logger.info("judging against %s on %d episodes that no search saw", judge.name, episodes)
    worst = {name: Tally(name, judge.name) for name in found}
    random = {name: Tally(name, "random") for name in found}
    menus = {
        name: menu_for_days(task.days, prices, lead=task.lead, forecast=task.market) for name, prices in found.items()
    }
    pairs = [(worst[name], judge) for name in found]
    pairs += [(random[name], RANDOM) for name in found]

    def draw_all(number: int) -> tuple[int, list[Episode]]:
        return number, [draw_episode(menus[tally.mechanism], task.seed, number) for tally, _ in pairs]

    def play_all(piece: tuple[int, list[Episode]]) -> list[tuple[Optimum, Order, Outcome]]:
        number, drawn = piece
        optimum = offline_optimum(drawn[0].market, drawn[0].job_counts, task.time_limit)
        played = []
        for episode, (_, adversary) in zip(drawn, pairs, strict=True):
            order = adversary.order(episode, task.seed, number, task.time_limit)
            played.append((optimum, order, play_order(episode, order)))
        return played

    # Days are drawn on this thread, since a user's function may make their markets.
    with _threads_for(judge):
        for done, played in enumerate(parallel_map(play_all, map(draw_all, range(episodes))), 1):
            for (tally, _), line in zip(pairs, played, strict=True):
                tally.add(*line)
            task.report(done, episodes)

    first, *later = found
    stages, best = [Stage(first, worst[first].result(), kept=True, random=random[first].result())], first
    for name in later:
        optimum, welfare = worst[name].columns[:2]
        gain = ratio_of_means(welfare - worst[best].columns[1], optimum)
        clear = gain.low is not None and gain.low > 0
        stages.append(Stage(name, worst[name].result(), clear, *gain, random=random[name].result()))
        best = name if clear else best
    return stages


def _threads_for(adversary: Adversary) -> AbstractContextManager[None]:
    """An adversary that is not safe for threads plays one episode at a time."""
    return using(None if adversary.thread_safe else 1)
