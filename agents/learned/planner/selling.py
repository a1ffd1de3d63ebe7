"""The sale behind a sampled order: what a row would take next, how that looks to the network, and selling it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.learned.planner.subproblem import Subproblem
from tou_env.kit.kernels import NONE, admit, choose, in_place, int64, price_of, restock, room_in
from tou_env.kit.support import Floats, Ints, Table

# What a logit's coefficients multiply, after the first, which stands alone. Each lies between -1 and 1.
TERMS = 5
PRICE = 1  # the head's price: -1 if it is free, and 1 if it takes the job's whole value
FILL = 2  # its fullest slot: -1 if empty, and 1 if full
LAST_PLACE = 3  # 1 if it has room for no second job
DUE = 4  # 1 / (1 + the slots from the clock to the row's start), where prices watch the clock

# A row comes in at most so many parts, so that the steps do not grow with capacity. Moving prices need finer ones.
_PARTS, _PARTS_IF_MOVING = 2, 8

# `checked` is the step at which the row last chose its head. Rows before `released` are those that the lead lets come.
_ROW_STATE = np.dtype([("waiting", "i8"), ("checked", "i8")])
_PROGRESS = np.dtype([("sample", "i8"), ("step", "i8"), ("now", "i8"), ("released", "i8")])

Counts = NDArray[np.float32]


class Samples(NamedTuple):
    """Orders for one subproblem, and what came of each."""

    placed: Counts  # (samples, options) the jobs that took it
    paid: Counts  # (samples, options) what they paid in all
    left_at: Counts  # (samples, options) the step at which it last stopped being the head, or 0 if it never was
    room: Counts  # (samples, resources) the units left at the end
    filled_at: Counts  # (samples, resources) the step at which its last unit was sold, or 0
    slope: Counts  # (samples, terms, options) the derivative of the order's log-probability by each coefficient
    served: Floats  # (samples, rows) jobs
    runs: Ints  # (samples, most steps, 2) the row and the number of jobs at each step
    steps: Ints  # (samples,) how many of `runs` are used


class Sale(NamedTuple):
    """The state of the order that is being sampled, and the record of all orders."""

    stock: Table  # (resources,)
    rows: Table  # (rows,) of _ROW_STATE
    progress: Table  # (1,) of _PROGRESS
    parts: int
    samples: Samples


def new_sale(problem: Subproblem, count: int, terms: int) -> Sale:
    """A sale with room to record `count` orders."""
    rows, options, resources = len(problem.rows), len(problem.options), len(problem.resources)
    parts = _PARTS_IF_MOVING if problem.moving else _PARTS
    placed, paid, left_at = np.zeros((3, count, options), np.float32)
    room, filled_at = np.zeros((2, count, resources), np.float32)
    slope = np.zeros((count, terms, options), np.float32)
    runs = np.empty((count, parts * rows + options, 2), np.int64)  # a step that is cut short closes an option
    served, steps = np.zeros((count, rows)), np.zeros(count, int)
    samples = Samples(placed, paid, left_at, room, filled_at, slope, served, runs, steps)
    return Sale(problem.resources.copy(), np.zeros(rows, _ROW_STATE), np.zeros(1, _PROGRESS), parts, samples)


@in_place
def open_sale(problem: Subproblem, sale: Sale, sample: int) -> None:
    """Begin the order with this number: all jobs wait, and nothing is sold."""
    at = sale.progress[0]
    at.sample, at.step, at.now, at.released = sample, 0, 0, 0
    for row in range(len(problem.rows)):
        sale.rows[row].waiting, sale.rows[row].checked = problem.rows[row].count, -1
    restock(sale.stock, problem.resources)
    problem.seller.open(sale.stock)


@in_place
def move_clock(problem: Subproblem, sale: Sale, now: int) -> None:
    """Let the seller act on the slots that the clock leaves."""
    at = sale.progress[0]
    problem.seller.clock_moves(sale.stock, problem.table, at.now, now)
    if problem.backfills:
        _note_filled(sale, at.now, len(sale.stock))
    at.now = now


@in_place
def close_sale(sale: Sale) -> None:
    """Record how the order ended."""
    at = sale.progress[0]
    sale.samples.steps[at.sample] = at.step
    for resource in range(len(sale.stock)):
        sale.samples.room[at.sample, resource] = sale.stock[resource].room


@in_place
def head_of(problem: Subproblem, sale: Sale, row: int, last_head: int) -> int:
    """The option that the row's next job would take. Without one, the row's refusal if it has that, or else NONE."""
    cohort, now = problem.rows[row], sale.progress[0].now
    head = choose(cohort, problem.options, sale.stock, max(last_head, cohort.first_option), problem.table, now)
    return cohort.end_option if head == NONE and problem.watches_clock else head


@in_place
def terms_of(problem: Subproblem, sale: Sale, row: int, head: int) -> tuple[float, float, float, float, float]:
    """The TERMS of a head that `head_of` has just found."""
    cohort = problem.rows[row]
    dearness = fill = last_place = due = 0.0
    if problem.watches_clock:
        due = 1 / (1 + cohort.start - sale.progress[0].now)
    if problem.moving and head != cohort.end_option:
        first = problem.options[head].resource
        price, room = price_of(cohort, sale.stock, first), room_in(sale.stock, first, cohort.span)
        dearness = 2 * price / max(cohort.value, price) - 1 if price > 0 else -1.0
        fill = 1 - 2 * room / sale.stock[first].capacity
        last_place = 1.0 if room < 2 * cohort.width else 0.0
    return 1.0, dearness, fill, last_place, due


@in_place
def send(problem: Subproblem, sale: Sale, row: int, head: int) -> tuple[int, int]:
    """One step: a part of the row's jobs arrives. Returns the range of resources in which they bought."""
    at, cohort, samples = sale.progress[0], problem.rows[row], sale.samples
    jobs, sent = min(sale.rows[row].waiting, (cohort.count + sale.parts - 1) // sale.parts), 0
    first, end = len(sale.stock), 0
    while sent == 0 or (problem.moving and sent < jobs):
        coming = problem.seller.before_arrival(problem.rows, row, problem.options, sale.stock, at.now, jobs - sent)
        option, taken, price = admit(cohort, problem.options, sale.stock, head, coming, problem.table, at.now)
        if option == NONE:
            sent = jobs
            break
        resource = int64(problem.options[option].resource)
        problem.seller.after_sale(problem.rows, row, resource, taken)
        sent += taken
        samples.placed[at.sample, option] += taken
        samples.paid[at.sample, option] += taken * price
        samples.served[at.sample, row] += taken
        first, end = min(first, resource), max(end, resource + cohort.span)

    samples.runs[at.sample, at.step, 0], samples.runs[at.sample, at.step, 1] = row, sent
    at.step += 1
    sale.rows[row].waiting -= sent
    _note_filled(sale, first, end)
    return first, end


@in_place
def _note_filled(sale: Sale, first: int, end: int) -> None:
    """Bring `filled_at` up to date for a range of resources. Backfill may have opened a full one again."""
    at, filled_at = sale.progress[0], sale.samples.filled_at
    for resource in range(first, end):
        if sale.stock[resource].room > 0:
            filled_at[at.sample, resource] = 0
        elif filled_at[at.sample, resource] == 0:
            filled_at[at.sample, resource] = at.step
