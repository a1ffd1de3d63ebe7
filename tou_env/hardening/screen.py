"""A stand-in for the adversary that is about a thousand times quicker: the worst of a few fixed rules.

With it a search can afford fresh draws at every step, and so has no sample to overfit. It only proposes prices: the
real adversary judges them.
"""

from typing import NamedTuple

import numpy as np

from tou_env.arrays import Floats, Ints, Table
from tou_env.compiled import compiled
from tou_env.episode.draw import draw
from tou_env.episode.play import run
from tou_env.menu.types import Menu

# Jobs arrive by rising value per slot, less these weights times their options and their windows' starts.
_RULES = np.array([(0, 0), (0.3, 0), (1, 0), (3, 0), (0.5, 1), (0.5, -1)])


class Draws(NamedTuple):
    """Many episodes laid end to end. They fit any menu with the same cohorts."""

    edges: Ints  # (episodes + 1,)
    cohorts: Ints
    counts: Ints


def draw_many(menu: Menu, stream: int, episodes: int) -> Draws:
    """The first episodes of a stream."""
    return Draws(*_draw_many(menu.jobs, menu.cohorts, stream, episodes))


def screen(menu: Menu, draws: Draws) -> Floats:
    """Each draw's least welfare under the rules."""
    cohorts = menu.cohorts
    traits = (cohorts["value"] / cohorts["length"], cohorts["end_option"] - cohorts["first_option"], cohorts["start"])
    worth, options, start = (trait / (trait.max(initial=0) or 1) for trait in traits)
    turns = worth - _RULES @ np.array([options, start])
    return _least_welfare(cohorts, menu.options, menu.resources, turns, *draws)


@compiled
def _draw_many(jobs: Table, cohorts: Table, stream: int, episodes: int) -> tuple[Ints, Ints, Ints]:
    edges = np.zeros(episodes + 1, np.int64)
    drawn, counts = np.empty(episodes * len(cohorts), np.int64), np.empty(episodes * len(cohorts), np.int64)
    for episode in range(episodes):
        used = edges[episode]
        edges[episode + 1] = used + draw(jobs, cohorts, stream, episode, drawn[used:], counts[used:])
    return edges, drawn[: edges[-1]], counts[: edges[-1]]


@compiled
def _least_welfare(
    cohorts: Table, options: Table, resources: Table, turns: Floats, edges: Ints, drawn: Ints, counts: Ints
) -> Floats:
    least = np.full(len(edges) - 1, np.inf)
    stock, heads, placed = resources.copy(), np.zeros(len(cohorts), np.int64), np.zeros(len(options), np.int64)
    for episode in range(len(least)):
        rows, jobs = drawn[edges[episode] : edges[episode + 1]], counts[edges[episode] : edges[episode + 1]]
        for turn in turns:
            for index in range(len(stock)):
                stock[index].room = stock[index].capacity
            for row in rows:
                heads[row] = cohorts[row].first_option
            order = np.argsort(turn[rows])
            welfare, _ = run(cohorts, options, stock, heads, rows[order], jobs[order], False, placed)
            least[episode] = min(least[episode], welfare)
    return least
