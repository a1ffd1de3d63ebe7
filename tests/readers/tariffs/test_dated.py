import datetime as dt
import re
import shlex
from dataclasses import replace

import pandas as pd
import pytest

from baselines import tariff
from tests.readers.tariffs.series import BERLIN, CHICAGO, LAYOUTS, csv, market_in, rows_around, slot_prices, z
from tou_env import InputError

ORDINARY = dt.date(2024, 2, 5)  # its day and month could be taken for each other
SHORT, LONG = dt.date(2024, 3, 31), dt.date(2024, 10, 27)  # in Europe
IN_UTC = csv("start,price\n", lambda row: f"{z(row.utc)},{row.price}")
LOCAL = csv("start,price\n", lambda row: f"{row.start:%Y-%m-%d %H:%M},{row.price}")
HOURS = rows_around(ORDINARY, BERLIN, 60)
MARKET = market_in(BERLIN)


def assert_prices(found, rows, day, slot_minutes=60):
    expected = slot_prices(rows, day, slot_minutes)
    assert {slot: found[slot] for slot in expected} == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_days_prices_when_the_clocks_change_too(file, name):
    zone, minutes, write = LAYOUTS[name]
    short, long = (dt.date(2024, 3, 10), dt.date(2024, 11, 3)) if zone == CHICAGO else (SHORT, LONG)
    for day, days_in_file, slot_minutes in [(ORDINARY, 1, 15), (short, 3, 60), (long, 3, 30)]:
        rows = rows_around(day, zone, minutes, days_in_file)
        assert_prices(tariff(market_in(zone, slot_minutes), file(write(rows)), day), rows, day, slot_minutes)


def test_a_workbook(tmp_path):
    table = {"Start": [row.start.replace(tzinfo=None) for row in HOURS], "EUR/MWh": [row.price for row in HOURS]}
    pd.DataFrame(table).to_excel(tmp_path / "prices.xlsx", index=False)
    assert_prices(tariff(MARKET, tmp_path / "prices.xlsx", ORDINARY), HOURS, ORDINARY)


def test_a_skipped_hour_keeps_the_price_before_it(file):
    prices = tariff(MARKET, file(IN_UTC(rows_around(SHORT, BERLIN, 60))), SHORT)
    assert prices[1] == prices[2] != prices[3]


@pytest.mark.parametrize("day", [SHORT, LONG])
def test_local_times_need_no_zone(file, day):
    rows = rows_around(day, BERLIN, 30)
    assert_prices(tariff(market_in(None), file(LOCAL(rows)), day), rows, day)


def test_hours_that_become_quarters_and_downloads_that_overlap(file):
    later = ORDINARY + dt.timedelta(2)
    rows = HOURS + rows_around(later, BERLIN, 15, days=1)
    path = file(IN_UTC(rows + HOURS[20:30]))
    for day in (ORDINARY, later - dt.timedelta(1), later):
        assert_prices(tariff(market_in(BERLIN, 45), path, day), rows, day, 45)


def test_a_market_of_a_week_runs_from_monday(file):
    thursday = dt.date(2024, 2, 8)
    rows = rows_around(thursday, BERLIN, 60, days=7)
    assert tariff(market_in(BERLIN, days=7), file(IN_UTC(rows)), thursday).tolist() == [row.price for row in rows]


def test_the_command_scales_the_prices_and_says_their_unit(tou, file, tmp_path):
    MARKET.save(tmp_path / "market.json")
    path = file(IN_UTC(HOURS).replace("price", "Price (EUR/MWh)"))
    flags = ["--mechanism", "tariff", "--prices", path, "--date", ORDINARY, "--price-scale", 0.5, "--json"]
    run = tou("prices", tmp_path / "market.json", *flags)
    assert run.json["prices"] == pytest.approx([row.price / 2 for row in HOURS[24:48]])
    assert "in EUR/MWh" in run.err


@pytest.mark.parametrize(
    "write",
    [
        csv("time,NO1 ($/MWh),NO2 ($/MWh)\n", lambda row: f"{z(row.utc)},{row.price},7"),
        csv("time,area,price\n", lambda row: f"{z(row.utc)},Val d'Or,{row.price}\n{z(row.utc)},West,7"),
        csv("time,price,currency\n", lambda row: f"{z(row.utc)},{row.price},EUR\n{z(row.utc)},7,NOK"),
    ],
)
def test_where_there_is_a_choice_the_advice_can_be_followed(file, write):
    path = file(write(HOURS))
    with pytest.raises(InputError, match="--prices") as refusal:
        tariff(MARKET, path, ORDINARY)
    (advice,) = shlex.split(re.search("--prices (.*)", str(refusal.value))[1])
    assert_prices(tariff(MARKET, advice.replace("FILE", str(path)), ORDINARY), HOURS, ORDINARY)


def test_a_day_cut_short_is_not_taken_for_one_of_longer_periods(file):
    lines = [f"2024-02-0{day},{period},1.5" for day, periods in [(4, 48), (5, 24)] for period in range(1, periods + 1)]
    with pytest.raises(InputError, match="no price for 2024-02-05 12:00"):
        tariff(MARKET, file("date,period,price\n" + "\n".join(lines)), ORDINARY)


@pytest.mark.parametrize(
    ("text", "day", "message"),
    [
        (IN_UTC(HOURS), None, "2024-02-04 to 2024-02-06; name a day, as in --date 2024-02-05"),
        (IN_UTC(HOURS), "2024-03-01", "runs from 2024-02-04 to 2024-02-06"),
        (IN_UTC(HOURS[:30] + HOURS[31:]), ORDINARY, "no price for 2024-02-05 06:00"),
        (IN_UTC([*HOURS[:30], replace(HOURS[30], price="n/e"), *HOURS[31:]]), ORDINARY, "no price for .* 06:00"),
        (IN_UTC([*HOURS[:30], replace(HOURS[30], price="1x2"), *HOURS[31:]]), ORDINARY, "line 32.*not a price"),
        (IN_UTC([*HOURS, replace(HOURS[30], price=1)]), ORDINARY, "line 32 and line 74 give different prices"),
        (IN_UTC(HOURS).replace("02-05T03", "02-35T03"), ORDINARY, "line 30.*not a date"),
    ],
    ids=["no day", "another day", "a gap", "a blank", "a slip", "two prices", "no date"],
)
def test_a_day_that_cannot_be_priced_is_refused(file, text, day, message):
    with pytest.raises(InputError, match=f"tariff: .*{message}"):
        tariff(MARKET, file(text), day)


def test_times_in_utc_ask_for_the_zone(file):
    with pytest.raises(InputError, match=r"zone is not known.*--timezone.*tou import"):
        tariff(market_in(None), file(IN_UTC(HOURS)), ORDINARY)


def test_a_pick_that_names_nothing(file):
    with pytest.raises(InputError, match=r"#NO9 names no single column.*'start', 'price'"):
        tariff(MARKET, f"{file(IN_UTC(HOURS))}#NO9", ORDINARY)
