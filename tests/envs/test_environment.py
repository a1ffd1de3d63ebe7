import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from tests.plain import PAPER_MECHANISMS, Seller, best_welfare, market_of, options_by_row, random_market, welfare_of
from tou_env import InputError, Order, observation_tables
from tou_env.envs.observation import rows_needed
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu
from tou_env.sale.play import play_order

IDS = ["TimeOfUse-v0", "TimeOfUseOrder-v0"]
ALL_THREE = [{"job": 0, "entry": 0}, {"job": 1, "entry": 0}, {"job": 2, "entry": 1}]


def finish(env, seed=0):
    """Take random legal actions to the end. Returns each step's results."""
    rng, steps = np.random.default_rng(seed), []
    while not steps or not steps[-1][2]:
        steps.append(env.step(rng.choice(np.flatnonzero(env.unwrapped.action_masks()))))
    return steps


@pytest.mark.parametrize("name", IDS)
@pytest.mark.parametrize("mechanism", ["lp-posted", "block"])
def test_gymnasiums_checker_has_no_complaint(name, mechanism):
    env = gym.make(name, market="day-mixed", mechanism=mechanism).unwrapped
    check_env(env)
    assert env.observation_space.dtype == np.float32 and len(env.observation_space.shape) == 1


@pytest.mark.parametrize("name", IDS)
def test_stable_baselines_checker_has_no_complaint(name):
    from stable_baselines3.common import env_checker

    env = gym.make(name)
    env_checker.check_env(env)
    env.reset(seed=0)
    assert [type(part) for part in env.step(env.action_space.sample())[1:4]] == [float, bool, bool]


@pytest.mark.parametrize("mechanism", PAPER_MECHANISMS)
def test_rewards_sum_to_optimum_minus_welfare(mechanism):
    for seed in range(40):
        market = random_market(seed, slots=4, types=6, capacity=2, periodic=seed % 4 == 0, count=1 + (seed % 4 > 0))
        returns = {}
        for reference in ("optimum", "demand"):
            env = gym.make("TimeOfUse-v0", market=market, mechanism=mechanism, reference=reference)
            assert env.reset(seed=seed)[0] in env.observation_space
            steps, episode = finish(env, seed), env.unwrapped.episode
            last = steps[-1][4]
            assert all(
                step[0] in env.observation_space and step[1] >= 0 and step[4]["action_mask"].any() for step in steps
            )
            rows = [step[4]["row"] for step in steps] if len(episode.rows) else []
            assert (last["welfare"], last["revenue"]) == pytest.approx(welfare_of(episode, rows))
            assert sum(step[1] for step in steps) == pytest.approx(last[reference] - last["welfare"])
            returns[reference] = last[reference]
        assert returns["optimum"] == pytest.approx(best_welfare(episode.market, episode.job_counts))
        assert returns["demand"] == pytest.approx(episode.job_counts @ episode.market.value)


def test_the_toys_worst_order_by_hand():
    env = gym.make("TimeOfUse-v0", market="toy", mechanism=[0, 0])
    env.reset(options={"draw": ALL_THREE})
    assert env.step(0)[1:3] == (0.0, False)
    _, reward, done, _, info = env.step(1)
    assert (reward, done) == (8.0, True)
    summary = {key: info[key] for key in ("optimum", "welfare", "demand", "revenue", "utilisation", "favourite_share")}
    assert list(summary.values()) == pytest.approx([14, 6, 16, 0, 1, 2 / 3])


def test_a_loss_is_paid_as_soon_as_it_is_certain():
    market = market_of([1, 1], (0, 0, 1, 1.0, 1.0), (0, 0, 1, 5.0, 1.0), (1, 1, 1, 2.0, 1.0))
    env = gym.make("TimeOfUse-v0", market=market, mechanism=[0, 0])
    env.reset(seed=0)
    _, reward, done, _, info = env.step(0)
    assert (reward, done, info["action_mask"].tolist()) == (4.0, False, [0, 0, 1])


def test_a_masked_action_lets_the_next_waiting_row_arrive_unless_strict():
    lenient, strict = (gym.make("TimeOfUse-v0", market="toy", mechanism=[0, 0], strict=on) for on in (False, True))
    for env in (lenient, strict):
        env.reset(options={"draw": ALL_THREE})
        assert env.step(0)[4]["fallback"] is False
    info = lenient.step(0)[4]
    assert (info["fallback"], info["row"]) == (True, 1)
    with pytest.raises(InputError, match="masked out"):
        strict.step(0)
    with pytest.raises(InputError, match="not a row"):
        strict.step(-1)
    for action in (1.5, None, np.array([1, 2])):
        with pytest.raises(InputError, match="one whole number"):
            strict.step(action)


