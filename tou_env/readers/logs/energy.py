"""The energy of each session: which column holds it, in what unit, and how finely."""

import numpy as np

from tou_env.readers.logs.cells import Cells
from tou_env.readers.logs.log import FEWEST_ROWS, correlation, typical, typical_ratio
from tou_env.readers.logs.units import ENERGY, ENERGY_NAMES, POWER, energy_unit_in
from tou_env.readers.tables.header import words
from tou_env.readers.tables.numerals import parse_numbers
from tou_env.support.arrays import Floats, Marks
from tou_env.support.errors import InputError, shown

_KWH, _WH = ENERGY["kwh"], ENERGY["wh"]
_MOST_KWH = 250  # with no unit stated, a typical session above this is in Wh
_BELIEVABLE_HOURS = (0.02, 150)  # that a typical session's energy takes at --power
_LEAST_KW = 0.25  # that a car draws while it charges


def read_energy(cells: Cells, stay: Floats | None) -> Floats | None:
    """Energy in kWh, from its own column or from the meter before and after. None if the log has neither."""
    if "energy" in cells:
        _prefer_the_column_that_agrees(cells)
    elif "meter-start" not in cells or "meter-end" not in cells:
        return None
    role = "energy" if "energy" in cells else "meter-end"
    given = cells.settings.units.get("energy")
    stated = given or energy_unit_in(cells.roles[role])
    # No session has 7,448 kWh or 7.448 Wh. With no unit, either reading of the comma comes to the same energy.
    likely_mark = "." if stated == _WH else ","

    def read(units: dict[str, float] | None = None, plain: float = 1.0) -> Floats:
        amount = np.clip(cells.amounts(role, units, plain, likely_mark), -1e15, 1e15)
        return amount if role == "energy" else amount - cells.amounts("meter-start", units, plain, likely_mark)

    bare = read()
    sample = bare[cells.some]
    if given:
        unit = given
    elif stated:
        unit = _checked_unit(cells, role, stated, sample)
    else:
        unit = _judged_unit(cells, sample, stay)
    if stated or np.isfinite(bare).any():
        cells.ledger.units[role] = ENERGY_NAMES[unit] + ("" if unit == stated else ", judged by size")
    if not stated and np.isfinite(bare).any():
        cells.ledger.assumptions.append(f"Energy has no stated unit, and is read as {ENERGY_NAMES[unit]}.")
    # The cells that are not bare numbers may state a unit of their own.
    return read(ENERGY, unit) if np.isnan(bare).any() else bare * unit


def logged_power(cells: Cells) -> float:
    """The typical kW in the log's column of power, or 0 if it has none."""
    if "power" not in cells:
        return 0.0
    return typical(cells.glance(cells.roles["power"])) * _power_unit(cells)


def session_power(cells: Cells) -> Floats | float:
    """Each session's kW by the log's column of power, and --power where it has none."""
    if "power" not in cells:
        return cells.settings.power
    column = cells.table[cells.roles["power"]]
    power = parse_numbers(column, decimal=cells.decimal or ".", units=POWER, plain=_power_unit(cells))
    return np.where(power > 0, np.minimum(power, 1e6), cells.settings.power)


def _power_unit(cells: Cells) -> float:
    name = cells.roles["power"]
    is_watts = typical(cells.glance(name)) > 1000 or {"w", "watt", "watts"} & set(words(name).split())
    return cells.settings.units.get("power") or POWER["w" if is_watts else "kw"]


def read_power(cells: Cells, energy: Floats | None, timed: Floats | None) -> Floats:
    """Each session's kW: the logged power, or else its energy over its charging time. Rows with neither get NaN."""
    power, sources = np.full(len(cells.table), np.nan), []
    if "power" in cells:
        unit = _power_unit(cells)
        power = cells.amounts("power", POWER, unit)
        cells.ledger.units["power"] = "kW" if unit == 1 else "W"
        sources.append(f"in the column {cells.name('power')}")
    if energy is not None and timed is not None:
        mean = energy * 3600 / np.where(timed > 0, timed, np.nan)
        # A log rounds both, which must not make 11 kW need a twelfth unit.
        power = np.where(power > 0, power, np.maximum(np.round(mean, 1), 0.1))
        sources.append("its energy over its charging time, to 0.1 kW")
    if not sources:
        raise InputError(
            "--whole needs each session's power, and the log has neither that nor both the energy and the charging "
            "time; name a column with --column power=NAME or --column work=NAME, or drop --whole to count chargers"
        )
    cells.ledger.assumptions.append(f"A session's power is {', or else '.join(sources)}.")
    return np.where(power > 0, power, np.nan)


