"""Telling columns apart by their cells alone, where there is no header or its names say nothing."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tou_env.readers.logs.column import Column, share_of_states
from tou_env.readers.logs.names import is_any_time, may_be_energy
from tou_env.readers.tables.durations import parse_durations
from tou_env.support.arrays import Floats
from tou_env.support.errors import InputError

Roles = Mapping[str, str | None]

_FRACTION = r"\d{1,3}[.,]0*[1-9]\d*"
_JOB_OR_STEP = r"\d+([_+.]\S+)?"


def in_time_order(columns: list[Column]) -> list[Column]:
    """The columns of dates, from the one that is earliest in a row to the one that is latest."""
    dated = [column for column in columns if (is_any_time(column.name) or not column.is_numeric) and column.has_dates]
    if not dated:  # a number with no name is taken for a time only if nothing else is
        dated = [column for column in columns if column.name.isdecimal() and column.time == "moment"]
    return sorted(dated, key=lambda column: _middle(column.moments - dated[0].moments))


def lone_energy(columns: list[Column]) -> dict[str, str]:
    """The one column that holds fractions, if there is exactly one and its name says nothing else."""
    fractional = [column.name for column in columns if may_be_energy(column.name) and _holds_fractions(column)]
    return {"energy": fractional[0]} if len(fractional) == 1 else {}


def cluster_roles(free: list[Column], given: Roles, is_cluster: bool) -> dict[str, str]:
    """The roles in a cluster log with no header, or none if the cells do not show that it is one.

    They show it by three times in a row, and a length that is the gap between the last two: submit, start, end and
    run time.
    """
    dated = [column for column in in_time_order(free) if column.time == "moment"]
    roles = {}
    if dated and "arrival" not in given:
        roles["arrival"] = dated[0].name
    later = dated[len(roles) :]
    if later and "work-end" not in given:
        roles["work-end"] = later[-1].name
        if len(later) > 1:
            roles["work-start"] = later[-2].name
    run_times = [column for column in free if len(dated) > 1 and _is_gap(column, dated[-2], dated[-1])]
    counts = [column for column in free if _could_count(column) and column not in run_times]
    is_shown = len(dated) > 2 and bool(run_times) and len(counts) == 1 and not any(map(_holds_fractions, free))
    if not is_cluster and (given.get("energy") or given.get("departure") or not is_shown):
        return {}
    lengths = run_times or [column for column in free if column.is_duration]
    if run_times or len(lengths) == 1:
        roles["work"] = lengths[0].name
    if is_shown:
        roles["processors"] = counts[0].name
    if free and _holds_jobs(free[0]) and free[0] not in dated:
        roles["job"] = free[0].name
    for column in free:
        if share_of_states(column) >= 0.9:
            roles["state"] = column.name
    return roles


def check_nothing_is_missed(free: list[Column], roles: Roles, guessed: list[str]) -> None:
    """Refuse a log with no header in which an unused column could be the work, the energy or the processors."""
    if any(role in roles and role not in guessed for role in ("energy", "work")) or not roles.get("arrival"):
        return
    lengths = [column.name for column in free if column.is_duration]
    amounts = [column.name for column in free if _could_count(column) or _holds_fractions(column)]
    has_middle_time = any(column.time == "moment" for column in free)
    # Two times and a column of fractions are a charging log, whatever else there is.
    is_plain = "energy" in roles and not has_middle_time and ("departure" in roles or not lengths)
    if is_plain or not (lengths or amounts):
        return
    amounts += [str(roles["energy"])] if "energy" in roles else []
    cluster = f"--column processors={_one_of(amounts)}"
    charging = f"--column energy={_one_of(amounts)}" if amounts else f"--column work={_one_of(lengths)}"
    raise InputError(
        f"has no header, and its cells do not show what it holds in column {', '.join(sorted(amounts + lengths))}; "
        f"add a header line, or give {charging} for a charging log, or {cluster} for a cluster's"
    )


def _one_of(names: list[str]) -> str:
    return names[0] if len(names) == 1 else "NUMBER"


def _middle(values: Floats) -> float:
    """The median. Where that is 0, as when most jobs start at once, the other rows break the tie."""
    known = values[np.isfinite(values)]
    if not len(known):
        return np.inf
    return float(np.median(known) + np.mean(np.sign(known)) / 2)


def _holds_fractions(column: Column) -> bool:
    return column.is_numeric and column.share(_FRACTION) > 0.3 and column.share(r"\d+\.(batch|extern)") == 0


def _holds_jobs(column: Column) -> bool:
    """Numbers that never repeat and mostly rise, as ids do."""
    if column.share(_JOB_OR_STEP) < 0.9 or column.sample.nunique() < 0.9 * len(column.sample):
        return False
    steps = np.diff(column.sample.str.extract(r"^(\d{1,15})")[0].dropna().to_numpy(float))
    return len(steps) > 0 and bool(max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.8)


def _could_count(column: Column) -> bool:
    """Whole numbers that are neither ids nor dates, nor all 0."""
    is_whole = column.share(r"\d{1,7}") > 0.9 and column.share("0") < 0.9
    return is_whole and not (_holds_jobs(column) and column.name == "1")


def _is_gap(column: Column, start: Column, end: Column) -> bool:
    """Whether a column holds the time from `start` to `end`, to the second in most rows."""
    if column.is_duration:
        seconds = parse_durations(column.rows, two_parts=1)
    else:
        seconds = pd.to_numeric(column.rows, errors="coerce").to_numpy(float)
    gap = end.moments - start.moments
    rows = gap > 0
    return bool(rows.any() and np.mean(np.abs(seconds - gap)[rows] <= 2) > 0.7)
