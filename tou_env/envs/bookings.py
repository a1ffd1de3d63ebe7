"""The seller who backfills, in the places of a batch. Each function is empty if the batch has no `Bookings`."""

import numpy as np

from tou_env.envs.state import Bookings, PlaceState
from tou_env.sale import sellers  # noqa: F401  (it lets compiled code call a seller's methods)
from tou_env.sale.backfill import BOOKED, TOTALS, Backfill
from tou_env.support.compiled import in_place


def blank_bookings(places: int, slots: int) -> Bookings:
    """For episodes of so many slots, with no space for jobs yet."""
    booked, running = np.zeros((places, 0), BOOKED), np.zeros((places, 0), np.int64)
    return Bookings(booked, running, np.zeros((places, 1), TOTALS), np.zeros((places, slots)))


@in_place
def seller_in(bookings: Bookings, place: int, longest: int) -> Backfill:
    """One place's seller."""
    return Backfill(
        bookings.booked[place], bookings.slots[place], bookings.totals[place], bookings.cost[place], longest
    )


@in_place
def open_bookings(bookings: Bookings | None, state: PlaceState) -> None:
    """Begin an episode."""
    if bookings is not None:
        seller_in(bookings, state.number, state.place.longest).open(state.stock)


@in_place
def book_sale(bookings: Bookings | None, state: PlaceState) -> None:
    """Take in the sale of this step."""
    if bookings is not None:  # noqa: SIM102  (numba drops a branch only on this test alone)
        if state.place.backfill:
            place, seller = state.place, seller_in(bookings, state.number, state.place.longest)
            seller.after_sale(state.cohorts, place.sold_cohort, place.sold_first, place.sold_jobs)


@in_place
def move_clock(bookings: Bookings | None, state: PlaceState, before: int, now: int) -> bool:
    """Backfill the slots that the clock leaves, and say whether there are any."""
    if bookings is not None:  # noqa: SIM102
        if state.place.backfill and before < now:
            seller = seller_in(bookings, state.number, state.place.longest)
            seller.clock_moves(state.stock[: state.place.resources], state.table, before, now)
            return True
    return False
