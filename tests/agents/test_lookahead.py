from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO

from agents.learned import Learned
from agents.learned.lookahead.model import DENSITY, HOSTILE_LOSS, inputs_of
from agents.learned.lookahead.rollouts import estimate
from agents.learned.lookahead.state import NO_LEAD, read_state
from agents.training import LookaheadPolicy, TimeOfUseVecEnv
from tests.plain import market_of, random_market, welfare_of, wide_market
from tests.sale.test_saved_formats import SAMPLES
from tou_env import generate_market, score, stress
from tou_env.kit import draw_episode, make_menu, try_order
from tou_env.kit.envs import Batch


def state_of(episode):
    batch = Batch.playing([episode])
    return read_state(batch.observations, batch.masks != 0), batch


@pytest.mark.parametrize(
    ("make", "mechanism"), [(random_market, "lp-posted"), (random_market, "block"), (wide_market, "lp-posted")]
)
def test_a_rollout_has_the_welfare_that_the_plain_model_gives(make, mechanism):
    changed = 0
    for seed in range(40):
        episode = draw_episode(make_menu(make(seed, types=12), mechanism), seed)
        state, batch = state_of(episode)
        lines, money = state.rows["line"], batch.places["money_scale"][0]
        order = np.random.default_rng(seed).permutation(len(lines))
        found = estimate(state, 600 - 25.0 * np.argsort(order), 1)  # odds so far apart that they fix the order
        jobs = np.repeat(lines[order], state.rows["jobs"][order]).tolist()
        welfare = welfare_of(episode, np.array(jobs, int))[0]
        assert found.welfare[0, 0] / money == pytest.approx(welfare, abs=1e-4)
        for line, loss in zip(lines, found.loss_if_next[0], strict=True):
            if jobs.count(line) == 1:
                moved = np.array([line, *(job for job in jobs if job != line)])
                assert loss / money == pytest.approx(welfare - welfare_of(episode, moved)[0], abs=1e-4)
                changed += loss != 0
    assert changed > 3


def test_a_rollout_follows_a_surge_once_the_prices_show_their_curve():
    market = generate_market(3, slots=6, capacity=3, job_types=14, max_length=2)
    for seed in range(10):
        episode = draw_episode(make_menu(market, "surge"), seed)
        batch = Batch.playing([episode])
        batch.step(np.zeros(1, int))
        state = read_state(batch.observations, None)
        found = estimate(state, 600 - 25.0 * np.arange(len(state.rows)), 1)
        welfare = try_order(episode, np.repeat(np.arange(len(episode.rows)), episode.rows["count"])).welfare
        assert found.welfare[0, 0] / batch.places["money_scale"][0] == pytest.approx(
            welfare - batch.places["welfare"][0]
        )


@pytest.mark.parametrize(("lead", "read"), [(None, NO_LEAD), (0, 0), (2, 2), (5, NO_LEAD)])
def test_the_mask_tells_the_lead(lead, read):
    market = market_of([1] * 5, *((slot, 4, 1, 1.0, 1.0) for slot in range(5)))
    assert state_of(draw_episode(make_menu(market, "free", lead=lead), 0))[0].places["lead"] == [read]


def test_holding_a_valuable_job_back_loses_what_it_is_worth_over_the_cheap_one():
    market = market_of([1, 1], (0, 0, 1, 1.0, 1.0), (0, 0, 1, 5.0, 1.0), (1, 1, 1, 1.0, 1.0))
    state, batch = state_of(draw_episode(make_menu(market, "free", lead=0), 0))
    found = estimate(state, np.array([0, 50.0, 0]), 1)
    assert found.loss_if_last[0] / batch.places["money_scale"] == pytest.approx([0, 4, 0])
    features = inputs_of(batch.observations, batch.masks != 0)[0].features
    assert features[:, DENSITY].argmax() == 1 and features[1, HOSTILE_LOSS] < 0 <= features[0, HOSTILE_LOSS]


@pytest.mark.parametrize("mechanism", ["lp-posted", "surge"])
def test_inputs_depend_on_neither_padding_nor_neighbours_nor_currency(mechanism):
    market = generate_market(3, slots=8, job_types=20, max_length=2)
    alone = gym.make("TimeOfUse-v0", market=market, mechanism=mechanism).reset(seed=0)[0][None]
    markets = [replace(market, value=128 * market.value), "day-mixed"]
    together = gym.make_vec("TimeOfUse-v0", 2, market=markets, mechanism=mechanism, layout="tou-2").reset(seed=0)[0]
    assert np.allclose(inputs_of(alone, None)[0].features, inputs_of(together, None)[0].features, atol=1e-4)


def test_it_plays_an_episode_with_more_rows_than_it_looks_at(monkeypatch):
    monkeypatch.setattr("agents.learned.lookahead.state.MOST_ROWS", 8)
    episode = draw_episode(make_menu("day", lead=1), 0)
    assert state_of(episode)[0].rows["start"].max() == np.sort(episode.rows["start"])[7]
    order = Learned(SAMPLES / "lookahead")(episode, np.random.default_rng(0))
    assert np.array_equal(np.bincount(order.rows, order.counts), episode.rows["count"])


@pytest.mark.parametrize("market", [market_of([1]), market_of([0, 1], (0, 1, 1, 0.0, 1.0, 3)), "toy"])
def test_it_plays_odd_markets(market):
    learned, worst = stress(market, "free", [SAMPLES / "lookahead", "exact"], episodes=3).results
    assert learned.welfare >= worst.welfare


def test_a_trained_adversary_of_format_4_is_as_strong_as_it_was():
    assert score(SAMPLES / "lookahead", "day", episodes=10, seed=1000).share > 0.8


def test_a_saved_model_loads_and_gives_the_same_chances(tmp_path):
    envs = TimeOfUseVecEnv(4, "day", reward="shaped", reference="demand")
    model = MaskablePPO(LookaheadPolicy, envs, n_steps=16, n_epochs=2, policy_kwargs={"width": 8}, device="cpu")
    model.learn(128).save(tmp_path / "model")
    seen, loaded = torch.from_numpy(envs.reset()), MaskablePPO.load(tmp_path / "model", env=envs, device="cpu")
    ours, theirs = (each.policy.get_distribution(seen).distribution.probs for each in (model, loaded))
    assert torch.equal(ours, theirs) and ours[ours > 0].std() > 0
    assert loaded.learn(64).num_timesteps == 64
