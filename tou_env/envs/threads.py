"""The threads that help a vector environment. They stay between steps, since a step is quicker than starting one."""

import os
import threading
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeVar

Answer = TypeVar("Answer")

_PATIENCE = 2.0  # seconds that closing waits for a thread's last task


class Task(Generic[Answer]):
    """Work that is done once, by whichever thread comes to it first."""

    def __init__(self, work: Callable[[], Answer]) -> None:
        self._work, self._answers = work, list[Answer]()
        self._lock, self._process = threading.Lock(), os.getpid()

    @property
    def is_running(self) -> bool:
        """Whether a thread is at it."""
        return self._lock.locked() and self._process == os.getpid()

    def result(self) -> Answer:
        """Wait for the thread that is at it, or else do the work on this one."""
        if self._process != os.getpid():  # a fork has left that thread behind
            self._lock, self._process = threading.Lock(), os.getpid()
        with self._lock:
            if not self._answers:
                self._answers.append(self._work())
        return self._answers[0]


class Threads:
    """`workers - 1` threads. The caller is the last worker, and never waits for a task that no thread has begun."""

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._queue: SimpleQueue[Any] = SimpleQueue()
        self._started_in: int | None = None  # the process
        self._stop: Callable[[], object] = lambda: None

    def submit(self, work: Callable[[], Answer]) -> Task[Answer]:
        """Offer work to the threads. If the caller drops the task before it is begun, it is never done."""
        if self._started_in != os.getpid():
            self._start()
        task = Task(work)
        self._queue.put(weakref.ref(task))
        return task

    def run(self, works: Sequence[Callable[[], Answer]]) -> list[Answer]:
        """Do all of the works now."""
        tasks = [self.submit(work) for work in works[1:]]
        first = works[0]()
        return [first, *reversed([task.result() for task in reversed(tasks)])]  # the threads begin at the other end

    def wait_for(self, task: Task[Answer]) -> Answer:
        """The task's result. While another thread is at it, this one does the next in line."""
        with suppress(Empty):
            while task.is_running:
                _try(self._queue.get_nowait())
        return task.result()

    def close(self) -> None:
        """End the threads. The next task starts new ones."""
        self._stop()
        self._started_in = None

    def _start(self) -> None:
        self._queue, self._started_in = SimpleQueue(), os.getpid()
        threads = [threading.Thread(target=_serve, args=[self._queue], daemon=True) for _ in range(self.workers - 1)]
        for thread in threads:
            thread.start()
        self._stop = weakref.finalize(self, _stop, self._queue, threads)

    def __reduce__(self) -> tuple[Any, ...]:
        return Threads, (self.workers,)


def _serve(queue: SimpleQueue[Any]) -> None:
    while (reference := queue.get()) is not None:
        _try(reference)


def _try(reference: Callable[[], Task[Any] | None]) -> None:
    """Do a task, if it is still wanted. After an error it stays undone, so whoever needs it meets that error too."""
    if (task := reference()) is not None and not task.is_running:
        with suppress(Exception):
            task.result()


def _stop(queue: SimpleQueue[Any], threads: list[threading.Thread]) -> None:
    with suppress(Empty):
        while True:
            queue.get_nowait()
    for _ in threads:
        queue.put(None)
    for thread in threads:
        if thread is not threading.current_thread():  # the garbage collector can call this on any thread
            thread.join(_PATIENCE)
