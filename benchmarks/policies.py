"""Print the tables of docs/policies.md as Markdown.

python -m benchmarks.policies [ranking] [--quick]

The ranking needs the `train` extra.
"""

import numpy as np

from benchmarks.output import Run, print_table, run_parts
from tou_env import stress
from tou_env.results.ranking import ranking_cells

MARKETS = ("day", "day-mixed", "ev-garage")
BLOCKS = ["block", "block-paper", "block-own-length", "block-fitted"]
FIXED = ["lp-posted", *BLOCKS, "free", "flat", "tariff", "balanced", "newsvendor"]
RULES = ["random", "chronological", "low-value-first", "flexible-first"]
EPISODES, TIME_LIMIT = 20, 10.0

# Southern California Edison's TOU-EV-4 of March 2019 on a summer weekday, as transcribed by acnportal: dollars per
# kWh from 0:00, 8:00, 12:00, 18:00 and 23:00. A charger draws 6.6 kW.
SCE = np.repeat([0.05623, 0.0925, 0.26668, 0.0925, 0.05623], np.diff([0, 8, 12, 18, 23, 24]))
TARIFF = {"prices": SCE, "scale": 6.6}


def ranking(run: Run) -> None:
    """Each policy meets the rules of thumb and the strongest adversaries that can play it."""
    for market in MARKETS[: 1 if run.quick else None]:
        settings = {"episodes": run.draws(EPISODES), "time_limit": TIME_LIMIT}
        results = stress(market, FIXED, [*RULES, "exact"], mechanism_options=TARIFF, **settings).results
        results += stress(market, "surge", [*RULES, "learned", "anneal"], **settings).results
        # Against `resolve` on ev-garage, `anneal` would solve thousands of large LPs in each episode.
        searches = [] if market == "ev-garage" or run.quick else ["anneal"]
        results += stress(market, "resolve", [*RULES, "learned", *searches], **settings).results
        print_table(f"### {market}", *ranking_cells(results))


def main(arguments: list[str] | None = None) -> None:
    run_parts({"ranking": ranking}, __doc__, arguments)


if __name__ == "__main__":
    main()
