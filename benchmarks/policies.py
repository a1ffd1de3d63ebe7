"""Print the tables of docs/policies.md and docs/experiments.md as Markdown.

python -m benchmarks.policies [ranking] [hardening] [--quick]

The ranking needs the `train` extra.
"""

import numpy as np

from benchmarks.output import Run, print_table, run_parts
from tou_env import harden, stress
from tou_env.results.ranking import ranking_cells
from tou_env.results.table import interval

MARKETS = ("day", "day-mixed", "ev-garage")
FIXED = ["lp-posted", "block", "block-paper", "block-own-length", "free", "flat", "tariff", "balanced", "newsvendor"]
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


def hardening(run: Run) -> None:
    rows = []
    for market in MARKETS[: 1 if run.quick else None]:
        hardened = harden(market, episodes=run.draws(100), effort=0.05 if run.quick else 1)
        first, *later = hardened.stages
        stages = [
            f"{stage.name}: {interval(stage.gain_low, stage.gain_high, 'z.2%')}, {'kept' if stage.kept else 'not kept'}"
            for stage in later
        ]
        losses = [f"{first.result.loss:.1%}", f"{hardened.loss:.1%}", f"{1 - hardened.loss / first.result.loss:.0%}"]
        rows.append([f"`{market}`", f"`{hardened.mechanism}`", hardened.epsilon, *losses, "; ".join(stages)])
    header = ["market", "mechanism", "best ε", "its loss", "hardened", "less by", "each stage's gain (95% interval)"]
    print_table("Hardening", header, rows)


def main(arguments: list[str] | None = None) -> None:
    run_parts({"ranking": ranking, "hardening": hardening}, __doc__, arguments)


if __name__ == "__main__":
    main()
