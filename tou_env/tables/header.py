"""Finding the header among titles, notes and units, and gathering the rows below it."""

import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate, chain, zip_longest
from operator import itemgetter
from statistics import median

from tou_env.errors import InputError
from tou_env.tables.types import Batches, Request, TextTable, check_size, frame

_SEARCHED = 200  # rows
_SHARED = 100_000  # in a column with fewer distinct cells than this, equal cells share their memory
_NARROW = 6  # but sharing costs time, and this few columns take little memory
_UNIT = re.compile(
    r"[\W_]*|[(\[].*[)\]]|([km]?wh?|h|hrs?|hours?|min(ute)?s?|s|sec(ond)?s?|slots?|utc|usd|eur|gbp|\W)(/\w+)?"
    r"|[dmyhs]{1,4}([-/.: ][dmyhs]{2,4})+",
    re.IGNORECASE,
)
_REMARK = re.compile(r"```|//|#(?![A-Z/0]+[!?]?$)")  # but #N/A and #DIV/0! are cells
_DATA = re.compile(r"\W{0,2}\d")


def words(name: object) -> str:
    """A name as plain lower-case words: "kWhDelivered" and "KWH_délivered" both give "kwh delivered"."""
    text = "".join(c for c in unicodedata.normalize("NFKD", str(name)[:200]) if not unicodedata.combining(c))
    text = re.sub(r"[kKM]?Wh|kW(?![a-z])", lambda unit: f" {unit[0].lower()} ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    text = unicodedata.normalize("NFC", " ".join(re.findall(r"[^\W_]+", text.lower())))
    return re.sub(r"\b(?:(k|m)(?:ilo|ega)? ?)?w(?:att)? ?h(?:ours?|rs?)?\b", r"\1wh", text)


def is_data(row: list[str]) -> bool:
    """Whether any cell begins like a number, a date or a time."""
    return any(map(_DATA.match, row))


@dataclass(frozen=True)
class Header:
    """The columns' names ("" where there is none), and the first row of the body."""

    names: list[str]
    body: int


def find_header(rows: list[list[str]], request: Request) -> Header:
    """The header among a table's first rows."""
    rows = [[cell.strip() for cell in row] for row in rows]
    filled = {index: sum(map(bool, row)) for index, row in enumerate(rows) if any(row)}
    filled = dict(list(filled.items())[:_SEARCHED])
    plain = [index for index in filled if not _REMARK.match(rows[index][0]) or filled[index] > 2]
    if not plain:
        return Header([], len(rows))
    usual = median(filled[index] for index in plain[len(plain) // 2 :])
    wide = [index for index in plain if filled[index] > usual / 2 and not rows[index][0].endswith(":")] or plain
    first = next((index for index in wide if is_data(rows[index])), len(rows))
    above = [index for index in wide if index < first and not is_units(rows[index])]
    if request.expect is not None:
        known = {i: _known(rows[i], request.expect) for i in wide if i == first or not is_data(rows[i])}
        most = max(known.values(), default=0)
        best = [index for index in known if known[index] == most]
        if most > 1 or (most == 1 and best[0] in above):
            above = [index for index in best if index in above] or best[:1]
    if request.header is False or not (above or request.header):
        return Header([""] * max(len(rows[index]) for index in wide), wide[0])
    top = max(above or wide[:1], key=lambda index: (filled[index], index if first < len(rows) else -index))
    names, body = rows[top], top + 1
    if top and len(set(filter(None, names))) < filled[top]:  # "Start,,End," above "Date,Time,Date,Time"
        groups = list(accumulate(rows[top - 1] + [""] * len(names), _or_left))
        times = Counter(filter(None, names))
        names = [f"{group} {name}" if times[name] > 1 else name for group, name in zip(groups, names, strict=False)]
    if body in filled and is_units(rows[body]):
        units = (unit.strip("()[]") if unit.strip("-:") else "" for unit in rows[body])
        names = [f"{name} ({unit})" if unit else name for name, unit in zip_longest(names, units, fillvalue="")]
        body += 1
    return Header([" ".join(name.split()) for name in names], body)


def _known(row: list[str], expect: Callable[[str], object]) -> int:
    """How much a row looks like the header. A name may begin with a digit, but few do."""
    return sum(-1 if _DATA.match(cell) else bool(expect(cell)) for cell in row if cell)


def _or_left(left: str, cell: str) -> str:
    return cell or left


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


def gather(batches: Batches, request: Request, noun: str) -> TextTable:
    """The table below the header, without empty rows and remarks."""
    head_lines: list[int] = []
    head: list[list[str]] = []
    for lines, rows in batches:
        for line, row in zip(lines, rows, strict=True):
            if "".join(row).strip():
                check_size(0, len(row))
                head_lines.append(line)
                head.append(row)
        if len(head) >= _SEARCHED:
            break
    header = find_header(head, request)
    if not header.names:
        raise InputError("holds no table; check that the export worked")
    names, width = distinct(header.names), len(header.names)
    kept = [index for index, name in enumerate(names) if request.keep is None or request.keep(name)]
    columns: list[list[str]] = [[] for _ in kept]
    distinct_cells: list[dict[str, str]] = [{} for _ in kept]
    numbers, overlong = array("q"), []
    for lines, rows in chain([(head_lines[header.body :], head[header.body :])], batches):
        if (widths := set(map(len, rows))) != {width} or not _all_plain(rows):
            check_size(0, max(widths, default=0))
            pairs = [(line, row) for line, row in zip(lines, rows, strict=True) if not _is_blank_or_remark(row)]
            overlong += [line for line, row in pairs if "".join(row[width:]).strip()]
            lines, rows = [line for line, _ in pairs], [row + [""] * (width - len(row)) for _, row in pairs]
        numbers.extend(lines)
        check_size(len(numbers), len(kept))
        for index, column, seen in zip(kept, columns, distinct_cells, strict=True):
            cells = list(map(str.strip, map(itemgetter(index), rows)))
            column.extend(map(seen.setdefault, cells, cells) if len(kept) > _NARROW and len(seen) < _SHARED else cells)
    loaded = {names[i]: column for i, column in zip(kept, columns, strict=True) if header.names[i] or any(column)}
    if not any(header.names) and request.keep is None:
        names = distinct([""] * len(loaded))
        loaded = dict(zip(names, loaded.values(), strict=True))
    return TextTable(frame(loaded, numbers, noun), names, overlong)


def _all_plain(rows: list[list[str]]) -> bool:
    """A quick way to tell that no row is empty or a remark."""
    return len(rows[0]) > 1 and min(map(str.strip, map(itemgetter(0), rows))) >= "$"  # "" and "#" sort below


def _is_blank_or_remark(row: list[str]) -> bool:
    if row and _REMARK.match(row[0]):  # "#1 Main St" may begin a row of data
        return not any(row[1:]) or (row[0].startswith("# ") and not is_data(row[1:]))
    return not "".join(row).strip()
