"""Finding a suite's tasks by name."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from tou_env.sale.draw import draw_from_stream, stream_of
from tou_env.sale.episode import Episode
from tou_env.sale.make_menu import make_menu
from tou_env.sale.menu import Menu
from tou_env.support import fields
from tou_env.support.arrays import Floats
from tou_env.support.errors import InputError, shown
from tou_env.support.files import read_json

logger = logging.getLogger(__name__)

SUITES = ("tou-1", "tou-2")  # a change to any task, episode or price needs a new name
FOLDER = Path(__file__).parent

_TOU_1_SEED, _TOU_1_MARKETS = 2017, ("day", "day-mixed", "ev-garage")


@dataclass(frozen=True, eq=False)
class Task:
    """A market and a lead, with prices for an adversary to attack, or without for a seller to set.

    Attributes:
        split: "training" or "held-out". The tasks of `tou-1` have none.
        layout: The fields of the `Layout` that the suite's tasks share, if they do.
        proven: Whether the worst orders are. If not, they are the best known.
        seed: Seeds the adversaries.
        stream: The key of the test episodes. No seed gives a negative one.
        source: The file that holds `columns`, or the columns themselves.
    """

    suite: str
    name: str
    market: Path
    prices: Path | None
    lead: int | None
    split: str | None
    layout: Mapping[str, Any] | None
    proven: bool
    seed: int
    stream: int
    source: Path | Mapping[str, Any]

    @property
    def side(self) -> str:
        """Who is tested: the "adversary" or the "seller"."""
        return "seller" if self.prices is None else "adversary"

    @cached_property
    def menu(self) -> Menu:
        """The market at the task's prices."""
        if self.prices is None:
            raise InputError(f"'{self.suite}/{self.name}' is a seller's task, and has no prices for an adversary")
        return make_menu(self.market, self.prices, lead=self.lead)

    @cached_property
    def columns(self) -> dict[str, Floats]:
        """(episodes,) each: `optimum`, `checks`, and for an adversary the welfare in `random` and `worst` order."""
        saved = read_json(self.source) if isinstance(self.source, Path) else self.source
        return {key: np.array(saved[key], float) for key in ("optimum", "random", "worst", "checks") if key in saved}

    def episodes(self, menu: Menu, most: int | None = None) -> list[Episode]:
        """The test episodes, or the first few, at the prices of `menu`."""
        episodes = []
        for number, expected in enumerate(self.columns["checks"][:most]):
            episodes.append(draw_from_stream(menu, self.stream, number))
            if not np.isclose(draw_check(episodes[-1], self.side), expected, rtol=1e-9):
                raise RuntimeError(f"episode {number} of task '{self.name}' is not the frozen one; please report this")
        return episodes


@cache
def load_suite(suite: str) -> dict[str, Task]:
    """All tasks of a suite, by name."""
    folder = FOLDER / suite
    index = read_json(folder / "suite.json")
    return {
        name: Task(
            suite,
            name,
            market=folder / entry["market"],
            prices=folder / entry["prices"] if "prices" in entry else None,
            lead=entry.get("lead"),
            split=entry.get("split"),
            layout=index.get("layout"),
            proven=entry.get("proven", True),
            seed=index["seed"],
            stream=index.get("stream") or stream_of(index["seed"]),
            source=folder / entry["episodes"] if "episodes" in entry else entry,
        )
        for name, entry in index["tasks"].items()
    }


def find_tasks(names: str | Sequence[str] | None, suite: str | None = None, side: str = "adversary") -> list[Task]:
    """The tasks of one side that have the given names or splits, or all. A name may begin with its suite and a slash.

    Example:
        >>> [(task.suite, task.name) for task in find_tasks(["tou-2/garage", "day"])]
        [('tou-2', 'garage'), ('tou-2', 'day')]
    """
    wanted = [names] if isinstance(names, str) else [] if names is None else fields.items(names, "tasks")
    parts = [fields.text(name, "a task").rpartition("/") for name in wanted]
    named = [*([] if suite is None else [suite]), *(prefix for prefix, _, _ in parts if prefix)] or [SUITES[0]]
    suites = {fields.choice(each, "the suite", SUITES) for each in named}
    if len(suites) > 1:
        raise InputError(f"these tasks are of {' and '.join(sorted(suites))}; play one suite at a time")
    everything = load_suite(suites.pop())
    tasks = [task for task in everything.values() if task.side == side]
    if not tasks:
        raise InputError(f"{named[0]} has no tasks for a seller; choose the suite {SUITES[-1]}")
    choices = {task.name: [task] for task in tasks}
    choices |= {task.split: [each for each in tasks if each.split == task.split] for task in tasks if task.split}
    for name in (name for _, _, name in parts if name in everything and name not in choices):
        raise InputError(f"{shown(name)} is a task for the {everything[name].side}; choose from {', '.join(choices)}")
    chosen = [task for _, _, name in parts for task in choices[fields.choice(name, f"a task of {named[0]}", choices)]]
    return list(dict.fromkeys(chosen)) or tasks


def names_for(side: str, names: Sequence[str] | None) -> list[str]:
    """The names without those of the other side's tasks, for a run in which both sides play."""
    others = {task.name for suite in SUITES for task in load_suite(suite).values() if task.side != side}
    return [name for name in names or () if name.rpartition("/")[2] not in others]


def draw_check(episode: Episode, side: str) -> float:
    """A sum that changes with who was drawn, and at an adversary's frozen prices with their entries and options."""
    if side == "seller":
        return float(episode.drawn["count"] @ (1 + episode.drawn["job"]))
    rows = episode.rows
    return float((rows["count"] * rows["value"]) @ (rows["entry"] + rows["end_option"] - rows["first_option"]))


def warn_of_test_episodes(menu: Menu, seed: int | None) -> None:
    """`tou-1` is frozen on an ordinary seed, so whoever reaches it can only be told."""
    if seed == _TOU_1_SEED and menu.market.name in _TOU_1_MARKETS:
        logger.warning(
            "warning: an environment got seed %s (those of a vector count up from its seed), and so plays the test "
            "episodes of tou-1; train with other seeds, or report on tou-2, which no seed reaches",
            seed,
        )
