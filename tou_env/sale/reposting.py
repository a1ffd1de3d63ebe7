"""Selling an order a stretch at a time, while a seller posts new prices in between.

The seller's environments stop after each stretch. A saved seller's network runs between them, without Python.
"""

from typing import Any, NamedTuple

import numpy as np

from tou_env.pricing.seller_view import SellerView, interpolate, observe_ahead, observe_period, posted_price, read_room
from tou_env.pricing.trained_seller import Network, Posting, SellerPolicy, forward
from tou_env.sale.allocation import NONE, admit, first_open, has_room, read_clock
from tou_env.sale.draw import scramble
from tou_env.sale.episode import Episode
from tou_env.support.arrays import Floats, Ints, Table
from tou_env.support.compiled import in_place

# How far an order has been played.
PROGRESS = np.dtype(
    [
        ("run", "i8"),  # the next one
        ("gone", "i8"),  # its jobs that have come already
        ("arrived", "i8"),  # without the jobs that had no room at any price
        ("served", "i8"),
        ("now", "i8"),  # the clock
        ("holds_until", "i8"),  # the last run at which it stands there
        ("welfare", "f8"),
        ("revenue", "f8"),
    ]
)

_MEMO_NUMBERS = 1 << 17


class Sale(NamedTuple):
    """Jobs, and what is left to sell them. `stock` and `placed` change."""

    rows: Table
    options: Table
    table: Floats  # empty, since a seller sets the prices
    stock: Table
    room: Ints  # that column of the stock
    placed: Ints  # (options,) the jobs served in each

    @classmethod
    def of(cls, episode: Episode) -> "Sale":
        """Before anyone has come."""
        stock, placed = episode.menu.resources.copy(), np.zeros(len(episode.options), np.int64)
        return cls(episode.rows, episode.options, episode.menu.table, stock, stock["room"], placed)


@in_place
def begin(progress: Any, rows: Table, order: Ints, counts: Ints) -> None:
    """Go to the start of an order."""
    progress.run = progress.gone = progress.arrived = progress.served = progress.now = 0
    progress.welfare = progress.revenue = 0.0
    _move_clock(progress, rows, order, counts)


@in_place
def sell_arrivals(sale: Sale, order: Ints, counts: Ints, progress: Any, arrivals: int) -> None:
    """Let up to `arrivals` more jobs come, at the prices in the stock. Those without any room are passed over."""
    while progress.run < len(order):
        cohort, waiting = sale.rows[order[progress.run]], counts[progress.run] - progress.gone
        if waiting == 0 or first_open(cohort, sale.options, sale.stock, cohort.first_option) == NONE:
            progress.run, progress.gone = progress.run + 1, 0
            continue
        if arrivals == 0:
            break
        coming = min(waiting, arrivals)
        came = _sell(sale, cohort, coming, progress) or coming  # what is too dear for one of them is too dear for all
        progress.arrived += came
        progress.gone += came
        arrivals -= came


@in_place
def sell_until_clock_moves(
    sale: Sale, order: Ints, counts: Ints, progress: Any, view: SellerView, action: Floats, in_view: Ints
) -> None:
    """Let jobs come at the prices that `action` posts, with the room `in_view` left now."""
    for run in range(progress.run, min(progress.holds_until + 1, len(order))):
        cohort = sale.rows[order[run]]
        for _ in range(counts[run]):
            _price_window(cohort, sale.stock, view, action, in_view, progress.now)
            if _sell(sale, cohort, 1, progress) == 0:
                break
        progress.run = run + 1
    _move_clock(progress, sale.rows, order, counts)


@in_place
def _move_clock(progress: Any, rows: Table, order: Ints, counts: Ints) -> None:
    """After the last job, the clock stays where it was."""
    now, progress.holds_until = read_clock(rows, order, counts, progress.run)
    if progress.holds_until < len(order):
        progress.now = now
    else:
        progress.run = len(order)


@in_place
def _sell(sale: Sale, cohort: Any, jobs: int, progress: Any) -> int:
    option, taken, price = admit(cohort, sale.options, sale.stock, cohort.first_option, jobs, sale.table, progress.now)
    if option != NONE:
        sale.placed[option] += taken
    progress.served += taken
    progress.welfare += taken * cohort.value
    progress.revenue += taken * price
    return taken


