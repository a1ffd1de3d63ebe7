import builtins
import json
import threading
from dataclasses import replace

import numpy as np
import pytest

import tou_env
from tests.helpers import small
from tests.plain import market_of, wide_market
from tests.studies.hardening.test_truthful import assert_no_lie_pays
from tests.studies.hardening.test_within_mechanism import UNLIKE, loss
from tou_env.sale.make_menu import make_menu
from tou_env.studies.hardening import catalogue, fixed, surrogate
from tou_env.studies.hardening.judge import race
from tou_env.studies.hardening.task import Task
from tou_env.support import plugins
from tou_env.support.workers import using

# What release 0.3.0 loses in the test below. Four of its first five seeds gave 9.7% to 10.1%, and one kept the
# catalogue's prices, which lose 13.4%.
RELEASED_LOSS, NOISE = 0.101, 0.01


def test_it_beats_the_catalogue_on_other_episodes_as_a_release_does_and_no_lie_pays(tmp_path):
    market, path = small(capacity=6, job_types=20, max_slack=4), tmp_path / "prices.json"
    hardened = tou_env.harden(market, episodes=50, effort=0.15)
    hardened.save(path)
    rivals = [path, hardened.mechanism]
    after, before = tou_env.stress(market, rivals, "exact", epsilon=hardened.epsilon, episodes=40, seed=99).results
    assert hardened.improved and after.loss < 0.9 * before.loss
    assert after.loss <= RELEASED_LOSS + NOISE
    assert_no_lie_pays(make_menu(market, path))


def test_a_search_that_does_harm_gives_way_to_the_catalogue(tou, tmp_path, monkeypatch, short_catalogue):
    monkeypatch.setattr(
        fixed, "local_search", lambda task, solution, rounds: replace(solution, per_slot=np.full(2, 99.0))
    )
    UNLIKE.save(market := tmp_path / "market.json")
    flags = ["--adversary", "low-value-first", "--episodes", 10, "--effort", 0.01]
    assert "Nothing was clearly better" in tou("harden", market, "--out", tmp_path / "a.json", *flags).out
    source = json.loads((tmp_path / "a.json").read_text())["source"]
    assert not source["improved"]
    assert loss(UNLIKE, tmp_path / "a.json") == loss(UNLIKE, source["mechanism"], epsilon=source["epsilon"])


def test_the_file_gives_the_reported_losses_on_any_number_of_cores(tou, tmp_path, short_catalogue):
    replace(small(max_length=2, slots=4, job_types=8), source={"last_day": "2019-07-01"}).save(tmp_path / "m.json")
    flags = [tmp_path / "m.json", "--episodes", 6, "--seed", 3, "--lead", 1]
    summary = tou("harden", *flags, "--out", tmp_path / "a.json", "--effort", 0.05, "--workers", 3, "--json").json
    assert (summary["adversary"], summary["lead"]) == ("exact", 1)
    kept = [stage for stage in summary["stages"] if stage["kept"]][-1]
    adversaries = ["--adversary", "exact", "--adversary", "random"]
    worst, random = tou("stress", *flags, "--mechanism", tmp_path / "a.json", *adversaries, "--json").json["results"]
    assert (worst["loss"], random["loss"]) == pytest.approx((summary["loss"], kept["random"]["loss"]))

    assert (
        "in random order" in tou("harden", *flags, "--out", tmp_path / "b.json", "--effort", 0.05, "--workers", 1).out
    )
    assert (tmp_path / "a.json").read_text() == (tmp_path / "b.json").read_text()
    assert json.loads((tmp_path / "a.json").read_text())["source"]["last_day"] == "2019-07-01"


def test_no_race_sees_the_episodes_that_judge(short_catalogue):
    seen = []

    def watcher(episode, rng):
        seen.append(episode.job_counts[:1].tolist())
        return tou_env.Order.by_priority(episode, -episode.rows["value"])

    huge = market_of([10**6], (0, 0, 1, 1.0, 0.5, 10**6))  # two draws are hardly ever the same
    tou_env.harden(huge, adversary=watcher, episodes=3, effort=0)
    assert len(seen) > 3 and not any(draw in seen[:-3] for draw in seen[-3:])


