"""The compiled reset and step of one place in a batch."""

from tou_env.envs.bookings import book_sale, move_clock
from tou_env.envs.state import NO_LEAD, PlaceState, TableLine
from tou_env.sale.allocation import NONE, admit, choose, first_open
from tou_env.sale.stock import fits, price_of, quote, room_in
from tou_env.support.arrays import Ints
from tou_env.support.compiled import in_place, int32, int64

# Keeping the observation up to date. Only what an arrival changed is written.


@in_place
def squash(place: TableLine, jobs: int) -> float:
    """A number of jobs as a feature: a half for as many as the largest slot holds."""
    return jobs / (jobs + place.size)


@in_place
def _price_feature(place: TableLine, price: float) -> float:
    return max(0.0, min(1.0, price * place.money_scale))


@in_place
def show_cohort(state: PlaceState, index: int) -> None:
    """Write the features of a row that come with its cohort."""
    place, cohort, seen = state.place, state.cohorts[state.rows[index].cohort], state.seen_rows[index]
    state.seen_widths[index] = min(1.0, cohort.width / place.size)
    seen.waiting = squash(place, state.rows[index].waiting)
    seen.value = cohort.value * place.money_scale
    seen.length = cohort.length * place.slot_scale
    seen.start = cohort.start * place.slot_scale
    seen.deadline = cohort.deadline * place.slot_scale
    seen.entry = cohort.entry * place.slot_scale


@in_place
def show_options(state: PlaceState, index: int) -> None:
    """Write what a waiting row would take next, and how many options it has left."""
    place, options, stock = state.place, state.options, state.stock
    row, seen = state.rows[index], state.seen_rows[index]
    cohort = state.cohorts[row.cohort]
    with_room = 0
    for option in range(cohort.first_option if place.moving else row.head, cohort.end_option):
        with_room += fits(cohort, stock, options[option].resource)
    first = options[row.head].resource
    price = price_of(cohort, stock, first) if place.moving else options[row.head].price
    seen.next_start = stock[first].start * place.slot_scale
    seen.next_length = stock[first].length * cohort.span * place.slot_scale
    seen.next_price = _price_feature(place, price)
    seen.options = 1 - 1 / (1 + with_room)


@in_place
def hide_row(state: PlaceState, index: int) -> None:
    """A row with nobody waiting looks like padding."""
    state.mask[index] = 0
    state.seen_widths[index] = 0.0
    seen = state.seen_rows[index]
    seen.waiting = seen.value = seen.length = seen.start = seen.deadline = seen.entry = 0.0
    seen.next_start = seen.next_length = seen.next_price = seen.options = 0.0


@in_place
def change_queue(state: PlaceState, first: int, span: int, jobs: int) -> None:
    """Add `jobs` to the queues of an option's resources, and write their room and queue."""
    for index in range(first, first + span):
        resource, seen = state.stock[index], state.seen_resources[index]
        resource.queue += jobs
        seen.room = resource.room / state.place.size
        seen.queue = squash(state.place, resource.queue)


@in_place
def show_prices(state: PlaceState) -> None:
    """Quote and write all prices. Only slots have prices that move, so resources and slots are the same here."""
    place = state.place
    for index in range(place.resources):
        state.seen_slots[index].price = _price_feature(place, quote(state.stock[index], state.table, place.now))


@in_place
def begin(state: PlaceState, drawn: Ints, counts: Ints) -> None:
    """Start selling the stock to the `place.drawn` cohorts in `drawn` and `counts`, numbered within their own menu."""
    place = state.place
    place.steps = place.now = place.arrived = place.favoured = place.work = 0
    place.welfare = place.revenue = place.rewarded = 0.0
    place.done = place.fallback = False
    change_queue(state, int32(0), int32(place.resources), int64(0))

    _list_rows(state, drawn, counts)
    if place.moving:
        _move_prices(state)
    place.optimum = place.demand
    if place.rows > len(state.mask) and place.lead != NO_LEAD:
        _sort_by_start(state)
    shown = place.shown = place.open_rows = min(place.rows, len(state.mask))
    for index in range(shown):
        state.mask[index] = 1
        show_cohort(state, index)
        _settle(state, index)
    for index in range(shown, len(state.mask)):
        hide_row(state, index)
    _finish_mask(state)


