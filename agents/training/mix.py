"""The mix of markets on which the shipped weights are trained."""

import numpy as np

from tou_env.episode.draw import draw_episode
from tou_env.episode.types import Episode
from tou_env.market.generate import generate_market
from tou_env.menu.make import make_menu

FIRST_SEED = 1_000_000  # generator seeds below this are never trained on


def mixed_episode(seed: int, number: int) -> Episode:
    """A draw from a new synthetic market, under `lp-posted` or `block`. No built-in market is among them."""
    rng = np.random.default_rng([seed, number])
    slots, kind = int(rng.integers(10, 27)), rng.choice(["unit", "mixed", "garage"], p=[0.66, 0.22, 0.12])
    if kind == "unit":
        capacity, longest, slack = int(np.geomspace(4, 160)[rng.integers(50)]), 1, int(rng.integers(3, 8))
    elif kind == "mixed":
        capacity, longest, slack = int(rng.integers(5, 25)), int(rng.integers(2, 5)), int(rng.integers(3, 8))
    else:  # many rare job types with long windows, as a log gives
        slots = int(rng.integers(10, 17))
        capacity, longest, slack = int(rng.integers(6, 16)), int(rng.integers(4, 8)), int(rng.integers(6, 11))
    market = generate_market(
        FIRST_SEED + int(rng.integers(2**40)),
        slots=slots,
        capacity=capacity,
        job_types=int(slots * (25 if kind == "garage" else rng.uniform(3, 5.5))),
        load=rng.uniform(1.1, 1.9),
        max_length=longest,
        max_slack=slack,
    )
    epsilon = rng.choice([0.0, 0.02, 0.05, 0.05, 0.05, 0.1 if capacity < 40 else 0.03])
    return draw_episode(make_menu(market, rng.choice(["lp-posted", "block"]).item(), epsilon), seed, number)
