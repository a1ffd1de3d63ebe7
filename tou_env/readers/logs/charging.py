"""Charging sessions: a window from arrival to departure, and work from the charging time or the energy."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tou_env.readers.logs.cells import Cells
from tou_env.readers.logs.clock import Moments
from tou_env.readers.logs.column import ENDED, RUNNING, YES, in_state
from tou_env.readers.logs.energy import (
    believable_power,
    logged_power,
    read_energy,
    read_power,
    rounded_to_nothing,
    session_power,
)
from tou_env.readers.logs.lengths import Evidence, read_length
from tou_env.readers.logs.log import Log, correlation, typical_ratio
from tou_env.readers.logs.names import is_plain_duration
from tou_env.readers.logs.timeline import Timeline, complete_departure, logged_departure
from tou_env.support.arrays import Floats
from tou_env.support.errors import InputError

_ENERGY = ("energy", "meter-start", "meter-end")
_TIMED = ("work", "work-start", "work-start-time", "work-end", "work-end-time")
_A_LITTLE = 0.005  # kWh, for a session whose energy was rounded to 0
_MUCH_FASTER = 1.5  # times --power
_MOST_IDLE = 10  # a typical stay is at most this many times the longest believable charge


def read_sessions(cells: Cells, timeline: Timeline, arrival: Moments) -> Log:
    """The sessions of a charging log."""
    departure = logged_departure(cells, timeline, arrival)
    _skip_open_sessions(cells, departure)
    _skip_credits(cells)
    energy = read_energy(cells, departure.since(arrival) if departure else None)
    if departure and energy is not None:
        _find_work_by_energy(cells, departure.since(arrival), energy)

    low, high = believable_power(cells)
    evidence = Evidence(energy=None if energy is None else energy[cells.some], power=(low, high))
    of_stay = replace(evidence, power=(low / _MOST_IDLE, high))
    departure = complete_departure(cells, timeline, arrival, departure, of_stay)
    stay = departure.since(arrival) if departure else None

    within = None if stay is None else stay[cells.some]
    timed = _charging_time(cells, timeline, arrival, replace(evidence, within=within))
    if timed is not None and energy is not None and stay is not None and _is_the_stay(cells, timed, stay):
        cells.ledger.warn(
            "the charging time is the whole stay in nearly every row, so the work is taken from the energy and "
            "--power instead; name its column with --column work=NAME to use it all the same"
        )
        cells.drop(*_TIMED)
        energy = np.where(rounded_to_nothing(energy, timed), _A_LITTLE, energy)
        timed = None

    power = read_power(cells, energy, timed) if cells.settings.whole else None
    work = _without_energy(cells, timed, stay) if energy is None else _with_energy(cells, timed, energy, power)
    cells.skip_unread(np.isnan(work), "charging time" if energy is None else "energy", *_ENERGY, "work", "work-end")
    cells.ledger.skip(work <= 0, "no work", cells.show("work", "work-end"))
    if power is not None:
        cells.ledger.skip(np.isnan(power), "no power", cells.show("power", "work", "work-end"))
    deadline = departure.on_clock_of(arrival) if departure else None
    drawn = np.clip(work, 0, 1e12) / 3600 * session_power(cells)
    energy = drawn if energy is None else np.where(np.isnan(energy), drawn, np.clip(energy, _A_LITTLE, 1e12))
    return Log("charging", cells.ledger, arrival.clock, work, deadline, power=power, energy=energy)


def _skip_open_sessions(cells: Cells, departure: Moments | None) -> None:
    if "state" not in cells:
        return
    is_open = in_state(cells.text("state"), RUNNING)
    if not in_state(cells.text("state"), ENDED).any():  # then "Active" may be said of the station
        is_open &= departure is not None and np.isnan(departure.clock)
    cells.ledger.skip(is_open, "still running", cells.show("state"))


def _skip_credits(cells: Cells) -> None:
    """A credit repeats the record that it cancels, perhaps with the opposite sign, so neither is a session."""
    if "credit" not in cells:
        return
    is_credit = cells.table[cells.roles["credit"]].str.fullmatch(YES, case=False).to_numpy(bool)
    names = {cells.roles[role] for role in ("arrival", "arrival-time", "departure", "energy") if role in cells}
    session = cells.table.groupby([cells.table[name].str.lstrip("-") for name in sorted(names)]).ngroup().to_numpy()
    earlier = pd.Series(session).groupby([session, is_credit]).cumcount().to_numpy()
    is_cancelled = ~is_credit & (earlier < np.bincount(session, is_credit)[session])
    if is_cancelled.any() or "credit" in cells.settings.chosen:  # or else the column may tell how sessions were paid
        cells.text("credit")
        cells.ledger.skip(is_credit, "a credit")
        cells.ledger.skip(is_cancelled, "cancelled by a credit")


def _find_work_by_energy(cells: Cells, stay: Floats, energy: Floats) -> None:
    """A length whose name does not say of what is the charging time if the energy follows it closely."""
    if "work" in cells or "work-end" in cells or {"stay", "work"} & cells.settings.chosen.keys():
        return
    to_beat = correlation(energy[cells.some], stay[cells.some]) + 0.02
    for name in filter(None, [cells.roles.get("stay"), *cells.assignment.other_lengths]):
        enough = 0.5 if is_plain_duration(name) else 0.9
        if correlation(energy[cells.some], cells.glance(name)) > max(enough, to_beat):
            if name == cells.roles.get("stay"):
                cells.drop("stay")
            cells.roles["work"] = name
            return


def _charging_time(cells: Cells, timeline: Timeline, arrival: Moments, evidence: Evidence) -> Floats | None:
    if "work" in cells:
        return read_length(cells, "work", evidence)
    if not timeline.has("work-end"):
        return None
    begin = timeline.moments("work-start", arrival) if timeline.has("work-start") else arrival
    return timeline.moments("work-end", begin).since(begin)


def _is_the_stay(cells: Cells, work: Floats, stay: Floats) -> bool:
    """Some exports call the time plugged in "charging time"."""
    rows = cells.ledger.used & np.isfinite(work)
    is_chosen = {"work", "work-end"} & cells.settings.chosen.keys()
    return not is_chosen and rows.sum() >= 50 and bool(np.mean(np.abs(work - stay)[rows] <= 60) >= 0.98)


def _without_energy(cells: Cells, timed: Floats | None, stay: Floats | None) -> Floats:
    if timed is not None:
        cells.ledger.assumptions.append("Work is the charging time.")
        return timed
    if stay is None:
        raise InputError(
            "no column holds the energy, the charging time or the departure; "
            "name one with --column energy=NAME, work=NAME or departure=NAME"
        )
    cells.ledger.warn(
        "no column holds the energy or the charging time, so each job works for its whole stay and has no "
        "slack; name one with --column energy=NAME or --column work=NAME"
    )
    cells.ledger.assumptions.append("Work is the whole stay.")
    return stay


def _with_energy(cells: Cells, timed: Floats | None, energy: Floats, power: Floats | None) -> Floats:
    """The charging time, and where there is none, the time that the energy takes at `power`, or else at --power."""
    ledger, usual = cells.ledger, cells.settings.power
    rate = f"{usual:g} kW" if power is None else "the session's power"
    ledger.skip(energy < 0, "negative energy", cells.show(*_ENERGY))
    is_nothing = energy == 0
    if timed is not None:
        is_nothing &= ~rounded_to_nothing(energy, timed)
    ledger.skip(is_nothing, "no work", cells.show(*_ENERGY))
    metered = np.minimum(energy, 1e12) / (usual if power is None else np.nan_to_num(power, nan=usual)) * 3600
    if timed is None:
        ledger.assumptions.append(f"Work is the energy delivered at {rate}.")
        if power is None and (logged := logged_power(cells)) > _MUCH_FASTER * usual:
            ledger.warn(
                f"{cells.name('power')} is typically {logged:.3g} kW, but charging times are worked out at {rate}; "
                f"if cars charge that fast, give --power {logged:.3g}"
            )
        return metered

    _warn_of_disagreement(cells, timed, energy)
    untimed = ~(timed > 0) & np.isfinite(metered)
    count = int((untimed & ledger.used).sum())
    rest = f", or in {count:,} rows that have none, the energy delivered at {rate}" if count else ""
    ledger.assumptions.append(f"Work is the charging time{rest}.")
    return np.where(untimed, metered, timed)


def _warn_of_disagreement(cells: Cells, timed: Floats, energy: Floats) -> None:
    low, high = believable_power(cells)
    implied = typical_ratio(energy[cells.some] * 3600, timed[cells.some])
    if implied and not low <= implied <= high:
        beside = f", which does not fit {cells.name('power')}" if "power" in cells else ""
        cells.ledger.warn(
            f"the energy over the charging time is typically {implied:.3g} kW{beside}; "
            "check the columns taken and their units, which --column and --read-as override"
        )