def test_nothing_is_imported_on_a_worker_thread(monkeypatch, short_catalogue, caplog):
    """Two threads that import parts of one package can deadlock."""
    importers, workers = set(), set()

    def noting(function, seen):
        def noted(*arguments, **keywords):
            if function is not real_import or arguments[0].startswith(("tou_env", "baselines", "agents")):
                seen.add(threading.current_thread())
            return function(*arguments, **keywords)

        return noted

    real_import, market = builtins.__import__, small(max_length=2, slots=4, job_types=8)
    monkeypatch.setattr(catalogue, "_WITHOUT_EPSILON", ("flat", "balanced"))  # these import when they are called
    tou_env.harden(market, episodes=2, effort=0.03)  # numba imports too as it loads kernels, but under a lock
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1}, raising=False)
    monkeypatch.setattr(builtins, "__import__", noting(real_import, importers))
    monkeypatch.setattr(plugins, "load", noting(plugins.load, importers))
    monkeypatch.setattr(surrogate, "attack", noting(surrogate.attack, workers))
    tou_env.harden(market, episodes=2, effort=0.03)
    assert importers == {threading.current_thread()} and len(workers) > 1
    assert "left out" not in caplog.text


def test_wide_jobs_get_shared_slots_and_blocks_are_refused(short_catalogue, caplog):
    market = wide_market(1, types=8)
    hardened = tou_env.harden(market, episodes=6, effort=0.03)
    assert hardened.prices.blocks is None and hardened.after.name in ("catalogue", "search")
    assert tou_env.stress(market, hardened.prices, "anneal", episodes=6).results[0].loss == hardened.loss
    assert "left out" not in caplog.text
    with pytest.raises(tou_env.InputError, match="lp-posted"):
        tou_env.harden(market, "block")


def test_an_agent_that_observes_is_a_judge_too(short_catalogue):
    def last_row(observation, mask):
        threads_used.add(threading.current_thread())
        return np.flatnonzero(mask)[-1]

    threads_used, market = set(), small(slots=3, job_types=5)
    hardened = tou_env.harden(market, adversary=last_row, episodes=3, effort=0.02, lead=1)
    (again,) = tou_env.stress(market, hardened.prices, last_row, episodes=3, lead=1).results
    assert (hardened.adversary, hardened.loss) == ("last_row", again.loss)
    assert threads_used == {threading.current_thread()}


def test_a_race_spends_its_episodes_on_the_close():
    rng = np.random.default_rng(0)
    task = Task(UNLIKE)

    def measure(mean, scenarios):
        return rng.normal(100 + mean, 1, len(scenarios[0].sample.edges) - 1)

    with using(1):  # all rivals draw from one generator
        first, second, last = race(task, [-9.0, 0.0, 0.2], measure, [40, 1000])
    assert [first.index, second.index, last.index] == [2, 1, 0]
    assert (second.episodes, last.episodes) == (1040, 40)


@pytest.mark.parametrize(
    "market",
    [market_of([1]), market_of([2, 0, 2], (0, 2, 2, 1.0, 0.5), (0, 2, 1, 0.0, 0.5)), market_of([3], (0, 0, 1, 1.0, 1))],
)
def test_nothing_to_gain(market, short_catalogue):
    hardened = tou_env.harden(market, episodes=2, effort=0.03)
    assert (hardened.loss, hardened.improved) == (0, False)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--mechanism", "surge"], "lp-posted"),
        (["--episodes", 1], "least 2"),
        (["--lead", -1], "lead"),
        (["--mechanism", "backfill"], "'backfill' cannot be hardened"),
        (["--outage", "0.5,3,0"], "shorten it"),
        (["--workers", 0], "workers"),
    ],
)
def test_bad_flags(tou, tmp_path, flags, message):
    result = tou("harden", "toy", "--out", tmp_path / "prices.json", *flags)
    assert result.status == 2 and message in result.err
