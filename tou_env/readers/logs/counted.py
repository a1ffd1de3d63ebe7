"""Times that are numbers counted from a log's start, as in published traces and the output of simulators."""

import datetime as dt

import numpy as np

from tou_env.readers.logs.cells import Cells
from tou_env.readers.logs.clock import Moments
from tou_env.readers.logs.log import Ledger, typical
from tou_env.readers.logs.settings import ImportSettings
from tou_env.readers.logs.units import time_unit_in
from tou_env.readers.tables.dates import DAY
from tou_env.support.arrays import Floats
from tou_env.support.errors import InputError

_MONDAY = 10_959 * DAY  # 3 January 2000
_LONGEST_LOG = 3 * 365 * DAY
_LONGEST_JOB = 3 * DAY  # of the typical one
_SHORTEST_STAY = 600  # seconds, of the typical car


def counted_unit(cells: Cells) -> float:
    """The seconds in one count: as given, as the name says, or else the largest that keeps the log believable."""
    given, stated = cells.settings.units.get("arrival"), time_unit_in(cells.roles["arrival"])
    if (given or stated or 1) <= 1 and cells.has_unclear_points("arrival"):
        raise cells.unclear_points("arrival")
    if given:
        return given
    arrival = cells.glance(cells.roles["arrival"])
    known = arrival[arrival >= 0]
    span = float(np.ptp(known)) if len(known) else 0.0
    end = cells.roles.get("departure") or cells.roles.get("work-end")
    length = typical(cells.glance(end) - arrival) if end else 0.0

    believable = (unit for unit in (1, 1e-3, 1e-6) if span * unit <= _LONGEST_LOG and length * unit <= _LONGEST_JOB)
    unit = stated or next(believable, 1e-9)
    is_too_short = not cells.assignment.is_cluster and 0 < length * unit < _SHORTEST_STAY and not stated
    # Under a day could as well be minutes taken for seconds, or the hour of the day in a log that has lost its dates.
    if span * unit < DAY or is_too_short:
        raise InputError(
            f"the column {cells.name('arrival')} holds numbers, not dates; if they are times counted from the log's "
            "start, give --read-as arrival=UNIT with their unit, such as seconds, minutes or hours"
        )
    return unit


def from_origin(seconds: Floats, settings: ImportSettings) -> Moments:
    """Seconds from the log's start as moments on the site's clock, which may change for daylight saving."""
    zero, no_offset = settings.time_zero, np.full(len(seconds), np.nan)
    if zero is None:
        return Moments(seconds + _MONDAY, no_offset)
    if settings.zone is None:
        return Moments(seconds + zero.replace(tzinfo=dt.UTC).timestamp(), no_offset)
    instant = seconds + (zero if zero.tzinfo else zero.replace(tzinfo=settings.zone)).timestamp()
    return Moments(instant, np.zeros(len(seconds))).in_zone(settings.zone)


def note_origin(ledger: Ledger, settings: ImportSettings, why: str) -> None:
    """Say what time 0 is taken for, and `why` that is needed."""
    if settings.time_zero is not None:
        ledger.assumptions.append(f"Time 0 is {settings.time_zero.isoformat(' ')}.")
        return
    ledger.warn(
        f"{why}, so time 0 is taken for midnight on a Monday; "
        "to put the jobs on the real clock, say when it was, as in --origin 2024-03-01T09:30"
    )
    ledger.assumptions.append("The log has no dates: time 0 is taken for midnight on Monday 3 January 2000.")
