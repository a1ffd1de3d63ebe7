"""The shaped reward: by how much a step lowers the welfare with which the episode is expected to end.

That expectation, the potential, is the welfare so far plus the mean of what the waiting jobs would get in a few orders,
the completions. They stay the same throughout an episode, so a step's reward shows the effect of that step alone.
The draw fixes the first potential, and the last is the welfare. So the rewards sum to the loss plus a constant, and
the best policy is unchanged (Ng, Harada and Russell 1999).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tou_env.envs.state import BatchState, TableLine
from tou_env.sale.draw import scramble, uniform
from tou_env.sale.play import run
from tou_env.support.arrays import Floats, Ints, Marks, Table
from tou_env.support.compiled import in_place

COMPLETIONS = 16


class Shaping(NamedTuple):
    """The completions of a batch, and the memory in which they are played."""

    completions: NDArray[np.int32]  # (places, COMPLETIONS, cohorts) orders of rows
    stock: Table  # (resources,)
    cohorts: Ints  # (cohorts,) with the next: the runs of one completion
    counts: Ints
    placed: Ints  # (options,) never read

    @classmethod
    def of(cls, batch: BatchState) -> "Shaping":
        """Memory for a batch."""
        places, cohorts = batch.rows.shape
        completions = np.zeros((places, COMPLETIONS, cohorts), np.int32)
        runs, placed = np.zeros((2, cohorts), np.int64), np.zeros(len(batch.options), np.int64)
        return cls(completions, batch.stock[0].copy(), runs[0].copy(), runs[1].copy(), placed)


@in_place
def shape_rewards(batch: BatchState, shaping: Shaping, wanted: Marks, rewards: Floats) -> None:
    """Write each wanted place's fall in potential. One that has just been reset first gets its completions."""
    for index in range(len(wanted)):
        if wanted[index]:
            place = batch.places[index]
            if place.steps == 0:
                _choose_completions(batch, index, shaping.completions[index])
            total = 0.0
            for completion in shaping.completions[index]:
                total += _welfare_to_come(batch, index, completion[: place.rows], shaping)
            before, place.potential = place.potential, place.welfare + total / COMPLETIONS
            rewards[index] = before - place.potential


@in_place
def _choose_completions(batch: BatchState, index: int, completions: NDArray[np.int32]) -> None:
    place, rows = batch.places[index], batch.rows[index]
    # A hash of the draw, so that no one set of orders favours the same rows in every episode.
    draw_key = 0
    for row in rows[: place.rows]:
        draw_key = scramble(draw_key + row.waiting, row.cohort - place.first_cohort)
    for number in range(COMPLETIONS):
        order, key = completions[number], scramble(draw_key, number)
        # An insertion sort needs no memory, and costs less than the episode's steps will.
        for line in range(place.rows):
            time, position = _arrival(place, batch.cohorts, rows, line, key), line
            while position > 0 and _arrival(place, batch.cohorts, rows, order[position - 1], key) > time:
                order[position] = order[position - 1]
                position -= 1
            order[position] = line


@in_place
def _arrival(place: TableLine, cohorts: Table, rows: Table, line: int, key: int) -> float:
    """A random time within the slots in which the lead lets a row arrive."""
    return cohorts[rows[line].cohort].start - uniform(key, line) * (place.lead + 1)


@in_place
def _welfare_to_come(batch: BatchState, index: int, completion: NDArray[np.int32], shaping: Shaping) -> float:
    """The value served if the waiting rows arrive whole, in the order of one completion.

    A price table moves as it would. Prices that Python code sets are taken to stay as they are.
    """
    for resource in range(batch.places[index].resources):
        shaping.stock[resource] = batch.stock[index, resource]
    runs = 0
    for line in completion:
        row = batch.rows[index, line]
        shaping.cohorts[runs], shaping.counts[runs] = row.cohort, row.waiting
        runs += row.waiting > 0
    order, counts = shaping.cohorts[:runs], shaping.counts[:runs]
    return run(batch.cohorts, batch.options, shaping.stock, batch.table, order, counts, shaping.placed)[0]
