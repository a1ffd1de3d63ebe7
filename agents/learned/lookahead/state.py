"""What a batch of observations and masks tells about the rest of each episode. Nothing else is read."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.learned.stepper.counts import open_options, standard_tables
from tou_env import observation_tables
from tou_env.kit.support import Ints, Marks, Table

MOST_ROWS = 256  # of one observation, since the work grows with their square; later rows come into view as these empty
NO_LEAD = -1

PLACE = np.dtype(
    [
        ("first_row", "i8"),
        ("end_row", "i8"),
        ("now", "i8"),  # the earliest start of a waiting row
        ("lead", "i8"),  # the least that explains the mask, or NO_LEAD if the mask holds no row back
        ("top_price", "f8"),  # the most that a waiting job would pay for one unit of a slot
        ("growth", "f8"),  # the logarithm of a full slot's price over an empty one's, or NaN if the prices do not tell
        ("one_curve", "?"),  # whether all slots seem to follow one exponential curve of price against room
        ("moving", "?"),
        ("watches_clock", "?"),
    ],
    align=True,
)
ROW = np.dtype(
    [(name, "i4") for name in ("place", "line", "jobs", "width", "span", "start", "deadline", "first_option")]
    + [("end_option", "i4"), ("value", "f4"), ("area", "f4"), ("next_price", "f4"), ("allowed", "?")],
    align=True,
)
RESOURCE = np.dtype([("room", "i4"), ("capacity", "i4"), ("price", "f8")], align=True)


class State(NamedTuple):
    """The waiting rows of all observations, in slots and jobs. Money keeps the observation's scale."""

    places: Table  # (places,) of PLACE
    rows: Table  # (rows,) of ROW; `line` is its line in the observation, and `area` its length times its width
    options: NDArray[np.uint32]  # the first resource of each option with room, in the order in which its row tries them
    resources: Table  # (places, resources) of RESOURCE; `price` is that of the slot, and is read only if prices move


def read_state(observations: Any, masks: Marks | None) -> State:
    """From (places, size) observations and (places, rows) masks. Without masks, every waiting row is allowed."""
    market, seen, slots, seen_resources = standard_tables(observations)
    _hide_late_rows(seen)
    moving = market["moving"] > 0
    resources = _resources(market, slots, seen_resources)

    listed_at = slots.copy()
    listed_at["price"][moving] = 0  # where prices move, any option may become the cheapest
    options = open_options(market, seen, listed_at, seen_resources)

    tables = observation_tables(observations)
    rows = _rows(market, seen, options)
    rows["next_price"] = tables.rows["next_price"][rows["place"], rows["line"]]
    rows["allowed"] = True if masks is None else masks[rows["place"], rows["line"]]

    places = _places(rows, len(market))
    places["moving"] = moving
    if "now" in tables.market.dtype.names:
        places["watches_clock"] = tables.market["now"] > 0
    places["one_curve"], places["growth"] = _fit_price_curve(resources)
    return State(places, rows, options["resource"].astype(np.uint32), resources)


def _hide_late_rows(seen: Table) -> None:
    """Keep the MOST_ROWS waiting rows that start first. The lead always allows one of them."""
    if seen.shape[1] > MOST_ROWS:
        by_start = np.argsort(np.where(seen["waiting"] > 0, seen["start"], np.inf), axis=1, kind="stable")
        np.put_along_axis(seen["waiting"], by_start[:, MOST_ROWS:], 0, axis=1)


def _resources(market: Table, slots: Table, seen: Table) -> Table:
    resources = np.zeros(seen.shape, RESOURCE)
    for name in ("room", "capacity"):
        resources[name] = np.rint(seen[name] / market["one_job"][:, None])
    shared = min(slots.shape[1], seen.shape[1])
    resources["price"][:, :shared] = slots["price"][:, :shared]
    return resources


def _rows(market: Table, seen: Table, options: Table) -> Table:
    place, line = np.nonzero(seen["waiting"])
    shown, scales = seen[place, line], market[place]
    length = np.rint(shown["length"] / scales["one_slot"])
    rows = np.zeros(len(place), ROW)
    rows["place"], rows["line"], rows["value"] = place, line, shown["value"]
    rows["jobs"] = np.rint(shown["waiting"] / np.maximum(1 - shown["waiting"], 1e-7) / scales["one_job"]).clip(1, 2**30)
    rows["width"] = np.rint(shown["width"] / scales["one_job"]).clip(1)
    rows["span"] = np.where(scales["blocks"] > 0, 1, length)
    rows["area"] = length * rows["width"]
    for name in ("start", "deadline"):
        rows[name] = np.rint(shown[name] / scales["one_slot"])
    owners, own = options["place"] * seen.shape[1] + options["row"], place * seen.shape[1] + line
    rows["first_option"], rows["end_option"] = np.searchsorted(owners, own), np.searchsorted(owners, own, "right")
    return rows


def _places(rows: Table, count: int) -> Table:
    places = np.zeros(count, PLACE)
    ends: Ints = np.searchsorted(rows["place"], np.arange(count + 1))
    places["first_row"], places["end_row"] = ends[:-1], ends[1:]
    running = ends[:-1] < ends[1:]
    firsts = ends[:-1][running]
    now = np.minimum.reduceat(rows["start"], firsts)
    latest_allowed = np.maximum.reduceat(rows["start"] * rows["allowed"], firsts)
    all_allowed = np.logical_and.reduceat(rows["allowed"], firsts)
    places["now"][running] = now
    places["lead"][running] = np.where(all_allowed, NO_LEAD, np.maximum(latest_allowed - now, 0))
    places["top_price"][running] = np.maximum.reduceat(rows["value"] / rows["area"], firsts)
    return places


def _fit_price_curve(resources: Table) -> tuple[Marks, Any]:
    """Regress the slots' log prices on the shares sold. Gives whether the fit is exact, and its slope."""
    real = resources["capacity"] > 0
    weight = real / np.maximum(real.sum(1, keepdims=True), 1)
    sold = 1 - resources["room"] / np.maximum(resources["capacity"], 1)
    sold, price = (x - (weight * x).sum(1, keepdims=True) for x in (sold, np.log(resources["price"] + 1e-9)))
    variance = (weight * sold**2).sum(1)
    slope = (weight * sold * price).sum(1) / (variance + 1e-12)
    exact = (weight * (price - slope[:, None] * sold) ** 2).sum(1) < 1e-6
    return exact, np.where(exact & (variance > 1e-9), slope, np.nan)
