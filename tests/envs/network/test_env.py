import copy
import pickle
from collections import Counter
from itertools import pairwise

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env

from tests.envs.network.cases import random_graph
from tou_env import InputError, theory

BUILT_IN = ["line", "tree", "grid", "star"]


def make(*arguments, **keywords):
    return gym.make("tou_env:ServerNetwork-v0", **dict(zip(["network"], arguments, strict=False)), **keywords)


def finish(env, rng):
    """Play any actions, legal or not, to the end."""
    steps = []
    while not steps or not steps[-1][2]:
        steps.append(env.step(int(rng.integers(env.action_space.n))))
    return steps


@pytest.fixture(autouse=True)
def no_window(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")


@pytest.mark.parametrize("keywords", [*({"network": name} for name in BUILT_IN), {"target": 5}, {"size": 1}])
def test_gymnasium_checker(keywords):
    check_env(make(**keywords).unwrapped, skip_render_check=bool(keywords.keys() - {"target"}))


def test_stable_baselines_checker_and_masked_training():
    masked = pytest.importorskip("sb3_contrib")
    from stable_baselines3.common.env_checker import check_env as check_for_baselines

    for name in BUILT_IN:
        check_for_baselines(make(name))
    assert masked.MaskablePPO("MlpPolicy", make(strict=True), n_steps=128, n_epochs=1).learn(128).num_timesteps == 128


@pytest.mark.parametrize("seed", range(40))
def test_every_step_follows_the_rules(seed):
    """Against a plain simulation that keeps each job's path."""
    rng = np.random.default_rng(seed)
    graph, target = random_graph(rng, 5), [None, 0][seed % 2]
    env = make(graph, arrivals=2, target=target)
    _, info = env.reset(seed=seed)
    actions, waiting, room = env.unwrapped.actions, env.unwrapped.draw, dict(graph.nodes(data="capacity"))
    stuck, gone, missed, paid, done = [], [], 0, 0.0, False

    def movers(kind, server, onward=None):
        return (
            [(server,)] * waiting[server]
            if kind == "enter"
            else [p for p in stuck if p[-1] == server and onward not in p]
        )

    while not done:
        legal = [bool(movers(*action)) for action in actions]
        assert info["action_mask"].dtype == np.int8
        assert info["action_mask"].tolist() == env.unwrapped.action_masks().tolist() == legal
        wanted = int(rng.integers(len(actions)))
        observation, reward, done, truncated, info = env.step(wanted)
        assert observation in env.observation_space and reward >= 0 and not truncated
        assert info["fallback"] == (not legal[wanted])
        assert info["action"] == next(a % len(legal) for a in range(wanted, 2 * len(legal)) if legal[a % len(legal)])
        paid += reward
        kind, server, *onward = actions[info["action"]]
        path = movers(kind, server, *onward)[0]
        if kind == "enter":
            waiting[server] -= 1
            missed += room[server] == 0
        else:
            stuck.remove(path)
        path += tuple(onward)
        if kind != "give up" and room[path[-1]]:
            room[path[-1]] -= 1
            gone.append(path)
        else:
            goes_on = kind != "give up" and path[-1] != target and set(graph[path[-1]]) - set(path)
            (stuck if goes_on else gone).append(path)
    load = Counter(server for path in gone for server in path)
    assert not stuck and not any(waiting)
    assert sorted(env.unwrapped.paths) == sorted(gone)
    assert all(graph.has_edge(*edge) for path in gone for edge in pairwise(path))
    assert (info["jobs"], info["missed"]) == (len(gone), missed)
    assert info["served"] == sum(capacity - room[node] for node, capacity in graph.nodes(data="capacity"))
    assert info["overloaded"] == len(theory.overloaded(gone, graph))
    assert paid == (missed if target is None else load[0]) == info["missed" if target is None else "load"]


def test_displacement_is_paid_when_it_becomes_certain():
    env = make([("a", "b")], capacity=1)
    env.reset(options={"draw": {"a": 2, "b": 1}})
    moves = [("enter", "a"), ("enter", "a"), ("forward", "a", "b"), ("enter", "b")]
    assert [env.step(env.unwrapped.actions.index(move))[1] for move in moves] == [1, 0, 1, 0]


def test_an_episode_without_jobs_takes_one_step():
    env = make(arrivals=0, strict=True)
    _, info = env.reset(seed=0)
    _, reward, done, _, info = env.step(env.action_space.sample(mask=info["action_mask"]))
    assert (reward, done, info["jobs"]) == (0, True, 0)
    with pytest.raises(ResetNeeded):
        env.step(0)


@pytest.mark.parametrize("target", [None, 5])
def test_info_keeps_its_keys_and_no_mask_is_empty(target):
    env = make(target=target)
    infos = [env.reset(seed=0)[1], *(step[-1] for step in finish(env, np.random.default_rng(0)))]
    assert len({tuple((key, type(value)) for key, value in info.items()) for info in infos}) == 1
    assert (
        np.flatnonzero(infos[-1]["action_mask"]).tolist()
        == np.flatnonzero(env.unwrapped.action_masks()).tolist()
        == [0]
    )
    with pytest.raises(ResetNeeded):
        env.step(0)


@pytest.mark.parametrize(
    "keywords",
    [
        {"network": nx.grid_2d_graph(1, 2), "capacity": {(0, 0): 1, (0, 1): 2}, "target": (0, 1)},
        {"network": [(0, 1)], "arrivals": {0: 9.0, 1: [(3, 0.5)]}},
        {"network": nx.DiGraph({"a": ["b"]}), "arrivals": np.float64(9)},
    ],
)
def test_a_spec_written_as_json_makes_the_same_environment(keywords):
    env = make(**keywords)
    twin = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert twin.unwrapped.actions == env.unwrapped.actions
    np.testing.assert_equal(twin.reset(seed=0), env.reset(seed=0))


def test_strict_and_unknown_actions():
    env = make("line", size=2, strict=True)
    env.reset(options={"draw": [1, 0]})
    with pytest.raises(InputError, match=r"masked out.*'forward', 1, 0"):
        env.step(2)
    with pytest.raises(InputError, match="from 0 to 4"):
        env.step(5)
    assert env.step(np.array(0))[2]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_plays_on_identically(clone):
    env = make(render_mode="human", size=2, arrivals=6)
    env.reset(seed=3)
    env.step(0)
    env.unwrapped.render_mode = None  # its window is open, which is enough
    twin = clone(env)
    first, second = (finish(each, np.random.default_rng(0)) for each in (env, twin))
    np.testing.assert_equal(first, second)
    np.testing.assert_equal(env.reset(), twin.reset())
    env.close()


def test_a_given_draw_replays_the_episode():
    env, other = make(), make()
    np.testing.assert_equal(env.reset(seed=7), other.reset(options={"draw": env.unwrapped.draw}))
    np.testing.assert_equal(*(finish(each, np.random.default_rng(0)) for each in (env, other)))


def test_draws_have_the_stated_distribution():
    env = make([(0, 1)], arrivals={0: 3.0, 1: [(10, 0.5), (4, 1.0)]}).unwrapped
    env.reset(seed=0)
    draws = np.array([env.reset() and env.draw for _ in range(3000)])
    np.testing.assert_allclose([draws.mean(axis=0), draws.var(axis=0)], [[3, 9], [3, 2.5]], rtol=0.1)


def test_tables_name_the_features():
    env = make([(0, 1), (1, 0)], capacity=[1, 4], target=1)
    env.reset(options={"draw": [3, 2]})
    observation = [env.step(0)[0] for _ in range(2)]
    servers, edges = env.unwrapped.tables(observation[-1])
    np.testing.assert_allclose(servers.tolist(), [(0.25, 0, 0.5, 1, 0.5, 0), (1, 1, 1 / 3, 1 / 3, 0, 1)])
    assert edges.tolist() == [(0, 0.5, 0.5), (0.5, 0, 0)]
    assert env.unwrapped.tables(observation).servers.shape == (2, 2)


def test_graphs_in_every_form():
    def edges(network):
        return [action[1:] for action in make(network).unwrapped.actions if action[0] == "forward"]

    assert edges(nx.path_graph(2)) == [(0, 1), (1, 0)]
    assert edges(nx.MultiDiGraph([(1, 0), (1, 0), (1, 1)])) == edges(np.array([[1, 0]])) == [(1, 0)]
    assert edges([[[0, 0], [0, 1]]]) == [((0, 0), (0, 1))]
    assert edges(nx.DiGraph([("x", 2)]).edges) == [("x", 2)]
    assert [max(Counter(to for _, to in edges(name)).values()) for name in BUILT_IN] == [1, 2, 4, 24]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"network": "gird"}, "did you mean 'grid'"),
        ({"network": []}, "no server"),
        ({"network": {"nodes": 3}}, "node_link_data"),
        ({"network": 3}, "a networkx graph or a list of edges"),
        ({"network": [(0, 1), (0, 1, 2)]}, r"network\[1\] must be a pair"),
        ({"network": ["ab"]}, r"network\[0\] must be a pair"),
        ({"network": [(0, 1)], "size": 3}, "built-in"),
        ({"size": 10**6}, "size must be at most"),
        ({"capacity": -1}, "capacity of server 0 must be at least 0"),
        ({"capacity": {0: 1}}, "server 1 has no capacity"),
        ({"capacity": {99: 1}}, "no server 99"),
        ({"capacity": [1, 2]}, "lists 2 servers"),
        ({"arrivals": float("nan")}, "finite"),
        ({"arrivals": 1e9}, "over the limit"),
        ({"size": 1, "arrivals": {0: [(3, 2.0)]}}, "probability must be at most 1"),
        ({"size": 1, "arrivals": {0: (3, 0.5)}}, "pairs"),
        ({"target": "hub"}, "no server 'hub'"),
    ],
)
def test_bad_arguments(keywords, message):
    with pytest.raises(InputError, match=message):
        make(**keywords)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"draw": [1]}, "1 numbers for 16"), ({"draw": {0: -1}}, "at least 0"), ({"draws": 1}, "did you mean 'draw'")],
)
def test_bad_draws(options, message):
    with pytest.raises(InputError, match=message):
        make().reset(options=options)


def test_text_shows_the_state():
    env = make([("a", "b")], capacity=2, render_mode="ansi")
    env.reset(options={"draw": [3, 0]})
    for action in (0, 0, 0, 2):
        env.step(action)
    lines = [" ".join(line.split()) for line in env.render().splitlines()]
    assert lines[2:4] == ["a ## 2/2 3 0 0 1 to b", "b #. 1/2 1 0 0"]


@pytest.mark.parametrize("network", [[("$x^$", "b")], nx.empty_graph(1), nx.empty_graph(70), "tree"])
def test_pictures_follow_the_episode(network):
    env = make(network, render_mode="rgb_array")
    env.reset(seed=0)
    before = env.render()
    finish(env, np.random.default_rng(0))
    assert before.shape == (640, 800, 3) and before.dtype == np.uint8
    assert (before != env.render()).any()
