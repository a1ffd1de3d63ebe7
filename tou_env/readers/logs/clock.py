"""Putting a log's times on the site's own clock."""

import datetime as dt
import io
import re
import struct
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from tou_env.support.arrays import Floats, Ints, Marks
from tou_env.support.errors import InputError, shown

_LABEL = r"(?:[A-Z]{3,6}|<[-+\w]{3,6}>)"
_HOURS = r"[-+]?\d\d?(?::\d\d){0,2}"  # west of Greenwich
_POSIX = re.compile(rf"(?P<winter>{_LABEL})(?P<west>{_HOURS})(?P<summer>{_LABEL}(?:{_HOURS})?)?(?P<rule>,\S+,\S+)?")
# POSIX leaves open when the clocks change if the name gives no rule. These are the places that go by such names.
_WITHOUT_RULE = {
    "0": "Europe/London",
    "-1": "Europe/Brussels",
    "-2": "Europe/Athens",
    "-10": "Australia/Sydney",
    "-12": "Pacific/Auckland",
    "4": "America/Halifax",
    "5": "America/New_York",
    "6": "America/Chicago",
    "7": "America/Denver",
    "8": "America/Los_Angeles",
    "9": "America/Anchorage",
}

_QUARTER, _HOUR, _DAY = 900, 3600, 86_400
_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
_KNOWN = (-2e9, 7e9)  # seconds since 1970; outside these years a zone keeps its nearest rule


# Time zones by name: IANA's, such as Europe/Oslo, and POSIX's, such as PST8PDT or CET-1CEST,M3.5.0,M10.5.0/3.


@cache
def _iana_names() -> dict[str, str]:
    return {zone.lower(): zone for zone in available_timezones()}


@lru_cache(256)
def zone_named(name: str) -> ZoneInfo | None:
    """The zone of that name, in any letter case, or None if there is none."""
    wanted = name.strip().removeprefix(":").replace(" ", "_")
    if wanted.lower() in _iana_names():
        return ZoneInfo(_iana_names()[wanted.lower()])
    posix = _POSIX.fullmatch(wanted.upper())
    if posix is None or (posix["winter"] in ("UTC", "GMT") and not posix["summer"]):
        return None  # to POSIX, UTC+1 is an hour behind UTC, which is not what people mean
    if posix["summer"] and not posix["rule"]:
        place = _WITHOUT_RULE.get(re.sub(r"^\+|(?<!\d)0(?=\d)|:00", "", posix["west"]))
        return ZoneInfo(place) if place else None
    return _from_rule(posix[0], posix[0])


def _from_rule(rule: str, key: str) -> ZoneInfo | None:
    """A zone file (RFC 8536) may hold no history and only a POSIX rule, which the standard library then applies."""
    counts = struct.pack(">6l", 0, 0, 0, 0, 1, 4)  # no transitions, one type of time, and its four-byte name
    block = b"TZif2" + bytes(15) + counts + bytes(6) + b"UTC\0"
    try:
        return ZoneInfo.from_file(io.BytesIO(block + block + f"\n{rule}\n".encode()), key=key)
    except ValueError:
        return None


def is_zone(name: str) -> bool:
    """Whether this is a zone's full name, such as Europe/Oslo or MST7MDT. MST is not: logs write it all year round."""
    return bool(re.search(r"[/\d]", name)) and zone_named(name) is not None


def _fixed(name: str) -> ZoneInfo | None:
    """A clock that never changes, as people write it: UTC+10 is ten hours ahead."""
    found = re.fullmatch(r"(?:utc|gmt)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", name.strip().lower())
    if found is None:
        return None
    size = f"{int(found[2])}" + (f":{found[3]}" if int(found[3] or 0) else "")
    return _from_rule(f"UTC{'-' if found[1] == '+' else '+'}{size}", key=f"UTC{found[1]}{size}")


def find_zone(name: str, place: str) -> ZoneInfo:
    """The zone of that name. `place` says where the user wrote it, for the message if there is none."""
    if zone := _fixed(name) or zone_named(name):
        return zone
    names, wanted = _iana_names(), name.strip().lower().replace(" ", "_")
    close = [zone for zone in sorted(names) if zone.endswith(f"/{wanted}")] or get_close_matches(wanted, names, n=1)
    if re.match(r"(utc|gmt)?[-+]\d", wanted):
        close = []  # the nearest name, such as Etc/GMT+1, has the opposite sign
    advice = f"did you mean {names[close[0]]}?" if close else "give a name such as America/Denver or Europe/Oslo"
    raise InputError(f"{place}: {shown(name)} is not a time zone; {advice}")


@dataclass(frozen=True)
class Moments:
    """Readings of a clock in seconds since 1970, and how far it was ahead of UTC, with NaN where that is not known."""

    clock: Floats
    offset: Floats

    def in_zone(self, zone: ZoneInfo, where: Marks | None = None) -> "Moments":
        """The same moments on the clock of `zone`. Those with no offset are taken to be on it already."""
        rows = np.isfinite(self.clock + self.offset) & (True if where is None else where)
        instant = (self.clock - self.offset)[rows]
        clock, offset = self.clock.copy(), self.offset.copy()
        offset[rows] = offset_at(instant, zone)
        clock[rows] = instant + offset[rows]
        return Moments(clock, offset)

    def written_in(self, zone: ZoneInfo, *, late: bool = False) -> "Moments":
        """With the offsets of `zone` where there are none. An hour that comes twice is the first, unless `late`."""
        rows = np.isfinite(self.clock) & np.isnan(self.offset)
        clock = self.clock[rows]
        before, after = offset_at(clock - _DAY, zone), offset_at(clock + _DAY, zone)
        first, other = (after, before) if late else (before, after)
        offset = self.offset.copy()
        offset[rows] = np.where(offset_at(clock - first, zone) == first, first, other)
        return replace(self, offset=offset)

    def since(self, other: "Moments") -> Floats:
        """The seconds that passed, across any change of the clocks that both sides show."""
        return self.clock - other.clock - np.nan_to_num(self.offset - other.offset)

    def on_clock_of(self, other: "Moments") -> Floats:
        """The readings, converted where the two are in different zones rather than either side of daylight saving."""
        gap = np.nan_to_num(self.offset - other.offset)
        return np.where(np.abs(gap) > _HOUR, self.clock - gap, self.clock)

    def filled(self, other: "Moments") -> "Moments":
        """With `other` standing in where there is no reading."""
        gaps = np.isnan(self.clock)
        return Moments(np.where(gaps, other.clock, self.clock), np.where(gaps, other.offset, self.offset))


def offset_at(instant: Floats, zone: ZoneInfo) -> Floats:
    """How far `zone` is ahead of UTC at each Unix time."""

    def ask(times: Ints) -> Floats:
        offsets = ((_EPOCH + dt.timedelta(seconds=time)).astimezone(zone).utcoffset() for time in times.tolist())
        return np.array([offset.total_seconds() if offset else 0.0 for offset in offsets])

    # The zone is asked about each day of the log, and about single quarter hours only on days when its clocks change.
    seconds = np.clip(instant, *_KNOWN).astype(np.int64)
    codes, days = pd.factorize(seconds // _DAY * _DAY)
    at_start, at_end = ask(days), ask(days + _DAY)
    offset, is_changing = at_start[codes], (at_start != at_end)[codes]
    codes, quarters = pd.factorize(seconds[is_changing] // _QUARTER * _QUARTER)
    offset[is_changing] = ask(quarters)[codes]
    return offset
