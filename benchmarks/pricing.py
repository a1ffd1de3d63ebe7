"""The expected LP at quarter hours: its speed beside HiGHS, and its choice among optimal assignments.

    python -m benchmarks.pricing JPL_LOG [speed] [assignment] [--quick]

JPL_LOG is jpl-2019-summer.csv.gz. `python -m benchmarks.speed scaling` measures how pricing grows with the market.
"""

import argparse
import time
from pathlib import Path
from unittest.mock import patch

import highspy
import numpy as np
from scipy import sparse

from benchmarks.fitted_blocks import welfare
from benchmarks.output import print_table
from tou_env import Market, generate_market, import_log
from tou_env.adversaries import rules
from tou_env.pricing.lp import expected_lp
from tou_env.pricing.prices import Prices, job_types
from tou_env.pricing.ranks import window_starts
from tou_env.pricing.solvers import highs
from tou_env.pricing.solvers.packing import Packing, merge_types
from tou_env.support.arrays import ragged

EPSILON = 0.05
PATIENCE = 30  # times our time, after which HiGHS is stopped
ORDERS = {"random": rules.random, "chronological": rules.chronological, "low value first": rules.low_value_first}


def _weekdays(log: Path, slot: int, capacity: int) -> Market:
    return import_log(log, slot=slot, capacity=capacity, days="weekdays").market


def _priced_by(market: Market, *, simplex: bool) -> Prices:
    with patch("tou_env.pricing.solvers.choice.simplex_is_quick", return_value=simplex):
        return expected_lp(market, EPSILON)


def _reduced(market: Market) -> highspy.Highs:
    """The program that our own method solves."""
    types, demand, _ = merge_types(job_types(market), market.expected)
    solver = Packing.of(types, market.slots).solver(demand, (1 - EPSILON) * market.capacity)
    solver.setOptionValue("presolve", "off")  # it finds nothing more
    return solver


def _written_out(market: Market) -> highspy.Highs:
    """The program with a variable for each job and start."""
    job, start = window_starts(market.start, np.minimum(market.last_start, market.start + market.slots - 1))
    column, offset = ragged(market.length[job])
    rows = np.append((start[column] + offset) % market.slots, market.slots + job)
    matrix = sparse.coo_array((np.ones(len(rows)), (rows, np.append(column, np.arange(len(job))))))
    most = np.append((1 - EPSILON) * market.capacity, market.expected)
    return highs.minimise(-market.value[job], np.full(len(job), np.inf), matrix, np.full(len(most), -np.inf), most)


def _ratio(solver: highspy.Highs, method: str, ours: float) -> str:
    """HiGHS's CPU time over ours."""
    solver.setOptionValue("solver", method)
    began = time.process_time()
    # HiGHS's own time limit is on the wall clock, which other processes distort.
    for check in (solver.cbIpmInterrupt, solver.cbSimplexInterrupt):
        check.subscribe(lambda event: event.interrupt(time.process_time() - began > PATIENCE * ours))
    solver.run()
    return f"{(time.process_time() - began) / ours:.0f}×" if highs.is_optimal(solver) else f"over {PATIENCE}×"


def speed(log: Path, quick: bool) -> None:
    """Time the whole of `expected_lp` beside HiGHS's solve alone."""
    _priced_by(generate_market(max_length=3), simplex=False)  # compiling is not timed
    slots, minutes = (48, 120) if quick else (8760, 15)
    markets = {
        f"JPL, {minutes} minutes, capacity 10": _weekdays(log, minutes, 10),
        f"generated, {slots:,} slots, lengths 1 to 3": generate_market(
            1, slots=slots, job_types=4 * slots, max_length=3
        ),
    }
    rivals = {
        "HiGHS, interior point": (_reduced, "ipm"),
        "HiGHS, simplex": (_reduced, "simplex"),
        "interior point, unreduced": (_written_out, "ipm"),
    }
    rows = []
    for name, market in markets.items():
        began = time.process_time()
        expected_lp(market, EPSILON)
        ours = time.process_time() - began
        ratios = [_ratio(program(market), method, ours) for program, method in rivals.values()]
        rows.append([name, f"{len(market.start):,}", f"{ours:.1f} s", *ratios])
    print_table("Speed", ["market", "job types", "`lp-posted`", *rivals], rows)


def assignment(log: Path, quick: bool) -> None:
    """The welfare of the interior-point method's assignment, over that of the simplex method's."""
    cases = [
        ("generated, 2,400 slots, lengths 1 to 3", generate_market(1, slots=2400, job_types=10_000, max_length=3), 60),
        ("generated, 96 slots, lengths 1 to 8", generate_market(2, slots=96, max_length=8, max_slack=30), 1000),
        ("JPL, 30 minutes, capacity 7", _weekdays(log, 30, 7), 3000),
    ]
    rows = []
    for name, market, episodes in [(*cases[1][:2], 5)] if quick else cases:
        rivals = [_priced_by(market, simplex=simplex) for simplex in (True, False)]
        rows.append([name, f"{episodes:,}"])
        for rule in ORDERS.values():
            before, after = (welfare(market, prices, rule, episodes) for prices in rivals)
            gain = (after - before) / before.mean()
            rows[-1].append(f"{gain.mean():+z.2%} ± {196 * gain.std(ddof=1) / np.sqrt(episodes):.2f}")
    print_table("Welfare beside the simplex method's", ["market", "episodes", *ORDERS], rows)


def main(arguments: list[str] | None = None) -> None:
    parts = {"speed": speed, "assignment": assignment}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("log", type=Path, metavar="JPL_LOG")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"from {', '.join(parts)}; by default both")
    parser.add_argument("--quick", action="store_true", help="long slots and few episodes, to see that it runs")
    given = parser.parse_args(arguments)
    if unknown := [part for part in given.parts if part not in parts]:
        parser.error(f"there is no part {unknown[0]}; choose from {', '.join(parts)}")
    for part in given.parts or parts:
        parts[part](given.log, given.quick)


if __name__ == "__main__":
    main()
