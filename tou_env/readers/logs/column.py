"""What a sample of a column's cells looks like: times, numbers, the states of jobs, or counts of processors."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tou_env.readers.logs.names import resource_in
from tou_env.readers.logs.roles import MISSING, NO_TIME
from tou_env.readers.tables.dates import DAY, Times, parse_times
from tou_env.readers.tables.durations import parse_durations
from tou_env.readers.tables.header import words
from tou_env.readers.tables.numerals import could_be_thousands, parse_numbers
from tou_env.readers.tables.shapes import groups
from tou_env.support.arrays import Floats, Marks

_SAMPLE = 300
_NUMERIC = re.compile(r"[-+(~$ ]*([a-z]{3} ?)?[.,]?0[0.,' ]*+(e[-+]?0+)?[a-z$ )-]*")
_BARE_NUMBER = r"\d+([.,]\d+)?([eE]\+?\d+)?"
_WORKBOOKS_FIRST_DAYS = -25_500  # a workbook's bare time falls in 1899
_LIKELY_DAYS = (5_479, 29_220)  # 1985 to 2050
_MOST_DAYS = 25 * 365

WAITING = re.compile(r"pending|pend|pd|queued?|qw?|waiting|w|held|hold|h|idle|submitted|psusp")
RUNNING = re.compile(
    r"running|run|r|active|ongoing|in ?progress|charging|started|executing|suspended( ?ev(se)?)?|[su]susp|"
    r"lauft|aktiv|en cours"
)
ENDED = re.compile(
    r"(complete|finish|done|ended|succe|pass|fail|cancel|time ?out|terminated|stopped|closed|exit|killed|"
    r"beendet|abgeschlossen|termine).*|cd|ca|to|[cfx]"
)
YES = "true|yes|1"
_MOST_STATES = 5000  # "CANCELLED by 1234" differs from user to user

_ITEM = r"(?:^|[,;:\s{{'\"])(?:\w[\w.]*[/:])?(?:{})(?:[:/][a-z][\w.-]*|[:/]\d+[a-z][\w.-]*)?['\"]?[=:] ?(\d{{1,9}})\b"
_IN_LIST = {
    "cpus": re.compile(_ITEM.format("n?cpus?|n?cores?|ppn")),
    "gpus": re.compile(_ITEM.format("n?gpus?")),
    "nodes": re.compile(_ITEM.format("nodes?")),
}
_COPIES = re.compile(r"(\d{1,6}):")  # 2:ppn=8 is two nodes of eight
_SUFFIXES = {"k": 1024, "m": 0.001}  # Slurm's 1.5K, and Kubernetes' 500m


@dataclass(frozen=True, eq=False)
class Column:
    """A column of a log, before it has a role."""

    name: str
    cells: pd.Series

    @cached_property
    def sample(self) -> pd.Series:
        """Some of the cells that are not empty, from all over the column."""
        cells = self.cells.to_numpy()
        for pool in (cells[:: len(cells) // (10 * _SAMPLE) + 1], cells):
            if filled := [cell for cell in pool if cell.lower() not in MISSING]:
                return pd.Series(filled[:: len(filled) // _SAMPLE + 1], dtype=object)
        return pd.Series([], dtype=object)

    @cached_property
    def rows(self) -> pd.Series:
        """The cells of some rows, which are the same for every column."""
        return self.cells.iloc[:: len(self.cells) // _SAMPLE + 1]

    def share(self, pattern: str) -> float:
        """The share of the sample that is spelt so."""
        return float(self.sample.str.fullmatch(pattern).mean()) if len(self.sample) else 0.0

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most cells are numbers, with or without a unit."""
        count = sum(len(group.rows) for group in groups(self.sample) if _NUMERIC.fullmatch(group.shape))
        return _is_most(count, self.sample)

    @cached_property
    def is_duration(self) -> bool:
        """Whether most cells are lengths of time that state their unit, as 1:30:00 does."""
        return _is_most(np.isfinite(parse_durations(self.sample)).sum(), self.sample)

    @cached_property
    def time(self) -> str | None:
        """Either "moment" for a date with a time of day, or "date" or "clock" for one of the two."""
        sample = self.sample[~self.sample.str.lower().isin(NO_TIME)]
        times = _best_reading(sample)
        if _is_most((times.day < _WORKBOOKS_FIRST_DAYS).sum(), sample):
            return "clock"
        if not _is_most(np.isfinite(times.day).sum(), sample):
            return "clock" if _is_most(np.isfinite(times.second).sum(), sample) else None
        if sample.str.fullmatch(_BARE_NUMBER).mean() > 0.9 and not _are_likely_dates(times.day):
            return None
        return "moment" if np.nansum(np.where(times.is_british_midnight, 0, times.second)) else "date"

    @property
    def has_dates(self) -> bool:
        """Whether most cells hold a date."""
        return self.time in ("moment", "date")

    @property
    def is_count_of_time(self) -> bool:
        """Whether the cells are plain numbers that are not dates, and so could count from a log's start."""
        return self.time is None and self.is_numeric and self.share(r"-?\d[\d.,'\s]*([eE]\+?\d+)?") > 0.9

    @cached_property
    def moments(self) -> Floats:
        """`rows` as seconds since 1970."""
        times = _best_reading(self.rows)
        return times.day * DAY + np.nan_to_num(times.second)


