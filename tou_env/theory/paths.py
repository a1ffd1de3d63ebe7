"""Sets of realised paths, and the changes to them that keep an overload in place (the paper's Appendix B)."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import chain, pairwise
from typing import Any

import networkx as nx

from tou_env.envs.network.graphs import Graph
from tou_env.support import fields, limits
from tou_env.support.errors import InputError, shown

JobPath = tuple[Any, ...]
JobPaths = Iterable[Sequence[Any]]


def capacity_of(node: Hashable, graph: Graph) -> int:
    """The node's `capacity` attribute."""
    if node not in graph or "capacity" not in graph.nodes[node]:
        raise InputError(f"the graph gives no capacity for {shown(node)}; set the nodes' attribute 'capacity'")
    return graph.nodes[node]["capacity"]


def overloaded(paths: JobPaths, graph: Graph) -> set[Any]:
    """The nodes that at least as many jobs tried as they have capacity. Being exactly full counts.

    Args:
        paths: For each job, the nodes that it tried.
        graph: A graph whose nodes carry their `capacity`.

    Returns:
        Those nodes.

    Example:
        >>> graph = nx.DiGraph([("a", "b")])
        >>> nx.set_node_attributes(graph, {"a": 1, "b": 2}, "capacity")
        >>> overloaded([("a",), ("a", "b")], graph)
        {'a'}
    """
    load = Counter(chain.from_iterable(paths))
    return {node for node in chain(graph, load) if load[node] >= capacity_of(node, graph)}


def satisfies_min_work(paths: JobPaths, graph: Graph) -> bool:
    """Whether every node that forwards a job also keeps as many as its capacity.

    Args:
        paths: For each job, the nodes that it tried.
        graph: A graph whose nodes carry their `capacity`.

    Returns:
        True if no job was sent on by a node that had room for it.

    Example:
        >>> graph = nx.DiGraph([("a", "b")])
        >>> nx.set_node_attributes(graph, {"a": 1, "b": 2}, "capacity")
        >>> satisfies_min_work([("a",), ("a", "b")], graph), satisfies_min_work([("a", "b")], graph)
        (True, False)
    """
    paths = list(paths)
    forwarding = {node for path in paths for node in path[:-1]}
    kept = Counter(path[-1] for path in paths if len(path))
    return all(kept[node] >= capacity_of(node, graph) for node in forwarding)


def remove_cycles(paths: JobPaths) -> list[JobPath]:
    """Paths with the same entries whose union has no cycle. Each node keeps as many jobs as before.

    Args:
        paths: For each job, the nodes that it tried.

    Returns:
        A new path for each job, in the same order.

    Example:
        >>> remove_cycles([("a", "b"), ("b", "a")])
        [('a',), ('b',)]
    """
    paths = list(paths)
    return _as_paths(_acyclic_flow(paths), paths)


def reroute_to_tree(paths: JobPaths, target: Hashable) -> list[JobPath]:
    """Paths with the same entries that all follow one tree towards a node, which stays overloaded if it was.

    Args:
        paths: For each job, the nodes that it tried.
        target: The root of the tree.

    Returns:
        A new path for each job, in the same order.

    Example:
        >>> reroute_to_tree([("a", "c"), ("a", "b", "c")], target="c")
        [('a', 'c'), ('a', 'c')]
    """
    paths = list(paths)
    flow = _acyclic_flow(paths)
    flow.add_node(target)
    flow.remove_edges_from(list(flow.out_edges(target)))
    # From the sinks up, so that below each node there is already one way at most.
    for node in reversed(list(nx.topological_sort(flow))):
        while flow.out_degree(node):
            ways = [_way_down(flow, node, onward) for onward in flow[node]]
            if dead_ends := [way for way in ways if way[-1] != target]:
                flow.remove_edge(*dead_ends[0][-2:])
            elif len(ways) > 1:
                _merge(flow, ways[0], ways[1])
            else:
                break
    # A merge can empty an edge that nodes handled earlier were counting on.
    reaches = nx.ancestors(flow, target) | {target}
    flow.remove_edges_from([edge for edge in flow.edges if edge[1] not in reaches])
    return _as_paths(flow, paths)


def _way_down(flow: Graph, node: Hashable, onward: Hashable) -> list[Hashable]:
    way = [node, onward]
    while flow.out_degree(way[-1]):
        way.append(next(iter(flow[way[-1]])))
    return way


