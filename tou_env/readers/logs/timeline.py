"""Reading a log's dates and times, and putting them on the site's clock."""

from dataclasses import replace
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from tou_env.readers.logs.cells import Cells
from tou_env.readers.logs.clock import Moments, is_zone, zone_named
from tou_env.readers.logs.counted import counted_unit, from_origin, note_origin
from tou_env.readers.logs.lengths import Evidence, read_length
from tou_env.readers.logs.names import is_utc
from tou_env.readers.logs.roles import MISSING, MOMENTS
from tou_env.readers.logs.units import TIME_NAMES
from tou_env.readers.tables.date_order import find_swap, follows_better_swapped, settle_order
from tou_env.readers.tables.dates import DAY, Times, parse_times
from tou_env.support.arrays import Floats, Marks
from tou_env.support.errors import InputError

_MOST_ZONES = 100
_AMERICAN = {"P": "Los_Angeles", "M": "Denver", "C": "Chicago", "E": "New_York"}

_SWAPPED = "ydm"


class Sites:
    """Which rows are in which zone."""

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        self.rows_of: dict[ZoneInfo, Marks] = {}  # the zones that the log names in full, as America/Denver
        self.utc_rows = np.zeros(len(cells.table), bool)
        if "timezone" not in cells:
            return
        codes, names = pd.factorize(cells.table[cells.roles["timezone"]].to_numpy())
        for code, name in enumerate(names[:_MOST_ZONES]):
            if name.upper() in ("UTC", "Z"):
                self.utc_rows |= codes == code
            elif is_zone(name) and (zone := zone_named(name)):
                self.rows_of[zone] = self.rows_of.get(zone, False) | (codes == code)
        if self.utc_rows.any() or (self.rows_of and not cells.settings.zone):
            cells.text("timezone")

    @property
    def only_zone(self) -> ZoneInfo | None:
        """The zone that the log names, if it names exactly one."""
        return next(iter(self.rows_of)) if len(self.rows_of) == 1 else None

    def on_site(self, moments: Moments) -> Moments:
        """The moments on the clock of --timezone, or else of the zone that each row names."""
        if self.cells.settings.zone:
            return moments.in_zone(self.cells.settings.zone)
        for zone, rows in self.rows_of.items():
            moments = moments.in_zone(zone, rows)
        return moments

    def warn_of_utc(self, arrival: Moments) -> None:
        """Tell the user of times that stay in UTC for want of a zone, and of a --timezone that does nothing."""
        cells, ledger = self.cells, self.cells.ledger
        if cells.settings.zone:
            if not np.isfinite(arrival.offset).any():
                ledger.warn(
                    "the times state no offset, so they are taken as local already and --timezone converts nothing; "
                    "if they are in another zone, add --log-timezone, as in --log-timezone UTC"
                )
            return
        offset = arrival.offset[ledger.used & ~np.any(list(self.rows_of.values()), axis=0)]
        in_utc = int((offset == 0).sum())
        # Zero beside one hour ahead is a British or Portuguese clock through the year.
        if not in_utc or set(np.unique(offset)) == {0, 3600}:
            return
        said = cells.table[cells.roles["timezone"]].mode().iloc[0].upper() if "timezone" in cells else ""
        is_american = said[1:] in ("ST", "DT") and said[0] in _AMERICAN
        ledger.warn(
            ("the times are UTC" if in_utc == len(offset) else f"{in_utc:,} of the arrivals are in UTC")
            + (f", although the column {cells.name('timezone')} says {said}" if is_american else "")
            + ", so the busy hours may be shifted; give the site's zone, as in --timezone "
            + (f"America/{_AMERICAN[said[0]]}" if is_american else "Europe/Amsterdam")
        )
        ledger.assumptions.append("Times in UTC are taken for the local clock.")


