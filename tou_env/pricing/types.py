"""What a mechanism decides before anyone arrives."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tou_env.arrays import Floats, Ints, Table, table
from tou_env.market.types import Market

if TYPE_CHECKING:
    from tou_env.pricing.moving import Repricer

JOB_TYPE = np.dtype([("start", "i8"), ("deadline", "i8"), ("length", "i8"), ("value", "f8")])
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
    """A price for each slot, and the rules under which slots are sold at them."""

    per_slot: Floats  # (slots,) of one period
    lp_value: float | None = None
    assignment: Assignment | None = None
    blocks: Table | None = None  # of BLOCK, over a whole episode. With blocks, only they are for sale.
    own_length: bool = False  # a job in a longer block pays for its own length alone
    growth: float = 0.0  # a slot that is a share z full costs per_slot * exp(growth * z)
    repricer: "Repricer | None" = None  # sets the prices anew before each arrival
    name: str = "prices"

    @property
    def moving(self) -> bool:
        """Whether prices change while jobs arrive."""
        return self.growth > 0 or self.repricer is not None
