"""The seller's environments and the game on a task, and on days that differ."""

from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import SyncVectorEnv
from pettingzoo.test import api_test

from tests.envs.seller.sellers import SAMPLES, InPython, random_seller
from tests.plain import market_of
from tou_env import InputError, game, load_market, stress
from tou_env.envs.adversary import load_adversary
from tou_env.envs.seller.env import TimeOfUseSellerEnv
from tou_env.envs.seller.vector import TimeOfUseSellerVectorEnv
from tou_env.pricing.mechanism import find_mechanism


def some_market(rng):
    jobs = [(start, min(start + 2, 3), 1 + start % 2, float(rng.integers(1, 9)), 0.6, 3) for start in (0, 0, 1, 2)]
    return market_of(rng.integers(2, 5, 4).tolist(), *jobs)


FORECAST, *OTHERS = (some_market(np.random.default_rng(seed)) for seed in range(4))
DAYS = [{"swing": 0.6}, {"outage": (0.7, 2, 0.5)}, {"actual": OTHERS}, {"actual": some_market, "demand_scale": 2}]
FORECASTS = [{"market": OTHERS}, {"market": some_market, "swing": 0.3}]
EPISODES = 6


def in_the_environment(env, act):
    totals = []
    for number in range(EPISODES):
        (observation, _), over = env.reset(seed=None if number else 0), False
        while not over:
            observation, _, over, _, info = env.step(act(observation))
        totals.append(info["welfare"])
    return totals


def in_the_game(env, act):
    totals = []
    for number in range(EPISODES):
        env.reset(seed=None if number else 0)
        order = load_adversary("low-value-first").order(env.episode, 0, number, 1)
        queue = np.repeat(order.rows, order.counts).tolist()
        for agent in env.agent_iter():
            observation, _, over, _, info = env.last()
            while agent == "adversary" and not over and not info["action_mask"][queue[0]]:
                queue.pop(0)
            env.step(None if over else act(observation) if agent == "seller" else queue.pop(0))
        totals.append(info["welfare"])
    return totals


@pytest.mark.parametrize("every", [None, 2, "slot"])
@pytest.mark.parametrize("days", DAYS + FORECASTS)
def test_the_checker_passes(days, every):
    env = gym.make("TimeOfUseSeller-v0", **{"market": FORECAST, "every": every} | days)
    check_env(env.unwrapped, skip_render_check=True)


@pytest.mark.parametrize("every", [None, 2, "slot"])
@pytest.mark.parametrize("days", DAYS)
def test_the_environment_and_the_game_play_the_days_of_stress(days, every):
    seller = random_seller(FORECAST, 0, every)
    (trial,) = stress(FORECAST, seller, "low-value-first", lead=0, episodes=EPISODES, **days).trials
    welfare = pytest.approx(trial.welfare.tolist())
    assert in_the_environment(TimeOfUseSellerEnv(FORECAST, lead=0, every=every, **days), seller.act) == welfare
    assert in_the_environment(TimeOfUseSellerEnv(FORECAST, lead=0, every=every), seller.act) != welfare
    if every == "slot":
        assert in_the_game(game(FORECAST, **days), seller.act) == welfare


@pytest.mark.parametrize("days", DAYS + FORECASTS)
def test_the_vector_form_and_the_game_play_as_single_environments_do(days):
    arguments, rng = {"market": FORECAST, "lead": 0} | days, np.random.default_rng(0)
    single = partial(TimeOfUseSellerEnv, every="slot", **arguments)
    ours, theirs = TimeOfUseSellerVectorEnv(3, **arguments), SyncVectorEnv([single] * 3)
    np.testing.assert_equal(*(envs.reset(seed=[5, 5, 6])[0] for envs in (ours, theirs)))
    for _ in range(12):
        actions = rng.uniform(-1, 0.3, ours.action_space.shape)
        for mine, other in zip(ours.step(actions)[:4], theirs.step(actions), strict=False):
            np.testing.assert_allclose(mine, other, atol=1e-12)
    act = random_seller(FORECAST, 0, "slot").act
    assert in_the_game(game(**arguments), act) == pytest.approx(in_the_environment(single(), act))
    api_test(game(uniform=True, **arguments), 20)


def test_with_a_list_of_markets_the_seller_is_told_each_episodes_own():
    alone = {TimeOfUseSellerEnv(market).reset(seed=0)[0].tobytes() for market in OTHERS}
    env = TimeOfUseSellerEnv(OTHERS)
    assert {env.reset(seed=seed)[0].tobytes() for seed in range(20)} == alone and len(alone) == 3


@pytest.mark.parametrize("file", ["seller.json", "seller-2.json"])
def test_a_released_seller_plays_on_days_that_differ(file):
    market, saved = load_market(SAMPLES / "market.json"), find_mechanism(SAMPLES / file).policy
    days = {"swing": 0.5, "outage": (0.8, 2, 0.5), "actual": [market, market.at_capacity(5)], "episodes": 8}
    ours, twin = stress(market, [SAMPLES / file, InPython(saved)], "random", lead=0, **days).results
    assert 0 < ours.welfare == pytest.approx(twin.welfare) and ours.welfare <= ours.optimum


def test_a_task_gives_the_market_and_the_lead():
    env, ahead = gym.make("TimeOfUseSeller-v0", task="tou-2/sell-garage"), game(task="tou-2/sell-garage-ahead")
    same = gym.make("TimeOfUseSeller-v0", market="ev-garage", lead=0, every="slot")
    np.testing.assert_equal(env.reset(seed=0), same.reset(seed=0))
    assert ahead.setting["lead"] is None and TimeOfUseSellerVectorEnv(task="sell-boulder").setting["lead"] == 2


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"task": "tou-2/sell-garage", "lead": 1}, "a task fixes the market"),
        ({"task": "tou-2/garage"}, "a task for the adversary"),
        ({"task": "tou-2/training"}, "plays one task"),
        ({"swing": -1}, "swing must be at least 0"),
        ({"outage": (1, 99, 0)}, "the outage lasts 99 slots"),
        ({"market": ["day", "toy"]}, "same slots"),
        ({"market": []}, "is empty"),
        ({"market": lambda rng: 1 / 0}, "gives each day's market failed at .*ZeroDivisionError"),
        ({"market": OTHERS, "actual": FORECAST}, "drop 'actual'"),
    ],
)
def test_bad_input(keywords, message):
    for make in (TimeOfUseSellerEnv, TimeOfUseSellerVectorEnv, game):
        with pytest.raises(InputError, match=message):
            make(**keywords)
