"""One episode on a network: jobs enter, are served or turned away, and are forwarded or give up."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from tou_env.envs.network.graphs import ServerNetwork
from tou_env.pricing.solvers import highs
from tou_env.support.arrays import Ints, Marks

Route = tuple[int, ...]  # the servers that a job has tried, in order

TIME_LIMIT = 60.0


class Process:
    """The state of an episode, and the moves that change it.

    Moves are numbered: first `enter` for each server, then `forward` for each edge, then `give_up` for each server.
    No job tries a server twice, so every episode ends. Jobs that reach the `target` go no further.
    """

    def __init__(self, network: ServerNetwork, arrivals: Ints, target: int | None = None) -> None:
        self.network, self.arrivals, self.target = network, arrivals, target
        servers, edges = len(network.servers), len(network.origin)
        self.waiting = arrivals.copy()  # (servers,) yet to enter
        self.room = network.capacity.copy()  # (servers,)
        self.load = np.zeros(servers, np.int64)  # (servers,) jobs that have tried it
        self.stuck = np.zeros(servers, np.int64)  # (servers,) turned away there, and yet to move on or give up
        self.movable = np.zeros(edges, np.int64)  # (edges,) stuck at its origin, and yet to try its destination
        self.forwarded = np.zeros(edges, np.int64)  # (edges,)
        self.missed = 0  # jobs turned away by their first server
        self.finished: Counter[Route] = Counter()
        self._queues: dict[int, list[Route]] = {}

    def enter(self, server: int) -> int:
        """The move that lets the server's next job enter."""
        return server

    def forward(self, edge: int) -> int:
        """The move that sends along the edge the longest-stuck job that can take it."""
        return len(self.room) + edge

    def give_up(self, server: int) -> int:
        """The move that makes the server's longest-stuck job leave."""
        return len(self.room) + len(self.movable) + server

    def legal(self) -> Marks:
        """Which moves can be made."""
        return np.concatenate([self.waiting, self.movable, self.stuck]) > 0

    @property
    def done(self) -> bool:
        """Whether every job has been served or has left."""
        return not (self.waiting.any() or self.stuck.any())

    @property
    def certain(self) -> int:
        """The score that no later move can undo: the target's load, or else the jobs that miss their first server."""
        if self.target is not None:
            return int(self.load[self.target] + self.waiting[self.target])
        return self.missed + int(np.maximum(self.waiting - self.room, 0).sum())

    @property
    def routes(self) -> list[Route]:
        """The servers tried so far by each job that has entered."""
        return [*self.finished.elements(), *(route for queue in self._queues.values() for route in queue)]

    def make(self, move: int) -> None:
        """Make a legal move."""
        if move < self.forward(0):
            self.waiting[move] -= 1
            self.missed += int(self.room[move] == 0)
            self._try((move,))
        elif move < self.give_up(0):
            edge = move - self.forward(0)
            destination = int(self.network.destination[edge])
            self.forwarded[edge] += 1
            self._try((*self._release(int(self.network.origin[edge]), destination), destination))
        else:
            self.finished[self._release(move - self.give_up(0), None)] += 1

    def _ways_on(self, route: Route) -> list[int]:
        if route[-1] == self.target:
            return []
        return [edge for edge, destination in self.network.edges_from[route[-1]] if destination not in route]

    def _try(self, route: Route) -> None:
        server = route[-1]
        self.load[server] += 1
        if self.room[server] > 0:
            self.room[server] -= 1
        elif edges := self._ways_on(route):
            self._queues.setdefault(server, []).append(route)
            self.stuck[server] += 1
            self.movable[edges] += 1
            return
        self.finished[route] += 1

    def _release(self, server: int, untried: int | None) -> Route:
        queue = self._queues[server]
        route = queue.pop(next(place for place, route in enumerate(queue) if untried not in route))
        self.stuck[server] -= 1
        self.movable[self._ways_on(route)] -= 1
        return route


# The routing that puts the most load on one server.
#
# Some tree does as well as any routing (the paper's "reducing to a tree"). A tree hands its root the best total of
# arrivals minus capacity over its subtrees, so the task is to choose the servers that fill. That contains the Steiner
# tree problem, hence the integer program.


@dataclass(frozen=True, eq=False)
class Routing:
    """A tree directed towards the target."""

    edges: list[tuple[int, int]]  # (server, its parent), children before their parents
    load: int  # on the target, when every job turned away follows the tree
    proven: bool  # whether no routing gives more


def strongest_routing(network: ServerNetwork, arrivals: Ints, target: int, time_limit: float = TIME_LIMIT) -> Routing:
    """The best tree, or the best found in `time_limit` seconds."""
    surplus = arrivals - network.capacity
    everything = _along_tree(network, arrivals, target, np.ones(len(surplus), bool))
    upstream = np.zeros(len(surplus), bool)
    upstream[[server for server, _ in everything.edges]] = True
    useful = upstream[network.origin] & (upstream[network.destination] | (network.destination == target))
    most = int(np.maximum(surplus[upstream], 0).sum())
    if useful.sum() == upstream.sum() or everything.load == arrivals[target] + most:
        return everything  # it is the only tree, or it delivers every spare job
    full, proven = _choose_full(network, useful, np.where(upstream, surplus, 0), most, target, time_limit)
    chosen = _along_tree(network, arrivals, target, full)
    best = chosen if chosen.load >= everything.load else everything
    return Routing(best.edges, best.load, proven)


def _along_tree(network: ServerNetwork, arrivals: Ints, target: int, members: Marks) -> Routing:
    """Forward by shortest paths that keep to `members`."""
    kept = members[network.origin]
    links = (np.ones(kept.sum()), (network.destination[kept], network.origin[kept]))
    order, parent = breadth_first_order(sparse.csr_array(links, shape=(len(members),) * 2), target)
    edges = [(server, int(parent[server])) for server in order[:0:-1].tolist()]
    load = arrivals.copy()
    for server, onward in edges:
        load[onward] += max(0, load[server] - network.capacity[server])
    return Routing(edges, int(load[target]), True)


def _choose_full(
    network: ServerNetwork, useful: Marks, surplus: Ints, most: int, target: int, seconds: float
) -> tuple[Marks, bool]:
    """Variables: the jobs on each useful edge, then whether each server fills. Only a full one forwards."""
    origin, destination = network.origin[useful], network.destination[useful]
    servers, edges = len(surplus), len(origin)
    leaving, coming = (
        sparse.coo_array((np.ones(edges), (end, np.arange(edges))), shape=(servers, edges))
        for end in (origin, destination)
    )
    passes_on = sparse.diags_array(np.maximum(most + np.minimum(surplus, 0), 0).astype(float))
    solver = highs.minimise(
        cost=np.concatenate([-1.0 * (destination == target), np.zeros(servers)]),
        upper=np.concatenate([np.full(edges, float(most)), np.ones(servers)]),
        matrix=sparse.block_array([[leaving - coming, sparse.diags_array(-1.0 * surplus)], [leaving, -passes_on]]),
        row_lower=np.full(2 * servers, -np.inf),
        row_upper=np.zeros(2 * servers),
        integer=np.arange(edges + servers) >= edges,
    )
    solver.setOptionValue("mip_feasibility_tolerance", 1e-9)  # it is multiplied by numbers of jobs
    solver.setOptionValue("time_limit", seconds)
    solver.run()
    found = highs.solution(solver)
    return (surplus >= 0) | (found is not None and found[edges:] > 0.5), highs.is_optimal(solver)
