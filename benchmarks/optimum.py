"""Our branch and bound beside HiGHS. `python -m benchmarks.speed optimum` runs this."""

from unittest.mock import patch

from benchmarks.output import Run, print_table
from benchmarks.turns import Work, best_rates
from tou_env.market.market import Market
from tou_env.sale import optimum
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu
from tou_env.support.arrays import Ints


def _optima(market: Market, draws: list[Ints], most_nodes: int) -> Work:
    solver = optimum.OptimumSolver(market)

    def work() -> int:
        with patch.object(optimum, "MOST_NODES", most_nodes):
            return len([solver.best_value(counts) for counts in draws])

    return work


def measure(run: Run) -> None:
    """Print the mean time of each."""
    lines = []
    for name in ("day-mixed", "ev-garage"):
        menu = make_menu(name)
        draws = [draw_episode(menu, 0, number).job_counts for number in range(run.draws(40))]
        works = [_optima(menu.market, draws, most_nodes) for most_nodes in (optimum.MOST_NODES, 0)]
        ours, theirs = best_rates(run, *works, turns=3)
        lines.append([f"`{name}`", f"{1e3 / ours:.2g} ms", f"{1e3 / theirs:.2g} ms", f"{ours / theirs:.0f}"])
    print_table("The offline optimum", ["market", "here", "HiGHS", "ratio"], lines)
