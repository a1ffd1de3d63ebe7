"""Rank the catalogue's policies on the built-in markets, as the Markdown tables of docs/policies.md.

    python benchmarks/ranking.py [MARKET ...] [--episodes N]

Each policy meets the rules of thumb and the strongest adversary that is quick against it.
"""

import argparse
import sys
import time

import numpy as np

import tou_env
from tou_env.results.ranking import ranking_cells

BLOCKS = ["block", "block-paper", "block-own-length"]
FIXED = ["lp-posted", "free", "flat", "tariff", "balanced", "newsvendor"]
RULES = ["random", "chronological", "low-value-first", "flexible-first"]

# Southern California Edison's TOU-EV-4 of March 2019 on a summer weekday, as transcribed by acnportal: dollars per
# kWh from 0:00, 8:00, 12:00, 18:00 and 23:00. A charger draws 6.6 kW.
SCE = np.repeat([0.05623, 0.0925, 0.26668, 0.0925, 0.05623], np.diff([0, 8, 12, 18, 23, 24]))
TARIFF = {"prices": SCE, "scale": 6.6}

# Market → policies and their adversaries beyond the rules. `exact` is slow where jobs span shared slots, and
# `anneal` against `resolve` on ev-garage solves thousands of LPs in each episode.
MATCHES = {
    "day": [(FIXED + BLOCKS, ["exact"]), (["surge", "resolve"], ["anneal"])],
    "day-mixed": [(BLOCKS, ["exact"]), ([*FIXED, "surge", "resolve"], ["anneal"])],
    "ev-garage": [(BLOCKS, ["exact"]), ([*FIXED, "surge"], ["anneal"]), (["resolve"], [])],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("markets", nargs="*", metavar="MARKET", default=list(MATCHES), help=", ".join(MATCHES))
    parser.add_argument("--episodes", type=int, default=20)
    arguments = parser.parse_args()
    for market in set(arguments.markets) - set(MATCHES):
        parser.error(f"unknown market '{market}'; choose from {', '.join(MATCHES)}")
    for market in arguments.markets:
        results = []
        for policies, strongest in MATCHES[market]:
            options = TARIFF if "tariff" in policies else None
            test = tou_env.stress(
                market, policies, RULES + strongest, episodes=arguments.episodes, mechanism_options=options
            )
            results += test.results
        header, rows = ranking_cells(results)
        print(f"### {market}\n")
        for row in (header, ["---"] + ["---:"] * (len(header) - 1), *rows):
            print("| " + " | ".join(row) + " |")
        print(flush=True)
        print(f"{time.process_time():.0f} s of CPU so far", file=sys.stderr)


if __name__ == "__main__":
    main()
