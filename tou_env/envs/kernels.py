"""The compiled calls that a batch makes."""

from typing import NamedTuple

import numba
import numpy as np

from tou_env.envs.bookings import open_bookings
from tou_env.envs.dynamics import advance, begin, loss_reward, take_in_prices
from tou_env.envs.state import BatchState, Capacities, PlaceState, TableLine
from tou_env.sale.allocation import NONE
from tou_env.sale.draw import demand_factor, draw_at, strike_outage
from tou_env.sale.stock import cut_to
from tou_env.support.arrays import Floats, Ints, Marks
from tou_env.support.compiled import in_place

# The numbers that sum up an episode, in the order in which `summarise` writes them.
SUMMARY = ("welfare", "demand", "revenue", "utilisation", "favourite_share", "optimum")


class Results(NamedTuple):
    """What came of one step of a vector environment. It starts as zeros, and `step_vector` fills it in."""

    rewards: Floats  # (places,), like all but the last
    terminated: Marks
    truncated: Marks
    stepped: Marks  # false where the episode had ended before
    row: Ints  # the one that arrived, or NONE
    fallback: Marks
    optimum_proven: Marks
    summary: Floats  # (SUMMARY, places) where the episode terminated

    @classmethod
    def blank(cls, places: int) -> "Results":
        """All zeros."""
        marks = np.zeros((5, places), np.bool_)
        rows, summary = np.zeros(places, np.int64), np.zeros((len(SUMMARY), places))
        return cls(np.zeros(places), marks[0], marks[1], marks[2], rows, marks[3], marks[4], summary)


@numba.njit(inline="always")  # numba cannot return a record inside a tuple
def _place_state(batch: BatchState, index: int) -> PlaceState:
    return PlaceState(
        place=batch.places[index],
        cohorts=batch.cohorts,
        options=batch.options,
        table=batch.table,
        rows=batch.rows[index],
        stock=batch.stock[index],
        mask=batch.masks[index],
        seen_rows=batch.seen_rows[index],
        seen_slots=batch.seen_slots[index],
        seen_resources=batch.seen_resources[index],
        seen_widths=batch.seen_widths[index],
        bookings=batch.bookings,
        number=index,
    )


@in_place
def reset_places(batch: BatchState, capacities: Capacities | None, places: Ints, fresh: bool, counts: Ints) -> None:
    """Start an episode in each of the places: its stream's next one if `fresh`, else the one in `batch.drawn`.

    The jobs drawn of each type are added to `counts`, which has a line for each of the places, or no lines.
    """
    for line in range(len(places)):
        index = places[line]
        state = _place_state(batch, index)
        place, drawn = state.place, batch.drawn[index]
        for resource in range(place.resources):
            state.stock[resource] = batch.resources[place.first_resource + resource]
        if capacities is not None:
            _set_capacity(state, capacities, fresh)
        if fresh:
            place.drawn = _draw_next(batch, capacities, place, drawn)
            place.episode += 1
        if len(counts):
            _count(batch, place, drawn, place.drawn, counts[line])
        open_bookings(batch.bookings, state)
        begin(state, drawn[0], drawn[1])
        batch.seen_clocks[index] = place.now * place.slot_scale


@in_place
def _draw_next(batch: BatchState, capacities: Capacities | None, place: TableLine, drawn: Ints) -> int:
    """Write the cohorts of a place's next episode and their counts, and return how many there are."""
    demand = 1.0
    if capacities is not None:
        demand = demand_factor(place.swing, place.stream, place.episode)
    jobs, cohorts = batch.jobs[place.first_job : place.end_job], batch.cohorts[place.first_cohort :]
    return draw_at(demand, jobs, cohorts, place.stream, place.episode, drawn[0], drawn[1])


@in_place
def _next_capacity(place: TableLine, full: Ints, capacity: Ints, fresh: bool) -> bool:
    """Write the capacity of a place's next episode, and say whether it has an outage. A given episode has none."""
    for slot in range(place.slots):
        capacity[slot] = full[slot]
    chance, slots, share = place.outage_chance * fresh, place.outage_slots, place.outage_share
    return strike_outage(capacity[: place.slots], chance, slots, share, place.stream, place.episode)


