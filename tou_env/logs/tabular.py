"""Logs that are tables: charging sessions, and cluster jobs as `sacct -P` lists them."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from tou_env.arrays import Floats
from tou_env.errors import InputError, shown
from tou_env.logs.cells import Cells
from tou_env.logs.clock import Moments
from tou_env.logs.finder import Finder
from tou_env.logs.roles import check_overrides, is_known, is_wanted, resolve, squashed
from tou_env.logs.settings import Settings
from tou_env.logs.types import Ledger, Log
from tou_env.tables.read import parse_table
from tou_env.tables.types import Request, Table

_SACCT = "sacct -P -X --allusers --starttime 2024-01-01 --format JobID,Submit,Start,End,Elapsed,AllocCPUS"
_ENERGY = ("energy", "meter-start", "meter-end")
_ZONES = {"P": "Los_Angeles", "M": "Denver", "C": "Chicago", "E": "New_York"}


def read_tabular(content: bytes | pd.DataFrame, settings: Settings) -> Log:
    """The log in a table of any format."""
    table, kind, roles, guessed = _load(content, settings)
    ledger = Ledger(table.cells.index.to_numpy(), table.cells.index.name)
    for role in guessed:
        ledger.warn(f"{shown(roles[role])} is taken for the {role} by its cells alone; --column {role}=NAME overrides")
    cells = Cells(table.cells, roles, settings, ledger)
    ledger.skip(np.isin(ledger.lines, table.overlong), "more cells than the header")
    if kind == "cluster" and "job" in cells:
        steps = np.array(["." in job for job in cells.text("job").to_numpy()], bool)
        ledger.skip(steps, "job step", cells.show("job"))
    arrival = cells.moments("arrival")
    cells.skip_unread(np.isnan(arrival.clock), "arrival", "arrival")
    log = (_cluster if kind == "cluster" else _charging)(cells, arrival)
    if settings.model.name == "payment":
        log = replace(log, payment=_payment(cells))
    if cells.ancient:
        ledger.warn(f"{cells.ancient:,} dates have implausible years such as 0014, and are read as 2014 and so on")
    _warn_of_utc(cells, arrival)
    return log


def _load(content: bytes | pd.DataFrame, settings: Settings) -> tuple[Table, str, dict[str, str], list[str]]:
    """Load the columns with promising names, and all of them only if those are not enough."""
    overrides = check_overrides(settings.columns)
    named = {squashed(name) for name in overrides.values()}
    wanted = partial(is_wanted, payment=settings.model.name == "payment")
    request = Request(
        expect=lambda name: is_known(name) or squashed(name) in named,
        keep=lambda name: wanted(name) or squashed(name) in named,
        sheet=settings.sheet,
        encoding=settings.encoding,
    )
    for attempt in (request, replace(request, keep=None)):
        table = parse_table(content, attempt)
        if len(table.cells.index) == 0:
            raise InputError("has no rows below its header; check that the export worked")
        fixed = {role: resolve(name, table.names) for role, name in overrides.items()}
        if absent := [name for name in fixed.values() if name and name not in table.cells]:
            if attempt.keep is None:
                raise InputError(f"--column: the column {shown(absent[0])} is empty; name another")
            continue
        finder = Finder(table.cells, fixed)
        kind, roles = finder.find()
        worked = bool({"work", "work-end", "energy", "meter-end"} & roles.keys())
        complete = attempt.keep is None or len(table.names) == table.cells.shape[1]
        if complete and not worked and kind == "charging" and (energy := finder.guess_energy()):
            roles["energy"] = energy
            finder.guessed.append("energy")
        if "arrival" in roles and (complete or (worked and not finder.guessed)):
            return table, kind, roles, finder.guessed
    names = ", ".join(map(shown, table.names[:40]))
    advice = f"for Slurm, export with  {_SACCT}" if kind == "cluster" else "name it with --column arrival=NAME"
    if {"deadline", "probability"} <= set(map(squashed, table.names)) or "jobs" in table.names:
        advice = "this looks like a market already, which the other commands take as it is"
    raise InputError(f"no column holds the date and time of arrival (the columns are {names}); {advice}")


def _departure(cells: Cells, arrival: Moments) -> Moments | None:
    """The departure, from its own column or else from the length of the stay."""
    timed = "departure" in cells or "departure-time" in cells
    # With no date of its own, a departure cannot show a stay of over a day, but the length can.
    departure = cells.moments("departure", arrival) if "departure" in cells or (timed and "stay" not in cells) else None
    if "stay" in cells and (departure is None or np.isnan(departure.clock[cells.ledger.used]).any()):
        stay = cells.duration("stay", within=departure.since(arrival) if departure else None)
        later = cells.on_site(Moments(arrival.clock + np.rint(np.clip(stay, -1e9, 1e9)), arrival.offset))
        departure = departure.filled(later) if departure else later
    if departure is not None:
        cells.skip_unread(np.isnan(departure.clock), "departure", "departure", "stay")
        shown_roles = ("arrival", "departure") if timed else ("stay",)
        cells.ledger.skip(departure.since(arrival) <= 0, "does not end after it starts", cells.show(*shown_roles))
    return departure


def _charging(cells: Cells, arrival: Moments) -> Log:
    ledger, power = cells.ledger, cells.settings.power
    departure = _departure(cells, arrival)
    stay = departure.since(arrival) if departure else None
    energy = cells.energy()
    work = _timed_work(cells, arrival, stay)
    if work is not None and energy is not None and stay is not None and _is_the_stay(cells, work, stay):
        ledger.warn(
            "the charging time is the whole stay in nearly every row, so the work is taken from the energy and "
            "--power instead; name its column with --column work=NAME to use it all the same"
        )
        for role in ("work", "work-start", "work-start-time", "work-end", "work-end-time"):
            ledger.columns.pop(role, None)
        work = None
    if work is None and energy is None:
        if stay is None:
            raise InputError(
                "no column holds the energy, the charging time or the departure; "
                "name one with --column energy=NAME, work=NAME or departure=NAME"
            )
        ledger.warn(
            "no column holds the energy or the charging time, so each job works for its whole stay and has no "
            "slack; name one with --column energy=NAME or --column work=NAME"
        )
        ledger.assumptions.append("Work is the whole stay.")
        work = stay
    elif energy is None:
        ledger.assumptions.append("Work is the charging time.")
    else:
        ledger.skip(energy < 0, "negative energy", cells.show(*_ENERGY))
        ledger.skip(energy == 0, "no work", cells.show(*_ENERGY))
        metered = np.minimum(energy, 1e12) / power * 3600
        if work is None:
            ledger.assumptions.append(f"Work is the energy delivered at {power:g} kW.")
            work = metered
        else:
            untimed = ~(work > 0) & np.isfinite(metered)
            count = int((untimed & ledger.used).sum())
            rest = f", or in {count:,} rows that have none, the energy delivered at {power:g} kW" if count else ""
            ledger.assumptions.append(f"Work is the charging time{rest}.")
            work = np.where(untimed, metered, work)
    assert work is not None
    noun = "charging time" if energy is None else "energy"
    cells.skip_unread(np.isnan(work), noun, *_ENERGY, "work", "work-end")
    ledger.skip(work <= 0, "no work", cells.show("work", "work-end"))
    return Log("charging", ledger, arrival.clock, work, departure.on_clock_of(arrival) if departure else None)


def _timed_work(cells: Cells, arrival: Moments, stay: Floats | None, unit: float | None = None) -> Floats | None:
    if "work" in cells:
        return cells.duration("work", default=unit, within=stay)
    if "work-end" not in cells and "work-end-time" not in cells:
        return None
    timed = "work-start" in cells or "work-start-time" in cells
    begin = cells.moments("work-start", arrival) if timed else arrival
    return cells.moments("work-end", begin).since(begin)


def _is_the_stay(cells: Cells, work: Floats, stay: Floats) -> bool:
    """Some exports call the time plugged in "charging time"."""
    rows = cells.ledger.used & np.isfinite(work)
    chosen = {"work", "work-end"} & check_overrides(cells.settings.columns).keys()
    return not chosen and rows.sum() >= 50 and bool(np.mean(np.abs(work - stay)[rows] <= 60) >= 0.98)


def _cluster(cells: Cells, arrival: Moments) -> Log:
    ledger = cells.ledger
    for role, reason in (("work-start", "never started"), ("work-end", "still running")):
        if role in cells:
            ledger.skip(
                cells.text(role).isin(["Unknown", "None", "unknown", "none"]).to_numpy(), reason, cells.show(role)
            )
    work = _timed_work(cells, arrival, None, unit=1)
    if work is None:
        raise InputError(f"no column holds the run time; name it with --column work=NAME, or export with  {_SACCT}")
    cells.skip_unread(np.isnan(work), "run time", "work", "work-end")
    ledger.skip(work <= 0, "no work", cells.show("work") if "work" in cells else cells.show("work-start", "work-end"))
    ledger.assumptions.append("Work is the run time.")
    if "processors" in cells:
        processors = cells.processors()
        cells.skip_unread(np.isnan(processors), "processors", "processors")
        ledger.skip(processors <= 0, "no processors", cells.show("processors"))
    else:
        processors = np.ones(len(work))
        ledger.warn("no column holds the processors, so each job has one; name it with --column processors=NAME")
    departure = _departure(cells, arrival)
    return Log(
        "cluster", ledger, arrival.clock, work, departure.on_clock_of(arrival) if departure else None, processors
    )


def _payment(cells: Cells) -> Floats:
    if "payment" not in cells:
        raise InputError("--value payment: no column holds payments; name one with --column payment=NAME")
    payment = cells.numbers("payment")
    cells.skip_unread(np.isnan(payment), "payment", "payment")
    cells.ledger.skip(payment < 0, "negative payment", cells.show("payment"))
    return payment


def _warn_of_utc(cells: Cells, arrival: Moments) -> None:
    ledger = cells.ledger
    offset = arrival.offset[ledger.used & ~cells.zoned]
    utc = int((offset == 0).sum())
    if cells.settings.zone and not np.isfinite(arrival.offset).any():
        ledger.warn(
            "the times state no offset, so they are taken as local already and --timezone changes nothing; "
            "if they are in another zone, add --log-timezone, as in --log-timezone UTC"
        )
    # Zero beside one hour ahead is a British or Portuguese clock through the year.
    if not utc or set(np.unique(offset)) == {0, 3600}:
        return
    said = cells.table[cells.roles["timezone"]].mode().iloc[0].upper() if "timezone" in cells else ""
    local = said[1:] in ("ST", "DT") and said[0] in _ZONES
    ledger.warn(
        ("the times are UTC" if utc == len(offset) else f"{utc:,} of the arrivals are in UTC")
        + (f", although the column {shown(cells.roles['timezone'])} says {said}" if local else "")
        + ", so the busy hours may be shifted; give the site's zone, as in --timezone "
        + (f"America/{_ZONES[said[0]]}" if local else "Europe/Amsterdam")
    )
    ledger.assumptions.append("Times in UTC are taken for the local clock.")
