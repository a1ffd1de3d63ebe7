"""One run of simulated annealing, and its stand-in for policies that set their prices in Python."""

import math
from typing import NamedTuple

import numpy as np

from agents.search.moves import perturb
from agents.search.welfare import opening_shelf, welfare_of
from tou_env import Episode, Order
from tou_env.kit.kernels import compiled, in_place, play_order, run, scramble, uniform
from tou_env.kit.support import Ints, Table

_HOT = 0.3  # the first temperature, in mean job values
_PYTHON_EFFORT = 20_000  # arrivals played in all, against a policy that sets its prices in Python
_MOVES_PER_TRY = 3


class Found(NamedTuple):
    """The best order that a run met."""

    welfare: float
    runs: Ints  # (2, runs)


def cool(episode: Episode, runs: Ints, steps: int, cold: float, stream: int) -> Found:
    """Anneal from the order `runs`, which is left as it is.

    Args:
        episode: The jobs to order.
        runs: (2, runs) the order to start from.
        steps: How many moves are tried.
        cold: The last temperature, in mean job values.
        stream: The key of the random numbers.
    """
    scale = float(episode.rows["value"].mean() * max(1.0, runs[1].mean()) ** 0.5)
    tables = (episode.rows, episode.options, episode.menu.resources)
    return Found(*_cool(*tables, episode.menu.prices.moving, _lead_of(episode), runs, steps, scale, cold, stream))


def descend(episode: Episode, runs: Ints, stream: int) -> Ints:
    """The same moves, several at a time and downhill only, since few orders can be tried."""
    least = math.inf
    affordable = max(20, _PYTHON_EFFORT // int(runs[1].sum()))
    for step in range(min(affordable, 4 * runs.shape[1] ** 2)):
        trial = runs.copy()
        for move in range(_MOVES_PER_TRY if step else 0):
            perturb(trial, scramble(stream, _MOVES_PER_TRY * step + move), episode.rows, _lead_of(episode))
        if (welfare := play_order(episode, Order(*trial)).welfare) <= least:
            least, runs = welfare, trial
    return runs


def _lead_of(episode: Episode) -> int:
    return episode.market.horizon if episode.lead is None else episode.lead


@compiled
def _cool(
    rows: Table,
    options: Table,
    resources: Table,
    moving: bool,
    lead: int,
    start: Ints,
    steps: int,
    scale: float,
    cold: float,
    stream: int,
) -> tuple[float, Ints]:
    opening, shelf = opening_shelf(rows, resources), opening_shelf(rows, resources)
    stock, heads, placed = resources.copy(), np.zeros(len(rows), np.int64), np.zeros(len(options), np.int64)
    runs, trial, best = start.copy(), start.copy(), start.copy()
    least = current = math.inf
    for step in range(steps):
        key = scramble(stream, step)
        temperature = scale * _HOT * (cold / _HOT) ** (step / steps)
        acceptable = current - temperature * math.log1p(-uniform(key, 5))
        _copy(runs, trial)
        perturb(trial, key, rows, lead)
        if moving:
            _reopen(rows, resources, stock, heads)
            welfare, _ = run(rows, options, stock, heads, trial[0], trial[1], moving, placed)
        else:
            welfare = welfare_of(trial, rows, options, opening, shelf, acceptable)
        if welfare <= acceptable:
            current = welfare
            _copy(trial, runs)
            if welfare < least:
                least = welfare
                _copy(runs, best)
    return least, best


@in_place
def _reopen(rows: Table, resources: Table, stock: Table, heads: Ints) -> None:
    for index in range(len(stock)):
        stock[index] = resources[index]
    for index in range(len(rows)):
        heads[index] = rows[index].first_option


@in_place
def _copy(source: Ints, copy: Ints) -> None:
    for line in range(2):
        for position in range(source.shape[1]):
            copy[line, position] = source[line, position]
