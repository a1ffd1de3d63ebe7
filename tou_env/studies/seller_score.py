"""A pricing policy's score on a seller's task."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from tou_env.adversaries.anneal import EFFORT, anneal
from tou_env.adversaries.cooling import split
from tou_env.adversaries.rules import random
from tou_env.envs.suites.attack import attack
from tou_env.envs.suites.tasks import Task
from tou_env.pricing.mechanism import Mechanism
from tou_env.sale.episode import Episode, Order
from tou_env.sale.make_menu import make_menu
from tou_env.sale.play import play_order, seller_of
from tou_env.sale.sellers import PythonSeller
from tou_env.studies.results import ratio_of_means
from tou_env.studies.score import workers_for
from tou_env.support.compiled import working_clock
from tou_env.support.workers import parallel_map

_RANDOM_ORDERS = 8


@dataclass(frozen=True)
class SellerScore:
    """What a policy loses on one task. A loss is 1 − mean welfare / mean optimum.

    Attributes:
        mechanism: The policy's name.
        loss: In random order, within the task's lead.
        loss_low: The lower end of its 95% interval.
        loss_high: The upper end.
        worst_loss: Under the suite's frozen attack, which later releases keep as it is. Do not rank by it.
        worst_loss_low: The lower end of its 95% interval.
        worst_loss_high: The upper end.
        episodes: How many were played.
        seconds: The time that the policy took to set its prices, before any job came.
        strongest_loss: On each episode, under the worse of the frozen attack and `anneal`. Rank policies by this loss.
            It is no proof: a worse order may exist.
        strongest_loss_low: The lower end of its 95% interval.
        strongest_loss_high: The upper end.
        orders_tried: If `anneal` stopped short of its usual effort, about how many orders it tried in an episode.
            That happens against prices set in Python, and with an `effort` below 1. Such a lighter test may flatter.
        episode_welfare: The welfare of each episode behind `strongest_loss`.
        episode_worst_welfare: The same for `worst_loss`.
        episode_random_welfare: The same for `loss`.
    """

    mechanism: str
    loss: float
    loss_low: float | None
    loss_high: float | None
    worst_loss: float
    worst_loss_low: float | None
    worst_loss_high: float | None
    episodes: int
    seconds: float
    strongest_loss: float
    strongest_loss_low: float | None
    strongest_loss_high: float | None
    orders_tried: int | None
    episode_welfare: tuple[float, ...]
    episode_worst_welfare: tuple[float, ...]
    episode_random_welfare: tuple[float, ...]

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain data."""
        return {key: list(value) if isinstance(value, tuple) else value for key, value in asdict(self).items()}


def score_seller(
    task: Task, mechanism: Mechanism, episodes: int | None, effort: float, played: Callable[[], None]
) -> SellerScore:
    """Set prices on the task's market, and sell to its first `episodes`. `played` is called after each."""
    began = working_clock()
    menu = make_menu(task.market, mechanism, lead=task.lead)
    seconds, lines, cut_short = working_clock() - began, [], []
    with workers_for(menu.prices):
        for line in parallel_map(lambda pair: _attacked(task, effort, *pair), enumerate(task.episodes(menu, episodes))):
            lines.append(line[:3])
            cut_short += [line[3]] if line[3] else []
            played()
    optimum, columns = task.columns["optimum"][: len(lines)], np.array(lines).T
    loss, worst, strongest = (ratio_of_means(np.maximum(optimum - left, 0), optimum) for left in columns)
    orders_tried = round(float(np.mean(cut_short))) if cut_short else None
    by_episode = (tuple(column) for column in columns[::-1].tolist())
    return SellerScore(mechanism.name, *loss, *worst, len(lines), seconds, *strongest, orders_tried, *by_episode)


def _attacked(task: Task, effort: float, number: int, episode: Episode) -> tuple[float, float, float, int | None]:
    """The welfare in random order, under the frozen attack and under the stronger one; and `anneal`'s orders_tried."""
    rng = np.random.default_rng([task.seed, number])
    orders = [attack(episode, rng), *(random(episode, rng) for _ in range(_RANDOM_ORDERS))]
    welfare = [play_order(episode, order).welfare for order in orders]
    annealed = _annealed(episode, np.random.default_rng([task.seed, number]), effort)
    strongest = min(*welfare, play_order(episode, annealed).welfare)
    return float(np.mean(welfare[1:])), min(welfare), strongest, annealed.orders_tried


def _annealed(episode: Episode, rng: np.random.Generator, effort: float) -> Order:
    """`anneal` at a multiple of its usual effort. Against prices set in Python it keeps its own, far lower limit."""
    if effort == 1 or isinstance(seller_of(episode), PythonSeller):
        return anneal(episode, rng)
    runs = round(effort * EFFORT)
    order = anneal(episode, rng, runs)
    return order if effort > 1 else replace(order, orders_tried=max(1, runs // max(1, split(order).shape[1])))
