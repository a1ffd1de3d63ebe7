"""The steps of the network theorem: cycles, trees, the tree of trees and decorrelation."""

import math
from collections import Counter
from fractions import Fraction
from itertools import pairwise, product

import networkx as nx
import numpy as np
import pytest
from scipy.stats import poisson

from benchmarks.findings.horizon import root_overload
from tests.envs.network.cases import load_by_tree, random_graph, random_run, trees_towards, way_to
from tou_env import InputError, theory
from tou_env.support import limits


@pytest.fixture(scope="module")
def runs():
    rng = np.random.default_rng(0)
    graphs = [random_graph(rng, 7, 0.4, (0, 5)) for _ in range(200)]
    return [(graph, random_run(rng, graph, rng.integers(0, 7, 7)).routes) for graph in graphs]


def union(paths):
    return nx.DiGraph(edge for path in paths for edge in pairwise(path))


def load(paths, node):
    return sum(path.count(node) for path in paths)


def with_capacity(edges, capacity):
    graph = nx.DiGraph(edges)
    nx.set_node_attributes(graph, capacity, "capacity")
    return graph


def test_a_node_is_overloaded_when_it_is_exactly_full():
    graph = with_capacity([(0, 1), (1, 2)], {0: 2, 1: 2, 2: 0})
    assert theory.overloaded([(0,), (0,), (1,)], graph) == {0, 2}


def test_min_work_holds_for_real_runs_and_is_the_papers_inequality(runs):
    rng, verdicts = np.random.default_rng(1), set()
    for graph, paths in runs:
        assert theory.satisfies_min_work(paths, graph)
        some = [path for path in paths if rng.random() < 0.9]
        out = Counter(node for path in some for node in path[:-1])
        expected = all(out[node] <= max(0, load(some, node) - units) for node, units in graph.nodes(data="capacity"))
        assert theory.satisfies_min_work(some, graph) == expected
        verdicts.add(expected)
    assert verdicts == {True, False}


def test_removing_cycles_keeps_entries_min_work_and_overloads(runs):
    assert sum(not nx.is_directed_acyclic_graph(union(paths)) for _, paths in runs) > 50
    for graph, paths in runs:
        acyclic = theory.remove_cycles(paths)
        assert nx.is_directed_acyclic_graph(union(acyclic)) and set(union(acyclic).edges) <= set(union(paths).edges)
        assert [path[0] for path in acyclic] == [path[0] for path in paths]
        assert Counter(path[-1] for path in acyclic) == Counter(path[-1] for path in paths)
        assert theory.satisfies_min_work(acyclic, graph)
        assert theory.overloaded(acyclic, graph) == theory.overloaded(paths, graph)


def test_rerouting_gives_a_tree_that_still_overloads_the_target(runs):
    merged = 0
    for (graph, paths), target in product(runs, range(3)):
        rerouted, acyclic = theory.reroute_to_tree(paths, target), theory.remove_cycles(paths)
        tree = with_capacity(union(rerouted).edges, dict(graph.nodes(data="capacity")))
        tree.add_node(target)
        assert nx.is_arborescence(tree.reverse()) and tree.out_degree(target) == 0
        assert set(tree.edges) <= set(graph.edges)
        assert [path[0] for path in rerouted] == [path[0] for path in paths]
        assert theory.satisfies_min_work(rerouted, graph)
        assert load(rerouted, target) == load(acyclic, target)
        assert (target in theory.overloaded(rerouted, graph)) == (target in theory.overloaded(paths, graph))
        assert theory.tree_loads(tree, Counter(path[0] for path in paths))[target] >= load(rerouted, target)
        merged += any(len(set(union(acyclic)[node]) & set(tree)) > 1 for node in tree if node in union(acyclic))
    assert merged > 50


def test_the_tree_of_trees_holds_every_tree_and_is_loaded_at_least_as_much():
    rng = np.random.default_rng(2)
    for _ in range(60):
        graph, arrivals = random_graph(rng, 5), rng.integers(0, 4, 5).tolist()
        whole, capacity = theory.tree_of_trees(graph, 0), dict(graph.nodes(data="capacity"))
        simple = {tuple(path) for source in graph for path in nx.all_simple_paths(graph, source, 0)}
        assert set(whole) == simple | {(0,)} and nx.is_arborescence(whole.reverse())
        assert all(whole.in_degree(path) <= graph.in_degree(path[0]) for path in whole)
        root_load = theory.tree_loads(whole, {path: arrivals[path[0]] for path in whole})[(0,)]
        parent = {path: path[1:] for path in simple if len(path) > 1}
        assert root_load == load_by_tree((0,), parent, *({p: of[p[0]] for p in whole} for of in (arrivals, capacity)))
        for tree in trees_towards(graph, 0):
            assert all(whole.has_edge(way_to(node, tree), way_to(tree[node], tree)) for node in tree)
            assert load_by_tree(0, tree, arrivals, capacity) <= root_load


def tails(function, distributions, up_to):
    """The exact chance that `function` of independent variables reaches 0, 1, ..."""
    mass = Counter()
    for outcome in product(*(distribution.items() for distribution in distributions)):
        mass[function([value for value, _ in outcome])] += math.prod(chance for _, chance in outcome)
    return np.array([sum(chance for value, chance in mass.items() if value >= level) for level in range(up_to)])