@in_place
def _price_window(cohort: Any, stock: Table, view: SellerView, action: Floats, in_view: Ints, now: int) -> None:
    room = stock["room"]
    for slot in range(cohort.start, cohort.deadline + 1):
        if room[slot] > 0:
            stock[slot].price = posted_price(view, action, in_view, now, room, slot)


class SavedSeller(NamedTuple):
    """A saved seller, as a `Seller` that runs in compiled code.

    One who follows the clock acts on the clock and the room alone, and the orders of a search meet the same ones
    again and again. So its actions are memoised, under a 63-bit hash of those.
    """

    forecast: SellerView  # numba keeps the name `view` for itself
    network: Network
    every: int  # arrivals between two postings, or 0 to post when the clock moves
    posting: Posting
    memo_keys: Ints
    memo_actions: Floats
    arrived: Ints  # (1,) without the jobs that had no room at any price

    @classmethod
    def of(cls, policy: SellerPolicy, memoise: bool) -> "SavedSeller":
        """The seller of a file's policy."""
        posting = Posting.blank(policy.view, policy.network.widest)
        lines = 1 + memoise * _MEMO_NUMBERS // len(posting.action)
        memo = np.full(lines, NONE), np.empty((lines, len(posting.action)))
        return cls(policy.view, policy.network, policy.every, posting, *memo, np.zeros(1, np.int64))

    def products(self, episode: Episode) -> int:
        """The most multiplications that the network needs for one order of the episode."""
        rows = episode.rows
        postings = 1 + rows["count"].sum() // self.every if self.every else len(np.unique(rows["start"]))
        return max(1, int(postings) * self.network.products)

    def open(self, stock: Table) -> None:
        _forget(self)

    def clock_moves(self, stock: Table, table: Floats, before: int, now: int) -> None:
        _post_ahead(self, stock, now)

    def before_arrival(self, rows: Table, row: int, options: Table, stock: Table, now: int, jobs: int) -> int:
        return _price_next(self, rows, row, options, stock, now, jobs)

    def after_sale(self, rows: Table, row: int, first: int, jobs: int) -> None:
        pass


@in_place
def _forget(seller: SavedSeller) -> None:
    seller.arrived[0] = 0
    for slot in range(len(seller.posting.prices)):
        seller.posting.prices[slot] = 0.0


@in_place
def _price_next(seller: SavedSeller, rows: Table, row: int, options: Table, stock: Table, now: int, jobs: int) -> int:
    if seller.every == 0:
        _price_window(rows[row], stock, seller.forecast, seller.posting.action, seller.posting.in_view, now)
        return jobs
    if not has_room(rows, row, options, stock):
        return jobs
    if seller.arrived[0] % seller.every == 0:
        _post_for_period(seller, stock, seller.arrived[0])
    seller.arrived[0] += 1
    return 1


@in_place
def _post_for_period(seller: SavedSeller, stock: Table, arrived: int) -> None:
    posting, scale = seller.posting, seller.forecast.scale
    observe_period(seller.forecast, stock["room"], arrived, posting.prices, posting.observation)
    forward(seller.network, posting.observation, posting.signals, posting.action)
    for slot in range(len(posting.prices)):
        posting.prices[slot] = interpolate(posting.action[slot], scale.actions, scale.rungs)
    for slot in range(len(stock)):
        stock[slot].price = posting.prices[slot % len(posting.prices)]


@in_place
def _post_ahead(seller: SavedSeller, stock: Table, now: int) -> None:
    if seller.every:
        return
    posting, key = seller.posting, scramble(0, now)
    read_room(seller.forecast, stock["room"], now, posting.in_view)
    for units in posting.in_view:
        key = scramble(key, units)
    line = key % len(seller.memo_keys)
    if seller.memo_keys[line] != key:
        seller.memo_keys[line] = key
        observe_ahead(seller.forecast, posting.in_view, now, posting.observation)
        forward(seller.network, posting.observation, posting.signals, seller.memo_actions[line])
    for index in range(len(posting.action)):
        posting.action[index] = seller.memo_actions[line, index]
