import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env

from tests.plain import market_of, random_market
from tou_env import InputError, Order, stress

SMALL = random_market(3, types=12, longest=2)


def make(market=SMALL, **keywords):
    return gym.make("tou_env:TimeOfUseSeller-v0", market=market, **keywords)


def finish(env, rng):
    steps = []
    while not steps or not steps[-1][2]:
        steps.append(env.step(rng.uniform(-1, 0.5, env.action_space.shape).astype(np.float32)))
    return steps


@pytest.mark.parametrize("every", [None, 3])
def test_both_checkers_pass(every, monkeypatch):
    from stable_baselines3.common.env_checker import check_env as check_for_baselines

    monkeypatch.setenv("MPLBACKEND", "agg")
    check_env(make(every=every).unwrapped, skip_render_check=every is None)
    check_for_baselines(make(every=every))


@pytest.mark.parametrize("seed", range(20))
def test_every_step_sells_as_a_plain_seller_would(seed):
    """Prices without ties, so that each job simply takes its cheapest start with room, if it can pay."""
    market, every = random_market(seed), 1 + seed % 3
    queue = []

    def shuffled(episode, rng):
        rows = rng.permutation(np.repeat(np.arange(len(episode.rows)), episode.rows["count"]))
        queue.extend(episode.rows[["start", "deadline", "length", "value"]][rows].tolist())
        return rows

    def open_starts(start, deadline, length, value):
        return [first for first in range(start, deadline - length + 2) if min(room[first : first + length]) > 0]

    env, room = make(market, adversary=shuffled, every=every), market.capacity.tolist()
    env.reset(seed=seed)
    steps, welfare, revenue = finish(env, np.random.default_rng(seed)), 0.0, 0.0
    for observation, reward, _, truncated, info in steps:
        prices, gained, heard = info["prices"], 0.0, 0
        while queue and heard < every:
            _, _, length, value = job = queue.pop(0)
            costs = sorted((round(prices[first : first + length].sum(), 9), first) for first in open_starts(*job))
            heard += bool(costs)
            if costs and costs[0][0] <= value:
                cost, first = costs[0]
                room[first : first + length] = [units - 1 for units in room[first : first + length]]
                gained, revenue = gained + value, revenue + cost
        welfare += gained
        assert observation in env.observation_space and not truncated
        assert (reward, info["welfare"], info["revenue"]) == pytest.approx((gained, welfare, revenue), abs=1e-7)
    assert not any(open_starts(*job) for job in queue)


@pytest.mark.parametrize(
    ("adversary", "lead"), [("random", None), ("random", 1), ("low-value-first", 0), ("anneal", None), ("exact", None)]
)
def test_prices_posted_once_earn_what_stress_gives_them(adversary, lead):
    env, welfare = make(adversary=adversary, lead=lead), []
    for seed in (7, None, None):
        env.reset(seed=seed)
        _, reward, done, _, info = env.step(np.linspace(-1, -0.4, SMALL.slots))
        welfare.append(reward)
    (result,) = stress(SMALL, info["prices"], adversary, episodes=3, seed=7, lead=lead).results
    assert done and np.mean(welfare) == pytest.approx(result.welfare) and len(set(welfare)) > 1


def test_the_lead_binds_the_adversary():
    market = market_of([0, 1], (0, 1, 1, 9.0, 1.0), (1, 1, 1, 1.0, 1.0))
    for lead, welfare in ((None, 1), (1, 1), (0, 9)):
        env = make(market, lead=lead)
        env.reset(seed=0)
        assert env.step([-1, -1])[1] == welfare


def test_observations_do_not_tell_who_is_yet_to_come():
    first = [make("day", every=5).reset(seed=seed)[0] for seed in (0, 1)]
    np.testing.assert_equal(*first)
    # Two jobs always come first. Behind them the draws differ, and that shows neither in the observation nor in info.
    market = market_of([90], (0, 0, 1, 1.0, 1.0, 2), (0, 0, 1, 5.0, 0.5, 40))
    env, second, totals = make(market, every=2), [], set()
    for seed in range(4):
        env.reset(seed=seed)
        second.append(env.step([-1.0]))
        totals.add(len(finish(env, np.random.default_rng(0))))
        np.testing.assert_equal(second[-1], second[0])
    assert len(totals) > 1


