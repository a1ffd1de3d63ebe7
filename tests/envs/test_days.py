"""Days that differ, against `draw_episode` and brute force."""

import copy
import pickle
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from tests.envs.test_environment import IDS, finish
from tests.plain import best_welfare, random_market, welfare_of
from tou_env import InputError
from tou_env.envs.arguments import Scenario
from tou_env.envs.single import TimeOfUseEnv
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu

FORECAST = random_market(0, slots=5, types=6, capacity=2, count=2)
LAYOUT = {"rows": 30, "slots": 5, "resources": 15}


def some_market(rng):
    market = random_market(int(rng.integers(1000)), slots=5, types=int(rng.integers(2, 9)), capacity=2, count=2)
    return replace(market, capacity=np.resize(market.capacity, 5))


DAYS = {
    "swing": {"swing": 0.5},
    "outage": {"outage": (0.7, 2, 0.5)},
    "blackout": {"outage": (0.5, 5, 0.0)},
    "list": {"actual": [some_market(np.random.default_rng(seed)) for seed in range(3)], "swing": 0.3},
    "function": {"actual": some_market, "outage": (0.5, 3, 0.5), "layout": LAYOUT},
}
PRICED_ANEW = {"market": some_market, "layout": LAYOUT, "outage": (0.5, 2, 0.5)}
ALL = {name: {"market": FORECAST} | days for name, days in DAYS.items()} | {"priced anew": PRICED_ANEW}


def summary(episode):
    return episode.market.capacity.tolist(), episode.drawn[["job", "entry", "count"]].tolist(), episode.key


@pytest.mark.parametrize("mechanism", ["lp-posted", "block", "surge"])
@pytest.mark.parametrize("days", DAYS.values(), ids=DAYS)
def test_an_environment_plays_the_very_days_of_draw_episode(days, mechanism):
    env = gym.make("TimeOfUse-v0", market=FORECAST, mechanism=mechanism, **days).unwrapped
    menu = make_menu(FORECAST, mechanism, **{key: value for key, value in days.items() if key != "layout"})
    for number in range(8):
        first, _ = env.reset(seed=None if number else 3)
        episode = draw_episode(menu, 3, number)
        assert summary(env.episode) == summary(episode)
        steps = finish(env, number)
        last, rows = steps[-1][4], [step[4]["row"] for step in steps] if len(episode.rows) else []
        assert last["optimum"] == pytest.approx(best_welfare(episode.market, episode.job_counts))
        assert sum(step[1] for step in steps) == pytest.approx(last["optimum"] - last["welfare"])
        assert mechanism == "surge" or last["welfare"] == pytest.approx(welfare_of(episode, rows)[0])

        # An environment of that one day shows and pays the same, and so does this one when it is given the day.
        for again in (TimeOfUseEnv(episode.menu, layout=env.layout), env):
            assert np.array_equal(again.reset(options={"draw": episode})[0], first)
            for ours, theirs in zip(steps, finish(again, number), strict=True):
                assert np.array_equal(ours[0], theirs[0]) and ours[1] == theirs[1]
            assert theirs[4]["utilisation"] == last["utilisation"]


def test_a_function_as_the_market_is_priced_anew_at_each_reset():
    env = gym.make("TimeOfUse-v0", market=some_market, layout=LAYOUT).unwrapped
    source, prices = Scenario(some_market).source(), set()
    for number in range(8):
        assert env.reset(seed=None if number else 1)[0] in env.observation_space
        episode = env.episode
        assert summary(episode) == summary(source.episode(1, number))
        assert np.array_equal(episode.menu.prices.per_slot, make_menu(episode.market).prices.per_slot)
        assert finish(env)[-1][4]["optimum"] == pytest.approx(best_welfare(episode.market, episode.job_counts))
        prices.add(tuple(episode.menu.prices.per_slot))
    assert len(prices) > 4


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("arguments", ALL.values(), ids=ALL)
def test_each_place_plays_on_while_the_others_change_their_days(arguments, workers):
    settings = arguments | {"mechanism": "surge" if workers == 1 else "lp-posted", "reward": "shaped"}
    native = gym.make_vec("TimeOfUse-v0", 3, workers=workers, **settings)
    singles = gym.make_vec("TimeOfUse-v0", 3, "sync", **settings)
    native.reset(seed=1), singles.reset(seed=1)
    for step, actions in enumerate(np.random.default_rng(0).integers(native.single_action_space.n, size=(40, 3))):
        native = {10: copy.deepcopy, 20: lambda envs: pickle.loads(pickle.dumps(envs))}.get(step, lambda e: e)(native)
        ours, theirs = native.step(actions), singles.step(actions)
        assert all(np.array_equal(*pair) for pair in zip(ours[:4], theirs[:4], strict=True))
        assert np.array_equal(ours[4]["optimum"], theirs[4]["optimum"])


@pytest.mark.parametrize("name", IDS)
@pytest.mark.parametrize("arguments", ALL.values(), ids=ALL)
def test_gymnasiums_checker_has_no_complaint(name, arguments):
    check_env(gym.make(name, **arguments).unwrapped, skip_render_check=name != "TimeOfUse-v0")


def test_a_list_of_jobs_plays_a_busy_day_again():
    env = gym.make("TimeOfUse-v0", market=FORECAST, swing=1.0).unwrapped
    busy = next(seed for seed in range(99) if env.reset(seed=seed) and (env.episode.job_counts > FORECAST.count).any())
    first, draw = env.reset(seed=busy)[0], env.draw
    assert np.array_equal(env.reset(options={"draw": draw})[0], first)


def test_a_swing_gets_rows_for_its_busiest_days():
    env = gym.make("TimeOfUse-v0", market="ev-garage", swing=0.6, reference="demand").unwrapped
    most = max(len(env.reset(seed=seed) and env.episode.rows) for seed in range(100))
    assert gym.make("TimeOfUse-v0", market="ev-garage").unwrapped.layout.rows < most < env.layout.rows


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"swing": -1}, "swing"),
        ({"outage": (0.5, 25, 0.5)}, "outage lasts 25 slots"),
        ({"market": some_market}, "layout="),
        ({"market": lambda rng: 1 / 0, "layout": LAYOUT}, "each day's market failed at .* ZeroDivisionError"),
        ({"market": lambda rng: None, "layout": LAYOUT}, "must return a market"),
        ({"market": lambda rng: "day", "layout": LAYOUT}, "slots=5, but needs slots=24"),
        (PRICED_ANEW | {"actual": FORECAST}, "drop `actual`"),
        ({"actual": some_market}, "has 5 slots"),
        ({"market": FORECAST, "actual": lambda rng: replace(FORECAST, width=[2] * 6)}, "needs a larger layout=.*width"),
        ({"task": "tou-2/day", "swing": 0.2}, "drop 'swing'"),
    ],
)
def test_bad_days_get_one_clear_message(arguments, message):
    with pytest.raises(InputError, match=message):
        gym.make("TimeOfUse-v0", **arguments).reset(seed=0)


def test_a_list_of_jobs_is_refused_where_each_day_has_its_own_market():
    with pytest.raises(InputError, match="as an Episode"):
        gym.make("TimeOfUse-v0", **ALL["list"]).reset(options={"draw": []})
