"""A backtest's verdict: on real days, and on figures that are given rather than played."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import tou_env
from tests.report.test_verdict import given
from tests.studies.backtest.logs import busy_stays, date, log_of, stay
from tou_env.pricing.prices import Prices
from tou_env.pricing.table import PriceTable
from tou_env.studies.backtest.checks import with_other_values
from tou_env.studies.backtest.verdict import with_verdict

# Each day a car worth 2 takes the one charger, unless a price keeps it out for the one worth 6.
CLASH = log_of([stay(day, *car) for day in range(17) for car in (("08:00", "08:59", 2.0), ("08:10", "08:59", 6.0))])
TIE = {"a": [74, 68, 62], "b": [70] * 3}


@cache
def played(capacity=1):
    return tou_env.backtest(CLASH, [4.0] * 24, "logged", capacity=capacity, split=date(14), value="payment")


def judged(real, attacks=(), *, schedulers=(1, 1, 1), served=(), profits=None, **more):
    """`real` maps policies to each day's welfare, of an optimum of 100. `attacks` is as for a stress test."""

    def figures(name, welfare):
        welfare, jobs = np.resize(welfare, 3), dict(served).get(name, 5)
        keys = ("welfare", "welfare_pro_rata", "net_welfare")
        accounts = [SimpleNamespace(**dict.fromkeys(keys, day), served=jobs, sold_below_cost=False) for day in welfare]
        amounts = dict.fromkeys(keys, welfare.mean()) | {"served": jobs}
        if profits is not None:
            amounts |= {"cost": 1.0, "profit": profits.get(name, 0.0), "monthly_profit": 0.0}
        return replace(test.policies[0], name=name, accounts=accounts, **amounts)

    test, real = played(), {"on-arrival": [50] * 3, "sign": [55] * 3} | real
    stress = given({f"{name} logged": welfare for name, welfare in real.items()} | dict(attacks))
    changed = {
        "results": stress.results,
        "trials": stress.trials,
        "policies": [figures(*policy) for policy in real.items()],
        "schedulers": [figures(each.name, welfare) for each, welfare in zip(test.schedulers, schedulers, strict=True)],
        "first_prices": dict.fromkeys(real, test.first_prices["sign"]),
        "other_values": {},
    }
    test = with_verdict(replace(test, **changed | more))
    assert test.policies[0].name == test.advice or profits is not None
    return test.advice, " ".join(test.verdict)


def test_the_prices_stay_as_they_are_when_the_values_change():
    test = played()
    welfare = {
        variant: [by[name] for name in ("on-arrival", "prices")]
        for variant, by in test.to_dict()["other_values"].items()
    }
    assert welfare.pop("steep")[1] == 0 and welfare == {"halved": [1, 0], "doubled": [4, 4], "flat": [4, 4]}
    assert (
        test.verdict[0] == "Use prices or sign." and "prices gains 200.0% in welfare over on-arrival" in test.verdict[1]
    )
    assert test.verdict[-1] == (
        "A kWh is taken to be worth 0.30 to 0.91. The advice holds if values are doubled, all equal or as low as at "
        "Caltech's garage. The advice does not hold if values are halved (prices then gets 100.0% less than "
        "on-arrival)."
    )


def test_with_room_for_all_doing_nothing_is_as_good_as_anything():
    test = played(capacity=2)
    assert test.advice == "on-arrival" and test.verdict[0] == "Doing nothing is as good as any prices."
    assert "The advice holds if" in test.verdict[-1] and "not hold" not in test.verdict[-1]
    assert judged({"a": [70, 60, 40], "sign": [50] * 3})[1].count("The best, a, gains 13.3%, which may be chance.") == 1


def test_an_adversary_settles_a_tie_only_under_a_lead():
    attacks = {"a anneal": [60] * 3, "b anneal": [40] * 3}
    advice, words = judged(TIE, attacks)
    assert advice == "b" and words.startswith("Use b or a.") and "If cars could book ahead, a would be safer" in words
    advice, words = judged(TIE, attacks, lead=2)
    assert advice == "a" and words.startswith("Use a.") and "safer with a lead of 2 slots (2 h)" in words
    assert judged(TIE | {"a": [65] * 3}, attacks, lead=2)[0] == "b"
    assert "anneal" not in words and "epsilon" not in words


@pytest.mark.parametrize("lead", [None, 0])
def test_no_advice_rests_on_unequal_attacks(lead):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        real = {name: rng.uniform(65, 70) + rng.normal(0, 3, 3) for name in "ab"}
        fair = {f"{name} rule": real[name] - rng.uniform(0, 30) for name in "ab" if seed % 2}
        unequal = {pair: np.full(3, rng.uniform(0, 60)) for pair in ("a exact", "a anneal", "b anneal 900")}
        assert judged(real, fair | unequal, lead=lead) == judged(real, fair, lead=lead)


