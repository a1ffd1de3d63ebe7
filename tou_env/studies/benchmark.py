"""The benchmark: an adversary or a pricing policy on the tasks of a frozen suite."""

import logging
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

from tou_env.envs.adversary import Adversary, AdversaryLike, as_adversary
from tou_env.envs.agent import PLAYING_STYLE, Observer, Wrapper
from tou_env.envs.observation import Layout
from tou_env.envs.suites.tasks import Task, find_tasks
from tou_env.pricing.mechanism import MechanismLike, find_mechanism
from tou_env.sale.optimum import TIME_LIMIT
from tou_env.studies.benchmark_results import Benchmark, means_of
from tou_env.studies.score import BEST_KNOWN, Score, Yardstick, in_layout, play, score_against
from tou_env.studies.seller_score import score_seller
from tou_env.support import fields, plugins
from tou_env.support.errors import InputError
from tou_env.support.workers import using

logger = logging.getLogger(__name__)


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
    workers: int | None = None,
    effort: float = 1.0,
    **environment: Any,
) -> Benchmark:
    """Score an adversary, or a seller, on the frozen tasks of a suite. No solver runs for the scoring.

    A task that cannot be played is left out with a warning, and the others keep their results.

    Args:
        agent: Anything that `score` takes. It plays the adversary's tasks.
        tasks: Names of tasks, or `"training"` or `"held-out"`. By default all.
        time_limit: Seconds for an episode, for an adversary that takes a limit.
        progress: Called with the number of episodes played and their total.
        suite: `"tou-1"` or `"tou-2"`. By default the one that the tasks name, as `"tou-2/garage"` does, or `"tou-1"`.
        mechanism: In place of an agent: a seller, who plays the seller's tasks of `tou-2`. Give a pricing policy, a
            seller file, a model, or a function `(observation) -> action` for `TimeOfUseSeller-v0` at `every="slot"`.
        wrapper: As in `score`.
        episodes: Play only so many of each task's episodes, for a quick look.
        workers: How many cores to use; by default all. The results do not depend on it.
        effort: For a seller: a factor on the effort of `anneal`. Below 1, the result is marked as a lighter test.
        **environment: Arguments of `TimeOfUse-v0` that leave the task as it is, such as `burst`.

    Returns:
        The score on each task, the means with their intervals, and the settings.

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
    if agent is not None and effort != 1:
        raise InputError("effort is that of the attack on a seller; drop it, or give a mechanism")
    time_limit, effort = fields.positive(time_limit, "the time limit"), fields.positive(effort, "effort")
    episodes = None if episodes is None else fields.whole(episodes, "episodes", 2)
    chosen = find_tasks(tasks, suite, "seller" if agent is None else "adversary")
    total, done = sum(len(task.columns["checks"][:episodes]) for task in chosen), count(1)

    def played() -> None:
        if progress:
            progress(next(done), total)

    settings: dict[str, Any] = {"episodes": episodes, "tasks": [task.name for task in chosen]}
    with using(workers):
        if agent is None:
            policy = find_mechanism(mechanism)  # type: ignore[arg-type]
            settings |= {"effort": effort}
            return _play_each(chosen, lambda task: score_seller(task, policy, episodes, effort, played), None, settings)
        adversary = as_adversary(agent, wrapper, **environment)
        settings |= {"time_limit": time_limit, **_style_of(adversary)}
        return _play_each(
            chosen, lambda task: _score_task(task, adversary, episodes, time_limit, played), adversary.uses, settings
        )


def _style_of(adversary: Adversary) -> dict[str, Any]:
    """How an agent that sees observations plays, as plain data."""
    observer = adversary.function
    if not isinstance(observer, Observer):
        return {}
    style = {key: value.to_dict() if isinstance(value, Layout) else value for key, value in observer.style.items()}
    return style | ({"wrapper": plugins.name_of(observer.wrapper)} if observer.wrapper else {})


def yardstick_of(task: Task, episodes: int | None = None) -> Yardstick:
    """The frozen welfare of an adversary's task, for its first `episodes` or all."""
    optimum, random, worst = (task.columns[key][:episodes] for key in ("optimum", "random", "worst"))
    return Yardstick(optimum, random, worst, "exact" if task.proven else BEST_KNOWN, task.proven)


def _play_each(
    tasks: Sequence[Task], play_one: Callable[[Task], Any], uses: str | None, settings: dict[str, Any]
) -> Benchmark:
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
    left_out = {name: str(failure) for name, failure in failures.items()}
    return Benchmark(tasks[0].suite, results, uses, left_out, means_of(tasks, results), settings=settings)


def _score_task(
    task: Task, adversary: Adversary, episodes: int | None, time_limit: float, played: Callable[[], None]
) -> Score:
    adversary = in_layout(adversary, task.layout)
    welfare, seconds = play(adversary, task.episodes(task.menu, episodes), task.seed, time_limit, played)
    return score_against(yardstick_of(task, episodes), adversary.name, welfare, seconds)
