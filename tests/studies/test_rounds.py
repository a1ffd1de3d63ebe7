"""Rounds on several workers, days that differ, and the default mechanisms, in `stress` and `sweep`."""

import threading
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest

from tests.helpers import RULES, small
from tou_env import InputError, Market, Order, stress, sweep, theory
from tou_env.kit import Prices
from tou_env.support import workers

MARKET = small()


def test_results_records_and_progress_are_the_same_for_any_number_of_workers(tmp_path):
    def run(count):
        steps, folder = [], tmp_path / str(count)
        settings = {"episodes": 6, "swing": 0.3, "record": folder, "progress": lambda *step: steps.append(step)}
        test = stress(MARKET, ["lp-posted", "surge"], [*RULES, "exact"], workers=count, **settings)
        return test.to_dict(), steps, {path.name: path.read_text() for path in folder.iterdir()}

    alone = run(1)
    assert alone == run(3) and alone[1] == [(done, 30) for done in range(1, 31)]


def test_users_code_stays_in_the_calling_thread_unless_it_is_marked():
    threads = {"policy": set(), "adversary": set(), "marked": set()}

    class Policy:
        def prices(self, room, arrived):
            threads["policy"].add(threading.current_thread())
            return np.zeros(len(room))

    def adversary_called(name):
        def adversary(episode, rng):
            threads[name].add(threading.current_thread())
            return Order.by_priority(episode, episode.rows["value"])

        adversary.__name__, adversary.thread_safe = name, name == "marked"
        return adversary

    stress(MARKET, ["free", Policy], list(map(adversary_called, ["adversary", "marked"])), episodes=8, workers=2)
    assert threads["policy"] == threads["adversary"] == {threading.current_thread()}
    assert threads["marked"] > {threading.current_thread()}


def test_an_interrupt_leaves_the_later_rounds_unplayed():
    played = []

    @workers.thread_safe
    def counting(episode, rng):
        played.append(1)
        return Order.by_priority(episode, episode.rows["value"])

    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        stress(MARKET, "free", counting, episodes=1000, workers=2, progress=interrupt)
    assert len(played) < 20


def test_a_cell_of_a_sweep_uses_one_worker():
    def policy(market):
        return [1000.0 * (workers.count() > 1)] * market.slots

    with workers.using(4):
        assert stress(MARKET, policy, "random", episodes=1).results[0].welfare == 0
        assert sweep(MARKET, policy, "random", episodes=1, workers=1)["welfare"][0] > 0


def any_of_three(rng):
    return small(int(rng.integers(3)))


@pytest.mark.parametrize(
    "days",
    [{"swing": 0.5}, {"outage": (0.7, 2, 0.5)}, {"actual": [small(1), small(2)]}, {"actual": any_of_three}],
    ids=["swing", "outage", "list", "function"],
)
def test_a_sweep_meets_the_days_of_stress(days):
    settings = {"episodes": 6, "demand_scale": 1.5, **days}
    test = stress(MARKET, ["block", "free"], RULES, **settings)
    rows = sweep(MARKET, ["block", "free"], RULES, workers=1, **settings)
    expected = pd.DataFrame(map(asdict, test.results))
    pd.testing.assert_frame_equal(rows[expected.columns], expected, check_dtype=False)
    assert list(rows.columns[-2:]) == ["swing", "outage"]
    assert test.results != stress(MARKET, ["block", "free"], RULES, episodes=6, demand_scale=1.5).results


def test_saved_cells_are_not_reused_for_other_days(tmp_path):
    days = [{}, {"swing": 0.5}, {"outage": "1,2,0"}, {"actual": any_of_three}, {"actual": lambda rng: small(5)}]
    for each in days * 2:
        sweep(MARKET, "free", "random", episodes=2, workers=1, cells=tmp_path, **each)
    assert len(list(tmp_path.iterdir())) == len(days)


def test_utilisation_counts_the_capacity_of_each_day():
    crowd = Market("crowd", [4, 4], [0], [1], [1], [1.0], [1.0], [20])
    (result,) = stress(crowd, "free", "random", outage=(0.5, 1, 0.5)).results
    assert result.utilisation == pytest.approx(1) and 6 < result.welfare < 8


def test_the_commands_take_days_that_differ(tou, tmp_path):
    flags = ["toy", "--mechanism", "free", "--adversary", "random", "--episodes", 2, "--outage", "0.5,1,0"]
    told = tou("stress", *flags, "--swing", 0.4, "--actual", "toy", "--actual", "toy", "--workers", 2).out
    assert "The days differ: one of 2 markets each day, a swing of 0.4 in demand, an outage on 50% of days" in told
    rows = tou("sweep", *flags, "--swing", "0,0.4", "--workers", 1, "--cells", tmp_path, "--json").json["results"]
    assert [(row["swing"], row["outage"]) for row in rows] == [(0, "0.5,1,0"), (0.4, "0.5,1,0")]


@pytest.mark.parametrize("study", [stress, sweep])
@pytest.mark.parametrize(
    ("days", "message"),
    [
        ({"swing": -0.1}, "the swing must be at least 0"),
        ({"outage": (0.5, 7, 0.5)}, "the outage lasts 7 slots"),
        ({"actual": lambda rng: "toy"}, "has 2 slots"),
        ({"actual": lambda rng: 1 / 0}, "each day's market failed at .*ZeroDivisionError"),
    ],
)
def test_bad_days_get_one_message(study, days, message):
    with pytest.raises(InputError, match=message):
        study(MARKET, "free", "random", episodes=1, workers=1, **days)


@pytest.mark.parametrize(
    "days", [{"swing": 0.1}, {"outage": (0.1, 1, 0.5)}, {"actual": any_of_three}, {"actual": small(1)}]
)
def test_the_theorem_covers_the_forecast_alone(days):
    sure = replace(MARKET, capacity=np.full(6, 10_000))
    assert theory.certify(sure, epsilon=0.2).holds
    certificate = theory.certify(sure, epsilon=0.2, **days)
    assert not certificate.holds and certificate.reason.startswith("the theorem does not cover")


@pytest.mark.parametrize("verb", ["stress", "sweep"])
def test_the_default_mechanisms_take_wide_jobs(tou, tmp_path, monkeypatch, verb):
    monkeypatch.chdir(tmp_path)
    replace(MARKET, width=1 + MARKET.start % 2).save("wide.json")
    command = [verb, "wide.json", "--adversary", "random", "--episodes", 1, "--workers", 1, "--json"]
    run = tou(*command)
    assert [row["mechanism"] for row in run.json["results"]] == ["lp-posted"] and "left out: 'block'" in run.err
    assert tou(*command, "--mechanism", "block").status == 2


def test_a_seller_who_passes_the_optimum_has_a_negative_loss(tou, tmp_path):
    """Only with a pause can the long job run around the short one."""
    market = Market("pause", [1, 1, 1, 1], [0, 1, 2], [3, 1, 2], [2, 1, 1], [2.0, 1.0, 1.0], [1.0] * 3, [1] * 3)
    seller = Prices(np.array([0.5, 0.5, 0.0, 0.0]), backfill=True)
    test = stress(market, seller, "chronological", episodes=2, record=tmp_path, report=tmp_path / "page.html")
    (result,) = test.results
    assert (result.optimum, result.welfare) == (3, 4)
    assert result.loss == result.loss_low == result.loss_high == pytest.approx(-1 / 3)
    assert tou("replay", next(tmp_path.glob("*.json")), "--json").json["loss"] == pytest.approx(-1 / 3)
    assert "A negative loss means" in (tmp_path / "page.html").read_text()
