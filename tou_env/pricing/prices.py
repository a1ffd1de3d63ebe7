"""What a mechanism decides before anyone arrives."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tou_env.market.market import Market
from tou_env.pricing.table import PriceTable
from tou_env.support.arrays import Floats, Ints, Table, table
from tou_env.support.errors import InputError

if TYPE_CHECKING:
    from tou_env.pricing.moving import Repricer

JOB_TYPE = np.dtype([("start", "i8"), ("deadline", "i8"), ("length", "i8"), ("value", "f8"), ("width", "i8")])
BLOCK = np.dtype([("start", "i8"), ("length", "i8"), ("capacity", "i8")])


def job_types(market: Market) -> Table:
    """What tells one job type from another, for each of the market's jobs."""
    return table(JOB_TYPE, len(market.start), **{key: getattr(market, key) for key in JOB_TYPE.fields or ()})


@dataclass(frozen=True, eq=False)
class Assignment:
    """The LP's fractional assignment (X in Lemma 2.1): the chance that a job enters at each start.

    A listed job type stays out with whatever chance is left. Any other enters evenly among its cheapest starts.
    """

    types: Table  # (types,) of JOB_TYPE, all different
    type: Ints  # (entries,) index into `types`, ascending
    start: Ints  # (entries,)
    share: Floats  # (entries,)


@dataclass(frozen=True, eq=False)
class Prices:
    """A price for each slot, and the rules under which slots are sold at them.

    Attributes:
        per_slot: (slots,) money for one unit of each slot of one period.
        lp_value: The welfare that the expected LP promises for one period, if the prices come from it.
        assignment: Where jobs enter. Without one, each enters evenly among its cheapest starts.
        blocks: A table of start, length and capacity over a whole episode. With blocks, only they are for sale.
        own_length: A job in a longer block pays for its own length alone.
        growth: A slot that is a share z full costs `per_slot * exp(growth * z)`.
        repricer: Sets the prices anew before each arrival.
        name: What results and messages call them.
        table: Prices that move with the clock and the room. `per_slot` then only orders equally cheap starts.
        earliest: A job that the assignment does not place enters at the earliest of its cheapest starts.

    Example:
        >>> Prices(np.array([0.0, 2.5, 1.0])).moving
        False
    """

    per_slot: Floats
    lp_value: float | None = None
    assignment: Assignment | None = None
    blocks: Table | None = None
    own_length: bool = False
    growth: float = 0.0
    repricer: "Repricer | None" = None
    name: str = "prices"
    table: PriceTable | None = None
    earliest: bool = False

    def __post_init__(self) -> None:
        if self.moving and self.blocks is not None:
            raise InputError("prices that move are for shared slots; drop the blocks")
        # Jobs that stay out are in no order, so the clock could not count them.
        if self.table is not None and (self.assignment is not None or self.growth > 0):
            raise InputError("a price table takes no assignment and no growth; drop one or the other")

    @classmethod
    def from_table(cls, table: PriceTable) -> "Prices":
        """Prices that follow a table from its opening prices on."""
        return cls(table.opening, table=table)

    @property
    def moving(self) -> bool:
        """Whether prices change while jobs arrive."""
        return self.growth > 0 or self.may_fall

    @property
    def may_fall(self) -> bool:
        """Whether a job may come to afford what it cannot at the opening prices."""
        return self.table is not None or self.repricer is not None

    @property
    def watches_clock(self) -> bool:
        """Whether prices depend on the clock."""
        return any(mover.watches_clock for mover in (self.table, self.repricer) if mover is not None)
