"""An operator's figures, held against the records."""

import json

import numpy as np
import pandas as pd
import pytest

import tou_env
from tests.report.reading import Page
from tests.studies.backtest.logs import busy_stays, date, log_of, stay

BUSY = log_of(busy_stays([*range(14), 29, 30, 31, 32], seed=0))
SEASON = {
    "effective_start": "01-01",
    "effective_end": "12-31",
    "dow_mask": "ALL",
    "times": [0, 9],
    "tariffs": [0.1, 0.2],
}


def cluster(*jobs, days=16):
    """Each day, jobs of an hour at 08:00 on so many processors."""
    rows = [
        (f"{date(day)} 08:{minute:02}", "01:00:00", each) for day in range(days) for minute, each in enumerate(jobs)
    ]
    return pd.DataFrame(rows, columns=["submit", "runtime", "processors"])


def from_records(paths):
    """Each day's count of fates, work, revenue and units in use."""
    for record in (json.loads(path.read_text()) for path in sorted(paths)):
        in_use, day = np.zeros(96), dict.fromkeys(["served", "stayed_out", "work_wanted", "revenue"], 0)
        for arrival in record["arrivals"]:
            job = record["market"]["jobs"][arrival["job"]]
            day["work_wanted"] += job["length"] * job.get("width", 1)
            day["stayed_out"] += arrival["entry"] is None
            if arrival["start"] is not None:
                in_use[arrival["start"] : arrival["start"] + job["length"]] += job.get("width", 1)
                day["served"] += 1
                day["revenue"] += arrival["paid"]
        yield day | {"work_served": in_use.sum(), "in_use": in_use}


@pytest.mark.parametrize("whole", [False, True])
def test_the_figures_equal_what_the_records_say(tmp_path, whole):
    (tmp_path / "cost.json").write_text(json.dumps({"schedule": [SEASON | {"demand_charge": 15.0}]}))
    power = np.resize([2.0, 6.0, 12.0], len(BUSY))  # whole units for whole slots, so that the records hold the kWh
    log = BUSY.assign(**{"power (kW)": power, "kWh": BUSY["kWh"] / 6.6 * power}) if whole else BUSY
    site = {"capacity": 7, "whole": True, "unit": 2} if whole else {"capacity": 2}
    test = tou_env.backtest(
        log,
        ["lp-posted", "sign", "surge"],
        ["logged", "low-value-first"],
        split=date(29),
        slot=30,
        cost=tmp_path / "cost.json",
        record=tmp_path / "out",
        **site,
    )
    kw, cost = 2 if whole else 6.6, np.tile(np.repeat([0.1, 0.2], [18, 30]), 2)
    assert test.market.has_widths == whole
    for result in test.to_dict()["results"]:
        days = pd.DataFrame(from_records((tmp_path / "out").glob(f"{result['mechanism']}_{result['adversary']}_*")))
        in_use = np.array(days["in_use"].tolist())
        assert result["served"] + result["priced_out"] + result["turned_away"] == pytest.approx(8)
        for key in ("served", "work_wanted", "work_served", "revenue"):
            assert result[key] == pytest.approx(days[key].mean()), key
        assert result["priced_out"] == days["stayed_out"].mean() or result["mechanism"] == "surge"
        assert result["peak"] == in_use.max() and result["cost"] == pytest.approx((in_use @ cost).mean() * kw / 2)
        january, february = in_use[:2].max(), in_use[2:].max()
        assert result["demand_charge"] == pytest.approx(15 * kw * (january + february) / 2)
    assert all(period["price"] >= 0.2 for period in test.sign if period["to"] > "09:00")


def test_a_demand_charge_by_time_of_day_counts_only_the_peak_of_its_hours(tmp_path):
    evening = [[int(17 <= hour < 21) for hour in range(24)]] * 12
    plan = {"energyratestructure": [[{"rate": 0.1}]], "flatdemandstructure": [[{"rate": 5, "adj": 1}]]}
    plan |= {f"energy{days}schedule": [[0] * 24] * 12 for days in ("weekday", "weekend")}
    plan |= {f"demand{days}schedule": evening for days in ("weekday", "weekend")}
    plan |= {"demandratestructure": [[{"rate": 0}], [{"rate": 10}]], "flatdemandmonths": [0] * 12}
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    hours = [("08:00", "08:59")] * 3 + [("18:00", "18:59")]
    log = log_of([stay(day, *times) for day in range(16) for times in hours])
    test = tou_env.backtest(log, "on-arrival", "logged", capacity=5, split=date(14), cost=tmp_path / "plan.json")
    assert test.results[0].demand_charge == pytest.approx(6.6 * (3 * 6 + 1 * 10))


def test_where_prices_move_a_job_that_leaves_an_open_slot_is_priced_out():
    class Dear:
        def prices(self, room, arrived):
            return np.full(len(room), 5.0)

    stays = [stay(14, f"08:0{minute}", "08:59", value) for minute, value in enumerate([1.0, 9.0, 8.0])]
    log = log_of([stay(day, "12:00", "12:59") for day in range(14)] + stays)
    test = tou_env.backtest(log, Dear, "logged", capacity=1, split=date(14), value="payment")
    (result,) = test.to_dict()["results"]
    assert (result["priced_out"], result["served"], result["turned_away"]) == (1, 1, 1) and "cost" not in result


