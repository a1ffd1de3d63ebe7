"""A backtest's verdict: on real days, and on figures that are given rather than played."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

import tou_env
from tests.report.test_verdict import given
from tests.studies.backtest.logs import date, log_of, stay
from tou_env.pricing.prices import Prices
from tou_env.pricing.table import PriceTable
from tou_env.studies.backtest.verdict import with_verdict

# Each day a car worth 2 takes the one charger, unless a price keeps it out for the one worth 6.
CLASH = log_of([stay(day, *car) for day in range(17) for car in (("08:00", "08:59", 2.0), ("08:10", "08:59", 6.0))])
TIE = {"a": [74, 68, 62], "b": [70] * 3}


@cache
def played(capacity=1):
    return tou_env.backtest(CLASH, [4.0] * 24, "logged", capacity=capacity, split=date(14), value="payment")


def judged(real, attacks=(), *, schedulers=(1, 1, 1), served=(), **more):
    """`real` maps policies to each day's welfare, of an optimum of 100. `attacks` is as for a stress test."""

    def figures(name, welfare):
        welfare, jobs = np.resize(welfare, 3), dict(served).get(name, 5)
        accounts = [SimpleNamespace(welfare=day, welfare_pro_rata=day, served=jobs) for day in welfare]
        amounts = {"welfare": welfare.mean(), "welfare_pro_rata": welfare.mean(), "served": jobs}
        return replace(test.policies[0], name=name, accounts=accounts, **amounts)

    test, real = played(), {"on-arrival": [50] * 3, "sign": [55] * 3} | real
    stress = given({f"{name} logged": welfare for name, welfare in real.items()} | dict(attacks))
    changed = {
        "results": stress.results,
        "trials": stress.trials,
        "policies": [figures(*policy) for policy in real.items()],
        "schedulers": [figures(each.name, welfare) for each, welfare in zip(test.schedulers, schedulers, strict=True)],
        "first_prices": dict.fromkeys(real, test.first_prices["sign"]),
        "other_values": {"halved": {name: np.array(welfare) for name, welfare in real.items()}},
    }
    test = with_verdict(replace(test, **changed | more))
    assert test.policies[0].name == test.advice
    return test.advice, " ".join(test.verdict)


def test_the_prices_stay_as_they_are_when_the_values_change():
    test = played()
    welfare = {
        variant: [by[name] for name in ("on-arrival", "prices")]
        for variant, by in test.to_dict()["other_values"].items()
    }
    assert welfare == {"halved": [1, 0], "doubled": [4, 4], "flat": [4, 4]}
    assert (
        test.verdict[0] == "Use prices or sign." and "prices gains 200.0% in welfare over on-arrival" in test.verdict[1]
    )
    assert test.verdict[-1] == (
        "The advice holds with values as assumed, doubled or the same for all cars, "
        "but not halved (prices then gets 100.0% less than on-arrival)."
    )


def test_with_room_for_all_doing_nothing_is_as_good_as_anything():
    test = played(capacity=2)
    assert test.advice == "on-arrival" and test.verdict[0] == "Doing nothing is as good as any prices."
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
        ([60, [74, 68, 62], 65], "A scheduler does as well with no prices (earliest-deadline gains 36.0%)."),
        ([60, 60, 80], "A scheduler does better with the sign's prices (promise gains 60.0%)."),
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
    assert "a job may gain by booking later" in judged({"a": [70] * 3, "b": [60] * 3}, first_prices=prices)[1]
    assert "booking later" not in judged({"a": [60] * 3, "b": [70] * 3}, first_prices=prices)[1]


def test_where_two_are_advised_the_range_of_values_must_hold_for_both():
    halved = {name: np.full(3, welfare) for name, welfare in {"b": 35, "a": 20, "on-arrival": 25, "sign": 30}.items()}
    words = judged(TIE, other_values={"halved": halved})[1]
    assert words.startswith("Use b or a.") and "not halved (a then gets 20.0% less than on-arrival)" in words
