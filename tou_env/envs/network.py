"""ServerNetwork-v0."""

from collections.abc import Hashable
from operator import index
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from tou_env import fields
from tou_env.arrays import Marks
from tou_env.envs.network_observation import NetworkTables, network_tables, observation_size, observe
from tou_env.envs.viewer import RENDERING, Viewer
from tou_env.errors import InputError
from tou_env.network.load import load_network
from tou_env.network.process import Process
from tou_env.report.network import NetworkScene


class ServerNetworkEnv(gymnasium.Env[NDArray[np.float32], Any]):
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
    episode ends when no job is left, after at least one step, and is never truncated. The last `info` also holds
    `jobs`, `served` and `overloaded`, the number of servers whose load reached their capacity.

    ## Arguments
    - `network`: `"line"`, `"tree"`, `"grid"`, `"star"`, a networkx graph or a list of edges.
    - `size`: of a built-in network.
    - `capacity`, `arrivals`: one number for all servers, or a dict. They replace the nodes' attributes of those names.
      Arrivals are a Poisson mean, or for one server a list of `(count, probability)` pairs.
    - `target`: the server whose load is the reward.
    - `strict`: raise on a masked-out action.
    - `render_mode`: `"ansi"`, `"rgb_array"` or `"human"`.
    """

    metadata = RENDERING

    def __init__(
        self,
        network: Any = "grid",
        *,
        size: int | None = None,
        capacity: Any = None,
        arrivals: Any = None,
        target: Hashable | None = None,
        strict: bool = False,
        render_mode: str | None = None,
    ) -> None:
        self._viewer = Viewer(render_mode)
        self.render_mode = render_mode
        self._strict = fields.flag(strict, "strict")
        self._network = load_network(network, size=size, capacity=capacity, arrivals=arrivals)
        self._target = None if target is None else self._network.index(target, "target")
        self._process: Process | None = None
        self._mask = np.zeros(2 * len(self.servers) + len(self._network.origin), np.bool_)
        self._paid = 0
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

    def tables(self, observation: Any) -> NetworkTables:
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
        self._mask = self._process.legal()
        self._mask[0] |= self._process.done  # an episode without jobs still takes one legal step
        return self._observe(), {"action_mask": self._mask.astype(np.int8)}

    def step(self, action: Any) -> tuple[NDArray[np.float32], float, bool, bool, dict[str, Any]]:
        """Move one job."""
        move, process = index(action), self.process
        if not self._mask.any():
            raise ResetNeeded("no episode is running; call reset()")
        if not 0 <= move < len(self._mask):
            raise InputError(f"there is no action {move}; they run from 0 to {len(self._mask) - 1}")
        if fallback := not self._mask[move]:
            if self._strict:
                raise InputError(f"action {move} is masked out: no job can make the move {self.actions[move]}")
            move = (move + int(np.roll(self._mask, -move).argmax())) % len(self._mask)
        if not process.done:
            process.make(move)
        self._mask = process.legal()
        paid, self._paid = self._paid, process.certain
        info = {"action_mask": self._mask.astype(np.int8), "action": move, "fallback": fallback}
        if done := process.done:
            info |= self._summary()
        return self._observe(), float(self._paid - paid), done, False, info

    def _observe(self) -> NDArray[np.float32]:
        if self.render_mode == "human":
            self.render()
        return observe(self.process)

    def _summary(self) -> dict[str, Any]:
        process, capacity = self.process, self._network.capacity
        summary = {
            "jobs": int(process.arrivals.sum()),
            "served": int((capacity - process.room).sum()),
            "missed": process.missed,
            "overloaded": int((process.load >= capacity).sum()),
        }
        return summary if self._target is None else summary | {"load": int(process.load[self._target])}

    def render(self) -> Any:
        """The servers filling, and the jobs forwarded along each edge."""
        return self._viewer.show(lambda: NetworkScene(self.process))

    def close(self) -> None:
        """Close the window, if there is one."""
        self._viewer.close()
