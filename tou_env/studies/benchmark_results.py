"""What the benchmark returns: each task's score, and the means over tasks with their intervals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from tou_env import __version__
from tou_env.envs.suites.tasks import Task, load_suite
from tou_env.support.arrays import Floats

ALL = "all"
LIGHTER = "a lighter test"


class Mean(NamedTuple):
    """The mean over some tasks of an adversary's share, or of a seller's strongest loss, with its 95% interval."""

    value: float
    low: float
    high: float
    tasks: tuple[str, ...]


@dataclass(frozen=True, repr=False)
class Benchmark:
    """What `benchmark` returns. Printing it gives a table.

    Attributes:
        suite: The name and version of the suite.
        results: By the task's name: an adversary's `Score`, or a policy's `SellerScore`.
        uses: What an adversary got: "observations" alone, or a "simulator". None for a policy.
        left_out: Why each task that has no result could not be played.
        means: Over "all" tasks played, and over the "training" and the "held-out" ones among them. Each mean has a
            `value`, the ends `low` and `high` of its 95% interval, and its `tasks`. The interval covers the luck of
            the episodes, and not that of training.
        version: The version of tou-env that played.
        settings: The arguments that the results depend on, such as `episodes` and `burst`.
    """

    suite: str
    results: dict[str, Any]
    uses: str | None = None
    left_out: dict[str, str] = field(default_factory=dict)
    means: dict[str, Mean] = field(default_factory=dict)
    version: str = __version__
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def share(self) -> float:
        """The mean of an adversary's shares on the tasks played."""
        if self.uses is None:
            raise AttributeError("a pricing policy has no share; see `means`, and the `strongest_loss` of its results")
        return float(np.mean([result.share or 0.0 for result in self.results.values()]))

    @property
    def share_low(self) -> float:
        """The lower end of that mean's 95% interval."""
        return self.share - (self.means[ALL].value - self.means[ALL].low)

    @property
    def share_high(self) -> float:
        """The upper end."""
        return 2 * self.share - self.share_low

    def to_dict(self) -> dict[str, Any]:
        """What `tou benchmark --json` prints."""
        tasks, some = load_suite(self.suite), next(iter(self.results.values()))
        player = {"adversary": some.agent} if self.uses else {"mechanism": some.mechanism}
        uses, figure = ({"uses": self.uses}, "share") if self.uses else ({}, "strongest_loss")
        lines = [
            {"task": name} | player | each.to_dict() | uses | {"split": tasks[name].split}
            for name, each in self.results.items()
        ]
        means = [
            {"split": split, **player, figure: value, f"{figure}_low": low, f"{figure}_high": high, "tasks": [*names]}
            | uses
            for split, (value, low, high, names) in self.means.items()
        ]
        played = {"suite": self.suite, "results": lines, "left_out": self.left_out}
        return played | {"means": means, "version": self.version, "settings": self.settings}

    def __repr__(self) -> str:
        lines = self._adversary_lines() if self.uses else self._seller_lines()
        text = [f"{name:{max(map(len, lines))}}  {line}".rstrip() for name, line in lines.items()]
        text += [f"{name}  left out" for name in self.left_out]
        lighter = [each.mechanism for each in self.results.values() if getattr(each, "orders_tried", None)]
        return "\n".join([*text, *map(lighter_note, lighter[:1])])

    def _adversary_lines(self) -> dict[str, str]:
        lines = {self.suite: "share  95% interval     loss  s/episode"}
        for task, each in self.results.items():
            share = _share_cells(each.share or 0.0, each.share_low or 0.0, each.share_high or 0.0)
            lines[task] = f"{share}  {each.loss:5.1%}  {each.seconds:9.3f}"
        return lines | {label: _share_cells(*mean[:3]) for label, mean in self._labelled_means().items()}

    def _seller_lines(self) -> dict[str, str]:
        lines = {self.suite: "  loss  worst loss  strongest loss  95% interval"}
        for task, each in self.results.items():
            strongest = _loss_cells(each.strongest_loss, each.strongest_loss_low, each.strongest_loss_high)
            lighter = f"  {LIGHTER}: {each.orders_tried:,} orders" if each.orders_tried else ""
            lines[task] = f"{each.loss:6.1%}  {each.worst_loss:10.1%}  {strongest}{lighter}"
        return lines | {label: " " * 20 + _loss_cells(*mean[:3]) for label, mean in self._labelled_means().items()}

    def _labelled_means(self) -> dict[str, Mean]:
        """A split that holds all the tasks played would only repeat their mean."""
        if len(self.results) == 1 and not self.uses:
            return {}
        apart = {split: mean for split, mean in self.means.items() if split == ALL or mean != self.means[ALL]}
        return {mean_label(split, mean.tasks): mean for split, mean in apart.items()}


def mean_label(split: str, tasks: Sequence[str]) -> str:
    """Such as "mean of 8", or "mean of 3 held-out"."""
    return f"mean of {len(tasks)}" + ("" if split == ALL else f" {split}")


def lighter_note(mechanisms: str) -> str:
    """The line under a table in which `anneal` did not get its usual effort."""
    return f"The search for bad orders was cut short against {mechanisms}. Such a lighter test may flatter."


def _share_cells(share: float, low: float, high: float) -> str:
    return f"{share:z5.2f}  {low:z5.2f} to {high:z5.2f}"


def _loss_cells(loss: float, low: float, high: float) -> str:
    return f"{loss:14.1%}  {low:z5.1%} to {high:5.1%}"


def means_of(tasks: Sequence[Task], results: Mapping[str, Any]) -> dict[str, Mean]:
    """The means over the tasks that have results: over all of them, and over each split."""
    played = [task for task in tasks if task.name in results]
    splits = {task.split: [each for each in played if each.split == task.split] for task in played if task.split}
    return {split: _mean(some, results) for split, some in ({ALL: played} | splits).items()}


def _mean(tasks: Sequence[Task], results: Mapping[str, Any]) -> Mean:
    """By the delta method. Tasks on one market meet the same jobs, so episodes of one number count as one sample."""
    fractions = [_fraction(task, np.array(results[task.name].episode_welfare)) for task in tasks]
    sizes = [len(numerator) for numerator, _ in fractions]
    mean, influence = 0.0, np.zeros(max(sizes))
    for numerator, denominator in fractions:
        if (total := denominator.sum()) > 1e-9:
            ratio = numerator.sum() / total
            mean += ratio / len(tasks)
            influence[: len(numerator)] += (numerator - ratio * denominator) / total / len(tasks)
    freedom = min(sizes) - 1
    margin = stdtrit(freedom, 0.975) * np.sqrt(influence @ influence * (freedom + 1) / freedom)
    return Mean(float(mean), float(mean - margin), float(mean + margin), tuple(task.name for task in tasks))


def _fraction(task: Task, welfare: Floats) -> tuple[Floats, Floats]:
    """Each episode's part in the numerator and the denominator of a share, or of a seller's loss."""
    frozen = {key: column[: len(welfare)] for key, column in task.columns.items()}
    if task.side == "seller":
        return np.maximum(frozen["optimum"] - welfare, 0), frozen["optimum"]
    return frozen["random"] - welfare, frozen["random"] - frozen["worst"]
