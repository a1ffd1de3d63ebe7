"""Tables laid out with spaces, in which a cell may be blank or hold a space itself."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import numpy as np

from tou_env.readers.tables.header import is_data, is_units
from tou_env.readers.tables.table import BATCH, Batches

Splitter = Callable[[str], list[str]]

_WIDEST = 5000  # characters in a line that was laid out for reading
_RULE = re.compile(r"[ +]*[-=─]{2}[-=─ +]*$")
_DATE = r"(?<!\d)\d+[-/.]\w{1,20}[-/.]\d+"
_CLOCK = r"\d\d?:\d\d[\d:.,Z+-]*"
_AFTER_CLOCK = r"(?:[AaPp][Mm]|UTC|GMT|[-+]\d\d:?\d\d)"
_MOMENT = re.compile(rf"{_DATE} {_CLOCK}(?: {_AFTER_CLOCK}\b)*")
_CELL = re.compile(rf"{_MOMENT.pattern}|\S+")
_SPLIT_MOMENT = re.compile(rf"{_DATE}\|{_CLOCK}|(?:{_CLOCK}|[AaPp][Mm])\|{_AFTER_CLOCK}")
_TWO_NUMBERS = re.compile(r"[-+]?[\d.,]+ +[-+]?[\d.,]+(?: |$)")


@dataclass(frozen=True)
class _Page:
    """The lines that show where the columns are."""

    header: str  # empty if there is none
    rule: str  # the dashes below it, if they are drawn column by column
    body: list[str]
    first: int  # how many lines stand above the header, or above the body


def is_aligned(lines: list[str]) -> bool:
    """Whether these first lines of a file are a table that a split at every space would get wrong."""
    page = _page(lines)
    return page is not None and _splitter(page) is not None


def aligned_batches(lines: list[str]) -> Batches:
    """The rows of such a file. The columns are placed by all its lines, since a late cell may be the widest."""
    page = _page(lines)
    split = (_splitter(page) if page else None) or str.split
    numbers = [
        number
        for number, line in enumerate(lines, 1)
        if number > (page.first if page else 0) and not _RULE.match(line) and not line.startswith(("#", "```"))
    ]
    for at in range(0, len(numbers), BATCH):
        batch = numbers[at : at + BATCH]
        yield batch, [split(lines[number - 1].rstrip().expandtabs()) for number in batch]


def _page(lines: list[str]) -> _Page | None:
    filled = {at: line.rstrip().expandtabs() for at, line in enumerate(lines) if line.strip()}
    figures = {at: len(re.findall(r"(?<!\S)[-+]?\d", line)) for at, line in filled.items() if line[0] != "#"}
    if not figures or max(map(len, filled.values())) > _WIDEST:
        return None
    usual = median(list(figures.values())[len(figures) // 2 :])
    body = [at for at, count in figures.items() if count > usual / 2]
    if not body:
        return None
    above = [at for at in figures if at < body[0]]
    rules = [at for at in above if _RULE.match(filled[at]) and len(filled[at].split()) > 1]
    named = [at for at in above if not is_units(filled[at].split()) and not (rules and at > rules[-1])]
    headed = bool(named) and len(filled[named[-1]].split()) > 1 and not is_data(filled[named[-1]].split()[:1])
    return _Page(
        header=filled[named[-1]] if headed else "",
        rule=filled[rules[-1]] if rules else "",
        body=[filled[at] for at in body],
        first=named[-1] if headed else body[0],
    )


def _splitter(page: _Page) -> Splitter | None:
    """The way to cut the lines that gives them all as many cells as the header, or None if every space parts two."""
    if page.rule:
        return _at_gaps(page)
    has_moments = bool(_MOMENT.search(page.body[0]))
    if '"' in page.header + page.body[0] or not (has_moments or "  " in page.header + page.body[0]):
        return None
    if page.header and _is_even(page, _at_wide_spaces):
        return _at_wide_spaces
    if has_moments and _is_even(page, _CELL.findall):
        return _CELL.findall
    return None if _is_even(page, str.split) and (page.header or not has_moments) else _at_gaps(page)


def _at_wide_spaces(line: str) -> list[str]:
    return re.split(" {2,}", line.strip())


def _is_even(page: _Page, split: Splitter) -> bool:
    columns = len(split(page.header or page.body[0]))
    return columns > 1 and all(len(split(line)) == columns for line in page.body)


def _at_gaps(page: _Page) -> Splitter | None:
    """Cut where every line has a space, except between two halves of one cell or one name."""
    columns = list(_joined(page, _inked_runs([page.header, page.rule, *page.body])))
    cuts = [0, *(start for start, _ in columns[1:]), None]
    cells = [slice(start, end) for start, end in pairwise(cuts)]

    def split(line: str) -> list[str]:
        return [line[cell].strip() for cell in cells]

    run_together = not page.rule and any(_TWO_NUMBERS.match(cell) for line in page.body[:50] for cell in split(line))
    return split if len(cells) > 1 and not run_together else None


def _inked_runs(lines: list[str]) -> list[tuple[int, int]]:
    """The stretches of places at which some line has something other than a space."""
    width = max(map(len, lines))
    inked = np.zeros(width + 2, bool)
    for at in range(0, len(lines), BATCH):
        characters = np.array(lines[at : at + BATCH], f"U{width}").view(np.uint32).reshape(-1, width)
        inked[1:-1] |= (characters > ord(" ")).any(axis=0)
    edges = np.flatnonzero(np.diff(inked)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _joined(page: _Page, runs: list[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    """The runs as columns. Two that are one space apart are joined if either cannot stand alone."""

    def has_name(run: tuple[int, int]) -> bool:
        return not page.header or bool((page.rule or page.header)[run[0] : run[1]].strip())

    def first_cell(run: tuple[int, int]) -> str:
        return next((cell for line in page.body if (cell := line[run[0] : run[1]].strip())), "")

    def stands_alone(run: tuple[int, int]) -> bool:
        return has_name(run) and bool(page.rule or first_cell(run))

    def is_one_moment(left: tuple[int, int], right: tuple[int, int]) -> bool:
        both_ruled = page.rule and has_name(left) and has_name(right)
        return not both_ruled and bool(_SPLIT_MOMENT.fullmatch(f"{first_cell(left)}|{first_cell(right)}"))

    column = runs[0]
    for previous, run, following in zip(runs, runs[1:], [*runs[2:], None], strict=False):
        belongs_right = following is not None and following[0] - run[1] == 1 and is_one_moment(run, following)
        is_part = not stands_alone(column) or (not stands_alone(run) and not belongs_right)
        if run[0] - previous[1] == 1 and (is_part or is_one_moment(previous, run)):
            column = (column[0], run[1])
        else:
            yield column
            column = run
    yield column
