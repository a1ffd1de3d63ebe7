import json
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor

from agents.learned import SHIPPED_STEPPER, folder
from agents.training import LookaheadPolicy, RowPolicy, TimeOfUseVecEnv
from agents.training.imitation import Demonstration, expert_end_state, roll_out
from agents.training.opponents import OneMarket, stepper_menu
from agents.training.settings import TrainingSettings
from agents.training.train import train
from tests.plain import worst_welfare
from tou_env import InputError, generate_market, stress
from tou_env.kit import Prices
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu

SMALL = generate_market(slots=6, capacity=4, job_types=16, name="small")
WIDE = replace(generate_market(slots=8, capacity=8, job_types=30, load=0.8), width=np.resize([1, 2, 4], 30))

pytestmark = pytest.mark.usefixtures("few_checks")


def same_weights(one, other, name=folder.WEIGHTS):
    first, second = (folder.load_tensors(path / name) for path in (one, other))
    return all(torch.equal(first[key], second[key]) for key in first if key != "curve")


def interrupt_at(done_then, total_then):
    def progress(done, total):
        if done >= done_then and total == total_then:
            raise KeyboardInterrupt

    return progress


def test_a_trained_adversary_loses_clearly_more_than_random_on_fresh_draws(tou, tmp_path, monkeypatch):
    monkeypatch.setattr("agents.training.train._VALIDATION", 4)
    trained = tou("train", "day", "--steps", 4_096, "--envs", 16, "--seed", 1, "--out", tmp_path, "--json").json
    assert trained["steps"] >= 4_096 and list((tmp_path / "tensorboard").glob("events.*"))
    played = tou("stress", "day", "--mechanism", "lp-posted", "--adversary", tmp_path, "--adversary", "random",
                 "--adversary", "exact", "--episodes", 30, "--json").json  # fmt: skip
    assert played["results"][0]["share_low"] > 0.6


@pytest.mark.parametrize("imitate", [0, 8])
def test_the_same_seed_trains_the_same_weights(tmp_path, imitate):
    for name, seed in (("a", 0), ("b", 0), ("c", 1)):
        train(TrainingSettings(SMALL, tmp_path / name, steps=512, envs=8, imitate=imitate, passes=1, seed=seed))
    assert same_weights(tmp_path / "a", tmp_path / "b", "checkpoint.safetensors")
    assert not same_weights(tmp_path / "a", tmp_path / "c", "checkpoint.safetensors")


@pytest.mark.parametrize("moment", [(5, 12), (2, 4)], ids=["while solving", "while imitating"])
def test_resumed_imitation_ends_where_an_unbroken_run_does(tmp_path, moment):
    settings = TrainingSettings(SMALL, tmp_path / "broken", steps=0, imitate=12, passes=4)
    with pytest.raises(KeyboardInterrupt):
        train(settings, interrupt_at(*moment))
    train(replace(settings, resume=True))
    train(replace(settings, out=tmp_path / "whole"))
    assert same_weights(tmp_path / "broken", tmp_path / "whole", "checkpoint.safetensors")


def test_ctrl_c_keeps_the_work_and_resume_goes_on(tou, tmp_path, monkeypatch):
    from contextlib import nullcontext

    command = ["train", "toy", "--steps", 2048, "--envs", 8, "--out", tmp_path]
    with monkeypatch.context() as patch:
        patch.setattr("agents.command.progress_bar", lambda label: nullcontext(interrupt_at(768, 2048)))
        stopped = tou(*command)
    assert stopped.status == 130 and "--resume" in stopped.err
    assert folder.load_config(tmp_path)["training"]["steps"] == 768
    assert "add --resume" in tou(*command).err
    assert "was trained with seed 0, not 1" in tou(*command, "--resume", "--seed", 1).err
    steps = [point["steps"] for point in tou(*command, "--resume", "--json").json["curve"]]
    assert steps == sorted(set(steps)) and {0, 768, 2048} <= set(steps)


def test_a_run_from_the_shipped_weights_keeps_them_until_it_does_better(tmp_path):
    result = train(
        TrainingSettings(SMALL, tmp_path, mechanisms=("lp-posted", "surge"), init="learned", steps=64, envs=4)
    )
    first, last = (point["extra_loss"] for point in result["curve"])
    assert result["extra_loss"] == max(first, last) > 0
    assert same_weights(tmp_path, SHIPPED_STEPPER) == (last < first)


def test_imitation_teaches_more_than_the_rules_of_thumb_know(tmp_path, monkeypatch):
    monkeypatch.setattr("agents.training.train._VALIDATION", 16)
    train(TrainingSettings(SMALL, tmp_path, steps=0, imitate=128, passes=8, width=32))
    learned, rule, *_ = stress(
        SMALL, "lp-posted", [tmp_path, "low-value-first", "random", "exact"], episodes=60
    ).results
    assert learned.share > rule.share


def test_imitation_and_ppo_train_on_a_market_with_widths(tmp_path):
    train(TrainingSettings(WIDE, tmp_path, steps=128, envs=4, imitate=4, passes=1))
    learned, random = stress(WIDE, "lp-posted", [tmp_path, "random"], episodes=2).results
    assert 0 < learned.welfare <= learned.optimum == random.optimum


def other_day(rng):
    return generate_market(int(rng.integers(100)), slots=6, capacity=4, job_types=int(rng.integers(8, 30)))


