"""What each row would displace if it came next, estimated from a few random orders of the waiting jobs.

Each order is played as it is, and again with one row moved (Bertsekas, Tsitsiklis and Wu's rollouts, with common random
numbers). The sale cannot go through `admit`, since an observation holds neither the menu nor the price table: how
prices will move is a guess here.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.learned.lookahead.state import NO_LEAD, State
from tou_env.kit.kernels import NONE, compiled, in_place, int64, scramble, uniform
from tou_env.kit.support import Floats, Ints, Table

_TIE = 1e-6  # prices in an observation are float32
_UNAFFORDABLE = 1.0  # twice the largest value
_DISCOUNT, _DISCOUNT_SLOTS = 0.7, 2.0  # the guess for prices that watch the clock: how far they fall, and how late

# `growth` is the factor on the price for each unit sold. `total` is scratch: the prices of a job's window so far.
_STOCK = np.dtype([("room", "i8"), ("price", "f8"), ("growth", "f8"), ("total", "f8")], align=True)


class Estimates(NamedTuple):
    """What came of each order. All but the first are (orders, rows), and 0 for a row that may not come now."""

    welfare: Floats  # (orders, places) that the waiting jobs get
    loss_if_next: Floats  # the welfare lost by letting the row fill its next option first
    loss_if_last: Floats  # the welfare lost by holding the row back as long as the lead allows; 0 without a lead
    served: Floats  # jobs of the row
    unmoved: Floats  # those of them that get the option that they would get now


class _Sale(NamedTuple):
    """One observation's jobs, and the memory in which they are sold."""

    place: Any  # (1,) of PLACE; numba cannot keep a record inside a tuple
    rows: Table
    options: NDArray[np.uint32]
    opening: Table  # (resources,) of _STOCK
    stock: Table
    discounts: Floats  # (resources,) the factor on a price, by the slots until its slot begins
    clocks: Ints  # (rows,) the clock at each position of the order
    served: Ints  # (rows,) this and the next in the order played last
    unmoved: Ints


def estimate(state: State, earliness: Floats, orders: int) -> Estimates:
    """Play so many orders. A row's `earliness`, (rows,), is the log odds with which it comes early in them."""
    welfare = np.zeros((orders, len(state.places)))
    estimates = Estimates(welfare, *np.zeros((4, orders, len(state.rows))))
    _estimate(state, np.exp(earliness, dtype=np.float64), estimates)
    return estimates


@compiled
def _estimate(state: State, odds: Floats, estimates: Estimates) -> None:
    resources = state.resources.shape[1]
    opening, stock, discounts = np.empty(resources, _STOCK), np.empty(resources, _STOCK), np.empty(resources)
    scratch, times = np.empty((5, len(state.rows)), np.int64), np.empty(len(state.rows))
    orders = len(estimates.welfare)
    for index, place in enumerate(state.places):
        first, end = place.first_row, place.end_row
        rows, own = state.rows[first:end], state.places[index : index + 1]
        sale = _Sale(own, rows, state.options, opening, stock, discounts, scratch[0], scratch[1], scratch[2])
        order, delayed = scratch[3, : end - first], scratch[4, : end - first]
        for number in range(orders if end > first else 0):
            _open(sale, state.resources[index], (number + 0.5) / orders)
            _draw_order(sale, odds[first:end], scramble(orders, number), order, times)
            welfare = estimates.welfare[number, index] = _play(sale, order, int64(NONE))
            for row in range(len(rows)):
                estimates.served[number, first + row] = sale.served[row]
                estimates.unmoved[number, first + row] = sale.unmoved[row]
            for position, row in enumerate(order):
                if not rows[row].allowed:
                    continue
                # At fixed prices, a row that gets its next option anyway changes nothing by coming first.
                if place.moving or estimates.unmoved[number, first + row] < rows[row].jobs:
                    estimates.loss_if_next[number, first + row] = welfare - _play(sale, order, row)
                if place.lead != NO_LEAD:
                    _delay(order, times, position, rows[row].start + place.lead + 1, delayed)
                    estimates.loss_if_last[number, first + row] = welfare - _play(sale, delayed, int64(NONE))


@in_place
def _open(sale: _Sale, resources: Table, steepness: float) -> None:
    """Set the opening stock, with a guess at how prices move.

    Unless the prices show their curve, a slot's price is taken to rise towards the top price as the slot fills. How
    far it gets grows with `steepness`, from 0 to 1, so that the orders cover a range of guesses.
    """
    place = sale.place[0]
    for slot in range(len(resources)):
        sale.opening[slot].room = resources[slot].room
        sale.discounts[slot] = np.exp(-_DISCOUNT * np.exp(-slot / _DISCOUNT_SLOTS)) if place.watches_clock else 1.0
    for slot in range(len(resources) if place.moving else 0):
        seen, opening = resources[slot], sale.opening[slot]
        opening.price = seen.price / sale.discounts[max(slot - place.now, 0)]
        if not np.isnan(place.growth):
            opening.growth = np.exp(place.growth / max(seen.capacity, 1))
        else:
            reach = 1.0 if place.one_curve else 0.2 + 0.8 * steepness
            opening.growth = max(place.top_price / (seen.price + 1e-9), 1.0) ** (reach / max(seen.room, 1))


