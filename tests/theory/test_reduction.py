"""From a market to a network: graph D, the block graph and short-cutting."""

from collections import Counter
from itertools import pairwise

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

from tests.theory.cases import random_market
from tou_env import InputError, theory
from tou_env.adversaries.rules import random
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu
from tou_env.sale.play import play_order


def by_definition(prices):
    edges = set()
    for t, price in enumerate(prices):
        later = range(t + 1, len(prices))
        edges.add((max((s for s in range(t) if prices[s] <= price), default=None), t, "left"))
        edges.add((min((s for s in later if prices[s] < price), default=None), t, "right"))
        edges.add((min((s for s in later if prices[s] == price), default=None), t, "backward"))
    return {edge for edge in edges if edge[0] is not None}


def tied_prices():
    rng = np.random.default_rng(0)
    return [rng.integers(0, 4, rng.integers(1, 12)).tolist() for _ in range(200)]


def most_incoming(graph):
    return max(degree for _, degree in graph.in_degree)


def test_slot_graph_is_graph_d_with_in_degree_three():
    graphs = [theory.slot_graph(prices) for prices in tied_prices()]
    assert [set(graph.edges(data="kind")) for graph in graphs] == [by_definition(prices) for prices in tied_prices()]
    assert max(map(most_incoming, graphs)) == 3


def test_block_graph_is_d_in_each_layer_with_in_degree_four():
    degrees = []
    for prices in tied_prices():
        graph, expected = theory.block_graph(prices, 3), set()
        for size in (1, 2, 3):
            sums = [sum(prices[t : t + size]) for t in range(len(prices) - size + 1)]
            expected |= {((s, size), (t, size), kind) for s, t, kind in by_definition(sums)}
            expected |= {((t, size - 1), (t, size), "longer") for t in range(len(sums)) if size > 1}
        assert set(graph.edges(data="kind")) == expected
        degrees.append(most_incoming(graph))
    assert max(degrees) == 4


def test_ties_make_cycles_even_when_they_differ_by_rounding():
    assert nx.is_directed_acyclic_graph(theory.slot_graph([3, 1, 2]))
    assert set(theory.slot_graph([0.3, 0.1 + 0.2]).edges) == {(0, 1), (1, 0)}


def test_ancestors_are_totally_ordered():
    for prices in tied_prices():
        forward = nx.DiGraph(edge[:2] for edge in theory.slot_graph(prices).edges(data="kind") if edge[2] != "backward")
        for slot in forward:
            chain = nx.topological_sort(forward.subgraph(nx.ancestors(forward, slot) | {slot}))
            assert all(forward.has_edge(*edge) for edge in pairwise(chain))


def test_the_forwarding_graph_has_no_bound_on_its_in_degree():
    jobs = [{"start": 0, "deadline": last, "length": 1, "value": 99, "probability": 0.5} for last in range(1, 9)]
    market, prices = {"format": 1, "capacity": [1] * 9, "jobs": jobs}, [9, *range(1, 9)]
    assert set(theory.forwarding_graph(market, prices).pred[0]) == set(range(1, 9))
    assert list(theory.market_network(market, prices).pred[0]) == [1]


def test_every_possible_path_shortcuts_into_d():
    """Every window, entry and last slot, in the order of options written out plainly."""
    for prices in tied_prices()[:80]:
        graph, edges = theory.slot_graph(prices), {edge[:2] for edge in by_definition(prices)}
        for window in (range(first, end) for end in range(len(prices) + 1) for first in range(end)):
            favourites = [t for t in window if prices[t] == min(prices[s] for s in window)]
            for entry in favourites:
                order = [t for t in reversed(favourites) if t <= entry]
                order += sorted(set(window) - set(order), key=lambda t: (prices[t], t))
                for tried in range(1, len(order) + 1):
                    short = theory.shortcut(order[:tried], graph)
                    assert (short[0], short[-1]) == (entry, order[tried - 1])
                    assert [t for t in order if t in short] == list(short)
                    assert set(pairwise(short)) <= edges


