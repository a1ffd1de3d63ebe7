"""Prices as money for a kWh, OCPI tariffs, and demand charges, each against a sum done by hand."""

import datetime as dt
import re
import shlex

import pytest

from tests.readers.tariffs.series import market_in
from tests.readers.tariffs.test_urdb import PLAN
from tou_env import InputError
from tou_env.readers.tariffs.file import read_demand_charges
from tou_env.readers.tariffs.given import tariff_prices

MONDAY = dt.date(2025, 3, 3)
HOURS, WEEK = market_in(None), market_in(None, days=7)


def rates(path, day=MONDAY, market=HOURS):
    return tariff_prices(market, path, day, 1, as_rates=True).tolist()


def dated(header, cell):
    return f"time,{header}\n" + "".join(f"{MONDAY} {hour:02}:00,{cell}\n" for hour in range(24))


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("price", 0.12),
        ("price per kWh", 0.12),
        ("Preis (ct/kWh)", 12),
        ("Price (p/kWh)", 12),
        ("Pris (øre/kWh)", 12),
        ("price_cents", 12),
        ("Rate ¢/kWh", 12),
        ("Precio c€/kWh", 12),
        ("LBMP ($/MWHr)", 120),
        ("price_eur_mwh", 120),
        ("price", "12 ct/kWh"),
        ("price", "12p"),
        ("price,unit", "120,EUR / MWh"),
        ("price,currency,unit", "120,EUR,MWH"),
    ],
)
def test_a_stated_unit_is_converted(file, header, cell):
    assert rates(file(dated(header, cell))) == [0.12] * 24
    assert rates(file(f"hour,{header}\n0,{cell}\n12,{cell}\n")) == [0.12] * 24


def test_a_large_price_in_a_stated_currency_is_no_doubt(file):
    assert rates(file(dated("価格(円/kWh)", 31))) == [31] * 24


@pytest.mark.parametrize(("header", "cell"), [("SpotPriceEUR", 120), ("price", 120), ("perKwh", 12)])
def test_an_unstated_unit_is_asked_for_and_the_advice_works(file, header, cell):
    path = file(dated(header, cell))
    with pytest.raises(InputError, match="does not state the whole unit") as refusal:
        rates(path)
    (advice,) = shlex.split(re.search("as in --cost (.*)", str(refusal.value))[1])
    assert rates(advice.replace("FILE", str(path))) == [0.12] * 24
    assert rates(f"{path}#in=JPY/kWh") == [cell] * 24
    with pytest.raises(InputError, match="takes a unit such as"):
        rates(f"{path}#in=EUR")


def test_a_sign_for_a_day_and_for_a_week(file):
    assert rates(file("from,to,price per kWh\n00:00,14:00,0.16\n14:00,24:00,0.12\n")) == [0.16] * 14 + [0.12] * 10
    assert rates(file("from,to,price per kWh\n00:00,24:00,16\n")) == [16] * 24
    assert rates(file("from,to,price per processor hour\n00:00,02:00,4\n02:00,24:00,5\n")) == [4] * 2 + [5] * 22
    days = ["Mon", "Tue", "Wednesday", "Thu", "Fri", "Saturday", "Sun"]
    week = "day,from,to,price\n" + "".join(f"{d},00:00,06:00,0\n{d},06:00,24:00,{n / 8}\n" for n, d in enumerate(days))
    assert rates(file(week), market=WEEK) == [n / 8 * (hour >= 6) for n in range(7) for hour in range(24)]


def element(price, vat=None, kind="ENERGY", **restrictions):
    return {"price_components": [{"type": kind, "price": price, "vat": vat}], "restrictions": restrictions}


def test_the_first_ocpi_element_that_holds_sets_the_price(file, caplog):
    elements = [
        element(2, kind="PARKING_TIME"),
        element(9, min_kwh=50),
        element(0.1, start_time="22:00", end_time="05:30"),
        element(0.5, start_time="16:00", end_time="00:00", day_of_week=["MONDAY"], end_date="2025-03-10"),
        element(0.25, vat=20),
    ]
    path = file({"data": [{"currency": "EUR", "elements": elements}], "status_code": 1000})
    night = [0.1] * 5 + [0.2]
    assert rates(path) == night + [0.3] * 10 + [0.5] * 6 + [0.1] * 2
    assert rates(path, "2025-03-04") == rates(path, "2025-03-10") == night + [0.3] * 16 + [0.1] * 2
    assert "PARKING_TIME" in caplog.text and "min_kwh" in caplog.text
    with pytest.raises(InputError, match="no price for ENERGY"):
        rates(file({"elements": elements[:1]}))


def test_a_plan_may_lie_within_another_document(file):
    assert rates(file({"Site": {"latitude": 1}, "Tariff": {"response": PLAN}}))[17:19] == [0.11, 0.3]


@pytest.mark.parametrize(
    ("tiers", "more", "bill"),
    [
        ([{"rate": 20, "max": 10}, {"rate": 5}], {}, 10 * 20 + 30 * 5),
        ([{"rate": 0, "max": 10}, {"rate": 2, "adj": 1, "max": 30}, {"rate": 1, "max": 35}], {}, 20 * 3 + 10),
        ([{"rate": 0.5}], {"flatDemandUnits": "kW daily"}, 20 * 31),
        ([{"rate": 1}], {"flatdemandunit": "hp"}, 40 / 0.7457),
        ([{"rate": 1}], {"lookbackpercent": 0.8, "lookbackrange": 2}, 0.8 * 100),
        ([{"rate": 1}], {"demandratchetpercentage": [0.5] * 12}, 0.5 * 300),
        ([{"rate": 1}], {"lookbackPercent": 0.5, "lookbackMonths": [True] + [False] * 11}, 0.5 * 100),
    ],
)
def test_demand_charges(file, tiers, more, bill):
    (charge,) = read_demand_charges(file(PLAN | {"flatdemandstructure": [tiers]} | more), (), HOURS, MONDAY)
    peaks = {(2024, 12): 300, (2025, 1): 100, (2025, 4): 900}
    assert charge.bill(40, peaks) == pytest.approx(bill)
