"""`anneal`: simulated annealing over whole orders, against any mechanism."""

import math

import numpy as np

from agents.rules import flexible_first, low_value_first, random
from tou_env.arrays import Ints, Table, ragged
from tou_env.compiled import compiled, in_place
from tou_env.episode.draw import next_stream, scramble, uniform
from tou_env.episode.play import play, run
from tou_env.episode.types import Episode, Order

# The budget counts work, not seconds, so that a seed gives the same order on any machine.
EFFORT = 40_000_000  # runs played in all
_PYTHON_EFFORT = 20_000  # arrivals played in all, against a policy that sets its prices in Python
_RUNS_PER_ROW = 3
_HOT, _COLD = 0.3, 0.01  # temperatures, in mean job values


def anneal(episode: Episode, rng: np.random.Generator, effort: int = EFFORT) -> Order:
    """The order with the least welfare that the search meets, starting from the rules of thumb."""
    starts = [rule(episode, rng) for rule in (low_value_first, flexible_first, random)]
    welfare = [play(episode, order).welfare for order in starts]
    if len(episode.rows) > 1:
        runs = _split(starts[int(np.argmin(welfare[:2]))])
        if episode.menu.prices.repricer is None:
            arrays = (episode.rows, episode.options, episode.menu.resources)
            steps = min(effort // runs.shape[1], 200 * runs.shape[1] ** 2)
            scale = float(episode.rows["value"].mean() * max(1.0, runs[1].mean()) ** 0.5)
            runs = _search(*arrays, episode.menu.prices.moving, _lead_of(episode), runs, steps, scale, next_stream(rng))
        else:
            runs = _descend(episode, runs, next_stream(rng))
        starts.append(Order(runs[0, runs[1] > 0], runs[1, runs[1] > 0]))
        welfare.append(play(episode, starts[-1]).welfare)
    return starts[int(np.argmin(welfare))]


def _lead_of(episode: Episode) -> int:
    return episode.market.horizon if episode.lead is None else episode.lead


def _split(order: Order) -> Ints:
    """Cut each row into a few runs that can move on their own. Returns (2, runs): their rows and their counts."""
    pieces = np.minimum(order.counts, _RUNS_PER_ROW)
    whole, piece = ragged(pieces)
    return np.array([order.rows[whole], (order.counts[whole] + piece) // pieces[whole]])


@in_place
def _relocate(runs: Ints, source: int, target: int, rows: Table, lead: int) -> None:
    """Move a run towards `target`, as far as the lead allows."""
    row, count = runs[0, source], runs[1, source]
    step = 1 if target > source else -1
    position = source
    while position != target and (rows[runs[0, position + step]].start - rows[row].start) * step <= lead:
        runs[0, position], runs[1, position] = runs[0, position + step], runs[1, position + step]
        position += step
    runs[0, position], runs[1, position] = row, count


@in_place
def _perturb(runs: Ints, key: int, rows: Table, lead: int) -> None:
    """Move a run, move a whole row, or shift jobs between two runs of one row."""
    size = runs.shape[1]
    source, target, kind = scramble(key, 0) % size, scramble(key, 1) % size, uniform(key, 2)
    row = runs[0, source]
    if kind < 0.3 and runs[1, source] > 0:
        for offset in range(size):
            other = (target + offset) % size
            if runs[0, other] == row and other != source and runs[1, other] + runs[1, source] > 2:
                jobs = int((runs[1, source] + 1) ** uniform(key, 3))
                runs[1, source] -= jobs
                runs[1, other] += jobs
                return
    if uniform(key, 4) < 0.3:
        target = 0 if target < size // 2 else size - 1
    if kind < 0.7:
        _relocate(runs, source, target, rows, lead)
        return
    for position in range(target - 1, -1, -1):
        if runs[0, position] == row:
            _relocate(runs, position, target, rows, lead)
    for position in range(target + 1, size):
        if runs[0, position] == row:
            _relocate(runs, position, target, rows, lead)


@in_place
def _copy(source: Ints, target: Ints) -> None:
    for position in range(source.shape[1]):
        target[0, position], target[1, position] = source[0, position], source[1, position]


@compiled
def _search(
    rows: Table,
    options: Table,
    resources: Table,
    moving: bool,
    lead: int,
    runs: Ints,
    steps: int,
    scale: float,
    stream: int,
) -> Ints:
    stock, heads, placed = resources.copy(), np.zeros(len(rows), np.int64), np.zeros(len(options), np.int64)
    best, trial = runs.copy(), runs.copy()
    least = current = math.inf
    for step in range(steps):
        key = scramble(stream, step)
        _copy(runs, trial)
        _perturb(trial, key, rows, lead)
        for index in range(len(stock)):
            stock[index] = resources[index]
        for index in range(len(rows)):
            heads[index] = rows[index].first_option
        welfare, _ = run(rows, options, stock, heads, trial[0], trial[1], moving, placed)
        temperature = scale * _HOT * (_COLD / _HOT) ** (step / steps)
        if welfare <= current - temperature * math.log1p(-uniform(key, 5)):
            current, runs, trial = welfare, trial, runs
            if welfare < least:
                least = welfare
                _copy(runs, best)
    return best


def _descend(episode: Episode, runs: Ints, stream: int) -> Ints:
    """The same moves, several at a time and downhill only, since few orders can be tried."""
    least = math.inf
    for step in range(min(max(20, _PYTHON_EFFORT // int(runs[1].sum())), 4 * runs.shape[1] ** 2)):
        trial = runs.copy()
        for move in range(3 * (step > 0)):
            _perturb(trial, scramble(stream, 3 * step + move), episode.rows, _lead_of(episode))
        if (welfare := play(episode, Order(*trial)).welfare) <= least:
            least, runs = welfare, trial
    return runs
