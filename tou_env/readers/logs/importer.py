"""The whole way from a log to a market."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from tou_env.market.market import Market
from tou_env.readers.logs.cells import Cells
from tou_env.readers.logs.charging import read_sessions
from tou_env.readers.logs.cluster import read_jobs, skip_by_state, skip_steps
from tou_env.readers.logs.daily_demand import DemandComparison, compare_demand, date, select_days, swing_of
from tou_env.readers.logs.fit import Jobs, days_observed, fit, into_period, kw_per_unit, sizes
from tou_env.readers.logs.formats import read_foreign, with_roles_of
from tou_env.readers.logs.loading import Loaded, load_log
from tou_env.readers.logs.log import Ledger, Log
from tou_env.readers.logs.names import is_part_of_a_bill
from tou_env.readers.logs.roles import ROLES
from tou_env.readers.logs.settings import ImportSettings
from tou_env.readers.logs.swf import is_swf, read_swf
from tou_env.readers.logs.timeline import Timeline
from tou_env.readers.tables.dates import DAY
from tou_env.readers.tables.parquet import parts_in
from tou_env.readers.tables.read import Content, unzip
from tou_env.support import limits
from tou_env.support.arrays import Floats
from tou_env.support.errors import InputError, inside, shown
from tou_env.support.files import PathLike, encoding_in_doubt, read_bytes

_MOST_SKIPPED = 0.25  # of the rows, for faults, without a warning
_MOST_INFLATION = 1.5
_BY_CHOICE = (
    "job step",
    "a credit",
    "cancelled by a credit",
    "before --since",
    "after --until",
    "on a weekend",
    "on a weekday",
)


def read_tabular(content: Content, settings: ImportSettings) -> Log:
    """The log in a table of any format."""
    loaded = load_log(content, settings)
    table, assignment = loaded.table, loaded.assignment
    ledger = Ledger(table.cells.index.to_numpy(), table.cells.index.name)
    cells = Cells(table.cells, assignment, settings, ledger)
    _warn_of_guesses(loaded, ledger)

    ledger.skip(np.isin(ledger.lines, table.overlong), "more cells than the header")
    if assignment.is_cluster:
        skip_steps(cells)
        skip_by_state(cells)
    timeline = Timeline(cells)
    arrival = timeline.moments("arrival")
    cells.skip_unread(np.isnan(arrival.clock), "arrival", "arrival")
    log = (read_jobs if assignment.is_cluster else read_sessions)(cells, timeline, arrival)
    payment = _payment(cells) if settings.model.name == "payment" else None

    if timeline.ancient:
        ledger.warn(f"{timeline.ancient:,} dates have implausible years such as 0014, and are read as 2014 and so on")
    if not timeline.counted_unit:
        timeline.sites.warn_of_utc(arrival)
    return replace(log, payment=payment, zone=timeline.sites.only_zone)


def _warn_of_guesses(loaded: Loaded, ledger: Ledger) -> None:
    roles, guessed = loaded.assignment.roles, loaded.assignment.guessed
    if guessed:
        why = "their names say nothing" if loaded.table.has_header else "there is no header"
        taken = ", ".join(f"{shown(roles[role])} for the {role}" for role in ROLES if role in guessed)
        ledger.warn(f"columns are taken by their cells alone, since {why}: {taken}; --column ROLE=NAME overrides")


def _payment(cells: Cells) -> Floats:
    if "payment" not in cells:
        raise InputError("--value payment: no column holds payments; name one with --column payment=NAME")
    payment = cells.amounts("payment")
    if is_part_of_a_bill(cells.roles["payment"]) and "payment" not in cells.settings.chosen:
        cells.ledger.warn(f"{cells.name('payment')} may be only part of what was paid; --column payment=NAME overrides")
    cells.skip_unread(np.isnan(payment), "payment", "payment")
    cells.ledger.skip(payment < 0, "negative payment", cells.show("payment"))
    return payment


@dataclass(frozen=True, repr=False)
class Imported:
    """A market, and the account of the log that it came from. `read` is `used` plus all that `skipped` counts."""

    market: Market
    read: int
    used: int
    skipped: dict[str, int]  # reason → rows
    examples: dict[str, str]  # reason → the first such row
    cut: dict[str, int]  # what was cut → rows, among those used
    columns: dict[str, str]  # role → column
    units: dict[str, str]  # role → how it was read
    warnings: list[str]
    _demand: Callable[[], DemandComparison]
    logged_jobs: float  # expected in a period; the market counts their pieces, unless they are kept whole
    too_wide: int  # rows, among those used, that need more than the capacity
    swing: float = 0.0  # how far a day's demand strays from the mean, beyond chance, as a share of the mean

    def __repr__(self) -> str:
        return f"<Imported {self.used:,} of {self.read:,} rows: {self.market!r}>"


@dataclass(frozen=True)
class Usable:
    """The rows of a log that count, and the days that they were observed over."""

    jobs: Jobs
    first_day: int  # since 1970
    last_day: int
    settings: ImportSettings  # with the market's name filled in
    log: Log


def read_usable(log: PathLike | pd.DataFrame, settings: ImportSettings) -> Usable:
    """Read a log, given as a path or a DataFrame, and leave out the rows that cannot or should not count."""
    if isinstance(log, pd.DataFrame):
        if settings.format is not None:
            raise InputError("a log format reads a file, not a DataFrame; drop format=")
        return _usable(read_tabular(log, settings), settings)
    if not isinstance(log, str | os.PathLike):
        raise InputError(f"a log is a path or a DataFrame, not {shown(log)}")
    named = replace(settings, name=settings.name or Path(log).name.partition(".")[0])
    with inside(log):
        return _usable(_read(log, settings), named)


def _read(path: PathLike, settings: ImportSettings) -> Log:
    if Path(path).is_dir() and settings.format is None:
        return read_tabular(parts_in(path), settings)
    data = unzip(read_bytes(path))
    if (table := read_foreign(data, settings.format)) is not None:
        return read_tabular(table, with_roles_of(table, settings))
    with encoding_in_doubt(data, settings.encoding, "--encoding"):
        return (read_swf if is_swf(data, settings.encoding) else read_tabular)(data, settings)


def _usable(log: Log, settings: ImportSettings) -> Usable:
    ledger = log.ledger
    if log.processors is not None:
        ledger.skip(log.processors > limits.COUNT, "implausibly many processors")
    if log.payment is not None:
        ledger.skip(log.payment > limits.VALUE, "implausibly large payment")
    span = select_days(log, settings)
    if span is None:
        reasons = "; ".join(f"{why}: {rows:,} ({ledger.examples[why]})" for why, rows in ledger.skipped.items())
        taken = ", ".join(f"{role}={name}" for role, name in ledger.columns.items())
        raise InputError(f"no row is usable. {reasons}. The columns taken were {taken}; --column role=NAME overrides")
    used = ledger.used
    jobs = Jobs(
        arrival=log.arrival[used].astype(np.int64),
        work=log.work[used],
        departure=None if log.departure is None else log.departure[used].astype(np.int64),
        processors=None if log.processors is None else log.processors[used],
        payment=None if log.payment is None else log.payment[used],
        power=None if log.power is None else log.power[used],
        energy=None if log.energy is None else log.energy[used],
    )
    if wide := count_too_wide(jobs, settings):
        fate = "can never be served" if settings.whole else "are served only in pieces; --whole keeps jobs in one piece"
        ledger.warn(f"{wide:,} of {len(jobs.arrival):,} jobs are wider than --capacity {settings.capacity}, and {fate}")
    if jobs.payment is not None and not jobs.payment.any():
        raise InputError("--value payment: every payment is 0, so nothing would be worth anything; drop the flag")
    return Usable(jobs, *span, settings, log)


def count_too_wide(jobs: Jobs, settings: ImportSettings) -> int:
    """How many logged jobs need more units at once than a slot holds."""
    pieces, width = sizes(jobs, settings)
    return int(np.count_nonzero(np.round(pieces * width, 9) > settings.capacity))


def to_market(usable: Usable) -> Imported:
    """Fit a periodic market to the usable rows, and give the account of them."""
    jobs, settings, ledger = usable.jobs, usable.settings, usable.log.ledger
    observed = days_observed(usable.first_day, usable.last_day, settings)
    fitted = fit(jobs, observed, settings)
    _warn_of_result(usable.log, jobs, fitted.inflation, settings)
    market = replace(fitted.market, source=_source(usable, ledger.assumptions + fitted.assumptions))
    return Imported(
        market=market,
        read=len(ledger.used),
        used=len(jobs.arrival),
        skipped=ledger.skipped,
        examples=ledger.examples,
        cut={what: rows for what, rows in fitted.cut.items() if rows},
        columns=ledger.columns,
        units={role: unit for role, unit in ledger.units.items() if role in ledger.columns},
        warnings=ledger.warnings,
        _demand=partial(compare_demand, jobs, observed, market, settings),
        logged_jobs=settings.scale * float(np.sum(1 / observed[into_period(jobs.arrival, settings) // DAY])),
        too_wide=count_too_wide(jobs, settings),
        swing=swing_of(jobs, int(observed.sum())),
    )


def _source(usable: Usable, assumptions: list[str]) -> dict[str, object]:
    """What the market's file keeps of its origin."""
    settings, log = usable.settings, usable.log
    zone = settings.zone or log.zone or settings.log_zone
    kw = kw_per_unit(usable.jobs, settings)  # a charging market that states none has chargers of the default power
    source = {
        "origin": f"tou import of a {log.kind} log",
        "credit": settings.credit or None,
        "slot_minutes": settings.slot,
        "timezone": None if zone is None else zone.key,
        "processors_per_unit": None if log.processors is None else settings.unit,
        "kw_per_unit": None if kw == ImportSettings.power and not settings.whole else kw,
        "whole": bool(settings.whole) or None,
        "first_day": date(usable.first_day),
        "last_day": date(usable.last_day),
        "rows_used": len(usable.jobs.arrival),
        "assumptions": assumptions,
    }
    return {key: value for key, value in source.items() if value is not None}


