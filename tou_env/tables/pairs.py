"""Records written as names and values: `start=... end=...` on a line, or a block of `name = value` lines."""

import re
from collections.abc import Iterable, Iterator

Pairs = dict[str, str]

_NAME = r"[A-Za-z_][\w./:-]{0,80}"
_NEXT_PAIR = re.compile(rf"(?:^|[\s;|]|, )({_NAME})=")  # but a bare comma joins the parts of cpu=4,mem=8G
_FIRST_PAIR = re.compile(rf"\s*{_NAME}=")
_ONE_PAIR = re.compile(r"\s*(?:- )?([A-Za-z_][\w./() -]{0,80}?)(?: +=|:)\s+(.*)")
_SPACED_PAIR = re.compile(r"(\w{1,80})\s+(.*)")
_BREAK = re.compile(r"\s*([-=*])\1{2,}\s*$")


def holds_pairs(lines: list[str]) -> bool:
    """Whether a file's first lines are nearly all names with values, and the names come round again."""
    lines = [line for line in lines if line.strip() and not line.startswith("#")]
    spaced = bool(lines and _BREAK.match(lines[0]))
    pairs = [_pairs(line, spaced) for line in lines if not _BREAK.match(line)]
    names = [name for found in pairs for name in found]
    begins_with_name = sum(bool(found) and not next(iter(found))[0].isdigit() for found in pairs)
    return begins_with_name >= 0.8 * len(pairs) and 3 <= len(set(names)) <= 0.75 * len(names)


def pair_records(lines: Iterable[str]) -> Iterator[tuple[int, Pairs]]:
    """Each record, with the line that it begins on. One ends at a rule, or where a name comes round again."""
    record: Pairs = {}
    first_line, spaced = 0, False
    for number, line in enumerate(lines, 1):
        is_break = bool(_BREAK.match(line))
        spaced |= is_break
        found = {} if is_break else _pairs(line, spaced)
        if record and (is_break or not record.keys().isdisjoint(found)):
            yield first_line, record
            record = {}
        if not record:
            first_line = number
        record |= found
    if record:
        yield first_line, record


def split_pairs(text: str) -> Pairs:
    """The `name=value` pairs on a line. A value runs up to the next name, so it may hold spaces."""
    _, *parts = _NEXT_PAIR.split(text)
    return {name: _bare(value) for name, value in zip(parts[::2], parts[1::2], strict=True)}


def _pairs(line: str, spaced: bool) -> Pairs:
    """`spaced` allows a name and its value with only spaces between, which is safe where rules part the records."""
    if _FIRST_PAIR.match(line):
        return split_pairs(line)
    found = _ONE_PAIR.match(line) or (_SPACED_PAIR.match(line) if spaced else None)
    return {found[1]: _bare(found[2])} if found else {}


def _bare(value: str) -> str:
    return value.strip().rstrip(";,").strip("\"'")
