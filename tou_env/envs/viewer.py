"""Rendering a running episode."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tou_env import fields
from tou_env.arrays import table
from tou_env.pricing.blocks import slot_use
from tou_env.report.scene import FATE, Scene

if TYPE_CHECKING:
    from tou_env.envs.batch import Batch

RENDERING: dict[str, Any] = {"render_modes": ["human", "ansi", "rgb_array"], "render_fps": 15}


def scene_of(batch: "Batch", index: int) -> Scene:
    """The state of one place."""
    place, episode = batch.places[index], batch.episode(index)
    market, prices = episode.market, episode.menu.prices
    rows, stock = batch.rows[index, : place["rows"]], batch.stock[index, : place["resources"]]
    jobs = table(FATE, len(episode.drawn), **{key: episode.drawn[key] for key in FATE.fields or () if key in _DRAWN})
    cohort = np.searchsorted(episode.cohorts, rows["cohort"] - place["first_cohort"])
    jobs["waiting"][cohort], jobs["served"][cohort] = rows["waiting"], rows["served"]
    jobs["turned_away"] = episode.counts - jobs["waiting"] - jobs["served"]
    return Scene(
        title=f"{market.name}, {prices.name}",
        prices=stock["price"].copy() if prices.moving else np.resize(prices.per_slot, market.slots),
        capacity=market.capacity,
        sold=slot_use(stock, market.slots, stock["capacity"] - stock["room"]),
        jobs=jobs,
    )


_DRAWN = ("start", "deadline", "length", "value")


class Viewer:
    """Shows anything with `text()` and `draw(figure)` in one of Gymnasium's render modes."""

    def __init__(self, mode: str | None, modes: Sequence[str] = RENDERING["render_modes"]) -> None:
        self._mode = None if mode is None else fields.choice(mode, "render_mode", modes)
        self._window: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_window": None}

    def show(self, scene: Callable[[], Any]) -> Any:
        """Text, an RGB array, or nothing. The scene is only made if there is a mode."""
        if self._mode is None:
            return None
        if self._mode == "ansi":
            return scene().text()
        from tou_env.report.canvas import SIZE, to_rgb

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
