"""Finding the table of prices inside a JSON document, among its summaries and notes."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from tou_env.readers.tables import words
from tou_env.readers.tables.documents import is_moment
from tou_env.readers.tables.read import parse_table
from tou_env.readers.tables.table import Request, TextTable

PriceEntry = dict[str, object]

# What a document says once and means for every record below.
_INHERITED = re.compile(r"\b(units?|currency|time ?zone)\b|^(date|day|name|title|area|region)$")


class _Found(NamedTuple):
    """A list of records, and the keys that lead to it."""

    path: str
    records: list[PriceEntry]


def table_in(document: object) -> TextTable | None:
    """The document's most numerous kind of record with a time, as a table of text, or None if it has none."""
    by_kind: dict[frozenset[str], list[_Found]] = defaultdict(list)
    for found in _lists(document, "", {}):
        if _moments(found.records[0]):
            by_kind[frozenset(found.records[0])].append(found)
    if not by_kind:
        return None
    lists = max(by_kind.values(), key=lambda alike: sum(len(found.records) for found in alike))
    return parse_table(json.dumps(_joined(lists)).encode(), Request())


def _joined(lists: list[_Found]) -> list[PriceEntry]:
    """Lists of one kind as one list.

    Those for the same times, as with and without tax, go side by side. Others, such as today's and tomorrow's, go one
    below the other, and the column "list" says which is which.
    """
    paths = {found.path for found in lists}
    if len(paths) == 1:
        return [record for found in lists for record in found.records]
    times = [_moments(record) for record in lists[0].records]
    if len(paths) < len(lists) or any(times != [*map(_moments, found.records)] for found in lists[1:]):
        return [record | {"list": found.path} for found in lists for record in found.records]
    for found in lists:
        for joined, record in zip(times, found.records, strict=True):
            joined[found.path] = {key: cell for key, cell in record.items() if not is_moment(cell)}
    return times


def _moments(record: PriceEntry) -> PriceEntry:
    """The cells that look like times."""
    return {key: cell for key, cell in record.items() if is_moment(cell)}


def _lists(node: object, path: str, inherited: PriceEntry) -> Iterator[_Found]:
    """Every list of records at or below `node`."""
    if isinstance(node, dict):
        said = {key: text for key, text in node.items() if isinstance(text, str) and _INHERITED.search(words(key))}
        inherited = inherited | said
    if records := _records(node):
        yield _Found(path, [inherited | record for record in records])
    if isinstance(node, dict):
        for key, child in node.items():
            yield from _lists(child, f"{path}.{key}".lstrip("."), inherited)
    elif isinstance(node, list):
        for child in filter(_holds_a_list, node):
            yield from _lists(child, path, inherited)


def _holds_a_list(node: object) -> bool:
    return isinstance(node, dict) and any(isinstance(child, list) or _holds_a_list(child) for child in node.values())


def _records(node: object) -> list[PriceEntry]:
    """`node` as records, if it is a list of objects or of rows, an object keyed by time, or one of columns."""
    if isinstance(node, list):
        if all(isinstance(row, list) for row in node):
            return [{str(number): cell for number, cell in enumerate(row, 1)} for row in node]
        return [child for child in node if isinstance(child, dict)]
    if not isinstance(node, dict):
        return []
    if all(map(is_moment, node)):
        return [record for key, cell in node.items() for record in _records_at(key, cell)]
    if all(isinstance(column, dict) and "0" in column for column in node.values()):  # pandas' "columns"
        return [{name: column.get(row) for name, column in node.items()} for row in next(iter(node.values()))]
    if _is_column(node.get("columns")) and isinstance(node.get("data"), list):  # pandas' "split"
        rows = [dict(zip(map(str, node["columns"]), row, strict=False)) for row in node["data"] if _is_column(row)]
        index = node["index"] if _is_column(node.get("index")) else [None] * len(rows)
        return [{"index": label} | row for label, row in zip(index, rows, strict=False)]
    columns = {key: child for key, child in node.items() if _is_column(child)}
    longest = max(map(len, columns.values()), default=0)
    columns = {key: column for key, column in columns.items() if len(column) == longest}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True) if len(row) > 1]


def _records_at(time: str, cell: object) -> list[PriceEntry]:
    """What stands under a time: a price, a record, or the list of a day's prices or records."""
    if not isinstance(cell, list):
        return [{"time": time} | (cell if isinstance(cell, dict) else {"price": cell})]
    numbered = enumerate(cell, 1)
    return [{"date": time} | (one if isinstance(one, dict) else {"period": at, "price": one}) for at, one in numbered]


def _is_column(node: object) -> bool:
    return isinstance(node, list) and not any(isinstance(cell, dict | list) for cell in node)
