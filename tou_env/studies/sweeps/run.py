"""Playing the cells that are not saved yet, and gathering all into a `Sweep`."""

import logging
import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from types import ModuleType
from typing import TYPE_CHECKING

from tou_env.envs.adversary import AdversaryLike
from tou_env.pricing.mechanism import MechanismLike
from tou_env.readers.market import MarketLike
from tou_env.sale.days import ActualLike, OutageLike
from tou_env.sale.optimum import TIME_LIMIT
from tou_env.studies.rounds import DEFAULT_ADVERSARIES, DEFAULT_MECHANISMS, leave_out
from tou_env.studies.sweeps.cell import Cell, CellResult, Setting, Store, Study
from tou_env.studies.sweeps.cluster import SchedulerLike, play_on_cluster
from tou_env.studies.sweeps.fingerprint import fingerprint
from tou_env.studies.sweeps.plan import (
    Axis,
    LeadAxis,
    Planned,
    plan_cells,
    plan_settings,
    plan_study,
    study_fingerprint,
)
from tou_env.studies.sweeps.results import Sweep
from tou_env.studies.sweeps.workers import CutShort, Finishing, pack, play_locally
from tou_env.studies.tally import Tally
from tou_env.support import fields
from tou_env.support.errors import InputError
from tou_env.support.files import PathLike, check_writable

if TYPE_CHECKING:
    import pandas

logger = logging.getLogger(__name__)

_MOST_WORKERS = 4096


def collect(
    finishing: Finishing,
    results: dict[str, CellResult],
    total: int,
    store: Store | None,
    progress: Callable[[int, int], None] | None,
) -> None:
    """Add each cell to `results` and to `store`, until there are `total`."""
    report = progress or (lambda done, total: None)
    report(len(results), total)
    try:
        with closing(finishing):
            for key, result in finishing:
                if store:
                    _save(store, key, result)
                results[key] = result
                report(len(results), total)
    except CutShort as failure:
        raise InputError(f"{failure}; {_how_to_go_on(results, total, store)}") from failure.__cause__


def _save(store: Store, key: str, result: CellResult) -> None:
    try:
        store.save(key, result)
    except InputError as error:
        raise CutShort(str(error)) from None


def _how_to_go_on(results: Mapping[str, CellResult], total: int, store: Store | None) -> str:
    if not results:
        return "no cell was finished"
    done = f"{len(results):,} of {total:,} cells"
    if store:
        return f"{done} are kept in {store.folder}, so the same sweep will play only the rest"
    try:
        rescue = Store(tempfile.mkdtemp(prefix="tou-sweep-"))
        for key, result in results.items():
            rescue.save(key, result)
    except (InputError, OSError):
        return f"{done} were finished, but could not be saved"
    return f"{done} are kept, so the same sweep with cells={str(rescue.folder)!r} will play only the rest"


