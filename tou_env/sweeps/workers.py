"""Running cells: in this process, in local ones, or on a Dask cluster."""

import logging
import signal
from collections.abc import Generator, Iterable, Mapping
from concurrent.futures import as_completed
from contextlib import ExitStack
from types import ModuleType
from typing import Any

import cloudpickle
import loky

from tou_env.errors import InputError, needs_extra
from tou_env.sweeps.cell import play_cell

logger = logging.getLogger(__name__)

Finished = Generator[tuple[str, Any], None, None]

_CONNECT_SECONDS = 10
_IDLE_SECONDS = 30  # after which a local worker ends, even if its sweep was killed
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_DIED = "a worker died, perhaps for lack of memory; saved cells are kept, so run the sweep again with fewer workers"


def pack(thing: Any, modules: Iterable[ModuleType] = ()) -> bytes:
    """`thing` as bytes, with its code from `modules`, which a worker on another machine could not import."""
    with ExitStack() as stack:
        for module in modules:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(thing)


def run_cells(study: bytes, cells: Mapping[str, bytes], workers: int | None, scheduler: Any) -> Finished:
    """Each cell's key and outcome, as they finish. Closing the generator stops the rest."""
    workers = min(workers or loky.cpu_count(), len(cells))
    if cells and scheduler is not None:
        yield from _on_cluster(study, cells, scheduler)
    elif workers > 1:
        yield from _in_processes(study, cells, workers)
    else:
        yield from ((key, play_cell(study, cell)) for key, cell in cells.items())


def _in_processes(study: bytes, cells: Mapping[str, bytes], workers: int) -> Finished:
    # loky neither forks, which solvers' threads do not survive, nor runs the user's script again in each worker.
    pool = loky.ProcessPoolExecutor(workers, timeout=_IDLE_SECONDS, initializer=_ignore_interrupts, env=_ONE_THREAD)
    finished = False
    try:
        keys = {pool.submit(play_cell, study, cell): key for key, cell in cells.items()}
        for future in as_completed(keys):
            yield keys[future], future.result()
        finished = True
    except loky.BrokenProcessPool as error:
        raise InputError(_DIED) from error
    finally:
        pool.shutdown(kill_workers=not finished)


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the sweep ends its workers itself


def _on_cluster(study: bytes, cells: Mapping[str, bytes], scheduler: Any) -> Finished:
    with needs_extra("cluster", "a sweep on a Dask cluster"):
        import distributed
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, distributed.Client):
            try:
                client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, TypeError) as error:
                raise InputError(
                    f"no Dask scheduler answers at {scheduler} ({error}); give the address that it printed"
                ) from None
            stack.enter_context(client)
        if not client.nthreads():
            logger.warning("the cluster has no workers yet; waiting for them")
        # A task, not scattered data, so that the scheduler can make it again when the worker that holds it dies.
        shared = client.submit(bytes, study, pure=False)
        keys = {client.submit(play_cell, shared, cell, pure=False): key for key, cell in cells.items()}
        stack.callback(lambda: [future.release() for future in (shared, *keys)])
        try:
            for future, outcome in distributed.as_completed(keys, with_results=True, loop=client.loop):
                yield keys[future], outcome
        except distributed.KilledWorker as error:
            raise InputError(_DIED) from error
        except (distributed.CancelledError, OSError) as error:
            raise InputError(f"the cluster was lost ({error}); saved cells are kept, so run the sweep again") from None
