"""ServerNetwork-v0."""

from collections.abc import Hashable
from operator import index
from typing import Any, NamedTuple, SupportsIndex

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike, NDArray

from tou_env.envs.network.graphs import ArrivalsLike, CapacityLike, NetworkLike, ServerNetwork, load_server_network
from tou_env.envs.network.process import Process
from tou_env.envs.network.scene import NetworkScene
from tou_env.envs.rendering import RENDERING, Viewer
from tou_env.envs.specs import JsonSpec
from tou_env.support import fields
from tou_env.support.arrays import Marks, Table
from tou_env.support.errors import InputError, shown

_OF_SERVER = ("capacity", "room", "waiting", "pressure", "stuck", "target")
_OF_EDGE = ("origin", "destination", "movable")
SERVER_FEATURES, EDGE_FEATURES = (np.dtype([(name, "f4") for name in names]) for names in (_OF_SERVER, _OF_EDGE))

_NO_ACTION = -1  # in the info of a reset


# The flat observation of ServerNetwork-v0 and the tables inside it. docs/network.md says what each feature means.


class NetworkTables(NamedTuple):
    """Structured views of an observation. Any leading batch axes are kept."""

    servers: Table  # (..., servers)
    edges: Table  # (..., edges)


def observation_size(network: ServerNetwork) -> int:
    """The length of the flat observation."""
    return len(network.servers) * len(_OF_SERVER) + len(network.origin) * len(_OF_EDGE)


def network_tables(network: ServerNetwork, observation: ArrayLike) -> NetworkTables:
    """Views that share memory with a float32 observation."""
    flat = np.ascontiguousarray(observation, dtype=np.float32)
    if flat.shape[-1] != observation_size(network):
        raise InputError(f"this network's observations hold {observation_size(network)} numbers, not {flat.shape[-1]}")
    cut = len(network.servers) * len(_OF_SERVER)
    edges = (
        flat[..., cut:].view(EDGE_FEATURES) if len(network.origin) else np.zeros((*flat.shape[:-1], 0), EDGE_FEATURES)
    )
    return NetworkTables(flat[..., :cut].view(SERVER_FEATURES), edges)


def observe(process: Process) -> NDArray[np.float32]:
    """A fresh observation. Counts have no upper bound, so each is shown as its share of itself plus a yardstick."""
    network = process.network
    flat = np.zeros(observation_size(network), np.float32)
    servers, edges = network_tables(network, flat)
    capacity = np.maximum(network.capacity, 1)
    servers["capacity"] = network.capacity / capacity.max()
    servers["room"] = process.room / capacity
    servers["waiting"] = process.waiting / (process.waiting + capacity)
    servers["pressure"] = process.waiting / np.maximum(process.waiting + process.room, 1)
    servers["stuck"] = process.stuck / (process.stuck + capacity)
    if process.target is not None:
        servers["target"][process.target] = 1
    edges["origin"], edges["destination"] = network.origin / len(capacity), network.destination / len(capacity)
    edges["movable"] = process.movable / (process.movable + capacity[network.origin])
    return flat