class Timeline:
    """The columns of a log that hold moments. They share one order of day and month, and one zone for each row."""

    def __init__(self, cells: Cells) -> None:
        self.cells, self.ledger, self.settings = cells, cells.ledger, cells.settings
        self.sites = Sites(cells)
        self.ancient = 0  # how many years such as 0014 were read as 2014
        self.counted_unit: float | None = None  # seconds, if the times count from the log's start
        if cells.assignment.is_counted or "arrival" in self.settings.units:
            self.counted_unit = counted_unit(cells)
            unit = TIME_NAMES[self.counted_unit]
            self.ledger.units["arrival"] = f"{unit} from the start"
            is_guess = "arrival" not in self.settings.units
            how = f"{unit} (--read-as arrival=UNIT overrides)" if is_guess else unit
            note_origin(self.ledger, self.settings, f"the times count from the log's start, in {how}")
        elif self.settings.time_zero:
            self.ledger.warn("--origin changes nothing, since the log has dates")

    def has(self, role: str) -> bool:
        """Whether the log has this moment's date or its time of day."""
        return role in self.cells or f"{role}-time" in self.cells

    def moments(self, role: str, after: Moments | None = None) -> Moments:
        """A date and time, on the site's clock if that is known. A time with no date is the first such `after`."""
        if self.counted_unit:
            return self._counted(role, self.counted_unit, after)
        day, second, offset = (np.full(len(self.cells.table), np.nan) for _ in range(3))
        has_own_time = f"{role}-time" in self.cells
        if role in self.cells:
            times = self._dates(role)
            day, second, offset = times.day, times.second, times.offset
            self.ancient += times.ancient
            if has_own_time and np.all(times.is_british_midnight | ~(second > 0)):
                day = day + times.is_british_midnight
        if has_own_time:
            second, offset = self._time_of_day(f"{role}-time")
        else:
            self._check_has_times(role, day, second)
            second = np.where(np.isfinite(day), np.nan_to_num(second), second)  # spreadsheets leave out 00:00
        if after is not None and not np.isfinite(day).any():
            day = after.clock // DAY + (second < after.clock % DAY)
        return self._localised(Moments(day * DAY + second, offset), role)

    def on_site(self, moments: Moments) -> Moments:
        """The moments on the site's clock, where that is known."""
        return self.sites.on_site(moments)

    def _counted(self, role: str, unit: float, after: Moments | None) -> Moments:
        seconds = np.floor(np.round(np.clip(self.cells.amounts(role), -1, 1e30) * unit, 3))
        seconds[(seconds < 0) | (seconds > 1e11)] = np.nan
        if after is not None:  # in a later moment, 0 stands for "not yet"
            seconds[(seconds == 0) & (after.clock > from_origin(np.zeros(1), self.settings).clock)] = np.nan
        return from_origin(seconds, self.settings)

    def _dates(self, role: str) -> Times:
        """Settling the order takes a pass over every date of the log, which is saved if no date needs it."""
        text, is_swapped = self.cells.text(role), self._is_swapped(role)
        order = self._order_for(role)
        times = parse_times(text, order, swapped=is_swapped)
        return parse_times(text, self._order, swapped=is_swapped) if times.is_open and order != self._order else times

    def _order_for(self, role: str) -> str:
        return self._order if parse_times(self._sample(role)).is_open else "dmy"

    @cached_property
    def _order(self) -> str:
        if self.settings.date_order not in (None, _SWAPPED):
            return str(self.settings.date_order)
        order = settle_order([self.cells.table[self.cells.roles[role]] for role in MOMENTS if role in self.cells])
        if order.doubt:
            self.ledger.warn(order.doubt)
        self.ledger.units["arrival"] = order.words
        return order.name

    def _sample(self, role: str) -> pd.Series:
        return self.cells.table[self.cells.roles[role]].iloc[self.cells.some]

    @cached_property
    def _swapped_arrival(self) -> bool:
        """Whether day and month have changed places in the arrivals, as the user says or the order of rows shows."""
        if self.settings.date_order:
            return self.settings.date_order == _SWAPPED
        swap = find_swap(self._sample("arrival"), self._order_for("arrival"))
        if swap.remark:
            self.ledger.warn(swap.remark)
        if swap.is_swapped:
            self.ledger.units["arrival"] = "day and month swapped back"
        return swap.is_swapped

    @cached_property
    def _arrival_sample(self) -> Times:
        return parse_times(self._sample("arrival"), self._order_for("arrival"), swapped=self._swapped_arrival)

    def _is_swapped(self, role: str) -> bool:
        """A later moment is read whichever way keeps it near the arrival: a spreadsheet may spoil only one column."""
        if role == "arrival" or self.settings.date_order not in (None, _SWAPPED):
            return self._swapped_arrival
        verdict = follows_better_swapped(self._sample(role), self._order_for(role), self._arrival_sample.day)
        if verdict and not self._swapped_arrival:
            self.ledger.warn(f"day and month are swapped in {self.cells.name(role)}, and are read the other way round")
        return self._swapped_arrival if verdict is None else verdict

    def _check_has_times(self, role: str, day: Floats, second: Floats) -> None:
        if np.isfinite(day).any() and not np.isfinite(second).any():
            raise InputError(
                f"the column {self.cells.name(role)} has dates but no times of day; "
                f"name the column that has them with --column {role}-time=NAME"
            )
        if np.count_nonzero(second == 0) == np.isfinite(second).sum() > 2:
            self.ledger.warn(
                f"every time in {self.cells.name(role)} is midnight; "
                f"if another column has the times of day, name it with --column {role}-time=NAME"
            )

    def _time_of_day(self, role: str) -> tuple[Floats, Floats]:
        """Seconds since midnight, and the offset from UTC, from a column of their own."""
        text = self.cells.text(role)
        times = parse_times(text)
        if np.isfinite(times.second).any():
            return times.second, times.offset
        dotted = text.str.fullmatch(r"\d\d?(\.[0-5]\d){1,2}").to_numpy(bool)
        if (dotted | text.str.lower().isin(MISSING)).all() and not text[dotted].str.startswith("0.").all():
            self.ledger.units[role] = "h.mm"
            return parse_times(text.str.replace(".", ":")).second, times.offset
        seconds, self.ledger.units[role] = _clock_from_numbers(self.cells.amounts(role))
        return seconds, times.offset

    def _localised(self, moments: Moments, role: str) -> Moments:
        if self.settings.log_zone:
            moments = moments.written_in(self.settings.log_zone, late=role != "arrival")
        if self.cells.assignment.is_utc and np.isnan(moments.offset[np.isfinite(moments.clock)]).any():
            self.ledger.units[role] = "UTC, as in OCPI"
            moments = Moments(moments.clock, np.nan_to_num(moments.offset))
        said_utc = any(is_utc(self.cells.roles.get(key, "")) for key in (role, f"{role}-time")) | self.sites.utc_rows
        return self.on_site(Moments(moments.clock, np.where(said_utc & np.isnan(moments.offset), 0, moments.offset)))


