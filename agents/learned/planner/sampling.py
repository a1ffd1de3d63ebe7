"""Sampling whole orders from scores.

A row's *head* is the option that its next job would take, at the prices of that moment. At each step one of the waiting
rows comes next, with a probability in proportion to exp(the logit of its head). So a row can be held back until its
first choice is full or dear, and then come at once to take its second.

At fixed prices an option's logit is one number. Where prices move it is linear in the state of the sale, so the
network can say "come when you can only just afford it".

This file keeps the heads up to date. `selling` knows the sale, and `picking` the probabilities and their gradient.
"""

from agents.learned.planner.picking import Picker, new_picker, offer, pick, restarted, withdraw
from agents.learned.planner.selling import (
    Sale,
    Samples,
    close_sale,
    head_of,
    move_clock,
    new_sale,
    open_sale,
    send,
    terms_of,
)
from agents.learned.planner.subproblem import Subproblem
from tou_env.kit.kernels import NONE, in_place, scramble, uniform
from tou_env.kit.support import Floats


def sample_orders(problem: Subproblem, coefficients: Floats, count: int, key: int) -> Samples:
    """Sample `count` orders that keep the lead.

    Args:
        problem: What is to be ordered.
        coefficients: Of each option's logit: (options, TERMS) where prices move, and otherwise (options, 1).
        count: How many orders.
        key: It fixes the random numbers.
    """
    sale = new_sale(problem, count, coefficients.shape[1])
    _sample(problem, sale, new_picker(coefficients, len(problem.rows)), key)
    return sale.samples


@in_place
def _sample(problem: Subproblem, sale: Sale, picker: Picker, key: int) -> None:
    for sample in range(len(sale.samples.steps)):
        open_sale(problem, sale, sample)
        picker = restarted(picker, sale.samples.slope[sample])
        stream = scramble(key, sample)
        for earliest in range(len(problem.rows)):  # rows are sorted by start, so the first that waits sets the clock
            if sale.rows[earliest].waiting > 0:
                _set_clock(problem, sale, picker, earliest)
            while sale.rows[earliest].waiting > 0:
                row = pick(picker, uniform(stream, sale.progress[0].step))
                first, end = send(problem, sale, row, picker.offers[row].head)
                if sale.rows[row].waiting == 0:
                    _leave_head(sale, picker, row)
                    withdraw(picker, row)
                for resource in range(first, end):
                    _renew_heads_on(problem, sale, picker, resource)
        close_sale(sale)


@in_place
def _set_clock(problem: Subproblem, sale: Sale, picker: Picker, earliest: int) -> None:
    """Move the clock to the row's start. That releases further rows, and may change all prices and room."""
    at, now = sale.progress[0], problem.rows[earliest].start
    first = earliest if problem.watches_clock and now != at.now else at.released
    move_clock(problem, sale, now)
    while at.released < len(problem.rows) and problem.rows[at.released].start - problem.lead <= now:
        at.released += 1
    for row in range(first, at.released):
        if sale.rows[row].waiting > 0:
            _renew_head(problem, sale, picker, row)


@in_place
def _renew_heads_on(problem: Subproblem, sale: Sale, picker: Picker, resource: int) -> None:
    """After a sale of the resource, each row whose head uses it chooses again.

    Other rows keep their heads unless a sale lowers a price. A head that is then out of date only steers less well,
    since `admit` chooses anew.
    """
    step = sale.progress[0].step
    if problem.moving or sale.stock[resource].room < problem.widest:
        for edge in range(problem.first_edge[resource], problem.first_edge[resource + 1]):
            option = problem.edge_option[edge]
            row = problem.owner[option]
            if picker.offers[row].head == option and sale.rows[row].checked != step:
                sale.rows[row].checked = step
                _renew_head(problem, sale, picker, row)


@in_place
def _renew_head(problem: Subproblem, sale: Sale, picker: Picker, row: int) -> None:
    """Put the row on offer with its present head. A row that has none will never be served, and is dropped."""
    head = head_of(problem, sale, row, picker.offers[row].head)
    _leave_head(sale, picker, row)
    if head == NONE:
        sale.rows[row].waiting = 0
        withdraw(picker, row)
    else:
        offer(picker, row, head, terms_of(problem, sale, row, head))


@in_place
def _leave_head(sale: Sale, picker: Picker, row: int) -> None:
    at, head = sale.progress[0], picker.offers[row].head
    if head != NONE:
        sale.samples.left_at[at.sample, head] = at.step
