"""The table in JSON, JSON Lines or a DataFrame. `Any` stands for a JSON value here."""

import json
import logging
import re
from array import array
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from tou_env.readers.tables.header import distinct, gather
from tou_env.readers.tables.json_lists import Record, is_moment, record_lists
from tou_env.readers.tables.table import Request, TextTable, as_text, check_size, frame
from tou_env.support import limits
from tou_env.support.errors import InputError, shown
from tou_env.support.files import check_nesting, decode, json_fault, parse_json, text_stream

Fields = Mapping[str, object]

_NAME = re.compile(r"[^\W\d][\w.-]*")
_log = logging.getLogger(__name__)
_ALIKE = 0.6  # the share of their keys that two lists of the same kind of record have in common
_DECODER = json.JSONDecoder()
_GAP = re.compile(r"[\s,]*")
_LIST = re.compile(r'\s*\[(?=\s*\{)|\s*\{(?:\s*"_meta"\s*:\s*\{[^{}]*\}\s*,)?\s*"_items"\s*:\s*\[')  # or ACN-Data's


def table_of_records(records: Iterable[tuple[int, Fields]], request: Request, noun: str) -> TextTable:
    """The table of these numbered records. Nested keys are joined by dots. `noun` says what the numbers count."""
    columns = _Columns(request)
    places = array("q")
    for row, (number, record) in enumerate(records):
        places.append(number)
        columns.add(row, record)
        if row % 10_000 == 0:
            check_size(row, 0)
    check_size(len(places), len(columns.kept))
    for cells in columns.kept.values():
        cells += [""] * (len(places) - len(cells))
    return TextTable(frame(columns.kept, places, noun), list(columns.names), has_inner=columns.has_inner)


class _Columns:
    """The cells of the records so far. A column is shorter than the others while the last records lack its key."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.names: dict[str, None] = {}  # in order, kept or not
        self.kept: dict[str, list[str]] = {}
        self.has_inner = False

    def add(self, row: int, record: Fields, prefix: str = "", depth: int = 1) -> None:
        limits.within(depth, limits.NESTING, "nesting", "flatten the records")
        for key, value in record.items():
            name = prefix + (key if key.isascii() else as_text(key))
            if type(value) is dict:
                self.add(row, value, f"{name}.", depth + 1)
                continue
            if type(value) is list and value and type(value[-1]) is dict:
                self.has_inner = True
                if self.request.inner == "columns":
                    self.add(row, _as_one(value), f"{name}.", depth + 1)
            elif type(value) is list and self.request.count_lists and _are_names(value):
                self.add(row, {"count": len(value)}, f"{name}.", depth)
            if name not in self.names:
                self._open(name)
            cells = self.kept.get(name)
            if cells is None or len(cells) > row:  # a key that comes twice counts once
                continue
            if len(cells) < row:
                check_size(row, len(self.kept))
                cells += [""] * (row - len(cells))
            cells.append(_list_as_text(value) if type(value) is list else as_text(value))

    def _open(self, name: str) -> None:
        self.names[name] = None
        check_size(0, len(self.names))
        if self.request.keep is None or self.request.keep(name):
            self.kept[name] = []


def _as_one(records: list[Any]) -> Fields:
    """Records with times are attempts, of which the last counts. Others are parts, whose lists are joined."""
    last: dict[str, Any] = records[-1]
    parts = [record for record in records if type(record) is dict]
    if any(map(is_moment, parts)):
        return last
    lists = [key for key in last if all(type(part.get(key)) is list for part in parts)]
    return last | {key: [item for part in parts for item in part[key]] for key in lists}


def _are_names(items: list[object]) -> bool:
    """As gpu0 is, and 4 or gpu:4 is not."""
    return bool(items) and all(type(item) is str and _NAME.fullmatch(item) for item in items)


def _list_as_text(items: list[object]) -> str:
    """A list in one cell. Counts by type, such as [{"type": "cpu", "count": 4}], become cpu=4."""
    if len(items) <= 1 and all(isinstance(item, str) for item in items):
        return as_text("".join(map(str, items)))
    counts = [item for item in items if isinstance(item, dict) and "type" in item and "count" in item]
    if len(counts) < len(items):
        return shown(items)
    kinds = ("/".join(str(item[key]) for key in ("type", "name") if item.get(key)) for item in counts)
    return ",".join(f"{kind}={item['count']}" for kind, item in zip(kinds, counts, strict=True))


def read_frame(source: pd.DataFrame, request: Request) -> TextTable:
    """A DataFrame's cells as text. Its rows count from 0, as `iloc` does, and a named or dated index is a column."""
    series = [source.iloc[:, number] for number in range(source.shape[1])]
    labels = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in source.columns]
    for level, name in enumerate(source.index.names):
        if (name is not None and name not in source.columns) or isinstance(source.index, pd.DatetimeIndex):
            series.append(source.index.get_level_values(level).to_series())
            labels.append(str(name or "index"))
    names = distinct([label.strip() for label in labels])
    kept = {name: cells for name, cells in zip(names, series, strict=True) if not request.keep or request.keep(name)}
    check_size(len(source), len(kept))
    cells = frame({name: texts_of(column) for name, column in kept.items()}, np.arange(len(source)), "row")
    return TextTable(cells[source.notna().any(axis=1).to_numpy()], names)


