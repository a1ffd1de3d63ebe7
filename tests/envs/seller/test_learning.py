"""The pieces for Stable-Baselines3, and the command behind the published figures."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecMonitor

from agents.seller import SellerVecEnv, SlotPolicy
from benchmarks import seller as benchmark
from examples.train_seller import LEAD, MARKET, UNSEEN, train_seller
from tests.plain import random_market
from tou_env import InputError, stress

SMALL = random_market(3, types=12, longest=2)


def test_a_short_training_beats_flat_on_unseen_episodes(tmp_path):
    train_seller(tmp_path / "seller.json", steps=100_000)
    ours, flat = stress(MARKET, [tmp_path / "seller.json", "flat"], "random", lead=LEAD, seed=UNSEEN).results
    assert ours.loss_high < flat.loss_low


def test_a_group_meets_the_same_days_and_is_rewarded_with_its_gains_over_the_mean():
    envs, rng = SellerVecEnv(4, SMALL, "random", lead=0, group=2), np.random.default_rng(0)
    singles = [gym.make("TimeOfUseSeller-v0", market=SMALL, adversary="random", lead=0, every="slot") for _ in range(4)]
    envs.seed(3)
    np.testing.assert_equal(
        envs.reset(), [env.reset(seed=seed)[0] for env, seed in zip(singles, (3, 3, 5, 5), strict=True)]
    )
    for _ in range(12):
        actions = rng.uniform(-1, 0, (4, *envs.action_space.shape))
        _, rewards, ended, infos = envs.step(actions)
        steps = [env.step(action) for env, action in zip(singles, actions, strict=True)]
        welfare = np.reshape([step[1] for step in steps], (2, 2))
        assert rewards == pytest.approx((welfare - welfare.mean(axis=1, keepdims=True)).ravel(), abs=1e-6)
        assert ended.tolist() == [step[2] for step in steps]
        for place in np.flatnonzero(ended):
            assert infos[place]["episode"]["r"] == pytest.approx(steps[place][4]["welfare"])
            np.testing.assert_equal(infos[place]["terminal_observation"], steps[place][0])
            singles[place].reset()


@pytest.mark.filterwarnings("ignore:The environment is already wrapped")
@pytest.mark.parametrize("wrapper", [lambda envs: envs, VecMonitor])
def test_the_librarys_statistics_give_a_groups_welfare(wrapper):
    envs = wrapper(SellerVecEnv(2, SMALL, "random", lead=0, group=2))
    model = PPO(SlotPolicy, envs, seed=0, device="cpu")
    envs.seed(0)
    mean, _ = evaluate_policy(model, envs, n_eval_episodes=6)
    assert 0 < mean == pytest.approx(stress(SMALL, model, "random", lead=0, episodes=3).results[0].welfare)


def test_the_activation_is_chosen_and_a_released_model_keeps_relu(tmp_path):
    model = PPO(SlotPolicy, SellerVecEnv(1, SMALL), policy_kwargs={"activation_fn": torch.nn.Tanh}, device="cpu")
    model.save(tmp_path / "new")
    released = PPO(SlotPolicy, SellerVecEnv(1, SMALL), device="cpu")
    released.policy_kwargs = model.policy_kwargs  # which release 0.3 saved, and ignored
    released.save(tmp_path / "released")
    for name, kind in (("new", torch.nn.Tanh), ("released", torch.nn.ReLU)):
        layers = PPO.load(tmp_path / name, device="cpu").policy.slot_network
        assert [type(layer) for layer in layers[2::2]] == [kind] * 2


def test_bad_input():
    envs = SellerVecEnv(1, SMALL)
    envs.set_options({"draw": []})
    with pytest.raises(InputError, match="takes no options"):
        envs.reset()
    with pytest.raises(InputError, match="a multiple of group"):
        SellerVecEnv(3, SMALL, group=2)
    with pytest.raises(InputError, match="cannot be set"):
        SellerVecEnv(1, SMALL).set_attr("lead", 1)
    with pytest.raises(InputError, match="otherwise use MlpPolicy"):
        PPO(SlotPolicy, gym.make("TimeOfUseSeller-v0", market=SMALL))


def test_the_benchmark_prints_its_tables(capsys):
    benchmark.main(["--quick"])
    printed = capsys.readouterr().out
    assert "\n| seed 0 | " in printed and "strongest loss" in printed
