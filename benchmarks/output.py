"""What the benchmarks share: their command line, tables and pictures."""

import argparse
import io
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from tou_env.envs.canvas import INK, LOST, PRICE, SERVED
from tou_env.support.files import replacing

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


def run_parts(parts: dict[str, Callable[[Run], None]], description: str, arguments: list[str] | None) -> None:
    """Run the parts named on the command line."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"from {', '.join(parts)}; by default all")
    parser.add_argument("--images", type=Path, help="by default docs/images, or runs/images with --quick")
    parser.add_argument("--quick", action="store_true", help="a few points and draws, to see that it runs")
    given = parser.parse_args(arguments)
    if unknown := [part for part in given.parts if part not in parts]:
        parser.error(f"there is no part {unknown[0]}; choose from {', '.join(parts)}")
    run = Run(given.images or Path("runs/images" if given.quick else "docs/images"), given.quick)
    for part in given.parts or parts:
        began = time.process_time()
        parts[part](run)
        print(f"({part}: {time.process_time() - began:.0f} s of CPU time)\n", flush=True)
