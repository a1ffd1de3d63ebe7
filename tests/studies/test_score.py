import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO

from agents.training import RowPolicy, ShareCallback, TimeOfUseVecEnv
from tests.plain import best_welfare, market_of, random_market, worst_welfare
from tou_env import InputError, score, stress

MARKET = random_market(4, types=7)


def last_row(observation, mask):
    return np.flatnonzero(mask)[-1]


@pytest.mark.parametrize("lead", [None, 0])
def test_it_plays_the_episodes_of_reset_and_measures_them_as_brute_force_does(lead):
    env, lines = gym.make("TimeOfUse-v0", market=MARKET, mechanism="free", lead=lead), []
    for number in range(8):
        (observation, info), done = env.reset(seed=None if number else 5), False
        episode = env.unwrapped.episode
        while not done:
            observation, _, done, _, info = env.step(last_row(observation, info["action_mask"]))
        lines.append((info["welfare"], worst_welfare(episode), best_welfare(MARKET, episode.job_counts)))
    welfare, worst, optimum = np.mean(lines, axis=0)
    random = stress(MARKET, "free", "random", episodes=8, seed=5, lead=lead).results[0].welfare

    result = score(last_row, MARKET, "free", episodes=8, seed=5, lead=lead)
    assert (result.welfare, result.loss) == pytest.approx((welfare, 1 - welfare / optimum))
    assert result.share == pytest.approx((random - welfare) / (random - worst))
    assert result.share_low < result.share < result.share_high and "proven worst order" in str(result)


def by_hash(observation, mask):
    allowed = np.flatnonzero(mask) if mask.any() else [0]
    return allowed[int(observation.sum() * 1e4) % len(allowed)]


def some_market(rng):
    jobs = [(start, 2, 1, float(rng.integers(1, 9)), 0.7, 2) for start in (0, 1, 1, 2)]
    return market_of(rng.integers(1, 3, 3).tolist(), *jobs)


FORECAST, OTHER = (some_market(np.random.default_rng(seed)) for seed in range(2))


@pytest.mark.parametrize(
    "days",
    [
        {"swing": 0.8, "outage": (0.5, 2, 0.5)},
        {"actual": [FORECAST, OTHER]},
        {"actual": some_market, "layout": "tou-2"},
        {"market": some_market, "layout": "tou-2"},
    ],
)
def test_it_plays_the_environments_days_where_days_differ(days):
    arguments = {"market": FORECAST} | days
    env, lines = gym.make("TimeOfUse-v0", **arguments), []
    for number in range(6):
        (observation, info), done = env.reset(seed=None if number else 0), False
        episode = env.unwrapped.episode
        while not done:
            observation, _, done, _, info = env.step(by_hash(observation, info["action_mask"]))
        lines.append((info["welfare"], worst_welfare(episode), best_welfare(episode.market, episode.job_counts)))
    welfare, worst, optimum = np.transpose(lines)
    result = score(by_hash, episodes=6, **arguments)
    assert result.episode_welfare == pytest.approx(welfare) and result.proven
    assert result.worst_loss == pytest.approx(1 - worst.sum() / optimum.sum())


def test_an_adversary_gets_the_share_that_stress_gives_it():
    expected = stress("toy", "free", ["low-value-first", "random", "exact"], episodes=10).results[0]
    result = score("low-value-first", "toy", "free", episodes=10)
    assert (result.share, result.share_low) == pytest.approx((expected.share, expected.share_low))


def test_where_prices_move_it_says_what_it_measured_against():
    result = score(last_row, "toy", "surge", episodes=2)
    assert (result.against, result.proven) == ("anneal", False) and "no proof" in str(result)


def test_where_the_order_makes_no_difference_there_is_no_share():
    assert "no share" in str(score(last_row, "toy", "free", episodes=2, demand_scale=1e-6))


def test_models_of_each_kind_play():
    masked = MaskablePPO(RowPolicy, TimeOfUseVecEnv(1, "day"), seed=0)
    plain = PPO("MlpPolicy", gym.make("TimeOfUse-v0", market="toy"), seed=0, device="cpu")
    at_once = PPO("MlpPolicy", gym.make("TimeOfUseOrder-v0", market="toy"), seed=0, device="cpu")
    worst = score("exact", "toy", episodes=4)
    for model in (masked, plain, at_once):
        assert worst.welfare - 1e-9 <= score(model, "toy", episodes=4).welfare <= worst.optimum
    with pytest.raises(InputError, match="name the market and mechanism that it was trained on"):
        score(plain, "day")


@pytest.mark.parametrize(
    ("agent", "arguments", "message"),
    [(3, {}, "an agent is a model"), (last_row, {"episodes": 0}, "episodes"), (last_row, {"laed": 1}, "'lead'")],
)
def test_bad_input_is_refused_by_name(agent, arguments, message):
    with pytest.raises(InputError, match=message):
        score(agent, "toy", **arguments)


def test_the_callback_logs_the_true_score_and_leaves_the_training_as_it_is(tmp_path):
    shares = ShareCallback("toy", every=64, episodes=5, seed=9)
    logged, alone = (
        MaskablePPO("MlpPolicy", TimeOfUseVecEnv(2, "toy"), n_steps=32, seed=0, tensorboard_log=str(tmp_path)).learn(
            128, callback=callback
        )
        for callback in (shares, None)
    )
    assert shares.history[-1][1].share == score(logged, "toy", episodes=5, seed=9).share
    assert np.array_equal(logged.policy.parameters_to_vector(), alone.policy.parameters_to_vector())
    assert b"eval/share" in next(tmp_path.glob("*_1/events.*")).read_bytes()