def test_decorrelation_by_enumeration():
    rng, strict = np.random.default_rng(3), 0
    for _ in range(100):
        weights, steps = rng.integers(1, 9, 4).tolist(), np.sort(rng.integers(0, 6, (3, 4)))
        chances = {value: Fraction(weight, sum(weights)) for value, weight in enumerate(weights)}
        shared = tails(lambda x, steps=steps: steps[:, x[0]].max(), [chances], 6)
        apart = tails(lambda y, steps=steps: steps[range(3), y].max(), [chances] * 3, 6)
        assert (apart >= shared).all()
        strict += (apart > shared).any()
    assert strict > 50


def test_decorrelation_needs_rising_functions():
    coin = {0: Fraction(1, 2), 1: Fraction(1, 2)}
    assert tails(lambda y: max(y[0], 1 - y[1]), [coin] * 2, 2)[1] < tails(lambda x: max(x[0], 1 - x[0]), [coin], 2)[1]


@pytest.mark.parametrize("seed", range(4))
def test_independent_copies_in_the_tree_of_trees_dominate_the_best_tree(seed):
    rng = np.random.default_rng(seed)
    graph = with_capacity([(1, 0), (2, 0), (1, 2), (2, 1), (3, 1), (3, 2)], 1)
    whole, trees, ones = theory.tree_of_trees(graph, 0), list(trees_towards(graph, 0)), [1] * 4
    busy = [Fraction(int(rng.integers(1, 5)), 5) for _ in graph]
    chances = [{0: 1 - chance, int(rng.integers(2, 4)): chance} for chance in busy]

    def best_tree(draw_for):
        return max(load_by_tree(0, t, {n: draw_for(way_to(n, t)) for n in (0, *t)}, ones) for t in trees)

    def by_path(values):
        return dict(zip(whole, values, strict=True))

    copies = [chances[path[0]] for path in whole]
    shared = tails(lambda values: best_tree(lambda path: values[path[0]]), chances, 9)
    apart = tails(lambda values: best_tree(by_path(values).get), copies, 9)
    together = tails(lambda values: theory.tree_loads(whole, by_path(values))[(0,)], copies, 9)
    assert (shared <= apart).all() and (shared < apart).any() and (apart <= together).all()


def test_split_jobs_keep_the_product_bound():
    """The step that docs/theory.md adds: over any set of slots, the mgf is at most the product of the slots' own."""
    rng = np.random.default_rng(4)
    for _ in range(50):
        jobs = [dict(enumerate(rng.dirichlet([1] * 4))) for _ in range(3)]  # each enters at one slot, or at 3: nowhere

        def mgf(slots, jobs=jobs):
            chance_of = -np.diff(tails(lambda entries: sum(entry in slots for entry in entries), jobs, 5))
            return chance_of @ np.exp(0.4 * np.arange(4))

        assert mgf({0, 1, 2}) < mgf({0}) * mgf({1}) * mgf({2})


def test_network_epsilon_is_the_least_that_meets_the_condition():
    def meets(epsilon, degree):
        jobs = np.arange(400)
        return poisson.pmf(jobs, 32) @ np.exp(epsilon * (jobs - 50)) <= epsilon**2 / (math.e * degree)

    for name, degree in (("line", 1), ("tree", 2), ("grid", 4), ("star", 24)):
        least = next((step / 1000 for step in range(100, 501) if meets(step / 1000, degree)), None)
        assert theory.network_epsilon(name, capacity=50, arrivals=32) == least


def test_deep_trees_keep_the_bound_and_a_wide_star_breaks_it():
    for degree in (1, 2, 3):
        epsilon = theory.network_epsilon("star", size=degree, capacity=50, arrivals=32)
        assert poisson.sf(49, 32) < root_overload(degree, 30) <= epsilon / degree
    assert root_overload(20_000, 1) > 0.9


def test_the_exact_chance_of_overload_matches_enumeration():
    jobs = dict(enumerate(poisson.pmf(range(15), 1.5)))
    star = with_capacity([(1, 0), (2, 0)], 2)
    expected = tails(lambda arrivals: theory.tree_loads(star, dict(enumerate(arrivals)))[0], [jobs] * 3, 3)[2]
    assert root_overload(2, 1, capacity=2, arrivals=1.5) == pytest.approx(expected, abs=1e-7)


def test_bad_input(monkeypatch):
    with pytest.raises(InputError, match="not a tree"):
        theory.tree_loads(with_capacity([(0, 1), (0, 2)], 1), {})
    with pytest.raises(InputError, match="no capacity for 5"):
        theory.overloaded([(5,)], with_capacity([(0, 1)], 1))
    with pytest.raises(InputError, match="no node 9"):
        theory.tree_of_trees(nx.path_graph(2), 9)
    monkeypatch.setattr(limits, "SERVERS", 1000)
    with pytest.raises(InputError, match="smaller graph"):
        theory.tree_of_trees(nx.complete_graph(20), 0)
