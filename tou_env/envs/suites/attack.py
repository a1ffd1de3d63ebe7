"""The frozen attack of the seller's tasks. It belongs to the suite, so any change here needs a new suite.

It sees a policy only through the outcomes of the orders that it tries, and tries as many against each. So it is as hard
on prices set in Python as on compiled ones, which `anneal` is not.
"""

import numpy as np

from tou_env.sale.episode import Episode, Order, Outcome
from tou_env.sale.play import play_order
from tou_env.support.arrays import Floats, Ints

ORDERS = 800
_DELAY, _HASTEN = 0.45, 0.8  # running totals of the chances of three moves; the third gives jobs a random time
_MOST_MOVES = 10  # in the first try; the last makes one


def attack(episode: Episode, rng: np.random.Generator) -> Order:
    """The worst of ORDERS orders, found by a local search on each job's time of arrival."""
    rows = episode.rows
    row = np.repeat(np.arange(len(rows)), rows["count"])
    if len(rows) < 2:
        return Order(row, np.ones_like(row))
    worth = (rows["value"] / (rows["length"] * rows["width"]))[row]
    slack = (rows["deadline"] - rows["start"] - rows["length"])[row]
    # Each job has a time from 0 to 1, between the earliest and the latest arrival that the lead allows it.
    cheap_first, flexible_first = _ranks(worth, -rows["length"][row]), _ranks(-slack, worth)
    starts = [cheap_first, flexible_first, _ranks(cheap_first + flexible_first, row)]
    times, outcome = min(((each, _play(episode, row, each)) for each in starts), key=lambda pair: pair[1].welfare)
    for tried in range(len(starts), ORDERS):
        trial, is_served = times.copy(), outcome.served[row] > 0
        most_moves = 1 + (_MOST_MOVES - 1) * (ORDERS - tried) // ORDERS
        for kind, pick, place in rng.random((1 + rng.integers(most_moves), 3)):
            if kind < _DELAY:  # a valuable job that is served may find no room later
                job = _weighted(is_served * worth * (1.001 - trial), pick)
                trial[row == row[job]] = 1 - place**3 * (1 - trial[job])
            elif kind < _HASTEN:  # a cheap one may take another's room
                job = _weighted(trial / (worth + 1e-9), pick)
                trial[job] *= place**3
            else:
                trial[int(pick * len(row))] = place
        if (result := _play(episode, row, trial)).welfare <= outcome.welfare:
            times, outcome = trial, result
    return _order(episode, row, times)


def _ranks(first: Floats, second: Floats | Ints) -> Floats:
    """Times that put the jobs in order of `first`, and of `second` where that ties."""
    return (np.argsort(np.lexsort((second, first))) + 0.5) / len(first)


def _weighted(weights: Floats, point: float) -> int:
    totals = weights.cumsum()
    return int(totals.searchsorted(point * totals[-1]))


def _order(episode: Episode, row: Ints, times: Floats) -> Order:
    if episode.lead is not None:
        times = episode.rows["start"][row] + times * (episode.lead + 0.999)
    return Order(row[times.argsort(kind="stable")], np.ones_like(row))


def _play(episode: Episode, row: Ints, times: Floats) -> Outcome:
    return play_order(episode, _order(episode, row, times))
