"""The menu: resources with capacities, and for each cohort an ordered list of options."""

from dataclasses import dataclass

import numpy as np

from tou_env.arrays import Table
from tou_env.market.types import Market
from tou_env.pricing.types import Prices

# A job type, as the draw needs it. Its cohorts are first_cohort up to, but without, end_cohort.
JOB = np.dtype([("count", "i8"), ("probability", "f8"), ("first_cohort", "i8"), ("end_cohort", "i8")], align=True)

# A job type with one first choice. `entry` is -1, and there are no options, for those who do not try to buy.
COHORT = np.dtype(
    [
        ("value", "f8"),
        ("share", "f8"),  # of the job type's jobs
        ("count", "i8"),  # jobs drawn; 0 in the menu itself
        ("first_option", "i8"),
        ("end_option", "i8"),
        ("job", "i4"),
        ("start", "i4"),
        ("deadline", "i4"),
        ("length", "i4"),
        ("entry", "i4"),
        ("span", "i4"),  # resources in each option: the length for slots, 1 for blocks
    ],
    align=True,
)

# `span` consecutive resources from `resource`. A favourite is among the job's cheapest at the opening prices.
OPTION = np.dtype([("price", "f8"), ("resource", "i4"), ("favourite", "?")], align=True)

# A slot or a block. An episode works on a copy of this table, the stock, in which `room` and `price` change.
RESOURCE = np.dtype(
    [
        ("capacity", "i8"),
        ("room", "i8"),
        ("queue", "i8"),  # waiting jobs that would take it next; only the environments keep it
        ("price", "f8"),  # read only where prices move
        ("opening_price", "f8"),
        ("growth", "f8"),
        ("start", "i4"),
        ("length", "i4"),
    ],
    align=True,
)


@dataclass(frozen=True, eq=False)
class Menu:
    """A market at given prices, in the form that the compiled code runs from."""

    market: Market  # with any repeats written out
    prices: Prices
    jobs: Table  # (job types,) of JOB
    cohorts: Table  # (cohorts,) of COHORT, sorted by job and entry
    options: Table  # (options,) of OPTION, each cohort's in the order in which it tries them
    resources: Table  # (resources,) of RESOURCE: all slots, or the blocks with capacity, sorted by start and length
    lead: int | None = None  # slots by which a job may arrive ahead of its window; None for no limit
