"""Batch systems' accounting files, which have no header: their manuals say what each field is.

Each reader only puts names to the fields. What the names mean is judged as in any other table.
"""

import datetime as dt
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

Pairs = dict[str, str]

_NAME = r"[A-Za-z_][\w./:-]{0,80}"
_NEXT_PAIR = re.compile(rf"(?:^|[\s;|]|, )({_NAME})=")  # but a bare comma joins the parts of cpu=4,mem=8G
_FIRST_PAIR = re.compile(rf"\s*{_NAME}=")
_ONE_PAIR = re.compile(r"\s*(?:- )?([A-Za-z_][\w./() -]{0,80}?)(?: +=|:)\s+(.*)")
_SPACED_PAIR = re.compile(r"(\w{1,80})\s+(.*)")
_BREAK = re.compile(r"\s*([-=*])\1{2,}\s*$")

Reader = Callable[[Iterable[str]], Iterator[tuple[int, Pairs]]]

_PBS = re.compile(r"\s*(\d\d?)/(\d\d?)/(\d{4}) (\d\d?):(\d\d):(\d\d)(?:\.\d+)?;([A-Za-z]);([^;]*);(.*)")
_PBS_STATES = {"Q": "queued", "S": "running", "E": "ended"}
_PBS_TIMES = ("ctime", "qtime", "start", "end")
_GRID_ENGINE = re.compile(r"([^:]*:){5}\d+:[^:]*:-?\d+(:\d+(\.\d+)?){3}(:[^:]*){24}")
_GRID_ENGINE_FIELDS = {"job_number": 5, "submission_time": 8, "start_time": 9, "end_time": 10}


# Records written as names and values: `start=... end=...` on a line, or a block of `name = value` lines.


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


_GRID_ENGINE_FIELDS |= {"ru_wallclock": 13, "slots": 34}
_GRID_ENGINE_TASK = 41  # pe_taskid, which is NONE except in one task of a parallel job
_LSF = re.compile(r'"[A-Z_]+" "[\d.]+" \d{9,} ')
_LSF_FIELDS = {"end_time": 2, "job_id": 3, "num_processors": 6, "submit_time": 7, "start_time": 10}


def find_reader(lines: list[str]) -> Reader | None:
    """The reader for a file that begins with these lines, if it is an accounting file."""
    lines = [line for line in lines if line.strip() and not line.startswith("#")]
    for pattern, reader in ((_PBS, _pbs), (_GRID_ENGINE, _grid_engine), (_LSF, _lsf)):
        if 2 * sum(bool(pattern.match(line)) for line in lines) >= len(lines) > 0:
            return reader
    return None


def _pbs(lines: Iterable[str]) -> Iterator[tuple[int, Pairs]]:
    """PBS and Torque write a line for each event. A job is its last line, whose type says whether it has ended."""
    open_jobs: dict[str, tuple[int, Pairs]] = {}
    arrays = set()
    for number, line in enumerate(lines, 1):
        event = _PBS.match(line)
        if event is None:
            if line.strip() and not line.startswith("#"):
                yield number, {}  # to be counted among the rows that cannot be used
            continue
        kind, job, message = event[7], event[8], event[9]
        if kind not in _PBS_STATES:
            continue
        name, bracket, index = job.partition("[")
        if bracket and not index.startswith("]"):
            arrays.add(name)
        elif bracket and name in arrays:  # the array as a whole, whose parts have lines of their own
            open_jobs.pop(job, None)
            continue
        record = split_pairs(message) | {"job_id": job, "state": _PBS_STATES[kind]}
        if kind == "E":
            open_jobs.pop(job, None)
            yield number, _on_servers_clock(record, event)
        else:
            open_jobs[job] = number, record
    yield from open_jobs.values()


def _on_servers_clock(record: Pairs, event: re.Match[str]) -> Pairs:
    """A job's times are UTC, but its last line is stamped with the local time of its end, which gives the offset."""
    with suppress(KeyError, ValueError, OverflowError, OSError):
        month, day, year, hour, minute, second = map(int, event.groups()[:6])
        ahead = dt.datetime(year, month, day, hour, minute, second, tzinfo=dt.UTC).timestamp() - int(record["end"])
        zone = dt.timezone(dt.timedelta(minutes=15 * round(ahead / 900)))
        times = {name: int(record[name]) for name in _PBS_TIMES if name in record}
        return record | {
            name: dt.datetime.fromtimestamp(time, zone).isoformat() for name, time in times.items() if time
        }
    return record


def _grid_engine(lines: Iterable[str]) -> Iterator[tuple[int, Pairs]]:
    for number, line in enumerate(lines, 1):
        if line.strip() and not line.startswith("#"):
            fields = line.split(":")
            record = _named(fields, _GRID_ENGINE_FIELDS)
            if record and len(fields) > _GRID_ENGINE_TASK and re.match(r"\d+\.[A-Za-z]", fields[_GRID_ENGINE_TASK]):
                record["job_number"] += f".{fields[_GRID_ENGINE_TASK]}"  # as Slurm writes a step
            yield number, record


def _lsf(lines: Iterable[str]) -> Iterator[tuple[int, Pairs]]:
    for number, line in enumerate(lines, 1):
        if line.startswith('"JOB_FINISH"'):
            yield number, _named(line.split(), _LSF_FIELDS)


def _named(fields: list[str], places: dict[str, int]) -> Pairs:
    """The fields by name, or none of them if the line is cut short."""
    return {name: fields[at] for name, at in places.items()} if len(fields) > max(places.values()) else {}
