"""The offline optimum of each episode that a batch starts.

With long jobs it takes longer than all of the episode's steps, and a step of a batch starts too few episodes to share
them out evenly. So with several workers, each place's next optimum is found while the place still plays.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tou_env.envs.memory import BatchMemory
from tou_env.envs.threads import Task, Threads
from tou_env.sale.menu import Menu
from tou_env.sale.optimum import OptimumSolver
from tou_env.support.arrays import Ints

Answers = tuple[list[float], list[bool]]  # as `OptimumSolver.solve` gives them

_MOST_IN_TASK = 16  # episodes. With fewer, the threads would often wait for Python's lock


class Optima:
    """Finds each optimum when its episode starts."""

    def __init__(self) -> None:
        self._solvers: dict[Menu, OptimumSolver] = {}

    def find(self, batch: BatchMemory, places: list[int], counts: Ints, fresh: bool) -> None:
        """Write the optimum of each of the places, which have just been reset.

        `counts` has a line for each, with its jobs of each type. `fresh` is that of `Batch.reset`.
        """
        for line, place in enumerate(places):
            _write(batch, place, self._problem(batch, place, counts[line : line + 1])(), 0)

    def _problem(self, batch: BatchMemory, place: int, counts: Ints) -> Callable[[], Answers]:
        """Work that solves a place's episode, and reads nothing of the batch."""
        menu = batch.menus[place]
        today = None if batch.capacities is None else batch.capacities.today[[place], : menu.market.slots]
        return partial(self._solver(batch, menu).solve, counts[:, : len(menu.jobs)], today)

    def _solver(self, batch: BatchMemory, menu: Menu) -> OptimumSolver:
        if menu not in self._solvers:
            self._solvers = {held: solver for held, solver in self._solvers.items() if held in batch.tables.offsets}
            self._solvers[menu] = OptimumSolver(menu.market)
        return self._solvers[menu]


class _Ordered(NamedTuple):
    """An optimum that the threads have been asked for."""

    episode: tuple[int, int]  # the stream, and the number in it
    task: Task[Answers]
    line: int  # of the task's answers


class OptimaAhead(Optima):
    """Has threads find them one episode ahead, wherever no Python code is needed to know that episode."""

    def __init__(self, threads: Threads, places: int) -> None:
        super().__init__()
        self._threads = threads
        self._in_task = min(_MOST_IN_TASK, max(1, places // (8 * threads.workers)))
        self._ordered: dict[int, _Ordered] = {}
        self._to_order: dict[Menu, set[int]] = {}

    def find(self, batch: BatchMemory, places: list[int], counts: Ints, fresh: bool) -> None:
        tasks = [self._task_for(batch, place, jobs[None], fresh) for place, jobs in zip(places, counts, strict=True)]
        for place, (task, line) in zip(places, tasks, strict=True):
            _write(batch, place, self._threads.wait_for(task), line)
            if fresh and not batch.sources[place].markets_change:
                waiting = self._to_order.setdefault(batch.menus[place], set())
                waiting.add(place)
                if len(waiting) >= self._in_task:
                    self._order(batch, batch.menus[place])

    def _task_for(self, batch: BatchMemory, place: int, counts: Ints, fresh: bool) -> tuple[Task[Answers], int]:
        ordered, record = self._ordered.pop(place, None), batch.places[place]
        if fresh and ordered is not None and ordered.episode == (record["stream"], record["episode"] - 1):
            return ordered.task, ordered.line
        return self._threads.submit(self._problem(batch, place, counts)), 0

    def _order(self, batch: BatchMemory, menu: Menu) -> None:
        """Ask for the next optimum of the places that wait with this menu, and that still play it."""
        places = np.array([place for place in self._to_order.pop(menu) if batch.menus[place] is menu])
        counts = np.zeros((len(places), len(menu.jobs)), np.int64)
        capacity = menu.market.capacity[None].repeat(len(places), 0)
        batch.kernels.count_next_jobs(batch.capacities, places, np.empty_like(batch.drawn[0]), counts, capacity)
        task = self._threads.submit(partial(self._solver(batch, menu).solve, counts, capacity))
        episodes = zip(batch.places["stream"][places].tolist(), batch.places["episode"][places].tolist(), strict=True)
        for line, (place, episode) in enumerate(zip(places.tolist(), episodes, strict=True)):
            self._ordered[place] = _Ordered(episode, task, line)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_ordered": {}}  # a copy finds those optima itself


def _write(batch: BatchMemory, place: int, answers: Answers, line: int) -> None:
    record = batch.places[place]
    record["optimum"], record["optimum_proven"] = answers[0][line], answers[1][line]
