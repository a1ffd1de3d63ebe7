"""Putting a log's times on the site's own clock."""

from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from tou_env.arrays import Floats

_HOUR = 3600
_KNOWN = (-2e9, 7e9)  # seconds since 1970; outside these years a zone keeps its nearest rule


@dataclass(frozen=True)
class Moments:
    """Readings of a clock in seconds since 1970, and how far it was ahead of UTC, with NaN where that is not known."""

    clock: Floats
    offset: Floats

    def in_zone(self, zone: ZoneInfo, where: np.ndarray | None = None) -> "Moments":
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
        before, after = offset_at(clock - 24 * _HOUR, zone), offset_at(clock + 24 * _HOUR, zone)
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
    # Clocks change on the quarter hour, and a log has far fewer of those than rows.
    codes, quarters = pd.factorize(np.clip(instant, *_KNOWN).astype(np.int64) // 900 * 900)
    utc = pd.DatetimeIndex(quarters.astype("M8[s]"), tz="UTC")
    return (utc.tz_convert(zone).tz_localize(None).to_numpy("M8[s]").astype(np.int64) - quarters)[codes].astype(float)
