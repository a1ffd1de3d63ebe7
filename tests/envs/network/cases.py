"""Seeded random networks, and plain versions of the paper's definitions to test against."""

from itertools import product

import networkx as nx
import numpy as np

from tou_env.envs.network.graphs import load_server_network
from tou_env.envs.network.process import Process


def random_graph(rng, servers, density=0.5, capacity=(0, 3)):
    graph = nx.gnp_random_graph(servers, density, seed=int(rng.integers(2**31)), directed=True)
    nx.set_node_attributes(graph, {node: int(rng.integers(*capacity)) for node in graph}, "capacity")
    return graph


def random_run(rng, graph, arrivals):
    """A finished episode in which jobs seldom give up."""
    process = Process(load_server_network(graph), np.array(arrivals))
    while not process.done:
        weight = process.legal() * np.where(np.arange(len(process.legal())) < process.give_up(0), 1, 0.05)
        process.make(int(rng.choice(len(weight), p=weight / weight.sum())))
    return process


def trees_towards(graph, target):
    """Every tree of the graph that is directed towards the target, as a dict from server to parent."""
    others = [node for node in graph if node != target]
    for choice in product(*([None, *graph[node]] for node in others)):
        parent = {node: onward for node, onward in zip(others, choice, strict=True) if onward is not None}
        if all(way_to(node, parent)[-1] == target for node in parent):
            yield parent


def way_to(node, parent):
    way = [node]
    while way[-1] in parent and parent[way[-1]] not in way:
        way.append(parent[way[-1]])
    return tuple(way)


def load_by_tree(node, parent, arrivals, capacity):
    children = [child for child in parent if parent[child] == node]
    return arrivals[node] + sum(max(0, load_by_tree(c, parent, arrivals, capacity) - capacity[c]) for c in children)