@in_place
def advance(state: PlaceState, action: int, burst: int) -> None:
    """Let up to `burst` jobs arrive, of the row `action` or else of the next row that the mask allows."""
    place, mask = state.place, state.mask
    place.steps += 1
    place.sold_jobs = 0
    place.fallback = mask[action] == 0
    if place.open_rows > 0:
        while mask[action] == 0:
            action = action + 1 if action + 1 < len(mask) else 0
        _arrive(state, action, burst)
    place.last_row = action
    place.done = place.open_rows == 0
    _finish_mask(state)


@in_place
def loss_reward(place: TableLine) -> float:
    """The loss that has become certain since this was last asked.

    A seller who backfills can pass the optimum, in which no job pauses. The last reward then takes that gain off.
    """
    lost_by_optimum = place.demand - place.optimum
    certain = place.lost - lost_by_optimum
    if not (place.done and place.backfill):
        certain = max(0.0, certain)
    reward = certain - place.rewarded
    place.rewarded = certain
    return reward


@in_place
def take_in_prices(state: PlaceState) -> None:
    """Bring every row up to date with prices that Python code has just set."""
    _review(state, NONE)
    _finish_mask(state)


@in_place
def _list_rows(state: PlaceState, drawn: Ints, counts: Ints) -> None:
    """Give a row to each cohort drawn that has options. The others are lost from the start."""
    place = state.place
    place.rows = place.entered = 0
    place.demand = place.lost = 0.0
    for index in range(place.drawn):
        number, jobs = place.first_cohort + drawn[index], counts[index]
        cohort = state.cohorts[number]
        place.demand += jobs * cohort.value
        if cohort.entry >= 0:
            place.entered += jobs
        if cohort.end_option > cohort.first_option:
            row = state.rows[place.rows]
            row.cohort, row.waiting, row.served, row.head = number, jobs, 0, NONE
            place.rows += 1
        else:
            place.lost += jobs * cohort.value


@in_place
def _sort_by_start(state: PlaceState) -> None:
    """Where rows overflow the observation, show the earliest, so that no hidden row is one that must come first."""
    rows, cohorts = state.rows, state.cohorts
    for end in range(1, state.place.rows):
        index = end
        while index > 0 and cohorts[rows[index - 1].cohort].start > cohorts[rows[index].cohort].start:
            _swap(rows[index - 1], rows[index])
            index -= 1


@in_place
def _swap(row: TableLine, other: TableLine) -> None:
    """Exchange two rows that have no head."""
    row.cohort, other.cohort = other.cohort, row.cohort
    row.waiting, other.waiting = other.waiting, row.waiting
    row.served, other.served = other.served, row.served


@in_place
def _arrive(state: PlaceState, index: int, burst: int) -> None:
    """Sell to jobs of one row, and bring up to date whatever that changes."""
    place, options, row = state.place, state.options, state.rows[index]
    cohort = state.cohorts[row.cohort]
    coming = min(burst, row.waiting)
    option, taken, price = admit(cohort, options, state.stock, row.head, coming, state.table, place.now)
    if option != NONE:
        arrived = taken
        place.arrived += taken
        place.favoured += taken * options[option].favourite
        place.sold_cohort, place.sold_first, place.sold_jobs = row.cohort, options[option].resource, taken
        book_sale(state.bookings, state)
    elif first_open(cohort, options, state.stock, cohort.first_option) != NONE:  # too dear for now
        arrived = 1
        place.arrived += 1
    else:  # the row was open only because it holds the clock back
        arrived = coming
    place.lost += (arrived - taken) * cohort.value
    row.waiting -= arrived
    row.served += taken
    place.work += taken * cohort.length * cohort.width
    place.welfare += taken * cohort.value
    place.revenue += taken * price

    first = options[row.head].resource
    change_queue(state, first, cohort.span, -arrived)
    state.seen_rows[index].waiting = squash(place, row.waiting)
    any_sale_matters = place.moving or place.has_widths
    if row.waiting == 0 and _close(state, index):
        any_sale_matters = True  # the row that took its line has no head yet
    if any_sale_matters or room_in(state.stock, first, cohort.span) == 0:
        _review(state, first if cohort.span == 1 and not any_sale_matters else NONE)


