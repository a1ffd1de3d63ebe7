"""The shaped reward and the lead, against the plain Python seller."""

import itertools

import gymnasium as gym
import numpy as np
import pytest

from tests.envs.test_environment import finish
from tests.plain import market_of, random_market, welfare_of
from tou_env import InputError, Order
from tou_env.sale.play import play_order


def return_less_loss(env, seed, action_seed):
    env.reset(seed=seed)
    steps = finish(env, action_seed)
    last = steps[-1][4]
    return sum(step[1] for step in steps) - (last["demand"] - last["welfare"])


@pytest.mark.parametrize("lead", [None, 1])
@pytest.mark.parametrize("mechanism", ["lp-posted", "block", "surge", "resolve"])
def test_shaped_rewards_sum_to_the_loss_and_a_constant_of_the_draw(mechanism, lead):
    market = random_market(3, slots=6, types=12, capacity=2, count=2)
    env = gym.make("TimeOfUse-v0", market=market, mechanism=mechanism, reward="shaped", reference="demand", lead=lead)
    constants = np.array([[return_less_loss(env, seed, actions) for actions in range(3)] for seed in range(4)])
    assert np.ptp(constants, axis=1) == pytest.approx(0, abs=1e-9) and np.ptp(constants) > 0


def test_a_draw_played_again_gets_the_same_shaped_rewards():
    env = gym.make("TimeOfUse-v0", reward="shaped", reference="demand")
    env.reset(seed=5)
    draw, rewards = env.unwrapped.draw, [step[1] for step in finish(env)]
    env.reset(seed=6, options={"draw": draw})
    assert [step[1] for step in finish(env)] == rewards and min(rewards) < 0 < max(rewards)


@pytest.mark.parametrize("lead", [None, 0, 2])
def test_a_shaped_reward_is_the_fall_in_the_welfare_of_the_completions(lead):
    market = random_market(1, slots=6, types=14, capacity=2, count=2)
    env = gym.make("TimeOfUse-v0", market=market, mechanism="free", reward="shaped", reference="demand", lead=lead)
    env.reset(seed=0)
    episode = env.unwrapped.episode
    completions = env.unwrapped._batch._shaping.completions[0, :, : len(episode.rows)].tolist()
    for order in completions:
        pairs = itertools.combinations(episode.rows["start"][order], 2)
        assert lead is None or all(first - lead <= second for first, second in pairs)
    assert len(set(map(tuple, completions))) > 1

    def potential(arrived):
        left = episode.rows["count"] - np.bincount(arrived, minlength=len(episode.rows))
        return np.mean([welfare_of(episode, [*arrived, *np.repeat(order, left[order])])[0] for order in completions])

    arrived = []
    for _, reward, _, _, info in finish(env):
        assert reward == pytest.approx(potential(arrived) - potential([*arrived, info["row"]]), abs=1e-9)
        arrived.append(info["row"])


def test_a_batch_pays_the_single_environments_shaped_rewards_under_a_lead():
    settings = {"market": "day-mixed", "reward": "shaped", "lead": 2, "reference": "demand", "burst": 3}
    native, singles = (gym.make_vec("TimeOfUse-v0", 2, mode, **settings) for mode in (None, "sync"))
    native.reset(seed=1), singles.reset(seed=1)
    for actions in np.random.default_rng(0).integers(native.single_action_space.n, size=(200, 2)):
        ours, theirs = native.step(actions), singles.step(actions)
        assert np.array_equal(ours[1], theirs[1]) and np.array_equal(ours[4]["action_mask"], theirs[4]["action_mask"])


@pytest.mark.parametrize("lead", [0, 1, 3])
def test_the_mask_allows_just_the_rows_that_may_come_before_all_open_ones(lead):
    settings = {"market": "day-mixed", "reference": "demand"}
    limited, free = gym.make("TimeOfUse-v0", lead=lead, **settings), gym.make("TimeOfUse-v0", **settings)
    (_, info), (_, unlimited) = limited.reset(seed=2), free.reset(seed=2)
    starts, rng, done = limited.unwrapped.episode.rows["start"], np.random.default_rng(0), False
    while not done:
        open_rows = np.flatnonzero(unlimited["action_mask"])
        allowed = [row for row in open_rows if all(starts[row] - lead <= starts[other] for other in open_rows)]
        assert np.flatnonzero(info["action_mask"]).tolist() == allowed
        observation, _, done, _, info = limited.step(rng.integers(limited.action_space.n))
        assert info["row"] in allowed
        same, _, _, _, unlimited = free.step(info["row"])
        assert np.array_equal(observation, same)


def test_a_job_that_cannot_be_served_holds_nobody_up():
    market = market_of([1, 1], (0, 0, 1, 1.0, 1.0), (0, 0, 1, 5.0, 1.0), (1, 1, 1, 2.0, 1.0))
    env = gym.make("TimeOfUse-v0", market=market, mechanism=[0, 0], lead=0, strict=True)
    assert env.reset(seed=0)[1]["action_mask"].tolist() == [1, 1, 0]
    with pytest.raises(InputError, match="by the lead"):
        env.step(2)
    assert env.step(0)[4]["action_mask"].tolist() == [0, 0, 1]


def test_rows_that_overflow_the_observation_keep_the_lead(monkeypatch):
    monkeypatch.setattr("tou_env.envs.observation.rows_needed", lambda menu: 3)
    env = gym.make("TimeOfUse-v0", market="day-mixed", lead=1, reference="demand", reward="shaped")
    env.reset(seed=0)
    inner, arrived, done = env.unwrapped, [], False
    while not done:
        action = int(np.flatnonzero(inner.action_masks())[-1])
        arrived.append(inner._batch.rows[0, action]["cohort"])
        _, _, done, _, info = env.step(action)
    episode = inner.episode
    rows = np.searchsorted(episode.cohorts[episode.has_options], arrived)
    starts = episode.rows["start"][rows]
    assert np.all(np.maximum.accumulate(starts) - 1 <= starts) and len(set(rows)) > 40
    assert play_order(episode, Order.completed(episode, rows, np.ones_like(rows))).welfare == pytest.approx(
        info["welfare"]
    )


def test_the_one_step_environment_keeps_the_lead():
    welfare = {}
    for lead in (None, 0):
        market = market_of([1, 1], (0, 1, 1, 1.0, 1.0), (1, 1, 1, 5.0, 1.0))
        env = gym.make("TimeOfUseOrder-v0", market=market, mechanism=[1, 0], lead=lead)
        env.reset(seed=0)
        welfare[lead] = env.step([0.0, 1.0])[4]["welfare"]
    assert welfare == {None: 6, 0: 1}


@pytest.mark.parametrize("name", ["TimeOfUse-v0", "TimeOfUseOrder-v0"])
@pytest.mark.parametrize("bad", [{"lead": -1}, {"lead": 0.5}, {"reward": "dense"}])
def test_a_bad_lead_or_reward_is_refused(name, bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        gym.make(name, market="toy", **bad)
