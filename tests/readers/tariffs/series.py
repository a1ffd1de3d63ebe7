"""Invented dated prices, the ways in which suppliers and exchanges write them, and what a day's slots must cost."""

import datetime as dt
import json
import random
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import groupby
from statistics import fmean
from zoneinfo import ZoneInfo

from tests.plain import market_of

MINUTE = dt.timedelta(minutes=1)


@dataclass(frozen=True)
class Row:
    utc: dt.datetime
    minutes: int
    zone: ZoneInfo
    price: float

    @property
    def utc_end(self):
        return self.utc + self.minutes * MINUTE

    @property
    def start(self):
        return self.utc.astimezone(self.zone)

    @property
    def end(self):
        return self.utc_end.astimezone(self.zone)

    @property
    def wall_end(self):
        """The end on a clock that is not changed during the row."""
        return self.start.replace(tzinfo=None) + self.minutes * MINUTE

    @property
    def comma(self):
        return str(self.price).replace(".", ",")

    @property
    def epoch(self):
        return int(self.utc.timestamp())


def rows_around(day, zone, minutes, days=3):
    """Prices for whole local days, with `day` in the middle. About a fifth are negative."""
    zone, rng = ZoneInfo(zone), random.Random(day.toordinal())
    first = dt.datetime.combine(day - dt.timedelta(days // 2), dt.time(), zone)
    start, end = first.astimezone(dt.UTC), (first + dt.timedelta(days)).astimezone(dt.UTC)
    steps = range(0, (end - start) // MINUTE, minutes)
    return [Row(start + step * MINUTE, minutes, zone, round(rng.uniform(-30, 120), 2)) for step in steps]


def slot_prices(rows, day, slot_minutes=60):
    """The mean over each slot's minutes, by its number. A slot that the clock skips is missing."""
    minutes = defaultdict(list)
    for row in rows:
        for minute in range(row.minutes):
            moment = (row.utc + minute * MINUTE).astimezone(row.zone)
            if moment.date() == day:
                minutes[(60 * moment.hour + moment.minute) // slot_minutes].append(row.price)
    return {slot: fmean(prices) for slot, prices in minutes.items()}


def market_in(zone, slot_minutes=60, days=1):
    return replace(
        market_of([1] * (days * 1440 // slot_minutes)), source={"slot_minutes": slot_minutes, "timezone": zone}
    )


def z(moment):
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}"


def csv(header, line):
    return lambda rows: header + "".join(line(row) + "\n" for row in rows)


def newest_first(layout):
    return lambda rows: layout(rows[::-1])


def records(record, around=lambda records: records):
    return lambda rows: json.dumps(around([record(row) for row in rows]), indent=1)


def by_day(rows):
    return [(day, list(its_rows)) for day, its_rows in groupby(rows, lambda row: row.start.date())]


def numbered(header, line):
    """Each day's periods are counted from 1."""
    return lambda rows: (
        header + "".join(line(row, number) + "\n" for _, day in by_day(rows) for number, row in enumerate(day, 1))
    )


def with_skipped_hour_blank(rows):
    lines = ['"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|XX"']
    for row in rows:
        lines.append(f'"{row.start:%d.%m.%Y %H:%M} - {row.wall_end:%d.%m.%Y %H:%M}","{row.price}","EUR"')
        if row.end.utcoffset() > row.start.utcoffset():
            lines.append(f'"{row.wall_end:%d.%m.%Y %H:%M} - {row.end:%d.%m.%Y %H:%M}","",""')
    return "\n".join(lines)


def labelled(moment):
    """With CET or CEST only around a change of the clocks."""
    near = len({(moment.astimezone(dt.UTC) + gap * MINUTE).astimezone(moment.tzinfo).dst() for gap in (-61, 61)}) > 1
    return f"{moment:%d/%m/%Y %H:%M:%S}" + f" ({moment:%Z})" * near


def with_summaries(entries):
    block = {"blockName": "Peak", "deliveryStart": entries[8]["deliveryStart"], "averagePricePerArea": {"XX1": 7}}
    about = {"deliveryDateCET": "2024-01-01", "updatedAt": "2024-01-01T11:05:00Z", "deliveryAreas": ["XX1"]}
    return about | {"multiAreaEntries": entries, "blockPriceAggregates": [block], "currency": "EUR", "exchangeRate": 1}


def a_list_for_each_day(rows):
    def record(row):
        return {"total": row.price, "energy": 1.5, "tax": 2, "startsAt": row.start.isoformat(), "level": "NORMAL"}

    lists = {name: [*map(record, day)] for name, (_, day) in zip(("past", "today", "next"), by_day(rows), strict=False)}
    return json.dumps({"data": {"homes": [{"priceInfo": {"current": record(rows[3]), **lists}}]}})


def a_list_for_each_kind_of_price(rows):
    def less(amount):
        return [{"start": z(r.utc), "end": z(r.utc_end), "price": {"value": f"{r.price - amount:.2f}"}} for r in rows]

    return json.dumps({"base": less(9), "base_with_vat": less(7), "all_in": less(3), "all_in_with_vat": less(0)})


def a_row_for_each_day(rows):
    """The repeated hour has a column of its own, which is empty on other days."""
    lines = ["Delivery day," + ",".join(f"Hour {hour}" for hour in [1, 2, "3A", "3B", *range(4, 25)]) + ",Average"]
    for day, its_rows in by_day(rows):
        cells = {(row.start.hour, row.start.fold): str(row.price) for row in its_rows}
        hours = sorted([(hour, 0) for hour in range(24)] + [(2, 1)])
        lines.append(f"{day:%d/%m/%Y}," + ",".join(cells.get(hour, "") for hour in hours) + ",55.5")
    return "\n".join(lines)


def a_column_for_each_time(rows):
    """The repeated hour is given once, as its mean."""
    lines = ["Date;" + ";".join(f"{hour:02}:00" for hour in range(24))]
    for day, its_rows in by_day(rows):
        prices = slot_prices(its_rows, day)
        lines.append(f"{day};" + ";".join(str(prices.get(hour, "")) for hour in range(24)))
    return "\n".join(lines)


LONDON, BERLIN, CHICAGO = "Europe/London", "Europe/Berlin", "America/Chicago"

# Name → the site's zone, the minutes that a price holds, and the function that writes the rows.
LAYOUTS = {
    "local from and to, beside a price for export": (
        LONDON,
        30,
        csv(
            "Period from,Period to,Import price (p/kWh),Export price (p/kWh)\n",
            lambda r: f"{r.start:%d/%m/%Y %H:%M},{r.end:%d/%m/%Y %H:%M},{r.price},4.5",
        ),
    ),
    "newest first in UTC, with and without tax": (
        LONDON,
        30,
        records(
            lambda r: {
                "value_exc_vat": 1.0,
                "value_inc_vat": r.price,
                "valid_from": z(r.utc),
                "valid_to": z(r.utc_end),
            },
            lambda rates: {"count": len(rates), "next": None, "results": rates[::-1]},
        ),
    ),
    "no header": (LONDON, 30, csv("", lambda r: f"{z(r.utc)},{r.start:%H:%M},C,London,{r.price}")),
    "numbered half hours": (
        LONDON,
        30,
        numbered(
            "Settlement Date,Settlement Period,Market Index Volume (MWh),Market Index Price (£/MWh)\n",
            lambda r, number: f"{r.start:%d %b %Y},{number},812.5,{r.price}",
        ),
    ),
    "intervals in one cell": (BERLIN, 60, with_skipped_hour_blank),
    "intervals labelled at a change of the clocks": (
        BERLIN,
        15,
        csv(
            "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Period,Intraday Price (EUR/MWh)\n",
            lambda r: f"{labelled(r.start)} - {labelled(r.end)},BZN|XX,Without Sequence,{r.price},,",
        ),
    ),
    "UTC said in the header": (
        BERLIN,
        60,
        csv("MTU (UTC),Price\n", lambda r: f"{r.utc:%d.%m.%Y %H:%M} - {r.utc_end:%d.%m.%Y %H:%M},{r.price}"),
    ),
    "the exchange's clock at a site east of it": (
        "Europe/Helsinki",
        15,
        csv(
            "Delivery Start (CET);Delivery End (CET);FI Price (EUR)\n",
            lambda r: ";".join(
                [*(f"{t.astimezone(ZoneInfo(BERLIN)):%d.%m.%Y %H:%M:%S}" for t in (r.utc, r.utc_end)), r.comma]
            ),
        ),
    ),
    "a price by area, among summaries": (
        BERLIN,
        15,
        records(
            lambda r: {"deliveryStart": z(r.utc), "deliveryEnd": z(r.utc_end), "entryPerArea": {"XX1": r.price}},
            with_summaries,
        ),
    ),
    "a date and a range of hours": (
        BERLIN,
        60,
        csv(
            "Spot prices in EUR/MWh\n\n;Hours;Oslo\n",
            lambda r: f"{r.start:%d-%m-%Y};{r.start:%H}\xa0-\xa0{r.wall_end:%H};{r.comma}",
        ),
    ),
    "milliseconds since 1970": (
        BERLIN,
        60,
        records(
            lambda r: {
                "start_timestamp": 1000 * r.epoch,
                "end_timestamp": 1000 * (r.epoch + 60 * r.minutes),
                "marketprice": r.price,
                "unit": "Eur/MWh",
            },
            lambda data: {"object": "list", "data": data},
        ),
    ),
    "milliseconds as text": (
        CHICAGO,
        15,
        newest_first(records(lambda r: {"millisUTC": f"{r.epoch}000", "price": str(r.price)})),
    ),
    "start times alone": (
        BERLIN,
        60,
        records(
            lambda r: {"price": r.price, "readingDate": z(r.utc)},
            lambda prices: {"Prices": prices, "intervalType": 4, "average": 3, "fromDate": prices[0]["readingDate"]},
        ),
    ),
    "lists of charges within each record": (
        BERLIN,
        60,
        records(
            lambda r: {
                "from": z(r.utc),
                "till": z(r.utc_end - MINUTE / 60),
                "energyPriceExcl": 1.0,
                "energyPriceIncl": r.price,
                "vat": 21,
                "additionalCosts": [{"name": name, "priceExcl": 1, "priceIncl": 2} for name in ("Fee", "Tax")],
            },
            lambda prices: {"data": {"energyMarketPrices": {"averageIncl": 3, "prices": prices}}},
        ),
    ),
    "a list for each day": (BERLIN, 60, a_list_for_each_day),
    "a list for each kind of price": (BERLIN, 15, a_list_for_each_kind_of_price),
    "a price for use and one for return": (
        BERLIN,
        60,
        records(lambda r: {"Timestamp": r.utc.isoformat(), "SupplierId": 0, "TariffUsage": r.price, "TariffReturn": 2}),
    ),
    "UTC beside local time": (
        BERLIN,
        60,
        newest_first(
            csv(
                "HourUTC;HourDK;PriceArea;SpotPriceEUR\n",
                lambda r: f"{r.utc:%Y-%m-%d %H:%M};{r.start:%Y-%m-%d %H:%M};DK1;{r.comma}",
            )
        ),
    ),
    "offsets, and a rate of exchange": (
        BERLIN,
        60,
        records(
            lambda r: {
                "SEK_per_kWh": r.price,
                "EXR": 11.2,
                "time_start": r.start.isoformat(),
                "time_end": r.end.isoformat(),
            }
        ),
    ),
    "parallel lists": (
        BERLIN,
        15,
        lambda rows: json.dumps(
            {"unix_seconds": [r.epoch for r in rows], "price": [r.price for r in rows], "unit": "EUR / MWh"}
        ),
    ),
    "pairs": (BERLIN, 60, records(lambda r: [1000 * r.epoch, r.price], lambda pairs: {"series": pairs})),
    "keyed by time": (BERLIN, 60, lambda rows: json.dumps({"NL": {1000 * r.epoch: r.price for r in rows}})),
    "a list of prices under each date": (
        BERLIN,
        60,
        lambda rows: json.dumps({str(day): [r.price for r in its_rows] for day, its_rows in by_day(rows)}),
    ),
    "columns keyed by row": (
        BERLIN,
        60,
        lambda rows: json.dumps(
            {"start": dict(enumerate(z(r.utc) for r in rows)), "price": dict(enumerate(r.price for r in rows))}
        ),
    ),
    "a document a line, each of a day": (
        BERLIN,
        15,
        lambda rows: "\n".join(
            json.dumps({"prices": [{"from": z(r.utc + MINUTE / 60), "perKwh": r.price} for r in day]})
            for _, day in by_day(rows)
        ),
    ),
    "each line in quotes": (
        BERLIN,
        60,
        csv('"Time (UTC),""Day Ahead Auction"""\n', lambda r: f'"{r.utc:%d/%m/%Y %H:%M},""{r.price}"""'),
    ),
    "three decimals after a comma": (
        BERLIN,
        60,
        csv("Zeit;ct/kWh\n", lambda r: f"{z(r.utc)};{r.price:.3f}".replace(".", ",")),
    ),
    "an unnamed index": (BERLIN, 60, csv(",0\n", lambda r: f"{r.start},{r.price}")),
    "JSON Lines": (BERLIN, 60, csv("", lambda r: json.dumps({"t": r.epoch, "value": r.price}))),
    "German, with the date apart": (
        BERLIN,
        15,
        csv(
            "Datum;von;bis;Preis in ct/kWh\n",
            lambda r: f"{r.start:%d.%m.%Y};{r.start:%H:%M};{r.wall_end:%H:%M};{r.comma}",
        ),
    ),
    "a zone in a column": (
        BERLIN,
        60,
        csv(
            "Datum;von;Zeitzone von;bis;Zeitzone bis;Spotmarktpreis in ct/kWh\n",
            lambda r: f"{r.utc:%d.%m.%Y};{r.utc:%H:%M};UTC;{r.utc_end:%H:%M};UTC;{r.comma}",
        ),
    ),
    "months by name, and twelve hours": (
        BERLIN,
        60,
        csv(
            "Start date;End date;Germany [€/MWh] Original resolutions\n",
            lambda r: f"{r.start:%b %d, %Y %I:%M %p};{r.wall_end:%b %d, %Y %I:%M %p};{r.price}",
        ),
    ),
    "local start times, newest first": (
        BERLIN,
        15,
        newest_first(csv("time,price\n", lambda r: f"{r.start:%Y-%m-%d %H:%M},{r.price}")),
    ),
    "numbered hours, and dates without marks": (
        BERLIN,
        60,
        numbered("Data;Ora;PUN\n", lambda r, number: f"{r.start:%Y%m%d};{number};{r.comma}"),
    ),
    "year, month and day apart": (
        BERLIN,
        60,
        numbered("Year,Month,Day,Hour,Price\n", lambda r, number: f"{r.start:%Y,%m,%d},{number},{r.price}"),
    ),
    "a row for each day": (BERLIN, 60, a_row_for_each_day),
    "a column for each time": (BERLIN, 60, a_column_for_each_time),
    "hour ending": (
        CHICAGO,
        60,
        csv(
            "Delivery Date,Hour Ending,Repeated Hour Flag,Settlement Point,Settlement Point Price\n",
            lambda r: f"{r.start:%m/%d/%Y},{r.start.hour + 1:02}:00,{'NY'[r.start.fold]},HUB,{r.price}",
        ),
    ),
    "an hour, and a quarter within it": (
        CHICAGO,
        15,
        csv(
            "Delivery Date,Delivery Hour,Delivery Interval,Settlement Point Price\n",
            lambda r: f"{r.start:%m/%d/%Y},{r.start.hour + 1},{r.start.minute // 15 + 1},{r.price}",
        ),
    ),
    "ends that are not called so": (
        "Australia/Brisbane",
        30,
        csv(
            "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP\n",
            lambda r: f"QLD1,{r.end:%Y/%m/%d %H:%M:%S},6120.5,{r.price}",
        ),
    ),
    "ends on the local clock and in GMT": (
        CHICAGO,
        60,
        csv(
            "Interval,GMTIntervalEnd,Location,LMP\n",
            lambda r: f"{r.end:%m/%d/%Y %H:%M:%S},{r.utc_end:%m/%d/%Y %H:%M:%S},WEST,{r.price}",
        ),
    ),
    "periods under a name that says nothing": (
        BERLIN,
        30,
        numbered(
            "日付,コード,量(kWh),価格(円/kWh)\n",
            lambda r, number: f"{r.start:%Y/%m/%d},{number},{r.epoch % 997},{r.price}",
        ),
    ),
    "a day as its midnight in UTC, with numbered hours": (
        CHICAGO,
        60,
        numbered("date,hour,price\n", lambda r, number: f"{r.start:%Y-%m-%d}T00:00:00Z,{number},{r.price}"),
    ),
    "a day as its own midnight, with numbered hours": (
        BERLIN,
        60,
        numbered(
            "date,hour,price\n",
            lambda r, number: f"{int(r.start.replace(hour=0, fold=0).timestamp())},{number},{r.price}",
        ),
    ),
    "a long name": (BERLIN, 60, csv("time," + "wholesale " * 30 + "\n", lambda r: f"{z(r.utc)},{r.price}")),
    "a price beside its parts": (
        CHICAGO,
        60,
        csv(
            "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr),Marginal Cost Congestion ($/MWHr)\n",
            lambda r: f"{r.start:%m/%d/%Y %H:%M},WEST,61752,{r.price},0.4,-1.2",
        ),
    ),
    "a total beside its parts": (
        CHICAGO,
        60,
        csv(
            "datetime_beginning_utc,datetime_beginning_cpt,pnode_id,system_energy_price_da,total_lmp_da\n",
            lambda r: f"{r.utc:%m/%d/%Y %I:%M:%S %p},{r.start:%m/%d/%Y %I:%M:%S %p},51217,3.5,{r.price}",
        ),
    ),
}
