"""The compiled calls that a batch makes."""

from typing import NamedTuple

import numba
import numpy as np

from tou_env.envs.dynamics import advance, begin, loss_reward, take_in_prices
from tou_env.envs.state import BatchState, PlaceState, TableLine
from tou_env.sale.allocation import NONE
from tou_env.sale.draw import draw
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
    )


@in_place
def reset_places(batch: BatchState, wanted: Marks, fresh: bool) -> None:
    """Start an episode in each wanted place: its stream's next one if `fresh`, else the one in `batch.drawn`."""
    for index in range(len(wanted)):
        if not wanted[index]:
            continue
        state = _place_state(batch, index)
        place, drawn, counts = state.place, batch.drawn[index, 0], batch.drawn[index, 1]
        if fresh:
            jobs, cohorts = batch.jobs[place.first_job : place.end_job], batch.cohorts[place.first_cohort :]
            place.drawn = draw(jobs, cohorts, place.stream, place.episode, drawn, counts)
            place.episode += 1
        begin(state, batch.resources, drawn, counts)
        batch.seen_clocks[index] = place.now * place.slot_scale


@in_place
def count_jobs(batch: BatchState, index: int, counts: Ints) -> None:
    """Write how many jobs of each type a place has drawn."""
    place = batch.places[index]
    for job in range(len(counts)):
        counts[job] = 0
    for line in range(place.drawn):
        cohort = batch.cohorts[place.first_cohort + batch.drawn[index, 0, line]]
        counts[cohort.job] += batch.drawn[index, 1, line]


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
def step_vector(batch: BatchState, actions: Ints, burst: int, most_steps: int, results: Results) -> int:
    """Step every running place, and end an episode that has had `most_steps`.

    Returns:
        How many episodes ended, or NONE if an action is not a row, in which case nothing has changed.
    """
    for action in actions:
        if not 0 <= action < batch.masks.shape[1]:
            return NONE
    ended = 0
    for index in range(len(actions)):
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
