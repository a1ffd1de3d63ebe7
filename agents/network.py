"""Adversaries for ServerNetwork-v0. Each reads the running episode and yields one action after another."""

import logging
from collections.abc import Callable, Iterator
from typing import Any

import networkx as nx
import numpy as np

from tou_env import fields
from tou_env.arrays import Floats
from tou_env.errors import InputError
from tou_env.network.process import Process
from tou_env.network.routing import TIME_LIMIT, strongest_routing

__all__ = ["greedy", "play", "random", "strongest"]

logger = logging.getLogger(__name__)

Adversary = Callable[[Process, np.random.Generator], Iterator[int]]


def play(env: Any, adversary: Adversary, episodes: int = 1, seed: int = 0) -> Floats:
    """The adversary's return in each of the episodes that `env.reset(seed=seed)` starts."""
    returns = np.zeros(fields.whole(episodes, "episodes", 1))
    for number in range(len(returns)):
        env.reset(seed=fields.whole(seed, "seed") if number == 0 else None)
        actions, done = adversary(env.unwrapped.process, np.random.default_rng([seed, number])), False
        while not done:
            # An episode without jobs takes one step too, for which action 0 is legal.
            _, reward, terminated, truncated, _ = env.step(next(actions, 0))
            returns[number] += reward
            done = terminated or truncated
    return returns


def random(process: Process, rng: np.random.Generator) -> Iterator[int]:
    """Every legal action is equally likely."""
    while not process.done:
        yield int(rng.choice(np.flatnonzero(process.legal())))


def greedy(process: Process, rng: np.random.Generator) -> Iterator[int]:
    """Send each spare job where it does most harm now: into someone else's place, or towards the target."""
    return _displace(process) if process.target is None else _approach(process, process.target)


def strongest(process: Process, rng: np.random.Generator, time_limit: float = TIME_LIMIT) -> Iterator[int]:
    """The most load that any routing puts on the target. If time runs out it warns, and plays the best tree found."""
    if process.target is None:
        raise InputError("the strongest routing needs a server to aim at; make the environment with target=...")
    seconds = fields.positive(time_limit, "the time limit")
    routing = strongest_routing(process.network, process.arrivals, process.target, seconds)
    if not routing.proven:
        logger.warning("the time limit struck: a load of %d is the best found, and may not be the most", routing.load)
    return _follow(process, routing.edges)


def _displace(process: Process) -> Iterator[int]:
    destination = process.network.destination
    while not process.done:
        slack = process.room - process.waiting
        edges = np.flatnonzero(process.movable)
        # A server's own jobs can only be displaced while it has room and they have not come.
        exposed = edges[np.minimum(process.room, process.waiting)[destination[edges]] > 0]
        through = edges[process.room[destination[edges]] == 0]
        if len(exposed):
            yield process.forward(int(exposed[slack[destination[exposed]].argmin()]))
        elif len(through) and process.waiting.any():
            yield process.forward(int(through[0]))
        elif process.waiting.any():
            servers = np.flatnonzero(process.waiting)
            yield process.enter(int(servers[slack[servers].argmin()]))
        else:
            yield process.give_up(int(process.stuck.argmax()))


def _approach(process: Process, target: int) -> Iterator[int]:
    """Each server forwards to the fullest of its neighbours that lie one step nearer the target."""
    network, slack = process.network, process.room - process.waiting
    backwards = nx.empty_graph(len(slack), nx.DiGraph)
    backwards.add_edges_from(zip(network.destination.tolist(), network.origin.tolist(), strict=True))
    nearer = nx.predecessor(backwards, target)  # in order of distance
    tree = [(server, min(nearer[server], key=slack.__getitem__)) for server in reversed(nearer) if server != target]
    return _follow(process, tree)


def _follow(process: Process, tree: list[tuple[int, int]]) -> Iterator[int]:
    """Let everyone enter, forward along the tree from its leaves, and let the rest give up."""
    for server in np.repeat(np.arange(len(process.waiting)), process.waiting).tolist():
        yield process.enter(server)
    for server, parent in tree:
        edge = next(edge for edge, destination in process.network.edges_from[server] if destination == parent)
        while process.movable[edge]:
            yield process.forward(edge)
    while not process.done:
        yield process.give_up(int(process.stuck.argmax()))
