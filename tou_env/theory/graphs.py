"""Graph D over slots (the paper's Section 4), its layers over blocks (Section 5), and short-cutting into them."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np

from tou_env.envs.network.graphs import Graph
from tou_env.pricing.ranks import snap
from tou_env.support import fields, limits
from tou_env.support.arrays import Floats
from tou_env.support.errors import InputError, shown
from tou_env.theory.paths import JobPath


def slot_graph(prices: Sequence[float] | Floats) -> Graph:
    """Graph D, in which no slot has more than three incoming edges.

    Args:
        prices: (slots,) the price of each slot. Prices that differ only by rounding count as equal.

    Returns:
        A directed graph on the slots' numbers, whose nodes carry their `price`. An edge's `kind` is `left` from the
        nearest earlier slot that costs no more, `right` from the nearest later one that costs less, and `backward`
        from the nearest later one that costs the same.

    Example:
        >>> sorted(slot_graph([1.0, 3.0, 2.0]).edges(data="kind"))
        [(0, 1, 'left'), (0, 2, 'left'), (2, 1, 'right')]
    """
    return graph_of_slots({start: price for (start, _), price in _snapped(prices, 1).items()})


def block_graph(prices: Sequence[float] | Floats, longest: int) -> Graph:
    """Graph D for each length of block, joined upwards. No block has more than four incoming edges.

    Args:
        prices: (slots,) the price of each slot. A block costs the sum over its slots.
        longest: The length of the longest block, in slots.

    Returns:
        A directed graph on the nodes `(start, length)`. The fourth `kind` of edge is `longer`, and comes from the
        block with the same start that is one slot shorter.

    Example:
        >>> sorted(block_graph([1.0, 3.0], longest=2).edges(data="kind"))
        [((0, 1), (0, 2), 'longer'), ((0, 1), (1, 1), 'left')]
    """
    return graph_of_blocks(_snapped(prices, fields.whole(longest, "longest", 1)))


def _snapped(prices: Sequence[float] | Floats, longest: int) -> dict[tuple[int, int], float]:
    """The price of every block, with those that differ only by rounding made equal."""
    per_slot = fields.prices(prices)
    longest = min(longest, len(per_slot))
    limits.within(len(per_slot) * longest, limits.SERVERS, "slots times the longest length", "use longer slots")
    blocks = [(start, size) for size in range(1, longest + 1) for start in range(len(per_slot) - size + 1)]
    if not blocks:
        raise InputError("prices is empty; give one price for each slot")
    rank, _, level = snap(np.array([per_slot[start : start + size].sum() for start, size in blocks]), np.zeros(0))
    return dict(zip(blocks, level[rank].tolist(), strict=True))


def graph_of_slots(price: Mapping[Any, float]) -> Graph:
    """Graph D on nodes that are listed in order of time, at prices that are already snapped."""
    graph = nx.DiGraph()
    graph.add_nodes_from((node, {"price": amount}) for node, amount in price.items())
    graph.add_edges_from((origin, node, {"kind": kind}) for origin, node, kind in _edges(price))
    return graph


def graph_of_blocks(price: Mapping[tuple[int, int], float]) -> Graph:
    """The layered graph on the given `(start, length)` blocks."""
    layers: dict[int, dict[tuple[int, int], float]] = {}
    for block in sorted(price):
        layers.setdefault(block[1], {})[block] = price[block]
    graph = nx.union_all([nx.DiGraph(), *map(graph_of_slots, layers.values())])
    steps = (((start, length - 1), (start, length)) for start, length in price if (start, length - 1) in price)
    graph.add_edges_from(steps, kind="longer")
    return graph


def _edges(price: Mapping[Any, float]) -> Iterator[tuple[Hashable, Hashable, str]]:
    rising: list[Hashable] = []  # the nodes so far that nothing cheaper has followed
    latest: dict[float, Hashable] = {}
    for node, amount in price.items():
        while rising and price[rising[-1]] > amount:
            yield node, rising.pop(), "right"
        if rising:
            yield rising[-1], node, "left"
        if amount in latest:
            yield node, latest[amount], "backward"
        rising.append(node)
        latest[amount] = node


def shortcut(path: Sequence[Any], graph: Graph) -> JobPath:
    """A realised path with nodes left out, so that it follows the graph.

    The first and last node stay. The job was turned away at each node left out, so that one is still overloaded.

    Args:
        path: The slots or blocks that one job tried, as `realised_paths` gives them.
        graph: A slot graph, block graph or market network at the same prices.

    Returns:
        A path along the graph's edges.

    Example:
        >>> shortcut((1, 0, 2), slot_graph([2.0, 1.0, 3.0]))  # D has no edge from slot 0 to slot 2
        (1, 2)
    """
    for node in (node for node in path if node not in graph):
        raise InputError(f"the path holds {shown(node)}, which the graph lacks; use the graph of the same market")
    if len(path) < 2:
        return tuple(path)
    climb: JobPath = ()
    layer = list(path)
    if isinstance(path[0], tuple):
        (_, own_length), (last_start, last_length) = path[0], path[-1]
        climb = tuple((last_start, length) for length in range(own_length + 1, last_length + 1))
        layer = [block for block in path if block[1] == own_length]
        if (last_start, own_length) in layer:
            del layer[layer.index((last_start, own_length)) + 1 :]
    short = _shortcut_in_layer(layer, graph) + climb
    if (short[0], short[-1]) != (path[0], path[-1]) or not all(graph.has_edge(*edge) for edge in pairwise(short)):
        raise InputError(f"no job tries {shown(tuple(path))} in that order at these prices; give a realised path")
    return short


def _shortcut_in_layer(path: list[Any], graph: Graph) -> JobPath:
    # The job first goes left through its favourites. The paper calls that part P¹ and the rest P².
    kinds = (graph.get_edge_data(*edge, {}).get("kind") for edge in pairwise(path))
    turn = next((steps for steps, kind in enumerate(kinds, 1) if kind != "backward"), len(path))
    if turn == len(path):
        return tuple(path)
    ancestors, frontier = {path[-1]}, [path[-1]]
    while frontier:
        frontier = list({parent for node in frontier for parent in _parents(node, graph)} - ancestors)
        ancestors.update(frontier)
    rest = [node for node in path[turn:] if node in ancestors]
    parents = _parents(rest[0], graph)
    leaves_at = next((steps for steps, node in enumerate(path[:turn], 1) if node in parents), 0)
    return (*path[:leaves_at], *rest)


def _parents(node: Hashable, graph: Graph) -> list[Hashable]:
    return [parent for parent, _, kind in graph.in_edges(node, "kind") if kind in ("left", "right")]
