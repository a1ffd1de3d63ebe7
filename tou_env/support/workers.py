"""Spreading independent pieces of work over the cores, on threads, which kernels and solvers let run at once."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

from tou_env.support import fields

Piece = TypeVar("Piece")
Answer = TypeVar("Answer")
Function = TypeVar("Function", bound=Callable[..., Any])

MOST_WORKERS = 1024
_AHEAD = 4  # pieces for each worker that may wait or be done, so that one slow piece does not idle the others

_workers: ContextVar[int | None] = ContextVar("workers", default=None)
_given_up: ContextVar[threading.Event | None] = ContextVar("given_up", default=None)


def count() -> int:
    """How many workers this call may use: as `using` says, or else one for each core that the process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return _workers.get() or cores


@contextmanager
def using(workers: int | None) -> Iterator[None]:
    """Let the block use so many workers. With None it uses as many as its caller may."""
    token = _workers.set(_workers.get() if workers is None else fields.whole(workers, "workers", 1, MOST_WORKERS))
    try:
        yield
    finally:
        _workers.reset(token)


def thread_safe(function: Function) -> Function:
    """Mark a policy or an adversary that may run on several threads at once."""
    function.thread_safe = True  # type: ignore[attr-defined]
    return function


def is_thread_safe(function: object) -> bool:
    """Whether it has a true attribute `thread_safe`, or is a `functools.partial` of something that has."""
    if getattr(function, "thread_safe", False):
        return True
    return isinstance(function, partial) and is_thread_safe(function.func)


def parallel_map(work: Callable[[Piece], Answer], pieces: Iterable[Piece]) -> Iterator[Answer]:
    """`map` on `count()` threads.

    Answers come in the order of the pieces, so no result depends on the number of workers. The calling thread takes
    the pieces, a few ahead of the answers. Inside `work`, `count()` is 1, so that workers never multiply.
    """
    workers = count()
    if workers > 1:
        yield from _on_threads(work, pieces, workers)
        return
    given_up = _given_up.get()
    for piece in pieces:
        if given_up and given_up.is_set():
            raise CancelledError
        yield work(piece)


def _on_threads(work: Callable[[Piece], Answer], pieces: Iterable[Piece], workers: int) -> Iterator[Answer]:
    """The threads are daemons, unlike those of a `ThreadPoolExecutor`, which Ctrl-C would have to wait for."""
    queue: SimpleQueue[tuple[Piece, Future[Answer]] | None] = SimpleQueue()
    given_up = threading.Event()
    threads: list[threading.Thread] = []
    answers: deque[Future[Answer]] = deque()
    try:
        for piece in pieces:
            answers.append(Future())
            queue.put((piece, answers[-1]))
            if len(threads) < workers:
                threads.append(threading.Thread(target=_serve, args=(work, queue, given_up), daemon=True))
                threads[-1].start()
            while answers and (answers[0].done() or len(answers) >= _AHEAD * workers):
                yield answers.popleft().result()
        while answers:
            yield answers.popleft().result()
    except Exception:
        _stop(threads, queue, given_up)
        for thread in threads:
            thread.join()
        raise
    finally:
        _stop(threads, queue, given_up)


def _serve(work: Callable[[Piece], Answer], queue: SimpleQueue[Any], given_up: threading.Event) -> None:
    _workers.set(1)
    _given_up.set(given_up)
    while (task := queue.get()) is not None and not given_up.is_set():
        piece, answer = task
        try:
            answer.set_result(work(piece))
        except BaseException as error:
            answer.set_exception(error)


def _stop(threads: list[threading.Thread], queue: SimpleQueue[Any], given_up: threading.Event) -> None:
    given_up.set()
    for _ in threads:
        queue.put(None)