def texts_of(column: pd.Series) -> list[str]:
    """A typed column as text. A time in the year 9999, or "infinity", stands for none, as in an open session."""
    if isinstance(column.dtype, pd.DatetimeTZDtype | np.dtype) and column.dtype.kind == "M":
        plain = column if column.dt.tz is None else column.dt.tz_convert(None)
        years = plain.to_numpy().astype("M8[Y]").astype(np.int64) + 1970
        column = column.where((years > 1) & (years < 9000))
        if column.dt.tz is None:
            return np.where(column.isna(), "", np.datetime_as_string(column.to_numpy(), "s")).tolist()
    return list(map(as_text, column.to_numpy() if column.dtype == np.float32 else column.tolist()))


def read_json_table(data: bytes, request: Request) -> TextTable:
    """The records of a JSON or JSON Lines file."""
    stream = text_stream(data, request.encoding)
    lines = ((number, text) for number, line in enumerate(stream, 1) if (text := line.strip()))
    first = [pair for _, pair in zip(range(2), lines, strict=False)]
    if len(first) == 2 and all(text[0] == "{" and text[-1] == "}" for _, text in first):
        return _table(((number, _one(text, 0, number)[0]) for number, text in chain(first, lines)), request, "line")
    del first
    text = decode(data, request.encoding)
    if opening := _LIST.match(text):
        return _table(enumerate(_one_by_one(text, opening.end()), 1), request, "record")
    limits.within(len(text), limits.JSON_BYTES, "file size in bytes", "save the records as JSON Lines or CSV")
    document = parse_json(text)
    if isinstance(document, dict):
        return _table(enumerate(_main_records(document), 1), request, "record")
    rows = document if isinstance(document, list) else []
    cells = [[as_text(cell) for cell in (row if isinstance(row, list) else [row])] for row in rows]
    return gather(iter([(range(1, len(cells) + 1), cells)]), request, "record")


def _one(text: str, at: int, line: int | None = None) -> tuple[Fields, int]:
    """The object at `at`, and where it ends. With `line`, the text is that one line and must hold nothing else."""
    try:
        record, end = _DECODER.raw_decode(text, at)
        if not isinstance(record, dict):
            raise json.JSONDecodeError("Expecting an object", text, at)
        if line and text[end:].strip(", "):
            raise json.JSONDecodeError("Extra data", text, end)
    except (ValueError, RecursionError) as error:
        raise json_fault(error, line) from None
    return record, end


def _one_by_one(text: str, at: int) -> Iterator[Fields]:
    """The objects of a list, without holding them all at once."""
    while (at := _GAP.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        if text[at] == "]":
            if re.match(r"\][\s}]*(\[|\{)", text[at : at + 100]):
                raise InputError("holds several JSON documents; join their records into one list")
            return
        record, at = _one(text, at)
        yield record
    _log.warning("warning: the JSON ends before its list is closed, so the download may be incomplete")


def _main_records(document: Record) -> list[Record]:
    """The list of records that holds the most times, together with those like it, as for other sites or months."""
    lists = [found.records for found in record_lists(document, within_records=False)]
    if not lists:
        children = list(document.values())
        return children if children and all(isinstance(child, dict) for child in children) else [document]
    largest = max(lists, key=_weight) if len(lists) > 1 else lists[0]
    names = largest[0].keys()

    def is_alike(records: list[Record]) -> bool:
        return len(records[0].keys() & names) > _ALIKE * len(records[0].keys() | names)

    return [record for records in lists if records is largest or is_alike(records) for record in records]


def _weight(rows: list[Any]) -> tuple[int, int]:
    """How many times, and how much else, a list holds at any depth."""
    times = cells = 0
    waiting = [rows]
    while waiting:
        node = waiting.pop()
        if isinstance(node, dict | list):
            waiting += node.values() if isinstance(node, dict) else node
        else:
            times, cells = times + is_moment(node), cells + 1
    return times, cells


def _inner(records: Iterable[tuple[int, Fields]]) -> Iterator[tuple[int, Fields]]:
    """The records within each record, as a charger's sessions or a page's results, under the outer one's number."""
    for number, record in records:
        if _holds_records(record):
            check_nesting(record)
            yield from ((number, row) for row in _main_records(dict(record)))


def _holds_records(node: Any) -> bool:
    if isinstance(node, dict):
        return any(map(_holds_records, node.values()))
    return isinstance(node, list) and bool(node) and isinstance(node[0], dict)


def _table(records: Iterable[tuple[int, Fields]], request: Request, noun: str) -> TextTable:
    return table_of_records(_inner(records) if request.inner == "rows" else records, request, noun)
