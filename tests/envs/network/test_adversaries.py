import logging
from functools import cache

import gymnasium as gym
import numpy as np
import pytest

from agents.network import greedy, play_episodes, random, strongest
from tests.envs.network.cases import load_by_tree, random_graph, trees_towards
from tou_env import InputError


def fixed(graph, arrivals, **keywords):
    certain = {server: [(jobs, 1.0)] for server, jobs in enumerate(arrivals)}
    return gym.make("tou_env:ServerNetwork-v0", network=graph, arrivals=certain, strict=True, **keywords)


def most_load(graph, arrivals, target):
    """Try every timing and every path. Any job may move, and may pass servers that it has tried."""

    @cache
    def best(jobs, room):
        gains = [0]
        for index, (server, tried) in enumerate(jobs):
            rest = jobs[:index] + jobs[index + 1 :]
            if server == target:
                return 1 + best(rest, room)
            if room[server]:
                gains.append(best(rest, (*room[:server], room[server] - 1, *room[server + 1 :])))
                continue
            for onward in graph[server]:
                if tried < len(graph):
                    gains.append(best(tuple(sorted((*rest, (onward, tried + 1)))), room))
        return max(gains)

    jobs = tuple((server, 0) for server, count in enumerate(arrivals) for _ in range(count))
    return best(jobs, tuple(capacity for _, capacity in graph.nodes(data="capacity")))


def test_strongest_matches_every_timing_and_path():
    rng, forwarded = np.random.default_rng(0), 0
    for _ in range(150):
        graph, arrivals = random_graph(rng, 4), rng.multinomial(5, rng.dirichlet([0.5] * 4)).tolist()
        (load,) = play_episodes(fixed(graph, arrivals, target=0), strongest)
        assert load == most_load(graph, arrivals, 0)
        forwarded += load > arrivals[0]
    assert forwarded > 50


def test_strongest_matches_the_best_of_all_trees_and_beats_greedy():
    rng, beaten = np.random.default_rng(1), 0
    for _ in range(100):
        graph, arrivals = random_graph(rng, 7, 0.3, (1, 7)), rng.integers(0, 9, 7).tolist()
        capacity, env = dict(graph.nodes(data="capacity")), fixed(graph, arrivals, target=0)
        (load,), (rule,) = play_episodes(env, strongest), play_episodes(env, greedy)
        assert rule <= load == max(load_by_tree(0, tree, arrivals, capacity) for tree in trees_towards(graph, 0))
        beaten += rule < load
    assert beaten > 5


@pytest.mark.parametrize("network", ["line", "tree", "grid", "star"])
@pytest.mark.parametrize("target", [None, 0])
def test_greedy_beats_random_with_legal_actions(network, target):
    env = gym.make("tou_env:ServerNetwork-v0", network=network, target=target, strict=True)
    ruled, by_chance = play_episodes(env, greedy, 6), play_episodes(env, random, 6)
    assert ruled.sum() > by_chance.sum()
    assert by_chance[:3].tolist() == play_episodes(env, random, 3).tolist()


def test_greedy_carries_one_spare_job_down_a_full_line():
    assert play_episodes(fixed("line", [5] * 5 + [6], size=6), greedy) == [6]


def test_episodes_without_jobs():
    for adversary in (random, greedy, strongest):
        assert play_episodes(fixed("line", [0, 0], size=2, target=0), adversary) == [0]


def test_strongest_needs_a_target_and_says_when_time_ran_out(caplog):
    with pytest.raises(InputError, match="target="):
        play_episodes(gym.make("tou_env:ServerNetwork-v0"), strongest)
    env = gym.make("tou_env:ServerNetwork-v0", size=12, target=0, strict=True)
    with caplog.at_level(logging.WARNING):
        (load,) = play_episodes(env, lambda process, rng: strongest(process, rng, time_limit=1e-9))
    assert f"a load of {load:.0f} is the best found" in caplog.text
