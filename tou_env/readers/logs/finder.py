"""Which column of a log holds what, judged by its name and by its cells."""

import re
from collections.abc import Callable, Mapping

from tou_env.readers.logs import unnamed
from tou_env.readers.logs.column import YES, Column, counts_resource, holds_states
from tou_env.readers.logs.names import follows_ocpi, is_any_time, is_plain_time, is_utc, misfit, says_submitted, suits
from tou_env.readers.logs.roles import ColumnRoles
from tou_env.readers.logs.units import RESOURCES
from tou_env.readers.tables.header import squashed, words
from tou_env.readers.tables.table import TextTable


def assign_roles(table: TextTable, chosen: Mapping[str, str | None], resource: str | None) -> ColumnRoles:
    """Give each role a column, and no column two roles unless the user says so.

    Args:
        table: The log.
        chosen: The user's column for some roles. None says that the role has no column.
        resource: What the user wants counted as processors: "cpus", "gpus" or "nodes".
    """
    finder = _Finder(table, chosen)
    counts = finder.find_counts()
    if counts:
        finder.roles.setdefault("processors", counts.get(resource or "", next(iter(counts.values()))))
    finder.take("job", lambda column: True)
    is_cluster = finder.is_cluster()
    if not table.has_header:
        is_cluster = finder.guess_without_header(is_cluster)
    elif is_cluster:
        finder.find_cluster_roles()
    else:
        finder.find_charging_roles()
    finder.take("state", holds_states)
    finder.take("credit", lambda column: column.share(f"(?i){YES}|false|no|0") > 0.9)
    finder.take("payment", _is_numeric)
    finder.take("timezone", lambda column: column.share(r"[-+\d.]+") < 0.5)
    return ColumnRoles(
        is_cluster=is_cluster,
        roles={role: name for role, name in finder.roles.items() if name},
        guessed=finder.guessed,
        counts=counts,
        other_energies=[] if "energy" in chosen else [c.name for c in finder.named("energy") if c.is_numeric],
        other_lengths=[c.name for c in (*finder.named("work"), *finder.named("stay")) if _is_length(c)],
        is_utc=follows_ocpi(table.names),
        is_counted=finder.is_counted,
    )


def _is_numeric(column: Column) -> bool:
    return column.is_numeric


def _is_length(column: Column) -> bool:
    return column.is_numeric or column.is_duration


