"""Finding the table of prices inside a JSON document, among its summaries and notes."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from tou_env.tables import read_table, words

Record = dict[str, object]

# What a document says once and means for every record below.
_INHERITED = re.compile(r"\b(units?|currency|time ?zone)\b|^(date|day)$")
_MOMENT = re.compile(r"\d[-\d./]{7}")  # the start of a date, or of a Unix time


def table_in(document: object) -> pd.DataFrame | None:
    """The document's most numerous kind of record, as a table of text.

    Lists of the same kind, such as today's and tomorrow's, are joined, and the column "list" says which is which.
    """
    by_kind: dict[frozenset[str], list[tuple[str, Record]]] = defaultdict(list)
    for path, records in _lists(document, "", {}):
        by_kind[frozenset(records[0])] += [(path, record) for record in records]
    if not by_kind:
        return None
    largest = max(by_kind.values(), key=len)
    several = len({path for path, _ in largest}) > 1
    joined = [record | {"list": path} if several else record for path, record in largest]
    return read_table(json.dumps(joined).encode())


def _lists(node: object, path: str, inherited: Record) -> Iterator[tuple[str, list[Record]]]:
    """Every list of records at or below `node`, with the keys that lead to it."""
    if isinstance(node, dict):
        said = {key: text for key, text in node.items() if isinstance(text, str) and _INHERITED.search(words(key))}
        inherited = inherited | said
    if records := _records(node):
        yield path, [inherited | record for record in records]
    if isinstance(node, dict):
        for key, child in node.items():
            yield from _lists(child, f"{path}.{key}".lstrip("."), inherited)
    elif isinstance(node, list):
        for child in node:
            if isinstance(child, dict) and any(isinstance(inner, list) for inner in child.values()):
                yield from _lists(child, path, inherited)


def _records(node: object) -> list[Record]:
    """`node` as records, if it is a list of objects or of rows, an object keyed by time, or one of columns."""
    if isinstance(node, list):
        if all(isinstance(row, list) for row in node):
            return [{str(number): cell for number, cell in enumerate(row, 1)} for row in node]
        return [child for child in node if isinstance(child, dict)]
    if not isinstance(node, dict):
        return []
    if all(map(_MOMENT.match, node)):
        return [{"time": key} | (cell if isinstance(cell, dict) else {"price": cell}) for key, cell in node.items()]
    if _is_column(node.get("columns")) and isinstance(node.get("data"), list):  # pandas' "split"
        rows = [dict(zip(map(str, node["columns"]), row, strict=False)) for row in node["data"] if _is_column(row)]
        index = node["index"] if _is_column(node.get("index")) else [None] * len(rows)
        return [{"index": label} | row for label, row in zip(index, rows, strict=False)]
    columns = {key: child for key, child in node.items() if _is_column(child)}
    longest = max(map(len, columns.values()), default=0)
    columns = {key: column for key, column in columns.items() if len(column) == longest}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True) if len(row) > 1]


def _is_column(node: object) -> bool:
    return isinstance(node, list) and not any(isinstance(cell, dict | list) for cell in node)
