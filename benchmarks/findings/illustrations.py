"""The pictures in docs/theory.md and docs/network.md."""

from itertools import islice

import gymnasium as gym
import numpy as np
from matplotlib.figure import Figure

from agents.network import greedy
from benchmarks.output import Run
from tou_env import theory
from tou_env.adversaries.exact import exact
from tou_env.envs.canvas import SIZE
from tou_env.envs.network.scene import NetworkScene
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu


def draw(run: Run) -> None:
    graph, rng = theory.market_network("day"), np.random.default_rng(0)
    run.save(theory.draw_skyline(theory.slot_graph([2, 4, 3, 6, 4, 7, 1, 3, 3, 5, 2, 1])), "skyline")
    episode = draw_episode(make_menu("day"), 0)
    paths = [theory.shortcut(path, graph) for path in theory.realised_paths(episode, exact(episode, rng))]
    run.save(theory.draw_cascade(paths, graph), "cascade")

    env = gym.make("ServerNetwork-v0")
    env.reset(seed=1)
    for action in islice(greedy(env.unwrapped.process, rng), 50):
        env.step(action)
    figure = Figure(figsize=SIZE)
    NetworkScene(env.unwrapped.process).draw(figure)
    run.save(figure, "network")
