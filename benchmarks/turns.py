"""Timing several pieces of work against each other."""

import time
from collections.abc import Callable

from benchmarks.output import Run

Work = Callable[[], float]  # does something, and says how many times


def best_rates(run: Run, *works: Work, turns: int = 12) -> list[float]:
    """How often each does its thing in a second of CPU time. They take turns, so that all meet the same machine."""
    best = [0.0] * len(works)
    for _ in range(run.draws(turns)):
        for index, work in enumerate(works):
            began = time.process_time()
            times = work()
            best[index] = max(best[index], times / max(time.process_time() - began, 1e-9))
    return best
