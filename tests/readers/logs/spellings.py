"""Random charging logs, the many ways to write one down, and a plain Python version of the fit."""

import csv
import datetime as dt
import gzip
import io
import json
import math
import zipfile
from collections import Counter
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import openpyxl

ZONE = ZoneInfo("America/Denver")


@dataclass(frozen=True)
class Session:
    arrival: dt.datetime
    departure: dt.datetime
    watt_hours: int
    charging: int  # seconds


def shapes(market):
    """Copies by (start, deadline, length)."""
    total = Counter()
    for *shape, count in zip(market.start, market.deadline, market.length, market.count, strict=True):
        total[tuple(map(int, shape))] += int(count)
    return total


def random_sessions(rng, size=30):
    first = dt.datetime(rng.randint(2012, 2024), rng.choice([1, 5, 7, 12]), rng.randint(1, 10))
    sessions = []
    for number in range(size):
        arrival = first + dt.timedelta(days=number, minutes=rng.randrange(1440))
        minutes = rng.choice([rng.randint(6, 120), rng.randint(120, 1400), rng.randint(6, 4000)])
        charging = 36 * rng.randint(minutes // 4, min(minutes, 400) + minutes // 4)
        sessions.append(Session(arrival, arrival + dt.timedelta(minutes=minutes), rng.randint(500, 40_000), charging))
    return sessions


def expected_shapes(sessions, slot, timed):
    total = Counter()
    for session in sessions:
        midnight = session.arrival.replace(hour=0, minute=0)
        departure = min(session.departure, session.arrival + dt.timedelta(hours=48))
        start, deadline = ((time - midnight) // dt.timedelta(minutes=slot) for time in (session.arrival, departure))
        seconds = session.charging if timed else round(session.watt_hours * 3600 / 6600)
        total[start, deadline, min(math.ceil(seconds / 60 / slot), deadline - start + 1)] += 1
    return total


DATES = ["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%d %B %Y", "%b %d, %Y", "%m/%d/%y"]
DATES += ["%a, %d %b %Y", "%Y%m%d", "%d-%m-%Y", "%Y年%m月%d日"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S%p", "%H:%M:%S.000", "%Hh%M"]
ENDS = [
    ("arrival", "departure"),
    ("Start", "End"),
    ("plug_in", "plug_out"),
    ("Connection", "Disconnection"),
    ("Début", "Fin"),
    ("Beginn", "Ende"),
    ("sessionStart", "sessionStop"),
]
INSTANTS = [
    lambda time: time.isoformat(),
    lambda time: time.astimezone(dt.UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
    lambda time: time.astimezone(dt.UTC).strftime("%a, %d %b %Y %H:%M:%S GMT"),
    lambda time: time.astimezone(ZoneInfo("Asia/Kolkata")).strftime("%Y-%m-%d %H:%M:%S %z"),
    lambda time: int(time.timestamp()),
    lambda time: int(time.timestamp()) * 1000,
]
DURATIONS = [
    ("Charging Time (hh:mm:ss)", lambda s: f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}"),
    ("charge_time_hours", lambda s: s / 3600),
    ("ChargeTime", lambda s: s / 3600),
    ("Charging duration", lambda s: s / 60),
    ("chargingSeconds", lambda s: s),
    ("Ladedauer", lambda s: f"{s // 3600}h {s // 60 % 60}m {s % 60}s"),
    ("charging_time", lambda s: f"PT{s}S"),
]


def spell(sessions, rng, timed):
    """The log's bytes in a random spelling, and the options that it needs."""
    sessions = rng.sample(sessions, len(sessions))
    container = rng.choice(["csv"] * 6 + ["xlsx", "json", "jsonl"])
    style, date, clock = rng.choice(["joined"] * 3 + ["split", "instant", "serial"]), *map(rng.choice, (DATES, CLOCKS))
    instant, columns, options = rng.choice(INSTANTS), {}, {}
    for name, side in zip(rng.choice(ENDS), ("arrival", "departure"), strict=True):
        times = [getattr(session, side) for session in sessions]
        if style == "split":
            columns[f"{name} date"] = [time.strftime(date) for time in times]
            columns[f"{name} time"] = [time.time() if container == "xlsx" else time.strftime(clock) for time in times]
        elif style == "instant":
            columns[name], options = [instant(time.replace(tzinfo=ZONE)) for time in times], {"timezone": ZONE.key}
        elif style == "serial":
            days = [round((time - dt.datetime(1899, 12, 30)) / dt.timedelta(days=1), 8) for time in times]
            columns[name] = times if container == "xlsx" else days
        else:
            columns[name] = [time.strftime(f"{date} {clock}") for time in times]
    name, per = rng.choice([("Energy (kWh)", 1000), ("energy_wh", 1), ("Energy", 1), ("Énergie", 1000), ("kWh", 1000)])
    columns[name] = [session.watt_hours / per if per > 1 else session.watt_hours for session in sessions]
    if timed:
        name, write = rng.choice(DURATIONS)
        columns[name] = [write(session.charging) for session in sessions]
    columns["User ID"] = [f"card-{rng.randrange(10**6)}" for _ in sessions]
    columns["Site"] = [rng.choice(['Café "Nord", P2', "a;b", "two\nlines", ""]) for _ in sessions]
    case = rng.choice([str, str, str.upper, str.lower])
    names = rng.sample(list(columns), len(columns))
    rows = [list(map(case, names)), *map(list, zip(*(columns[name] for name in names), strict=True))]
    return pack(CONTAINERS[container](rows, rng), rng), options


def _decorated(rows, rng):
    if rng.random() < 0.3:
        rows.insert(rng.randint(2, len(rows)), [""] * rng.choice([0, len(rows[0])]))
    return (
        rng.choice([[], [], [["Charging sessions"], []], [["Exported:", "2024-01-31"], ["# by the operator"]]]) + rows
    )


def _csv(rows, rng):
    if rng.random() < 0.4:
        rows = [[str(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row] for row in rows]
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=rng.choice(",;\t|"), quoting=quoting, lineterminator=rng.choice(["\n", "\r\n"]))
    writer.writerows(_decorated(rows, rng))
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"] + ["cp1252"] * ("年" not in text.getvalue())
    return text.getvalue().encode(rng.choice(encodings))


def _xlsx(rows, rng):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the export"])
    sheet = book.create_sheet("sessions", rng.randint(0, 1))
    for row in _decorated(rows, rng):
        sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def _json(rows, rng):
    records = [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
    layouts = [
        records,
        {"result": {"records": records}},
        {"features": [{"properties": record} for record in records]},
        {"columns": rows[0], "data": rows[1:]},
        {name: [record[name] for record in records] for name in rows[0]},
    ]
    return json.dumps(rng.choice(layouts), indent=rng.choice([None, 1])).encode()


def _jsonl(rows, rng):
    return "\n".join(json.dumps(dict(zip(rows[0], row, strict=True))) for row in rows[1:]).encode()


CONTAINERS = {"csv": _csv, "xlsx": _xlsx, "json": _json, "jsonl": _jsonl}


def pack(data, rng):
    how = rng.choice(["plain"] * 6 + ["gzip", "zip"])
    if how != "zip":
        return gzip.compress(data, mtime=0) if how == "gzip" else data
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("export/log"), data)
    return file.getvalue()
