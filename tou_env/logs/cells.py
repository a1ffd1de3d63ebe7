"""Reading the column that has a role, in the unit that it states or that its values imply."""

import re
from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd

from tou_env.arrays import Floats
from tou_env.errors import InputError, shown
from tou_env.logs.clock import Moments
from tou_env.logs.roles import MISSING, MOMENTS, is_utc
from tou_env.logs.settings import Settings, find_zone, is_zone
from tou_env.logs.types import Ledger
from tou_env.tables.dates import DAY, parse_times, settle_order
from tou_env.tables.durations import UNITS, parse_durations
from tou_env.tables.header import words
from tou_env.tables.numerals import UnclearMark, decimal_mark, parse_numbers

_ENERGY = {"kwh": 1.0, "wh": 0.001, "mwh": 1000.0}
_ENERGY_NAMES = {"kwh": "kWh", "wh": "Wh", "mwh": "MWh"}
_TIME_NAMES = {DAY: "days", 3600: "hours", 60: "minutes", 1: "seconds", 0.001: "milliseconds"}
_MOST_KWH = 250  # a typical session above this is in Wh
_MOST_ZONES = 100


class Cells:
    """A log's columns by role. Each reading has one entry for each row, and NaN where a cell has none."""

    def __init__(self, table: pd.DataFrame, roles: dict[str, str], settings: Settings, ledger: Ledger) -> None:
        self.table, self.roles, self.settings, self.ledger = table, roles, settings, ledger
        self.ancient = 0

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def text(self, role: str) -> pd.Series:
        """The cells themselves. The user is told of every column that passes through here."""
        self.ledger.columns[role] = self.roles[role]
        return self.table[self.roles[role]]

    def show(self, *roles: str) -> Callable[[int], str]:
        """A function that quotes a row's cells in these roles."""
        names = [self.roles[key] for role in roles for key in (role, f"{role}-time") if key in self.roles]
        return lambda row: ", ".join(f"{name} {shown(self.table[name].iloc[row])}" for name in names)

    def skip_unread(self, where: np.ndarray, noun: str, *roles: str) -> None:
        """Rule out rows with no reading in these roles, telling empty cells from those that make no sense."""
        rows = np.flatnonzero(where & self.ledger.used)
        empty = np.zeros(len(where), bool)
        empty[rows] = True
        for name in (self.roles[role] for role in roles if role in self.roles):
            empty[rows] &= self.table[name].iloc[rows].str.lower().isin(MISSING).to_numpy()
        self.ledger.skip(empty, f"no {noun}", self.show(*roles))
        self.ledger.skip(where, f"unreadable {noun}", self.show(*roles))

    @cached_property
    def _order(self) -> str:
        if self.settings.date_order:
            return self.settings.date_order
        order = settle_order([self.table[self.roles[role]] for role in MOMENTS if role in self.roles])
        if order.doubt:
            self.ledger.warn(order.doubt)
        if order.needed:
            self.ledger.units["arrival"] = order.words
        return order.name

    def moments(self, role: str, after: Moments | None = None) -> Moments:
        """A date and time, on the site's clock if that is known. A time with no date is the first such `after`."""
        day, second, offset = (np.full(len(self.table), np.nan) for _ in range(3))
        if role in self:
            times = parse_times(self.text(role), self._order)
            day, second, offset = times.day, times.second, times.offset
            self.ancient += times.ancient
            if f"{role}-time" in self and np.all(times.is_british_midnight | ~(second > 0)):
                day = day + times.is_british_midnight
        if f"{role}-time" in self:
            second, offset = self._time_of_day(f"{role}-time")
        elif np.isfinite(day).any() and not np.isfinite(second).any():
            raise InputError(
                f"the column {shown(self.roles[role])} has dates but no times of day; "
                f"name the column that has them with --column {role}-time=NAME"
            )
        else:
            if np.count_nonzero(second == 0) == np.isfinite(second).sum() > 2:
                self.ledger.warn(
                    f"every time in {shown(self.roles[role])} is midnight; "
                    f"if another column has the times of day, name it with --column {role}-time=NAME"
                )
            second = np.where(np.isfinite(day), np.nan_to_num(second), second)  # spreadsheets leave out 00:00
        if after is not None and not np.isfinite(day).any():
            day = after.clock // DAY + (second < after.clock % DAY)
        return self._localised(Moments(day * DAY + second, offset), role)

    def _time_of_day(self, role: str) -> tuple[Floats, Floats]:
        times = parse_times(self.text(role), self._order)
        if np.isfinite(times.second).any():
            return times.second, times.offset
        cells = self.text(role)
        dotted = cells.str.fullmatch(r"\d\d?(\.[0-5]\d){1,2}").to_numpy(bool)
        if (dotted | cells.str.lower().isin(MISSING)).all() and not cells[dotted].str.startswith("0.").all():
            self.ledger.units[role] = "h.mm"
            return parse_times(cells.str.replace(".", ":")).second, times.offset
        number = self.numbers(role)
        number = np.where(number >= 0, number, np.nan)
        largest = np.nanmax(number, initial=0)
        if largest <= 24:
            fraction = largest <= 1 and np.nansum(number % 1) > 0
            self.ledger.units[role] = "fractions of a day" if fraction else "hours"
            return np.rint(number * (DAY if fraction else 3600)), times.offset
        self.ledger.units[role] = "hhmm" if largest <= 2400 else "hhmmss"
        number = number * 100 if largest <= 2400 else number
        hour, minute, second = number // 10_000, number // 100 % 100, number % 100
        return np.where((hour <= 24) & (minute < 60), hour * 3600 + minute * 60 + second, np.nan), times.offset

    def _localised(self, moments: Moments, role: str) -> Moments:
        if self.settings.log_zone:
            moments = moments.written_in(self.settings.log_zone, late=role != "arrival")
        utc = any(is_utc(self.roles.get(key, "")) for key in (role, f"{role}-time")) | self._zones[1]
        return self.on_site(Moments(moments.clock, np.where(utc & np.isnan(moments.offset), 0, moments.offset)))

    def on_site(self, moments: Moments) -> Moments:
        """The moments on the clock of --timezone, or else of the zone that each row names."""
        if self.settings.zone:
            return moments.in_zone(self.settings.zone)
        for name, rows in self._zones[0].items():
            moments = moments.in_zone(find_zone(name, f"column {shown(self.roles['timezone'])}"), rows)
        return moments

    @cached_property
    def _zones(self) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The rows of each zone that the log names in full, as America/Denver, and those that it says are UTC."""
        if "timezone" not in self:
            return {}, np.zeros(len(self.table), bool)
        codes, names = pd.factorize(self.table[self.roles["timezone"]].to_numpy())
        zones = {name: codes == code for code, name in enumerate(names[:_MOST_ZONES]) if is_zone(name)}
        utc = np.isin(codes, [code for code, name in enumerate(names) if name.upper() in ("UTC", "Z")])
        if utc.any() or (zones and not self.settings.zone):
            self.text("timezone")
        return zones, utc

    @property
    def zoned(self) -> np.ndarray:
        """The rows whose site has a known time zone."""
        return np.any([np.full(len(self.table), self.settings.zone is not None), *self._zones[0].values()], axis=0)

    def numbers(
        self, role: str, units: dict[str, float] | None = None, plain: float = 1.0, likely: str | None = None
    ) -> Floats:
        """Numbers, with the decimal mark that their column shows, or --decimal, or other columns, or `likely`."""
        cells = self.text(role)
        decimal = {"point": ".", "comma": ",", None: None}[self.settings.decimal] or self._decimal
        if decimal is None and likely and any("," in cell for cell in cells.to_numpy()):
            decimal = likely
        try:
            return parse_numbers(cells, decimal=decimal, units=units, plain=plain)
        except UnclearMark as error:
            raise InputError(f"{str(error).rpartition(';')[0]}; give --decimal comma or --decimal point") from None

    @cached_property
    def _decimal(self) -> str | None:
        names = {self.roles[role] for role in ("stay", "work", "energy", "payment") if role in self}
        return decimal_mark(self.table[sorted(names)].iloc[:: len(self.table) // 5000 + 1])

    def energy(self) -> Floats | None:
        """Energy in kWh, from its own column or from the meter before and after. None if the log has neither."""
        role = "energy" if "energy" in self else "meter-end"
        if role not in self or (role == "meter-end" and "meter-start" not in self):
            return None

        stated = re.search(r"[km]wh|wh\b", words(self.roles[role]))
        # No session has 7,448 kWh or 7.448 Wh. With no unit, either reading of the comma comes to the same energy.
        likely = "." if stated and stated[0] == "wh" else ","

        def read(units: dict[str, float] | None = None, plain: float = 1.0) -> Floats:
            amount = np.clip(self.numbers(role, units, plain, likely), -1e15, 1e15)
            return amount if role == "energy" else amount - self.numbers("meter-start", units, plain, likely)

        if stated:
            energy = read(_ENERGY, _ENERGY[stated[0]])
            self.ledger.units[role] = _ENERGY_NAMES[stated[0]]
            if _typical(energy) > 4 * _MOST_KWH or 0 < _typical(energy) < _MOST_KWH / 2000:
                self.ledger.warn(
                    f"a typical session has {_typical(energy):g} kWh; "
                    f"check the unit in the name {shown(self.roles[role])}, and --decimal"
                )
            return energy
        bare = read()
        unit = "wh" if _typical(bare) > _MOST_KWH else "kwh"
        if np.isfinite(bare).any():
            self.ledger.units[role] = f"{_ENERGY_NAMES[unit]}, judged by size"
            self.ledger.assumptions.append(f"Energy has no stated unit, and is read as {_ENERGY_NAMES[unit]}.")
        # The cells that are not bare numbers may state a unit of their own.
        return read(_ENERGY, _ENERGY[unit]) if np.isnan(bare).any() else bare * _ENERGY[unit]

    def duration(self, role: str, *, default: float | None = None, within: Floats | None = None) -> Floats:
        """Seconds. A bare number has the unit in the column's name, or `default`, or the one that fits `within`."""
        name = words(self.roles[role])
        minutes_first = default == 1 or (bool(re.search(r"\bmm ss\b", name)) and "h mm" not in name)
        seconds = parse_durations(self.text(role), two_parts=1 if minutes_first else 60)
        if not np.isnan(seconds).any():
            return seconds
        bare = self.numbers(role)
        if np.isnan(bare).all():
            return seconds
        stated = [UNITS[word] for word in name.split() if word in UNITS]
        stated += [UNITS[word] for word in re.findall(r"(hrs|hours|minutes|mins|seconds|secs)$", name)]
        if "mm" in name.split():  # a spreadsheet lost the format of a column such as "Time (hh:mm:ss)"
            stated = []
        unit = stated[0] if stated else default or _judge_unit(bare, within)
        judged = not stated and not default
        self.ledger.units[role] = _TIME_NAMES[unit] + (", judged by size" if judged else "")
        if judged:
            self.ledger.assumptions.append(f"The {role} has no stated unit, and is read as {_TIME_NAMES[unit]}.")
        return np.where(np.isnan(seconds), np.clip(bare, -1e12, 1e12) * unit, seconds)

    def processors(self) -> Floats:
        """Whole numbers of processors, also from Slurm's 1.5K and cpu=4,mem=8G."""
        cells = self.text("processors")
        if "tres" in words(cells.name):
            return pd.to_numeric(cells.str.extract(r"(?:^|,)cpu=(\d{1,9})\b")[0]).to_numpy(float)
        return np.ceil(self.numbers("processors", {"k": 1024}))


def _typical(values: Floats) -> float:
    positive = values[values > 0]
    return float(np.quantile(positive, 0.5, method="lower")) if len(positive) else 0.0


def _judge_unit(amounts: Floats, within: Floats | None) -> float:
    """The largest unit in which nearly all amounts fit their stays; failing that, one that makes them under a day."""
    if within is not None and (known := (amounts > 0) & (within > 0)).any():
        for unit in _TIME_NAMES:
            if np.mean(amounts[known] <= (within[known] * 1.05 + 120) / unit) >= 0.9:
                return unit
    typical = _typical(amounts)
    return 3600 if typical < 20 else 60 if typical < 900 else 1 if typical < 200_000 else 0.001
