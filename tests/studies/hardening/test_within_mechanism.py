"""Hardening that keeps to one mechanism."""

import json
from dataclasses import replace

import numpy as np
import pytest

import tou_env
from tests.helpers import small
from tests.plain import market_of
from tou_env.pricing.blocks import slot_use
from tou_env.pricing.mechanism import set_prices
from tou_env.studies.hardening import fixed
from tou_env.studies.hardening.fixed import reserved
from tou_env.studies.hardening.local_search import local_search
from tou_env.studies.hardening.solution import SearchSpace, Solution
from tou_env.studies.hardening.task import Task

# Slot 0 must keep room for a few dear jobs. Slot 1's jobs are all alike, so any reserve there is waste.
UNLIKE = market_of([8, 8], (0, 0, 1, 1.0, 0.1, 300), (0, 0, 1, 20.0, 0.1, 30), (1, 1, 1, 10.0, 0.1, 300))


def loss(market, mechanism, **more):
    return tou_env.stress(market, mechanism, "low-value-first", episodes=150, seed=99, **more).results[0].loss


def test_reserves_beat_every_single_epsilon_on_other_episodes():
    hardened = tou_env.harden(UNLIKE, "lp-posted", adversary="low-value-first", episodes=30, effort=0.15)
    assert hardened.reserves[0] > 0.2 and hardened.reserves[1] < 0
    best = min(loss(UNLIKE, "lp-posted", epsilon=epsilon) for epsilon in (0, 0.1, 0.2, 0.3, 0.4))
    assert loss(UNLIKE, hardened.prices) < 0.7 * best


def test_a_search_that_does_harm_is_dropped(monkeypatch, short_catalogue):
    monkeypatch.setattr(fixed, "search_reserves", lambda task, *_: np.full(task.market.slots, 0.9))
    hardened = tou_env.harden(UNLIKE, "lp-posted", adversary="low-value-first", episodes=20)
    assert [stage.kept for stage in hardened.stages] == [True, False] and hardened.reserves is None
    assert loss(UNLIKE, hardened.prices) == loss(UNLIKE, "lp-posted", epsilon=hardened.epsilon)


def test_the_judges_episodes_are_new(short_catalogue):
    seen = []

    def watcher(episode, rng):
        seen.append(episode.job_counts.tobytes())
        return tou_env.Order.by_priority(episode, -episode.rows["value"])

    tou_env.harden("day", "lp-posted", adversary=watcher, episodes=5, effort=0)
    assert len(set(seen[-10:])) == 5 and not set(seen[-10:]) & set(seen[:-10])


def test_the_file_gives_the_reported_loss_and_the_seed_the_same_file(tou, tmp_path, short_catalogue):
    small(max_length=2, slots=4).save(market := tmp_path / "market.json")
    flags = ["--episodes", 6, "--seed", 3]
    summary = tou(
        "harden", market, "--out", tmp_path / "a.json", *flags, "--mechanism", "block", "--effort", 0.05, "--json"
    ).json
    assert [stage["name"] for stage in summary["stages"]] == ["epsilon", "reserves", "blocks"]
    assert summary["loss"] <= summary["epsilon_loss"]
    again = tou("stress", market, "--mechanism", tmp_path / "a.json", "--adversary", "exact", *flags, "--json")
    assert again.json["results"][0]["loss"] == pytest.approx(summary["loss"])
    assert (
        "block capacities"
        in tou("harden", market, "--out", tmp_path / "b.json", *flags, "--mechanism", "block", "--effort", 0.05).out
    )
    assert json.loads((tmp_path / "a.json").read_text()) == json.loads((tmp_path / "b.json").read_text())


def test_the_block_search_gains_and_never_oversells():
    market = small(max_length=3)
    start = set_prices(market, "block-paper")
    solution = local_search(Task(market), Solution.of(SearchSpace.of(market, None), start), 2, blocks_only=True)
    found = replace(start, blocks=solution.blocks)
    assert np.all(slot_use(found.blocks, 6) <= market.capacity)
    assert 1 - loss(market, found) > 1.05 * (1 - loss(market, start))
    overbooked = reserved(market, start, np.full(6, -0.5))
    assert np.all(slot_use(overbooked.blocks, 6) <= market.capacity)


@pytest.mark.parametrize("market", [market_of([1]), market_of([2, 0, 2], (0, 2, 2, 1.0, 0.5), (0, 2, 1, 0.0, 0.5))])
def test_nothing_to_gain(market, short_catalogue):
    hardened = tou_env.harden(market, "block", episodes=2, effort=0.03)
    assert (hardened.loss, hardened.epsilon, hardened.reserves) == (0, 0, None)


def test_it_is_no_worse_than_the_first_release():
    hardened = tou_env.harden(small(max_length=2), "block", "low-value-first", episodes=20, effort=0.1, seed=1)
    assert loss(hardened.market, hardened.prices) <= 0.1743  # what its prices lose on these other episodes
