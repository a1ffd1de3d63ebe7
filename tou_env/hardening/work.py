"""Spreading independent pieces of work over the cores, and reporting how far it has come."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeAlias, TypeVar

Progress: TypeAlias = Callable[[int, int], None]  # called with the steps done and their total
Piece = TypeVar("Piece")
Answer = TypeVar("Answer")

_MOST_THREADS = 4  # the Python between the kernels runs on one core, so more gain nothing


def side_by_side(work: Callable[[Piece], Answer], pieces: Iterable[Piece], threads: bool = True) -> Iterator[Answer]:
    """`map` on several threads, which the compiled kernels and the solver let run at once.

    Answers come in the order of the pieces, so no result depends on the number of cores.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if cores == 1 or not threads:
        yield from map(work, pieces)
        return
    with ThreadPoolExecutor(min(cores, _MOST_THREADS)) as pool:
        yield from pool.map(work, pieces)
