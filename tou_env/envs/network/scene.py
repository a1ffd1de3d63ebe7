"""One moment of an episode on a network of servers, as text or as a picture."""

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np

from tou_env.envs.canvas import INK, LOST, SERVED, WAITING
from tou_env.envs.network.graphs import ServerNetwork
from tou_env.envs.network.process import Process
from tou_env.support.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CAPTION = "In each ring: load / capacity. To its right: jobs yet to enter (above) and stuck (below)."
_LABELLED = 64  # with more servers there is no room for words
_LAID_OUT = 500  # with more, a layout takes too long and a circle has to do


@lru_cache(maxsize=4)
def _layout(network: ServerNetwork) -> tuple[Floats, float]:
    """Where each server goes, and a radius at which neighbours do not touch."""
    from scipy.spatial import KDTree

    position, servers = network.position, len(network.servers)
    if position is None:
        graph = nx.empty_graph(servers)
        graph.add_edges_from(zip(network.origin.tolist(), network.destination.tolist(), strict=True))
        spread = servers <= _LAID_OUT and nx.is_connected(graph)
        position = np.array(list((nx.kamada_kawai_layout if spread else nx.circular_layout)(graph).values()))
    gaps = KDTree(position).query(position, k=2)[0][:, 1]
    gaps = gaps[np.isfinite(gaps) & (gaps > 0)]
    return position, 0.28 * float(np.quantile(gaps, 0.25)) if len(gaps) else 1.0


@dataclass(frozen=True, eq=False)
class NetworkScene:
    """Servers filling, and the jobs forwarded between them."""

    process: Process

    def _tally(self) -> str:
        process, network = self.process, self.process.network
        tally = (
            f"served: {(network.capacity - process.room).sum():,}; missed their first server: {process.missed:,}; "
            f"stuck: {process.stuck.sum():,}; waiting: {process.waiting.sum():,}"
        )
        if process.target is None:
            return tally
        return f"{tally}; load on {network.servers[process.target]}: {process.load[process.target]:,}"

    def text(self) -> str:
        """One line for each server."""
        process, network = self.process, self.process.network
        names = list(map(str, network.servers))
        wide = max(6, *map(len, names))
        lines = [network.name, f"{'server':>{wide}}  {'served':<32}{'load':>6}{'waiting':>9}{'stuck':>7}  forwarded"]
        for server, capacity in enumerate(network.capacity):
            served, width = capacity - process.room[server], min(20, capacity)
            bar = ("#" * (served * width // max(capacity, 1))).ljust(width, ".")
            counts = f"{process.load[server]:>6}{process.waiting[server]:>9}{process.stuck[server]:>7}"
            sent = [(process.forwarded[edge], names[to]) for edge, to in network.edges_from[server]]
            onward = ", ".join(f"{jobs} to {name}" for jobs, name in sent if jobs)
            lines.append(f"{names[server]:>{wide}}  {f'{bar} {served}/{capacity}':<32}{counts}  {onward}".rstrip())
        return "\n".join([*lines, self._tally()]) + "\n"

    def draw(self, figure: "Figure") -> None:
        """Each server is a ring that fills, and each edge an arrow that thickens with use."""
        from matplotlib.patches import Patch

        network = self.process.network
        position, radius = _layout(network)
        axes = figure.add_axes((0.02, 0.1, 0.96, 0.79), aspect="equal")
        axes.axis("off")
        low, high = position.min(axis=0) - 1.9 * radius, position.max(axis=0) + 1.9 * radius
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        figure.suptitle(network.name, parse_math=False)
        figure.text(0.5, 0.91, self._tally(), ha="center", fontsize=9, parse_math=False)
        self._draw_edges(axes, position, radius)
        self._draw_servers(axes, position, radius)
        if len(position) <= _LABELLED:
            figure.text(0.5, 0.065, _CAPTION, ha="center", fontsize=9, color=INK)
            inches = min(figure.get_size_inches() * (0.96, 0.79) / (high - low))
            self._label(axes, position, radius, min(11.0, max(5.0, 36 * radius * inches)))
        keys = {"served": SERVED, "overloaded, or jobs forwarded": LOST, "room": WAITING}
        handles = [Patch(color=colour, label=label) for label, colour in keys.items()]
        figure.legend(handles=handles, loc="lower center", ncols=3, frameon=False, fontsize=9)

    def _draw_edges(self, axes: "Axes", position: Floats, radius: float) -> None:
        from matplotlib.collections import PolyCollection

        network, used = self.process.network, self.process.forwarded
        start, step = position[network.origin], position[network.destination] - position[network.origin]
        length = np.maximum(np.hypot(*step.T), 1e-12)[:, None]
        ahead = step / length
        aside = ahead[:, ::-1] * (1, -1)
        shaft = radius * np.where(used > 0, 0.04 + 0.08 * used / used.max(initial=1), 0.015)[:, None]
        tip = length - 1.15 * radius
        neck, wing = tip - 0.3 * radius, shaft + 0.09 * radius
        half: list[tuple[Any, Any]] = [(1.15 * radius, shaft), (neck, shaft), (neck, wing)]
        outline = [*half, (tip, 0.0), *((along, -across) for along, across in reversed(half))]
        # Arrows keep to the right, so that the two directions of a street stay apart.
        corners = [start + ahead * along + aside * (across + 0.2 * radius) for along, across in outline]
        arrows, order = np.stack(corners, axis=1), np.argsort(used, kind="stable")
        colours = np.where(used[order] > 0, LOST, WAITING).tolist()
        axes.add_collection(PolyCollection(list(arrows[order]), facecolors=colours), autolim=False)

    def _draw_servers(self, axes: "Axes", position: Floats, radius: float) -> None:
        from matplotlib.collections import PatchCollection
        from matplotlib.patches import Circle, Wedge

        process = self.process
        shapes: list[Circle | Wedge] = []
        for (x, y), capacity, room in zip(position, process.network.capacity, process.room, strict=True):
            filled = 360 * (1 - room / max(capacity, 1))
            shapes.append(Circle((x, y), radius, color=WAITING))
            if filled:
                shapes.append(Wedge((x, y), radius, 90 - filled, 90, color=SERVED if room else LOST))
            shapes.append(Circle((x, y), 0.74 * radius, color="white"))
        axes.add_collection(PatchCollection(shapes, match_original=True, linewidths=0), autolim=False)
        if process.target is not None:
            axes.add_patch(Circle(position[process.target], 1.12 * radius, fill=False, color=INK, linewidth=2))

    def _label(self, axes: "Axes", position: Floats, radius: float, points: float) -> None:
        process, network = self.process, self.process.network
        style: dict[str, Any] = {"fontsize": points, "parse_math": False, "va": "center"}
        for server, (x, y) in enumerate(position):
            axes.text(x, y, f"{process.load[server]}/{network.capacity[server]}", ha="center", color=INK, **style)
            corner = 0.9 * radius
            axes.text(x - corner, y + 1.2 * corner, str(network.servers[server])[:12], ha="right", color=INK, **style)
            for jobs, side, colour in ((process.waiting[server], 1, SERVED), (process.stuck[server], -1, LOST)):
                if jobs:
                    axes.text(x + corner, y + 1.2 * side * corner, f"+{jobs}", color=colour, **style)