@pytest.mark.parametrize(("capacity", "served"), [(32, 0), (64, 1)])
def test_a_wide_job_is_served_whole_or_not_at_all(capacity, served):
    test = tou_env.backtest(
        cluster(64), "lp-posted", "logged", capacity=capacity, split=date(14), whole=True, epsilon=0
    )
    for figures in (*test.results, *test.policies, *test.schedulers):
        assert (figures.served, figures.turned_away, figures.work_served) == (served, 1 - served, 64 * served)
    assert test.too_wide == 2 - 2 * served
    assert any("2 of the 2 jobs are wider than the capacity" in note for note in test.notes) != served


def test_wide_jobs_that_clash_overnight_count_with_their_width():
    rows = [(f"{date(day)} 08:00", "01:00:00", 1) for day in range(14)]
    rows += [(f"{date(14)} 23:00", "02:00:00", 3), (f"{date(15)} 00:00", "01:00:00", 2)]
    log = pd.DataFrame(rows, columns=["submit", "runtime", "processors"])
    test = tou_env.backtest(log, "on-arrival", "logged", capacity=4, split=date(14), whole=True)
    assert test.overbooked == {"on-arrival": 1 / 8}


def test_without_whole_the_verdict_says_what_ran_apart_and_gives_no_advice(tou, tmp_path):
    cluster(64).to_csv(tmp_path / "log.csv", index=False)
    flags = ["--capacity", 32, "--split", date(14), "--mechanism", "free", "--adversary", "logged"]
    words = " ".join(tou("backtest", tmp_path / "log.csv", *flags, "--report", tmp_path / "page.html").out.split())
    assert (
        "No advice. - Up to 100.0% of the welfare is in jobs that were not served whole" in words and "--whole" in words
    )
    assert ": 1 job, " in " ".join("".join(Page(tmp_path / "page.html").texts).split())


@pytest.mark.parametrize(("settings", "came"), [({}, 3), ({"unit": 4}, 3), ({"scale": 2}, 6)])
def test_counts_are_of_logged_jobs(settings, came):
    test = tou_env.backtest(cluster(1, 6, 30), "on-arrival", "logged", capacity=6, split=date(14), **settings)
    for figures in (*test.policies, *test.schedulers):
        assert figures.served + figures.priced_out + figures.turned_away == pytest.approx(came)
    assert settings or test.results[0].served == 2


def test_more_capacity_meets_the_same_demand(tou, tmp_path):
    BUSY.to_csv(tmp_path / "log.csv", index=False)
    command = [
        "backtest",
        tmp_path / "log.csv",
        "--split",
        date(29),
        "--mechanism",
        "lp-posted",
        "--adversary",
        "logged",
    ]
    small, large = tou(*command, "--capacity", "2,9", "--json").json["capacities"]
    (alone,) = tou(*command, "--capacity", 9, "--json").json["capacities"]
    assert large == alone and large["policies"][0]["served"] == 8 > small["policies"][0]["served"]
    assert large["policies"][0]["work_wanted"] == small["policies"][0]["work_wanted"]
    run = tou(*command, "--capacity", "2,9", "--cost", 0.1, "--currency", "<kr>", "--report", tmp_path / "page.html")
    page = Page(tmp_path / "page.html")
    assert {"cars served at 9", "revenue a day (<kr>)", "<kr> per kWh", "peak kW", "kWh not delivered"} <= set(
        page.texts
    )
    assert "chargers" in page.pictures[0] and "other capacities, in chargers" in run.out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--periods 0", "--periods must be at least 1, not 0"),
        ("--cost 0.8", "--cost is at least 0.8 per kWh, which is above every value: no car is worth more than 0.7576"),
        ("--cost dated.csv", "--cost: dated.csv: "),
        ("--cost 1,2", "--cost: has 2 prices for 24 slots"),
        ("--current 1,2", "--current: has 2 prices for 24 slots"),
        ("--out log.csv", "log.csv is not a writable folder"),
        ("--out . --current sign.csv", "--out would replace sign.csv"),
        ("--split none --mechanism lp-posted", "leaves no days to fit 'lp-posted' to"),
        ("--capacity 2,x", "--capacity must be a whole number, or several"),
        ("--capacity 2,0", "--capacity must be at least 1"),
    ],
)
def test_bad_input_gets_one_message(tou, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    log_of(busy_stays(range(16), seed=0)).to_csv("log.csv", index=False)
    lines = [f"{date(day)} {hour:02}:00,0.1" for day in (13, 14) for hour in range(24)]
    (tmp_path / "dated.csv").write_text("\n".join(["time,price", *lines]))
    (tmp_path / "sign.csv").write_text("from,to,price per kWh\n00:00,24:00,0.2\n")
    run = tou("backtest", "log.csv", "--capacity", 2, "--split", date(14), *flags.split())
    *notices, error = run.err.splitlines()
    assert (run.status, run.out) == (2, "") and message in error
    assert str(date(15)) in error if "dated" in flags else not notices
