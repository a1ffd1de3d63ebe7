"""Tables in plain text: CSV and its relatives, and the layouts that have no separator."""

import csv
import re
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain, islice
from statistics import mode

from tou_env.readers.tables.accounting import find_reader, holds_pairs, pair_records
from tou_env.readers.tables.aligned import aligned_batches, is_aligned
from tou_env.readers.tables.documents import table_of_records
from tou_env.readers.tables.header import gather, is_data
from tou_env.readers.tables.table import BATCH, Batches, Request, TextTable, check_lines
from tou_env.support.errors import InputError
from tou_env.support.files import text_stream

_ONE_COLUMN = "\x1f"  # a separator that no text holds
_SEPARATORS = "\t;|,"  # best first: in a file that has any of the others, commas are decimal marks
_ENOUGH_LINES = 300

_SAMPLE_CHARACTERS = 1 << 17
_SAMPLE_LINES = 1000
_CONTROL_CHARACTER = re.compile("[\x01-\x08\x0e-\x19]")
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?\W*$', re.IGNORECASE)  # Excel's first line
_PLAIN_BARS = str.maketrans("│┃║┆", "||||")
_LINES_FOR_A_FORMAT = 50
_BINARY_SHARE = 0.02  # with more control characters than this, a file is not text
# What a database's shell draws round a result, and the count of rows that it ends with.
_FRAME_LINE = re.compile(r"\s*([-+=\u2500-\u257f]{3}[-+=|\u2500-\u257f]*|\(\d+ rows?\)|\d+ rows? in set.*)\s*$")


# Guessing what parts the cells of a text file. Python's `csv.Sniffer` is misled by titles and by decimal commas.


def guess_separator(sample: list[str]) -> str:
    """The best separator that cuts most of these lines. One that also cuts a header beats one that does not."""
    lines = [line.strip(" ") for line in sample if line.strip() and not line.startswith("```")][:_ENOUGH_LINES]
    fitting = {separator: rows for separator in _SEPARATORS if (rows := _cut(lines, separator))}
    for separator, rows in fitting.items():
        if _has_header(rows):
            return separator
    if list(fitting) == [","] and _has_decimal_commas(lines):
        return _ONE_COLUMN
    if fitting:
        return next(iter(fitting))
    rows = _cut(lines, " ")
    return " " if rows and (_has_header(rows) or _is_cut_cleanly(rows[-1])) else _ONE_COLUMN


def may_be_aligned(sample: list[str], separator: str) -> bool:
    """Whether the lines may be laid out with spaces. Commas may stand within such cells, but not in the header."""
    if separator != ",":
        return separator in (" ", _ONE_COLUMN)
    lines = [line for line in sample if line.strip()]
    with_gaps = sum(bool(re.search(r"[^,\s] {2,}[^,\s]", line)) for line in lines)
    header_has_commas = any(line.count(",") > 1 and not is_data(line.split(",")) for line in lines)
    return 2 * with_gaps > len(lines) and not header_has_commas


def _cut(lines: list[str], separator: str) -> list[list[str]]:
    """The lines that the separator cuts, as rows, or none if they are fewer than half."""
    try:
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:  # a quote never closes
        rows = [line.split(separator) for line in lines]
    cut = [row for row in rows if len(row) > 1]
    return cut if 2 * len(cut) >= len(rows) else []


def _has_header(rows: list[list[str]]) -> bool:
    """Whether some row of words is about as wide as most rows."""
    usual_width = mode(map(len, rows))
    return any(len(row) >= usual_width - 1 and not is_data(row) for row in rows)


