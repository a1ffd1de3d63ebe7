"""Episodes of a seller, side by side, once their orders are fixed. The single environment is a batch of one."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from tou_env.envs.rendering import FATE
from tou_env.pricing.seller_view import AHEAD_FEATURES, SellerView, observe_ahead, read_room
from tou_env.sale.episode import Episode, Order, Outcome
from tou_env.sale.menu import COHORT, OPTION, RESOURCE
from tou_env.sale.reposting import PROGRESS, Sale, begin, sell_arrivals, sell_until_clock_moves
from tou_env.support.arrays import Floats, Ints, Marks, Table, table
from tou_env.support.compiled import in_place

Observations = NDArray[np.float32]

_NO_TABLE = np.zeros(0)  # of prices, since the seller sets them


class Sales:
    """Each place has a line in every array. The lines grow to fit the largest episode so far.

    All places that share `view` step in one compiled call.
    """

    def __init__(self, view: SellerView, places: int) -> None:
        self.progress = np.zeros(places, PROGRESS)
        self.in_view = np.zeros((places, view.ahead), np.int64)  # the units left when the seller last looked
        self._view = view
        self._own_views: dict[int, SellerView] = {}  # by place, where forecasts differ
        self._episodes: dict[int, Episode] = {}
        self._rows, self._options = np.zeros((places, 2), COHORT), np.zeros((places, 2), OPTION)
        self._stock, self._placed = np.zeros((places, 2), RESOURCE), np.zeros((places, 2), np.int64)
        self._order, self._counts = np.zeros((2, places, 2), np.int64)
        self._runs, self._slots = np.zeros((2, places), np.int64)  # how much of those lines is in use

    def open(self, places: list[int], episode: Episode, order: Order, view: SellerView) -> None:
        """Put an episode into some places, before anyone has come."""
        lines = np.array(places)
        self._episodes |= dict.fromkeys(places, episode)
        if view is not self._view or self._own_views:
            self._own_views |= dict.fromkeys(places, view)
        self._rows = _written(self._rows, lines, episode.rows)
        self._options = _written(self._options, lines, episode.options)
        self._stock = _written(self._stock, lines, episode.menu.resources)
        self._placed = _written(self._placed, lines, np.zeros(len(episode.options), np.int64))
        self._order = _written(self._order, lines, order.rows)
        self._counts = _written(self._counts, lines, order.counts)
        self._runs[lines], self._slots[lines] = len(order.rows), len(episode.menu.resources)
        _begin(self.progress, lines, self._rows[places[0]], *self._order_of(places[0]))

    @property
    def over(self) -> Marks:
        """(places,) whether the whole order has been played."""
        return np.equal(self.progress["run"], self._runs)

    def stock(self, place: int) -> Table:
        """(slots of the episode,) a place's `capacity` and the `room` left."""
        return self._stock[place, : self._slots[place]]

    def outcome(self, place: int) -> Outcome:
        """Who has been served so far."""
        episode = self._episodes[place]
        return Outcome(episode, self._placed[place, : len(episode.options)], float(self.progress["revenue"][place]))

    def observe(self) -> Observations:
        """(places, observed) what each seller sees from its clock on."""
        observations = np.empty((len(self.progress), AHEAD_FEATURES * self._view.ahead), np.float32)
        lines = (self._stock["room"], self._slots, self.progress, self.in_view, observations)
        self._call(_observe, lines)
        return observations

    def sell_until_clock_moves(self, actions: Floats) -> None:
        """In every place, let jobs come at the prices that its action posts."""
        tables = (self._rows, self._options, self._stock, self._stock["room"], self._placed, self._slots)
        orders = (self._order, self._counts, self._runs, self.progress)
        self._call(_sell, (*tables, *orders, actions, self.in_view), _NO_TABLE)

    def sell_arrivals(self, place: int, prices: Floats, arrivals: int) -> None:
        """Let up to `arrivals` more jobs come. `prices` are for one period; a fixed menu keeps its own."""
        stock = self.stock(place)
        stock["price"] = np.resize(prices, len(stock))
        sale = Sale(self._rows[place], self._options[place], _NO_TABLE, stock, stock["room"], self._placed[place])
        sell_arrivals(sale, *self._order_of(place), self.progress[place], arrivals)

    def fates(self, place: int) -> Table:
        """What has become of the jobs that came. Those who wait are left out: an agent may be shown the picture."""
        episode, progress = self._episodes[place], self.progress[place]
        drawn, is_row = episode.drawn, episode.has_options
        rows, counts = (column[progress["run"] :] for column in self._order_of(place))
        waiting = np.bincount(rows, counts, len(episode.rows)).astype(np.int64)
        waiting[rows[:1]] -= progress["gone"]
        jobs = table(FATE, len(drawn), **{key: drawn[key] for key in ("start", "deadline", "length", "value")})
        jobs["served"][is_row] = self.outcome(place).served
        jobs["turned_away"] = drawn["count"] - jobs["served"]
        jobs["turned_away"][is_row] -= waiting
        return jobs[jobs["served"] + jobs["turned_away"] > 0]

    def _call(self, kernel: Callable[..., None], lines: Sequence[Table], *shared: object) -> None:
        """Run a kernel on the lines of all places, each with its view."""
        if not self._own_views:
            kernel(self._view, *lines, *shared)
            return
        for place in range(len(self.progress)):
            kernel(self._own_views.get(place, self._view), *(each[place : place + 1] for each in lines), *shared)

    def _order_of(self, place: int) -> tuple[Ints, Ints]:
        return self._order[place, : self._runs[place]], self._counts[place, : self._runs[place]]


def _written(lines: Table, places: Ints, line: Table) -> Table:
    """`lines`, or a wider copy, with `line` at the start of each place's own."""
    if len(line) > lines.shape[1]:
        lines, narrow = np.zeros((len(lines), 2 * len(line)), lines.dtype), lines
        lines[:, : narrow.shape[1]] = narrow
    lines[places, : len(line)] = line
    return lines


@in_place
def _begin(progress: Table, places: Ints, rows: Table, order: Ints, counts: Ints) -> None:
    for place in places:
        begin(progress[place], rows, order, counts)


@in_place
def _sell(
    view: SellerView,
    rows: Table,
    options: Table,
    stock: Table,
    room: Ints,
    placed: Ints,
    slots: Ints,
    order: Ints,
    counts: Ints,
    runs: Ints,
    progress: Table,
    actions: Floats,
    in_view: Ints,
    table: Floats,
) -> None:
    for place in range(len(stock)):
        end, last = slots[place], runs[place]
        sale = Sale(rows[place], options[place], table, stock[place][:end], room[place][:end], placed[place])
        own_order, own_counts = order[place][:last], counts[place][:last]
        sell_until_clock_moves(sale, own_order, own_counts, progress[place], view, actions[place], in_view[place])


@in_place
def _observe(
    view: SellerView, room: Ints, slots: Ints, progress: Table, in_view: Ints, observations: Observations
) -> None:
    for place in range(len(room)):
        read_room(view, room[place][: slots[place]], progress[place].now, in_view[place])
        observe_ahead(view, in_view[place], progress[place].now, observations[place])
