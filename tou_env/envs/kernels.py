"""The compiled calls that a batch makes. `state` holds its arrays, each with one line for each place."""

from functools import partial
from typing import Any

from tou_env.arrays import Floats, Ints, Table
from tou_env.compiled import compiled, in_place
from tou_env.envs.dynamics import State, advance, begin, review
from tou_env.episode.allocation import NONE
from tou_env.episode.draw import draw


@partial(compiled, inline="always")  # numba cannot return a record inside a tuple
def _line(state: State, index: int) -> State:
    places, rows, stock, masks, seen_rows, seen_slots, seen_resources = state
    return (
        places[index],
        rows[index],
        stock[index],
        masks[index],
        seen_rows[index],
        seen_slots[index],
        seen_resources[index],
    )


@in_place
def reset_places(
    state: State, cohorts: Table, options: Table, jobs: Table, resources: Table, drawn: Ints, wanted: Any, fresh: bool
) -> None:
    """Start an episode in each wanted place: its stream's next one if `fresh`, else the one in `drawn`."""
    for index in range(len(wanted)):
        if wanted[index]:
            place, ids, counts = state[0][index], drawn[index, 0], drawn[index, 1]
            if fresh:
                own_jobs, own_cohorts = jobs[place.first_job : place.end_job], cohorts[place.first_cohort :]
                place.drawn = draw(own_jobs, own_cohorts, place.stream, place.episode, ids, counts)
                place.episode += 1
            begin(_line(state, index), cohorts, options, resources, ids, counts)


@in_place
def step_place(state: State, cohorts: Table, options: Table, action: int, burst: int) -> tuple[float, bool, int, bool]:
    """Step the first place. Returns the reward, whether it is done, the row that arrived, and whether by fallback."""
    line = _line(state, 0)
    reward = advance(line, cohorts, options, action, burst)
    return reward, line[0].done, line[0].last_row, line[0].fallback


@in_place
def step_places(state: State, cohorts: Table, options: Table, actions: Ints, bursts: Ints, rewards: Floats) -> None:
    """Step every place whose episode is running and whose burst is not 0."""
    for index in range(len(actions)):
        if not state[0][index].done and bursts[index] > 0:
            rewards[index] = advance(_line(state, index), cohorts, options, actions[index], bursts[index])


@in_place
def review_place(state: State, cohorts: Table, options: Table, index: int) -> None:
    """Take in prices that Python code has just set."""
    review(_line(state, index), cohorts, options, NONE)
