"""Playing a whole order through the rule of sale."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tou_env.sale.allocation import NONE, admit, first_open, read_clock
from tou_env.sale.episode import Episode, Order, Outcome
from tou_env.sale.reposting import CompiledSeller, Sale, sell_order
from tou_env.support import fields
from tou_env.support.arrays import Floats, Ints, Table
from tou_env.support.compiled import compiled, in_place
from tou_env.support.errors import InputError


def as_order(episode: Episode, order: Order | Sequence[int] | Ints) -> Order:
    """An `Order`, or a sequence with one row number per job, checked to hold every job exactly once.

    Every adversary's answer passes through here, so this is where a job that would break the lead is made to wait.
    """
    if not isinstance(order, Order):
        order = Order(order, np.ones(len(fields.items(order, "the order")), np.int64))  # type: ignore[arg-type]
    drawn = episode.rows["count"]
    rows = fields.wholes(order.rows, "the order[{}]", 0, len(drawn) - 1)
    counts = fields.wholes(order.counts, "the order's counts[{}]")
    if len(rows) != len(counts):
        raise InputError(f"the order has {len(rows)} rows but {len(counts)} counts")
    ordered = np.bincount(rows, counts, len(drawn))
    for row in np.flatnonzero(ordered != drawn)[:1]:
        raise InputError(f"the order holds {ordered[row]:.0f} jobs of row {row}, but {drawn[row]} were drawn")
    return replace(order, rows=rows, counts=counts).within_lead(episode)


def play_order(episode: Episode, order: Order) -> Outcome:
    """Let the jobs arrive, each taking its cheapest option that has room.

    Args:
        episode: The jobs drawn.
        order: Their order of arrival. It is not checked here: `as_order` does that.

    Returns:
        Who was served where, with the `welfare` and the `revenue`.

    Example:
        >>> from tou_env.sale.draw import draw_episode
        >>> from tou_env.sale.make_menu import make_menu
        >>> jobs = [{"start": 0, "deadline": 0, "length": 1, "value": value, "probability": 1} for value in (2, 9)]
        >>> episode = draw_episode(make_menu({"format": 1, "capacity": [1], "jobs": jobs}, "free"), seed=0)
        >>> play_order(episode, Order.by_priority(episode, -episode.rows["value"])).welfare
        2.0
    """
    menu, placed = episode.menu, np.zeros(len(episode.options), np.int64)
    if menu.prices.repricer is None:
        revenue = _play(episode.rows, episode.options, menu.resources, menu.table, order.rows, order.counts, placed)
        return Outcome(episode, placed, revenue)
    if seller := CompiledSeller.of(menu, memoise=False):
        sale, runs = Sale.of(episode), np.array([order.rows, order.counts], np.int64)
        return Outcome(episode, sale.placed, sell_order(seller, sale, menu.resources, *runs)[1])
    revenue = 0.0
    for _, option, price in sales(episode, order):
        if option != NONE:
            placed[option] += 1
            revenue += price
    return Outcome(episode, placed, revenue)


def sales(episode: Episode, order: Order) -> Iterator[tuple[int, int, float]]:
    """Job by job: its row, the option that it took or NONE, and what it paid.

    A job that has no room at any price does not count as arrived. A policy learns of it only by the clock.
    """
    menu, rows, options = episode.menu, episode.rows, episode.options
    stock = menu.resources.copy()
    room, price = stock["room"], stock["price"]
    repricer = menu.prices.repricer and menu.prices.repricer.fresh()
    arrivals = np.repeat(order.rows, order.counts)
    clock = np.minimum.accumulate(rows["start"][arrivals][::-1])[::-1]
    arrived = 0
    for row, now in zip(arrivals.tolist(), clock.tolist(), strict=True):
        if repricer:
            has_room = _has_room(rows, row, options, stock)
            if has_room or repricer.watches_clock:
                price[:] = repricer(room, arrived, now)
            arrived += has_room
        yield row, *_admit_one(rows, row, options, stock, menu.table, now)


@in_place
def _has_room(rows: Table, row: int, options: Table, stock: Table) -> bool:
    return first_open(rows[row], options, stock, rows[row].first_option) != NONE


@in_place
def _admit_one(rows: Table, row: int, options: Table, stock: Table, table: Floats, now: int) -> tuple[int, float]:
    option, _, price = admit(rows[row], options, stock, rows[row].first_option, 1, table, now)
    return option, price


@compiled
def _play(
    rows: Table, options: Table, resources: Table, table: Floats, order: Ints, counts: Ints, placed: Ints
) -> float:
    """`run` from the start. Copying the tables in numpy would take longer than a small episode does."""
    return run(rows, options, resources.copy(), table, order, counts, placed)[1]


@in_place
def run(
    rows: Table, options: Table, stock: Table, table: Floats, order: Ints, counts: Ints, placed: Ints
) -> tuple[float, float]:
    """Sell to `counts[i]` jobs of row `order[i]` in turn, updating `stock` and `placed`. Gives welfare and revenue."""
    welfare = revenue = 0.0
    now, holds_until = 0, -1
    for position in range(len(order)):
        cohort, left = rows[np.uint64(order[position])], counts[position]
        if cohort.moving and position > holds_until:
            now, holds_until = read_clock(rows, order, counts, position)
        head = cohort.first_option
        while left > 0 and head != NONE:
            head, taken, price = admit(cohort, options, stock, head, left, table, now)
            if head != NONE:
                placed[head] += taken
            welfare += taken * cohort.value
            revenue += taken * price
            left -= taken
    return welfare, revenue