def test_the_observation_holds_what_the_docs_say():
    market = market_of([2, 4], (0, 0, 1, 3.0, 1.0, 6), (0, 1, 1, 1.0, 1.0, 2))
    env = make(market, every=4, adversary=lambda episode, rng: Order.by_priority(episode, episode.rows["value"]))
    env.reset(seed=0)
    observation = env.step(env.unwrapped.action_for([3.0, 1.0]))[0]  # the rungs are 0, 1, 3 and 3.03
    capacity, demand, lp_price, sold, price = observation[:-1].reshape(5, 2).tolist()
    assert capacity == [0.5, 1] and demand == pytest.approx([7 / 9, 1 / 5])
    assert lp_price == pytest.approx([2 / 3, 0]) and price == pytest.approx([2 / 3, 1 / 3])
    assert sold == [1, 0.5] and observation[-1] == pytest.approx(4 / 12)


@pytest.mark.parametrize("every", [None, 50])
def test_the_bounds_run_from_free_to_closed(every):
    env = make("day-mixed", every=every)
    for bound, sells in ((env.action_space.low, True), (env.action_space.high, False)):
        env.reset(seed=0)
        info = env.step(bound)[-1]
        assert (info["served"] > 0, info["revenue"]) == (sells, 0)


def test_one_slot_can_be_closed_to_a_long_job():
    env = make(market_of([1, 1], (0, 1, 2, 8.0, 1.0)))
    env.reset(seed=0)
    assert env.step([-1, 1])[1] == 0


def test_skewed_values_keep_the_middle_of_the_scale():
    env = make(market_of([5], *((0, 0, 1, value, 0.5) for value in (1, 2, 3, 4, 1e9)))).unwrapped
    assert 1 < env.prices_for([0.0])[0] < 4
    assert env.prices_for(env.action_for([3.5])) == pytest.approx([3.5])


@pytest.mark.parametrize("market", [market_of([1]), market_of([0], (0, 0, 1, 0.0, 1.0))])
@pytest.mark.parametrize("every", [None, 1])
def test_an_episode_without_a_sale_takes_one_step(market, every):
    env = make(market, every=every)
    observation, _ = env.reset()
    assert observation in env.observation_space and env.step([0.0])[1:3] == (0, True)
    with pytest.raises(ResetNeeded):
        env.step([0.0])


def test_info_keeps_its_keys():
    env = make(every=2)
    infos = [env.reset(seed=0)[1], *(step[-1] for step in finish(env, np.random.default_rng(0)))]
    assert len({tuple((key, type(value), np.shape(value)) for key, value in info.items()) for info in infos}) == 1


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_plays_on_identically(clone):
    env = make(adversary="random", every=2)
    env.reset(seed=3)
    env.step(np.zeros(SMALL.slots))
    twin = clone(env)
    for _ in range(2):
        np.testing.assert_equal(*(finish(each, np.random.default_rng(0)) for each in (env, twin)))
        np.testing.assert_equal(env.reset(), twin.reset())


def test_a_spec_with_a_market_is_written_as_json():
    env = make(every=4)
    np.testing.assert_equal(gym.make(EnvSpec.from_json(env.spec.to_json())).reset(seed=0), env.reset(seed=0))


def test_text_shows_the_sale_and_nobody_who_waits():
    env = make(market_of([2], (0, 0, 1, 1.0, 1.0), (0, 0, 1, 5.0, 1.0, 3)), every=2, render_mode="ansi")
    env.reset(seed=0)
    env.step(env.unwrapped.action_for([3.0]))
    assert env.render().endswith("served: 1 worth 5.0; turned away: 1 worth 1.0; waiting: 0 worth 0.0\n")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"adversary": "exact", "every": 5}, "'exact' needs fixed prices"),
        ({"adversary": "exakt"}, "did you mean 'exact'"),
        ({"every": 0}, "every must be at least 1"),
        ({"lead": -1}, "lead must be at least 0"),
    ],
)
def test_bad_arguments(keywords, message):
    with pytest.raises(InputError, match=message):
        make(**keywords)


@pytest.mark.parametrize(("action", "message"), [([0.0], "1 numbers"), ([0, np.nan], "finite"), (0.5, "a list")])
def test_bad_actions(action, message):
    env = make(market_of([1, 1]))
    env.reset(seed=0)
    with pytest.raises(InputError, match=message):
        env.step(action)
