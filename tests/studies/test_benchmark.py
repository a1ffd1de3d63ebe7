import hashlib
import json
import threading

import numpy as np
import pytest
from sb3_contrib import MaskablePPO

from agents.training import TimeOfUseVecEnv
from benchmarks import freeze_suite
from tests.helpers import small
from tests.plain import TableInPython, random_table
from tou_env import InputError, __version__, benchmark, observation_tables, score, stress
from tou_env.adversaries.anneal import anneal
from tou_env.envs.suites import attack
from tou_env.envs.suites.tasks import FOLDER, find_tasks, load_suite
from tou_env.kit import Prices, draw_episode, make_menu, try_order
from tou_env.pricing.table import PriceTable
from tou_env.sale.lead import keeps_lead
from tou_env.studies.score import measure


@pytest.fixture
def short_search(monkeypatch):
    monkeypatch.setattr("tou_env.adversaries.anneal.EFFORT", 100_000)


@pytest.mark.parametrize(("name", "digest"), [("tou-1", "91ce8b7aac8d0ccf"), ("tou-2", "a7701c9c57223d81")])
def test_a_suite_is_frozen(name, digest):
    files = sorted((FOLDER / name).rglob("*.json*"))
    content = b"".join(b"".join(path.read_bytes().split()) for path in files)
    assert hashlib.sha256(content).hexdigest()[:16] == digest, "a changed suite needs a new name"


@pytest.mark.parametrize("task", find_tasks(None), ids=lambda task: task.name)
def test_a_sample_of_each_task_of_tou_1_is_proven_again(task):
    again = measure(task.episodes(task.menu)[:1], task.seed, time_limit=120)
    assert again.proven
    for column in ("optimum", "random", "worst"):
        assert getattr(again, column) == pytest.approx(task.columns[column][:1])


@pytest.mark.parametrize("task", load_suite("tou-2").values(), ids=lambda task: task.name)
def test_an_episode_of_each_task_of_tou_2_is_solved_again(task):
    menu = make_menu(task.market, "free") if task.side == "seller" else task.menu
    again = freeze_suite.solve(task.episodes(menu, 50)[0], 0, freeze_suite.TASKS[task.name])
    frozen = {key: column[0] for key, column in task.columns.items()}
    if not task.proven:  # a later search may do better than the frozen one
        assert again.pop("worst") == pytest.approx(frozen.pop("worst"), rel=0.1)
    assert again == pytest.approx(frozen)


def test_a_score_needs_no_solver(monkeypatch, short_search):
    monkeypatch.setattr("highspy.Highs", None)
    monkeypatch.setattr("tou_env.studies.score.offline_optimum", None)
    result = benchmark("random")
    assert len(result.results) >= 8 and np.allclose([each.share for each in result.results.values()], 0, atol=1e-6)
    assert not benchmark("random", suite="tou-2", episodes=2).left_out
    assert not benchmark(suite="tou-2", mechanism="free", episodes=2).left_out


def test_a_random_order_gets_0_within_the_interval_that_tou_2_promises():
    result = benchmark("random", "tou-2/garage").results["garage"]
    assert -0.04 < result.share_low < 0 < result.share_high < result.share + 0.02


def test_one_plain_network_plays_every_task_of_tou_2():
    model = MaskablePPO("MlpPolicy", TimeOfUseVecEnv(1, task="tou-2/day"), seed=0, device="cpu")
    result = benchmark(model, suite="tou-2", episodes=2, burst=5)
    assert list(result.results) == [task.name for task in find_tasks(None, "tou-2")] and result.uses == "observations"
    assert "best known" in str(result.results["garage-surge"]) and result.results["garage"].proven


def test_an_agent_that_fits_only_some_tasks_keeps_those(caplog):
    def one_day_only(observation, mask):
        observation_tables(observation).slots["price"] @ np.ones(24)
        return mask.argmax()

    result = benchmark(one_day_only, ["day", "garage", "mixed"], episodes=2)
    assert list(result.results) == ["day", "mixed"] and "ValueError" in result.left_out["garage"]
    assert "left out: task 'garage'" in caplog.text and "garage  left out" in str(result)
    with pytest.raises(InputError, match="one_day_only"):
        benchmark(one_day_only, "garage")


