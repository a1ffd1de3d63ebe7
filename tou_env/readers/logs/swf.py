"""The Standard Workload Format of the Parallel Workloads Archive."""

import re
from array import array
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from zoneinfo import ZoneInfo

import numpy as np

from tou_env.readers.logs.clock import offset_at, zone_named
from tou_env.readers.logs.counted import from_origin, note_origin
from tou_env.readers.logs.log import Ledger, Log
from tou_env.readers.logs.settings import ImportSettings
from tou_env.readers.tables.table import check_lines, check_size
from tou_env.support.arrays import Floats
from tou_env.support.errors import InputError, shown
from tou_env.support.files import text_stream

_FIELDS = (0, 1, 3, 4, 7, 10)  # job, submit time, run time, processors used and requested, status
_ROW = re.compile(r"\s*(-?[\d.]+([eE][-+]?\d+)?\s+){17}-?[\d.]+(\s|$)")
_HEADER = re.compile(r"\s*;\s*(\w+)\s*:\s*(\S+)")
_COMMENT_MARKS = ";#`\x1a"
_UNIX = 5e8  # submit times past this are dates already


def is_swf(data: bytes, encoding: str | None) -> bool:
    """Whether the lines that are not comments hold 18 numbers or more."""
    lines = (line for line in text_stream(data, encoding).read(1 << 18).split("\n") if not _is_comment(line))
    rows = [bool(_ROW.match(line[:1000])) for line in islice(lines, 20)]
    return 2 * sum(rows) >= len(rows) > 0


def read_swf(data: bytes, settings: ImportSettings) -> Log:
    """The jobs of an SWF file, with or without its header."""
    if settings.columns or settings.read_as or settings.model.name == "payment":
        raise InputError("an SWF log has fixed fields and no payments; drop --column, --read-as and --value payment")
    check_lines(data)
    header: dict[str, str] = {}
    lines = array("q")
    blocks = []
    for numbers, rows in _blocks(text_stream(data, settings.encoding), header):
        lines.extend(numbers)
        check_size(len(lines), len(_FIELDS))
        blocks.append(_fields(rows))
    table = np.concatenate(blocks)
    job, submit, run, used, requested, status = table.T
    ledger = Ledger(np.asarray(lines))
    ledger.columns |= {"arrival": "field 2, submit time", "work": "field 4, run time"}
    ledger.columns["processors"] = "field 5, or else field 8"
    ledger.assumptions.append("Work is the run time.")
    processors = np.ceil(np.where(used > 0, used, requested))
    ledger.skip(~(np.abs(table).max(axis=1) < 1e11), "unreadable line")
    part = np.isin(status, (2, 3, 4))
    ledger.skip(part & np.isin(job, job[~part]) if part.any() else part, "part of a job that has its own line")
    ledger.skip(submit < 0, "no arrival", lambda row: f"submit time {submit[row]:g}")
    ledger.skip(run <= 0, "no work", lambda row: f"run time {run[row]:g}")
    ledger.skip(processors <= 0, "no processors", lambda row: f"processors {used[row]:g}")
    zone = settings.zone or zone_named(header.get("timezonestring", ""))
    arrival = _on_clock(np.where(ledger.used, np.floor(submit), 0), header, zone, settings, ledger)
    return Log("cluster", ledger, arrival, run, processors=processors, zone=zone)


def _is_comment(line: str) -> bool:
    return line.lstrip()[:1] in ("", *_COMMENT_MARKS)


def _blocks(stream: Iterator[str], header: dict[str, str]) -> Iterator[tuple[Sequence[int], list[str]]]:
    """The lines of jobs with their numbers, some thousands at a time. What the comments say goes into `header`."""
    done = 0
    while block := list(islice(stream, 5000)):
        numbers: Sequence[int] = range(done + 1, done + len(block) + 1)
        done += len(block)
        text = "".join(block)
        if any(mark in text for mark in _COMMENT_MARKS) or any(map(str.isspace, block)):
            for found in filter(None, map(_HEADER.match, block)):
                header.setdefault(found[1].lower(), found[2])
            numbers = [number for number, line in zip(numbers, block, strict=True) if not _is_comment(line)]
            block = [line for line in block if not _is_comment(line)]
        if block:
            yield numbers, block


def _fields(lines: list[str]) -> Floats:
    """The fields that matter, with NaN in a line that lacks them."""
    try:
        table = np.loadtxt(lines, usecols=_FIELDS, comments=None, ndmin=2)
        if len(table) == len(lines):
            return table
    except ValueError:
        pass
    table = np.full((len(lines), len(_FIELDS)), np.nan)
    for row, cells in enumerate(map(str.split, lines)):
        with suppress(ValueError, IndexError):
            table[row] = [float(cells[field]) for field in _FIELDS]
    return table


def _on_clock(
    submit: Floats, header: dict[str, str], zone: ZoneInfo | None, settings: ImportSettings, ledger: Ledger
) -> Floats:
    """The submit times on the site's clock."""
    start, offset = (_whole(header.get(key, "")) for key in ("unixstarttime", "timezone"))
    if ledger.used.any() and submit[ledger.used].min() > _UNIX:
        start = 0
    elif settings.time_zero or not start or start < 0:
        note_origin(ledger, settings, "the header gives no UnixStartTime")
        return from_origin(submit, settings).clock
    if zone:
        ledger.units["arrival"] = zone.key
        return start + submit + offset_at(start + submit, zone)
    if offset is None:
        ledger.warn("the times are UTC, so the busy hours may be shifted; give the site's zone with --timezone")
        ledger.assumptions.append("Times in UTC are taken for the local clock.")
    elif "timezonestring" in header:
        ledger.warn(
            f"{shown(header['timezonestring'])} is not a known zone, so daylight saving is left out; "
            "give the site's zone with --timezone"
        )
    return start + submit + (offset or 0)


def _whole(text: str) -> int | None:
    return int(text) if re.fullmatch(r"[-+]?\d{1,11}", text) else None