def _warn_of_result(log: Log, jobs: Jobs, inflation: float, settings: ImportSettings) -> None:
    ledger, rows = log.ledger, len(jobs.arrival)
    faulty = sum(count for reason, count in ledger.skipped.items() if reason not in _BY_CHOICE)
    if faulty > _MOST_SKIPPED * (faulty + rows):
        ledger.warn(f"{faulty:,} of {len(ledger.used):,} rows are unusable; check the reasons and the columns taken")
    if jobs.payment is not None and np.mean(jobs.payment == 0) > _MOST_SKIPPED:
        ledger.warn(f"{np.mean(jobs.payment == 0):.0%} of the jobs paid nothing, and so are worth nothing")
    if jobs.departure is not None and settings.spare != (ImportSettings.slack, 0):
        ledger.warn("--slack changes nothing, since the log has departures; add --column departure=none to use it")
    if jobs.departure is not None and np.mean(jobs.work > 2 * (jobs.departure - jobs.arrival)) > 0.5:
        ledger.warn("the work is over twice the stay in most rows, and is cut to fit; check --power and the units")
    elif inflation > _MOST_INFLATION and settings.slot > 1:
        ledger.warn(f"in whole slots the work is {inflation:.1f} times the log's; a shorter --slot would be closer")
    if log.kind == "charging" and settings.unit != 1 and not settings.whole:
        ledger.warn("--unit changes nothing, since each car takes one charger; add --whole for a capacity in kW")
