"""Small changes to an order. The search holds an order as `runs`, shaped (2, runs): their rows and their counts."""

import numpy as np

from tou_env import Order
from tou_env.kit.kernels import in_place, scramble, uniform
from tou_env.kit.support import Ints, Table, ragged

_RUNS_PER_ROW = 3
# A move shifts jobs, moves one run, or moves a whole row. These are the running totals of their chances.
_SHIFT_JOBS, _MOVE_RUN = 0.3, 0.7
_TO_AN_END = 0.3  # the chance that a move goes to the very front or back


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
