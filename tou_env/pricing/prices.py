"""What a mechanism decides before anyone arrives."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tou_env.market.market import Market
from tou_env.pricing.table import PriceTable
from tou_env.support import fields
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
        backfill: The seller promises the deadline and not the start. When the clock leaves a slot, that slot's idle
            units go to booked jobs, each of which gives up one later slot. It needs a table or fixed prices.
        cost: (slots,) what one unit of each slot costs the seller. Backfill moves no work to a slot that costs more.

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
    backfill: bool = False
    cost: Floats | None = None

    def __post_init__(self) -> None:
        if self.backfill and self.blocks is not None:
            raise InputError(
                "backfill moves work between shared slots, and cannot cut up a block; drop one or the other"
            )
        if self.backfill and (self.growth > 0 or self.repricer is not None):
            raise InputError("backfill needs a price table or fixed prices; give the moving prices as a PriceTable")
        if self.cost is not None:
            object.__setattr__(self, "cost", fields.prices(self.cost, "cost[{}]"))
            if len(self.cost) != len(self.per_slot):
                raise InputError(f"cost has {len(self.cost)} entries, but there are {len(self.per_slot)} prices")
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
        """Whether prices, or under backfill the slots that are booked, change while jobs arrive."""
        return self.growth > 0 or self.may_fall or self.backfill

    @property
    def may_fall(self) -> bool:
        """Whether a job may come to afford what it cannot at the opening prices."""
        return self.table is not None or self.repricer is not None

    @property
    def watches_clock(self) -> bool:
        """Whether sales depend on the clock."""
        return self.backfill or any(mover.watches_clock for mover in (self.table, self.repricer) if mover is not None)

    def why_not_fixed(self, adversary: str) -> str:
        """The message for an adversary that needs fixed prices, and meets these moving ones."""
        needs, does = (
            ("fixed prices and final bookings", "backfills") if self.backfill else ("fixed prices", "moves them")
        )
        return f"'{adversary}' needs {needs}, and '{self.name}' {does}; use 'anneal' or 'learned'"