class ServerNetworkEnv(JsonSpec, gymnasium.Env[NDArray[np.float32], Any]):
    """An adversary times and routes jobs in a network of servers, and is rewarded when overloads spread.

    ## Action space
    `Discrete(servers + edges + servers)`. In that order: the next job of a server enters; a job that was turned away
    at an edge's origin tries its destination; a job that was turned away at a server gives up. `actions` names them
    all. Of several jobs that could make a move, the one stuck longest does. The mask is in `info["action_mask"]`
    (int8) and in `action_masks()`. After a masked-out action the next legal one is played instead, and
    `info["fallback"]` is true. `info["action"]` is the action played.

    ## Observation space
    A flat float32 `Box` from 0 to 1, with features for each server and edge. `tables` gives it back as tables.

    ## Rewards
    Jobs not served at their first server, or with a `target`, jobs that try it. Each is paid as soon as it is
    certain. They sum to `info["missed"]`, or `info["load"]`, of the last step.

    ## Start and end
    `reset` draws how many jobs enter at each server. A server with room serves whoever comes. No job tries a server
    twice, and one with nowhere left to go, or turned away by the target, leaves without a step of its own. The
    episode ends when no job is left, after at least one step, and is never truncated. The last mask allows only
    action 0. `info` has the same keys throughout: it also holds the `jobs` drawn, and the counts so far of `served`,
    `missed`, `overloaded` (servers whose load reached their capacity) and, with a target, `load`.

    Args:
        network: `"line"`, `"tree"`, `"grid"`, `"star"`, a networkx graph or a list of edges.
        size: The size of a built-in network.
        capacity: The jobs that a server serves: one number for all, or a dict. It replaces the nodes' attribute.
        arrivals: Likewise, a Poisson mean. For one server it may be a list of `(count, probability)` pairs.
        target: The server whose load is the reward.
        strict: Whether a masked-out action raises `InputError`.
        render_mode: `"ansi"`, `"rgb_array"` or `"human"`.

    Example:
        >>> env = gymnasium.make("tou_env:ServerNetwork-v0", network=[("a", "b")], capacity=1)
        >>> observation, info = env.reset(options={"draw": {"a": 2, "b": 1}})
        >>> moves = [("enter", "a"), ("enter", "a"), ("forward", "a", "b"), ("enter", "b")]
        >>> sum(env.step(env.unwrapped.actions.index(move))[1] for move in moves)
        2.0
    """

    metadata = RENDERING

    def __init__(
        self,
        network: NetworkLike = "grid",
        *,
        size: int | None = None,
        capacity: CapacityLike | None = None,
        arrivals: ArrivalsLike | None = None,
        target: Hashable | None = None,
        strict: bool = False,
        render_mode: str | None = None,
    ) -> None:
        self._viewer = Viewer(render_mode)
        self.render_mode = render_mode
        self._strict = fields.flag(strict, "strict")
        self._network = load_server_network(network, size=size, capacity=capacity, arrivals=arrivals)
        self._target = None if target is None else self._network.index(target, "target")
        self._process: Process | None = None
        self._mask = np.zeros(2 * len(self.servers) + len(self._network.origin), np.bool_)
        self._paid = 0
        self._running = False
        self.action_space = spaces.Discrete(len(self._mask))
        self.observation_space = spaces.Box(0.0, 1.0, (observation_size(self._network),), np.float32)

    @property
    def servers(self) -> tuple[Hashable, ...]:
        """The servers' labels, in the order of actions, tables and draws."""
        return self._network.servers

    @property
    def actions(self) -> list[tuple[Hashable, ...]]:
        """What each action does: `("enter", server)`, `("forward", origin, destination)` or `("give up", server)`."""
        servers, edges = self.servers, zip(self._network.origin, self._network.destination, strict=True)
        return [
            *(("enter", server) for server in servers),
            *(("forward", servers[origin], servers[destination]) for origin, destination in edges),
            *(("give up", server) for server in servers),
        ]

    @property
    def process(self) -> Process:
        """The state of the episode, as the adversaries in `agents.network` read it."""
        if self._process is None:
            raise ResetNeeded("there is no episode yet; call reset()")
        return self._process

    @property
    def draw(self) -> list[int]:
        """How many jobs enter at each server, which `reset(options={"draw": ...})` plays again."""
        return self.process.arrivals.tolist()

    @property
    def paths(self) -> list[tuple[Hashable, ...]]:
        """For each job that has entered, the servers that it has tried."""
        return [tuple(self.servers[server] for server in route) for route in self.process.routes]

    def tables(self, observation: ArrayLike) -> NetworkTables:
        """An observation, or a batch of them, as the structured arrays `servers` and `edges`."""
        return network_tables(self._network, observation)

    def action_masks(self) -> Marks:
        """Which actions are legal, as sb3-contrib asks for it."""
        return self._mask.copy()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[NDArray[np.float32], dict[str, Any]]:
        """Draw how many jobs enter at each server, or take that from `options["draw"]`."""
        super().reset(seed=seed)
        given = fields.keys(options or {}, "options", [], ["draw"]).get("draw")
        network = self._network
        arrivals = network.demand.draw(self.np_random) if given is None else network.counts(given, "draw")
        self._process, self._paid = Process(network, arrivals, self._target), 0
        self._running = True
        self._update_mask()
        return self._observe(), self._info(action=_NO_ACTION, fallback=False)

    def step(self, action: SupportsIndex) -> tuple[NDArray[np.float32], float, bool, bool, dict[str, Any]]:
        """Move one job."""
        try:
            move, process = index(action), self.process
        except TypeError:
            raise InputError(f"an action is one whole number, not {shown(action)}") from None
        if not self._running:
            raise ResetNeeded("no episode is running; call reset()")
        if not 0 <= move < len(self._mask):
            raise InputError(f"there is no action {move}; they run from 0 to {len(self._mask) - 1}")
        if fallback := not self._mask[move]:
            if self._strict:
                raise InputError(f"action {move} is masked out: no job can make the move {self.actions[move]}")
            move = (move + int(np.roll(self._mask, -move).argmax())) % len(self._mask)
        if not process.done:
            process.make(move)
        self._running = not process.done
        self._update_mask()
        reward = process.certain - self._paid
        self._paid += reward
        return self._observe(), float(reward), process.done, False, self._info(move, fallback)

    def _update_mask(self) -> None:
        self._mask = self.process.legal()
        # An episode without jobs still takes one step, and a library may run its policy on the last observation.
        self._mask[0] |= self.process.done

    def _observe(self) -> NDArray[np.float32]:
        if self.render_mode == "human":
            self.render()
        return observe(self.process)

    def _info(self, action: int, fallback: bool) -> dict[str, Any]:
        process, capacity = self.process, self._network.capacity
        info = {
            "action_mask": self._mask.astype(np.int8),
            "action": action,
            "fallback": fallback,
            "jobs": int(process.arrivals.sum()),
            "served": int((capacity - process.room).sum()),
            "missed": process.missed,
            "overloaded": int((process.load >= capacity).sum()),
        }
        return info if self._target is None else info | {"load": int(process.load[self._target])}

    def render(self) -> Any:
        """The servers filling, and the jobs forwarded along each edge."""
        return self._viewer.show(lambda: NetworkScene(self.process))

    def close(self) -> None:
        """Close the window, if there is one."""
        self._viewer.close()
