"""The colours and the canvas that all pictures share. Nothing here touches pyplot's global state."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from tou_env.market.units import WEEKDAYS, Units

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SIZE = (8.0, 6.4)  # inches; 800 by 640 pixels, which video codecs divide evenly

# From the palette of Okabe and Ito, which stays distinct under colour blindness.
SERVED, LOST, PRICE, WAITING, INK = "#0072B2", "#D55E00", "#009E73", "#B8BEC6", "#30343A"

_TICK_HOURS = (0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 168)


def to_rgb(draw: Callable[["Figure"], None]) -> NDArray[np.uint8]:
    """What `draw` puts on a figure, as (height, width, 3) pixels."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    canvas = FigureCanvasAgg(Figure(figsize=SIZE, dpi=100))
    draw(canvas.figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()


def tidy(axes: "Axes", label: str) -> None:
    """Label the vertical axis, and drop the frame."""
    axes.set_ylabel(label)
    axes.spines[["top", "right"]].set_visible(False)


def time_axis(axes: "Axes", units: Units, first: float, end: float, most_steps: int = 8) -> None:
    """Let the horizontal axis, whose data is in slots, run from `first` to `end`, on the clock if there is one."""
    axes.set_xlim(first, end)
    if units.slot_minutes is None:
        axes.set_xlabel("slot")
        axes.locator_params(axis="x", integer=True)
        return
    slots_an_hour = 60 / units.slot_minutes
    hours = (end - first) / slots_an_hour
    whole_weeks = 168 * np.ceil(hours / 168 / most_steps)
    step = next((step for step in _TICK_HOURS if hours / step <= most_steps), whole_weeks)
    ticks = step * np.arange(np.ceil(first / slots_an_hour / step), np.floor(end / slots_an_hour / step + 1e-9) + 1)
    labels = [_tick_label(hour, step, units) for hour in ticks]
    if labels[-1:] == ["00:00\n+1d"]:
        labels[-1] = "24:00"
    axes.set_xticks(ticks * slots_an_hour, labels)
    axes.set_xlabel("time of day" if step < 24 else "day")


def _tick_label(hour: float, step: float, units: Units) -> str:
    """The time of day, with the day beneath it at midnight."""
    day, minutes = divmod(round(60 * hour), 1440)
    day_name = WEEKDAYS[day % 7] if units.weekly else f"+{day}d"
    if step >= 24:
        return day_name
    clock = f"{minutes // 60:02}:{minutes % 60:02}"
    return f"{clock}\n{day_name}" if minutes == 0 and (units.weekly or day > 0) else clock
