from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from baselines import tariff
from tests.plain import market_of
from tou_env import InputError, load_market

THREE = market_of([1, 1, 1])
DAY = load_market("day")


def season(first, last, days, times, tariffs):
    return {"effective_start": first, "effective_end": last, "dow_mask": days, "times": times, "tariffs": tariffs}


SEASONS = [
    season("05-01", "08-31", "WEEKDAYS", [0, 7.5, 20], [1, 4, 2]),
    season("05-01", "08-31", "WEEKENDS", [0], [0.5]),
    season("09-01", "04-30", "ALL", [0], [3]),
]
PLAN = {
    "energyratestructure": [[{"rate": 0.1, "adj": 0.01}], [{"rate": 0.3}]],
    "energyweekdayschedule": [[int(hour == month) for hour in range(24)] for month in range(12)],
    "energyweekendschedule": [[0] * 24] * 12,
}


@pytest.mark.parametrize("prices", ["1,2.5,3", " [1, 2.5, 3] ", "1 2.5 3", "1;2,5;3", [1, 2.5, 3]])
def test_a_list(prices):
    assert tariff(THREE, prices, scale=2).tolist() == [2, 5, 6]


def test_one_price_is_for_all_slots():
    assert tariff(THREE, "2").tolist() == tariff(THREE, 2).tolist() == [2, 2, 2]


