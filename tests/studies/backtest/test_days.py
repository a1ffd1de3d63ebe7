"""How a real day is played."""

import json

import numpy as np
import pandas as pd
import pytest

import tou_env
from tests.plain import Seller
from tests.studies.backtest.logs import busy_stays, date, log_of, stay
from tou_env.kit import Prices, PriceTable
from tou_env.pricing.file import save_prices

pytestmark = pytest.mark.usefixtures("values_as_assumed")

QUIET = [stay(day, "12:00", "12:59") for day in range(14)]
BUSY = log_of(busy_stays(range(16), seed=0) + busy_stays([17], seed=1, jobs=12))


def played(stays, mechanism="free", adversary="logged", **arguments):
    arguments = {"capacity": 1, "split": date(14), "value": "payment"} | arguments
    return tou_env.backtest(log_of(QUIET + stays), mechanism, adversary, **arguments)


def test_the_real_order_goes_by_the_minute_and_not_by_the_row():
    cheap_first = [stay(14, "08:20", "08:59", 9.0), stay(14, "08:10", "08:59", 1.0)]
    dear_first = [stay(15, "08:20", "08:59", 1.0), stay(15, "08:10", "08:59", 9.0)]
    test = played(cheap_first + dear_first)
    assert test.by_day()["welfare"].tolist() == [1, 9] and test.results[0].loss == pytest.approx(1 - 10 / 18)


def test_a_job_belongs_to_the_day_of_its_arrival_and_the_clash_is_counted():
    test = played([stay(14, "23:00", "02:59", 8.0, hours=4), stay(15, "01:00", "01:59", 3.0)])
    assert test.by_day()["welfare"].tolist() == [8, 3]
    assert test.overbooked == {"free": pytest.approx(1 / 5)}


def test_a_lead_keeps_a_later_job_behind_an_earlier_one():
    stays = [stay(14, "08:00", "10:59", 9.0, hours=3), stay(14, "10:00", "10:59", 1.0)]
    assert [played(stays, adversary="exact", lead=lead).results[0].welfare for lead in (1, 2, None)] == [9, 1, 1]


def test_a_job_on_several_processors_is_several_jobs():
    log = pd.DataFrame({"submit": [f"{date(day)} 08:00" for day in range(15)], "runtime": "01:00:00", "processors": 6})
    test = tou_env.backtest(log, "free", "logged", capacity=9, split=date(14), unit=2, value="flat")
    assert (test.jobs, test.results[0].welfare) == (1, 3)


def test_dated_prices_are_each_days_own_and_run_on_past_midnight(tmp_path):
    by_day = {14: 1.0, 15: 7.0, 16: -2.0}
    lines = [f"{date(day)} {hour:02}:00,{price}" for day, price in by_day.items() for hour in range(24)]
    (tmp_path / "prices.csv").write_text("\n".join(["time,price", *lines]))
    stays = [
        stay(14, "23:00", "00:59", 20.0, hours=2),
        stay(15, "08:00", "08:59", 5.0),
        stay(16, "23:00", "00:59", 5, 2),
    ]
    test = played(stays, "tariff", mechanism_options={"prices": tmp_path / "prices.csv"}, record=tmp_path / "records")
    assert test.prices["tariff"][:, 0].tolist() == [1, 7, -2]
    records = [json.loads(path.read_text()) for path in sorted((tmp_path / "records").iterdir())]
    assert [record["arrivals"][0]["paid"] for record in records] == [1 + 7, 0, -2 - 2]
    assert f"has no prices for {date(17)}" in test.warnings[-1]


def _seller_file(path):
    layer = {"activation": "tanh", "bias": [-0.5] * 24, "weights": [[0.01] * 121] * 24}
    path.write_text(json.dumps({"format": 1, "slots": 24, "every": 2, "layers": [layer]}))


@pytest.mark.parametrize(
    "mechanism",
    [
        "lp-posted",
        "block",
        "block-own-length",
        "newsvendor",
        "surge",
        "resolve",
        "seller.json",
        "hard.json",
        "table.json",
    ],
)
def test_every_kind_of_mechanism_leaves_records_that_replay(tou, tmp_path, monkeypatch, mechanism):
    monkeypatch.chdir(tmp_path)
    BUSY.to_csv("log.csv", index=False)
    _seller_file(tmp_path / "seller.json")
    table = PriceTable(np.broadcast_to([[3.0, 1.5, 0.5], [4.0, 3.0, 2.0]], (24, 2, 3)), np.full(24, 2))
    save_prices("table.json", Prices.from_table(table))
    if mechanism == "hard.json":
        tou("import", "log.csv", "--capacity", 2, "--until", date(13), "--out", "market.json")
        assert tou("prices", "market.json", "--mechanism", "balanced", "--out", "hard.json").status == 0
    flags = ["--mechanism", mechanism, "--adversary", "logged", "--adversary", "low-value-first", "--lead", 1]
    test = tou("backtest", "log.csv", "--capacity", 2, "--split", date(14), *flags, "--record", "out", "--json").json
    assert (test["days"], test["jobs"], test["lead"]) == (4, 28, 1) and test["results"][0]["welfare"] > 0
    replays = [tou("replay", path, "--json").json for path in sorted((tmp_path / "out").glob("*_logged_*"))]
    assert [replay["welfare"] for replay in replays] == pytest.approx([day["welfare"] for day in test["by_day"][::2]])
    last = tou("replay", max((tmp_path / "out").iterdir())).out
    assert str(date(17)) in last and "keeps a lead of 1 slot (1 h)" in last


@pytest.mark.parametrize("mechanism", ["free", "lp-posted"])
def test_a_real_day_can_be_worked_out_from_the_log_by_hand(tmp_path, mechanism):
    tou_env.backtest(BUSY, mechanism, "logged", capacity=2, split=date(17), value="payment", record=tmp_path)
    record = json.loads(next(tmp_path.iterdir()).read_text())
    rows = BUSY[BUSY["arrival"] >= str(date(17))].sort_values("arrival")
    seller, welfare = Seller(record["market"]["capacity"], record["prices"]), 0
    for (come, leave, energy, value), arrival in zip(rows.to_numpy(), record["arrivals"], strict=True):
        start, deadline = (
            (pd.Timestamp(time) - pd.Timestamp(date(17))) // pd.Timedelta("1h") for time in (come, leave)
        )
        for first, _, _, slots, *_ in seller.options(start, deadline, round(energy / 6.6), value, arrival["entry"]):
            if all(seller.room[slot] for slot in slots):
                seller.room.update({slot: seller.room[slot] - 1 for slot in slots})
                welfare += value
                assert arrival["start"] == first
                break
    assert 0 < welfare == record["welfare"]


def test_a_mechanism_that_names_the_lead_is_told_it():
    def by_lead(market, lead=None):
        return np.full(market.slots, lead or 0)

    assert [played([stay(14, "08:00", "08:59")], by_lead, lead=lead).prices["by_lead"].max() for lead in (None, 3)] == [
        0,
        3,
    ]


def test_the_same_seed_gives_the_same_result():
    first, again, other = (
        tou_env.backtest(BUSY, "free", "random", capacity=2, split=date(9), seed=seed).by_day() for seed in (3, 3, 4)
    )
    assert first.equals(again) and not first.equals(other)
    assert np.array_equal(first["optimum"], other["optimum"])