@pytest.mark.parametrize("budget", [["--steps", 64, "--envs", 4], ["--updates", 2, "--envs", 2]], ids=["ppo", "plan"])
def test_it_trains_on_days_that_differ_and_resumes_only_on_the_same(tou, tmp_path, budget):
    market = tmp_path / "small.json"
    market.write_text(json.dumps(SMALL.to_dict()))
    cases = {
        "swing": (["--swing", 0.4], 0.4),
        "outage": (["--outage", "0.5,2,0.5"], [0.5, 2, 0.5]),
        "actual": (["--actual", f"{__name__}:other_day"], "the function other_day"),
    }
    for name, (flags, noted) in cases.items():
        command = ["train", market, *budget, "--out", tmp_path / name]
        assert tou(*command, *flags).status == 0
        assert folder.load_config(tmp_path / name)["training"][name] == noted
        assert f"was trained with {name}" in tou(*command, "--resume").err
    assert "leave out --actual" in tou("train", "mix", *budget, "--actual", market, "--out", tmp_path / "mix").err


def test_the_days_trained_on_follow_the_list_of_markets_and_the_outage(tmp_path):
    listed = [other_day(np.random.default_rng(seed)) for seed in range(2)]
    opponents = OneMarket(TrainingSettings(SMALL, tmp_path, actual=listed, outage=(1, 2, 0.5)))
    markets = [opponents.episode(number).market for number in range(12)]
    assert {len(market.start) for market in markets} == {len(market.start) for market in listed}
    assert {market.capacity.sum() for market in markets} == {6 * 4 - 2 * 2}


@pytest.mark.parametrize("budget", [{"steps": 64}, {"updates": 2}], ids=["ppo", "plan"])
def test_it_trains_against_backfill(tmp_path, budget):
    prices = Prices(np.full(SMALL.slots, 0.5), backfill=True)
    result = train(TrainingSettings(SMALL, tmp_path, (prices,), lead=2, envs=4, **budget))
    assert result["steps"] >= max(budget.values()) and np.isfinite(result["extra_loss"])


def test_only_a_stepper_imitates(tmp_path):
    train(TrainingSettings(SMALL, tmp_path / "first", steps=8, envs=4))
    assert folder.load_config(tmp_path / "first")["kind"] == "lookahead"
    with pytest.raises(InputError, match="holds a look-ahead network; leave out --imitate"):
        train(TrainingSettings(SMALL, tmp_path / "second", init=tmp_path / "first", imitate=4))


def test_scaled_rewards_do_not_depend_on_the_currency():
    markets = [SMALL, replace(SMALL, value=128 * SMALL.value)]
    rewards = []
    for market in markets:
        envs = TimeOfUseVecEnv(4, market, "free", reward="shaped", scale_rewards=True)
        envs.seed(0), envs.reset()
        rewards.append([envs.step(np.zeros(4, int))[1] for _ in range(10)])
    assert np.allclose(*rewards) and np.any(rewards)


def test_a_demonstration_is_the_worst_end_state_and_its_labels_are_shares():
    episodes = [draw_episode(make_menu(generate_market(slots=3, capacity=2, job_types=6)), 0, n) for n in range(8)]
    demos = [Demonstration(episode, expert_end_state(episode, np.random.default_rng(0))) for episode in episodes]
    for demo in demos:
        welfare = demo.placed @ demo.episode.rows["value"][demo.episode.option_row]
        assert welfare == pytest.approx(worst_welfare(demo.episode))
    next_option, served = roll_out(demos, lambda seen: 0.0, np.random.default_rng(0)).shares.T
    assert np.all((next_option >= 0) & (next_option <= served) & (served <= 1)) and np.all(next_option.max(0) > 0)


def test_the_mix_varies_and_holds_no_market_that_is_measured_on():
    menus = [stepper_menu(0, number) for number in range(20)]
    assert {menu.prices.name for menu in menus} == {"lp-posted", "block"}
    assert min(int(menu.market.name.split("-")[1]) for menu in menus) >= 10**6
    assert len({(menu.market.slots, menu.market.capacity.max()) for menu in menus}) > 15


def test_the_vec_env_behaves_as_stable_baselines_own_does():
    ours = TimeOfUseVecEnv(3, market=SMALL)
    theirs = DummyVecEnv([lambda: gym.make("TimeOfUse-v0", market=SMALL)] * 3)
    ours.seed(4), theirs.seed(4)
    assert np.array_equal(ours.reset(), theirs.reset())
    rng, ends = np.random.default_rng(0), 0
    for _ in range(100):
        assert np.array_equal(get_action_masks(ours), get_action_masks(theirs))
        actions = rng.integers(ours.action_space.n, size=3)
        (*one, infos), (*other, expected) = ours.step(actions), theirs.step(actions)
        assert all(map(np.array_equal, one, other))
        for place in np.flatnonzero(one[2]):
            ends += 1
            assert np.array_equal(infos[place]["terminal_observation"], expected[place]["terminal_observation"])
            assert infos[place]["welfare"] == expected[place]["welfare"]
    assert ends > 6


@pytest.mark.parametrize("policy", ["MlpPolicy", RowPolicy, LookaheadPolicy])
def test_maskable_ppo_never_takes_a_masked_action(policy):
    envs = VecMonitor(TimeOfUseVecEnv(4, market=SMALL, strict=True))
    model = MaskablePPO(policy, envs, n_steps=32, batch_size=64, n_epochs=1, seed=0, device="cpu").learn(256)
    assert evaluate_policy(model, envs, n_eval_episodes=8)[0] > 0
