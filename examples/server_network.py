"""Overloads spreading through a grid of charging stations."""

import gymnasium as gym

from agents import network as adversaries
from tou_env import theory

env = gym.make("tou_env:ServerNetwork-v0", network="grid", render_mode="ansi")
for adversary in (adversaries.random, adversaries.greedy):
    missed = adversaries.play_episodes(env, adversary, episodes=50).mean()
    print(f"{adversary.__name__}: {missed:.1f} drivers miss their first station")
print(env.render())

# Now the reward is the load on one station, and the strongest routing is exact.
env = gym.make("tou_env:ServerNetwork-v0", network="grid", target=5)
for adversary in (adversaries.random, adversaries.greedy, adversaries.strongest):
    load = adversaries.play_episodes(env, adversary, episodes=50).mean()
    print(f"{adversary.__name__}: {load:.1f} drivers try station 5")

# With larger stations the theorem bounds every adversary, unless too many roads lead to one of them.
for name, size in (("grid", 30), ("star", 20_000)):
    epsilon = theory.network_epsilon(name, size=size, capacity=50, arrivals=32)
    print(f"{name}:", f"no station is overloaded with a chance above {epsilon}" if epsilon else "no guarantee")
