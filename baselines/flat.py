"""`flat`: one price for all slots, to show what pricing by time of use adds. It has no guarantee."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from tou_env import Market
from tou_env.kit import Prices
from tou_env.kit.pricing import TOLERANCE, run_costs, slot_costs
from tou_env.kit.support import Floats, thread_safe

if TYPE_CHECKING:
    from tou_env import Episode

_SEED = 2**62  # far from any seed that a user would test on
_JOBS = 50_000  # simulated for each price tried
_MOST_DRAWS = 400
_GRID = 17


@thread_safe
def flat(market: Market, cost: ArrayLike | None = None) -> Floats:
    """Charge the single price that gives the most welfare in random order, on simulated draws.

    Args:
        market: The market from which the draws are simulated.
        cost: (slots,) what one unit of each slot costs the seller, or one number for all. Welfare is counted net of
            it, and the price is at least the highest cost.

    Returns:
        That price for each slot, of shape (slots,).

    Example:
        >>> from tou_env import load_market
        >>> flat(load_market("toy")).tolist()  # it keeps out the job worth 2
        [4.0, 4.0]
    """
    # A flat price only decides who buys, so the jobs' values per unit and slot are all the prices worth trying.
    candidates = np.unique((market.value / (market.length * market.width))[market.expected > 0])
    floor = slot_costs(market, cost).max()
    candidates = candidates[candidates >= floor]
    if len(candidates) == 0:
        return np.full(market.slots, floor)
    return np.full(market.slots, _best_of(candidates, _simulated_welfare(market, run_costs(market, cost))))


def _simulated_welfare(market: Market, run_cost: Floats) -> Callable[[float], float]:
    """The net welfare at a price, always on the same draws and in the same random orders."""
    # These bring numba with them, which is slow to import.
    from tou_env import Order
    from tou_env.kit import draw_episode
    from tou_env.kit.kernels import build_menu, play_order

    menu, rng = build_menu(market, Prices(np.zeros(market.slots))), np.random.default_rng(_SEED)
    draws = int(np.clip(_JOBS / max(market.unrolled.expected.sum(), 1), 2, _MOST_DRAWS))
    episodes = [draw_episode(menu, _SEED, number) for number in range(draws)]
    orders = [rng.permutation(np.repeat(np.arange(len(e.rows)), e.rows["count"])) for e in episodes]
    bills = [_option_costs(episode, run_cost) for episode in episodes]

    def welfare(price: float) -> float:
        total = 0.0
        for episode, order, bill in zip(episodes, orders, bills, strict=True):
            rows = episode.rows
            buys = rows["value"] * (1 + TOLERANCE) >= price * rows["length"] * menu.market.width[rows["job"]]
            outcome = play_order(episode, Order(order, buys[order].astype(np.int64)))
            total += outcome.welfare - float(outcome.placed @ bill)
        return total

    return welfare


def _option_costs(episode: "Episode", run_cost: Floats) -> Floats:
    """(options,) what serving one job there costs."""
    rows = episode.rows[episode.option_row]
    return run_cost[rows["length"] - 1, episode.options["resource"]] * rows["width"]


def _best_of(candidates: Floats, welfare: Callable[[float], float]) -> float:
    """Try a grid of the ascending candidates, then a finer one around its best, until none is left out."""
    while True:
        grid = np.unique(np.linspace(0, len(candidates) - 1, _GRID).round().astype(int))
        best = int(np.argmax([welfare(price) for price in candidates[grid]]))
        if len(grid) == len(candidates):
            return float(candidates[best])
        below, above = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        candidates = candidates[below : above + 1]
