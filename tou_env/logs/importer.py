"""The whole way from a log to a market."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from dataclasses import fields as dataclass_fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tou_env import fields, limits
from tou_env.arrays import Floats
from tou_env.errors import InputError, inside, shown
from tou_env.files import PathLike, read_bytes
from tou_env.logs.days import date, select_days
from tou_env.logs.demand import Demand, compare_demand
from tou_env.logs.fit import Jobs, days_observed, fit
from tou_env.logs.settings import Settings
from tou_env.logs.swf import is_swf, read_swf
from tou_env.logs.tabular import read_tabular
from tou_env.logs.types import Log
from tou_env.market.types import Market
from tou_env.tables.read import unzip

_MOST_SKIPPED = 0.25  # of the rows, for faults, without a warning
_MOST_INFLATION = 1.5
_BY_CHOICE = ("job step", "before --since", "after --until", "on a weekend", "on a weekday")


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
    _demand: Callable[[], Demand]

    def plot(self, path: PathLike) -> None:
        """Draw the market's demand against the log's, as PNG, SVG or PDF."""
        from tou_env.report.demand import save_demand

        save_demand(self._demand(), path)

    def __repr__(self) -> str:
        return f"<Imported {self.used:,} of {self.read:,} rows: {self.market!r}>"


def import_log(log: PathLike | pd.DataFrame, *, capacity: int, **options: Any) -> Imported:
    """Turn a charging or cluster log, as a file or a DataFrame, into a periodic market.

    The options are the flags of `tou import`: `slot`, `period`, `days`, `since`, `until`, `scale`, `power`, `unit`,
    `slack`, `max_stay`, `value`, `columns` (a dict from role to name), `timezone`, `log_timezone`, `date_order`,
    `decimal`, `encoding`, `sheet`, `name` and `credit`. The market is the result's `market`.
    """
    fields.keys(options, "import_log", (), [field.name for field in dataclass_fields(Settings)])
    settings = Settings(capacity, **options)
    if isinstance(log, pd.DataFrame):
        return _import(read_tabular(log, settings), settings)
    if not isinstance(log, str | os.PathLike):
        raise InputError(f"a log is a path or a DataFrame, not {shown(log)}")
    with inside(log):
        return _import(_read(log, settings), replace(settings, name=settings.name or Path(log).name.partition(".")[0]))


def _read(path: PathLike, settings: Settings) -> Log:
    data = unzip(read_bytes(path))
    return (read_swf if is_swf(data, settings.encoding) else read_tabular)(data, settings)


def _import(log: Log, settings: Settings) -> Imported:
    ledger = log.ledger
    if log.processors is not None:
        ledger.skip(log.processors > limits.COUNT, "implausibly many processors")
    if log.payment is not None:
        ledger.skip(log.payment > limits.VALUE, "implausibly large payment")
    span = select_days(log, settings)
    reasons = "; ".join(f"{reason}: {rows:,} ({ledger.examples[reason]})" for reason, rows in ledger.skipped.items())
    if span is None:
        taken = ", ".join(f"{role}={name}" for role, name in ledger.columns.items())
        raise InputError(f"no row is usable. {reasons}. The columns taken were {taken}; --column role=NAME overrides")

    def used(column: Floats | None) -> Any:
        return None if column is None else column[ledger.used]

    departure = None if log.departure is None else used(log.departure).astype(np.int64)
    jobs = Jobs(used(log.arrival).astype(np.int64), used(log.work), departure, used(log.processors), used(log.payment))
    if jobs.payment is not None and not jobs.payment.any():
        raise InputError("--value payment: every payment is 0, so nothing would be worth anything; drop the flag")
    observed = days_observed(*span, settings)
    fitted = fit(jobs, observed, settings)
    _warn_of_result(log, jobs, fitted.inflation, settings)
    source = {
        "origin": f"tou import of a {log.kind} log",
        **({"credit": settings.credit} if settings.credit else {}),
        "slot_minutes": settings.slot,
        "first_day": date(span[0]),
        "last_day": date(span[1]),
        "rows_used": len(jobs.arrival),
        "assumptions": ledger.assumptions + fitted.assumptions,
    }
    market = replace(fitted.market, source=source)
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
    )


def _warn_of_result(log: Log, jobs: Jobs, inflation: float, settings: Settings) -> None:
    ledger, rows = log.ledger, len(jobs.arrival)
    faulty = sum(count for reason, count in ledger.skipped.items() if reason not in _BY_CHOICE)
    if faulty > _MOST_SKIPPED * (faulty + rows):
        ledger.warn(f"{faulty:,} of {len(ledger.used):,} rows are unusable; check the reasons and the columns taken")
    if jobs.payment is not None and np.mean(jobs.payment == 0) > _MOST_SKIPPED:
        ledger.warn(f"{np.mean(jobs.payment == 0):.0%} of the jobs paid nothing, and so are worth nothing")
    if jobs.departure is not None and settings.spare != (Settings.slack, 0):
        ledger.warn("--slack changes nothing, since the log has departures; add --column departure=none to use it")
    if jobs.departure is not None and np.mean(jobs.work > 2 * (jobs.departure - jobs.arrival)) > 0.5:
        ledger.warn("the work is over twice the stay in most rows, and is cut to fit; check --power and the units")
    elif inflation > _MOST_INFLATION and settings.slot > 1:
        ledger.warn(f"in whole slots the work is {inflation:.1f} times the log's; a shorter --slot would be closer")
