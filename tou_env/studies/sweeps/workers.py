"""Playing cells on this machine, and packing them for any worker."""

import signal
from collections.abc import Generator, Iterable, Mapping
from concurrent.futures import as_completed
from contextlib import ExitStack
from types import ModuleType

import cloudpickle
import loky

from tou_env.studies.sweeps.cell import CellResult, play_cell

# Each cell's key and result, as they finish. Closing the generator stops the rest.
Finishing = Generator[tuple[str, CellResult], None, None]

WORKER_DIED = "a worker died, perhaps for lack of memory, which fewer workers would ease"

_IDLE_SECONDS = 30  # after which a local worker ends, even if its sweep was killed
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class CutShort(Exception):
    """The sweep cannot go on, through no fault of its arguments. The message gives the cause."""


def pack(thing: object, modules: Iterable[ModuleType] = ()) -> bytes:
    """`thing` as bytes, with its code from `modules`, which a worker on another machine could not import."""
    with ExitStack() as stack:
        for module in modules:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(thing)


def play_locally(study: bytes, cells: Mapping[str, bytes], workers: int | None) -> Finishing:
    """Play the cells in `workers` processes, by default one for each core. A single worker is this process."""
    workers = min(workers or loky.cpu_count(), len(cells))
    if workers > 1:
        return _in_processes(study, cells, workers)
    return ((key, play_cell(study, cell)) for key, cell in cells.items())


def _in_processes(study: bytes, cells: Mapping[str, bytes], workers: int) -> Finishing:
    # loky neither forks, which solvers' threads do not survive, nor runs the user's script again in each worker.
    pool = loky.ProcessPoolExecutor(workers, timeout=_IDLE_SECONDS, initializer=_ignore_interrupts, env=_ONE_THREAD)
    finished = False
    try:
        keys = {pool.submit(play_cell, study, cell): key for key, cell in cells.items()}
        for future in as_completed(keys):
            yield keys[future], future.result()
        finished = True
    except loky.BrokenProcessPool as error:
        raise CutShort(WORKER_DIED) from error
    finally:
        pool.shutdown(kill_workers=not finished)


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the sweep ends its workers itself
