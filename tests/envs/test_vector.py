import pickle
import threading

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

from tests.helpers import small
from tou_env import InputError, observation_tables
from tou_env.sale.optimum import offline_optimum


def assert_same_info(ours, theirs):
    """The `_key` marks differ: Gymnasium's say where a key is, and ours where it says something."""
    assert ours.keys() == theirs.keys()
    for key, value in theirs.items():
        if isinstance(value, dict):
            assert_same_info(ours[key], value)
        elif not key.startswith("_"):
            present = theirs[f"_{key}"]
            np.testing.assert_equal(list(ours[key][present]), list(value[present]))


@pytest.mark.parametrize("mechanism", ["lp-posted", "block", "surge", "resolve"])
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_the_batch_plays_exactly_the_single_environments_episodes(mechanism, mode):
    settings = {
        "market": small(max_length=3, load=2),
        "mechanism": mechanism,
        "reference": "demand" if mechanism != "block" else "optimum",
    }
    native = gym.make_vec("TimeOfUse-v0", 3, autoreset_mode=mode, **settings)
    singles = gym.make_vec("TimeOfUse-v0", 3, "sync", {"autoreset_mode": mode}, **settings)
    assert native.metadata["autoreset_mode"] is mode and type(native).__name__ == "TimeOfUseVectorEnv"
    assert np.array_equal(native.reset(seed=11)[0], singles.reset(seed=11)[0])
    native.action_space.seed(0)
    ended = 0
    while ended < 6:
        actions = native.action_space.sample()
        ours, theirs = native.step(actions), singles.step(actions)
        for one, other in zip(ours[:4], theirs[:4], strict=True):
            assert np.array_equal(one, other)
        assert ours[0] in native.observation_space and ours[4]["action_mask"].any(axis=1).all()
        assert_same_info(ours[4], theirs[4])
        ended += ours[2].sum()


def test_each_place_may_have_its_own_market_and_mechanism():
    markets, mechanisms = ["toy", "day", "day-mixed"], ["lp-posted", "lp-posted", "block"]
    envs = gym.make_vec("TimeOfUse-v0", 3, market=markets, mechanism=mechanisms, reference="demand")
    envs.reset(seed=[4, 5, 6])
    steps = [envs.step(np.zeros(3, int)) for _ in range(260)]
    for place in range(3):
        env = gym.make("TimeOfUse-v0", market=markets[place], mechanism=mechanisms[place], reference="demand")
        env.reset(seed=4 + place)
        for observations, rewards, ended, _, _ in steps:
            observation, reward, done, _, _ = env.step(0)
            rows = observation_tables(observation).rows
            assert np.array_equal(observation_tables(observations).rows[place, : len(rows)], rows)
            assert (rewards[place], ended[place]) == (reward, done)
            if done:
                break
        assert done


def test_each_place_has_the_optimum_of_its_own_draw():
    envs = gym.make_vec("TimeOfUse-v0", 4, market=["toy", "day", "day-mixed"])
    for seed in range(3):
        envs.reset(seed=seed)
        episodes = [envs.batch.episode(place) for place in range(4)]
        optima = [offline_optimum(episode.market, episode.job_counts).value for episode in episodes]
        assert envs.batch.places["optimum"].tolist() == optima


def test_without_autoreset_the_caller_resets_what_has_ended():
    envs = gym.make_vec("TimeOfUse-v0", 2, market=["toy", "day"], autoreset_mode="Disabled", reference="demand")
    envs.reset(seed=0)
    ended = np.zeros(2, bool)
    while not ended.any():
        before, _, ended, _, _ = envs.step([0, 0])
    with pytest.raises(gym.error.ResetNeeded):
        envs.step([0, 0])
    assert np.array_equal(envs.reset(options={"reset_mask": ended})[0][1], before[1])


def test_a_pickled_batch_plays_on_identically():
    envs = gym.make_vec("TimeOfUse-v0", 4, reference="demand")
    envs.reset(seed=0)
    twin = pickle.loads(pickle.dumps(envs))
    assert all(np.array_equal(envs.step([1] * 4)[0], twin.step([1] * 4)[0]) for _ in range(300))


@pytest.mark.parametrize("actions", [[0], [0, -1], [0, 10**6], [0.5, 1]])
def test_actions_outside_the_space_are_refused(actions):
    envs = gym.make_vec("TimeOfUse-v0", 2)
    envs.reset(seed=0)
    with pytest.raises(InputError, match="actions must be"):
        envs.step(actions)


def test_gymnasiums_statistics_wrapper_sees_the_loss():
    envs = gym.wrappers.vector.RecordEpisodeStatistics(gym.make_vec("TimeOfUse-v0", 2))
    _, info = envs.reset(seed=0)
    while "episode" not in info:
        info = envs.step([0, 0])[4]
    assert info["episode"]["r"] == pytest.approx(info["optimum"] - info["welfare"])


@pytest.mark.parametrize("spelling", ["SAME_STEP", "SameStep", AutoresetMode.SAME_STEP])
def test_an_autoreset_mode_may_be_named(spelling):
    envs = gym.make_vec("TimeOfUse-v0", 2, market="toy", autoreset_mode=spelling)
    assert envs.metadata["autoreset_mode"] is AutoresetMode.SAME_STEP


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("reward", ["loss", "shaped"])
def test_results_do_not_depend_on_the_workers(reward, mode):
    settings = {"market": [small(max_length=3, load=2), "toy"], "reward": reward, "swing": 0.3, "outage": (0.5, 1, 0.5)}
    before = set(threading.enumerate())
    one, three = (gym.make_vec("TimeOfUse-v0", 50, autoreset_mode=mode, workers=n, **settings) for n in (1, 3))
    for seed in (0, 1):  # the second seed finds optima ordered for the first
        assert np.array_equal(one.reset(seed=seed)[0], three.reset(seed=seed)[0])
        for actions in np.random.default_rng(0).integers(one.single_action_space.n, size=(60, 50)):
            ours, theirs = one.step(actions), three.step(actions)
            np.testing.assert_equal(ours[:4], theirs[:4])
            assert_same_info(ours[4], theirs[4])
    with pytest.raises(InputError, match="actions must be"):
        three.step(np.arange(50) // 49 * 1000)
    assert np.array_equal(one.batch.observations, three.batch.observations)
    assert len(set(threading.enumerate()) - before) == 2
    three.close()
    assert set(threading.enumerate()) <= before


def test_a_policy_in_python_runs_on_the_calling_thread_alone():
    threads = set()

    class Policy:
        def prices(self, room, arrived):
            threads.add(threading.current_thread())
            return np.zeros(len(room))

    envs = gym.make_vec("TimeOfUse-v0", 32, market="toy", mechanism=lambda market: Policy(), workers=2)
    envs.reset(seed=0)
    for _ in range(5):
        envs.step(np.zeros(32, int))
    assert threads == {threading.current_thread()}
    with pytest.raises(InputError, match="workers"):
        gym.make_vec("TimeOfUse-v0", 2, market="toy", workers=0)