def test_the_command_gives_a_line_for_each_task_and_adversary(tou):
    adversaries = ["--adversary", "exact", "--adversary", "chronological"]
    printed = tou("benchmark", *adversaries, "--task", "day-small", "--episodes", 8, "--json")
    worst, rule = printed.json["results"]
    assert printed.json["suite"] == "tou-1" and (worst["task"], worst["adversary"]) == ("day-small", "exact")
    assert worst["share"] == pytest.approx(1) and rule["share"] < 0.5 and 0 < rule["seconds"] < worst["seconds"]


def test_the_command_scores_sellers_beside_adversaries(tou, short_search):
    line = "benchmark --suite tou-2 --adversary random --mechanism free --mechanism lp-posted --episodes 4"
    tasks = ["--task", "garage-surge", "--task", "sell-garage"]
    adversary, free, posted = tou(*line.split(), *tasks, "--json").json["results"]
    assert (adversary["uses"], adversary["against"], adversary["split"]) == ("simulator", "best known", "training")
    assert (posted["task"], posted["mechanism"]) == ("sell-garage", "lp-posted")
    assert 0 < posted["loss"] < posted["worst_loss"] < free["worst_loss"]
    assert all(words in tou(*line.split(), *tasks).out for words in ("with a simulator", "(best known)", "strongest"))


def test_the_strongest_loss_takes_the_worse_attack_on_each_episode(monkeypatch):
    monkeypatch.setattr("tou_env.adversaries.anneal.EFFORT", 2_000_000)
    (task,) = find_tasks("tou-2/sell-garage-ahead", side="seller")
    result = benchmark(mechanism="surge", tasks="tou-2/sell-garage-ahead", episodes=3).results[task.name]
    episodes = task.episodes(make_menu(task.market, "surge"), 3)
    annealed = [try_order(each, anneal(each, np.random.default_rng([task.seed, n]))) for n, each in enumerate(episodes)]
    worse = np.minimum([outcome.welfare for outcome in annealed], result.episode_worst_welfare)
    assert result.episode_welfare == pytest.approx(worse) and result.orders_tried is None
    assert (
        result.worst_loss < result.strongest_loss == pytest.approx(1 - worse.sum() / task.columns["optimum"][:3].sum())
    )


def test_less_effort_is_marked_as_a_lighter_test(tou):
    line = "benchmark --task tou-2/sell-caltech --mechanism surge --episodes 2 --effort 0.001 --workers 2"
    printed = tou(*line.split()).out
    assert "surge (a lighter test)" in printed and "may flatter" in printed


def test_a_policy_in_python_is_marked_as_lightly_tested_and_keeps_to_one_thread(monkeypatch):
    monkeypatch.setattr(attack, "ORDERS", 5)
    monkeypatch.setattr("tou_env.adversaries.anneal._PYTHON_ARRIVALS", 1)
    threads = set()

    class Free:
        def prices(self, room, arrived):
            threads.add(threading.get_ident())
            return np.zeros(len(room))

    result = benchmark(mechanism=Free, tasks="tou-2/sell-garage", episodes=3, workers=3)
    assert result.results["sell-garage"].orders_tried == 20 and "a lighter test: 20 orders" in str(result)
    assert threads == {threading.get_ident()}


def test_a_seller_that_backfills_plays_the_benchmark_and_is_scored(short_search):
    def backfilling(market):
        return Prices(np.zeros(market.slots), backfill=True)

    ours, plain = (benchmark(mechanism=each, tasks="tou-2/sell-garage", episodes=3) for each in (backfilling, "free"))
    assert ours.results["sell-garage"].loss < plain.results["sell-garage"].loss
    result = score(lambda observation, mask: mask.argmax(), small(2, max_length=2), backfilling, episodes=3, lead=0)
    assert (result.against, result.proven) == ("anneal", False)
    with pytest.raises(InputError, match="'exact' needs fixed prices and final bookings, and 'backfilling' backfills"):
        score("exact", "toy", backfilling)


@pytest.mark.parametrize(
    "player", [{"agent": "anneal", "tasks": "tou-2/day"}, {"mechanism": "surge", "suite": "tou-2"}]
)
def test_the_results_do_not_depend_on_the_workers(player, short_search, monkeypatch):
    monkeypatch.setattr(attack, "ORDERS", 20)
    one, three = (benchmark(**player, episodes=4, workers=workers).to_dict() for workers in (1, 3))
    for line in one["results"] + three["results"]:
        del line["seconds"]
    assert one == three