def _is_cut_cleanly(row: list[str]) -> bool:
    """Whether the spaces stood between cells, and not within a number such as 1 234 or between a date and its time."""
    has_whole_moment = any(re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d\S*|\d{10}", cell) for cell in row)
    are_numbers = all(re.fullmatch(r"[-+.\de]+", cell) for cell in row)
    are_thousands = all(re.fullmatch(r"\d{3}(\.\d+)?", cell) for cell in row[1:])
    return has_whole_moment or (are_numbers and not are_thousands)


def _has_decimal_commas(lines: list[str]) -> bool:
    """Whether lines such as 0,15 are one number each. As two columns, the first would count upwards."""
    body = [line for line in lines if is_data([line])]
    if not all(re.fullmatch(r"-?\d{1,9}(,\d+)?", line) for line in body):
        return False
    before_comma = [int(line.partition(",")[0]) for line in body]
    repeats = len(set(before_comma)) < len(before_comma)
    has_title = len(body) < len(lines)
    return repeats or (has_title and before_comma != sorted(before_comma))


def read_delimited(data: bytes, request: Request) -> TextTable:
    """The table in a text file. Its first lines, the `sample`, decide how all are cut into cells."""
    sample, lines = _with_sample(_lines(data, request.encoding))

    # Records without a header: a known scheduler's format, or `key=value` pairs.
    if read_records := find_reader(sample[:_LINES_FOR_A_FORMAT]):
        return table_of_records(read_records(lines), request, "line")
    if holds_pairs(sample):
        return table_of_records(pair_records(lines), request, "line")

    # Rows under a header.
    if _is_framed(sample):
        sample, lines = _with_sample("" if _FRAME_LINE.match(line) else line.translate(_PLAIN_BARS) for line in lines)
    batches, separator = _rows(sample, lines)
    # One comma too many may be a decimal mark, and so cannot be put down to a text.
    return gather(batches, request, "line", separator if separator in "|;\t" else "")


def _lines(data: bytes, encoding: str | None) -> Iterable[str]:
    """The file's lines, without stray NUL characters, and with plain spaces if they were pasted from a web page."""
    beginning = text_stream(data, encoding).read(_SAMPLE_CHARACTERS)
    if len(_CONTROL_CHARACTER.findall(beginning)) > _BINARY_SHARE * len(beginning):
        raise InputError("is not a table that can be read; save it as CSV, xlsx or JSON")
    check_lines(data)
    lines: Iterable[str] = text_stream(data, encoding)
    if b"\0" in data:
        lines = (line.replace("\0", "") for line in lines)
    is_aligned_by_spaces = "   " in beginning and not re.search("[\t;|]", beginning)
    if is_aligned_by_spaces and "\xa0" in beginning:
        lines = (line.replace("\xa0", " ") for line in lines)
    return lines


def _with_sample(lines: Iterable[str]) -> tuple[list[str], Iterable[str]]:
    """The first lines without their line breaks, and then all the lines again."""
    rest, first, size = iter(lines), [], 0
    for line in islice(rest, _SAMPLE_LINES):
        first.append(line)
        size += len(line)
        if size > _SAMPLE_CHARACTERS:
            break
    return [line.removesuffix("\n")[: _SAMPLE_CHARACTERS - 1] for line in first], chain(first, rest)


def _is_framed(sample: list[str]) -> bool:
    return any(map(_FRAME_LINE.match, sample[:50])) and any("|" in line.translate(_PLAIN_BARS) for line in sample)


def _rows(sample: list[str], lines: Iterable[str]) -> tuple[Batches, str]:
    """The lines cut into cells, and their separator. A table laid out with spaces is cut at its gaps."""
    if sample and (declared := _DECLARED_SEPARATOR.match(sample[0])):
        return _split(chain([""], islice(lines, 1, None)), declared[1]), declared[1]  # the lines keep their numbers
    separator = guess_separator(sample)
    if may_be_aligned(sample, separator) and is_aligned(sample):
        return aligned_batches(list(lines)), " "
    if separator == " ":
        lines = (_uncommented_header(line.strip()) for line in lines)
    return _split(lines, separator), separator


def _uncommented_header(line: str) -> str:
    """numpy writes a header as a comment, where the # would count as a column."""
    return line.lstrip("# ") if line.startswith("# ") and not is_data(line.split()) else line


def _split(lines: Iterable[str], separator: str) -> Batches:
    """The rows of a CSV file, each with the number of the line on which it begins."""
    if separator in '"\r\n':
        raise InputError(f"line 1: {separator!r} cannot be the separator; remove the line")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    while True:
        first_line = reader.line_num + 1
        rows: list[list[str]] = []
        try:
            rows.extend(islice(reader, BATCH))  # this keeps the rows before a fault, which tell its line
        except csv.Error:
            line = first_line + sum(map(_lines_in, rows))
            raise InputError(f"line {line}: a cell never ends; close its quote or remove it") from None
        if not rows:
            return
        line_numbers: Sequence[int] = range(first_line, reader.line_num + 1)
        if len(line_numbers) != len(rows):  # some quoted cell holds a line break
            line_numbers = list(accumulate(map(_lines_in, rows[:-1]), initial=first_line))
            _refuse_stray_quote(line_numbers, rows, separator)
        yield line_numbers, rows


def _lines_in(row: list[str]) -> int:
    return 1 + sum(cell.count("\n") for cell in row)


def _refuse_stray_quote(line_numbers: Sequence[int], rows: list[list[str]], separator: str) -> None:
    """A cell that holds a line break and a row's worth of data has swallowed the rows after it."""
    separators_in_a_row = max(2, max(map(len, rows)) - 1)
    for line, row in zip(line_numbers, rows, strict=True):
        for cell in row:
            if "\n" in cell and cell.count(separator) >= separators_in_a_row and is_data(cell.split(separator)[1:]):
                raise InputError(f"line {line}: a quote opens and swallows the next rows; close it or remove it")
