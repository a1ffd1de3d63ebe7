"""Train a seller, then an adversary against it, and table it beside other policies.

It writes the seller and the adversary into runs/seller.
"""

import argparse
import shutil
import subprocess
import sysconfig
from pathlib import Path

import gymnasium as gym
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import tou_env

STEPS = 4000
SIDE_BY_SIDE = 16
UNSEEN = 1000  # the seed of the test episodes; training takes its own seed and the 15 after it


def make_env():
    """The seller posts a price for each hour once, so an episode is one step."""
    return gym.make("TimeOfUseSeller-v0", market="day", adversary="low-value-first")


def train_seller(path, steps=STEPS, seed=0):
    model = PPO(
        "MlpPolicy",
        make_vec_env(make_env, SIDE_BY_SIDE),
        # An update sees one episode of each copy, and PPO compares each with their mean. That needs no critic.
        n_steps=1,
        batch_size=SIDE_BY_SIDE,
        n_epochs=1,
        vf_coef=0,
        learning_rate=lambda remaining: 1e-3 * remaining,
        policy_kwargs={"log_std_init": -1.6},  # the default would try every price from free to closed
        seed=seed,
        device="cpu",
    )
    tou_env.save_seller(path, model.learn(steps), make_env())


def train_adversary(folder, seller, updates):
    shutil.rmtree(folder, ignore_errors=True)
    tou = Path(sysconfig.get_path("scripts"), "tou")
    subprocess.run([tou, "train", "day", "--mechanism", seller, "--updates", str(updates), "--out", folder], check=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=STEPS, help="of the seller's training")
    parser.add_argument("--updates", type=int, default=1000, help="of the adversary's training")
    parser.add_argument("--episodes", type=int, default=20, help="behind each figure in the table")
    given = parser.parse_args()

    seller, adversary = "runs/seller/seller.json", "runs/seller/adversary"
    Path(seller).parent.mkdir(parents=True, exist_ok=True)
    train_seller(seller, given.steps)
    train_adversary(adversary, seller, given.updates)

    mechanisms = [seller, "flat", "newsvendor", "surge", "resolve", "lp-posted"]
    adversaries = ["random", "low-value-first", adversary, "exact"]  # `exact` leaves out the prices that move
    results = tou_env.stress("day", mechanisms, adversaries, episodes=given.episodes, seed=UNSEEN).to_frame()
    losses = results.pivot(index="mechanism", columns="adversary", values="loss").loc[mechanisms, adversaries]
    print(losses.to_string(float_format="{:.1%}".format, na_rep="no proof"))
