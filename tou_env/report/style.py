"""What the charts of a page share: their width, colours, panels and legend, and the handling of users' names."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tou_env.envs.canvas import INK, LOST, PRICE, SERVED

WIDTH = 10.0  # inches
COLUMNS = 3  # of panels, at most
_COLOURS = (SERVED, LOST, PRICE, "#CC79A7", "#E69F00", "#56B4E9", INK)
_MARKERS = "osD^v"
_SETTINGS = {
    "text.parse_math": False,  # a name with dollar signs is no formula
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "tou-env",
    "axes.titlesize": "medium",
}


@contextmanager
def text_as_typed() -> Iterator[None]:
    """Draw users' names in the block as they are, in whatever script."""
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def short(name: str) -> str:
    """A name that fits in a legend or beside an axis."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= 32 else "…" + name[-31:]


def styles_for(names: Sequence[str]) -> dict[str, dict[str, Any]]:
    """For each name, Matplotlib's keywords for a colour and a marker of its own."""
    styles = zip(dict.fromkeys(names), cycle(_COLOURS), cycle(_MARKERS))
    return {name: {"color": colour, "marker": marker, "markersize": 5} for name, colour, marker in styles}


def make_panels(count: int, columns: int = COLUMNS, *, share: bool = True) -> tuple[Figure, list[Axes]]:
    """A figure with so many panels, which by default share one vertical scale."""
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Figure(figsize=(WIDTH, 0.7 + 2.3 * rows), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, sharey=share).flat)
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def add_legend(figure: Figure, handles: Mapping[str, Any]) -> None:
    """One legend above all panels. `handles` maps names to whatever Matplotlib drew for them."""
    names = list(map(short, handles))
    figure.legend(handles.values(), names, loc="outside upper center", ncols=min(len(names), 5), frameon=False)