@pytest.mark.parametrize(
    "text",
    [
        "1\n2.5\n3\n",
        "1,2.5,3\n",
        "price\n1\n2.5\n3",
        "Our tariff\n\nSlot;Price (EUR)\n2;3\n0;1\n1;2,5\n",
        "1,1\n2,2.5\n3,3\n",
        "slot,rate period,rate\n0,night,$1.00\n1,day,$2.50\n2,peak,$3.00\n",
        "[1, 2.5, 3]",
        '{"format": 1, "prices": [1, 2.5, 3]}',
        '[{"slot": 1, "price": 2.5}, {"slot": 0, "price": 1}, {"slot": 2, "price": 3}]',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_by_slot(file, text, encoding):
    assert tariff(THREE, file(text, encoding)).tolist() == [1, 2.5, 3]


def test_negative_prices_are_kept(file):
    assert tariff(THREE, "-1,2,−3").tolist() == tariff(THREE, file("price\n-1\n2\n-3\n")).tolist() == [-1, 2, -3]
    assert tariff(DAY, file("time,price\n07:30,-4\n22:00,4\n")).tolist() == [4] * 7 + [0] + [-4] * 14 + [4] * 2


def test_a_workbook(tmp_path):
    pd.DataFrame({"Price": [1, 2.5, 3]}).to_excel(tmp_path / "tariff.xlsx", index=False)
    assert tariff(THREE, str(tmp_path / "tariff.xlsx")).tolist() == [1, 2.5, 3]


@pytest.mark.parametrize(
    "text",
    [
        "time,price\n07:30,4\n22:00,1\n",
        "hour,$/kWh\n22,1\n7.5,4\n",
        "From,To,Rate\n7:30 AM,10:00 PM,4\n10:00 PM,7:30 AM,1\n",
        "hours,price\n07:30-22:00,4\n22:00-07:30,1\n",
        "07:30,4\n22:00,1\n",
    ],
)
def test_a_table_by_time_of_day_wraps_round_midnight(file, text):
    assert tariff(DAY, file(text)).tolist() == [1] * 7 + [2.5] + [4] * 14 + [1] * 2


@pytest.mark.parametrize("header", ["hour", "Hour ending"])
def test_hours_numbered_from_1(file, header):
    text = f"{header},price\n" + "".join(f"{hour + 1},{hour}\n" for hour in range(24))
    assert tariff(DAY, file(text)).tolist() == list(range(24))


def test_a_schedule_by_season_and_weekday(file):
    path = file({"schedule": SEASONS})
    assert tariff(DAY, path, "2019-07-01").tolist() == [1] * 7 + [2.5] + [4] * 12 + [2] * 4
    for date, rate in {"2019-08-31": 0.5, "2019-09-01": 3, "2020-02-29": 3, "2019-04-30": 3}.items():
        assert set(tariff(DAY, path, date)) == {rate}


def test_a_schedule_follows_the_slots_of_an_imported_market(file):
    path = file({"schedule": SEASONS})
    halves = replace(market_of([1] * 48), source={"slot_minutes": 30})
    assert tariff(halves, path, "2019-07-01").tolist() == [0.5] * 15 + [2] * 25 + [1] * 8
    week = replace(market_of([1] * 7), source={"slot_minutes": 1440})
    assert tariff(week, path, "2019-07-04").tolist() == [7.5 + 4 * 12.5 + 8] * 5 + [12] * 2


@pytest.mark.parametrize("document", [PLAN, {"items": [PLAN]}, [PLAN]])
def test_a_rate_database_plan(file, document):
    assert tariff(DAY, file(document), "2025-03-03").tolist() == [0.11] * 2 + [0.3] + [0.11] * 21
    assert set(tariff(DAY, file(document), "2025-03-02")) == {0.11}


def test_the_real_schedules(tou, shared_data):
    def prices(name, date):
        given = ["--mechanism", "tariff", "--prices", shared_data / "tariffs" / name, "--date", date]
        return tou("prices", "ev-garage", *given, "--price-scale", 10, "--json").json["prices"]

    summer = np.repeat([0.5623, 0.925, 2.6668, 0.925, 0.5623], [8, 4, 6, 5, 1])
    assert prices("sce-tou-ev-4.json", "2019-07-01") == pytest.approx(summer)
    assert prices("sce-tou-ev-4.json", "2019-01-05") == pytest.approx([0.6087] * 24)
    assert prices("urdb-smud-ci-tod3.json", "2025-07-01") == pytest.approx(np.repeat([1.121, 2.297, 1.121], [16, 5, 3]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no table"),
        ("price\n1\n2\n", "2 prices for 3 slots"),
        ("price\n1\nn/a\n2\n", "line 3"),
        ("slot,price\n0,1\n0,2\n2,3\n", "each once"),
        ("a,b\n0,1\n0,2\n2,3\n", "which of the columns"),
        ("time,price\n08:00,1\n08:00,2\n", "stands twice"),
        ("time,price\n08:00,1\nsoon,2\n", "line 3.*not a time"),
        ({"schedule": SEASONS}, "--date"),
        ({"schedule": [season("13-01", "01-01", "ALL", [0], [1])]}, "not a month and a day"),
        ({"schedule": [season("01-01", "12-31", "ALL", [0, 5], [1])]}, "one tariff for each"),
        ({"items": [PLAN, PLAN]}, "2 rate plans"),
        (PLAN | {"energyweekendschedule": [[2] * 24] * 12}, r"energyweekendschedule\[0\]\[0\]"),
        (PLAN | {"energyweekendschedule": [[0] * 24]}, "12 months"),
    ],
)
def test_a_bad_file_is_refused_by_name(file, content, message):
    with pytest.raises(InputError, match=f"tariff: .*({message})"):
        tariff(THREE, file(content))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--mechanism", "tariff"], "needs --prices"),
        (["--mechanism", "tariff", "--prices", "missing.csv"], "neither a file nor a list"),
        (["--mechanism", "tariff", "--prices", "1,nan"], "finite"),
        (["--mechanism", "tariff", "--prices", "1", "--date", "7/1/2019"], "year-month-day"),
        (["--mechanism", "tariff", "--prices", "1", "--price-scale", "-1"], "price scale"),
        (["--prices", "1,2"], "add the mechanism 'tariff'"),
    ],
)
@pytest.mark.parametrize("verb", ["prices", "stress"])
def test_bad_flags(tou, verb, flags, message):
    run = tou(verb, "toy", *flags)
    assert run.status == 2 and message in run.err