@pytest.mark.parametrize(
    ("mechanism", "longest"), [("lp-posted", 1), (None, 1), ("block", 3), ("block-paper", 2), ("block-own-length", 3)]
)
def test_shortcuts_of_real_episodes_lie_in_the_graph_and_keep_the_overloads(mechanism, longest):
    rng, shortened, kinds = np.random.default_rng(0), 0, set()
    for seed in range(50):
        market = random_market(rng, longest)
        sold_by = mechanism or rng.integers(0, 3, len(market["capacity"])).tolist()
        graph, wide = theory.market_network(market, sold_by), theory.forwarding_graph(market, sold_by)
        episode = draw_episode(make_menu(market, sold_by), seed)
        order = random(episode, rng)
        paths, outcome = theory.realised_paths(episode, order), play_order(episode, order)
        short = [theory.shortcut(path, graph) for path in paths]

        load = Counter(node for path in paths for node in path)
        assert len(paths) == outcome.entered
        assert sum(min(load[node], units) for node, units in graph.nodes(data="capacity")) == outcome.served.sum()
        assert all(wide.has_edge(*edge) for path in paths for edge in pairwise(path))
        assert all(set(cut) <= set(path) for cut, path in zip(short, paths, strict=True))
        assert theory.satisfies_min_work(paths, graph) and theory.satisfies_min_work(short, graph)
        assert theory.overloaded(short, graph) == theory.overloaded(paths, graph)
        assert most_incoming(graph) <= (3 if longest == 1 else 4)
        kinds |= {graph.edges[edge]["kind"] for path in short for edge in pairwise(path)}
        shortened += short != paths
    assert shortened >= 3
    assert kinds == {"left", "right", "backward"} | ({"longer"} if longest > 1 else set())


def test_a_periodic_market_is_written_out():
    job = {"start": 1, "deadline": 4, "length": 2, "value": 1, "probability": 1, "count": 9}
    market = {"format": 1, "capacity": [4, 4], "period": 2, "repeats": 3, "jobs": [job]}
    episode = draw_episode(make_menu(market, "block"), 0)
    graph = theory.market_network(market, "block")
    paths = theory.realised_paths(episode, random(episode, np.random.default_rng(0)))
    assert len(graph) == 9 + 8 and max(path[0] for path in paths) >= (5, 2)
    assert theory.satisfies_min_work([theory.shortcut(path, graph) for path in paths], graph)


def test_a_market_runs_as_a_network_with_the_same_mean_entries():
    menu, env = make_menu("day"), gym.make("ServerNetwork-v0", network=theory.market_network("day")).unwrapped
    rows = np.concatenate([draw_episode(menu, 0, number).rows for number in range(400)])
    env.reset(seed=0)
    in_network = np.mean([env.reset() and env.draw for _ in range(400)], axis=0)
    np.testing.assert_allclose(in_network, np.bincount(rows["entry"], rows["count"], 24) / 400, atol=0.7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.market_network("day-mixed"), "no guarantee.*'block'"),
        (lambda: theory.forwarding_graph("day", "surge"), "moves its prices"),
        (lambda: theory.slot_graph([]), "empty"),
        (lambda: theory.shortcut([0, 7], theory.slot_graph([1, 2])), "lacks"),
        (lambda: theory.shortcut([1, 0], theory.slot_graph([1, 2])), "no job tries"),
        (lambda: theory.shortcut([(0, 1), (1, 2)], theory.block_graph([1, 2, 3], 2)), "no job tries"),
        (lambda: theory.shortcut([(0, 2), (1, 1)], theory.block_graph([1, 2, 3], 2)), "no job tries"),
        (lambda: theory.draw_skyline(theory.block_graph([1, 2], 2)), "slots with prices"),
        (lambda: theory.draw_cascade([(0,)], theory.slot_graph([1])), "no capacity"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_pictures_show_what_they_are_given():
    graph = theory.slot_graph([2, 1, 1, 3])
    assert len(theory.draw_skyline(graph).axes[0].patches) == 4 + graph.number_of_edges()
    nx.set_node_attributes(graph, 1, "capacity")
    figure = theory.draw_cascade([(1,), (1, 2), (1, 2, 0)], graph)
    assert figure.get_suptitle() == "1 overloaded by their own arrivals, and 2 more by forwarded jobs"
    assert [bar.get_height() for bar in figure.axes[1].containers[1]] == [1, 0, 2, 0]
