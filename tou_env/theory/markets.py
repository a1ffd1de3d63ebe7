"""From a market at fixed prices to graphs and paths."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np

from tou_env import limits
from tou_env.arrays import table
from tou_env.episode.allocation import NONE
from tou_env.episode.play import as_order, sales
from tou_env.episode.types import Episode
from tou_env.errors import InputError
from tou_env.market.load import load_market
from tou_env.market.types import Market
from tou_env.menu.build import build_menu
from tou_env.menu.make import make_menu
from tou_env.menu.types import Menu
from tou_env.pricing.entries import STAYS_OUT, Entries
from tou_env.pricing.mechanism import set_prices
from tou_env.pricing.types import BLOCK, Prices
from tou_env.theory.graphs import graph_of_blocks, graph_of_slots
from tou_env.theory.paths import Path
from tou_env.theory.servers import Servers, servers_of, why_no_network


def market_network(market: Any, mechanism: Any = "lp-posted", epsilon: float = 0.05) -> Any:
    """The network that the paper reduces a market to: graph D or the block graph, with `capacity` and `arrivals`.

    ServerNetwork-v0 takes it. Each node's arrivals have the market's distribution, but are independent of the others'.
    """
    loaded = load_market(market)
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


def forwarding_graph(market: Any, mechanism: Any = "lp-posted", epsilon: float = 0.05) -> Any:
    """An edge from each slot or block to every other that some job tries next. Its in-degree has no bound."""
    menu = make_menu(market, mechanism, epsilon)
    servers, preferences = _preferences(menu, np.arange(len(menu.cohorts)))
    graph = nx.DiGraph()
    sizes = zip(servers.labels, servers.capacity.tolist(), strict=True)
    graph.add_nodes_from((label, {"capacity": capacity}) for label, capacity in sizes)
    for preference in preferences:
        graph.add_edges_from(pairwise(preference))
    return graph


def realised_paths(episode: Episode, order: Any) -> list[Path]:
    """For each job that enters, the slots or blocks that it tries up to the one that serves it, or all of them.

    `order` is an `Order`, or one row number for each job. Jobs that have no option with any capacity come last.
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
    if reason := why_no_network(market, prices):
        raise InputError(f"this market has no network of servers: {reason}; use the mechanism 'block'")


def _preferences(menu: Menu, cohorts: Any) -> tuple[Servers, list[Path]]:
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
