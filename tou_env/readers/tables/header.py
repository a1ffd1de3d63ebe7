"""Finding the header among titles, notes and units, and gathering the rows below it into columns."""

import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, chain, zip_longest
from operator import itemgetter
from statistics import median

from tou_env.readers.tables.rejoin import UsualRows
from tou_env.readers.tables.table import Batches, Request, TextTable, check_columns_read, check_size, check_text, frame
from tou_env.support.errors import InputError, shown, suggest

SEARCHED = 200  # rows
_UNIT = re.compile(
    r"[\W_]*|[(\[].*[)\]]|([km]?wh?|h|hrs?|hours?|min(ute)?s?|s|sec(ond)?s?|slots?|utc|usd|eur|gbp|\W)(/\w+)?"
    r"|[dmyhs]{1,4}([-/.: ][dmyhs]{2,4})+",
    re.IGNORECASE,
)
REMARK = re.compile(r"```|//|#(?![A-Z/0]+[!?]?$)")  # but #N/A and #DIV/0! are cells
_DATA = re.compile(r"\W{0,2}\d")

# What a spreadsheet's formulas or a program leave in rows that hold nothing.
_FILLERS = {"", "-", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "#N/A", "#NV", "#REF!", "#VALUE!", "#DIV/0!"}
_SHARED = 100_000  # in a column with fewer distinct cells than this, equal cells share their memory
_NARROW = 6  # but sharing costs time, and this few columns take little memory


def words(name: object) -> str:
    """A name as plain lower-case words: "kWhDelivered" and "KWH_délivered" both give "kwh delivered"."""
    return _words(str(name)[:200])


