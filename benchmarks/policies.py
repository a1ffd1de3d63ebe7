"""Print the tables of docs/policies.md as Markdown.

python -m benchmarks.policies [ranking] [--quick]
"""

import numpy as np

from benchmarks.output import Run, print_table, run_parts
from tou_env import stress

MARKETS = ("day", "day-mixed", "ev-garage")
BLOCKS = ["block", "block-paper", "block-own-length", "block-fitted"]
FIXED = ["lp-posted", *BLOCKS, "free", "flat", "tariff", "balanced", "newsvendor", "on-arrival", "sign"]
MOVING = ["surge", "adaptive", "backfill"]
EPISODES, TIME_LIMIT = 20, 10.0

# Southern California Edison's TOU-EV-4 of March 2019 on a summer weekday, as transcribed by acnportal: dollars per
# kWh from 0:00, 8:00, 12:00, 18:00 and 23:00. A charger draws 6.6 kW.
SCE = np.repeat([0.05623, 0.0925, 0.26668, 0.0925, 0.05623], np.diff([0, 8, 12, 18, 23, 24]))
TARIFF = {"prices": SCE, "scale": 6.6}


def attackers(mechanism: str, market: str) -> list[str]:
    """Against moving prices `anneal` is the stronger on short jobs, but on the garage `learned` can be."""
    if mechanism not in MOVING:
        return ["exact"]
    return ["anneal", "learned"] if market == "ev-garage" else ["anneal"]


def cells(run: Run, mechanism: str, market: str) -> list[str]:
    """A policy's loss in random order, and at worst: proven, or else marked with ≥."""
    settings = {"episodes": run.draws(EPISODES), "time_limit": TIME_LIMIT}
    options = TARIFF if mechanism == "tariff" else None
    adversaries = ["random", *attackers(mechanism, market)]
    random, *attacked = stress(market, mechanism, adversaries, mechanism_options=options, **settings).results
    worst = max(attacked, key=lambda result: result.loss)
    return [f"{random.loss:.1%}", f"{'' if worst.proven else '≥ '}{worst.loss:.1%}"]


def row(run: Run, mechanism: str) -> list[str]:
    """A policy's name, and its cells for each market."""
    return [f"`{mechanism}`", *(cell for market in MARKETS for cell in cells(run, mechanism, market))]


def ranking(run: Run) -> None:
    """Each policy in random order, and against the strongest adversary that can play it."""
    header = ["policy", *(title for market in MARKETS for title in (f"`{market}`, random", "worst"))]
    print_table("Ranking", header, [row(run, mechanism) for mechanism in [*FIXED, *MOVING]])


def main(arguments: list[str] | None = None) -> None:
    run_parts({"ranking": ranking}, __doc__, arguments)


if __name__ == "__main__":
    main()
