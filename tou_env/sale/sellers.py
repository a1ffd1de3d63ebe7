"""The one interface of all sellers: what happens when the clock moves, and before and after each arrival.

`play.sell` calls these methods from compiled code, and `play.sales` from Python. A seller that is a `NamedTuple`, and
whose methods only call kernels, runs in both.
"""

from typing import Any, NamedTuple, Protocol

from numba import types
from numba.extending import overload_method

from tou_env.pricing.moving import Repricer
from tou_env.sale.allocation import has_room
from tou_env.support.arrays import Floats, Table


class Seller(Protocol):
    """What a seller does beside the rule of sale. It may set the prices in the stock, and move work that is booked."""

    def open(self, stock: Table) -> None:
        """Forget all earlier sales: a new order begins, with the clock at 0."""

    def clock_moves(self, stock: Table, table: Floats, before: int, now: int) -> None:
        """The clock leaves the slots from `before` up to, but without, `now`. The first call may leave none."""

    def before_arrival(self, rows: Table, row: int, options: Table, stock: Table, now: int, jobs: int) -> int:
        """Post the prices for the next of so many `jobs` of a row. Gives how many of them come at these prices."""

    def after_sale(self, rows: Table, row: int, first: int, jobs: int) -> None:
        """So many `jobs` of a row have bought the resources from `first`."""


def _compile_method(name: str) -> None:
    """Let compiled code call the method `name` of a seller. It is inlined, so an empty one costs nothing."""

    @overload_method(types.BaseNamedTuple, name, inline="always", strict=False)
    def method_of(seller: Any, *arguments: Any) -> Any:
        return getattr(seller.instance_class, name, None)


for _name in ("open", "clock_moves", "before_arrival", "after_sale"):
    _compile_method(_name)


class MenuSeller(NamedTuple):
    """Sells by the menu alone: at fixed prices, or by its price table."""

    unused: int = 0  # numba needs a field

    def open(self, stock: Table) -> None:
        pass

    def clock_moves(self, stock: Table, table: Floats, before: int, now: int) -> None:
        pass

    def before_arrival(self, rows: Table, row: int, options: Table, stock: Table, now: int, jobs: int) -> int:
        return jobs

    def after_sale(self, rows: Table, row: int, first: int, jobs: int) -> None:
        pass


class PythonSeller:
    """Asks a policy that is written in Python for its prices.

    A job that has no room at any price does not count as arrived. The policy learns of such a job only by the clock.
    """

    def __init__(self, repricer: Repricer, key: int) -> None:
        self._as_made = self._repricer = repricer
        self._key, self._arrived = key, 0

    def open(self, stock: Table) -> None:
        self._repricer, self._arrived = self._as_made.fresh(self._key), 0

    def clock_moves(self, stock: Table, table: Floats, before: int, now: int) -> None:
        pass

    def before_arrival(self, rows: Table, row: int, options: Table, stock: Table, now: int, jobs: int) -> int:
        arrives = has_room(rows, row, options, stock)
        if arrives or self._repricer.watches_clock:
            stock["price"] = self._repricer(stock["room"], self._arrived, now)
        self._arrived += arrives
        return 1

    def after_sale(self, rows: Table, row: int, first: int, jobs: int) -> None:
        pass