@lru_cache(1 << 16)
def _words(name: str) -> str:
    text = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))[:200]
    text = re.sub(r"[kKM]?Wh|kW(?![a-z])", lambda unit: f" {unit[0].lower()} ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    text = unicodedata.normalize("NFC", " ".join(re.findall(r"[^\W_]+", text.lower())))
    return re.sub(r"\b(?:(k|m)(?:ilo|ega)? ?)?w(?:att)? ?h(?:ours?|rs?)?\b", r"\1wh", text)


def squashed(name: str) -> str:
    """A name without case, accents or punctuation."""
    return words(name).replace(" ", "")


def column_named(name: str, names: list[str]) -> str | None:
    """The column that a user means: by its name in any spelling, by the last part of a nested name, or by number."""
    if name in names:
        return name
    for same in (
        [other for other in names if squashed(other) == squashed(name) != ""][:1],
        [other for other in names if other.lower().endswith(f".{name.lower()}")],
    ):
        if len(same) == 1:
            return same[0]
    return names[int(name) - 1] if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(names) else None


def require_column(name: str, names: list[str], flag: str) -> str:
    """Like `column_named`, but a name that fits none is refused."""
    if (found := column_named(name, names)) is None:
        raise InputError(f"{flag}: there is no column {shown(name)}; {suggest(name, names[:60])}")
    return found


def is_data(row: list[str]) -> bool:
    """Whether any cell begins like a number, a date or a time."""
    return any(map(_DATA.match, row))


@dataclass(frozen=True)
class Header:
    """The columns' names ("" where there is none), and the first row of the body."""

    names: list[str]
    body: int


def find_header(rows: list[list[str]], request: Request) -> Header:
    """The header among a table's first rows: the fullest row of words above the data."""
    rows = [[cell.strip() for cell in row] for row in rows]
    table_rows = _rows_of_the_table(rows)
    if not table_rows:
        return Header([], len(rows))
    first_data = next((index for index in table_rows if is_data(rows[index])), len(rows))
    candidates = [index for index in table_rows if index < first_data and not is_units(rows[index])]
    if request.expect is not None:
        looked_at = [index for index in table_rows if index == first_data or not is_data(rows[index])]
        candidates = _most_expected({index: _known(rows[index], request.expect) for index in looked_at}, candidates)
    if request.header is False or not (candidates or request.header):
        return Header([""] * max(len(rows[index]) for index in table_rows), table_rows[0])

    # Of equally full rows, the header is the one nearest to the data, or the first if all rows are words.
    towards_data = 1 if first_data < len(rows) else -1
    top = max(candidates or table_rows[:1], key=lambda index: (_filled(rows[index]), towards_data * index))
    names, body = rows[top], top + 1
    if top:
        names = _with_groups(names, above=rows[top - 1])
    if body < len(rows) and any(rows[body]) and is_units(rows[body]):
        names, body = _with_units(names, below=rows[body]), body + 1
    return Header([" ".join(name.split()) for name in names], body)


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _rows_of_the_table(rows: list[list[str]]) -> list[int]:
    """Where the rows stand that are no remarks, and not much emptier than most, as titles and notes are."""
    searched = [index for index, row in enumerate(rows) if any(row)][:SEARCHED]
    plain = [index for index in searched if not REMARK.match(rows[index][0]) or _filled(rows[index]) > 2]
    if not plain:
        return []
    usual = median(_filled(rows[index]) for index in plain[len(plain) // 2 :])
    return [index for index in plain if _filled(rows[index]) > usual / 2 and not rows[index][0].endswith(":")] or plain


def _most_expected(known: dict[int, int], candidates: list[int]) -> list[int]:
    """The candidates with the most names that the caller knows. Two such names make a header of any row."""
    most = max(known.values(), default=0)
    best = [index for index in known if known[index] == most]
    if most > 1 or (most == 1 and best[0] in candidates):
        return [index for index in best if index in candidates] or best[:1]
    return candidates


def _with_groups(names: list[str], above: list[str]) -> list[str]:
    """Names that repeat are told apart by the row above: "Start,,End," over "Date,Time,Date,Time"."""
    groups = accumulate(above + [""] * len(names), _or_left)
    times = Counter(filter(None, names))
    return [f"{group} {name}" if times[name] > 1 else name for group, name in zip(groups, names, strict=False)]


def _or_left(left: str, cell: str) -> str:
    return cell or left


def _with_units(names: list[str], below: list[str]) -> list[str]:
    units = (unit.strip("()[]") if unit.strip("-:") else "" for unit in below)
    return [f"{name} ({unit})" if unit else name for name, unit in zip_longest(names, units, fillvalue="")]


def _known(row: list[str], expect: Callable[[str], object]) -> int:
    """How much a row looks like the header. A name may begin with a digit, but few do."""
    return sum(-1 if _DATA.match(cell) else bool(expect(cell)) for cell in row if cell)


def is_units(row: list[str]) -> bool:
    """Whether a row holds nothing but units, such as kWh, and punctuation."""
    return not is_data(row) and all(map(_UNIT.fullmatch, row))


def distinct(names: list[str]) -> list[str]:
    """The names, with its number for a column that has none, and a count after one that repeats."""
    seen: Counter[str] = Counter()
    result = []
    for number, name in enumerate(names, 1):
        name = name or str(number)
        while seen[name]:
            seen[name] += 1
            name = f"{name} #{seen[name]}"
        seen[name] += 1
        result.append(name)
    return result


def gather(batches: Batches, request: Request, noun: str, separator: str = "") -> TextTable:
    """The table below the header, without empty rows and remarks.

    `noun` says what the rows' numbers count, and `separator` what the cells were cut at, if a text may hold it.
    """
    head_lines, head = _first_rows(batches)
    header = find_header(head, request)
    if not header.names:
        raise InputError("holds no table; check that the export worked")
    names = distinct(header.names)
    kept = [index for index, name in enumerate(names) if request.keep is None or request.keep(name)]
    check_columns_read(sum(bool(header.names[index]) for index in kept))  # before short rows are filled up to so many

    body = _Body(len(names), kept, separator)
    for lines, rows in chain([(head_lines[header.body :], head[header.body :])], batches):
        body.add(lines, rows)

    # A column with neither a name nor a cell comes from a stray separator.
    loaded = {names[index]: cells for index, cells in body.columns.items() if header.names[index] or any(cells)}
    if not any(header.names) and request.keep is None:
        names = distinct([""] * len(loaded))
        loaded = dict(zip(names, loaded.values(), strict=True))
    title = [cell for row in head[: header.body] for cell in row if cell.strip() and cell.strip() not in names]
    return TextTable(frame(loaded, body.lines, noun), names, body.overlong, title=title)


def _first_rows(batches: Batches) -> tuple[list[int], list[list[str]]]:
    """Enough rows to find the header among, with their lines."""
    head_lines: list[int] = []
    head: list[list[str]] = []
    for lines, rows in batches:
        for line, row in zip(lines, rows, strict=True):
            if not _is_blank(row):
                check_size(0, len(row))
                head_lines.append(line)
                head.append(row)
        if len(head) >= SEARCHED:
            break
    return head_lines, head


class _Body:
    """The kept columns of the rows so far."""

    def __init__(self, width: int, kept: list[int], separator: str) -> None:
        self.width, self.separator, self.characters = width, separator, 0
        self.columns: dict[int, list[str]] = {index: [] for index in kept}
        self.lines = array("q")
        self.overlong: list[int] = []
        self._seen: dict[int, dict[str, str]] = {index: {} for index in kept}

    def add(self, lines: Sequence[int], rows: list[list[str]]) -> None:
        widths = set(map(len, rows))
        if widths != {self.width} or not _all_plain(rows):
            check_size(0, max(widths, default=0))
            lines, rows = self._tidied(lines, rows)
        self.lines.extend(lines)
        check_size(len(self.lines), len(self.columns))
        for index, column in self.columns.items():
            cells, seen = list(map(str.strip, map(itemgetter(index), rows))), self._seen[index]
            self.characters += sum(map(len, cells))
            check_text(self.characters)
            shares = len(self.columns) > _NARROW and len(seen) < _SHARED
            column.extend(map(seen.setdefault, cells, cells) if shares else cells)

    def _tidied(self, lines: Sequence[int], rows: list[list[str]]) -> tuple[list[int], list[list[str]]]:
        """Without blank rows and remarks, and with short rows filled up. Rows that are too long are noted."""
        pairs = [(line, row) for line, row in zip(lines, rows, strict=True) if not _is_blank_or_remark(row)]
        if self.separator and any(len(row) > self.width for _, row in pairs):
            usual = UsualRows([row for _, row in pairs if len(row) == self.width])
            pairs = [(line, usual.rejoined(row, self.separator, self.columns.keys())) for line, row in pairs]
        self.overlong += [line for line, row in pairs if "".join(row[self.width :]).strip()]
        return [line for line, _ in pairs], [row + [""] * (self.width - len(row)) for _, row in pairs]


def _all_plain(rows: list[list[str]]) -> bool:
    """A quick way to tell that no row is empty or a remark."""
    firsts = set(map(str.strip, map(itemgetter(0), rows))) if len(rows[0]) > 1 else {""}
    return min(firsts) >= "$" and firsts.isdisjoint(_FILLERS)  # "" and "#" sort below


def _is_blank(row: list[str]) -> bool:
    """In a table of one column, a filler stands for a missing value, and must keep its place."""
    return _FILLERS.issuperset(map(str.strip, row)) if len(row) > 1 else not "".join(row).strip()


def _is_blank_or_remark(row: list[str]) -> bool:
    if row and REMARK.match(row[0]):  # "#1 Main St" may begin a row of data
        return not any(row[1:]) or (row[0].startswith("# ") and not is_data(row[1:]))
    return _is_blank(row)
