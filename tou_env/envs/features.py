"""Keeping the observation up to date. Only what an arrival changed is written."""

from typing import Any

from tou_env.arrays import Table
from tou_env.compiled import in_place
from tou_env.episode.allocation import current_price, room_in


@in_place
def squash(place: Any, jobs: int) -> float:
    """A number of jobs as a feature: a half for as many as the largest slot holds."""
    return jobs / (jobs + place.size)


@in_place
def show_row(place: Any, row: Any, cohort: Any, options: Table, stock: Table, seen: Any) -> None:
    """Write all of a waiting row's features."""
    first, left = options[row.head].resource, 0
    for option in range(cohort.first_option if place.moving else row.head, cohort.end_option):
        left += room_in(stock, options[option].resource, cohort.span) > 0
    price = current_price(stock, first, cohort.span) if place.moving else options[row.head].price
    seen.waiting = squash(place, row.waiting)
    seen.value = cohort.value * place.money_scale
    seen.length = cohort.length * place.slot_scale
    seen.start = cohort.start * place.slot_scale
    seen.deadline = cohort.deadline * place.slot_scale
    seen.entry = cohort.entry * place.slot_scale
    seen.next_start = stock[first].start * place.slot_scale
    seen.next_length = stock[first].length * cohort.span * place.slot_scale
    seen.next_price = min(1.0, price * place.money_scale)
    seen.options = 1 - 1 / (1 + left)


@in_place
def hide_row(seen: Any) -> None:
    """A row with nobody waiting looks like padding."""
    seen.waiting = seen.value = seen.length = seen.start = seen.deadline = seen.entry = 0.0
    seen.next_start = seen.next_length = seen.next_price = seen.options = 0.0


@in_place
def change_queue(place: Any, stock: Table, first: int, span: int, jobs: int, seen: Table) -> None:
    """Add `jobs` to the queues of an option's resources, and write their room and queue."""
    for index in range(first, first + span):
        stock[index].queue += jobs
        seen[index].room = stock[index].room / place.size
        seen[index].queue = squash(place, stock[index].queue)


@in_place
def show_prices(place: Any, stock: Table, seen: Table) -> None:
    """Write the current prices. Only slots have prices that move, so resources and slots are the same here."""
    for index in range(place.resources):
        seen[index].price = min(1.0, stock[index].price * place.money_scale)
