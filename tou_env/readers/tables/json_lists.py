"""The lists of records in a JSON document, in any layout and at any depth. `Any` stands for a JSON value here."""

import re
from collections.abc import Iterator
from itertools import chain, zip_longest
from typing import Any, NamedTuple

from tou_env.readers.tables.header import distinct
from tou_env.readers.tables.table import as_text, check_size

Record = dict[str, Any]

_MOMENT = re.compile(  # how a date, a time of day or a Unix time begins
    r"\d{1,4}[-./]\w{1,3}[-./]\d(?!\d*\.\d)|\d\d?:\d\d|\d{8,}(\.0+)?$|/date"
    r"|(\w+,? ){0,2}(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?,? \d",
    re.IGNORECASE,
)


class RecordList(NamedTuple):
    """A list of records, and where it stands."""

    records: list[Record]  # at least one
    path: str  # the keys that lead to it, joined by dots
    parents: tuple[Record, ...]  # the objects that hold it, from the outermost


def record_lists(
    node: Any, *, within_records: bool, path: str = "", parents: tuple[Record, ...] = ()
) -> Iterator[RecordList]:
    """Every list of records at or below `node`, outer ones first. `within_records` also searches each record."""
    if isinstance(node, dict):
        parents = (*parents, node)
    if records := _as_records(node):
        yield RecordList(records, path, parents)
    children: list[tuple[str, Any]] = []
    if isinstance(node, list) and within_records:
        children = [(path, child) for child in node if _holds_a_list(child)]
    elif isinstance(node, dict) and (within_records or not (_is_keyed_by_time(node) or _is_keyed_by_id(node))):
        children = [(f"{path}.{key}".lstrip("."), child) for key, child in node.items()]
    for below, child in children:
        yield from record_lists(child, within_records=within_records, path=below, parents=parents)


def is_moment(cell: object) -> bool:
    """Whether a JSON value looks like a date or a time, or is an object that holds one."""
    if isinstance(cell, dict):
        return any(map(is_moment, cell.values()))
    return not isinstance(cell, list) and bool(_MOMENT.match(str(cell).strip()))


def _holds_a_list(node: Any) -> bool:
    return isinstance(node, dict) and any(isinstance(child, list) or _holds_a_list(child) for child in node.values())


def _as_records(node: Any) -> list[Record]:
    """`node` as records, if it has one of the layouts that pandas and data portals write."""
    if isinstance(node, list):
        if all(isinstance(row, list) for row in node):
            return [{str(number): cell for number, cell in enumerate(row, 1)} for row in node]
        return [child for child in node if isinstance(child, dict)]
    if not isinstance(node, dict):
        return []
    if _is_keyed_by_time(node):
        return [record for time, cell in node.items() for record in _records_at(time, cell)]
    if _is_keyed_by_id(node):
        return list(node.values())
    return _rows_under_names(node) or _columns_keyed_by_row(node) or _parallel_lists(node)


def _is_keyed_by_time(node: Record) -> bool:
    return all(map(is_moment, node))


def _records_at(time: str, cell: Any) -> list[Record]:
    """What stands under a time: a price, a record, or the list of a day's prices or records."""
    if not isinstance(cell, list):
        return [{"time": time} | (cell if isinstance(cell, dict) else {"price": cell})]
    numbered = enumerate(cell, 1)
    return [{"date": time} | (one if isinstance(one, dict) else {"period": at, "price": one}) for at, one in numbered]


def _is_keyed_by_id(node: Record) -> bool:
    """As {"71.head": {...}, "72.head": {...}} is."""
    if len(node) < 2 or not all(isinstance(child, dict) and re.search(r"\d", key) for key, child in node.items()):
        return False
    first = next(iter(node.values()))
    return len(first) > 2 and not all(map(str.isdigit, first))


def _rows_under_names(node: Record) -> list[Record]:
    """{"columns": [names], "data": [rows]}, perhaps with an "index" of times."""
    names, rows, index = (node.get(key) for key in ("columns", "data", "index"))
    if not isinstance(names, list) or not isinstance(rows, list):
        return []
    names = distinct(list(map(as_text, names)))
    records = [dict(zip(names, row, strict=False)) for row in rows if isinstance(row, list)]
    if isinstance(index, list) and len(index) == len(records) and any(map(is_moment, index)):
        return [{"index": label} | record for label, record in zip(index, records, strict=True)]
    return records


def _columns_keyed_by_row(node: Record) -> list[Record]:
    """{"start": {"0": ..., "1": ...}, "price": {"0": ..., "1": ...}}."""
    columns = list(node.values())
    if not all(isinstance(column, dict) for column in columns) or not all(map(str.isdigit, columns[0])):
        return []
    labels = dict.fromkeys(chain.from_iterable(columns))
    check_size(len(labels), len(columns))
    return [{name: column.get(label) for name, column in node.items()} for label in labels]


def _parallel_lists(node: Record) -> list[Record]:
    """{"start": [...], "price": [...]}. A list that is much shorter than the others is a note, not a column."""
    lists = {key: child for key, child in node.items() if isinstance(child, list) and child}
    lists = {key: child for key, child in lists.items() if not isinstance(child[0], dict)}
    longest = max(map(len, lists.values()), default=0)
    columns = {key: child for key, child in lists.items() if 2 * len(child) > longest}
    if len(columns) < 2 and len(node) > 1:
        return []
    return [dict(zip(columns, row, strict=True)) for row in zip_longest(*columns.values())]
