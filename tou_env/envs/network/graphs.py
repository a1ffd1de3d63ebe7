"""Networks of servers: as arrays, the built-in ones, and those that users give."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple, TypeAlias

import networkx as nx
import numpy as np

from tou_env.support import fields, limits
from tou_env.support.arrays import Floats, Ints, Table
from tou_env.support.errors import InputError, shown

Graph: TypeAlias = nx.Graph  # directed or not
# A built-in name, a graph, a graph in networkx's node-link form, or a list of edges.
NetworkLike: TypeAlias = str | Graph | Mapping[str, Any] | Iterable[Sequence[Hashable]]
# One number for all servers, or one for each.
CapacityLike: TypeAlias = int | Sequence[int] | Mapping[Any, int]
# A server's Poisson mean, or its (count, probability) pairs.
ServerArrivals: TypeAlias = float | Sequence[tuple[int, float]]
ArrivalsLike: TypeAlias = float | Sequence[ServerArrivals] | Mapping[Any, ServerArrivals]

# `count` potential jobs, each of which enters at `server` with `probability`.
SOURCE = np.dtype([("server", "i8"), ("count", "i8"), ("probability", "f8")])

CAPACITY = 5  # where neither the graph nor the caller gives one
UTILISATION = 0.8  # likewise, mean arrivals over capacity


# A network of servers as arrays. Users see networkx graphs; `load_server_network` makes this from them.


@dataclass(frozen=True, eq=False)
class ServerDemand:
    """Independent arrivals: at each server a Poisson number, plus a binomial one for each of its sources."""

    poisson: Floats  # (servers,) means
    sources: Table  # (sources,) of SOURCE

    def _total(self, per_source: Ints | Floats) -> Floats:
        return np.bincount(self.sources["server"], per_source, len(self.poisson)).astype(np.float64)

    @property
    def mean(self) -> Floats:
        """The expected number of jobs that enter at each server."""
        return self.poisson + self._total(self.sources["count"] * self.sources["probability"])

    def draw(self, rng: np.random.Generator) -> Ints:
        """How many jobs enter at each server."""
        binomial = rng.binomial(self.sources["count"], self.sources["probability"])
        return rng.poisson(self.poisson) + self._total(binomial).astype(np.int64)

    def log_mgf(self, tilt: float) -> Floats:
        """ln E[exp(tilt × arrivals)] at each server, exactly."""
        gain = np.expm1(tilt)
        return self.poisson * gain + self._total(self.sources["count"] * np.log1p(self.sources["probability"] * gain))


@dataclass(frozen=True, eq=False)
class ServerNetwork:
    """Servers with capacities, the edges along which jobs may be forwarded, and the demand."""

    name: str
    servers: tuple[Hashable, ...]  # the user's labels; everything else holds indices into this
    capacity: Ints  # (servers,)
    demand: ServerDemand
    origin: Ints  # (edges,) ascending
    destination: Ints  # (edges,)
    position: Floats | None = None  # (servers, 2), for pictures

    @cached_property
    def _indices(self) -> dict[Hashable, int]:
        return {server: index for index, server in enumerate(self.servers)}

    @cached_property
    def edges_from(self) -> list[list[tuple[int, int]]]:
        """For each server, its outgoing edges and where they lead."""
        edges: list[list[tuple[int, int]]] = [[] for _ in self.servers]
        for edge, (origin, destination) in enumerate(zip(self.origin.tolist(), self.destination.tolist(), strict=True)):
            edges[origin].append((edge, destination))
        return edges

    @property
    def max_in_degree(self) -> int:
        """The paper's dmax, taken as 1 where there is no edge."""
        return int(np.bincount(self.destination).max(initial=1))

    def index(self, server: Hashable | list[Hashable], place: str) -> int:
        """The number of the server with this label."""
        try:
            return self._indices[tuple(server) if isinstance(server, list) else server]
        except (KeyError, TypeError):
            examples = ", ".join(map(shown, self.servers[:3]))
            raise InputError(f"{place}: there is no server {shown(server)}; name one such as {examples}") from None

    def counts(self, jobs: Sequence[int] | Mapping[Any, int], place: str) -> Ints:
        """A number of jobs for each server, from a list in the servers' order or a mapping that may leave some out."""
        if isinstance(jobs, Mapping):
            counts = np.zeros(len(self.servers), np.int64)
            for server, count in jobs.items():
                counts[self.index(server, place)] = fields.whole(count, f"{place}[{shown(server)}]", 0, limits.COUNT)
        else:
            counts = fields.wholes(jobs, place + "[{}]", 0, limits.COUNT)
        if len(counts) != len(self.servers):
            raise InputError(f"{place} has {len(counts)} numbers for {len(self.servers)} servers; give one for each")
        return counts


# The networks that ship with the package. Each is made from one number, its size.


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