def sweep(
    market: MarketLike = "day",
    mechanisms: MechanismLike | Sequence[MechanismLike] = DEFAULT_MECHANISMS,
    adversaries: AdversaryLike | Sequence[AdversaryLike] = DEFAULT_ADVERSARIES,
    *,
    capacity: Axis | None = None,
    load: Axis | None = None,
    epsilon: Axis = 0.05,
    demand_scale: Axis = 1.0,
    lead: LeadAxis = None,
    episodes: int = 20,
    seed: int = 0,
    time_limit: float = TIME_LIMIT,
    actual: ActualLike | None = None,
    mechanism_options: Mapping[str, object] | None = None,
    out: PathLike | None = None,
    cells: PathLike | None = None,
    workers: int | None = None,
    scheduler: "SchedulerLike | None" = None,
    progress: Callable[[int, int], None] | None = None,
    swing: Axis = 0.0,
    outage: OutageLike | None = None,
) -> "pandas.DataFrame":
    """Run a `stress` test at every combination of the settings.

    `capacity`, `load`, `epsilon`, `demand_scale`, `lead` and `swing` each take one value or several. A cell is one
    mechanism against one adversary at one combination of them.

    Args:
        market: The market that prices are set on.
        mechanisms: One mechanism or several, as in `stress`.
        adversaries: One adversary or several, as in `stress`.
        capacity: The largest slot's capacity. The other slots and the demand grow with it.
        load: The expected work over the capacity, which is reached by scaling the demand.
        epsilon: The share of capacity that the LP holds back.
        demand_scale: How many times the demand that was priced is drawn.
        lead: The slots by which a job may arrive ahead of its window. None is no limit, in a list too.
        episodes: How many draws each cell plays.
        seed: The same seed gives the same rows, with any number of workers.
        time_limit: Seconds for each episode and solver.
        actual: The market that the jobs come from, if it is not `market`; or a list or a function, as in `stress`. A
            function must take all its randomness from the generator that it gets, or cells would meet different days.
        mechanism_options: Keywords for the mechanisms that name them, such as `prices` and `date` for `tariff`.
        out: A CSV file for the rows. It is written when all cells are finished.
        cells: A folder in which cells are saved as they finish, and from which they are reused. By default it is
            `out` with ".cells" added.
        workers: How many local processes play the cells. By default there is one for each core.
        scheduler: A Dask scheduler's address, cluster or client, to play the cells there instead.
        progress: Called with the number of cells finished, and their total.
        swing: The standard deviation of a random factor on each day's demand, whose mean is 1.
        outage: A chance, a number of slots and the share of capacity that they keep, as in `stress`.

    Returns:
        One row for each setting, mechanism and adversary, with the setting's values and the results of `stress`.

    Raises:
        InputError: For bad input, and when a worker, the scheduler or the disk fails. The message then says where
            the finished cells are.

    Example:
        >>> rows = sweep("toy", "free", "random", capacity=[1, 4], lead=[0, 1], episodes=2, workers=1)
        >>> rows[["capacity", "lead"]].values.tolist()
        [[1, 0], [1, 1], [4, 0], [4, 1]]
    """
    import pandas

    settings = plan_settings(capacity, load, demand_scale, epsilon, lead, swing)
    study = plan_study(market, actual, settings, episodes, seed, time_limit, outage)
    finished = run_sweep(
        study,
        plan_cells(study, settings, mechanisms, adversaries, mechanism_options),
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
    scheduler: "SchedulerLike | None",
    progress: Callable[[int, int], None] | None,
) -> Sweep:
    """Play the cells that are not saved in `folder` yet, and write all rows to `out`."""
    if workers is not None:
        workers = fields.whole(workers, "workers", 1, _MOST_WORKERS)
        if scheduler is not None:
            raise InputError("workers counts local processes, and a scheduler has its own; give one of the two")
    if out is not None:
        check_writable(out)
        folder = folder or f"{os.fspath(out)}.cells"
    for setting in dict.fromkeys(replace(plan.cell.setting, epsilon=0, lead=None) for plan in planned):
        study.markets(setting)  # a setting past the limits fails now, not hours in

    shared = study_fingerprint(study)
    keys = [fingerprint((shared.digest, plan.identity)).digest for plan in planned]
    distinct = dict(zip(keys, planned, strict=True))
    store = None if folder is None else Store(folder)
    results = store.load(distinct) if store else {}
    if results:
        logger.info("%d of %d cells are already in %s", len(results), len(distinct), folder)

    waiting = {
        key: _packed(plan.cell, plan.modules, "mechanism '{}' or adversary '{}'".format(*plan.names))
        for key, plan in distinct.items()
        if key not in results
    }
    # A file of prices is read here once, so that its unit, its warnings or its fault are seen before any worker starts.
    for cell in {plan.names[0]: plan.cell for plan in planned if plan.cell.options.get("prices") is not None}.values():
        cell.menu(study)
    packed_study = _packed(study, shared.modules, "the function that gives each day's market")
    if waiting and scheduler is not None:
        finishing = play_on_cluster(packed_study, waiting, scheduler)
    else:
        finishing = play_locally(packed_study, waiting, workers)
    collect(finishing, results, len(distinct), store, progress)

    played = _by_setting(planned, [results[key] for key in keys])
    finished = Sweep(study, played, computed=len(waiting), reused=len(distinct) - len(waiting))
    if out is not None:
        finished.save_csv(out)
    return finished


def _packed(thing: object, modules: list[ModuleType], what: str) -> bytes:
    try:
        return pack(thing, modules)
    except Exception as error:
        raise InputError(
            f"{what} cannot be sent to a worker ({error}); "
            "open files, locks and connections inside the function that uses them"
        ) from error


def _by_setting(planned: list[Planned], results: list[CellResult]) -> dict[Setting, list[tuple[Cell, Tally]]]:
    """The cells that could be played, each with its tally under the names that it has in this run."""
    played: dict[Setting, list[tuple[Cell, Tally]]] = {}
    impossible = []
    for plan, result in zip(planned, results, strict=True):
        if isinstance(result, str):
            impossible.append(result)
        else:
            tally = replace(Tally(**result), mechanism=plan.names[0], adversary=plan.names[1])
            played.setdefault(plan.cell.setting, []).append((plan.cell, tally))
    leave_out(list(dict.fromkeys(impossible)), others=bool(played))
    return played
