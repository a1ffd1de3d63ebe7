"""When the loss falls: each episode's loss, split by the slot in which the jobs' windows open."""

from itertools import zip_longest

import numpy as np

from tou_env.arrays import Floats
from tou_env.episode.optimum import Optimum
from tou_env.episode.types import Outcome


def lost_by_start(optimum: Optimum, outcome: Outcome) -> Floats:
    """(slots,) the value that the optimum serves less the value that was served, by the slot where a window opens.

    It is negative where the jobs of a slot fared better than the optimum would let them.
    """
    market, rows = outcome.episode.market, outcome.episode.rows
    job, count = optimum.schedule["job"], optimum.schedule["count"]
    planned = np.bincount(market.start[job], count * market.value[job], market.slots)
    served = np.bincount(rows["start"], outcome.served * rows["value"], market.slots)
    return (planned - served).astype(np.float64)


def add_padded(total: list[float], more: Floats) -> list[float]:
    """The sum, slot by slot. Real days differ in how far past midnight they run."""
    return [first + second for first, second in zip_longest(total, more.tolist(), fillvalue=0.0)]
