"""The colours and the canvas that all pictures share. Nothing here touches pyplot's global state."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SIZE = (8.0, 6.4)  # inches; 800 by 640 pixels, which video codecs divide evenly

# From the palette of Okabe and Ito, which stays distinct under colour blindness.
SERVED, LOST, PRICE, WAITING, INK = "#0072B2", "#D55E00", "#009E73", "#B8BEC6", "#30343A"


def to_rgb(draw: Callable[["Figure"], None]) -> NDArray[np.uint8]:
    """What `draw` puts on a figure, as (height, width, 3) pixels."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    canvas = FigureCanvasAgg(Figure(figsize=SIZE, dpi=100))
    draw(canvas.figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()


def tidy(axes: Any, label: str) -> None:
    """Label the vertical axis, and drop the frame."""
    axes.set_ylabel(label)
    axes.spines[["top", "right"]].set_visible(False)
