"""Spreading independent pieces of work over the cores."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Piece = TypeVar("Piece")
Answer = TypeVar("Answer")

_MOST_THREADS = 4  # the Python between the kernels runs on one core, so more gain nothing


def parallel_map(work: Callable[[Piece], Answer], pieces: Iterable[Piece]) -> Iterator[Answer]:
    """`map` on several threads, which the compiled kernels and the solver let run at once.

    Answers come in the order of the pieces, so no result depends on the number of cores. `work` must not load or run
    a policy: those import packages, and Python can deadlock when two threads do that.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    threads = min(cores, _MOST_THREADS)
    if threads == 1:
        yield from map(work, pieces)
        return
    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(work, pieces)
