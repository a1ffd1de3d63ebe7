"""Random charging sessions, written as wall boxes, roaming protocols and databases write them. The rows are made up."""

import datetime as dt
import io
import json
import math
from collections import Counter
from dataclasses import dataclass

import openpyxl
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.readers.logs.schedulers import ZONE, aligned, hms, table

FIRST = dt.datetime(2023, 4, 3)  # a Monday


@dataclass(frozen=True)
class Charge:
    arrival: dt.datetime
    seconds: int  # of charging, at 6.6 kW, so that the time and the energy give the same work
    idle: int

    @property
    def stay(self):
        return self.seconds + self.idle

    @property
    def departure(self):
        return self.arrival + dt.timedelta(seconds=self.stay)

    @property
    def kwh(self):
        return round(self.seconds / 3600 * 6.6, 3)


def random_charges(rng, size=60, days=70):
    minutes = sorted(rng.sample(range(days * 1440), size))
    return [
        Charge(
            FIRST + dt.timedelta(minutes=minute),
            seconds=60 * rng.choice([rng.randint(2, 4), rng.randint(10, 59), rng.randint(61, 400), 135]),
            idle=60 * rng.randint(3, 300),
        )
        for minute in minutes
    ]


def expected_shapes(charges):
    total = Counter()
    for charge in charges:
        stay = charge.departure - charge.arrival.replace(hour=0, minute=0)
        total[charge.arrival.hour, stay // dt.timedelta(hours=1), math.ceil(charge.seconds / 3600)] += 1
    return total


def utc(time):
    return time.replace(tzinfo=ZONE).astimezone(dt.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def swapped(time):
    return time.replace(month=time.day, day=time.month) if time.day <= 12 else time


def plain(charge, more=None):
    return {"Start": charge.arrival, "End": charge.departure} | (more or {"kWh": charge.kwh})


def wall_box_json(charges):
    """Durations are in nanoseconds, and the newest session, which is still open, comes first."""
    records = [
        {
            "created": charge.arrival.replace(tzinfo=ZONE).isoformat(),
            "finished": charge.departure.replace(tzinfo=ZONE).isoformat(),
            "meterStart": None,
            "meterStop": None,
            "chargedEnergy": charge.kwh,
            "chargeDuration": charge.seconds * 10**9,
            "solarPercentage": 100,
            "pricePerKWh": 0.08,
            "co2PerKWh": 0,
        }
        for charge in reversed(charges)
    ]
    return json.dumps({"result": [records[0] | {"finished": "0001-01-01T00:00:00Z"}, *records]})


def ocpi(charges):
    def record(charge):
        periods = [{"start_date_time": utc(charge.arrival), "dimensions": [{"type": "ENERGY", "volume": charge.kwh}]}]
        return {
            "start_date_time": utc(charge.arrival),
            "end_date_time": utc(charge.departure),
            "cdr_location": {"connector_id": "1", "connector_power_type": "AC_3_PHASE", "state": "IL"},
            "charging_periods": periods * 2,
            "total_cost": {"excl_vat": 4.0},
            "total_energy": charge.kwh,
            "total_energy_cost": {"excl_vat": 3.5},
            "total_time": charge.stay / 3600,
            "total_parking_time": charge.idle / 3600,
            "status": "COMPLETED",
            "last_updated": utc(charge.departure),
        }

    records = list(map(record, charges))
    return json.dumps({"data": [*records, records[-1] | {"status": "ACTIVE"}], "status_code": 1000})


def by_charger(charges):
    def record(charge):
        times = {"started": utc(charge.arrival), "ended": utc(charge.departure)}
        return {"period": times, "energy": {"value": round(charge.kwh * 1000), "unit": "Wh"}}

    chargers = [
        {"name": f"bay {bay}", "created": "2020-01-01T09:00:00Z", "sessions": list(map(record, charges[bay::3]))}
        for bay in range(3)
    ]
    return json.dumps({"chargers": chargers})


def with_rates(names):
    """A header in which rates stand beside the energy. Many of the rates are 0."""

    def record(charge):
        cells = [charge.arrival, charge.departure, charge.kwh, charge.idle % 7 * 40.5 * (charge.idle % 9 > 0), 0.31]
        return dict(zip(names.split(";"), [str(cell).replace(".", ",") for cell in cells], strict=True))

    return lambda charges: table(list(map(record, charges)), ";")


def with_running_total(charges):
    totals = [round(9000 + sum(charge.kwh for charge in charges[: row + 1]), 3) for row in range(len(charges))]
    pairs = zip(charges, totals, strict=True)
    return table([plain(charge, {"Total energy (kWh)": total, "Added (kWh)": charge.kwh}) for charge, total in pairs])


def workbook(records, epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in [list(records[0]), *(list(record.values()) for record in records)]:
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def from_1904(time):
    return (time - dt.datetime(1904, 1, 1)) / dt.timedelta(days=1)


def half_converted(time):
    """What a spreadsheet that expects the month first makes of a date with the day first."""
    return swapped(time) if time.day <= 12 else f"{time:%d/%m/%Y %H:%M}"


def framed(records):
    rule = "+" + "+".join("-" * 12 for _ in records[0]) + "+\n"
    header, *rows = (f"| {line} |\n" for line in table(records, " | ").splitlines())
    return rule + header + rule + "".join(rows) + rule + f"{len(rows)} rows in set (0.01 sec)\n"


def _each(record, write=table):
    return lambda charges: write(list(map(record, charges)))


def _with(cells, write=table):
    return _each(lambda charge: plain(charge, cells(charge)), write)


def _times(spell, write=table):
    return _each(lambda c: {"Start": spell(c.arrival), "End": spell(c.departure), "kWh": c.kwh}, write)


def _apart(time, side):
    return {f"{side} Date": f"{swapped(time):%F}T00:00:00", f"{side} Time": f"{time:%H:%M}"}


WRITERS = {
    "swapped": _times(swapped),
    "swapped, newest first": _times(swapped, lambda records: table(records[::-1])),
    "swapped, station by station": _times(swapped, lambda records: table(records[::2] + records[1::2])),
    "swapped, by energy": _times(swapped, lambda records: table(sorted(records, key=lambda record: record["kWh"]))),
    "swapped, times apart": _each(lambda c: _apart(c.arrival, "Start") | _apart(c.departure, "End") | {"kWh": c.kwh}),
    "swapped in one column": _each(lambda charge: plain(charge) | {"End": swapped(charge.departure)}),
    "swapped in a workbook": _times(half_converted, workbook),
    "year, day, month": _times(lambda time: f"{time:%Y-%d-%m %H:%M}"),
    "rates in English": with_rates("Created;Finished;Energy (kWh);gCO2eq/kWh;Price/kWh"),
    "rates in French": with_rates("Début;Fin;Consommation;CO₂ par kWh;Prix du kWh"),
    "rates in Dutch": with_rates("Starttijd;Eindtijd;Geladen energie / kWh;kWh/100 km;ct/kWh"),
    "rates without a slash": _with(lambda c: {"grid_g_kwh": 210 + c.idle % 50, "eur_kwh": 0.3, "volume": c.kwh}),
    "a duration that is the charging time": _with(lambda c: {"Duration": hms(c.seconds), "kWh": round(c.kwh * 2)}),
    "a duration that is the stay": _with(lambda c: {"Duration": c.stay // 3600, "kWh": c.kwh}),
    "a running total": with_running_total,
    "a solar share": _with(lambda c: {"Solar kWh": round(c.kwh / 3, 2) * (c.idle % 7 > 2), "Energy (kWh)": c.kwh}),
    "whole kWh": _with(lambda c: {"Charging time": hms(c.seconds), "kWh": round(c.kwh)}),
    "whole kWh, cut down": _with(lambda c: {"Charging minutes": c.seconds // 60, "Energy": int(c.kwh)}),
    "a meter's values": _with(lambda c: {"start_value": 41_000 + c.idle, "stop_value": 41_000 + c.idle + c.kwh * 1000}),
    "a meter that does not work": _with(lambda c: {"Charging time": hms(c.seconds), "kWh": 0}),
    "Wh called kWh": _with(lambda charge: {"Energy (kWh)": round(charge.kwh * 1000)}),
    "kWh called Wh": _with(lambda charge: {"Energy (Wh)": charge.kwh}),
    "joules": _with(lambda charge: {"energy": round(charge.kwh * 3.6e6)}),
    "seconds called minutes": _with(lambda charge: {"Charging time (min)": charge.seconds, "kWh": charge.kwh}),
    "minutes called seconds": _with(lambda c: {"Charging time (s)": c.seconds // 60, "kWh": c.kwh, "Max kW": 7.2}),
    "minutes and seconds": _with(lambda charge: {"Charging time": f"{charge.seconds // 60}:00", "kWh": charge.kwh}),
    "microseconds": _with(lambda charge: {"charge_duration": charge.seconds * 10**6}),
    "a stay in nanoseconds": _each(lambda c: {"start": c.arrival, "duration": c.stay * 10**9, "kwh": c.kwh}),
    "a wall box's JSON": wall_box_json,
    "OCPI": ocpi,
    "sessions within chargers": by_charger,
    "1904, as numbers": _times(from_1904, lambda records: workbook(records, CALENDAR_MAC_1904)),
    "1904, as dates": _each(plain, lambda records: workbook(records, CALENDAR_MAC_1904)),
    "fixed width": _each(lambda c: {"Bay": "P 1" * (c.idle % 7 > 1)} | plain(c, {"Energy (kWh)": c.kwh}), aligned),
    "a database's shell": _each(plain, framed),
    "no header": _each(lambda c: {"bay": c.idle % 7} | plain(c), lambda records: table(records, header=False)),
    "no header, times apart": _each(
        lambda c: dict(enumerate([c.arrival.date(), c.arrival.time(), c.departure.date(), c.departure.time(), c.kwh])),
        lambda records: table(records, header=False),
    ),
    "seconds from the start": _times(lambda time: int((time - FIRST).total_seconds())),
    "hours from the start": _each(
        lambda charge: {
            "arrival_hour": (charge.arrival - FIRST) / dt.timedelta(hours=1),
            "departure_hour": (charge.departure - FIRST) / dt.timedelta(hours=1),
            "kwh": charge.kwh,
        }
    ),
    "a POSIX zone in each row": _each(
        lambda c: {"start": utc(c.arrival), "end": utc(c.departure), "kwh": c.kwh, "tz": "CST6CDT"}
    ),
}
