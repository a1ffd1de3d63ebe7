"""Print every table of docs/findings.md as Markdown, and draw the pictures.

python -m benchmarks.findings [PART ...] [--images DIR] [--quick]
"""

import argparse
import time
from pathlib import Path

from benchmarks.findings import blocks, capacity, horizon, illustrations, stationary
from benchmarks.findings.output import Run

PARTS = {
    "capacity": capacity.measure,
    "horizon": horizon.measure,
    "blocks": blocks.measure,
    "stationary": stationary.measure,
    "illustrations": illustrations.draw,
}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"from {', '.join(PARTS)}; by default all")
    parser.add_argument("--images", type=Path, help="by default docs/images, or runs/findings with --quick")
    parser.add_argument("--quick", action="store_true", help="a few points and draws, to see that it runs")
    given = parser.parse_args(arguments)
    if unknown := [part for part in given.parts if part not in PARTS]:
        parser.error(f"there is no part {unknown[0]}; choose from {', '.join(PARTS)}")
    run = Run(given.images or Path("runs/findings" if given.quick else "docs/images"), given.quick)
    for part in given.parts or PARTS:
        began = time.process_time()
        PARTS[part](run)
        print(f"({part}: {time.process_time() - began:.0f} s of CPU time)\n", flush=True)


if __name__ == "__main__":
    main()
