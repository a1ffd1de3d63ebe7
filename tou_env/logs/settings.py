"""The choices that turn a log into a market, checked once."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache, cached_property
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from tou_env import fields, limits
from tou_env.errors import InputError, shown
from tou_env.logs.values import ValueModel

DAYS = {"all": range(7), "weekdays": range(5), "weekends": range(5, 7)}
PERIODS = {"day": 1, "week": 7}
_YEAR_IN_HOURS = 8760


@dataclass(frozen=True)
class Settings:
    """One field for each flag of `tou import`; docs/logs.md explains them."""

    capacity: int
    slot: int = 60  # minutes
    period: str = "day"
    days: str = "all"
    since: str | dt.date | None = None
    until: str | dt.date | None = None
    scale: float = 1.0
    power: float = 6.6  # kW
    unit: float = 1.0  # processors
    slack: float | str = 2.0  # hours, or a share of the work such as "50%"
    max_stay: float = 48.0  # hours
    value: Any = "spread"
    columns: Mapping[str, str] = field(default_factory=dict)
    read_as: Mapping[str, str] = field(default_factory=dict)  # role → unit
    origin: str | dt.date | None = None
    timezone: str | None = None
    log_timezone: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    name: str | None = None
    credit: str | None = None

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
        if self.date_order is not None:
            fields.choice(self.date_order, "--date-order", ("dmy", "mdy", "ymd"))
        if self.decimal is not None:
            fields.choice(self.decimal, "--decimal", ("point", "comma"))
        for name in ("timezone", "log_timezone", "encoding", "sheet", "name", "credit"):
            if getattr(self, name) is not None:
                fields.text(getattr(self, name), f"--{name.replace('_', '-')}")
        if not isinstance(self.columns, Mapping):
            raise InputError(f"columns must map roles to column names, not {shown(self.columns)}")
        _ = self.model, self.spare, self.zone, self.log_zone  # a mistake in them is reported before a large log is read
        if self.dates[0] > self.dates[1]:
            raise InputError(f"--since {self.since} is after --until {self.until}; swap them")

    @cached_property
    def model(self) -> ValueModel:
        """The value model."""
        return ValueModel.parse(self.value)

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


@cache
def _zones() -> dict[str, str]:
    return {zone.lower(): zone for zone in available_timezones()}


def is_zone(name: str) -> bool:
    """Whether this is a zone's full name, such as Europe/Oslo. MST is not: logs write it all year round."""
    return "/" in name and name.lower() in _zones()


def find_zone(name: str, place: str) -> ZoneInfo:
    """The IANA time zone of that name, in any letter case."""
    zones = _zones()
    wanted = name.strip().lower().replace(" ", "_")
    if wanted in zones:
        return ZoneInfo(zones[wanted])
    close = [zone for zone in sorted(zones) if zone.endswith(f"/{wanted}")] or get_close_matches(wanted, zones, n=1)
    advice = f"did you mean {zones[close[0]]}?" if close else "give a name such as America/Denver or Europe/Oslo"
    raise InputError(f"{place}: {shown(name)} is not a time zone; {advice}")


def _day(date: str | dt.date | None, flag: str, default: float) -> float:
    if date is None:
        return default
    try:
        day = date if isinstance(date, dt.date) else dt.date.fromisoformat(date)
    except (TypeError, ValueError):
        raise InputError(f"{flag} must be a date written as 2019-07-31, not {shown(date)}") from None
    return day.toordinal() - dt.date(1970, 1, 1).toordinal()
