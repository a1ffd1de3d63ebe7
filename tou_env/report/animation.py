"""A record as an animated GIF."""

from pathlib import Path

import numpy as np
from PIL import Image

from tou_env.envs.canvas import to_rgb
from tou_env.envs.rendering import FATE, Scene
from tou_env.market.units import Units
from tou_env.pricing.blocks import slot_use
from tou_env.report.style import short, text_as_typed
from tou_env.sale.record import Record
from tou_env.support.arrays import table
from tou_env.support.errors import InputError
from tou_env.support.files import PathLike, check_writable, replacing

_FRAMES = 40  # at most; with more jobs, several arrive in each
_MILLISECONDS, _LAST_MILLISECONDS = 8000, 3000


def scene_after(record: Record, arrived: int) -> Scene:
    """The episode after its first `arrived` jobs."""
    market, so_far = record.market, record.arrivals[:arrived]
    drawn, row, count = np.unique(record.arrivals["job"], return_inverse=True, return_counts=True)
    bought = so_far["start"] >= 0
    columns = {key: getattr(market, key)[drawn] for key in ("start", "deadline", "length", "value", "width")}
    served, away = (np.bincount(row[:arrived][which], minlength=len(drawn)) for which in (bought, ~bought))
    jobs = table(FATE, len(drawn), served=served, turned_away=away, waiting=count - served - away, **columns)
    mechanism = short(record.mechanism) + " (opening prices shown)" * record.moving
    title = f"{short(market.name)}, {mechanism} against {short(record.adversary)}: {arrived:,} of {len(row):,} jobs"
    sold = slot_use(so_far[bought], market.slots, market.width[so_far["job"][bought]])
    if record.schedule is not None:  # as bookings, the slots that backfill freed would be sold twice
        running = record.schedule[record.schedule["arrival"] < arrived]
        width = market.width[record.arrivals["job"][running["arrival"]]]
        sold = np.bincount(running["slot"], width, market.slots).astype(np.int64)
    shown = slice(int(jobs["deadline"].max(initial=0)) + 1)
    return Scene(title, record.prices[shown], market.capacity[shown], sold[shown], jobs, Units.of(market))


def save_gif(path: PathLike, record: Record) -> None:
    """Write the arrivals in their order, ending on a longer look at the outcome."""
    if Path(path).suffix.lower() != ".gif":
        raise InputError(f"{path}: an animation is saved as a GIF; end the name with .gif")
    check_writable(path)
    moments = np.unique(np.linspace(0, len(record.arrivals), _FRAMES).round().astype(int))
    with text_as_typed():
        frames = [Image.fromarray(to_rgb(scene_after(record, arrived).draw)) for arrived in moments]
    frames = [frame.quantize(64, Image.Quantize.MAXCOVERAGE) for frame in frames]
    durations = [min(1000, _MILLISECONDS // len(frames))] * (len(frames) - 1) + [_LAST_MILLISECONDS]
    with replacing(path) as scratch:
        frames[0].save(scratch, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)
