"""Adversaries for ServerNetwork-v0. Each reads the running episode and yields one action after another."""

import logging
from collections.abc import Callable, Iterator
from typing import Any

import gymnasium
import networkx as nx
import numpy as np

from tou_env import InputError
from tou_env.kit.envs import ROUTING_TIME_LIMIT, Process, ServerNetworkEnv, strongest_routing
from tou_env.kit.support import Floats, fields, shown

__all__ = ["greedy", "play", "play_episodes", "random", "strongest"]

logger = logging.getLogger(__name__)

NetworkAdversary = Callable[[Process, np.random.Generator], Iterator[int]]


def play_episodes(
    env: gymnasium.Env[Any, Any], adversary: NetworkAdversary, episodes: int = 1, seed: int = 0
) -> Floats:
    """Let an adversary play whole episodes.

    Args:
        env: A `ServerNetwork-v0`.
        adversary: A function from the running episode and a random generator to an iterator of actions.
        episodes: How many to play.
        seed: The episodes are those that `env.reset(seed=seed)` starts.

    Returns:
        (episodes,) the return of each, in jobs.

    Example:
        >>> env = gymnasium.make("tou_env:ServerNetwork-v0", network="grid")
        >>> bool(play_episodes(env, greedy, episodes=5).mean() > play_episodes(env, random, episodes=5).mean())
        True
    """
    network_env = getattr(env, "unwrapped", None)
    if not isinstance(network_env, ServerNetworkEnv):
        raise InputError(f"env must come from gym.make('ServerNetwork-v0'), not {shown(env)}")
    returns = np.zeros(fields.whole(episodes, "episodes", 1))
    for number in range(len(returns)):
        env.reset(seed=fields.whole(seed, "seed") if number == 0 else None)
        actions, done = adversary(network_env.process, np.random.default_rng([seed, number])), False
        while not done:
            # An episode without jobs takes one step too, for which action 0 is legal.
            _, reward, terminated, truncated, _ = env.step(next(actions, 0))
            returns[number] += float(reward)
            done = terminated or truncated
    return returns


play = play_episodes
"""The name that `play_episodes` had in release 0.1.0."""


def random(process: Process, rng: np.random.Generator) -> Iterator[int]:
    """Every legal action is equally likely.

    Args:
        process: The running episode, which is an environment's `process`.
        rng: The source of its choices.

    Yields:
        One action after another. Each must be played before the next is asked for.

    Example:
        >>> env = gymnasium.make("tou_env:ServerNetwork-v0")
        >>> observation, info = env.reset(seed=0)
        >>> action = next(random(env.unwrapped.process, np.random.default_rng(0)))
        >>> env.unwrapped.actions[action][0]
        'enter'
    """
    while not process.done:
        yield int(rng.choice(np.flatnonzero(process.legal())))


def greedy(process: Process, rng: np.random.Generator) -> Iterator[int]:
    """Send each spare job where it does most harm now: into someone else's place, or towards the target.

    Args:
        process: The running episode, which is an environment's `process`.
        rng: Not used.

    Returns:
        An iterator of actions. Each must be played before the next is asked for.

    Example:
        >>> certain = {0: [(1, 1.0)], 1: [(3, 1.0)]}  # one job enters at server 0, and three at server 1
        >>> env = gymnasium.make("tou_env:ServerNetwork-v0", network=[(1, 0)], capacity=1, arrivals=certain)
        >>> play_episodes(env, greedy).tolist()  # two miss at server 1, and one of them takes the place at server 0
        [3.0]
    """
    return _displace(process) if process.target is None else _approach(process, process.target)


def strongest(process: Process, rng: np.random.Generator, time_limit: float = ROUTING_TIME_LIMIT) -> Iterator[int]:
    """Put the most load on the target that any timing and routing can.

    Args:
        process: The running episode, which is an environment's `process`.
        rng: Not used.
        time_limit: The seconds for its integer program. If they run out it warns, and plays the best tree found.

    Returns:
        An iterator of actions. Each must be played before the next is asked for.

    Raises:
        InputError: If the environment has no target.

    Example:
        >>> certain = {0: [(1, 1.0)], 1: [(3, 1.0)]}  # one job enters at server 0, and three at server 1
        >>> env = gymnasium.make("tou_env:ServerNetwork-v0", network=[(1, 0)], capacity=1, arrivals=certain, target=0)
        >>> play_episodes(env, strongest).tolist()
        [3.0]
    """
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
