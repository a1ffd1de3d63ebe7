"""`tou_env.game`."""

import copy
import sys
import warnings
from functools import partial

import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from pettingzoo.test import api_test, seed_test
from pettingzoo.test.state_test import test_state as check_state
from pettingzoo.utils import TerminateIllegalWrapper

from tests.envs.seller.sellers import random_seller
from tests.plain import market_of, random_market, wide_market
from tou_env import InputError, stress
from tou_env.envs.adversary import load_adversary
from tou_env.envs.seller.game import game

SMALL = random_market(3, types=12, longest=2)


def test_the_uniform_game_passes_pettingzoos_tests_without_a_warning():
    api_test(game(SMALL, uniform=True))
    seed_test(partial(game, SMALL, uniform=True))


def test_the_plain_game_passes_them_and_is_only_advised_to_make_its_agents_alike():
    seed_test(partial(game, SMALL))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "We recommend agents to be named|.*different")
        api_test(game(SMALL))


@pytest.mark.parametrize("rule", ["random", "low-value-first"])
@pytest.mark.parametrize("seed", range(6))
def test_a_seller_and_a_rule_get_the_welfare_that_stress_gives(seed, rule):
    market, lead = (wide_market if seed % 2 else random_market)(seed, types=12), [0, 1, None][seed % 3]
    seller, env, totals = random_seller(market, lead, "slot"), game(market, lead), []
    for number in range(3):
        env.reset(seed=None if number else 7)
        order = load_adversary(rule).order(env.episode, 7, number, 1)
        queue, earned, postings = np.repeat(order.rows, order.counts).tolist(), {"seller": 0, "adversary": 0}, 0
        clocks = {min(env.episode.rows["start"][queue[turn:]]) for turn in range(len(queue))}
        for agent in env.agent_iter():
            observation, reward, over, _, info = env.last()
            earned[agent] += reward
            if over:
                env.step(None)
            elif agent == "seller":
                postings += 1
                env.step(seller.act(observation))
            else:
                while not info["action_mask"][queue[0]]:  # a row without any room goes at once
                    queue.pop(0)
                env.step(queue.pop(0))
        assert earned["seller"] == -earned["adversary"] == pytest.approx(info["welfare"])
        assert postings == len(clocks)
        totals.append(info["welfare"])
    (result,) = stress(market, seller, rule, episodes=3, seed=7, lead=lead).results
    assert np.mean(totals) == pytest.approx(result.welfare)


def test_the_highest_allowed_score_comes_first_in_the_uniform_game():
    market = market_of([1, 1], (0, 0, 1, 2.0, 1.0), (0, 0, 1, 9.0, 1.0), (1, 1, 1, 5.0, 1.0))
    env = game(market, uniform=True, render_mode="ansi")
    env.reset(seed=0)
    env.step([-1, -1, -1])
    twin = copy.deepcopy(env)
    env.step([0, 0.5, 1]), twin.step([0.5, 0, 1])
    assert (env.rewards["seller_0"], twin.rewards["seller_0"]) == (9, 2) and "served: 1 worth 9" in env.render()


def test_an_episode_without_jobs_ends_after_the_first_posting():
    env = game(market_of([1]))
    env.reset()
    env.step([0, 0])
    assert all(env.terminations.values())


@pytest.mark.parametrize("uniform", [False, True])
def test_the_state_holds_both_observations(uniform):
    env = game(SMALL, uniform=uniform)
    check_state(env, 20)
    plain = game(SMALL)
    env.reset(seed=0), plain.reset(seed=0)
    assert env.state().tolist() == [*plain.observe("seller"), *plain.observe("adversary"), 1]


@pytest.mark.parametrize("uniform", [False, True])
def test_pettingzoos_loop_plays_through_its_wrapper_for_illegal_moves(uniform):
    env = TerminateIllegalWrapper(game(SMALL, uniform=uniform), illegal_reward=-99)
    env.reset(seed=0)
    assert list(env.last()[4]) == ["welfare"]  # TorchRL fails if it finds a mask there
    for agent in env.agent_iter():
        _, reward, over, cut_short, info = env.last()
        assert reward != -99 and not cut_short
        env.step(None if over else env.action_space(agent).sample(info["action_mask"]))
    assert not env.agents


def test_that_wrapper_punishes_a_masked_row():
    env = TerminateIllegalWrapper(game(market_of([1, 1], (0, 0, 1, 2.0, 1.0), (1, 1, 1, 5.0, 1.0))), illegal_reward=-99)
    env.reset(seed=0)
    env.step([-1, -1])
    env.step(1)  # at lead 0, the job of slot 1 must wait
    assert env.rewards["adversary"] == -99 and all(env.terminations.values())


def test_bad_input(monkeypatch):
    env = game(SMALL)
    with pytest.raises(ResetNeeded):
        env.step(0)
    env.reset(seed=0)
    with pytest.raises(InputError, match="action has 1 numbers"):
        env.step([0])
    env.step(env.action_space("seller").low)
    for action, message in ((0.5, "one whole number"), (99, "not a row")):
        with pytest.raises(InputError, match=message):
            env.step(action)
    monkeypatch.delitem(sys.modules, "tou_env.envs.seller.turns")
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    with pytest.raises(InputError, match="needs the 'game' extra"):
        game(SMALL)