def _is_most(count: int, sample: pd.Series) -> bool:
    return bool(2 * count >= len(sample) > 0)


def _best_reading(cells: pd.Series) -> Times:
    """The cells under whichever order of day, month and year gives the most dates."""
    readings = []
    for order, swapped in (("dmy", False), ("mdy", False), ("ymd", False), ("dmy", True)):
        readings.append(parse_times(cells, order, swapped=swapped))
        if np.isfinite(readings[-1].day).all():
            break
    return max(readings, key=lambda times: np.isfinite(times.day).sum())


def _are_likely_dates(days: Floats) -> bool:
    """Any number of five digits is some day to a spreadsheet, but the days of a log lie close together."""
    known = days[np.isfinite(days)]
    early, late = np.quantile(known, [0.1, 0.9], method="nearest")
    in_range = _LIKELY_DAYS[0] <= early and late <= _LIKELY_DAYS[1] and late - early <= _MOST_DAYS
    return bool(in_range and len(known) >= 0.8 * len(days))


def holds_states(column: Column) -> bool:
    """Whether the cells are words such as RUNNING or Completed. A column "State" may be part of an address."""
    is_spelt_out = column.sample.str.len().to_numpy() > 5  # CA is also California
    return share_of_states(column) >= 0.5 or bool((_are_states(column.sample) & is_spelt_out).any())


def share_of_states(column: Column) -> float:
    """The share of the cells that name a known state."""
    return float(_are_states(column.sample).sum()) / max(len(column.sample), 1)


def _are_states(cells: pd.Series) -> Marks:
    return in_state(cells, WAITING) | in_state(cells, RUNNING) | in_state(cells, ENDED)


def in_state(cells: pd.Series, pattern: re.Pattern[str]) -> Marks:
    """The rows whose state is one of those in the pattern."""
    codes, states = pd.factorize(cells.to_numpy())
    matching = [code for code, state in enumerate(states[:_MOST_STATES]) if pattern.fullmatch(words(state))]
    return np.isin(codes, matching)


def counts_resource(column: Column, resource: str) -> bool:
    """Whether a column counts this resource, and some job in it has any."""
    if column.is_numeric and not _has_lists(column.sample):
        is_about_it = resource_in(column.name) == resource or (resource == "cpus" and "of res" in words(column.name))
        return is_about_it and (resource == "cpus" or column.share(r"0(\.0)?") < 1)
    return bool(np.any(_in_lists(column.sample, resource) > 0))


def read_counts(cells: pd.Series, resource: str) -> Floats:
    """How many each row has, with NaN where the cell does not say. Parts of one are kept."""
    is_milli = bool(re.search(r"milli|\bm(cpu|core)", words(cells.name)))
    # A count of 1.024 beside one of 8 is whole, and so are thousandths.
    sample = cells.iloc[:: len(cells) // 5000 + 1]
    is_grouped = could_be_thousands(sample) and (is_milli or bool(sample.str.isdecimal().any()))
    counts = parse_numbers(cells, decimal="," if is_grouped else ".", units=_SUFFIXES, plain=0.001 if is_milli else 1.0)
    unread = np.isnan(counts)
    if unread.any():
        counts[unread] = _in_lists(cells[unread], resource)
    return counts


def _has_lists(cells: pd.Series) -> bool:
    return bool(cells.str.contains("=").any())


def _in_lists(cells: pd.Series, resource: str) -> Floats:
    codes, texts = pd.factorize(cells.to_numpy())
    return np.array([_in_list(text.lower(), resource) for text in texts], float)[codes]


def _in_list(text: str, resource: str) -> float:
    """The count in cpu=4,gres/gpu=1, in gpu:a100:2, or in 2:ppn=8+1:ppn=4. A list that names none has 0."""
    if not re.search(r"[a-z]['\"]?[=:]", text):
        return np.nan
    total = 0
    for part in text.split("+"):
        copies = int(found[1]) if (found := _COPIES.match(part)) else 1
        if each := _IN_LIST[resource].search(part):
            total += copies * int(each[1])
        elif resource == "nodes" and found:
            total += copies
    return total
