"""The benchmark: an adversary or a pricing policy on the tasks of a frozen suite."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import numpy as np

from tou_env.envs.adversary import Adversary, AdversaryLike, as_adversary
from tou_env.envs.agent import PLAYING_STYLE, Observer, Wrapper
from tou_env.envs.suites.tasks import Task, find_tasks
from tou_env.pricing.mechanism import MechanismLike, find_mechanism
from tou_env.sale.optimum import TIME_LIMIT
from tou_env.studies.score import BEST_KNOWN, Score, Yardstick, play, score_against
from tou_env.studies.seller_score import score_seller
from tou_env.support import fields
from tou_env.support.errors import InputError

logger = logging.getLogger(__name__)


@dataclass(frozen=True, repr=False)
class Benchmark:
    """What `benchmark` returns. Printing it gives a table.

    Attributes:
        suite: The name and version of the suite.
        results: By the task's name: an adversary's `Score`, or a policy's `SellerScore`.
        uses: What an adversary got: "observations" alone, or a "simulator". None for a policy.
        left_out: Why each task that has no result could not be played.
    """

    suite: str
    results: dict[str, Any]
    uses: str | None = None
    left_out: dict[str, str] = field(default_factory=dict)

    @property
    def share(self) -> float:
        """The mean of an adversary's shares on the tasks played."""
        if self.uses is None:
            raise AttributeError("a pricing policy has no share; see the `loss` and `worst_loss` of its results")
        return float(np.mean([result.share or 0.0 for result in self.results.values()]))

    def to_dict(self) -> dict[str, Any]:
        """What `tou benchmark --json` prints."""
        lines = []
        for task, each in self.results.items():
            first, last = ({"adversary": each.agent}, {"uses": self.uses}) if self.uses else ({}, {})
            split = find_tasks(task, self.suite, "adversary" if self.uses else "seller")[0].split
            lines.append({"task": task} | first | each.to_dict() | last | {"split": split})
        return {"suite": self.suite, "results": lines, "left_out": self.left_out}

    def __repr__(self) -> str:
        if self.uses is None:
            header = "  loss  worst loss"
            lines = {task: f"{each.loss:6.1%}  {each.worst_loss:10.1%}" for task, each in self.results.items()}
        else:
            header = "share  95% interval     loss  s/episode"
            lines = {task: _share_line(each) for task, each in self.results.items()} | {"mean": f"{self.share:z5.2f}"}
        lines = {self.suite: header} | lines | dict.fromkeys(self.left_out, "left out")
        return "\n".join(f"{name:{max(map(len, lines))}}  {line}" for name, line in lines.items())


def benchmark(
    agent: AdversaryLike | None = None,
    tasks: str | Sequence[str] | None = None,
    *,
    time_limit: float = TIME_LIMIT,
    progress: Callable[[int, int], None] | None = None,
    suite: str | None = None,
    mechanism: MechanismLike | None = None,
    wrapper: Wrapper | None = None,
    episodes: int | None = None,
    **environment: Any,
) -> Benchmark:
    """Score an agent, or a pricing policy, on a frozen suite. No solver runs for the scoring.

    A task that cannot be played is left out with a warning, and the others keep their results.

    Args:
        agent: Anything that `score` takes. It plays the adversary's tasks.
        tasks: Names of tasks, or `"training"` or `"held-out"`. By default all.
        time_limit: Seconds for an episode, for an adversary that takes a limit.
        progress: Called with the number of episodes played and their total.
        suite: `"tou-1"` or `"tou-2"`. By default the one that the tasks name, as `"tou-2/garage"` does, or `"tou-1"`.
        mechanism: In place of an agent: a pricing policy, which plays the seller's tasks of `tou-2`.
        wrapper: As in `score`.
        episodes: Play only so many of each task's episodes, for a quick look.
        **environment: Arguments of `TimeOfUse-v0` that leave the task as it is, such as `burst`.

    Returns:
        The score on each task.

    Examples:
        >>> import tou_env
        >>> result = tou_env.benchmark("low-value-first", tasks="day")
        >>> result.suite, 0 < result.results["day"].share < 0.5
        ('tou-1', True)
    """
    for name in environment.keys() - PLAYING_STYLE:
        raise InputError(f"the suite's tasks are frozen, so '{name}' cannot be set; use tou_env.score for that")
    if (agent is None) == (mechanism is None) or (agent is None and (wrapper or environment)):
        raise InputError(
            "the tasks are frozen: give an agent for the adversary's, or a mechanism alone for the seller's"
        )
    time_limit = fields.positive(time_limit, "the time limit")
    episodes = None if episodes is None else fields.whole(episodes, "episodes", 2)
    chosen = find_tasks(tasks, suite, "seller" if agent is None else "adversary")
    total, done = sum(len(task.columns["checks"][:episodes]) for task in chosen), count(1)

    def played() -> None:
        if progress:
            progress(next(done), total)

    if agent is None:
        policy = find_mechanism(mechanism)  # type: ignore[arg-type]
        return _play_each(chosen, lambda task: score_seller(task, policy, episodes, played), uses=None)
    adversary = as_adversary(agent, wrapper, **environment)
    return _play_each(chosen, lambda task: _score_task(task, adversary, episodes, time_limit, played), adversary.uses)


def yardstick_of(task: Task, episodes: int | None = None) -> Yardstick:
    """The frozen welfare of an adversary's task, for its first `episodes` or all."""
    optimum, random, worst = (task.columns[key][:episodes] for key in ("optimum", "random", "worst"))
    return Yardstick(optimum, random, worst, "exact" if task.proven else BEST_KNOWN, task.proven)


def _play_each(tasks: Sequence[Task], play_one: Callable[[Task], Any], uses: str | None) -> Benchmark:
    results, failures = {}, {}
    for task in tasks:
        try:
            results[task.name] = play_one(task)
        except InputError as error:
            failures[task.name] = error
    if not results:
        raise next(iter(failures.values()))
    for name, failure in failures.items():
        logger.warning("left out: task '%s': %s", name, failure)
    return Benchmark(tasks[0].suite, results, uses, {name: str(failure) for name, failure in failures.items()})


def _score_task(
    task: Task, adversary: Adversary, episodes: int | None, time_limit: float, played: Callable[[], None]
) -> Score:
    if isinstance(adversary.function, Observer) and adversary.function.style.get("layout") is None:
        adversary = as_adversary(adversary, layout=task.layout)
    welfare, seconds = play(adversary, task.episodes(task.menu, episodes), task.seed, time_limit, played)
    return score_against(yardstick_of(task, episodes), adversary.name, welfare, seconds)


def _share_line(score: Score) -> str:
    share, low, high = (number or 0.0 for number in (score.share, score.share_low, score.share_high))
    return f"{share:z5.2f}  {low:z5.2f} to {high:z5.2f}  {score.loss:5.1%}  {score.seconds:9.3f}"