def test_results_hold_each_episode_the_version_and_the_settings(tou):
    result = benchmark(lambda observation, mask: mask.argmax(), ["tou-2/day", "caltech"], episodes=3, burst=5)
    saved = json.loads(json.dumps(result.to_dict()))
    assert saved == result.to_dict() and saved["version"] == __version__
    assert saved["settings"] == {"episodes": 3, "tasks": ["day", "caltech"], "time_limit": 60, "burst": 5}
    for line in saved["results"]:
        assert len(line["episode_welfare"]) == 3 and np.mean(line["episode_welfare"]) == pytest.approx(line["welfare"])
    printed = tou("benchmark", "--adversary", "random", "--suite", "tou-2", "--episodes", 2, "--json").json
    assert (printed["version"], printed["settings"]["episodes"]) == (__version__, 2)
    assert {mean["split"]: len(mean["tasks"]) for mean in printed["means"]} == {"all": 8, "training": 5, "held-out": 3}


def test_the_means_keep_the_splits_apart_and_their_interval_is_the_bootstraps():
    tasks = find_tasks(["garage", "garage-surge", "caltech"], "tou-2")  # the first two meet the same jobs
    result = benchmark("flexible-first", [f"tou-2/{task.name}" for task in tasks], episodes=100)
    held_out = result.results["caltech"]
    assert result.means["held-out"][:3] == pytest.approx((held_out.share, held_out.share_low, held_out.share_high))
    assert result.means["all"].value == pytest.approx(result.share) and "mean of 2 training" in str(result)

    again, shares = np.random.default_rng(0).integers(100, size=(4000, 100)), []
    for task in tasks:
        random, worst, welfare = (
            task.columns["random"],
            task.columns["worst"],
            result.results[task.name].episode_welfare,
        )
        shares.append((random[again] - np.take(welfare, again)).sum(axis=1) / (random - worst)[again].sum(axis=1))
    bounds = np.quantile(np.mean(shares, axis=0), [0.025, 0.975])
    assert (result.share_low, result.share_high) == pytest.approx(bounds, abs=0.003)


@pytest.mark.parametrize("lead", [None, 0, 2])
def test_the_attack_is_the_same_on_compiled_and_python_prices_and_keeps_the_lead(lead):
    market = small(2, max_length=2)
    prices, capacity = random_table(market, 0)
    episodes = [
        draw_episode(make_menu(market, each, lead=lead), 0)
        for each in (PriceTable(5 * prices, capacity), TableInPython(5 * prices))
    ]
    compiled, python = (attack.attack(episode, np.random.default_rng(0)) for episode in episodes)
    assert compiled.rows.tolist() == python.rows.tolist()
    assert keeps_lead(episodes[0].rows["start"][compiled.rows], lead)


def test_the_attack_is_frozen_and_comes_near_the_proven_worst():
    ours, *_ = stress(small(2, max_length=2), "lp-posted", [attack.attack, "random", "exact"], episodes=8).results
    assert ours.share > 0.9 and ours.welfare == pytest.approx(80.32625), "a changed attack needs a new suite"


def test_the_shipped_adversary_is_near_the_worst_order_with_long_jobs():
    assert benchmark("learned", "garage", episodes=20).share > 0.92


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"agent": "random", "lead": 0}, "frozen"),
        ({"agent": "random", "tasks": "garrage"}, "did you mean 'garage'"),
        ({"agent": "random", "suite": "tou-9"}, "the suite cannot be 'tou-9'"),
        ({"agent": "random", "suite": "tou-1", "tasks": "tou-2/day"}, "one suite at a time"),
        ({"agent": "lp-posted"}, "as a mechanism"),
        ({"mechanism": "free"}, "no tasks for a seller"),
        ({"mechanism": "free", "tasks": "tou-2/garage"}, "a task for the adversary"),
        ({}, "give an agent"),
    ],
)
def test_bad_input_is_refused_by_name(arguments, message):
    with pytest.raises(InputError, match=message):
        benchmark(**arguments)
