"""Credit: which sampled orders did well, judged around each slot on its own.

An order that ruins the morning may waste the evening. Were it judged as a whole, the luck of one would drown the other.
"""

import numpy as np

from agents.learned.planner.board import Board
from agents.learned.planner.sampling import Samples
from tou_env.kit.kernels import compiled
from tou_env.kit.support import Floats, Ints

_REACH = 1.5  # the width of "around", in mean windows
_MOST_PLACES = 256  # a longer market is judged in stretches of several slots
_GREED = 2.5  # an order counts e to this power times more for each standard deviation that it is ahead
_LEAST_SPREAD = 0.02  # in mean values, so that orders with equal welfare count equally


def neighbourhoods(board: Board) -> tuple[Ints, Floats]:
    """Each row's place in time, (rows,), and how much the welfare at one place counts at another, (places, places)."""
    start, deadline = board.rows["start"], board.rows["deadline"]
    width = _REACH * np.mean(deadline - start + 1)
    stretch = max(width / 3, (deadline.max() - start.min()) / _MOST_PLACES)
    places, place = np.unique((start + deadline) / 2 // stretch, return_inverse=True)
    distance = np.subtract.outer(places, places) * stretch / width
    return place, np.exp(-0.5 * distance**2)


@compiled
def local_welfare(board: Board, samples: Samples, place: Ints, nearness: Floats) -> Floats:
    """(places, samples) the welfare around each place in each order."""
    at_place = np.zeros((len(nearness), len(samples.welfare)))
    for sample in range(len(samples.welfare)):
        for step in range(samples.steps[sample]):
            row = samples.runs[sample, step, 0]
            at_place[place[row], sample] += board.rows[row].value * samples.runs[sample, step, 1]
    return nearness @ at_place


@compiled
def advantages(welfare: Floats) -> Floats:
    """(places, samples) weights that sum to 0 at each place, and favour the orders with the least `welfare` there."""
    weights = np.empty_like(welfare)
    for place, own in enumerate(welfare):
        liking = np.exp(_GREED * (own.min() - own) / (own.std() + _LEAST_SPREAD))
        weights[place] = liking / liking.sum() - 1 / len(own)
    return weights
