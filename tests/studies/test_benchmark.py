import hashlib

import numpy as np
import pytest
from sb3_contrib import MaskablePPO

from agents.training import TimeOfUseVecEnv
from benchmarks import freeze_suite, suite
from tests.helpers import small
from tests.plain import TableInPython, random_table
from tou_env import InputError, benchmark, observation_tables, stress
from tou_env.envs.suites.tasks import FOLDER, find_tasks, load_suite
from tou_env.kit import draw_episode, make_menu
from tou_env.pricing.table import PriceTable
from tou_env.sale.lead import keeps_lead
from tou_env.studies import seller_score as attack
from tou_env.studies.score import measure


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


def test_a_score_needs_no_solver(monkeypatch):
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


def test_the_command_scores_sellers_beside_adversaries(tou):
    line = "benchmark --suite tou-2 --adversary random --mechanism free --mechanism lp-posted --episodes 4"
    tasks = ["--task", "garage-surge", "--task", "sell-garage"]
    adversary, free, posted = tou(*line.split(), *tasks, "--json").json["results"]
    assert (adversary["uses"], adversary["against"], adversary["split"]) == ("simulator", "best known", "training")
    assert (posted["task"], posted["mechanism"]) == ("sell-garage", "lp-posted")
    assert 0 < posted["loss"] < posted["worst_loss"] < free["worst_loss"]
    assert all(words in tou(*line.split(), *tasks).out for words in ("with a simulator", "(best known)", "sellers"))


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


def test_the_baselines_print_their_tables(capsys):
    suite.main(["--quick"])
    printed = capsys.readouterr().out
    assert printed.count("| day |") == 7 and "| lp-posted |" in printed
