"""Lengths of time that state their own unit: 2:05:50, 2-22:00:00, 1 day, 2:00:00, 1h 30m, PT90M."""

import re

import numpy as np
import pandas as pd

from tou_env.readers.tables.dates import DAY
from tou_env.readers.tables.shapes import Group, groups
from tou_env.support.arrays import Floats

UNITS: dict[str, float] = {
    **dict.fromkeys(["d", "day", "days", "j", "jour", "jours", "tag", "tage"], DAY),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours", "heure", "heures", "std", "stunden", "uur", "horas"], 3600),
    **dict.fromkeys(["m", "mn", "min", "mins", "minute", "minutes", "minuten", "minutos"], 60),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds", "secondes", "sek", "sekunden", "seconden"], 1),
    **dict.fromkeys(["ms", "millis", "milliseconds", "msec"], 0.001),
    **dict.fromkeys(["us", "usec", "micros", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nsec", "nanos", "nanoseconds"], 1e-9),
}
_CLOCK = re.compile(
    r"(?:(?P<days>0{1,6})(?:-|\.|:(?=00:00:00)| ?d(?:ays?)?,? ?))?"
    r"(?P<first>0{1,9})(?:[:h](?P<second>00?))?(?::(?P<third>00?(?:[.,]0+)?))?(?: ?h)?"
)
_TERM = re.compile(r"(0+(?:[.,]0+)?) ?([a-z]+)[., ]*(?:and )?")
_OVERFLOWN = re.compile(r"0000-00-00[ t]00:00:00")


def parse_durations(cells: pd.Series, *, two_parts: int = 60) -> Floats:
    """Seconds, with NaN for a bare number or anything else. `two_parts` is the seconds in the last part of 1:30."""
    seconds = np.full(len(cells), np.nan)
    for group in groups(cells):
        if (total := _read(group, two_parts)) is not None:
            seconds[group.rows] = np.where(np.isfinite(total), total, np.nan)
    return seconds


def _read(group: Group, two_parts: int) -> Floats | None:
    shape = group.shape
    at = int(shape.startswith("-"))
    sign = -1 if at else 1
    if _OVERFLOWN.fullmatch(shape):  # a workbook shows 26 hours in a cell for times as 2:00 on 1 January 1900
        clock = group.whole((11, 13)) * 3600 + group.whole((14, 16)) * 60 + group.whole((17, 19))
        early = (group.whole((0, 4)) == 1900) & (group.whole((5, 7)) == 1)
        return np.where(early, group.whole((8, 10)) * DAY + clock, np.nan)
    if (found := _CLOCK.fullmatch(shape, at)) and (found["second"] or "-" in shape[1:]):
        hours = found["third"] or found["days"] or "h" in shape
        sizes = {"days": DAY, "first": 3600 if hours else 60 * two_parts, "second": 60 if hours else two_parts}
        parts = {name: _real(group, found.span(name)) for name in (*sizes, "third") if found[name]}
        total = sum(part * sizes.get(name, 1) for name, part in parts.items())
        return np.where((parts.get("second", 0) < 60) & (parts.get("third", 0) <= 60), sign * total, np.nan)
    if shape.startswith("p", at):  # ISO 8601
        shape = shape.replace("p", " ").replace("t", " ")
    terms = list(_TERM.finditer(shape))
    if terms and not _TERM.sub("", shape[at:]).strip() and all(term[2] in UNITS for term in terms):
        return sign * np.sum([_real(group, term.span(1)) * UNITS[term[2]] for term in terms], axis=0)
    return None


def _real(group: Group, span: tuple[int, int]) -> Floats:
    return group.real([*range(*span)], next((at for at in range(*span) if group.shape[at] in ".,"), None))