@pytest.mark.parametrize(
    "market",
    [market_of([1]), market_of([0], (0, 0, 1, 1.0, 1.0)), market_of([1], (0, 0, 1, 1.0, 0.0))],
    ids=["no jobs", "no capacity", "nobody comes"],
)
@pytest.mark.parametrize("mechanism", ["lp-posted", "block-paper"])
def test_an_episode_without_service_takes_one_legal_step(market, mechanism):
    env = gym.make("TimeOfUse-v0", market=market, mechanism=mechanism, strict=True)
    _, info = env.reset(seed=0)
    _, reward, done, _, last = env.step(env.action_space.sample(info["action_mask"]))
    assert (reward, done, last["welfare"], last["optimum"]) == (0, True, 0, 0)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)


def test_the_mask_is_in_both_places_and_everything_is_fresh():
    env = gym.make("TimeOfUse-v0")
    first, info = env.reset(seed=0)
    assert info["action_mask"].dtype == np.int8
    assert np.array_equal(info["action_mask"], env.get_wrapper_attr("action_masks")())
    second, *_, later = env.step(0)
    assert not np.shares_memory(first, second) and not np.shares_memory(info["action_mask"], later["action_mask"])


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_plays_on_identically(duplicate):
    env = gym.make("TimeOfUse-v0", market="day-mixed", mechanism="block", reference="demand")
    env.reset(seed=3)
    for _ in range(20):
        env.step(5)
    twin = duplicate(env)
    for one, other in zip(finish(env), finish(twin), strict=True):
        assert np.array_equal(one[0], other[0]) and one[1] == other[1]
    assert np.array_equal(env.reset()[0], twin.reset()[0])


def test_resets_follow_the_episodes_of_the_stress_test():
    env = gym.make("TimeOfUse-v0", reference="demand")
    for number in range(3):
        env.reset(seed=None if number else 9)
        episode = env.unwrapped.episode
        assert np.array_equal(episode.drawn, draw_episode(episode.menu, 9, number).drawn)


def test_a_draw_can_be_played_again():
    env = gym.make("TimeOfUse-v0")
    first, draw = env.reset(seed=1)[0], env.unwrapped.draw
    assert not np.array_equal(env.reset()[0], first)
    assert np.array_equal(env.reset(options={"draw": draw})[0], first)
    with pytest.raises(InputError, match=r"draw\[0\].*has entry"):
        env.reset(options={"draw": [{"job": 0, "entry": 99}]})
    with pytest.raises(InputError, match="but its count is"):
        env.reset(options={"draw": [{**draw[0], "count": 1000}]})


def test_the_rows_are_few_and_rarely_exceeded():
    menu = make_menu("ev-garage")
    rows, drawn = rows_needed(menu), [len(draw_episode(menu, 0, number).rows) for number in range(300)]
    assert np.mean(drawn) + 6 * np.std(drawn) < rows < len(menu.cohorts) / 10


def test_a_draw_that_exceeds_the_rows_drops_no_job(monkeypatch):
    monkeypatch.setattr("tou_env.envs.observation.rows_needed", lambda menu: 3)
    env = gym.make("TimeOfUse-v0", market="day-mixed")
    env.reset(seed=0)
    inner, arrived, total, done = env.unwrapped, [], 0.0, False
    while not done:
        action = int(np.flatnonzero(inner.action_masks())[-1])
        arrived.append(inner._batch.rows[0, action]["cohort"])
        _, reward, done, _, info = env.step(action)
        total += reward
    episode = inner.episode
    rows = np.searchsorted(episode.cohorts[episode.has_options], arrived)
    assert len(set(rows)) > 40
    assert play_order(episode, Order.completed(episode, rows, np.ones_like(rows))).welfare == pytest.approx(
        info["welfare"]
    )
    assert total == pytest.approx(info["optimum"] - info["welfare"])


