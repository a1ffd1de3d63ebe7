"""Plain PPO, which knows nothing of masks. Usage: python plain_ppo.py [STEPS]

A masked-out action lets the next waiting row arrive, so any agent can play. Masks and shared weights learn far more.
"""

import sys

import gymnasium as gym
from stable_baselines3 import PPO

import tou_env

env = gym.make("TimeOfUse-v0", reward="shaped")
model = PPO("MlpPolicy", env, gamma=0, seed=0, device="cpu")  # a shaped reward needs no looking ahead
model.learn(int(sys.argv[1]) if len(sys.argv) > 1 else 50_000)
print(tou_env.score(model, episodes=10, seed=1000))
