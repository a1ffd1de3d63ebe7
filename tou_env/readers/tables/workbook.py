"""Excel workbooks."""

import datetime as dt
import io
import logging
import warnings
from dataclasses import replace
from itertools import islice

import openpyxl
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from openpyxl.worksheet.worksheet import Worksheet

from tou_env.readers.tables.header import find_header, gather, is_data
from tou_env.readers.tables.table import BATCH, IN_1904_SYSTEM, Batches, Request, TextTable, as_text, check_size
from tou_env.support import limits
from tou_env.support.errors import InputError, shown

_log = logging.getLogger(__name__)

_ROWS_IN_A_SHEET = 1 << 20  # as in Excel. One row with a high number would have all the empty ones before it read.


def read_workbook(data: bytes, request: Request) -> TextTable:
    """The table on the sheet that was asked for, or else on the sheet that looks most like the one expected."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            table = gather(_batches(_choose(book.worksheets, request)), request, "row")
            if book.epoch == CALENDAR_MAC_1904:  # openpyxl allows for this only in cells that have a date's format
                table.cells.attrs[IN_1904_SYSTEM] = True
            return table
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails anywhere in zipfile, the XML parser or openpyxl
        raise InputError(f"the workbook is damaged ({shown(error)}); save it again, or as CSV") from None


def _choose(sheets: list[Worksheet], request: Request) -> Worksheet:
    if request.sheet is not None:
        for sheet in sheets:
            if sheet.title.casefold() == request.sheet.casefold():
                return sheet
        raise InputError(f"has no sheet {shown(request.sheet)}; choose from {', '.join(s.title for s in sheets)}")
    if len(sheets) == 1:
        return sheets[0]
    scores = [_score(sheet, request) for sheet in sheets]
    best, *others = (sheet for sheet, score in zip(sheets, scores, strict=True) if score == max(scores))
    if others:
        titles = ", ".join(repr(sheet.title) for sheet in others)
        _log.warning("warning: only the sheet %r is read, not %s; 'tou import' takes --sheet", best.title, titles)
    return best


def _score(sheet: Worksheet, request: Request) -> tuple[bool, int]:
    _, rows = next(_batches(sheet), ((), []))
    header = find_header(rows, replace(request, header=None))
    known = sum(bool(request.expect(name)) for name in header.names if name) if request.expect else 0
    return any(map(is_data, rows[header.body :])), known


def _batches(sheet: Worksheet) -> Batches:
    sheet.reset_dimensions()  # some writers state a wrong size
    rows, done = sheet.iter_rows(values_only=True), 0
    while batch := [[_text(value) for value in row] for row in islice(rows, BATCH)]:
        yield range(done + 1, done + len(batch) + 1), batch
        done += len(batch)
        limits.within(done, _ROWS_IN_A_SHEET, "rows in a sheet", "save the workbook again, or as CSV")
        check_size(done, min(map(len, batch)))


def _text(value: object) -> str:
    # A workbook keeps times as fractions of a day, so 8:00 can come back as 7:59:59.997.
    if isinstance(value, dt.datetime | dt.time) and value.microsecond >= 950_000:
        moment = value if isinstance(value, dt.datetime) else dt.datetime.combine(dt.date.min, value)
        moment = moment.replace(microsecond=0) + dt.timedelta(seconds=1)
        value = moment if isinstance(value, dt.datetime) else moment.time()
    if isinstance(value, dt.datetime) and value.year == CALENDAR_MAC_1904.year:  # over 24 hours, in a cell for times
        value = value - CALENDAR_MAC_1904
    if isinstance(value, dt.timedelta) and value >= dt.timedelta(0):  # as shown, since it may be a time of day
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return as_text(value)
