"""Playing a whole order through the rule of sale."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tou_env.pricing.trained_seller import SellerPolicy
from tou_env.sale.allocation import NONE, admit, read_clock
from tou_env.sale.backfill import Backfill
from tou_env.sale.episode import Episode, Order, Outcome
from tou_env.sale.reposting import SavedSeller
from tou_env.sale.sellers import MenuSeller, PythonSeller, Seller
from tou_env.support import arrays, fields
from tou_env.support.arrays import Floats, Ints, Table, ragged
from tou_env.support.compiled import compiled, in_place, int64
from tou_env.support.errors import InputError

RUNNING = np.dtype([("arrival", "i8"), ("slot", "i8")])

_BY_MENU = MenuSeller()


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
    seller = seller_of(episode)
    arguments = (episode.rows, episode.options, menu.resources, menu.table, order.rows, order.counts, placed)
    if seller is _BY_MENU:
        return Outcome(episode, placed, _play_by_menu(*arguments))
    if not isinstance(seller, PythonSeller):
        return Outcome(episode, placed, _play(seller, *arguments))
    revenue = 0.0
    for _, option, price in sales(episode, order, seller):
        if option != NONE:
            placed[option] += 1
            revenue += price
    return Outcome(episode, placed, revenue)


def seller_of(episode: Episode, *, many_orders: bool = False) -> Seller:
    """The seller who posts the episode's prices. All but a `PythonSeller` run in compiled code.

    Args:
        episode: The jobs that it will meet.
        many_orders: Whether it will meet them in many orders, so that remembering its own answers pays.
    """
    prices, repricer = episode.menu.prices, episode.menu.prices.repricer
    if prices.backfill:
        return Backfill.of(episode.menu, int(episode.counts.sum()))
    if repricer is None:
        return _BY_MENU
    if isinstance(repricer.policy, SellerPolicy):
        return SavedSeller.of(repricer.policy, memoise=many_orders)
    return PythonSeller(repricer, episode.key)


def sales(
    episode: Episode, order: Order, seller: Seller | None = None, stock: Table | None = None
) -> Iterator[tuple[int, int, float]]:
    """`sell` in Python, job by job: each job's row, the option that it took or NONE, and what it paid.

    A caller who gives the `seller`, or the `stock` to sell from, can look at them between two jobs.
    """
    rows, options, table = episode.rows, episode.options, episode.menu.table
    stock = episode.menu.resources.copy() if stock is None else stock
    seller = seller_of(episode) if seller is None else seller
    arrivals = np.repeat(order.rows, order.counts)
    clock = np.minimum.accumulate(rows["start"][arrivals][::-1])[::-1]
    seller.open(stock)
    before = None
    for row, now in zip(arrivals.tolist(), clock.tolist(), strict=True):
        if now != before:
            seller.clock_moves(stock, table, before or 0, now)
            before = now
        seller.before_arrival(rows, row, options, stock, now, 1)
        option, price = admit_one(rows, row, options, stock, table, now)
        if option != NONE:
            seller.after_sale(rows, row, int(options["resource"][option]), 1)
        yield row, option, price
    seller.clock_moves(stock, table, before or 0, episode.market.horizon - 1)


def schedule_of(episode: Episode, order: Order) -> Table:
    """The slots in which the served jobs really run. Without backfill those are the slots that they booked.

    Returns:
        A line for each slot of work, sorted by its two columns: `arrival`, the job's place in the order, and `slot`.
    """
    seller = seller_of(episode)
    row, option = np.array([sale[:2] for sale in sales(episode, order, seller)], np.int64).reshape(-1, 2).T
    served = np.flatnonzero(option != NONE)
    booking, offset = ragged(episode.rows["length"][row[served]].astype(np.int64))
    if isinstance(seller, Backfill):
        slot = seller.slots[: len(booking)]
    else:
        slot = episode.menu.resources["start"][episode.options["resource"][option[served]]][booking] + offset
    return np.sort(arrays.table(RUNNING, len(slot), arrival=served[booking], slot=slot), order=["arrival", "slot"])


@in_place
def admit_one(rows: Table, row: int, options: Table, stock: Table, table: Floats, now: int) -> tuple[int, float]:
    """`admit` for one job of a row, in a form that Python calls quickly. Gives its option and its price."""
    option, _, price = admit(rows[row], options, stock, rows[row].first_option, 1, table, now)
    return option, price


@compiled
def _play(
    seller: Seller,
    rows: Table,
    options: Table,
    resources: Table,
    table: Floats,
    order: Ints,
    counts: Ints,
    placed: Ints,
) -> float:
    """`sell` from the start. Copying the tables in numpy would take longer than a small episode does."""
    return sell(seller, rows, options, resources.copy(), table, order, counts, placed, math.inf)[1]


@compiled
def _play_by_menu(
    rows: Table, options: Table, resources: Table, table: Floats, order: Ints, counts: Ints, placed: Ints
) -> float:
    """`_play` with no seller to hand over from Python, which would add a quarter to a small episode's time."""
    return run(rows, options, resources.copy(), table, order, counts, placed)[1]


@in_place
def run(
    rows: Table, options: Table, stock: Table, table: Floats, order: Ints, counts: Ints, placed: Ints
) -> tuple[float, float]:
    """`sell` by the menu alone, to the end of the order."""
    return sell(_BY_MENU, rows, options, stock, table, order, counts, placed, math.inf)


@in_place
def sell(
    seller: Seller,
    rows: Table,
    options: Table,
    stock: Table,
    table: Floats,
    order: Ints,
    counts: Ints,
    placed: Ints,
    enough: float,
) -> tuple[float, float]:
    """Sell to `counts[i]` jobs of row `order[i]` in turn, updating `stock` and `placed`. Gives welfare and revenue.

    It stops early once the welfare is above `enough`, which spares a search the rest of an order that is too mild.
    """
    welfare = revenue = 0.0
    now, holds_until = 0, -1
    seller.open(stock)
    for position in range(len(order)):
        row, left = order[position], counts[position]
        cohort = rows[np.uint64(row)]
        if cohort.moving and position > holds_until and left > 0:
            before = now
            now, holds_until = read_clock(rows, order, counts, position)
            seller.clock_moves(stock, table, before, now)
        head = cohort.first_option
        while left > 0:
            coming = seller.before_arrival(rows, row, options, stock, now, left)
            option, taken, price = admit(cohort, options, stock, head, coming, table, now)
            if option == NONE:  # what fails one of them fails all
                left -= coming
                continue
            seller.after_sale(rows, row, int64(options[np.uint64(option)].resource), taken)
            placed[np.uint64(option)] += taken
            welfare += taken * cohort.value
            revenue += taken * price
            head, left = option, left - taken
        if welfare > enough:
            break
    return welfare, revenue