@in_place
def _move_prices(state: PlaceState) -> None:
    """Read the clock, let the seller backfill the slots that it has left, and then read the prices."""
    place, earliest, before = state.place, NO_LEAD, state.place.now
    for row in state.rows[: place.rows if place.watches_clock else 0]:
        if row.waiting > 0:
            place.now = earliest = min(earliest, state.cohorts[row.cohort].start)
    if move_clock(state.bookings, state, before, min(earliest, place.slots - 1)):
        change_queue(state, int32(0), int32(place.resources), int64(0))
    show_prices(state)


@in_place
def _review(state: PlaceState, filled: int) -> None:
    """Bring up to date the rows that could use the resource `filled`, or with NONE all rows."""
    if state.place.moving:
        _move_prices(state)
    slot = state.stock[max(filled, 0)].start
    for index in range(min(state.place.rows, len(state.mask))):
        row = state.rows[index]
        cohort = state.cohorts[row.cohort]
        # With & and |, the processor has one branch to guess here, not four.
        concerned = (row.waiting > 0) & ((filled == NONE) | ((cohort.start <= slot) & (slot <= cohort.deadline)))
        if concerned:
            _settle(state, index)


@in_place
def _settle(state: PlaceState, index: int) -> None:
    """Give the waiting row on a line its head, or else close it, and so on for any row that takes the line."""
    while not _find_head(state, index) and _close(state, index):
        pass


@in_place
def _find_head(state: PlaceState, index: int) -> bool:
    """Move a row to the queue of the option that its next job would take. False if there is none."""
    place, options, row = state.place, state.options, state.rows[index]
    cohort = state.cohorts[row.cohort]
    head = choose(cohort, options, state.stock, max(row.head, cohort.first_option), state.table, place.now)
    if head == NONE and place.may_fall:
        head = first_open(cohort, options, state.stock, cohort.first_option)
    if head == NONE and place.watches_clock:  # when it comes still matters, and backfill may give it room again
        head = cohort.first_option
    if head != row.head:
        if row.head != NONE:
            change_queue(state, options[row.head].resource, cohort.span, -row.waiting)
        if head != NONE:
            change_queue(state, options[head].resource, cohort.span, row.waiting)
        row.head = head
    if head == NONE:
        return False
    show_options(state, index)
    return True


@in_place
def _close(state: PlaceState, index: int) -> bool:
    """Turn away whoever still waits in a row. True if a row that has not been shown yet takes its line."""
    place, row = state.place, state.rows[index]
    place.lost += row.waiting * state.cohorts[row.cohort].value
    row.waiting, row.head = 0, NONE
    if place.shown == place.rows:
        place.open_rows -= 1
        hide_row(state, index)
        return False
    _swap(row, state.rows[place.shown])
    place.shown += 1
    show_cohort(state, index)
    return True


@in_place
def _finish_mask(state: PlaceState) -> None:
    if state.place.open_rows == 0:
        state.mask[0] = 1  # a policy must never see an empty mask
    elif state.place.lead != NO_LEAD:
        _keep_lead(state)


@in_place
def _keep_lead(state: PlaceState) -> None:
    """Allow the rows that may come before every open row. A closed row holds nobody up, since it changes nothing."""
    rows, cohorts = state.rows[: min(state.place.rows, len(state.mask))], state.cohorts
    earliest = NO_LEAD
    for row in rows:
        if row.head != NONE:
            earliest = min(earliest, cohorts[row.cohort].start)
    for index, row in enumerate(rows):
        state.mask[index] = row.head != NONE and cohorts[row.cohort].start - state.place.lead <= earliest
