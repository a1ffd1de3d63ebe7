"""Plain PPO, which knows nothing of masks. Usage: python plain_ppo.py [STEPS]

A masked-out action lets the next waiting row arrive, so any agent can play. Masks and shared weights learn far sooner.
"""

import sys

import gymnasium as gym
from stable_baselines3 import PPO

model = PPO("MlpPolicy", gym.make("tou_env:TimeOfUse-v0", reference="demand"), seed=0, device="cpu")
model.learn(int(sys.argv[1]) if len(sys.argv) > 1 else 50_000)

env, lost, optimum = gym.make("tou_env:TimeOfUse-v0"), 0.0, 0.0
for seed in range(1000, 1010):
    (observation, info), done = env.reset(seed=seed), False
    while not done:
        observation, reward, done, _, info = env.step(model.predict(observation)[0])
        lost += reward
    optimum += info["optimum"]
print(f"welfare lost on fresh draws: {lost / optimum:.1%}")
