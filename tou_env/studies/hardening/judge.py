"""Where a real adversary plays: in races between the best few, and in the final test on episodes that no search saw."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from tou_env.adversaries.anneal import anneal
from tou_env.envs.adversary import Adversary, load_adversary
from tou_env.pricing.prices import Prices
from tou_env.sale.draw import draw_episode
from tou_env.sale.episode import Episode, Order, Outcome
from tou_env.sale.menu import Menu
from tou_env.sale.optimum import Optimum, offline_optimum
from tou_env.sale.play import play_order
from tou_env.studies.hardening.results import Stage
from tou_env.studies.hardening.task import Task
from tou_env.studies.results import ratio_of_means
from tou_env.studies.tally import Tally
from tou_env.studies.tuning.drawn_days import Sample, draw_sample, enter
from tou_env.studies.yardsticks import ANNEAL, EXACT, RANDOM
from tou_env.support.arrays import Floats
from tou_env.support.workers import Answer, parallel_map

Measure: TypeAlias = Callable[[Menu, Sample], Floats]  # the welfare in each episode, after some adversary

_CLEARLY_BEHIND = 2.5  # standard errors
_NOT_WORTH_KNOWING = 0.0005  # of the welfare

logger = logging.getLogger(__name__)

EPISODES = 100  # that judge, unless a gain is so small that it takes more to see it
_MOST_EPISODES = 200
_MOST_PROOFS = 400  # they are quicker than searches, where they are the default
_STANDARD_ERRORS = 5  # that a gain should amount to, so that the test is nearly sure to see it
_BATCHES = (0.2, 0.3, 0.5, 1.0)  # of a race, in multiples of the episodes that judge
_THREAD_SAFE = ("exact", "anneal")  # a user's adversary may keep state, so it plays one episode at a time
# Where jobs span shared slots, proofs take under a second only up to about this size.
_PROVABLE_JOBS, _PROVABLE_LENGTH = 100, 12


# Racing (Maron and Moore 1993): all rivals meet the same jobs, and only those that stay close meet more.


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


def race(task: Task, menus: Sequence[Menu], measure: Measure, batches: Sequence[int]) -> list[Estimate]:
    """An estimate for every menu, best first. Of two that are level, the one given first is ahead.

    Args:
        task: Its generator draws the jobs.
        menus: The rivals.
        measure: What they are compared by.
        batches: The new episodes in each batch. After a batch, those that are clearly behind the leader drop out.
    """
    welfare = [np.zeros(0) for _ in menus]
    running, leader = list(range(len(menus))), 0

    def estimate(index: int) -> Estimate:
        own = welfare[index]
        shortfall = welfare[leader][: len(own)] - own
        return Estimate(index, len(own), own.mean(), shortfall.mean(), shortfall.std() / np.sqrt(len(own)))

    for batch, episodes in enumerate(batches):
        sample = draw_sample(task.market, episodes, task.rng)
        for done, index in enumerate(running, 1):
            welfare[index] = np.append(welfare[index], measure(menus[index], sample))
            task.report(batch * len(running) + done, len(batches) * len(running))
        leader = max(running, key=lambda index: welfare[index].mean())
        running = [index for index in running if index == leader or estimate(index).could_win]
        if len(running) == 1:
            break
    return sorted(map(estimate, range(len(menus))), key=lambda each: (each.index != leader, each.behind))


def choose_judge(task: Task, rivals: Iterable[Prices]) -> Adversary:
    """The user's adversary; or else `exact` if it is quick against all the rivals, and `anneal` if not."""
    market = task.market.unrolled
    small = market.expected.sum() <= _PROVABLE_JOBS and market.longest <= _PROVABLE_LENGTH

    def provable(prices: Prices) -> bool:
        return not (prices.moving or market.has_widths) and (small or market.longest == 1 or prices.blocks is not None)

    return task.adversary or (EXACT if all(map(provable, rivals)) else ANNEAL)


def race_for_real(task: Task, menus: Sequence[Menu]) -> list[Estimate]:
    """A race against the user's adversary, or else a short run of `anneal`."""
    batches = [max(2, round(share * (task.episodes or EPISODES))) for share in _BATCHES]
    return race(task, menus, partial(welfare_against, task, quick_adversary(task)), batches)


def quick_adversary(task: Task) -> Adversary:
    """The user's adversary, or `anneal` at a fortieth of its effort or less, which finds nearly all the harm."""
    if task.adversary:
        return task.adversary
    runs = np.minimum(task.market.unrolled.expected, 3).sum()
    effort = int(np.clip(30 * runs**2, 50_000, 1_000_000))
    return Adversary("anneal", partial(anneal, effort=effort))


def welfare_against(task: Task, adversary: Adversary, menu: Menu, sample: Sample) -> Floats:
    """(episodes,) the welfare in the adversary's orders."""
    arrivals = enter(menu, sample)

    def welfare(number: int) -> float:
        here = slice(arrivals.edges[number], arrivals.edges[number + 1])
        episode = Episode(menu, arrivals.cohorts[here].copy(), arrivals.counts[here].copy())
        return play_order(episode, adversary.order(episode, sample.stream, number, task.time_limit)).welfare

    return np.array(list(_each_episode(adversary, welfare, len(arrivals.edges) - 1)))


def episodes_needed(task: Task, judge: Adversary, before: Prices, after: Prices) -> int:
    """The size of the final test, from the gain on a first sample. So the test itself is looked at only once."""
    sample, adversary = draw_sample(task.market, EPISODES, task.rng), quick_adversary(task)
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
    menus = {name: task.menu(prices) for name, prices in found.items()}
    pairs = [(worst[name], judge) for name in found]
    pairs += [(random[name], RANDOM) for name in found]

    def play_all(number: int) -> list[tuple[Optimum, Order, Outcome]]:
        drawn = [draw_episode(menus[tally.mechanism], task.seed, number) for tally, _ in pairs]
        optimum = offline_optimum(drawn[0].market, drawn[0].job_counts, task.time_limit)
        played = []
        for episode, (_, adversary) in zip(drawn, pairs, strict=True):
            order = adversary.order(episode, task.seed, number, task.time_limit)
            played.append((optimum, order, play_order(episode, order)))
        return played

    for number, played in enumerate(_each_episode(judge, play_all, episodes)):
        for (tally, _), line in zip(pairs, played, strict=True):
            tally.add(*line)
        task.report(number + 1, episodes)

    first, *later = found
    stages, best = [Stage(first, worst[first].result(), kept=True, random=random[first].result())], first
    for name in later:
        optimum, welfare = worst[name].columns[:2]
        gain = ratio_of_means(welfare - worst[best].columns[1], optimum)
        clear = gain.low is not None and gain.low > 0
        stages.append(Stage(name, worst[name].result(), clear, *gain, random=random[name].result()))
        best = name if clear else best
    return stages


def _each_episode(adversary: Adversary, work: Callable[[int], Answer], episodes: int) -> Iterator[Answer]:
    """Work with the adversary on each episode, on several threads if it is one of ours that allows that."""
    function = adversary.function.func if isinstance(adversary.function, partial) else adversary.function
    shares = adversary.name in _THREAD_SAFE and function is load_adversary(adversary.name).function
    return (parallel_map if shares else map)(work, range(episodes))
