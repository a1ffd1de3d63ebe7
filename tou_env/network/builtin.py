"""The networks that ship with the package. Each is made from one number, its size."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import networkx as nx

from tou_env.network.types import Graph


def _placed(positions: Mapping[int, tuple[float, float]], edges: Iterable[tuple[int, int]]) -> Graph:
    graph = nx.DiGraph()
    graph.add_nodes_from((server, {"pos": position}) for server, position in positions.items())
    graph.add_edges_from(edges)
    return graph


def _line(servers: int) -> Graph:
    """Each server forwards to the one before it. The picture winds, so that a long line still fits."""
    width = max(6, math.ceil(math.sqrt(servers)))
    places = (divmod(server, width) for server in range(servers))
    positions = {i: (width - 1 - column if row % 2 else column, -row) for i, (row, column) in enumerate(places)}
    return _placed(positions, ((server, server - 1) for server in range(1, servers)))


def _tree(servers: int) -> Graph:
    """A binary tree, directed towards its root."""
    depths = [(server + 1).bit_length() - 1 for server in range(servers)]
    positions = {i: (2 * (depths[-1] + 1) * ((i + 1.5) / 2**depth - 1), -1.5 * depth) for i, depth in enumerate(depths)}
    return _placed(positions, ((server, (server - 1) // 2) for server in range(1, servers)))


def _grid(side: int) -> Graph:
    """Charging stations, numbered row by row, from which drivers go on to any of up to four neighbours."""
    streets = nx.grid_2d_graph(side, side).to_directed().edges
    positions = {server: (server % side, -(server // side)) for server in range(side * side)}
    return _placed(positions, ((a * side + b, c * side + d) for (a, b), (c, d) in streets))


def _star(leaves: int) -> Graph:
    """Every leaf forwards to the hub."""
    angles = {leaf: math.tau * leaf / leaves for leaf in range(1, leaves + 1)}
    positions = {0: (0.0, 0.0)} | {leaf: (math.cos(angle), math.sin(angle)) for leaf, angle in angles.items()}
    return _placed(positions, ((leaf, 0) for leaf in angles))


class Family(NamedTuple):
    """Networks of one shape."""

    make: Callable[[int], Graph]
    default_size: int
    largest_size: int  # keeps it within the limits on servers and edges


BUILT_IN = {
    "line": Family(_line, 16, 100_000),
    "tree": Family(_tree, 15, 100_000),
    "grid": Family(_grid, 4, 300),
    "star": Family(_star, 24, 100_000),
}
