"""From an end state to an order that reaches it."""

from dataclasses import dataclass

import numpy as np

from tou_env.arrays import Ints, Table
from tou_env.compiled import compiled
from tou_env.episode.allocation import NONE, admit, first_open
from tou_env.episode.types import Episode, Order


@dataclass(frozen=True, eq=False)
class Plan:
    """A contest's end state: the jobs `placed` in each option. No order gives less welfare than `bound`."""

    placed: Ints | None
    bound: float
    proven: bool


def order_for(episode: Episode, placed: Ints) -> Order:
    """An order that ends with `placed` jobs in each option, if any does.

    Letting a job in whenever its first open option has a place planned for it can do no harm: a resource fills only
    when all who are planned for it have come, and filling early only helps to turn others away.
    """
    runs = _follow(episode.rows, episode.options, episode.menu.resources.copy(), placed.copy())
    return Order.completed(episode, runs[0], runs[1])


@compiled
def _follow(rows: Table, options: Table, stock: Table, places: Ints) -> Ints:
    runs = np.zeros((2, len(options)), np.int64)
    size, before = 0, -1
    while size > before:
        before = size
        for index in range(len(rows)):
            head = first_open(rows[index], options, stock, rows[index].first_option)
            if head != NONE and places[head] > 0:
                _, taken, _ = admit(rows[index], options, stock, head, places[head], False)
                places[head] = 0
                runs[0, size], runs[1, size] = index, taken
                size += 1
    return runs[:, :size]