def _clock_from_numbers(number: Floats) -> tuple[Floats, str]:
    """Seconds since midnight from numbers such as 0.35, 8.5, 830 or 83000, and the name of that spelling."""
    number = np.where(number >= 0, number, np.nan)
    largest = np.nanmax(number, initial=0)
    if largest <= 1 and np.nansum(number % 1) > 0:
        return np.rint(number * DAY), "fractions of a day"
    if largest <= 24:
        return np.rint(number * 3600), "hours"
    digits = number * 100 if largest <= 2400 else number
    hour, minute, second = digits // 10_000, digits // 100 % 100, digits % 100
    seconds = np.where((hour <= 24) & (minute < 60), hour * 3600 + minute * 60 + second, np.nan)
    return seconds, "hhmm" if largest <= 2400 else "hhmmss"


# When each job must be done: its departure, from its own column or from the length of its stay.


def logged_departure(cells: Cells, timeline: Timeline, arrival: Moments) -> Moments | None:
    """The departure as the log writes it, if it does."""
    # With no date of its own, a departure cannot show a stay of over a day, but the length of the stay can.
    if "departure" in cells or ("departure-time" in cells and "stay" not in cells):
        return timeline.moments("departure", arrival)
    return None


def complete_departure(
    cells: Cells, timeline: Timeline, arrival: Moments, departure: Moments | None, evidence: Evidence
) -> Moments | None:
    """The departure with its gaps filled from the stay. Rows that still have no window are ruled out."""
    if "stay" in cells and (departure is None or np.isnan(departure.clock[cells.ledger.used]).any()):
        within = departure.since(arrival)[cells.some] if departure else None
        stay = read_length(cells, "stay", replace(evidence, within=within), timeline.counted_unit)
        later = timeline.on_site(Moments(arrival.clock + np.rint(np.clip(stay, -1e9, 1e9)), arrival.offset))
        departure = departure.filled(later) if departure else later
    if departure is not None:
        cells.skip_unread(np.isnan(departure.clock), "departure", "departure", "stay")
        quoted = ("arrival", "departure") if timeline.has("departure") else ("stay",)
        cells.ledger.skip(departure.since(arrival) <= 0, "does not end after it starts", cells.show(*quoted))
    return departure
