"""The verdict of a real adversary, on episodes that no search saw."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

from tou_env.episode.draw import draw_episode
from tou_env.episode.optimum import Optimum, offline_optimum
from tou_env.episode.play import play_order
from tou_env.episode.types import Order, Outcome
from tou_env.hardening.task import Task
from tou_env.hardening.types import Stage
from tou_env.hardening.work import Answer, side_by_side
from tou_env.pricing.types import Prices
from tou_env.results.adversary import Adversary, load_adversary
from tou_env.results.intervals import ratio_of_means
from tou_env.results.tally import Tally

logger = logging.getLogger(__name__)

THREAD_SAFE = ("exact", "anneal")  # a user's adversary may keep state, so it plays one episode at a time


@dataclass(frozen=True)
class Judge:
    """An adversary, and whether it can play several episodes at once."""

    adversary: Adversary
    threads: bool

    @property
    def name(self) -> str:
        """The adversary's name."""
        return self.adversary.name

    def map(self, work: Callable[[int], Answer], numbers: Iterable[int]) -> Iterator[Answer]:
        """Do some work with the adversary for each episode number."""
        return side_by_side(work, numbers, self.threads)


def default_judge(*, exact: bool) -> Judge:
    """`exact`, or `anneal` where proofs would take too long."""
    return Judge(load_adversary("exact" if exact else "anneal"), threads=True)


def judge_stages(task: Task, found: Mapping[str, Prices], judge: Judge, episodes: int) -> list[Stage]:
    """Play each stage's prices as `stress` would, and keep a stage if it clearly beats the last one kept."""
    logger.info("judging against %s on %d episodes that no search saw", judge.name, episodes)
    worst = {name: Tally(name, judge.name) for name in found}
    random = {name: Tally(name, "random") for name in found}
    menus = {name: task.menu(prices) for name, prices in found.items()}
    pairs = [(worst[name], judge.adversary) for name in found]
    pairs += [(random[name], load_adversary("random")) for name in found]

    def play_all(number: int) -> list[tuple[Optimum, Order, Outcome]]:
        drawn = [draw_episode(menus[tally.mechanism], task.seed, number) for tally, _ in pairs]
        optimum = offline_optimum(drawn[0].market, drawn[0].job_counts, task.time_limit)
        played = []
        for episode, (_, adversary) in zip(drawn, pairs, strict=True):
            order = adversary.order(episode, task.seed, number, task.time_limit)
            played.append((optimum, order, play_order(episode, order)))
        return played

    for number, played in enumerate(judge.map(play_all, range(episodes))):
        for (tally, _), line in zip(pairs, played, strict=True):
            tally.add(*line)
        task.progress(number + 1, episodes)

    first, *later = found
    stages, best = [Stage(first, worst[first].result(), kept=True, random=random[first].result())], first
    for name in later:
        optimum, welfare = worst[name].columns[:2]
        gain = ratio_of_means(welfare - worst[best].columns[1], optimum)
        clear = gain.low is not None and gain.low > 0
        stages.append(Stage(name, worst[name].result(), clear, *gain, random=random[name].result()))
        best = name if clear else best
    return stages