@pytest.mark.parametrize(
    ("schedulers", "sentence"),
    [
        ([60, [74, 68, 62], 65], "earliest-deadline, with no prices, gains 36.0%, which is as good as a."),
        ([60, 60, 80], "promise, at the sign's prices, gains 60.0%, which is better than a."),
        ([60, 55, 55], "No scheduler does as well: the best, load-sharing, gains 20.0%."),
    ],
)
def test_it_says_whether_a_scheduler_would_do(schedulers, sentence):
    words = judged({"a": [70] * 3}, schedulers=schedulers)[1]
    assert sentence in words and words.count("cheduler") == 1


def test_it_names_a_rival_that_serves_clearly_more():
    words = judged(TIE, served={"a": 8, "on-arrival": 9})[1]
    assert "a serves 3.0 more cars a day than b, and on-arrival 4.0 more." in words
    assert "serves" not in judged(TIE)[1]


def test_advice_to_watch_the_clock_states_the_risk():
    fixed, table = played().first_prices["sign"], Prices.from_table(PriceTable(np.ones((24, 2, 1)), np.ones(24)))
    prices = {"on-arrival": fixed, "sign": fixed, "a": table, "b": fixed}
    assert "with a limit on booking ahead" in judged({"a": [70] * 3, "b": [60] * 3}, first_prices=prices)[1]
    assert "booking later" not in judged({"a": [60] * 3, "b": [70] * 3}, first_prices=prices)[1]


def test_where_two_are_advised_the_range_of_values_must_hold_for_both():
    halved = {name: np.full(3, welfare) for name, welfare in {"b": 35, "a": 20, "on-arrival": 25, "sign": 30}.items()}
    words = judged(TIE, other_values={"halved": halved})[1]
    assert words.startswith("Use b or a.") and "are halved (a then gets 20.0% less than on-arrival)" in words


def test_with_a_cost_the_advice_is_the_best_row_unless_that_sells_below_cost():
    real, loses = {"a": [74, 68, 62], "b": [70] * 3, "at-cost": [52] * 3}, {"earliest-deadline": -5.0}
    attacks = {"a anneal": [60] * 3, "b anneal": [40] * 3}
    assert judged(real, attacks, profits=loses, lead=2)[0] == "b"
    advice, words = judged(real, schedulers=(1, 1, 71), profits=loses)
    assert advice == "promise" and "bill it for the window that it really had" in words
    assert judged(real, schedulers=(1, 70, 1), profits=loses)[0] == "b"
    advice, words = judged(real, schedulers=(1, 71, 1), profits=loses)
    assert advice is None and "Of those that never do, b has the most, 70.0." in words


def test_steep_values_lose_as_many_as_caltechs_fee_did(monkeypatch):
    seen = {}

    def kept(*arguments):
        seen.update(with_other_values(*arguments))
        return {}

    monkeypatch.setattr("tou_env.studies.backtest.run.with_other_values", kept)
    tou_env.backtest(log_of(busy_stays(range(11), seed=0, jobs=7)), adversaries="logged", capacity=1, split="none")
    worths = np.concatenate([day.worths for day in seen["steep"]])
    assert (len(worths), np.count_nonzero(worths >= 0.12)) == (77, 34)


def test_on_a_cluster_the_slack_is_varied_and_pausing_is_pointed_out():
    """A dear job comes just after a cheap one. With slack enough, both run whatever the prices."""
    jobs = [("08:00", "03:00:00", 3.0), ("08:10", "01:00:00", 9.0)]
    rows = [(f"{date(day)} {time}", runtime, 1, paid) for day in range(3) for time, runtime, paid in jobs]
    log = pd.DataFrame(rows, columns=["submit", "runtime", "processors", "payment"])
    prices = Prices(np.full(24, 2.0), backfill=True)
    test = tou_env.backtest(log, prices, "logged", capacity=1, split="none", value="payment", whole=True)
    slacks = {slack: (rows["on-arrival"], rows["prices"]) for slack, rows in test.to_dict()["other_slacks"].items()}
    assert slacks == {"1 h": (3, 9), "4 h": (12, 9), "24 h": (12, 9)}
    words = " ".join(test.verdict)
    assert words.startswith("Use prices.") and "prices pauses and resumes jobs" in words
    assert "a slack of 2 h. At the same prices, prices gains 200.0% with 1 h, is beaten with 4 h" in words
