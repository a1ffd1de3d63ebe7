"""The menu: resources with capacities, and for each cohort an ordered list of options."""

from dataclasses import dataclass, field

import numpy as np

from tou_env.market.market import Market
from tou_env.pricing.prices import Prices
from tou_env.sale.days import Days
from tou_env.support.arrays import Floats, Table, frozen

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
        ("width", "i8"),  # units in each resource
        ("moving", "?"),  # whether its options' prices move
    ],
    align=True,
)

# `span` consecutive resources from `resource`, and what a job pays for them at the opening prices. A favourite is
# among the job's cheapest at those prices.
OPTION = np.dtype([("price", "f8"), ("resource", "i4"), ("favourite", "?")], align=True)

STALE = -1

# A slot or a block. An episode works on a copy of this table, the stock.
RESOURCE = np.dtype(
    [
        ("capacity", "i8"),
        ("room", "i8"),
        ("queue", "i8"),  # waiting jobs that would take it next; only the environments keep it
        ("price", "f8"),  # of one unit, where prices move: the last quote, or what Python code has set
        ("total_before", "f8"),  # scratch: the prices of the slots before it in a job's window
        ("levels_per_unit", "f8"),  # this and the next three say where its prices are in the price table
        ("first_price", "i8"),
        ("aheads", "i4"),  # 0 if it has none there
        ("levels", "i4"),
        ("ahead", "i4"),  # the slots ahead for which `price` was quoted, or STALE
        ("clear", "i4"),  # the resources from this one on that are not full, counted up to the longest span
        ("start", "i4"),
        ("length", "i4"),
    ],
    align=True,
)


@dataclass(frozen=True, eq=False)
class Menu:
    """A market at given prices, in the form that the compiled code runs from. `make_menu` makes one.

    Attributes:
        market: The market that the jobs come from, with any repeats written out.
        prices: What the mechanism decided.
        jobs: (job types,) each one's `count` and `probability`, and its range of `cohorts`.
        cohorts: (cohorts,) job types with one first choice, sorted by job and entry, with the columns of
            `Episode.rows`. `share` is the chance that a job of the type is of this cohort.
        options: (options,) `resource`, `price` and `favourite`, each cohort's in the order in which it tries them.
        resources: (resources,) `start`, `length` and `capacity` of all slots, or of the blocks that have capacity.
        lead: The slots by which a job may arrive ahead of its window, or None for no limit.
        table: The price table's prices in one line, into which the resources point. Without a table it is empty.
        days: How the days that are drawn from it differ, or None if they do not.

    Example:
        >>> from tou_env.kit import make_menu
        >>> make_menu("toy").resources["start"].tolist()
        [0, 1]
    """

    market: Market
    prices: Prices
    jobs: Table
    cohorts: Table
    options: Table
    resources: Table
    lead: int | None = None
    table: Floats = field(default_factory=lambda: frozen(np.zeros(0)))
    days: Days | None = None
