"""Which column of a log holds what, judged by its name and by its cells."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tou_env.logs.roles import MISSING, is_any_time, is_plain_time, is_utc, may_be_energy, rank, squashed
from tou_env.tables.dates import parse_times
from tou_env.tables.durations import parse_durations
from tou_env.tables.header import words
from tou_env.tables.shapes import groups

_SAMPLE = 300


@dataclass(frozen=True)
class _Column:
    """What a sample of a column's cells looks like."""

    name: str
    cells: pd.Series

    @cached_property
    def sample(self) -> pd.Series:
        cells = self.cells.to_numpy()
        for pool in (cells[:: len(cells) // (10 * _SAMPLE) + 1], cells):
            if filled := [cell for cell in pool if cell.lower() not in MISSING]:
                return pd.Series(filled[:: len(filled) // _SAMPLE + 1], dtype=object)
        return pd.Series([], dtype=object)

    def _mostly(self, count: float) -> bool:
        return 2 * count >= len(self.sample) > 0

    @cached_property
    def numeric(self) -> bool:
        pattern = r"[-+($ ]*([a-z]{3} ?)?[.,]?0[0.,' ]*(e[-+]?0+)?[a-z$ )-]*"
        return self._mostly(sum(len(group.rows) for group in groups(self.sample) if re.fullmatch(pattern, group.shape)))

    @cached_property
    def lasts(self) -> bool:
        return self.numeric or self._mostly(np.isfinite(parse_durations(self.sample)).sum())

    @cached_property
    def time(self) -> str | None:
        """Either "moment" for a date with a time of day, or "date" or "clock" for one of the two."""
        readings = (parse_times(self.sample, order) for order in ("dmy", "mdy", "ymd"))
        times = max(readings, key=lambda times: np.isfinite(times.day).sum())
        if self._mostly((times.day < -25_500).sum()):  # a workbook's bare time falls on its first day, in 1899
            return "clock"
        if self._mostly(np.isfinite(times.day).sum()):
            return "moment" if np.nansum(np.where(times.is_british_midnight, 0, times.second)) else "date"
        return "clock" if self._mostly(np.isfinite(times.second).sum()) else None


class Finder:
    """Gives each role a column, at most one role to a column unless the user says otherwise."""

    def __init__(self, cells: pd.DataFrame, fixed: Mapping[str, str | None]) -> None:
        self.columns = {name: _Column(name, cells[name]) for name in cells.columns}
        self.roles = dict(fixed)
        self.guessed: list[str] = []  # the roles that were filled with no help from a name

    def find(self) -> tuple[str, dict[str, str]]:
        """The kind of log, and the column for each role that has one."""
        self._take("processors", lambda column: column.numeric or "tres" in words(column.name))
        self._take("job", lambda column: True)
        queued = self.roles.get("job") or any(rank("submit", name) is not None for name in self.columns)
        cluster = self.roles.get("processors") or (
            queued and not self.roles.get("energy") and not self._named("energy")
        )
        if cluster:
            self._moment("arrival", like="submit")
        self._moment("arrival")
        if cluster:  # a job's start and end are its run, not its window
            self._moment("work-start", like="arrival")
            self._moment("work-end", like="departure")
            self._take("work", lambda column: column.lasts)
            self._take("work", lambda column: column.lasts, like="stay")
        else:
            self._moment("departure")
            if not self.roles.get("arrival"):
                self._date_without_name()
            self._clock_only("departure")
            self._moment("work-end")
            if self.roles.get("work-end"):
                self._moment("work-start")
            self._take("work", lambda column: column.lasts)
            self._take("stay", lambda column: column.lasts)
            self._take("energy", lambda column: column.numeric)
            if "energy" not in self.roles:
                self._take("meter-start", lambda column: column.numeric)
                self._take("meter-end", lambda column: column.numeric)
        self._take("payment", lambda column: column.numeric)
        self._take("timezone", lambda column: not column.numeric)
        return "cluster" if cluster else "charging", {role: name for role, name in self.roles.items() if name}

    def _free(self) -> list[_Column]:
        return [column for name, column in self.columns.items() if name not in self.roles.values()]

    def _named(self, role: str) -> list[_Column]:
        """The free columns whose names suit a role, best first. The order of the columns breaks no tie."""
        ranks = {column.name: rank(role, column.name) for column in self._free()}
        ranked = [name for name in ranks if ranks[name] is not None]
        ranked.sort(key=lambda name: (ranks[name], is_utc(name), len(squashed(name)), squashed(name)))
        return [self.columns[name] for name in ranked]

    def _take(self, role: str, fits: Callable[[_Column], object], like: str | None = None) -> None:
        if role not in self.roles and (found := next(filter(fits, self._named(like or role)), None)):
            self.roles[role] = found.name

    def _moment(self, role: str, like: str | None = None) -> None:
        """A column with a date, and one with the time of day if the first has none."""
        for column in sorted(self._named(like or role), key=lambda column: column.numeric):
            if role not in self.roles and column.time in ("moment", "date"):
                self.roles[role] = column.name
        name = self.roles.get(role)
        if name and self.columns[name].time == "date":
            self._time_of_day(role, like or role)

    def _time_of_day(self, role: str, like: str) -> None:
        if f"{role}-time" in self.roles:
            return
        date = self.roles.get(role) or ""
        named = sorted(self._named(like), key=lambda column: rank(like, column.name) != rank(like, date))
        if role == "arrival":
            named += [column for column in self._free() if is_plain_time(column.name)]
        for fits in (
            lambda column: column.time in ("clock", "moment"),
            lambda column: column.numeric and re.search(r"time|hour|heure|zeit|tijd|hora", words(column.name)),
        ):
            if found := next(filter(fits, named), None):
                self.roles[f"{role}-time"] = found.name
                return

    def _clock_only(self, role: str) -> None:
        """A time of day whose date is the arrival's, or the next."""
        if role not in self.roles and self.roles.get("arrival-time"):
            self._time_of_day(role, role)

    def _date_without_name(self) -> None:
        dated = [
            column
            for column in self._free()
            if (is_any_time(column.name) or not column.numeric) and column.time in ("moment", "date")
        ]
        # The arrival is the earliest of a row's times.
        dated.sort(key=lambda column: _typical_moment(column.cells))
        if not dated or "arrival" in self.roles:
            return
        self.roles["arrival"] = dated[0].name
        if dated[0].time == "date":
            self._time_of_day("arrival", "arrival")
        if not is_any_time(dated[0].name) or len(dated) > 1:
            self.guessed.append("arrival")
        if len(dated) > 1 and dated[0].time == dated[-1].time == "moment" and "departure" not in self.roles:
            self.roles["departure"] = dated[-1].name
            self.guessed.append("departure")

    def guess_energy(self) -> str | None:
        """The one column left that holds fractions, if there is exactly one and its name says nothing else."""
        fractional = [
            column.name
            for column in self._free()
            if column.numeric
            and may_be_energy(column.name)
            and column.sample.str.fullmatch(r"\d{1,3}[.,]\d*[1-9]\d*").mean() > 0.3
        ]
        return fractional[0] if len(fractional) == 1 and "energy" not in self.roles else None


def _typical_moment(cells: pd.Series) -> float:
    best = max((parse_times(cells, order) for order in ("dmy", "mdy")), key=lambda times: np.isfinite(times.day).sum())
    moments = best.day * 86_400 + np.nan_to_num(best.second)
    return float(np.nanmedian(moments)) if np.isfinite(moments).any() else np.inf
