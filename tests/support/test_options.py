"""An option reaches a mechanism alike by every door, also where a `functools.partial` has bound it."""

from functools import partial

import gymnasium as gym
import pytest

import tou_env
from baselines import tariff
from tests.plain import market_of

MARKET = market_of([1], (0, 0, 1, 9.0, 1.0))


def stress(policy, options):
    return tou_env.stress(MARKET, policy, "random", episodes=1, mechanism_options=options).results[0].revenue


def sweep(policy, options):
    return tou_env.sweep(MARKET, policy, "random", episodes=1, workers=1, mechanism_options=options)["revenue"][0]


def environment(policy, options):
    env = gym.make("TimeOfUse-v0", market=MARKET, mechanism=policy, mechanism_options=options)
    env.reset(seed=0)
    return env.step(0)[4]["revenue"]


@pytest.mark.parametrize("revenue", [stress, sweep, environment])
@pytest.mark.parametrize(
    ("options", "price"), [({"prices": 3}, 6), ({"scale": 4}, 4), ({"prices": None}, 2), (None, 2)]
)
def test_an_option_replaces_what_a_partial_has_bound(revenue, options, price):
    assert revenue(partial(partial(tariff, prices=1), scale=2), options) == price


@pytest.mark.parametrize("revenue", [stress, sweep])
def test_an_option_that_nothing_takes_is_refused(revenue):
    with pytest.raises(tou_env.InputError, match="'scael' is taken by none"):
        revenue(partial(tariff, prices=1), {"scael": 2})
