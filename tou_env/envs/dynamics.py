"""The compiled reset and step of one place in a batch.

`state` is always the place's own (place, rows, stock, mask, seen rows, seen slots, seen resources).
"""

from typing import Any

from tou_env.arrays import Ints, Table
from tou_env.compiled import in_place
from tou_env.envs.features import change_queue, hide_row, show_prices, show_row, squash
from tou_env.episode.allocation import NONE, admit, choose, first_open, room_in

State = tuple[Any, Table, Table, Any, Table, Table, Table]


@in_place
def begin(state: State, cohorts: Table, options: Table, resources: Table, drawn: Ints, counts: Ints) -> None:
    """Start the episode whose `place.drawn` cohorts, numbered within its own menu, are in `drawn` and `counts`."""
    place, rows, stock, mask, seen_rows, _, seen_resources = state
    place.rows = place.open_rows = place.arrived = place.entered = place.favoured = place.work = 0
    place.demand = place.welfare = place.revenue = place.lost = place.rewarded = 0.0
    place.done = place.fallback = False
    for index in range(place.resources):
        stock[index] = resources[place.first_resource + index]
        change_queue(place, stock, index, 1, 0, seen_resources)
    for index in range(place.drawn):
        cohort = cohorts[place.first_cohort + drawn[index]]
        place.demand += counts[index] * cohort.value
        place.entered += counts[index] if cohort.entry >= 0 else 0
        if cohort.end_option > cohort.first_option:
            row = rows[place.rows]
            row.cohort, row.waiting, row.served, row.head = place.first_cohort + drawn[index], counts[index], 0, NONE
            place.rows += 1
        else:
            place.lost += counts[index] * cohort.value
    place.optimum = place.demand
    place.shown = place.open_rows = min(place.rows, len(mask))
    for index in range(len(mask)):
        mask[index] = index < place.shown
        hide_row(seen_rows[index])
    review(state, cohorts, options, NONE)
    mask[0] |= place.open_rows == 0  # a policy must never see an empty mask


@in_place
def advance(state: State, cohorts: Table, options: Table, action: int, burst: int) -> float:
    """Let jobs of one row arrive, and return the loss that has become certain."""
    place, rows, stock, mask, seen_rows, _, seen_resources = state
    place.fallback = mask[action] == 0
    place.last_row = action
    if place.open_rows > 0:
        while mask[action] == 0:
            action = action + 1 if action + 1 < len(mask) else 0
        place.last_row = action
        row = rows[action]
        cohort = cohorts[row.cohort]
        option, taken, price = admit(cohort, options, stock, row.head, min(burst, row.waiting), place.moving)
        if option == NONE:  # too dear for now; a row that can never be served has been closed already
            place.lost += cohort.value
        else:
            place.favoured += taken * options[option].favourite
        arrived, first = max(taken, 1), options[row.head].resource
        row.waiting -= arrived
        row.served += taken
        place.arrived += arrived
        place.work += taken * cohort.length
        place.welfare += taken * cohort.value
        place.revenue += taken * price
        change_queue(place, stock, first, cohort.span, -arrived, seen_resources)
        seen_rows[action].waiting = squash(place, row.waiting)
        if row.waiting == 0:
            _settle(state, cohorts, options, action)
        if place.moving or room_in(stock, first, cohort.span) == 0:
            review(state, cohorts, options, first if cohort.span == 1 and not place.moving else NONE)
    place.done = place.open_rows == 0
    mask[0] |= place.done
    # The first `demand - optimum` of what is lost would have been lost by the optimum too.
    certain = max(0.0, place.lost - (place.demand - place.optimum))
    reward, place.rewarded = certain - place.rewarded, certain
    return reward


@in_place
def review(state: State, cohorts: Table, options: Table, filled: int) -> None:
    """Bring up to date the rows that could use the resource `filled`, or with NONE all rows."""
    place, rows, stock, mask, _, seen_slots, _ = state
    if place.moving:
        show_prices(place, stock, seen_slots)
    slot = stock[max(filled, 0)].start
    for index in range(min(place.rows, len(mask)) if place.open_rows > 0 else 0):
        if mask[index]:
            cohort = cohorts[rows[index].cohort]
            if filled == NONE or cohort.start <= slot <= cohort.deadline:
                _settle(state, cohorts, options, index)


@in_place
def _settle(state: State, cohorts: Table, options: Table, index: int) -> None:
    """Find the row's next option. Without one, or without jobs, it closes or makes way for a row not yet shown."""
    place, rows, stock, mask, seen_rows, _, seen_resources = state
    row = rows[index]
    while True:
        cohort = cohorts[row.cohort]
        if row.head != NONE:
            change_queue(place, stock, options[row.head].resource, cohort.span, -row.waiting, seen_resources)
        row.head = choose(cohort, options, stock, max(row.head, cohort.first_option), place.moving)
        if row.head == NONE and place.repriced:
            row.head = first_open(cohort, options, stock, cohort.first_option)
        if row.head != NONE and row.waiting > 0:
            change_queue(place, stock, options[row.head].resource, cohort.span, row.waiting, seen_resources)
            show_row(place, row, cohort, options, stock, seen_rows[index])
            return
        place.lost += row.waiting * cohort.value
        row.waiting, row.head = 0, NONE
        if place.shown == place.rows:
            break
        spare = rows[place.shown]
        place.shown += 1
        row.cohort, spare.cohort = spare.cohort, row.cohort
        row.waiting, spare.waiting = spare.waiting, row.waiting
        row.served, spare.served = spare.served, row.served
    place.open_rows -= 1
    mask[index] = 0
    hide_row(seen_rows[index])