class _Finder:
    """The roles that have been given out so far."""

    def __init__(self, table: TextTable, chosen: Mapping[str, str | None]) -> None:
        self.columns = {name: Column(name, table.cells[name]) for name in table.cells.columns}
        self.roles = dict(chosen)
        self.guessed: list[str] = []
        self.is_counted = False

    def free(self) -> list[Column]:
        return [column for name, column in self.columns.items() if name not in self.roles.values()]

    def named(self, meaning: str, among: list[Column] | None = None) -> list[Column]:
        """The free columns whose names suit a meaning, best first. The order of the columns breaks no tie."""
        suited = [column for column in among or self.free() if suits(meaning, column.name)]
        return sorted(
            suited, key=lambda c: (misfit(meaning, c.name), is_utc(c.name), len(squashed(c.name)), squashed(c.name))
        )

    def take(self, role: str, fits: Callable[[Column], bool], meaning: str | None = None) -> None:
        if role not in self.roles and (found := next(filter(fits, self.named(meaning or role)), None)):
            self.roles[role] = found.name

    def guess(self, roles: Mapping[str, str]) -> None:
        for role, name in roles.items():
            if role not in self.roles:
                self.roles[role] = name
                self.guessed.append(role)

    def find_counts(self) -> dict[str, str]:
        """The best column for each resource. One list such as cpu=4,gres/gpu=1 may serve for several."""
        counts = {}
        is_queued = any(says_submitted(name) or suits("job", name) for name in self.columns)
        has_energy = bool(self.named("energy")) and not is_queued
        for resource in RESOURCES:
            for column in self.named(resource, list(self.columns.values())):
                # A car park has slots and a network has nodes, too.
                is_doubtful = has_energy and not re.search("cpu|gpu|core|proc|tres", words(column.name))
                is_doubtful |= f"{column.name}.count" in self.columns  # it lists their names
                if resource not in counts and not is_doubtful and counts_resource(column, resource):
                    counts[resource] = column.name
        return counts

    def is_cluster(self) -> bool:
        if self.roles.get("processors") or self.roles.get("processor-time"):
            return True
        is_queued = self.roles.get("job") or any(says_submitted(name) for name in self.columns)
        return bool(is_queued) and not self.roles.get("energy") and not self.named("energy")

    def find_cluster_roles(self) -> None:
        """A job arrives when it is submitted. Its start and end are its run, not its window."""
        self._arrival("submit", "arrival", "run-start")
        self._moment("work-start", "run-start")
        self._moment("work-end", "run-end")
        self._moment("work-end", "departure")
        self.take("processor-time", _is_length)
        self.take("work", _is_length)
        self.take("work", _is_length, "stay")

    def find_charging_roles(self) -> None:
        self._arrival("arrival")
        self._moment("departure")
        if not self.roles.get("arrival"):
            self._dates_without_names()
        if "departure" not in self.roles and self.roles.get("arrival-time"):  # its date is the arrival's, or the next
            self._time_of_day("departure", "departure")
        self._moment("work-end")
        if self.roles.get("work-end"):
            self._moment("work-start")
        self.take("work", _is_length)
        self.take("stay", _is_length)
        self.take("power", _is_numeric)
        self.take("energy", _is_numeric)
        if "energy" not in self.roles:
            self.take("meter-start", _is_numeric)
            self.take("meter-end", _is_numeric)
        if not any(self.roles.get(role) for role in ("work", "work-end", "energy", "meter-end")):
            self.guess(unnamed.lone_energy(self.free()))

    def guess_without_header(self, is_cluster: bool) -> bool:
        """Fill the roles from the cells alone, and say whether the log is a cluster's."""
        if run := unnamed.cluster_roles(self.free(), self.roles, is_cluster):
            self.guess(run)
        elif not is_cluster:
            self.find_charging_roles()
            unnamed.check_nothing_is_missed(self.free(), self.roles, self.guessed)
            lengths = [column.name for column in self.free() if column.is_duration]
            self.guess({"stay": lengths[0]} if len(lengths) == 1 else {})
        arrival = self.roles.get("arrival")
        self.is_counted = bool(arrival and self.columns[arrival].is_count_of_time)
        return bool(run) or is_cluster

    def _arrival(self, *meanings: str) -> None:
        """A date if the log has one, and otherwise a number counted from the log's start."""
        for meaning in meanings:
            self._moment("arrival", meaning)
        if not any(column.has_dates for column in self.columns.values()):
            for meaning in meanings:
                self.take("arrival", lambda column: column.is_count_of_time, meaning)
        name = self.roles.get("arrival")
        self.is_counted = bool(name and self.columns[name].is_count_of_time)

    def _moment(self, role: str, meaning: str | None = None) -> None:
        """A column with a date, and one with the time of day if the first has none."""
        if self.is_counted:
            self.take(role, lambda column: column.is_count_of_time, meaning)
            return
        for column in sorted(self.named(meaning or role), key=_is_numeric):  # written dates before serial numbers
            if role not in self.roles and column.has_dates:
                self.roles[role] = column.name
        name = self.roles.get(role)
        if name and self.columns[name].time == "date":
            self._time_of_day(role, meaning or role)

    def _time_of_day(self, role: str, meaning: str) -> None:
        if f"{role}-time" in self.roles:
            return
        dates_misfit = misfit(meaning, self.roles.get(role) or "")
        named = sorted(self.named(meaning), key=lambda column: misfit(meaning, column.name) != dates_misfit)
        if role == "arrival":
            named += [column for column in self.free() if is_plain_time(column.name)]
        date = self.roles.get(role) or ""
        if date.isdecimal():  # with no header, a time stands to the right of its date
            named = [column for column in self.free() if column.name == str(int(date) + 1)]
        clocks = [column for column in named if column.time in ("clock", "moment")]
        hours = [c for c in named if c.is_numeric and re.search(r"time|hour|heure|zeit|tijd|hora", words(c.name))]
        for column in (clocks + hours)[:1]:
            self.roles[f"{role}-time"] = column.name

    def _dates_without_names(self) -> None:
        """The arrival is the earliest of a row's times, and the departure the latest."""
        dated = unnamed.in_time_order(self.free())
        if not dated or "arrival" in self.roles:
            return
        first, last = dated[0], dated[-1]
        if len(dated) == 1 and is_any_time(first.name):
            self.roles["arrival"] = first.name
        else:
            self.guess({"arrival": first.name})
        if first.time == "date":
            self._time_of_day("arrival", "arrival")
        if first is not last and first.time == last.time == "moment":
            self.guess({"departure": last.name})
        elif first is not last and last.name.isdecimal() and "arrival-time" in self.roles:
            self.guess({"departure": last.name})
            self._time_of_day("departure", "departure")
