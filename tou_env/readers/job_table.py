"""A market typed as a plain table of jobs."""

import logging
from collections.abc import Callable

import numpy as np
import pandas as pd

from tou_env.market.market import JOB_KEYS, OPTIONAL_JOB_KEYS, Market
from tou_env.readers.tables import decimal_mark, has_header, place, read_table, require_numbers, words
from tou_env.support import fields, limits
from tou_env.support.arrays import Floats
from tou_env.support.errors import InputError, shown, suggest

_log = logging.getLogger(__name__)

# Column → how a cell is checked, and its range.
_CHECKS: dict[str, tuple[Callable[..., float], int, float]] = {
    "start": (fields.whole, 0, limits.SLOTS - 1),
    "deadline": (fields.whole, 0, limits.SLOTS - 1),
    "length": (fields.whole, 1, limits.SLOTS),
    "value": (fields.number, 0, limits.VALUE),
    "probability": (fields.number, 0, 1),
    "count": (fields.whole, 0, limits.COUNT),
    "width": (fields.whole, 1, limits.CAPACITY),
}
_UNITS = {"slot", "slots", "usd", "eur", "gbp", "job", "in", "units"}
_COUNT_BY_ANOTHER_NAME = {"counts", "copies", "quantity", "qty", "number of jobs"}


def read_job_table(source: bytes | pd.DataFrame, name: str, capacity: int | None) -> Market:
    """The market with these jobs, whose slots run to the last deadline and all hold `capacity`."""
    table = read_table(source, expect=lambda column: _key(column) in _CHECKS)
    names = _find_columns(table)
    if capacity is None:
        raise InputError("a table of jobs has no capacities; give --capacity (capacity= in Python)")
    if len(table) and any(words(cell) in ("total", "totals", "sum") for cell in table.iloc[-1]):
        _log.warning("warning: %s is taken for a row of totals, and left out", place(table, -1))
        table = table.iloc[:-1]
    if table.empty:
        raise InputError("has a header but no jobs; add a row for each")
    limits.within(len(table), limits.JOB_TYPES, "rows: job types", "merge some by count")
    decimal = decimal_mark(table[list(names.values())])
    columns: dict[str, Floats] = dict.fromkeys(OPTIONAL_JOB_KEYS, np.ones(len(table)))
    for key, column in names.items():
        columns[key] = _checked(table[column], key, decimal)
    start, deadline, length = columns["start"], columns["deadline"], columns["length"]
    for row in np.flatnonzero(start + length - 1 > deadline)[:1]:
        raise InputError(
            f"{place(table, row)}: length {length[row]:.0f} does not fit from start {start[row]:.0f} "
            f"to deadline {deadline[row]:.0f}; shorten it or widen the window"
        )
    return Market(
        name=name,
        capacity=np.full(int(deadline.max()) + 1, capacity),
        start=start.astype(np.int64),
        deadline=deadline.astype(np.int64),
        length=length.astype(np.int64),
        value=columns["value"],
        probability=columns["probability"],
        count=columns["count"].astype(np.int64),
        width=columns["width"].astype(np.int64),
    )


def _key(column: str) -> str:
    return " ".join(word for word in words(column).split() if word not in _UNITS)


def _find_columns(table: pd.DataFrame) -> dict[str, str]:
    wanted = f"a table of jobs has the header {','.join(JOB_KEYS)}, and count and width if you like"
    if not has_header(table):
        raise InputError(f"has no header; {wanted}")
    names: dict[str, str] = {}
    others = []
    for column in table.columns:
        key = _key(column.split(" #")[0])
        if key in names:
            raise InputError(f"has two columns for {key}; keep one")
        if key in _CHECKS:
            names[key] = column
        else:
            others.append(column)
    missing = [key for key in _CHECKS if key not in names]
    if len(names) < 3:
        raise InputError(f"is not a market or a table of jobs: {wanted}. If it is a log, run 'tou import' on it first")
    for column in others:
        advice = suggest(_key(column), [key for key in missing if key != "width"])  # "wait" is no slip
        if "count" in missing and _key(column) in _COUNT_BY_ANOTHER_NAME:
            advice = "did you mean 'count'?"
        if advice.startswith("did you mean") and _key(column) not in ("country", "county", "account", "comment"):
            raise InputError(f"has the unknown column {shown(column)}; {advice.partition('?')[0]}? Rename it")
    if set(missing) - set(OPTIONAL_JOB_KEYS):
        raise InputError(f"lacks the column '{missing[0]}'; {wanted}")
    if others:
        _log.warning("warning: these columns of the table of jobs are not used: %s", ", ".join(map(shown, others)))
    return names


def _checked(cells: pd.Series, key: str, decimal: str | None) -> Floats:
    if key in OPTIONAL_JOB_KEYS:
        cells = cells.where(cells != "", "1")
    values = require_numbers(cells, decimal=decimal, units={"slot": 1, "slots": 1})
    if key == "probability" and "%" in cells.name:
        values = np.where(cells.str.contains("%"), values, values / 100)
    check, low, high = _CHECKS[key]
    bad = (values < low) | (values > high) | ((check is fields.whole) & (values != np.floor(values)))
    for row in np.flatnonzero(bad)[:1]:
        check(values[row], f"{place(cells, row)}: {key}", low, high)
    return values
