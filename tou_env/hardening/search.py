"""The searches for reserves per slot and for block capacities. Both run on the screen's stand-in adversary."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from tou_env.arrays import Floats, Ints
from tou_env.episode.draw import next_stream
from tou_env.hardening.screen import draw_many, screen
from tou_env.market.types import Market
from tou_env.menu.build import build_menu
from tou_env.menu.types import Menu
from tou_env.pricing.blocks import as_blocks, block_demand, hand_out, paper_capacities, slot_use
from tou_env.pricing.lp import expected_lp
from tou_env.pricing.types import Prices

Progress = Callable[[int, int], None]

_GENERATIONS, _PAIRS = 40, 12
_RESERVES = (-0.5, 0.9)  # a negative reserve overbooks, which pays where the jobs in a slot are worth about the same
_MOVES, _MOVES_PER_SAMPLE = 2000, 100
_CONFIRMING = 8  # times the draws of a first look


def _draws(market: Market) -> int:
    """Draws for one look at some prices: fewer in a large market, which is less noisy."""
    return int(np.clip(20_000 // max(np.minimum(market.unrolled.expected, 1).sum(), 1), 4, 100))


def reserved(market: Market, like: Prices, reserves: Floats) -> Prices:
    """The mechanism of `like`, with a reserve for each slot in place of epsilon."""
    prices = replace(expected_lp(market, reserves), own_length=like.own_length, name=like.name)
    if like.blocks is None:
        return prices
    demand = block_demand(market, prices)
    fitting = replace(demand, jobs=demand.jobs / max(1.0, 1 - reserves.min()))
    capacities = hand_out(paper_capacities(fitting, max(0.0, reserves.min())), demand, market.unrolled.capacity)
    return replace(prices, blocks=as_blocks(capacities))


def search_reserves(
    market: Market, like: Prices, epsilon: float, effort: float, rng: np.random.Generator, progress: Progress
) -> Floats:
    """Climb from `epsilon` by an evolution strategy. Each pair of opposite steps is compared on the same new draws."""
    reserves, draws, generations = np.full(market.slots, epsilon), _draws(market), round(effort * _GENERATIONS)
    spread = np.minimum(0.2 / np.sqrt(np.maximum(market.capacity, 1)), 0.15)  # in step with the noise in demand

    def welfare(tried: Floats, stream: int) -> float:
        menu = build_menu(market, reserved(market, like, np.clip(tried, *_RESERVES)))
        return float(screen(menu, draw_many(menu, stream, draws)).mean())

    for generation in range(generations):
        # Neighbouring slots serve the same jobs, so they move together.
        steps = gaussian_filter1d(rng.normal(size=(_PAIRS, market.slots)), market.slots / 30, mode="wrap")
        steps *= spread / steps.std()
        gains = np.zeros(_PAIRS)
        for pair, step in enumerate(steps):
            stream = next_stream(rng)
            gains[pair] = welfare(reserves + step, stream) - welfare(reserves - step, stream)
        if gains.any():
            rate = 1.5 * (1 - 0.8 * generation / generations)
            reserves = np.clip(reserves + rate * gains @ steps / np.sqrt(_PAIRS * gains @ gains), *_RESERVES)
        progress(generation + 1, generations)
    return reserves.round(4)


def search_blocks(
    market: Market, prices: Prices, effort: float, rng: np.random.Generator, progress: Progress
) -> Prices:
    """Cut a block out of others at a time. A move that looks good must then show a clear gain on more draws."""
    assert prices.blocks is not None
    interest, capacity = block_demand(market, prices).interest, market.unrolled.capacity
    if not interest.any():
        return prices
    capacities = np.zeros(interest.shape, np.int64)
    capacities[prices.blocks["length"] - 1, prices.blocks["start"]] = prices.blocks["capacity"]
    chances, moves = np.sqrt(interest).ravel() / np.sqrt(interest).sum(), round(effort * _MOVES)

    def menu_of(tried: Ints) -> Menu:
        return build_menu(market, replace(prices, blocks=as_blocks(tried)))

    menu = menu_of(capacities)
    for move in range(moves):
        if move % _MOVES_PER_SAMPLE == 0:
            few, many = (draw_many(menu, next_stream(rng), times * _draws(market)) for times in (1, _CONFIRMING))
            on_few, on_many = screen(menu, few), screen(menu, many)
        layer, start = divmod(int(rng.choice(len(chances), p=chances)), len(capacity))
        tried = capacities.copy()
        for _ in range(1 + int(rng.random() * np.sqrt(capacity[start]) / 4)):
            _cut(tried, start, start + layer + 1, capacity, rng)
        rival = menu_of(tried)
        if (first_look := screen(rival, few)).sum() > on_few.sum():
            gains = screen(rival, many) - on_many
            if gains.mean() > gains.std() / np.sqrt(len(gains)):
                capacities, menu, on_few, on_many = tried, rival, first_look, on_many + gains
        progress(move + 1, moves)
    return menu.prices


def _cut(capacities: Ints, start: int, end: int, capacity: Ints, rng: np.random.Generator) -> None:
    """Add a block from `start` to before `end`, breaking others up. What is left of those becomes blocks again."""
    if capacity[start:end].min() == 0:
        return
    spare = capacity - slot_use(as_blocks(capacities), len(capacity))
    for slot in start + rng.permutation(end - start):
        if spare[slot] == 0:
            layers, starts = np.nonzero(capacities)
            broken = rng.choice(np.flatnonzero((starts <= slot) & (slot <= starts + layers)))
            capacities[layers[broken], starts[broken]] -= 1
            spare[starts[broken] : starts[broken] + layers[broken] + 1] += 1
    capacities[end - start - 1, start] += 1
    spare[start:end] -= 1
    while spare.any():
        first = int(np.flatnonzero(spare)[0])
        length = int(np.append(spare[first : first + len(capacities)], 0).argmin())
        capacities[length - 1, first] += 1
        spare[first : first + length] -= 1
