"""Playing the cells that are not saved yet, and gathering all into a `Sweep`."""

import logging
import os
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import replace
from typing import Any

from tou_env import fields
from tou_env.episode.optimum import TIME_LIMIT
from tou_env.errors import InputError
from tou_env.files import PathLike, check_writable
from tou_env.results.stress import DEFAULT_ADVERSARIES, DEFAULT_MECHANISMS, leave_out
from tou_env.results.tally import Tally
from tou_env.sweeps.cell import Cell, Setting, Study
from tou_env.sweeps.fingerprint import fingerprint
from tou_env.sweeps.grid import Sweep
from tou_env.sweeps.plan import Planned, plan_cells, plan_settings, plan_study, study_digest
from tou_env.sweeps.store import Store
from tou_env.sweeps.workers import pack, run_cells

logger = logging.getLogger(__name__)


def sweep(
    market: Any = "day",
    mechanisms: Any = DEFAULT_MECHANISMS,
    adversaries: Any = DEFAULT_ADVERSARIES,
    *,
    capacity: Any = None,
    load: Any = None,
    epsilon: Any = 0.05,
    demand_scale: Any = 1.0,
    episodes: int = 20,
    seed: int = 0,
    time_limit: float = TIME_LIMIT,
    actual: Any = None,
    mechanism_options: Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    cells: PathLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Callable[[int, int], None] | None = None,
) -> Any:
    """A `stress` test at every combination of the settings, as a DataFrame with one row per result.

    `capacity`, `load`, `epsilon` and `demand_scale` each take one value or several. Demand grows with `capacity`,
    and `load` sets expected work over capacity. `out` is a CSV to write. Finished cells are saved in the folder
    `cells`, by default `out` plus ".cells", and are not played again. `workers` local processes play them, by default
    one per core, unless `scheduler` gives a Dask scheduler's address, a cluster or a client.
    """
    import pandas

    settings = plan_settings(capacity, load, demand_scale, epsilon)
    finished = run_sweep(
        plan_study(market, actual, settings, episodes, seed, time_limit),
        plan_cells(settings, mechanisms, adversaries, mechanism_options),
        out=out,
        folder=cells,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )
    return pandas.DataFrame(finished.rows())


def run_sweep(
    study: Study,
    planned: list[Planned],
    *,
    out: PathLike | None,
    folder: PathLike | None,
    workers: int | None,
    scheduler: Any,
    progress: Callable[[int, int], None] | None,
) -> Sweep:
    """Play the cells that are not saved in `folder` yet, and write all rows to `out`."""
    if workers is not None:
        workers = fields.whole(workers, "workers", 1, 4096)
        if scheduler is not None:
            raise InputError("workers counts local processes, and a scheduler has its own; give one of the two")
    if out is not None:
        check_writable(out)
        folder = folder or f"{os.fspath(out)}.cells"
    for setting in dict.fromkeys(replace(plan.cell.setting, epsilon=0) for plan in planned):
        study.markets(setting)  # a setting past the limits fails now, not hours in
    store, shared = Store(folder), study_digest(study)
    keys = [fingerprint((shared, plan.digest))[0] for plan in planned]
    distinct = dict(zip(keys, planned, strict=True))
    outcomes = store.load(list(distinct))
    if reused := len(outcomes):
        logger.info("%d of %d cells are already in %s", reused, len(distinct), folder)
    waiting = {key: _packed(plan) for key, plan in distinct.items() if key not in outcomes}
    report = progress or (lambda done, total: None)
    report(reused, len(distinct))
    with closing(run_cells(pack(study), waiting, workers, scheduler)) as running:
        for key, outcome in running:
            store.save(key, outcome)
            outcomes[key] = outcome
            report(len(outcomes), len(distinct))

    played: dict[Setting, list[tuple[Cell, Tally]]] = {}
    impossible: dict[tuple[str, str], None] = {}
    for key, plan in zip(keys, planned, strict=True):
        if outcomes[key] is None:
            impossible[plan.names] = None
        else:
            tally = replace(Tally(**outcomes[key]), mechanism=plan.names[0], adversary=plan.names[1])
            played.setdefault(plan.cell.setting, []).append((plan.cell, tally))
    leave_out(list(impossible), others=bool(played))
    finished = Sweep(study, played, len(waiting), reused)
    if out is not None:
        finished.save_csv(out)
    return finished


def _packed(plan: Planned) -> bytes:
    try:
        return pack(plan.cell, plan.modules)
    except Exception as error:
        raise InputError(
            f"mechanism '{plan.names[0]}' or adversary '{plan.names[1]}' cannot be sent to a worker ({error}); "
            "open files, locks and connections inside the function that uses them"
        ) from error
