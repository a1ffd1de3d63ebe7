"""Numbers as people and spreadsheets write them: 1,234.5, 1.234,5, 1 234,5, $3, 50%, (3), 3-, 1e-3."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from tou_env.readers.tables.shapes import Group, groups
from tou_env.readers.tables.table import place
from tou_env.support.arrays import Floats
from tou_env.support.errors import InputError, shown

_MONEY = r"(?:[a-z]{0,2}\$|usd|eur|gbp|chf|cad|aud|nzd|nok|sek|dkk|pln|czk|jpy|cny|inr|kr\.?)"
_NUMBER = re.compile(
    rf"['~]? *(?P<open>\()?(?P<sign>[-+])? *(?:{_MONEY} *)?(?P<late>-)?"
    r"(?P<digits>[.,]?0(?:[0.,' ]*0)?[.,]?)(?P<power>e[-+]?0{1,3})? *"
    r"(?P<unit>[a-z$%][a-z$%/. ]*?)? *(?P<last>-)?(?P<close>\))?"
)
_MONEY_UNIT = re.compile(rf"{_MONEY}(/\w+)?")
_GROUPED = r"0{1,3}(?:(?P<by>[%s' ])000(?:(?P=by)000)*|(?:,00)+,000)"  # the second way is India's
_SPELLINGS = {
    ".": re.compile(rf"(?:0*|{_GROUPED % ','})(?:\.0*)?"),
    ",": re.compile(rf"(?:0*|{_GROUPED % '.'})(?:,0*)?"),
}


@dataclass(frozen=True)
class _Spelling:
    digits: range
    power: range
    marks: str  # the decimal marks under which the digits make sense
    negative: bool
    unit: str


@lru_cache(4096)
def _spelling(shape: str) -> _Spelling | None:
    found = _NUMBER.fullmatch(shape)
    if not found or bool(found["open"]) != bool(found["close"]):
        return None
    minuses = [found["open"], found["sign"] == "-", found["late"], found["last"]]
    marks = "".join(mark for mark, pattern in _SPELLINGS.items() if pattern.fullmatch(found["digits"]))
    if not marks or sum(map(bool, minuses)) > 1:
        return None
    unit = "" if _MONEY_UNIT.fullmatch(found["unit"] or "") else found["unit"] or ""
    return _Spelling(range(*found.span("digits")), range(*found.span("power")), marks, any(minuses), unit)


def _spelt(cells: pd.Series) -> Iterator[tuple[Group, _Spelling, str]]:
    """Each group of numbers, with its lone mark if that could be decimal or set off thousands, as in 1,234."""
    for group in groups(cells):
        if spelling := _spelling(group.shape):
            inner = "".join(group.shape[at] for at in spelling.digits).strip("0")
            yield group, spelling, inner if len(spelling.marks) == 2 and inner in (".", ",") else ""


def _shown_marks(spelt: list[tuple[Group, _Spelling, str]]) -> set[str]:
    marks = set()
    for group, spelling, lone in spelt:
        if len(spelling.marks) == 1:
            marks.add(spelling.marks)
        elif lone and (spelling.power or not group.whole((spelling.digits[0], spelling.digits[0] + 1)).all()):
            marks.add(lone)  # no thousands begin with 0
    return marks


def decimal_mark(table: pd.DataFrame) -> str | None:
    """The decimal mark, "." or ",", that a table's numbers show, or None if they show neither or both."""
    marks = set().union(*(_shown_marks(list(_spelt(table[name]))) for name in table))
    return marks.pop() if len(marks) == 1 else None


def could_be_thousands(cells: pd.Series) -> bool:
    """Whether there are points, and every one could set off thousands, as in 44.740."""
    written = cells[cells.str.contains(r"\d")]
    is_grouped = written.str.fullmatch(r"-?(0|[1-9]\d{0,2}(\.\d{3})?)")
    return bool(is_grouped.all() and written.str.contains(".", regex=False).any())


class UnclearMark(InputError):
    """A column's commas could be decimal marks or set off thousands."""


def parse_numbers(
    cells: pd.Series, *, decimal: str | None = None, units: Mapping[str, float] | None = None, plain: float = 1.0
) -> Floats:
    """A column of text as numbers, with NaN where a cell is not a finite number.

    A cell such as 1,234 is read with the decimal mark that the rest of the column shows, or else with `decimal`.
    Failing both, a point is decimal and a comma is refused. A currency is dropped, and 50% is 0.5. `units` gives the
    factors of other units that may follow a number, in lower case, and `plain` the factor where none does.
    """
    factors = {"": plain, "%": 0.01, **(units or {})}
    values = np.full(len(cells), np.nan)
    spelt = list(_spelt(cells))
    marks = _shown_marks(spelt)
    settled = marks.pop() if len(marks) == 1 else decimal
    for group, spelling, lone in spelt:
        if spelling.unit not in factors:
            continue
        number = _read(group, spelling, lone or spelling.marks[0])
        if lone and lone != settled and not spelling.power:
            unclear = group.whole((spelling.digits[0], spelling.digits[0] + 1)) > 0
            if settled is not None:
                number = np.where(unclear, _read(group, spelling, settled), number)
            elif lone == "," and unclear.any():
                row = group.rows[unclear][0]
                raise UnclearMark(
                    f"{place(cells, row)}, column {shown(cells.name)}: the comma in {shown(cells.iloc[row])} could be "
                    "a decimal mark or set off thousands; write the number with a point or with no comma"
                )
        with np.errstate(over="ignore"):
            number = number / 100 if spelling.unit == "%" else number * factors[spelling.unit]
        values[group.rows] = -number if spelling.negative else number
    values[np.isinf(values)] = np.nan
    return values + 0.0  # no negative zero


def _read(group: Group, spelling: _Spelling, mark: str) -> Floats:
    places = [at for at in spelling.digits if group.shape[at] in ("0", mark)]
    point = next((at for at in places if group.shape[at] == mark), None)
    return group.real([*places, *spelling.power], point)


def require_numbers(
    cells: pd.Series, *, decimal: str | None = None, units: Mapping[str, float] | None = None
) -> Floats:
    """Like `parse_numbers`, but the first cell that is not a finite number is refused."""
    values = parse_numbers(cells, decimal=decimal, units=units)
    for row in np.flatnonzero(np.isnan(values))[:1]:
        cause = f"{shown(cells.iloc[row])} is not a finite number" if cells.iloc[row] else "the cell is empty"
        raise InputError(f"{place(cells, row)}, column {shown(cells.name)}: {cause}; put a number there")
    return values
