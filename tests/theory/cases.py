"""Seeded random inputs, and plain versions of the paper's definitions to test against."""

from itertools import product

import networkx as nx
import numpy as np

from tou_env.network.load import load_network
from tou_env.network.process import Process


def random_graph(rng, servers, density=0.5, capacity=(0, 3)):
    graph = nx.gnp_random_graph(servers, density, seed=int(rng.integers(2**31)), directed=True)
    nx.set_node_attributes(graph, {node: int(rng.integers(*capacity)) for node in graph}, "capacity")
    return graph


def random_run(rng, graph, arrivals):
    """A finished episode in which jobs seldom give up."""
    process = Process(load_network(graph), np.array(arrivals))
    while not process.done:
        weight = process.legal() * np.where(np.arange(len(process.legal())) < process.give_up(0), 1, 0.05)
        process.make(int(rng.choice(len(weight), p=weight / weight.sum())))
    return process


def random_market(rng, longest=1):
    """Small, overloaded, with few distinct values so that prices tie, and now and then a closed slot."""
    slots, jobs = int(rng.integers(longest + 2, 10)), []
    for number in range(2 * slots):
        length, flexible = int(rng.integers(1, longest + 1)), number % 3 == 0
        start = int(rng.integers(0, slots - length + 1))
        # Jobs that cannot move make prices differ, and the others can afford to walk far.
        deadline = int(rng.integers(start + length - 1, slots)) if flexible else start + length - 1
        value = length * int(rng.integers(1, 5) + 4 * flexible)
        job = {"start": start, "deadline": deadline, "length": length, "value": value}
        jobs.append(job | {"probability": 0.5, "count": int(rng.integers(1, 7))})
    return {"format": 1, "capacity": rng.choice(4, slots, p=[0.08, 0.32, 0.3, 0.3]).tolist(), "jobs": jobs}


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
