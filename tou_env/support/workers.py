"""Spreading independent pieces of work over the cores, on threads, which kernels and solvers let run at once."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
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
_pool: ContextVar["_Pool | None"] = ContextVar("pool", default=None)  # the one whose thread this is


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


def parallel_map(work: Callable[[Piece], Answer], pieces: Iterable[Piece]) -> Generator[Answer, None, None]:
    """`map` on `count()` threads.

    Answers come in the order of the pieces, so no result depends on the number of workers. The calling thread takes
    the pieces, a few ahead of the answers. A `parallel_map` inside `work` starts no threads of its own: its caller
    does the pieces, with the help of any worker that is idle.
    """
    if count() == 1:
        yield from map(work, pieces)
    elif pool := _pool.get():
        yield from pool.map(work, pieces, helping=True)
    else:
        pool = _Pool(count())
        try:
            yield from pool.map(work, pieces, helping=False)
        except Exception:
            pool.close(wait=True)
            raise
        finally:
            pool.close(wait=False)


class _Task(Future[Any]):
    """One piece of work, done by the first thread that claims it."""

    def __init__(self, work: Callable[[], Any]) -> None:
        super().__init__()
        self._work, self._claim = work, threading.Lock()

    def run(self) -> None:
        if self._claim.acquire(blocking=False):
            try:
                self.set_result(self._work())
            except BaseException as error:
                self.set_exception(error)


class _Pool:
    """Its threads are daemons, unlike those of a `ThreadPoolExecutor`, which Ctrl-C would have to wait for."""

    def __init__(self, workers: int) -> None:
        self._workers, self._closed = workers, False
        self._queue: SimpleQueue[_Task | None] = SimpleQueue()
        self._threads = [threading.Thread(target=self._serve, daemon=True) for _ in range(workers)]
        for thread in self._threads:
            thread.start()

    def map(self, work: Callable[[Piece], Answer], pieces: Iterable[Piece], helping: bool) -> Iterator[Answer]:
        """With `helping`, the caller is one of the workers, and so must not wait while a piece is unclaimed."""
        tasks: deque[_Task] = deque()

        def next_answer() -> Any:
            if self._closed:
                raise CancelledError
            for task in tasks if helping else ():
                if not tasks[0].done():
                    task.run()
            return tasks.popleft().result()

        for piece in pieces:
            tasks.append(_Task(partial(work, piece)))
            self._queue.put(tasks[-1])
            while tasks and (tasks[0].done() or len(tasks) >= _AHEAD * self._workers):
                yield next_answer()
        while tasks:
            yield next_answer()

    def close(self, wait: bool) -> None:
        """Drop the pieces that have not begun."""
        self._closed = True
        for _ in self._threads:
            self._queue.put(None)
        for thread in self._threads if wait else ():
            thread.join()

    def _serve(self) -> None:
        _workers.set(self._workers)
        _pool.set(self)
        while (task := self._queue.get()) is not None and not self._closed:
            task.run()
