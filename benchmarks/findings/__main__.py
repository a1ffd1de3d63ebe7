"""Print the tables on the paper's claims in docs/findings as Markdown, and draw the pictures.

python -m benchmarks.findings [PART ...] [--images DIR] [--quick]
"""

from benchmarks.findings import blocks, capacity, horizon, illustrations, markets, stationary
from benchmarks.output import run_parts

PARTS = {
    "capacity": capacity.measure,
    "horizon": horizon.measure,
    "blocks": blocks.measure,
    "stationary": stationary.measure,
    "markets": markets.worst,
    "hunt": markets.checks,
    "days": markets.days,
    "illustrations": illustrations.draw,
}


def main(arguments: list[str] | None = None) -> None:
    run_parts(PARTS, __doc__, arguments)


if __name__ == "__main__":
    main()