@pytest.mark.parametrize("mechanism", PAPER_MECHANISMS)
def test_every_feature_is_current_at_every_step(mechanism):
    env = gym.make("TimeOfUse-v0", market="day-mixed", mechanism=mechanism, reference="demand")
    env.reset(seed=2)
    episode = env.unwrapped.episode
    seller, waiting, resources = Seller.of(episode.menu), episode.rows["count"].copy(), episode.menu.resources
    names = resources[["start", "length"]].tolist() if seller.blocks else list(range(24))
    options, money = options_by_row(seller, episode), 2 * episode.market.value.max()
    for observation, _, _, _, info in finish(env):
        seller.sell(options[info["row"]])
        waiting[info["row"]] -= 1
        tables, queue = observation_tables(observation), dict.fromkeys(names, 0)
        for row, (own, job) in enumerate(zip(options, episode.rows, strict=True)):
            left = [option for option in own if all(seller.room[name] for name in option[3])]
            expected = [0] * 10
            if left and waiting[row]:
                slots = [job["length"], job["start"], job["deadline"], job["entry"], *left[0][:2]]
                expected = [waiting[row] / (waiting[row] + 10), job["value"] / money, *np.divide(slots, 24)]
                expected += [left[0][2] / money, len(left) / (len(left) + 1)]
                queue |= {name: queue[name] + waiting[row] for name in left[0][3]}
            assert np.allclose(tables.rows[row].tolist(), expected, atol=1e-6)
        assert np.allclose(tables.resources["room"], [seller.room[name] / 10 for name in names])
        assert np.allclose(tables.resources["queue"], [jobs / (jobs + 10) for jobs in queue.values()])


@pytest.mark.parametrize("reward", ["loss", "shaped"])
def test_negative_prices_are_charged_and_stay_inside_the_observation_space(reward):
    prices = np.random.default_rng(0).uniform(-6, 6, 24).round(2).tolist()
    env = gym.make("TimeOfUse-v0", market="day-mixed", mechanism=prices, reward=reward)
    first, _ = env.reset(seed=0)
    steps, episode = finish(env), env.unwrapped.episode
    assert all(observation in env.observation_space for observation in (first, *(step[0] for step in steps)))
    last, rows = steps[-1][4], [step[4]["row"] for step in steps]
    assert (last["welfare"], last["revenue"]) == pytest.approx(welfare_of(episode, rows))
    shown = observation_tables(first).slots["price"] * 2 * episode.market.value.max()
    assert shown == pytest.approx(np.maximum(prices, 0), abs=1e-5)


def test_a_burst_stops_when_a_resource_fills():
    market = market_of([600_000, 10**6], (0, 1, 1, 3.0, 1.0, 10**6))
    env = gym.make("TimeOfUse-v0", market=market, mechanism=[1, 2], burst=500_000)
    env.reset(seed=0)
    steps = finish(env)
    rooms = [observation_tables(step[0]).resources["room"] for step in steps]
    assert np.allclose(rooms, [[0.1, 1], [0, 1], [0, 0.6]]) and steps[-1][4]["revenue"] == 1_400_000


def test_the_one_step_environment_plays_whole_rows_by_priority():
    env = gym.make("TimeOfUseOrder-v0", market="day-mixed")
    env.reset(seed=4)
    env.action_space.seed(0)
    action, episode = env.action_space.sample(), env.unwrapped.episode
    _, reward, done, _, info = env.step(action)
    order = Order.by_priority(episode, action[: len(episode.rows)])
    assert done and reward == pytest.approx(
        info["optimum"] - welfare_of(episode, np.repeat(order.rows, order.counts))[0]
    )


def test_rendering_shows_prices_slots_and_who_was_turned_away():
    frames = {}
    for mode in ("ansi", "rgb_array", "human"):
        env = gym.make("TimeOfUse-v0", market="toy", mechanism=[0.5, 1.5], render_mode=mode)
        env.reset(options={"draw": ALL_THREE})
        before = env.render()
        env.step(0), env.step(1)
        frames[mode] = before, env.render()
        env.close()
    assert "1.5  # 1/1" in frames["ansi"][1] and "turned away: 1 worth 10.0" in frames["ansi"][1]
    assert frames["rgb_array"][1].shape == (640, 800, 3) and not np.array_equal(*frames["rgb_array"])
    assert frames["human"] == (None, None)


def test_plain_ppo_trains_when_given_the_id():
    from stable_baselines3 import PPO

    model = PPO("MlpPolicy", "TimeOfUse-v0", n_steps=256, n_epochs=1, seed=0, device="cpu").learn(512)
    assert len(model.ep_info_buffer) >= 2 and all(episode["r"] > 0 for episode in model.ep_info_buffer)
