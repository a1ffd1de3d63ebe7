"""Playing cells on a Dask cluster, whose scheduler and workers may go away at any time."""

import logging
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, TypeAlias

from tou_env.studies.sweeps.cell import play_cell
from tou_env.studies.sweeps.workers import WORKER_DIED, CutShort, Finishing
from tou_env.support.errors import InputError, needs_extra

if TYPE_CHECKING:
    from distributed import Client, Future
    from distributed.deploy import Cluster

logger = logging.getLogger(__name__)

SchedulerLike: TypeAlias = "str | Cluster | Client"

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.05
_HEAD_COUNT_SECONDS = 2
_SCHEDULER_LOST = "the Dask scheduler was lost"


def play_on_cluster(study: bytes, cells: Mapping[str, bytes], scheduler: SchedulerLike) -> Finishing:
    """Play the cells on the cluster. Dask gives a lost worker's cells to the others."""
    with needs_extra("cluster", "a sweep on a Dask cluster"):
        import distributed
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(client, distributed.Client):
            stack.enter_context(_without_tracebacks_from_dask())
            client = stack.enter_context(_connect(scheduler))
        try:
            # A task, not scattered data, so that the scheduler can make it again when the worker that holds it dies.
            shared = client.submit(bytes, study, pure=False)
            keys = {client.submit(play_cell, shared, cell, pure=False): key for key, cell in cells.items()}
            stack.callback(_release, [shared, *keys])
            for future in _as_they_finish(client, list(keys)):
                yield keys[future], future.result()
        except InputError:
            raise
        except distributed.KilledWorker as error:
            raise CutShort(WORKER_DIED) from error
        except Exception as error:  # Dask has many exceptions for a lost connection, and passes on those of workers
            raise CutShort(_cause(client, error)) from error


def _connect(scheduler: SchedulerLike) -> "Client":
    import distributed

    try:
        return distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {scheduler} ({error}); give the address that it printed"
        ) from None


@contextmanager
def _without_tracebacks_from_dask() -> Iterator[None]:
    """A client that loses its scheduler logs several tracebacks. The sweep's one message says the same."""
    loggers = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched", "core")]

    def is_harmless(record: logging.LogRecord) -> bool:
        return record.levelno < logging.ERROR and not record.exc_info

    with ExitStack() as stack:
        for its_logger in loggers:
            its_logger.addFilter(is_harmless)
            stack.callback(its_logger.removeFilter, is_harmless)
        yield


def _as_they_finish(client: "Client", futures: list["Future"]) -> Iterator["Future"]:
    """Dask's `as_completed` would wait in silence while the cluster has no workers, or the client is closed."""
    import distributed

    finishing = distributed.as_completed(futures, loop=client.loop)
    had_workers, counted_at = True, -float("inf")
    while not finishing.is_empty():
        if finishing.has_ready():
            yield next(finishing)
            continue
        if client.status != "running":
            raise ConnectionError
        if time.monotonic() > counted_at + _HEAD_COUNT_SECONDS:
            has_workers = bool(client.nthreads())
            if had_workers and not has_workers:
                logger.warning("the cluster has no workers; waiting for them")
            had_workers, counted_at = has_workers, time.monotonic()
        time.sleep(_POLL_SECONDS)


def _release(futures: list["Future"]) -> None:
    for future in futures:
        future.release()


def _cause(client: "Client", error: Exception) -> str:
    import distributed

    if client.status != "running" or isinstance(error, OSError | distributed.CancelledError):
        return _SCHEDULER_LOST
    said = str(error).partition("\n")[0]
    return (
        f"the cluster could not play a cell ({type(error).__name__}: {said}); "
        "check that its scheduler and workers have this version of Python and of tou-env"
    )
