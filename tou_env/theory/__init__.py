"""The constructions of Chawla et al. (STOC 2017), and the certificate that they lead to. See docs/theory.md.

Graphs are networkx graphs, whose nodes carry `capacity` and `arrivals` where that matters. A path is the tuple of
nodes that one job tried.
"""

from tou_env.theory.certificate import Certificate, certify
from tou_env.theory.graphs import block_graph, shortcut, slot_graph
from tou_env.theory.guarantee import network_epsilon
from tou_env.theory.markets import forwarding_graph, market_network, realised_paths
from tou_env.theory.paths import (
    overloaded,
    remove_cycles,
    reroute_to_tree,
    satisfies_min_work,
    tree_loads,
    tree_of_trees,
)
from tou_env.theory.pictures import draw_cascade, draw_skyline

__all__ = [
    "Certificate",
    "block_graph",
    "certify",
    "draw_cascade",
    "draw_skyline",
    "forwarding_graph",
    "market_network",
    "network_epsilon",
    "overloaded",
    "realised_paths",
    "remove_cycles",
    "reroute_to_tree",
    "satisfies_min_work",
    "shortcut",
    "slot_graph",
    "tree_loads",
    "tree_of_trees",
]
