"""Improving on the best fixed prices: first a reserve for each slot, and then a local search."""

import logging
import math
from dataclasses import replace
from functools import partial

import numpy as np

from tou_env.market.market import Market
from tou_env.pricing.blocks import as_blocks, block_demand, hand_out, paper_capacities
from tou_env.pricing.lp import expected_lp
from tou_env.pricing.prices import Prices
from tou_env.sale.menu import Menu
from tou_env.studies.hardening import surrogate
from tou_env.studies.hardening.catalogue import Ranking
from tou_env.studies.hardening.judge import race, race_for_real
from tou_env.studies.hardening.local_search import local_search
from tou_env.studies.hardening.samples import Scenario
from tou_env.studies.hardening.solution import SearchSpace, Solution
from tou_env.studies.hardening.task import Task
from tou_env.studies.tuning.evolution import evolution_strategy
from tou_env.support.arrays import Floats
from tou_env.support.workers import parallel_map

logger = logging.getLogger(__name__)

_POPULATION = 24
_LOWEST, _HIGHEST = -0.5, 0.9  # a negative reserve overbooks, which pays where a slot's jobs are worth about the same
_FIRST_STEP = 0.09  # at capacities up to 10

_GENERATIONS = 40  # of the search for reserves
_GENERATIONS_FOR_A_START = 24  # fewer, where the local search goes on to change the prices
_ROUNDS = 60  # of the local search
_LARGE_MENU = 20_000  # options. Beyond this, building menus takes most of the time, and the rounds are fewer.
_LARGE_LP = 3000  # placements. The search for reserves solves the LP hundreds of times.


def reserved(market: Market, like: Prices, reserves: Floats) -> Prices:
    """The mechanism of `like`, with a reserve for each slot in place of epsilon.

    The expected LP turns reserves into prices and entries that fit each other. So a small change of the reserves is a
    small change of who buys where, even when it makes prices jump.
    """
    prices = replace(expected_lp(market, reserves), own_length=like.own_length, name=like.name)
    if like.blocks is None:
        return prices
    # Prices may overbook a slot, but blocks may not: shrink the demand until it fits, then hand out what is left.
    demand = block_demand(market, prices)
    fitting = replace(demand, jobs=demand.jobs / max(1.0, 1 - reserves.min()))
    capacities = hand_out(paper_capacities(fitting, max(0.0, reserves.min())), demand, market.unrolled.capacity)
    return replace(prices, blocks=as_blocks(capacities))


def search_reserves(task: Task, like: Prices, epsilon: float, generations: int) -> Floats:
    """(slots,) the share of each slot that the LP should hold back, found by CMA-ES from `epsilon` in every slot.

    Each generation meets a new sample, so there is none to overfit. `like` says whether blocks are sold.
    """
    logger.info("searching for a reserve for each slot")
    market = task.market
    start = np.full(max(market.slots, 2), epsilon)  # it needs two dimensions
    strategy = evolution_strategy(start, _FIRST_STEP * task.relative_noise, _POPULATION, task.rng)

    def bounded(point: Floats) -> Floats:
        return np.clip(point[: market.slots], _LOWEST, _HIGHEST)

    def cost(sample: list[Scenario], point: Floats) -> float:
        return -float(surrogate.welfare(task.menu(reserved(market, like, bounded(point))), sample).mean())

    for generation in range(generations):
        population = strategy.ask()
        strategy.tell(population, list(parallel_map(partial(cost, task.scenarios(task.sample_size)), population)))
        task.report(generation + 1, generations)
    return bounded(strategy.mean).round(4)


def improve_freely(task: Task, ranking: Ranking) -> Prices:
    """Change anything that keeps the prices truthful: the prices themselves, entries, rationing and blocks.

    If shared slots and blocks are both close to the best, each gets a quarter of the rounds, and the better the rest.
    """
    space = SearchSpace.of(task.market, task.lead)
    close = [candidate.menu.prices for candidate in ranking.close]
    shared = [prices for prices in close if prices.blocks is None][:1]
    blocks = [prices for prices in close if prices.blocks is not None][:1]
    if len(space.start) <= _LARGE_LP:
        shared = [_better_with_reserves(task, prices, ranking.posted_epsilon) for prices in shared]
    starts = [Solution.of(space, prices) for prices in shared + blocks]

    best, rounds = starts[0], _rounds(task, ranking.best.menu)
    if len(starts) > 1:
        logger.info("improving shared slots and blocks, to see which goes further")
        rivals = [local_search(task, start, rounds // 4) for start in starts]
        best = rivals[race_for_real(task, [rival.menu() for rival in rivals])[0].index]
        rounds -= rounds // 4
    logger.info("improving prices, entries and %s", "rationing" if best.blocks is None else "blocks")
    return replace(local_search(task, best, rounds).prices(), name="hardened")


def improve_within_mechanism(task: Task, ranking: Ranking) -> tuple[dict[str, Prices], Floats]:
    """Keep to the expected LP's prices and entries, and change only its reserves and then any blocks.

    Returns:
        The prices after each of those stages, by its name, and the reserves.
    """
    plain = ranking.best.menu.prices
    reserves = search_reserves(task, plain, ranking.posted_epsilon, round(task.effort * _GENERATIONS))
    prices = reserved(task.market, plain, reserves)
    if plain.blocks is None or task.market.longest == 1:
        return {"reserves": prices}, reserves

    logger.info("searching for block capacities")
    start = Solution.of(SearchSpace.of(task.market, task.lead), prices)
    recut = local_search(task, start, _rounds(task, ranking.best.menu), blocks_only=True)
    return {"reserves": prices, "blocks": replace(prices, blocks=recut.blocks)}, reserves


def _better_with_reserves(task: Task, start: Prices, epsilon: float) -> Prices:
    """The LP's prices at the best reserves found, unless `start` is better."""
    reserves = search_reserves(task, start, epsilon, round(task.effort * _GENERATIONS_FOR_A_START))
    menus = [task.menu(start), task.menu(reserved(task.market, start, reserves))]
    return menus[race(task, menus, surrogate.welfare, [10 * task.sample_size])[0].index].prices


def _rounds(task: Task, menu: Menu) -> int:
    size = max(len(menu.options) / _LARGE_MENU, 1)
    return math.ceil(task.effort * _ROUNDS / min(size, 10))
