"""Our branch and bound and our two simplex codes, beside HiGHS. `python -m benchmarks.speed optimum` runs this."""

from collections.abc import Callable
from functools import partial
from unittest.mock import patch

import numpy as np

from benchmarks.output import Run, print_table
from benchmarks.turns import Work, best_rates
from tou_env.market.market import Market
from tou_env.pricing.solvers import highs, revised
from tou_env.pricing.solvers.simplex import Basis, Program, reoptimise
from tou_env.sale import optimum
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu
from tou_env.sale.small_optimum import packing_matrix
from tou_env.support.arrays import Ints, ragged


def _optima(market: Market, draws: list[Ints], most_nodes: int) -> Work:
    def work() -> int:
        with patch.object(optimum, "MOST_NODES", most_nodes):
            return len([optimum.offline_optimum(market, counts) for counts in draws])

    return work


def _solving_again(market: Market, counts: Ints, solves: int) -> tuple[Work, Work, Work]:
    """A draw's fractional program with one job fewer of some type each time. All solvers keep their basis."""
    jobs = np.flatnonzero(counts)
    type_of, offset = ragged((market.last_start - market.start + 1)[jobs])
    start = market.start[jobs][type_of] + offset
    matrix = packing_matrix(type_of, start, market.length[jobs], market.width[jobs], market.slots)
    program = Program(-market.value[jobs][type_of] / market.value.max(), matrix)
    high = np.concatenate([counts[jobs][type_of], counts[jobs], market.capacity]).astype(float)
    low, columns = np.zeros(len(high)), len(type_of)
    rows = np.random.default_rng(0).integers(len(jobs), size=solves).tolist()
    basis = Basis.of(program)
    solver = highs.minimise(program.cost, high[:columns], matrix, low[columns:], high[columns:])
    solver.setOptionValue("presolve", "off")

    state = revised.RevisedSimplex.of(program.cost, type_of, matrix[len(jobs) :] > 0)

    def ours(solve: Callable[[], object]) -> int:
        for row in rows:
            high[columns + row] -= 1
            solve()
            high[columns + row] += 1
        return solves

    def theirs() -> int:
        for row in rows:
            solver.changeRowBounds(row, 0, high[columns + row] - 1)
            solver.run()
            solver.changeRowBounds(row, 0, high[columns + row])
        return solves

    dense = partial(reoptimise, program, basis, low, high, 1.0)
    return partial(ours, dense), theirs, partial(ours, partial(revised.reoptimise, state, low, high, 1.0))


def measure(run: Run) -> None:
    """Print the mean time of each."""
    lines = []
    for name in ("day-mixed", "ev-garage"):
        menu = make_menu(name)
        market, draws = menu.market, [draw_episode(menu, 0, number).job_counts for number in range(run.draws(20))]
        contests: dict[str, tuple[Work, ...]] = {
            "the offline optimum": (_optima(market, draws, optimum.MOST_NODES), _optima(market, draws, 0)),
            "its LP again, after a change of bounds": _solving_again(market, draws[0], run.draws(500)),
        }
        for what, works in contests.items():
            ours, theirs, *others = best_rates(run, *works, turns=3)
            times = [f"{1e3 / rate:.2g} ms" for rate in (ours, theirs, *others)]
            lines.append([what, f"`{name}`", *times[:2], f"{ours / theirs:.0f}", "".join(times[2:])])
    print_table("Solvers", ["", "market", "here", "HiGHS", "ratio", "our revised simplex"], lines)