def _merge(flow: Graph, kept: list[Hashable], dropped: list[Hashable]) -> None:
    """Move jobs from one way to the other, as far as the node at which the two meet."""
    meeting = next(node for node in dropped[1:] if node in kept)
    jobs = _drain(flow, list(pairwise(dropped[: dropped.index(meeting) + 1])))
    for edge in pairwise(kept[: kept.index(meeting) + 1]):
        flow.edges[edge]["jobs"] += jobs


def _drain(flow: Graph, edges: list[Any], most: float = float("inf")) -> int:
    """Take as many jobs off all the edges as all of them carry."""
    jobs = min(most, *(flow.edges[edge]["jobs"] for edge in edges))
    for edge in edges:
        flow.edges[edge]["jobs"] -= jobs
        if flow.edges[edge]["jobs"] == 0:
            flow.remove_edge(*edge)
    return int(jobs)


def _acyclic_flow(paths: list[Sequence[Any]]) -> Graph:
    flow = nx.DiGraph()
    flow.add_nodes_from(chain.from_iterable(paths))
    counts = Counter(chain.from_iterable(map(pairwise, paths)))
    flow.add_edges_from((*edge, {"jobs": jobs}) for edge, jobs in counts.items())
    while True:
        try:
            _drain(flow, nx.find_cycle(flow))
        except nx.NetworkXNoCycle:
            return flow


def _as_paths(flow: Graph, originals: list[Sequence[Any]]) -> list[JobPath]:
    """Each job goes on from its entry while any edge is left. Without cycles, that uses up every edge."""
    paths = []
    for original in originals:
        path = list(original[:1])
        while path and flow.out_degree(path[-1]):
            path.append(next(iter(flow[path[-1]])))
            _drain(flow, [(path[-2], path[-1])], 1)
        paths.append(tuple(path))
    return paths


# Loads in a tree, and the one tree that holds all of a graph's trees (the paper's Section 3, Part 2).


def tree_loads(tree: Graph, arrivals: Mapping[Any, int]) -> dict[Any, int]:
    """Each node's load when every job that is turned away follows the tree.

    Args:
        tree: A graph directed towards its root, whose nodes carry their `capacity`.
        arrivals: The jobs that enter at each node. A node that is left out gets none.

    Returns:
        For each node, the number of jobs that try it.

    Example:
        >>> tree = nx.DiGraph([("leaf", "root")])
        >>> nx.set_node_attributes(tree, 2, "capacity")
        >>> tree_loads(tree, {"leaf": 5, "root": 1})
        {'leaf': 5, 'root': 4}
    """
    if not nx.is_directed_acyclic_graph(tree) or any(degree > 1 for _, degree in tree.out_degree):
        raise InputError(
            "this is not a tree directed towards its root; give each node one way on at most, and no cycle"
        )
    load = {node: fields.whole(arrivals.get(node, 0), f"arrivals[{shown(node)}]") for node in tree}
    for node in nx.topological_sort(tree):
        for parent in tree[node]:
            load[parent] += max(0, load[node] - capacity_of(node, tree))
    return load


def tree_of_trees(graph: Graph, target: Hashable) -> Graph:
    """The one tree that holds every tree of a graph. It grows exponentially, so this is for small graphs.

    Args:
        graph: A networkx graph.
        target: The node towards which the trees lead.

    Returns:
        A tree with a node for each simple path to `target`, and an edge to the path that is left after its first step.
        A node is the path as a tuple, and has the attributes of the server at which it starts.

    Example:
        >>> sorted(tree_of_trees(nx.DiGraph([("a", "b"), ("a", "c"), ("b", "c")]), target="c"))
        [('a', 'b', 'c'), ('a', 'c'), ('b', 'c'), ('c',)]
    """
    if target not in graph:
        raise InputError(f"the graph has no node {shown(target)}; name one of its nodes as the target")
    into = graph.pred if graph.is_directed() else graph.adj
    paths: list[tuple[Hashable, ...]] = [(target,)]
    for path in paths:
        paths += [(server, *path) for server in into[path[0]] if server not in path]
        limits.within(len(paths), limits.SERVERS, "paths in the tree of trees", "use a smaller graph")
    tree = nx.DiGraph()
    tree.add_nodes_from((path, {k: v for k, v in graph.nodes[path[0]].items() if k != "pos"}) for path in paths)
    tree.add_edges_from((path, path[1:]) for path in paths[1:])
    return tree
