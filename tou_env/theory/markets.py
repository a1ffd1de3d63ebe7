"""From a market at fixed prices to graphs and paths."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np

from tou_env.envs.network.graphs import Graph
from tou_env.market.market import Market
from tou_env.pricing.entries import STAYS_OUT, Entries
from tou_env.pricing.mechanism import MechanismLike, set_prices
from tou_env.pricing.prices import BLOCK, Prices
from tou_env.readers.market import MarketLike, load_market
from tou_env.sale.allocation import NONE
from tou_env.sale.episode import Episode, Order
from tou_env.sale.make_menu import build_menu, make_menu
from tou_env.sale.menu import Menu
from tou_env.sale.play import as_order, sales
from tou_env.support import limits
from tou_env.support.arrays import Ints, table
from tou_env.support.errors import InputError
from tou_env.theory.graphs import graph_of_blocks, graph_of_slots
from tou_env.theory.paths import JobPath
from tou_env.theory.servers import Servers, refuse_widths, servers_of, why_no_network


def market_network(market: MarketLike, mechanism: MechanismLike = "lp-posted", epsilon: float = 0.05) -> Graph:
    """The network of servers that the paper reduces a market to: graph D, or the block graph.

    Args:
        market: A built-in name, a path, a dict in the file's form, or a `Market`.
        mechanism: Anything that `stress` takes as one, with fixed prices. Jobs longer than a slot need blocks.
        epsilon: The share of capacity that the expected LP holds back.

    Returns:
        A directed graph that `ServerNetwork-v0` takes. Its nodes carry `price`, `capacity` and `arrivals`. Each node's
        arrivals have the market's distribution, but are independent of the other nodes'.

    Example:
        >>> graph = market_network("day")
        >>> len(graph), graph.nodes[0]["capacity"], max(degree for _, degree in graph.in_degree) <= 3
        (24, 10, True)
    """
    loaded = load_market(market)
    refuse_widths(loaded, "market_network")
    prices = set_prices(loaded, mechanism, epsilon)
    _require_network(loaded, prices)
    servers = servers_of(loaded, prices)
    limits.within(len(servers.start), limits.SERVERS, "slots or blocks", "use longer slots")
    labels = servers.labels
    price = dict(zip(labels, servers.price.tolist(), strict=True))
    graph = graph_of_blocks(price) if servers.blocks else graph_of_slots(price)
    graph.name = f"{loaded.name}, {prices.name}"
    for label, capacity in zip(labels, servers.capacity.tolist(), strict=True):
        graph.nodes[label].update(capacity=capacity, arrivals=[])
    for server, count, probability in servers.demand.sources.tolist():
        graph.nodes[labels[server]]["arrivals"].append((count, probability))
    return graph


def forwarding_graph(market: MarketLike, mechanism: MechanismLike = "lp-posted", epsilon: float = 0.05) -> Graph:
    """The graph of where jobs really go next, whose in-degree has no bound.

    Args:
        market: A built-in name, a path, a dict in the file's form, or a `Market`.
        mechanism: Anything that `stress` takes as one, with fixed prices. Jobs longer than a slot need blocks.
        epsilon: The share of capacity that the expected LP holds back.

    Returns:
        A directed graph with an edge from each slot or block to every other that some job tries next. Its nodes carry
        their `capacity`.

    Example:
        >>> job = {"start": 0, "deadline": 2, "length": 1, "value": 5, "probability": 1}
        >>> sorted(forwarding_graph({"format": 1, "capacity": [1, 1, 1], "jobs": [job]}, [2, 1, 3]).edges)
        [(0, 2), (1, 0)]
    """
    menu = make_menu(market, mechanism, epsilon)
    servers, preferences = _preferences(menu, np.arange(len(menu.cohorts)))
    graph = nx.DiGraph()
    sizes = zip(servers.labels, servers.capacity.tolist(), strict=True)
    graph.add_nodes_from((label, {"capacity": capacity}) for label, capacity in sizes)
    for preference in preferences:
        graph.add_edges_from(pairwise(preference))
    return graph


def realised_paths(episode: Episode, order: Order | Sequence[int] | Ints) -> list[JobPath]:
    """The slots or blocks that each job tries, up to the one that serves it, or all of them if none does.

    Args:
        episode: The jobs drawn, such as an environment's `episode`.
        order: An `Order`, or one row number for each job.

    Returns:
        A path for each job that enters, in the order of arrival. Jobs that have no option with any capacity come last.

    Example:
        >>> import gymnasium
        >>> job = {"start": 0, "deadline": 1, "length": 1, "value": 5, "probability": 1, "count": 2}
        >>> market = {"format": 1, "capacity": [1, 1], "jobs": [job]}
        >>> env = gymnasium.make("tou_env:TimeOfUse-v0", market=market, mechanism=[1, 2])
        >>> observation, info = env.reset(seed=0)
        >>> realised_paths(env.unwrapped.episode, [0, 0])
        [(0,), (0, 1)]
    """
    menu, resources = episode.menu, episode.menu.resources
    servers, preferences = _preferences(menu, episode.cohorts)
    of_row = [preference for preference, is_row in zip(preferences, episode.has_options, strict=True) if is_row]
    paths = []
    for row, option, _ in sales(episode, as_order(episode, order)):
        path = of_row[row]
        if option != NONE:
            start, length = resources[["start", "length"]][episode.options["resource"][option]].item()
            path = path[: path.index((start, length) if servers.blocks else start) + 1]
        paths.append(path)
    for cohort in np.flatnonzero(~episode.has_options & (episode.drawn["entry"] != STAYS_OUT)):
        paths += [preferences[cohort]] * episode.counts[cohort]
    return paths


def _require_network(market: Market, prices: Prices) -> None:
    refuse_widths(market, "the network of servers")
    if reason := why_no_network(market, prices):
        raise InputError(f"this market has no network of servers: {reason}; use the mechanism 'block'")


def _preferences(menu: Menu, cohorts: Ints) -> tuple[Servers, list[JobPath]]:
    """Each cohort's whole list. A menu skips blocks that were given no capacity, but a path passes through them."""
    market, prices = menu.market, menu.prices
    _require_network(market, prices)
    servers = servers_of(market, prices, _entries(menu))
    if servers.blocks:
        every = table(BLOCK, len(servers.start), start=servers.start, length=servers.length, capacity=1)
        ample = replace(market, capacity=np.full(market.slots, limits.CAPACITY))
        written_out = np.resize(prices.per_slot, market.slots)
        opened = replace(prices, per_slot=written_out, blocks=np.sort(every, order=["start", "length"]))
        menu = build_menu(ample, opened, _entries(menu))
    labels = menu.resources[["start", "length"] if servers.blocks else "start"].tolist()
    known = set(servers.labels)
    lists = (
        menu.options["resource"][first:end] for first, end in menu.cohorts[["first_option", "end_option"]][cohorts]
    )
    return servers, [tuple(labels[index] for index in indices if labels[index] in known) for indices in lists]


def _entries(menu: Menu) -> Entries:
    return Entries(menu.cohorts["job"].astype(np.int64), menu.cohorts["entry"].astype(np.int64), menu.cohorts["share"])
