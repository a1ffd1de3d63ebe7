"""What the parts share: their settings, tables and pictures."""

import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from tou_env.files import replacing
from tou_env.report.canvas import INK, LOST, PRICE, SERVED

COLOURS = (SERVED, LOST, PRICE, INK)


@dataclass(frozen=True)
class Run:
    """Where pictures go, and how much to measure."""

    images: Path
    quick: bool

    def draws(self, number: int) -> int:
        return 2 if self.quick else number

    def points(self, values: Sequence) -> Sequence:
        return values[:2] if self.quick else values

    def save(self, figure: Figure, name: str) -> None:
        """Write a PNG with a palette, which is a third of the size."""
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png", dpi=100)
        with replacing(self.images / f"{name}.png") as scratch:
            Image.open(buffer).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(scratch, optimize=True)


def panels(rows: int, columns: int, **shared: bool | str) -> tuple[Figure, list]:
    figure = Figure(figsize=(9.6, 0.7 + 3.1 * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **shared).flat)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [f"| {' | '.join(map(str, row))} |" for row in (header, *rows)]
    print(title, "", lines[0], "|" + "---|" * len(header), *lines[1:], "", sep="\n", flush=True)
