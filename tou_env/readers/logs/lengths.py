"""Lengths of time, in the unit that the log states or that its other columns imply."""

import re
from dataclasses import dataclass

import numpy as np

from tou_env.readers.logs.cells import Cells
from tou_env.readers.logs.log import typical, typical_ratio
from tou_env.readers.logs.units import TIME_NAMES, time_unit_in
from tou_env.readers.tables import parse_numbers
from tou_env.readers.tables.durations import parse_durations
from tou_env.readers.tables.header import words
from tou_env.support.arrays import Floats

_LONGEST = 1e12  # seconds
# The unit of a column whose median is below each size, with nothing else to go by.
_BY_SIZE = {20: 3600, 900: 60, 2e5: 1, 2e8: 1e-3, 2e11: 1e-6, np.inf: 1e-9}
_MOST_OF_DEFAULT = 1e6  # seconds; a median above this is not in the unit that such logs usually have


@dataclass(frozen=True)
class Evidence:
    """What the other columns say about a length of time. The arrays hold the rows `Cells.some`."""

    within: Floats | None = None  # seconds that it cannot exceed
    energy: Floats | None = None  # kWh delivered during it
    power: tuple[float, float] = (0, np.inf)  # the kW that are believable

    def has_room_for(self, seconds: Floats) -> bool:
        """Whether nearly all these lengths fit."""
        if self.within is None or not (known := (seconds > 0) & (self.within > 0)).any():
            return True
        return bool(np.mean(seconds[known] <= self.within[known] * 1.05 + 120) >= 0.9)

    def agrees_with(self, seconds: Floats) -> bool:
        """Whether these lengths fit, and the energy over them is a believable power."""
        power = self._power_over(seconds)
        return self.has_room_for(seconds) and (not power or self.power[0] <= power <= self.power[1])

    def rules_out(self, seconds: Floats) -> bool:
        """Whether these lengths are impossible, which is what it takes to doubt a stated unit."""
        overflows = self.within is not None and typical_ratio(seconds, self.within) > 5
        return overflows or self._power_over(seconds) > self.power[1]

    def _power_over(self, seconds: Floats) -> float:
        return 0.0 if self.energy is None else typical_ratio(self.energy * 3600, seconds)


def read_length(cells: Cells, role: str, evidence: Evidence, usual_unit: float | None = None) -> Floats:
    """The seconds in a column. `usual_unit` is that of a bare number in logs of this kind, if they have one."""
    seconds = _spelt_out(cells, role, evidence, usual_unit)
    if not np.isnan(seconds).any():
        return seconds
    bare = np.clip(cells.amounts(role), -1e30, 1e30)
    if np.isnan(bare).all():
        return seconds
    expected_unit = cells.settings.units.get(role) or time_unit_in(cells.roles[role]) or usual_unit
    if expected_unit and expected_unit <= 1 and cells.has_unclear_points(role):  # 44.740 seconds could be either
        if evidence.within is None:
            raise cells.unclear_points(role)
        grouped = parse_numbers(cells.text(role), decimal=",")
        bare = grouped if evidence.has_room_for(grouped[cells.some] * expected_unit) else bare
    unit = _unit_of(cells, role, bare[cells.some], evidence, usual_unit)
    return np.where(np.isnan(seconds), np.clip(bare * unit, -_LONGEST, _LONGEST), seconds)


def _spelt_out(cells: Cells, role: str, evidence: Evidence, usual_unit: float | None) -> Floats:
    """The cells that state their own unit. 45:10 is hours and minutes, unless something says minutes and seconds."""
    name, text = words(cells.roles[role]), cells.text(role)
    says_minutes = bool(re.search(r"\bmm ss\b", name)) and "h mm" not in name
    if role in cells.settings.units:
        return parse_durations(text, two_parts=60 if cells.settings.units[role] >= 3600 else 1)
    if usual_unit == 1 or says_minutes:
        return parse_durations(text, two_parts=1)
    seconds = parse_durations(text, two_parts=60)
    if evidence.rules_out(seconds[cells.some]):
        shorter = parse_durations(text, two_parts=1)
        if evidence.agrees_with(shorter[cells.some]):
            cells.ledger.units[role] = "mm:ss, judged by size"
            return shorter
    return seconds


def _unit_of(cells: Cells, role: str, amounts: Floats, evidence: Evidence, usual_unit: float | None) -> float:
    ledger = cells.ledger
    given, stated = cells.settings.units.get(role), time_unit_in(cells.roles[role])
    most = np.inf if role == "processor-time" else _MOST_OF_DEFAULT
    judged = _judge(amounts, evidence, usual_unit, most)
    if given:
        unit, is_judged = given, False
    elif stated and evidence.rules_out(amounts * stated) and evidence.agrees_with(amounts * judged):
        unit, is_judged = judged, True
        ledger.warn(
            f"in {TIME_NAMES[stated]}, {cells.name(role)} contradicts the other columns, so it is read as "
            f"{TIME_NAMES[judged]}; --read-as {role}={TIME_NAMES[stated]} overrides"
        )
    else:
        unit = stated or judged
        is_judged = not stated and judged != usual_unit
        if is_judged:
            ledger.assumptions.append(f"The {role} has no stated unit, and is read as {TIME_NAMES[unit]}.")
    ledger.units[role] = TIME_NAMES[unit] + (", judged by size" if is_judged else "")
    return unit


def _judge(amounts: Floats, evidence: Evidence, usual_unit: float | None, most: float) -> float:
    """The likeliest unit that the evidence allows."""
    size = typical(amounts)
    by_size = next(unit for below, unit in _BY_SIZE.items() if size < below)
    first = usual_unit if usual_unit and size * usual_unit < most else by_size
    filled = 0 if evidence.within is None else typical_ratio(amounts, evidence.within)
    if usual_unit and 0.1 <= filled * usual_unit <= 20:  # if that is too long, the column is wrong, not the unit
        return usual_unit
    # Work fills a good part of its bound, so the largest unit that fits is likelier than any rule of size.
    units = list(TIME_NAMES) if filled else sorted(TIME_NAMES, key=lambda unit: abs(np.log(unit / first)))
    for allows in (evidence.agrees_with, evidence.has_room_for):
        for unit in units:
            if allows(amounts * unit) and (unit > 1e-3 or size * unit >= 1 or unit == first):
                return unit
    return first
