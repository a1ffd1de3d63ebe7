"""Energy and money, held against the log and the tariff as their owner would add them up."""

import json

import numpy as np
import pandas as pd
import pytest

import tou_env
import tou_env.kit
from tests.studies.backtest.logs import busy_stays, date, log_of, stay

pytestmark = pytest.mark.usefixtures("values_as_assumed")

SPLIT = 5


def sessions(seed, days=SPLIT + 3, kilowatts=(3.7, 11.0, 22.0)):
    """Charges of odd sizes at several powers. Each stays within the morning or within the afternoon."""
    rng, cars = np.random.default_rng(seed), 6 * days
    minutes = 1440 * (np.arange(cars) // 6) + rng.choice([6, 13], cars) * 60 + rng.integers(60, size=cars)
    arrival = pd.Timestamp(date(0)) + pd.to_timedelta(minutes, "min")
    charging, power = rng.integers(20, 170, cars), rng.choice(kilowatts, cars)
    return pd.DataFrame(
        {
            "arrival": arrival,
            "departure": arrival + pd.Timedelta("4h"),
            "charging time (min)": charging,
            "kWh": power * charging / 60,
            "power (kW)": power,
        }
    )


def tariff(form, folder):
    """A tariff in one of its forms, and what it asks for a kWh in the morning and in the afternoon."""
    hours = [(hour, 0.04 if hour < 12 else 0.07) for hour in range(24)]
    season = {"effective_start": "01-01", "effective_end": "12-31", "dow_mask": "ALL", "times": [0, 12]}
    dated = [f"{date(day)} {hour:02}:00,{1000 * rate:g}" for day in range(10) for hour, rate in hours]
    texts = {
        "hours.csv": "hour,price\n" + "".join(f"{hour},{rate}\n" for hour, rate in hours),
        "cents.csv": "from,price (ct/kWh)\n00:00,4\n12:00,7\n",
        "schedule.json": json.dumps({"schedule": [season | {"tariffs": [0.04, 0.07]}]}),
        "dated.csv": "\n".join(["time,price (EUR/MWh)", *dated]),
    }
    if form == "number":
        return 0.05, 0.05, 0.05
    (folder / form).write_text(texts[form])
    return folder / form, 0.04, 0.07


CASES = [
    ("number", {"slot": 15}),
    ("hours.csv", {"slot": 60}),
    ("cents.csv", {"slot": 30, "whole": True, "unit": 2}),
    ("schedule.json", {"slot": 20, "whole": True, "unit": 5.5}),
    ("dated.csv", {"slot": 120}),
]


@pytest.mark.parametrize("seed", range(len(CASES)))
def test_if_all_are_served_the_energy_and_the_bill_are_the_logs_and_selling_at_cost_earns_nothing(tmp_path, seed):
    (form, site), log = CASES[seed], sessions(seed)
    cost, morning, afternoon = tariff(form, tmp_path)
    test = tou_env.backtest(
        log, "free", "logged", capacity=99, split=date(SPLIT), cost=cost, current=cost, value="5,9", periods=1, **site
    )
    played = log[log["arrival"] >= str(date(SPLIT))]
    bill = played["kWh"] @ np.where(played["arrival"].dt.hour < 12, morning, afternoon) / 3
    assert len(test.rows) == 8
    for row in (*test.rows, *test.results):
        assert (row.served, row.energy_served, row.cost) == pytest.approx((6, played["kWh"].sum() / 3, bill))
        assert row.profit == pytest.approx(row.revenue - bill, abs=1e-7)
    assert [test.figures(name).profit for name in ("current", "at-cost")] == [0, 0]
    assert test.baseline == test.advice == "current"


@pytest.mark.parametrize("site", [{"whole": True}, {"unit": 4}, {"whole": True, "unit": 4, "slot": 30}])
def test_a_cluster_is_billed_for_its_logged_processor_hours(site):
    jobs = [("00:20:00", 1), ("01:30:00", 6), ("02:10:00", 13)]
    rows = [(f"{date(day)} 08:0{minute}", *job) for day in range(7) for minute, job in enumerate(jobs)]
    log = pd.DataFrame(rows, columns=["submit", "runtime", "processors"])
    test = tou_env.backtest(log, "free", "logged", capacity=30, split=date(SPLIT), cost=0.01, periods=1, **site)
    hours, row = 1 / 3 + 9 + 13 * 13 / 6, test.figures("on-arrival")
    assert (row.energy_served, row.cost) == pytest.approx((hours, hours / 100)) and row.peak_kw is None


def test_a_fast_charger_has_its_own_peak_and_net_welfare_counts_the_logged_work():
    stays = [(f"{date(day)} 08:00", f"{date(day)} 11:59", "1:30:00", 33.0) for day in range(7)]
    log = pd.DataFrame(stays, columns=["arrival", "departure", "charging time", "kWh"])
    test = tou_env.backtest(log, "on-arrival", "logged", capacity=1, split=date(SPLIT), value="10", cost=0.1, periods=1)
    (row,) = test.results
    assert (row.welfare, row.energy_served, row.peak_kw) == pytest.approx((20, 33, 22))
    assert (row.net_welfare, row.monthly_profit) == pytest.approx((15 - 3.3, -3.3 * 365.25 / 12))


def test_the_unit_changes_no_price_per_kwh():
    log = sessions(0, days=12, kilowatts=(4.0, 8.0))
    one, other = (
        tou_env.backtest(log, "lp-posted", "logged", capacity=12 // unit, whole=True, unit=unit, cost=0.1, periods=2)
        for unit in (1, 4)
    )
    assert one.sign == other.sign and one.worths == pytest.approx(other.worths)
    assert 4 * one.prices["lp-posted"] == pytest.approx(other.prices["lp-posted"])
    assert one.figures("sign").profit == pytest.approx(other.figures("sign").profit)


def test_drivers_accept_the_price_that_they_paid():
    log = sessions(1).assign(payment=lambda log: (0.3 * log["kWh"]).round(2))
    test = tou_env.backtest(
        log, "free", "logged", capacity=9, split=date(SPLIT), value="payment", current=0.3, periods=1
    )
    paid = log["payment"][log["arrival"] >= str(date(SPLIT))].sum() / 3
    assert (test.figures("current").served, test.figures("current").revenue) == pytest.approx((6, paid), abs=0.02)


def ocpi_price(document, moment):
    """Money for a kWh at a time of day, by OCPI 2.2.1: the first element whose restrictions match decides."""
    for element in document["elements"]:
        limits = element.get("restrictions", {})
        begin, end = limits.get("start_time", "00:00"), limits.get("end_time", "00:00")
        if begin <= moment < end if begin < end else moment >= begin or moment < end:
            (component,) = element["price_components"]
            assert (component["type"], component["step_size"]) == ("ENERGY", 1)
            return component["price"]
    return 0.0


@pytest.mark.parametrize(("seed", "site"), [(0, {"slot": 30}), (1, {"whole": True, "unit": 2.2, "power": 4.4})])
def test_a_written_sign_read_back_gives_the_signs_own_row(tou, tmp_path, seed, site):
    log, out = log_of(busy_stays(range(9), seed)), tmp_path / "out"
    log["kWh"] *= np.random.default_rng(seed).uniform(0.5, 1, len(log))
    log["power (kW)"] = 6.6
    site |= {"capacity": 2 + 4 * seed, "cost": tariff("hours.csv", tmp_path)[0]}
    test = tou_env.backtest(log, "sign", "logged", split=date(SPLIT), out=out, record=tmp_path, currency="usd", **site)
    own = test.figures("sign").to_dict()
    assert len(test.sign) > 1 and own["priced_out"] > 0
    assert {path.name for path in out.iterdir()} == {
        *("sign.csv", "sign.ocpi.json", "sign.json", "on-arrival.json", "at-cost.json")
    }
    for file in ("sign.csv", "sign.ocpi.json"):
        later = {"since": date(SPLIT), "split": "none", "current": out / file}
        again = tou_env.backtest(log, out / "sign.json", "logged", **later, **site)
        assert (again.days_seen, again.dates, again.sign, again.warnings) == (0, test.dates, [], [])
        for name in ("current", str(out / "sign.json")):
            assert again.figures(name).to_dict() == pytest.approx(own | {"name": name})

    document, minutes = json.loads((out / "sign.ocpi.json").read_text()), site.get("slot", 60)
    assert document["currency"] == "USD" and {"country_code", "party_id", "id", "last_updated"} < document.keys()
    record = json.loads(min(tmp_path.glob("sign_logged_*")).read_text())
    for sale in (arrival for arrival in record["arrivals"] if arrival["start"] is not None):
        moments = [minutes * slot % 1440 for slot in range(sale["start"], sale["start"] + sale["length"])]
        rates = [ocpi_price(document, f"{moment // 60:02}:{moment % 60:02}") for moment in moments]
        kwh = site.get("unit", 6.6) * record["market"]["jobs"][sale["job"]].get("width", 1) * minutes / 60
        assert sale["paid"] == pytest.approx(kwh * sum(rates))

    test.market.save(tmp_path / "market.json")
    flags = ["--mechanism", "sign", "--cost", site["cost"], "--out", tmp_path / "own.csv"]
    assert tou("prices", tmp_path / "market.json", *flags).status == 0
    assert (tmp_path / "own.csv").read_text() == (out / "sign.csv").read_text()


def test_the_sign_typed_in_as_prices_gains_what_the_sign_gains_and_the_units_are_pointed_out():
    log, site = log_of(busy_stays(range(8), seed=0)), {"capacity": 2, "split": date(SPLIT), "periods": 2}
    test = tou_env.backtest(log, "sign", "logged", **site)
    typed = tou_env.backtest(log, "tariff", "logged", mechanism_options={"prices": test.prices["sign"][0]}, **site)
    assert typed.results[0].welfare == test.results[0].welfare and "give it as --current" in typed.warnings[-1]


@pytest.mark.parametrize("seed", range(4))
def test_with_a_cost_no_advice_is_behind_another_row_or_sells_below_cost(seed):
    cost = np.repeat(np.random.default_rng(seed).uniform(0.05, 0.5, 6), 4)
    log, mechanisms = log_of(busy_stays(range(9), seed)), ["lp-posted", "newsvendor", "surge"]
    test = tou_env.backtest(log, mechanisms, "logged", capacity=2 + seed, split=date(SPLIT), cost=cost, periods=2)
    assert all((test.prices[name] >= 6.6 * cost * (1 - 1e-9)).all() for name in mechanisms)
    assert all(test.figures(name).covers_cost for name in (*mechanisms, "sign", "at-cost"))
    top = max(test.rows, key=lambda row: row.net_welfare)
    if test.advice is None:
        assert top.profit < 0 and f"{top.name} has the most net welfare" in test.verdict[1]
    else:
        advised = test.figures(test.advice)
        assert advised.profit >= 0 and advised.net_welfare == pytest.approx(top.net_welfare)


def demand_plan(folder, tiers):
    plan = {"energyratestructure": [[{"rate": 0.01}]], "flatdemandstructure": [tiers], "flatdemandmonths": [0] * 12}
    plan |= {f"energy{days}schedule": [[0] * 24] * 12 for days in ("weekday", "weekend")}
    (folder / "plan.json").write_text(json.dumps(plan))
    return folder / "plan.json"


def test_a_quiet_day_of_the_next_month_leaves_the_demand_charge_as_it_is(tmp_path):
    stays = [stay(day, "08:00", "08:59") for day in range(20, 31) for _ in range(5)] + [stay(31, "08:00", "08:59")]
    cost = demand_plan(tmp_path, [{"max": 10, "rate": 20}, {"rate": 5}])
    test = tou_env.backtest(log_of(stays), adversaries="logged", capacity=9, split="none", cost=cost)
    assert test.mechanisms == ["on-arrival"] and test.results[0].demand_charge == pytest.approx(10 * 20 + 23 * 5)


@pytest.mark.parametrize(("rate", "best"), [(1, 2), (100, 1)])
def test_the_best_size_is_the_best_after_the_demand_charge(tmp_path, rate, best):
    log = log_of([stay(day, "08:00", "08:59", value) for day in range(3) for value in (40.0, 5.0)])
    log.loc[1::2, "arrival"] = log["arrival"][1::2].str.replace("08:00", "08:05")
    site = {"capacity": [1, 2, 3], "split": "none", "value": "payment", "cost": demand_plan(tmp_path, [{"rate": rate}])}
    test = tou_env.backtest(log, adversaries="logged", **site)
    assert test.to_dict()["best_capacity"] == best
    assert any(f"after the demand charge, the best size is {best} charger" in words for words in test.verdict)


def test_waiting_and_plugs_follow_the_slots_in_which_jobs_really_run():
    """One charger, which is dear but idle at 08:00. Backfill runs the first car then, so the second finds room."""
    stays = [stay(0, "08:00", "10:59", 9.0), stay(0, "09:00", "09:59", 9.0)]
    per_slot, cost = np.where(np.arange(24) == 9, 2.0, 3.0), np.where(np.arange(24) == 8, 0.1, 0.2)
    final, filled = (tou_env.kit.Prices(per_slot, earliest=True, backfill=on, name=str(on)) for on in (False, True))
    test = tou_env.backtest(
        log_of(stays), [final, filled], "logged", capacity=1, split="none", value="payment", cost=cost
    )
    seen = [(row.served, row.turned_away, row.wait, row.most_present, row.cost, row.revenue) for row in test.results]
    assert seen == [pytest.approx((1, 1, 1, 1, 6.6 * 0.2, 2)), pytest.approx((2, 0, 0, 2, 6.6 * 0.3, 4))]


def test_results_do_not_depend_on_the_workers():
    log = log_of(busy_stays(range(8), seed=0))
    one, three = (
        tou_env.backtest(log, ["lp-posted", "surge"], "random", capacity=2, cost=0.1, periods=1, workers=workers)
        for workers in (1, 3)
    )
    assert one.to_dict() == three.to_dict()
