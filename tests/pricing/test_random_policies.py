"""Policies that make random choices, wherever a policy is played."""

import random
from functools import partial

import gymnasium as gym
import numpy as np
import pytest

from tests.plain import market_of
from tou_env import InputError, stress
from tou_env.kit import Prices

SURE = market_of([1], (0, 0, 1, 1.0, 1.0))  # every draw is the same, so only the policy's coin differs
EPISODES = 40


class InPrices:
    def prices(self, room, arrived, rng):
        return [9.0 * (rng.random() < 0.5)]


class WhenMade:
    def __init__(self, market, rng=None):
        self.posted = [9.0 * (np.random.default_rng(rng).random() < 0.5)] * market.slots

    def prices(self, room, arrived):
        return self.posted


class Holding:
    def __init__(self, rng):
        self.held = {"deep inside": [rng]}

    def prices(self, room, arrived):
        return InPrices().prices(room, arrived, self.held["deep inside"][0])


def drawn_prices(market, rng):
    return WhenMade(market, rng).posted


def agent(observation, rng):
    return [1.0 if rng.random() < 0.5 else -1.0, -1.0]


def tosses(mechanism, adversary="random", seed=0):
    return stress(SURE, mechanism, adversary, episodes=EPISODES, seed=seed).trials[0].welfare.tolist()


@pytest.mark.parametrize("mechanism", [InPrices, WhenMade, Holding, drawn_prices, agent])
def test_a_coin_is_tossed_anew_for_each_episode_and_alike_for_a_seed(mechanism, caplog):
    served = tosses(mechanism)
    assert 10 < sum(served) < 30 and served == tosses(mechanism) != tosses(mechanism, seed=1)
    assert not caplog.text


@pytest.mark.parametrize("mechanism", [InPrices, WhenMade])
def test_the_environment_and_an_agent_that_observes_meet_the_same_tosses(mechanism):
    env, served = gym.make("TimeOfUse-v0", market=SURE, mechanism=mechanism), []
    for number in range(EPISODES):
        env.reset(seed=None if number else 0)
        served.append(env.step(0)[4]["welfare"])
    assert served == tosses(mechanism) == tosses(mechanism, lambda observation, mask: 0)


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.RandomState, random.Random])
def test_a_policys_own_generator_is_seeded_anew_and_the_user_is_told(make, caplog):
    served = tosses(Holding(make(0)))
    assert caplog.text.count("holds its own random generator") == 1
    assert 10 < sum(served) < 30 and served == tosses(Holding(make(0))) != tosses(Holding(make(1)))


def test_fixed_prices_with_a_generator_of_their_own_stay_fixed(caplog):
    def jittered(market, rng=0):
        return drawn_prices(market, rng)

    assert len(set(tosses(jittered, "exact"))) == 1 and "draws its prices only once" in caplog.text
    assert len(set(tosses(partial(drawn_prices, rng=0), "exact"))) == 1


def test_random_blocks_or_tables_are_refused():
    with pytest.raises(InputError, match="names `rng`, so it must give a list of prices or a moving policy"):
        tosses(lambda market, rng: Prices(np.zeros(1)))
