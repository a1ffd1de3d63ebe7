"""The picture of a fitted market's demand against its log's."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from tou_env.readers.logs.daily_demand import DemandComparison
from tou_env.support.errors import InputError
from tou_env.support.files import PathLike, replacing

_FORMATS = ("png", "svg", "pdf")
_PANELS = {
    "arrivals": "{} arriving an hour",
    "working": "{} at work, if each\nstarts on arrival",
    "present": "{} on site",
}


def picture_format(path: PathLike) -> str:
    """The format that a file's ending asks for."""
    ending = Path(path).suffix.lower()[1:]
    if ending not in _FORMATS:
        raise InputError(f"{path}: a plot cannot be saved with this ending; use .png, .svg or .pdf")
    return ending


def draw_demand(demand: DemandComparison) -> Figure:
    """One panel for each curve that the log can give."""
    panels = {curve: label for curve, label in _PANELS.items() if getattr(demand.log, curve) is not None}
    figure = Figure(figsize=(9, 1 + 2.2 * len(panels)), layout="constrained")
    scaled = f" (demand × {demand.scale:g})" if demand.scale != 1 else ""
    for axes, (curve, label) in zip(figure.subplots(len(panels), sharex=True), panels.items(), strict=True):
        logged, fitted = getattr(demand.log, curve), getattr(demand.market, curve)
        axes.stairs(logged, np.linspace(0, demand.hours, len(logged) + 1), fill=True, color="0.78", label="log")
        edges = np.linspace(0, demand.hours, len(fitted) + 1)
        axes.stairs(fitted, edges, baseline=None, color="#0b62a4", linewidth=1.8, label=f"market{scaled}")
        if curve == "working":
            axes.axhline(demand.capacity, color="#c4410b", linestyle="--", linewidth=1.2, label="capacity")
            figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
        axes.set(ylabel=label.format(demand.counted), xlim=(0, demand.hours), ylim=(0, None))
        axes.spines[["top", "right"]].set_visible(False)
    if demand.hours == 24:
        axes.set_xticks(range(0, 25, 3), [f"{hour}:00" for hour in range(0, 25, 3)])
    else:
        axes.set_xticks(range(0, demand.hours, 24), ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"], ha="left")
    figure.suptitle(f"{demand.name}: mean demand in the log and in the market", parse_math=False)
    return figure


def save_demand(demand: DemandComparison, path: PathLike) -> None:
    """Write the picture in the format that the path's ending names."""
    ending = picture_format(path)
    with replacing(path) as scratch:
        draw_demand(demand).savefig(scratch, format=ending, dpi=130)
