"""`mix`: synthetic markets of many kinds, on which the shipped weights are trained. None is a built-in market."""

import numpy as np

from tou_env import Episode, Market, generate_market
from tou_env.kit import Menu, draw_episode, make_menu

FIRST_SEED = 1_000_000  # generator seeds below this are never trained on


def mixed_episode(seed: int, number: int, lead: int | None = None) -> Episode:
    """For PPO and imitation: a draw from a new market, under `lp-posted` or `block`."""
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
    menu = make_menu(market, rng.choice(["lp-posted", "block"]).item(), epsilon, lead=lead)
    return draw_episode(menu, seed, number)


def planner_menu(seed: int, number: int, lead: int | None = None) -> Menu:
    """For the planner, which needs no teacher and so can meet harder markets. Without a `lead`, some get their own."""
    rng = np.random.default_rng([seed, number])
    kind = rng.choice(["unit", "mixed", "garage"], p=[0.15, 0.47, 0.38])
    capacity = int(rng.integers(5, 17) if rng.random() < 0.75 else np.geomspace(2, 150)[rng.integers(50)])
    if kind == "garage":
        market = _garage(rng, min(capacity, 20))
    else:
        slots = int(rng.integers(14, 27))
        market = generate_market(
            FIRST_SEED + int(rng.integers(2**40)),
            slots=slots,
            capacity=capacity,
            job_types=int(slots * rng.uniform(3, 5.5)),
            load=rng.uniform(1.1, 1.9),
            max_length=1 if kind == "unit" else int(rng.choice([2, 3, 3, 3, 4, 5])),
            max_slack=int(rng.integers(3, 8)),
        )
    mechanism = rng.choice(["lp-posted", "block", "free"], p=[0.68, 0.27, 0.05]).item()
    epsilon = rng.choice([0.0, 0.02, 0.05, 0.05, 0.05, 0.1, 0.2 if capacity < 20 else 0.03]).item()
    if lead is None and rng.random() < 0.1:
        lead = int(rng.integers(5))
    return make_menu(market, mechanism, epsilon, lead=lead)


def _garage(rng: np.random.Generator, capacity: int) -> Market:
    """Many rare job types, as a log gives: a rush that stays for long, and others spread over the day."""
    slots, types = 24, 500
    rush_hour, closing = rng.uniform(5, 9), rng.uniform(15, 19)
    in_rush = rng.random(types) < rng.uniform(0.3, 0.8)
    start = np.where(in_rush, rng.normal(rush_hour, rng.uniform(0.7, 2), types), rng.uniform(rush_hour, closing, types))
    start = start.clip(0, slots - 1).astype(np.int64)
    stay = np.where(in_rush & (rng.random(types) < 0.75), rng.normal(closing - start, 2), rng.uniform(1, 7, types))
    deadline = (start + stay.clip(0)).clip(max=slots - 1).astype(np.int64)
    length = np.minimum(np.ceil(rng.lognormal(rng.uniform(0.3, 0.9), 0.7, types)), deadline - start + 1)
    worth = rng.integers(1, rng.integers(4, 11), types) if rng.random() < 0.7 else rng.lognormal(1, 0.6, types)
    expected = rng.uniform(1.1, 1.9) * capacity * (closing - rush_hour + 1) / length.sum()
    return Market(
        name=f"garage-{FIRST_SEED + rng.integers(2**40)}",
        capacity=np.full(slots, capacity),
        start=start,
        deadline=deadline,
        length=length,
        value=np.round(length * worth, 2),
        probability=np.full(types, expected / 4),
        count=np.full(types, 4),
    )
