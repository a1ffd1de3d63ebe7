"""Gymnasium's render modes: one moment of an episode, as text or as a picture."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from tou_env.envs.canvas import INK, LOST, PRICE, SERVED, WAITING, tidy, time_axis
from tou_env.market.units import Units
from tou_env.support import fields
from tou_env.support.arrays import Floats, Ints, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# What has become of the jobs of one cohort so far.
_COUNTS = ("start", "deadline", "length", "width", "waiting", "served", "turned_away")
FATE = np.dtype([("value", "f8")] + [(key, "i8") for key in _COUNTS])

RENDERING: dict[str, Any] = {"render_modes": ["human", "ansi", "rgb_array"], "render_fps": 15}


@dataclass(frozen=True, eq=False)
class Scene:
    """Prices, slots filling, and who was served or turned away."""

    title: str
    prices: Floats  # (slots,)
    capacity: Ints  # (slots,)
    sold: Ints  # (slots,)
    jobs: Table  # (cohorts,) of FATE
    units: Units = field(default_factory=Units)  # of the picture; the text counts slots

    def _tally(self, fate: str) -> str:
        return f"{fate.replace('_', ' ')}: {self.jobs[fate].sum():,} worth {self.jobs[fate] @ self.jobs['value']:,.1f}"

    def text(self) -> str:
        """One line for each slot. Jobs turned away are counted in the slot where their window opens."""
        away = np.bincount(self.jobs["start"], self.jobs["turned_away"], len(self.prices))
        lines = [self.title, f"{'slot':>5} {'price':>9}  {'sold':<36}turned away"]
        for slot, (price, sold, capacity) in enumerate(zip(self.prices, self.sold, self.capacity, strict=True)):
            width = min(20, capacity)
            bar = ("#" * (sold * width // max(capacity, 1))).ljust(width, ".")
            lines.append(f"{slot:>5} {price:>9.4g}  {f'{bar} {sold}/{capacity}':<36}{int(away[slot]) or ''}".rstrip())
        return "\n".join([*lines, "; ".join(map(self._tally, ("served", "turned_away", "waiting")))]) + "\n"

    def draw(self, figure: "Figure") -> None:
        """Above, each job's window at the height of its value per slot, against the prices. Below, the slots.

        A wider job has a thicker line, and its value is that of one unit.
        """
        market, slots = figure.subplots(2, sharex=True, height_ratios=[2, 1])
        figure.subplots_adjust(left=0.09, right=0.98, top=0.87, bottom=0.08, hspace=0.08)
        figure.suptitle(self.title, parse_math=False)
        edges = np.arange(len(self.prices) + 1)
        work = self.jobs["length"] * np.maximum(self.jobs["width"], 1)
        worth, prices = self.units.rate(self.jobs["value"] / work), self.units.rate(self.prices)
        top = worth.max(initial=0) or 1.0
        # Jobs of equal worth would hide each other, so each is nudged by a small amount that never changes.
        height = worth + top * 0.03 * (np.arange(len(worth)) * 0.618 % 1 - 0.5)
        thickness = 1.6 + 0.6 * np.log2(np.maximum(self.jobs["width"], 1))
        for fate, colour in (("waiting", WAITING), ("served", SERVED), ("turned_away", LOST)):
            some = self.jobs[fate] > 0
            span = (self.jobs["start"][some] + 0.1, self.jobs["deadline"][some] + 0.9)
            market.hlines(
                height[some],
                *span,
                colors=colour,
                linewidths=thickness[some] if some.any() else 1.6,
                label=self._tally(fate),
            )
        market.stairs(prices, edges, baseline=None, color=PRICE, linewidth=2.5, label="price", zorder=3)
        market.set_ylim(min(0, prices.min()) - 0.03 * top, 1.05 * top)
        market.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize=9, borderaxespad=0.1)
        tidy(market, f"value per {self.units.per}, over each job's window")
        slots.stairs(self.sold, edges, fill=True, color=SERVED)
        slots.stairs(self.capacity, edges, baseline=None, color=INK, linestyle="--")
        slots.set_ylim(0, 1.1 * max(1, self.capacity.max()))
        slots.locator_params(axis="y", integer=True)
        time_axis(slots, self.units, 0, edges[-1])
        tidy(slots, "sold, and capacity")


class Showable(Protocol):
    """A moment of an environment."""

    def text(self) -> str:
        """For a terminal."""

    def draw(self, figure: "Figure") -> None:
        """Fill an empty figure."""


class Viewer:
    """Shows a scene in one of Gymnasium's render modes."""

    def __init__(self, mode: str | None, modes: Sequence[str] = RENDERING["render_modes"]) -> None:
        self._mode = None if mode is None else fields.choice(mode, "render_mode", modes)
        self._window: Figure | None = None

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_window": None}

    def show(self, scene: Callable[[], Showable]) -> Any:
        """Text, an RGB array, or nothing. The scene is only made if there is a mode."""
        if self._mode is None:
            return None
        if self._mode == "ansi":
            return scene().text()
        from tou_env.envs.canvas import SIZE, to_rgb

        if self._mode == "rgb_array":
            return to_rgb(scene().draw)
        from matplotlib import pyplot

        if self._window is None:
            self._window = pyplot.figure("tou-env", figsize=SIZE)
        self._window.clear()
        scene().draw(self._window)
        if self._window.canvas.required_interactive_framework:
            pyplot.pause(1 / RENDERING["render_fps"])
        return None

    def close(self) -> None:
        """Close the window, if there is one."""
        if self._window is not None:
            from matplotlib import pyplot

            pyplot.close(self._window)
            self._window = None
