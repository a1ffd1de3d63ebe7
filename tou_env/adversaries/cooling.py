"""One run of simulated annealing. Against a policy that sets its prices in Python it makes the very same moves."""

import math
from typing import NamedTuple

import numpy as np

from tou_env.sale.draw import scramble, uniform
from tou_env.sale.episode import Episode, Order
from tou_env.sale.play import play_order, sell, seller_of
from tou_env.sale.sellers import PythonSeller, Seller
from tou_env.sale.stock import restock
from tou_env.support.arrays import Floats, Ints, Table, ragged
from tou_env.support.compiled import in_place

_RUNS_PER_ROW = 3
# A move shifts jobs, moves one run, or moves a whole row. These are the running totals of their chances.
_SHIFT_JOBS, _MOVE_RUN = 0.3, 0.7
_TO_AN_END = 0.3  # the chance that a move goes to the very front or back

_HOT = 0.3  # the first temperature, in mean job values
_ROUNDING = 1e-12  # welfares this close are one sum, added up in two ways
_CURRENT, _LEAST, _ACCEPTABLE = range(3)


# Small changes to an order. The search holds an order as `runs`, shaped (2, runs): their rows and their counts.


def split(order: Order) -> Ints:
    """Cut each row into a few runs that can move on their own."""
    pieces = np.minimum(order.counts, _RUNS_PER_ROW)
    whole, piece = ragged(pieces)
    return np.array([order.rows[whole], (order.counts[whole] + piece) // pieces[whole]])


def joined(runs: Ints) -> Order:
    """The order that the runs stand for, without those that have become empty."""
    rows, counts = runs
    return Order(rows[counts > 0], counts[counts > 0])


@in_place
def perturb(runs: Ints, key: int, rows: Table, lead: int) -> None:
    """Make the random move that `key` picks. An order that keeps the lead still does."""
    size = runs.shape[1]
    source, goal, kind = scramble(key, 0) % size, scramble(key, 1) % size, uniform(key, 2)
    if kind < _SHIFT_JOBS and _shift_jobs(runs, source, goal, uniform(key, 3), rows):
        return
    if uniform(key, 4) < _TO_AN_END:
        goal = 0 if goal < size // 2 else size - 1
    if kind < _MOVE_RUN:
        _move_run(runs, source, goal, rows, lead)
    else:
        _gather_row(runs, runs[0, source], goal, rows, lead)


@in_place
def _shift_jobs(runs: Ints, source: int, search_from: int, amount: float, rows: Table) -> bool:
    """Hand some of a run's jobs to another run of its row, if there is one. `amount` is from 0 to 1."""
    size, row, available = runs.shape[1], runs[0, source], runs[1, source]
    if available == 0 or rows[row].count <= 2:
        return False
    for offset in range(size):
        other = (search_from + offset) % size
        if runs[0, other] == row and other != source and runs[1, other] + available > 2:
            jobs = int((available + 1) ** amount)  # small shifts are as likely as large ones
            runs[1, source] -= jobs
            runs[1, other] += jobs
            return True
    return False


@in_place
def _move_run(runs: Ints, source: int, goal: int, rows: Table, lead: int) -> None:
    """Move a run towards `goal`, as far as the lead allows."""
    row, count = runs[0, source], runs[1, source]
    step = 1 if goal > source else -1
    position = source
    while position != goal and (rows[runs[0, position + step]].start - rows[row].start) * step <= lead:
        runs[0, position], runs[1, position] = runs[0, position + step], runs[1, position + step]
        position += step
    runs[0, position], runs[1, position] = row, count


@in_place
def _gather_row(runs: Ints, row: int, goal: int, rows: Table, lead: int) -> None:
    """Move all runs of a row towards `goal`, from both sides."""
    for position in range(goal - 1, -1, -1):
        if runs[0, position] == row:
            _move_run(runs, position, goal, rows, lead)
    for position in range(goal + 1, runs.shape[1]):
        if runs[0, position] == row:
            _move_run(runs, position, goal, rows, lead)


class Found(NamedTuple):
    """The best order that a run met."""

    welfare: float
    runs: Ints  # (2, runs)


class _Chain(NamedTuple):
    """The settings and the state of a run."""

    rows: Table
    lead: int
    steps: int
    hot: float  # the first temperature, in money
    cooling: float  # the last temperature over the first
    stream: int
    current: Ints  # (2, runs), like the next two
    trial: Ints
    best: Ints
    welfare: Floats  # of the current order, of the best one, and the most at which the trial is accepted


def cool(episode: Episode, runs: Ints, steps: int, cold: float, stream: int) -> Found:
    """Anneal from the order `runs`, which is left as it is.

    Args:
        episode: The jobs to order.
        runs: (2, runs) the order to start from.
        steps: How many moves are tried.
        cold: The last temperature, in mean job values.
        stream: The key of the random numbers.
    """
    menu = episode.menu
    lead = episode.market.horizon if episode.lead is None else episode.lead
    hot = _HOT * float(episode.rows["value"].mean() * max(1.0, runs[1].mean()) ** 0.5)
    orders = (runs.copy(), runs.copy(), runs.copy())
    chain = _Chain(episode.rows, lead, steps, hot, cold / _HOT, stream, *orders, np.full(3, math.inf))
    seller = seller_of(episode, many_orders=True)
    if isinstance(seller, PythonSeller):
        for step in range(steps):
            if _propose(chain, step):
                _judge(chain, play_order(episode, Order(*chain.trial)).welfare)
    else:
        scratch = menu.resources.copy(), np.zeros(len(episode.options), np.int64)
        _run_chain(seller, chain, episode.options, menu.resources, menu.table, *scratch)
    return Found(float(chain.welfare[_LEAST]), chain.best)


@in_place
def _run_chain(
    seller: Seller, chain: _Chain, options: Table, resources: Table, table: Floats, stock: Table, placed: Ints
) -> None:
    order, counts = chain.trial[0], chain.trial[1]
    for step in range(chain.steps):
        if _propose(chain, step):
            restock(stock, resources)
            acceptable = chain.welfare[_ACCEPTABLE]
            _judge(chain, sell(seller, chain.rows, options, stock, table, order, counts, placed, acceptable)[0])


@in_place
def _propose(chain: _Chain, step: int) -> bool:
    """Make the step's trial. False if the move changed nothing, so that there is nothing to play."""
    key = scramble(chain.stream, step)
    copy_runs(chain.current, chain.trial)
    perturb(chain.trial, key, chain.rows, chain.lead)
    if step > 0 and _same(chain.current, chain.trial):
        return False
    temperature = chain.hot * chain.cooling ** (step / chain.steps)
    chain.welfare[_ACCEPTABLE] = chain.welfare[_CURRENT] - temperature * math.log1p(-uniform(key, 5))
    return True


@in_place
def _judge(chain: _Chain, welfare: float) -> None:
    if welfare <= chain.welfare[_ACCEPTABLE]:
        chain.welfare[_CURRENT] = welfare
        copy_runs(chain.trial, chain.current)
        if welfare < chain.welfare[_LEAST] * (1 - _ROUNDING):
            chain.welfare[_LEAST] = welfare
            copy_runs(chain.trial, chain.best)


@in_place
def _same(runs: Ints, other: Ints) -> bool:
    differences = 0
    for line in range(2):
        for position in range(runs.shape[1]):
            differences |= runs[line, position] ^ other[line, position]
    return differences == 0


@in_place
def copy_runs(source: Ints, copy: Ints) -> None:
    """Copy an order of shape (2, runs)."""
    for line in range(2):
        for position in range(source.shape[1]):
            copy[line, position] = source[line, position]
