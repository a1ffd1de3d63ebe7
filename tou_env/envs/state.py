"""The tables in which a batch keeps its running episodes."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tou_env.support.arrays import Floats, Ints, Table

TableLine: TypeAlias = Any  # one line of a Table; compiled code reads its fields as attributes
NO_LEAD = 2**40  # a lead that limits nothing

# One place in the batch: what is fixed by its menu, then the running episode.
PLACE = np.dtype(
    [
        ("first_job", "i8"),  # its part of the batch's tables of jobs, cohorts and resources
        ("end_job", "i8"),
        ("first_cohort", "i8"),
        ("first_resource", "i8"),
        ("resources", "i8"),
        ("slots", "i8"),
        ("longest", "i8"),  # the most resources that a job spans
        ("swing", "f8"),  # this and the next three are those of its Days
        ("outage_chance", "f8"),
        ("outage_slots", "i8"),
        ("outage_share", "f8"),
        ("supply", "i8"),  # the day's capacity, over all slots
        ("stream", "i8"),
        ("episode", "i8"),  # the next one to draw
        ("drawn", "i8"),  # cohorts
        ("entered", "i8"),  # jobs that try to buy
        ("rows", "i8"),  # cohorts drawn that have options; more than the observation holds if it overflows
        ("shown", "i8"),  # rows that have had their turn in the observation
        ("slot_scale", "f8"),  # features are slots and money times these, and jobs relative to `size`
        ("money_scale", "f8"),
        ("size", "f8"),
        ("lead", "i8"),
        ("now", "i8"),  # the clock, where prices watch it
        ("open_rows", "i8"),  # rows with a job waiting that can still be served, or that holds the clock back
        ("steps", "i8"),
        ("last_row", "i8"),
        ("sold_cohort", "i8"),  # the last step's sale: to which cohort, from which resource on, and to how many jobs
        ("sold_first", "i8"),
        ("sold_jobs", "i8"),
        ("arrived", "i8"),
        ("favoured", "i8"),
        ("work", "i8"),
        ("demand", "f8"),
        ("optimum", "f8"),
        ("welfare", "f8"),
        ("revenue", "f8"),
        ("lost", "f8"),  # the value of jobs that can no longer be served
        ("rewarded", "f8"),  # the loss paid out so far
        ("potential", "f8"),  # of the shaped reward
        ("optimum_proven", "?"),
        ("moving", "?"),
        ("may_fall", "?"),  # this and the next two are those of its Prices
        ("watches_clock", "?"),
        ("backfill", "?"),
        ("has_widths", "?"),
        ("fallback", "?"),
        ("done", "?"),
    ],
    align=True,
)

# A cohort drawn. `head` is the option that its next job would take, or NONE once the row has closed.
ROW = np.dtype([("cohort", "i8"), ("waiting", "i8"), ("served", "i8"), ("head", "i8")], align=True)


class Bookings(NamedTuple):
    """The arrays of a `Backfill` seller for each place, along a first axis."""

    booked: Table
    slots: Ints
    totals: Table
    cost: Floats


class Capacities(NamedTuple):
    """What a batch needs where days differ by a swing or an outage."""

    full: Ints  # (places, slots) the menu's capacity
    today: Ints  # (places, slots)
    scratch: Ints  # (places, 2, slots)
    seen_one_job: NDArray[np.float32]  # (places,) a view of the observations


class BatchState(NamedTuple):
    """All that compiled code reads and writes. Row and resource axes are padded to the largest menu.

    A part that may be None is left out of the machine code when it is, and so costs no time to compile or to run.
    """

    jobs: Table  # of JOB; this and the next four are the distinct menus' tables, laid end to end
    cohorts: Table  # of COHORT
    options: Table  # of OPTION
    resources: Table  # of RESOURCE
    table: Floats  # the price tables
    places: Table  # (places,) of PLACE
    drawn: Ints  # (places, 2, cohorts) the cohorts drawn, numbered within their own menu, and their counts
    rows: Table  # (places, cohorts) of ROW
    stock: Table  # (places, resources) of RESOURCE
    masks: NDArray[np.int8]  # (places, rows shown)
    seen_rows: Table  # (places, rows shown); this and the next four are views of the observations
    seen_slots: Table  # (places, slots)
    seen_resources: Table  # (places, resources)
    seen_widths: NDArray[np.float32]  # (places, rows shown); this and the next go nowhere if the layout lacks them
    seen_clocks: NDArray[np.float32]  # (places,)
    bookings: Bookings | None  # if any place backfills


class PlaceState(NamedTuple):
    """One place's part of a `BatchState`."""

    place: TableLine
    cohorts: Table
    options: Table
    table: Floats
    rows: Table
    stock: Table
    mask: NDArray[np.int8]
    seen_rows: Table
    seen_slots: Table
    seen_resources: Table
    seen_widths: NDArray[np.float32]
    bookings: Bookings | None  # of the whole batch
    number: int  # the place's