@in_place
def _set_capacity(state: PlaceState, capacities: Capacities, fresh: bool) -> None:
    """Cut a full stock by the day's outage, and write the features as the menu of that one day would have them."""
    place, today = state.place, capacities.today[state.number]
    if _next_capacity(place, capacities.full[state.number], today, fresh):
        cut_to(state.stock[: place.resources], today[: place.slots], place.longest, capacities.scratch[state.number])
    place.size, place.supply = 1.0, 0
    for units in today[: place.slots]:
        place.size = max(place.size, units)
        place.supply += units
    one_job = capacities.seen_one_job[state.number] = 1 / place.size
    for index in range(place.resources):
        state.seen_resources[index].capacity = state.stock[index].capacity * one_job


@in_place
def count_next_jobs(
    batch: BatchState, capacities: Capacities | None, places: Ints, scratch: Ints, counts: Ints, capacity: Ints
) -> None:
    """Count the jobs of each type in the next episode of each of the places. Nothing in the batch changes.

    `counts` and `capacity` have a line for each. An outage is written to the latter. `scratch` is (2, cohorts).
    """
    for line in range(len(places)):
        place = batch.places[places[line]]
        _count(batch, place, scratch, _draw_next(batch, capacities, place, scratch), counts[line])
        if capacities is not None:
            _next_capacity(place, capacities.full[places[line]], capacity[line], True)


@in_place
def _count(batch: BatchState, place: TableLine, drawn: Ints, size: int, counts: Ints) -> None:
    for line in range(size):
        counts[batch.cohorts[place.first_cohort + drawn[0, line]].job] += drawn[1, line]


@in_place
def step_place(batch: BatchState, index: int, action: int, burst: int) -> tuple[float, bool, int, bool]:
    """Step one place. Returns the reward, whether it is done, the row that arrived, and whether by fallback."""
    state = _place_state(batch, index)
    place = state.place
    advance(state, action, burst)
    batch.seen_clocks[index] = place.now * place.slot_scale
    return loss_reward(place), place.done, place.last_row, place.fallback


@in_place
def step_places(batch: BatchState, actions: Ints, bursts: Ints, rewards: Floats) -> None:
    """Step every place whose episode is running and whose burst is not 0."""
    for index in range(len(actions)):
        if not batch.places[index].done and bursts[index] > 0:
            rewards[index] = step_place(batch, index, actions[index], bursts[index])[0]


@in_place
def step_vector(
    batch: BatchState, first: int, end: int, actions: Ints, burst: int, most_steps: int, results: Results
) -> int:
    """Step the running places from `first` up to `end`, and end an episode that has had `most_steps`.

    Returns:
        How many episodes ended, or NONE if any of all the actions is not a row, in which case nothing has changed.
    """
    for action in actions:
        if not 0 <= action < batch.masks.shape[1]:
            return NONE
    ended = 0
    for index in range(first, end):
        place = batch.places[index]
        if place.done:
            results.row[index] = NONE
            continue
        reward, terminated, row, fallback = step_place(batch, index, actions[index], burst)
        results.stepped[index] = True
        results.rewards[index] = reward
        results.row[index] = row
        results.fallback[index] = fallback
        if terminated:
            results.terminated[index] = True
            results.optimum_proven[index] = place.optimum_proven
            _summarise(place, results.summary[:, index])
        if place.steps >= most_steps:
            results.truncated[index] = place.done = True
        ended += place.done
    return ended


@in_place
def summarise_place(batch: BatchState, index: int, summary: Floats) -> bool:
    """Write the numbers of SUMMARY for one place, and return whether its optimum is proven."""
    _summarise(batch.places[index], summary)
    return batch.places[index].optimum_proven


@in_place
def _summarise(place: TableLine, summary: Floats) -> None:
    summary[0] = place.welfare
    summary[1] = place.demand
    summary[2] = place.revenue
    summary[3] = place.work / max(place.supply, 1)
    summary[4] = 1 - (place.entered - place.favoured) / max(place.entered, 1)
    summary[5] = place.optimum


@in_place
def reprice_place(batch: BatchState, index: int) -> None:
    """Take in prices that Python code has just set."""
    take_in_prices(_place_state(batch, index))