def load_server_network(
    network: NetworkLike,
    *,
    size: int | None = None,
    capacity: CapacityLike | None = None,
    arrivals: ArrivalsLike | None = None,
) -> ServerNetwork:
    """A network from a built-in name, a networkx graph or a list of edges.

    `capacity` and `arrivals` replace the nodes' attributes of those names: one number for all, or one for each server.
    """
    graph = _graph(network, size)
    limits.within(len(graph), limits.SERVERS, "servers", "use a smaller network")
    limits.within(graph.number_of_edges(), limits.EDGES, "edges", "use a smaller network")
    if len(graph) == 0:
        raise InputError("the network has no server; give at least one edge or node")
    servers = tuple(sorted(map(int, graph)) if all(isinstance(node, Integral) for node in graph) else graph)
    given = _per_server(graph, servers, "capacity", capacity) or [CAPACITY] * len(servers)
    units = [
        fields.whole(value, f"the capacity of server {shown(server)}", 0, limits.CAPACITY)
        for server, value in zip(servers, given, strict=True)
    ]
    demand = _demand(servers, _per_server(graph, servers, "arrivals", arrivals) or [UTILISATION * u for u in units])
    limits.within(demand.mean.sum(), limits.EXPECTED_JOBS, "expected jobs in the network", "scale down")
    index = {server: number for number, server in enumerate(servers)}
    # The adjacency lists an undirected edge both ways, and parallel edges once. A loop is of no use to anyone.
    edges = sorted((index[a], index[b]) for a, neighbours in graph.adjacency() for b in neighbours if a != b)
    origin, destination = np.array(edges, np.int64).reshape(-1, 2).T
    name = network if isinstance(network, str) else str(graph.name or "network")
    return ServerNetwork(name, servers, np.array(units), demand, origin, destination, _positions(graph, servers))


def _graph(network: NetworkLike, size: int | None) -> Graph:
    if isinstance(network, str):
        family = BUILT_IN[fields.choice(network, "network", BUILT_IN)]
        return family.make(family.default_size if size is None else fields.whole(size, "size", 1, family.largest_size))
    if size is not None:
        raise InputError("size is for the built-in networks; drop it")
    if isinstance(network, nx.Graph):
        return network
    if isinstance(network, dict) and "nodes" in network:
        return _from_node_links(network)
    if not isinstance(network, Iterable) or isinstance(network, dict | bytes):
        raise InputError(f"a network is a built-in name, a networkx graph or a list of edges, not {shown(network)}")
    graph = nx.DiGraph()
    for number, edge in enumerate(network.tolist() if isinstance(network, np.ndarray) else network):
        try:
            origin, destination = fields.items(edge, "an edge")
            graph.add_edge(*(tuple(end) if isinstance(end, list) else end for end in (origin, destination)))
        except (TypeError, ValueError):
            raise InputError(f"network[{number}] must be a pair of servers, from and to, not {shown(edge)}") from None
    return graph


def _from_node_links(data: Mapping[str, Any]) -> Graph:
    """The graph behind networkx's node-link form, which is how an environment's spec holds one in JSON."""
    try:
        return nx.node_link_graph(data, edges="edges")
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"network is not in the form that networkx.node_link_data gives ({error!r})") from None


def _per_server(graph: Graph, servers: tuple[Hashable, ...], key: str, given: Any) -> list[Any] | None:
    """The argument, or else the nodes' attribute, for each server. None if there is neither."""
    if isinstance(given, list | tuple) or getattr(given, "ndim", 0) > 0:
        if servers != tuple(range(len(given))):
            raise InputError(
                f"{key} lists {len(given)} servers, but the network's are not those from 0 to {len(given) - 1}; "
                "give one number for all, or a dict from server to value"
            )
        return list(given)
    if given is not None and not isinstance(given, Mapping):
        return [given] * len(servers)
    values = nx.get_node_attributes(graph, key)
    by_text = {str(server): server for server in servers} if given else {}  # JSON turns a dict's keys into text
    for label, value in (given or {}).items():
        if label not in graph and label not in by_text:
            raise InputError(f"{key}: there is no server {shown(label)}; drop it or add it to the network")
        values[label if label in graph else by_text[label]] = value
    if not values:
        return None
    for server in (server for server in servers if server not in values):
        raise InputError(f"server {shown(server)} has no {key}, though others do; give it one")
    return [values[server] for server in servers]


def _demand(servers: tuple[Hashable, ...], arrivals: list[Any]) -> ServerDemand:
    poisson, sources = np.zeros(len(servers)), []
    for index, (server, value) in enumerate(zip(servers, arrivals, strict=True)):
        place = f"the arrivals at server {shown(server)}"
        if not isinstance(value, list | tuple):
            poisson[index] = fields.number(value, place)
            continue
        for pair in value:
            if not isinstance(pair, list | tuple) or len(pair) != 2:
                raise InputError(f"{place} must be a mean or a list of (count, probability) pairs, not {shown(value)}")
            count = fields.whole(pair[0], f"{place}: a count", 0, limits.COUNT)
            sources.append((index, count, fields.number(pair[1], f"{place}: a probability", 0, 1)))
    return ServerDemand(poisson, np.array(sources, SOURCE))


def _positions(graph: Graph, servers: tuple[Hashable, ...]) -> Floats | None:
    """The nodes' `pos`, if all have a usable one. Only pictures read it, so anything else is no error."""
    try:
        position = np.array([graph.nodes[server]["pos"] for server in servers], np.float64)
    except (KeyError, TypeError, ValueError):
        return None
    return position if position.shape == (len(servers), 2) and np.isfinite(position).all() else None