def believable_power(cells: Cells) -> tuple[float, float]:
    """The range of a typical session's mean kW. The logged power may be a peak or a rating, so it is no more exact."""
    if logged := logged_power(cells):
        return logged / 15, logged * 3
    return cells.settings.power / 20, cells.settings.power * 100


def rounded_to_nothing(energy: Floats, work: Floats) -> Marks:
    """The rows whose energy is 0 only because the log rounds it, and whose charging time is therefore real."""
    is_zero = (energy == 0) & (work > 0)
    positive = energy[energy > 0]
    if not is_zero.any() or not len(positive):
        return is_zero
    for step in (1.0, 0.5, 0.1, 0.01):  # kWh
        if np.mean(np.abs(positive / step - np.rint(positive / step)) < 1e-6) > 0.99:
            return is_zero & (work / 3600 * _LEAST_KW <= step)
    return np.zeros(len(energy), bool)


def _is_believable(cells: Cells, kwh: float) -> bool:
    return _BELIEVABLE_HOURS[0] <= kwh / cells.settings.power <= _BELIEVABLE_HOURS[1]


def _checked_unit(cells: Cells, role: str, stated: float, amounts: Floats) -> float:
    """The stated unit, unless it makes sessions a thousand times too large or too small."""
    size = typical(amounts)
    if not size or _is_believable(cells, size * stated):
        return stated
    if _is_running_total(amounts):
        raise InputError(
            f"{cells.name(role)} only ever grows, like a meter, so it is not the energy of each session; "
            "name that with --column energy=NAME, or go by the times with --column energy=none"
        )
    doubt = f"a typical session would have {size * stated:g} kWh; check the unit in the name {cells.name(role)}"
    for unit in (_KWH, _WH):
        if _is_believable(cells, size * unit):
            cells.ledger.warn(
                f"{doubt}. It is read as {ENERGY_NAMES[unit]}; --read-as energy={ENERGY_NAMES[stated]} overrides"
            )
            return unit
    cells.ledger.warn(f"{doubt}, and --decimal")
    return stated


def _judged_unit(cells: Cells, amounts: Floats, stay: Floats | None) -> float:
    """The unit that the logged power implies, or else the one that the size does."""
    logged = logged_power(cells)
    per_hour = 0.0 if stay is None else typical_ratio(amounts * 3600, stay[cells.some])
    if logged and per_hour:
        return _WH if per_hour > 10 * logged else _KWH
    size = typical(amounts)
    return _KWH if size <= _MOST_KWH else _WH if size <= 1000 * _MOST_KWH else 1 / 3.6e6


def _is_running_total(amounts: Floats) -> bool:
    steps = np.diff(amounts[np.isfinite(amounts)])
    return len(steps) >= FEWEST_ROWS and bool(max(np.mean(steps > 0), np.mean(steps < 0)) > 0.9)


def _is_rounded_from(kwh: Floats, exact: Floats) -> bool:
    """Whether one column is another, which may be in Wh, rounded to whole kWh or to tenths."""
    known = np.isfinite(kwh + exact)
    kwh, exact = np.clip(kwh[known], 0, 1e9), np.clip(exact[known], 0, 1e12)
    step = next((step for step in (1, 0.1) if np.allclose(kwh / step, np.rint(kwh / step), rtol=0)), 0)
    gaps = [np.abs(exact * unit - kwh) for unit in (_KWH, _WH)]
    return len(kwh) > 1 and any(np.mean(gap < step) > 0.95 and np.mean(gap > 1e-6) > 0.5 for gap in gaps)


def _prefer_the_column_that_agrees(cells: Cells) -> None:
    """Where several names suit the energy, give up the best name if its numbers are rounded, or are no session's."""
    if not cells.assignment.other_energies:
        return
    first = cells.roles["energy"]

    def is_sound(name: str) -> bool:
        amounts = cells.glance(name)
        size, stated = typical(amounts), energy_unit_in(name)
        has_size = any(_is_believable(cells, size * unit) for unit in ([stated] if stated else [_KWH, _WH]))
        return has_size and not _is_running_total(amounts)

    def follows_work(name: str) -> float:
        return correlation(cells.glance(name), cells.glance(cells.roles["work"])) if "work" in cells else np.nan

    for other in filter(is_sound, cells.assignment.other_energies):
        if _is_rounded_from(cells.glance(first), cells.glance(other)):
            cells.roles["energy"] = other
            return
        if not is_sound(first) or (follows_work(first) < 0.4 and follows_work(other) > 0.7):
            cells.roles["energy"] = other
            cells.ledger.warn(
                f"{shown(other)} is taken for the energy, since the numbers in {shown(first)} do not fit the "
                "sessions; --column energy=NAME overrides"
            )
            return
