"""Finding the table of prices inside a JSON document, among its summaries and notes."""

import re
from collections import defaultdict

from tou_env.readers.tables import words
from tou_env.readers.tables.documents import table_of_records
from tou_env.readers.tables.json_lists import Record, RecordList, is_moment, record_lists
from tou_env.readers.tables.table import Request, TextTable

# What a document says once and means for every record below.
_INHERITED = re.compile(r"\b(units?|currency|time ?zone)\b|^(date|day|name|title|area|region)$")


def table_in(document: object) -> TextTable | None:
    """The document's most numerous kind of record with a time, as a table of text, or None if it has none."""
    by_kind: dict[frozenset[str], list[RecordList]] = defaultdict(list)
    for found in map(_with_inherited, record_lists(document, within_records=True)):
        if _moments(found.records[0]):
            by_kind[frozenset(found.records[0])].append(found)
    if not by_kind:
        return None
    lists = max(by_kind.values(), key=lambda alike: sum(len(found.records) for found in alike))
    return table_of_records(enumerate(_joined(lists), 1), Request(), "record")


def _with_inherited(found: RecordList) -> RecordList:
    texts = [(key, text) for parent in found.parents for key, text in parent.items() if isinstance(text, str)]
    inherited = {key: text for key, text in texts if _INHERITED.search(words(key))}
    return found._replace(records=[inherited | record for record in found.records])


def _joined(lists: list[RecordList]) -> list[Record]:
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


def _moments(record: Record) -> Record:
    """The cells that look like times."""
    return {key: cell for key, cell in record.items() if is_moment(cell)}
