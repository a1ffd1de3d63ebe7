"""Pictures of the paper's constructions: a cascade of overloads, and the skyline of prices."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from tou_env.envs.canvas import INK, LOST, PRICE, SERVED, WAITING, tidy
from tou_env.envs.network.graphs import Graph
from tou_env.support.errors import InputError, shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TICKS = 30

# An edge's kind → its colour, how far it bends, and its line in the legend.
_KINDS = {
    "left": (SERVED, -0.3, "from the nearest earlier slot that costs no more"),
    "right": (LOST, 0.3, "from the nearest later slot that costs less"),
    "backward": (INK, -0.3, "from the nearest later slot that costs the same"),
}


# A cascade of overloads: who filled each server, and where its overflow went.


def draw_cascade(paths: Iterable[Sequence[Any]], graph: Graph) -> "Figure":
    """Draw the jobs forwarded between nodes, above each node's load and capacity.

    Args:
        paths: For each job, the nodes that it tried.
        graph: A graph whose nodes carry their `capacity`.

    Returns:
        A matplotlib figure, which pyplot does not know of. Its `savefig` writes it.

    Example:
        >>> import networkx as nx
        >>> graph = nx.DiGraph([("a", "b")])
        >>> nx.set_node_attributes(graph, {"a": 1, "b": 2}, "capacity")
        >>> draw_cascade([("a",), ("a", "b")], graph).get_suptitle()
        '1 overloaded by their own arrivals, and 0 more by forwarded jobs'
    """
    from matplotlib.figure import Figure

    place = {node: index for index, node in enumerate(graph)}
    paths = [path for path in paths if len(path)]
    capacities = dict(graph.nodes(data="capacity"))
    for node in (node for nodes in (graph, *paths) for node in nodes if capacities.get(node) is None):
        raise InputError(f"the graph gives no capacity for {shown(node)}; set the nodes' attribute 'capacity'")
    if not place:
        raise InputError("the graph has no node; pass the graph that the paths run in")
    capacity, where = np.array(list(capacities.values())), np.arange(len(place))
    own = np.bincount([place[path[0]] for path in paths], minlength=len(place))
    forwards = Counter((place[origin], place[onward]) for path in paths for origin, onward in pairwise(path))
    sent = np.bincount([onward for _, onward in forwards], list(forwards.values()), len(place))

    figure = Figure(figsize=(9, 5.2), layout="constrained")
    arcs, bars = figure.subplots(2, sharex=True, height_ratios=[1, 3])
    _draw_arcs(arcs, forwards)
    bars.bar(where, own, color=np.where(own + sent >= capacity, SERVED, WAITING))
    bars.bar(where, sent, bottom=own, color=LOST)
    bars.stairs(capacity, np.arange(len(place) + 1) - 0.5, baseline=None, color=INK, linestyle="--")
    every = -(-len(place) // _TICKS)
    names = [str(node) for node in place][::every]
    bars.set_xticks(where[::every], names, rotation=90 if max(map(len, names)) > 3 else 0, parse_math=False)
    bars.set_ylim(0, 1.05 * max(1, capacity.max(), (own + sent).max()))
    bars.locator_params(axis="y", integer=True)
    tidy(bars, "jobs that tried it, and capacity")
    _legend(figure)
    alone, dragged = (own >= capacity).sum(), ((own < capacity) & (own + sent >= capacity)).sum()
    title = f"{alone} overloaded by their own arrivals, and {dragged} more by forwarded jobs"
    figure.suptitle(f"{graph.name}: {title}" if graph.name else title, parse_math=False)
    return figure


def _draw_arcs(axes: "Axes", forwards: Counter[tuple[int, int]]) -> None:
    """Jobs that move right arch above the line, and those that move left below it."""
    angle = np.linspace(0, np.pi, 40)
    busiest = max(forwards.values(), default=1)
    for (origin, onward), jobs in forwards.items():
        across = origin + (onward - origin) * (1 - np.cos(angle)) / 2
        height = np.sign(onward - origin) * abs(onward - origin) ** 0.5 * np.sin(angle)
        axes.plot(across, height, color=LOST, linewidth=0.6 + 2.4 * jobs / busiest)
        axes.plot(across[20], height[20], marker=">" if onward > origin else "<", color=LOST, markersize=6)
    axes.axhline(0, color=WAITING, linewidth=0.8)
    axes.axis("off")


def _legend(figure: "Figure") -> None:
    from matplotlib.patches import Patch

    keys = {"entered at an overloaded node": SERVED, "entered at another": WAITING, "forwarded": LOST}
    handles = [Patch(color=colour, label=label) for label, colour in keys.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False, fontsize=9)


def draw_skyline(graph: Graph) -> "Figure":
    """Draw each slot at the height of its price, and the edges between the slots.

    Args:
        graph: A slot graph, or the network of a market that sells shared slots.

    Returns:
        A matplotlib figure, which pyplot does not know of. Its `savefig` writes it.

    Example:
        >>> from tou_env.theory import slot_graph
        >>> draw_skyline(slot_graph([1.0, 3.0, 2.0])).get_suptitle()
        'Prices and graph D'
    """
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.patches import FancyArrowPatch

    price = dict(graph.nodes(data="price"))
    if not price or None in price.values() or not all(isinstance(slot, int) for slot in price):
        raise InputError("a skyline needs slots with prices; pass slot_graph(prices), or the network of shared slots")
    figure = Figure(figsize=(9, 4.6), layout="constrained")
    axes = figure.subplots()
    axes.bar(list(price), list(price.values()), width=0.92, color=PRICE, alpha=0.22)
    axes.scatter(list(price), list(price.values()), s=14, color=INK, zorder=3)
    for origin, slot, kind in graph.edges(data="kind"):
        colour, bend, _ = _KINDS[kind]
        ends, curve = ((origin, price[origin]), (slot, price[slot])), f"arc3,rad={bend}"
        axes.add_patch(FancyArrowPatch(*ends, connectionstyle=curve, arrowstyle="-|>", mutation_scale=9, color=colour))
    top = max(0, *price.values()) or 1.0
    axes.set(xlabel="slot", ylim=(min(0, *price.values()) - 0.05 * top, 1.2 * top))
    axes.locator_params(axis="x", integer=True)
    tidy(axes, "price")
    keys = [Line2D([], [], color=colour, label=f"{kind}: {words}") for kind, (colour, _, words) in _KINDS.items()]
    figure.legend(handles=keys, loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    figure.suptitle(f"{graph.name}: prices and graph D" if graph.name else "Prices and graph D", parse_math=False)
    return figure
