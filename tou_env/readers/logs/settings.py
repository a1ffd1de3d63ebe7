"""The choices that turn a log into a market, checked once."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from zoneinfo import ZoneInfo

from tou_env.readers.logs.clock import find_zone
from tou_env.readers.logs.options import LogOptions
from tou_env.readers.logs.roles import role_named
from tou_env.readers.logs.units import RESOURCES, unit_given
from tou_env.readers.logs.values import ValueModel
from tou_env.support import fields, limits
from tou_env.support.errors import InputError, shown

DAYS = {"all": range(7), "weekdays": range(5), "weekends": range(5, 7)}
PERIODS = {"day": 1, "week": 7}
_YEAR_IN_HOURS = 8760
_WITH_UNITS = ("arrival", "stay", "work", "processor-time", "energy", "power", "processors")


@dataclass(frozen=True)
class ImportSettings(LogOptions):
    """The options, checked, and in the forms that the readers use."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "capacity", fields.whole(self.capacity, "--capacity", 1, limits.CAPACITY))
        object.__setattr__(self, "slot", fields.whole(self.slot, "--slot", 1, 1440))
        if 1440 % self.slot:
            raise InputError(f"--slot must divide a day's 1,440 minutes, as 15, 30 and 60 do, not {self.slot}")
        fields.choice(self.period, "--period", PERIODS)
        fields.choice(self.days, "--days", DAYS)
        fields.positive(self.scale, "--scale", 1e9)
        fields.number(self.power, "--power", 1e-3, 1e6)
        fields.number(self.unit, "--unit", 1e-3, 1e9)
        fields.positive(self.max_stay, "--max-stay", _YEAR_IN_HOURS)
        if self.whole not in (True, False):
            raise InputError(f"whole must be True or False, not {shown(self.whole)}")
        if self.date_order is not None:
            fields.choice(self.date_order, "--date-order", ("dmy", "mdy", "ymd", "ydm"))
        if self.decimal is not None:
            fields.choice(self.decimal, "--decimal", ("point", "comma"))
        for name in ("timezone", "log_timezone", "encoding", "sheet", "name", "credit"):
            if getattr(self, name) is not None:
                fields.text(getattr(self, name), f"--{name.replace('_', '-')}")
        if not isinstance(self.columns, Mapping | None):
            raise InputError(f"columns must map roles to column names, not {shown(self.columns)}")
        if not isinstance(self.read_as, Mapping | None):
            raise InputError(f"read_as must map roles to units, not {shown(self.read_as)}")
        if not (self.format is None or isinstance(self.format, str) or callable(self.format)):
            raise InputError(f"--format must be a name or a function, not {shown(self.format)}")
        # A mistake in these is reported before a large log is read.
        _ = self.model, self.spare, self.zone, self.log_zone, self.chosen, self.units, self.resource, self.time_zero
        if self.dates[0] > self.dates[1]:
            raise InputError(f"--since {self.since} is after --until {self.until}; swap them")

    @cached_property
    def model(self) -> ValueModel:
        """The value model."""
        return ValueModel.parse(self.value)

    @cached_property
    def chosen(self) -> dict[str, str]:
        """The column that the user names for each role."""
        return {role_named(role, "--column"): str(name or "none") for role, name in (self.columns or {}).items()}

    @cached_property
    def _read_as(self) -> dict[str, str]:
        by_role = {role_named(role, "--read-as"): str(unit) for role, unit in (self.read_as or {}).items()}
        for role in by_role:
            fields.choice(role, "the role in --read-as", _WITH_UNITS)
        return by_role

    @cached_property
    def units(self) -> dict[str, float]:
        """The unit that the user gives for each role: in kWh, kW or seconds."""
        return {role: unit_given(role, unit) for role, unit in self._read_as.items() if role != "processors"}

    @cached_property
    def resource(self) -> str | None:
        """What the user wants counted as a job's processors: "cpus", "gpus" or "nodes"."""
        if "processors" not in self._read_as:
            return None
        plural = self._read_as["processors"].lower().removesuffix("s") + "s"
        return fields.choice("cpus" if plural == "cores" else plural, "--read-as processors", RESOURCES)

    @cached_property
    def time_zero(self) -> dt.datetime | None:
        """When a log that counts from its own start began, if the user says."""
        if self.origin is None:
            return None
        try:
            moment = dt.datetime.fromisoformat(str(self.origin))
        except ValueError:
            moment = dt.datetime.min
        if not 1971 <= moment.year <= 2100:
            raise InputError(f"--origin must be a date or a time written as 2024-03-01T09:30, not {shown(self.origin)}")
        return moment

    @cached_property
    def spare(self) -> tuple[float, float]:
        """The slack of a job with no departure: hours, and a share of its work."""
        text = str(self.slack).strip()
        try:
            amount = fields.number(float(text.removesuffix("%").removesuffix("h")), "--slack", 0, _YEAR_IN_HOURS)
        except ValueError:
            raise InputError(
                f"--slack must be hours, as 2, or a share of the work, as 50%, not {shown(text)}"
            ) from None
        return (0.0, amount / 100) if text.endswith("%") else (amount, 0.0)

    @cached_property
    def zone(self) -> ZoneInfo | None:
        """The site's time zone, if the user gave one."""
        return None if self.timezone is None else find_zone(self.timezone, "--timezone")

    @cached_property
    def log_zone(self) -> ZoneInfo | None:
        """The zone of times that state none, if the user gave one."""
        return None if self.log_timezone is None else find_zone(self.log_timezone, "--log-timezone")

    @cached_property
    def dates(self) -> tuple[float, float]:
        """The first and last day to use, in days since 1970."""
        return _day(self.since, "--since", -math.inf), _day(self.until, "--until", math.inf)


def _day(date: str | dt.date | None, flag: str, default: float) -> float:
    if date is None:
        return default
    try:
        day = date if isinstance(date, dt.date) else dt.date.fromisoformat(date)
    except (TypeError, ValueError):
        raise InputError(f"{flag} must be a date written as 2019-07-31, not {shown(date)}") from None
    return day.toordinal() - dt.date(1970, 1, 1).toordinal()