@in_place
def _draw_order(sale: _Sale, odds: Floats, key: int, order: Ints, times: Floats) -> None:
    """Sort the rows by random times that keep the lead. A row's luck hangs on its line, and so lasts for an episode."""
    lead = sale.place[0].lead
    for row in range(len(order)):
        time = uniform(key, int64(sale.rows[row].line))
        time /= time + (1 - time) * odds[row]
        if lead != NO_LEAD:
            time = sale.rows[row].start + time * (lead + 1)
        position = row
        while position > 0 and times[position - 1] > time:
            times[position], order[position] = times[position - 1], order[position - 1]
            position -= 1
        times[position], order[position] = time, row


@in_place
def _delay(order: Ints, times: Floats, position: int, until: float, delayed: Ints) -> None:
    """Write the order in which the row at `position` comes just before the time `until`."""
    for index in range(len(order)):
        delayed[index] = order[index]
    while position + 1 < len(order) and times[position + 1] < until:
        delayed[position], delayed[position + 1] = delayed[position + 1], delayed[position]
        position += 1


@in_place
def _play(sale: _Sale, order: Ints, ahead: int) -> float:
    """The welfare of an order of whole rows. First comes one step's worth of the row `ahead`, unless that is NONE."""
    place, rows = sale.place[0], sale.rows
    for index in range(len(sale.stock)):
        sale.stock[index] = sale.opening[index]
    welfare, gone = 0.0, 0
    if place.moving:
        now = len(sale.stock)
        for position in range(len(order) - 1, -1, -1):
            now = sale.clocks[position] = min(now, rows[order[position]].start)
        if ahead != NONE:
            welfare, gone = rows[ahead].value * _sell_moving(sale, rows[ahead], int64(1), place.now), 1
    elif ahead != NONE and rows[ahead].first_option < rows[ahead].end_option:
        gone = _take(sale.stock, rows[ahead], sale.options[rows[ahead].first_option], int64(rows[ahead].jobs))
        welfare = rows[ahead].value * gone

    for position, number in enumerate(order):
        row = rows[np.uint64(number)]
        jobs = row.jobs - gone * (number == ahead)
        if place.moving:
            served = unmoved = _sell_moving(sale, row, jobs, sale.clocks[position])
        else:
            served, unmoved = _sell_fixed(sale, row, jobs)
        sale.served[np.uint64(number)], sale.unmoved[np.uint64(number)] = served, unmoved
        welfare += served * row.value
    return welfare


@in_place
def _sell_fixed(sale: _Sale, row: Any, jobs: int) -> tuple[int, int]:
    """Let jobs go down their list. Gives how many were served, and how many of them by the first option."""
    served = unmoved = 0
    for option in range(np.uint32(row.first_option), np.uint32(row.end_option)):
        served += _take(sale.stock, row, sale.options[option], jobs - served)
        if option == row.first_option:
            unmoved = served
        if served == jobs:
            break
    return served, unmoved


@in_place
def _take(stock: Table, row: Any, first: np.uint32, jobs: int) -> int:
    """Give the option that begins at the resource `first` to as many of the jobs as fit, and return their number."""
    end, room = np.uint32(first + row.span), jobs * row.width
    for index in range(first, end):
        room = min(room, stock[index].room)
    if room < row.width:
        return 0
    jobs = room if row.width == 1 else room // row.width
    for index in range(first, end):
        stock[index].room -= jobs * row.width
    return jobs


@in_place
def _sell_moving(sale: _Sale, row: Any, jobs: int, now: int) -> int:
    """Let jobs take their cheapest start one by one, and return how many could afford one."""
    stock = sale.stock
    for served in range(jobs):
        total = 0.0
        for slot in range(np.uint32(row.start), np.uint32(row.deadline + 1)):
            price = stock[slot].price * sale.discounts[np.uint32(slot - now)]
            total += price if stock[slot].room >= row.width else _UNAFFORDABLE
            stock[slot].total = total
        best, bar = NONE, row.value / row.width + _TIE
        for option in range(np.uint32(row.first_option), np.uint32(row.end_option)):
            first = sale.options[option]
            before = stock[np.uint32(first - 1)].total if first > row.start else 0.0
            price = stock[np.uint32(first + row.span - 1)].total - before
            if price <= bar:
                best, bar = int64(first), price - _TIE
        if best == NONE:
            return served
        for slot in range(np.uint32(best), np.uint32(best + row.span)):
            stock[slot].room -= row.width
            stock[slot].price *= stock[slot].growth if row.width == 1 else stock[slot].growth ** row.width
    return jobs
