"""The worst markets that `hunt` finds, and the ranking of policies on days that differ."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.stats import poisson

from benchmarks.output import Run, print_table
from tou_env import hunt, stress
from tou_env.kit import make_menu
from tou_env.studies.results import Result

POLICIES = ("lp-posted", "block", "newsvendor", "balanced")
CAPACITIES = (10, 100)
SHAPES = ((1, 1), (6, 1), (6, 3))  # slots, and the longest job
TRIES = {"balanced": 100}  # it is slow to price; the others try 800 markets
EPISODES = 400
WIDE_SPREAD = 1000  # the published worst case has no limit on values

DAYS = {"as forecast": {}, "swing 0.4": {"swing": 0.4}, "outage 0.2,4,0.5": {"outage": (0.2, 4, 0.5)}}
RANKED = ("lp-posted", "newsvendor", "balanced", "sign", "on-arrival", "adaptive")


def _loss(result: Result) -> str:
    unproven = " (unproven)" if result.proven is False else ""
    return f"{result.loss:.1%} ± {100 * (result.loss_high - result.loss):.1f}{unproven}"


def _theorem(capacity: int) -> str:
    """The loss of 2ε that the paper guarantees for all markets of unit jobs, at the least ε that it can."""

    def lacking(epsilon: float) -> float:
        return 2 * math.log(3 * math.e / epsilon**2) / epsilon**2 - capacity

    if lacking(0.5) > 0:
        return "none"
    epsilon = brentq(lacking, 1e-3, 0.5)
    return f"{2 * epsilon:.0%}, at ε = {epsilon:.2f}"


def published_worst(capacity: int) -> float:
    """`newsvendor`'s worst loss on one slot, which Poisson demand attains (Chawla, Devanur and Lykouris)."""

    def used(mean: float) -> float:
        return float(poisson.sf(np.arange(capacity), mean).mean())

    return 1 - used(brentq(lambda mean: poisson.cdf(capacity - 1, mean) - used(mean), 1e-9, 2 * capacity))


def worst(run: Run) -> None:
    rows = []
    for capacity in run.points(CAPACITIES):
        for policy in run.points(POLICIES):
            row = [capacity, f"`{policy}`"]
            for slots, longest in SHAPES:
                if policy == "block" and longest == 1:  # blocks of one slot are the slots themselves
                    row.append("as `lp-posted`")
                    continue
                tries = run.draws(TRIES.get(policy, 800) // (4 if slots == 1 else 1))
                episodes = run.draws(EPISODES * (3 if slots == 1 else 1))
                space = {"capacity": capacity, "slots": slots, "longest": longest}
                row.append(_loss(hunt(None, policy, **space, tries=tries, episodes=episodes).results[0]))
            bounds = {"newsvendor": f"{published_worst(capacity):.1%} on one slot", "balanced": "50%"}
            rows.append([*row, bounds.get(policy) or _theorem(capacity)])
    header = ["capacity", "policy", *(f"slots {slots}, longest {longest}" for slots, longest in SHAPES)]
    print_table("Loss on the worst market found", [*header, "proven bound, for unit jobs"], rows)


def checks(run: Run) -> None:
    """Hunts with the default budget, where the answer is known, and where blocks are needed."""
    budget = {"tries": 2, "episodes": 2} if run.quick else {}
    rows = []
    for capacity in run.points((1, 2, 5, 10, 30)):
        found = hunt(None, "newsvendor", capacity=capacity, slots=1, spread=WIDE_SPREAD, **budget)
        rows.append([capacity, f"{published_worst(capacity):.1%}", _loss(found.results[0])])
    print_table("`newsvendor` on one slot", ["capacity", "published", "found"], rows)
    rows = []
    for seed in run.points(range(3)):
        found = hunt(None, "lp-posted", against="block", seed=seed, **budget)
        rows.append([seed, *map(_loss, found.results), f"{100 * found.gap.value:.1f}", len(found.market.start)])
    print_table("`lp-posted` against `block`", ["seed", "`lp-posted`", "`block`", "points", "job types"], rows)


def days(run: Run) -> None:
    """Each cell has the loss if jobs come as their windows open, and for fixed prices also in the worst order."""
    policies, episodes = run.points(RANKED), run.draws(100)
    prices = [make_menu("day", policy).prices for policy in policies]  # priced only once
    rows = {policy: [f"`{policy}`"] for policy in policies}
    for how in DAYS.values():
        results = stress("day", prices, ["chronological", "exact"], episodes=episodes, **how).results
        for policy, row in rows.items():
            row.append(" / ".join(_loss(result) for result in results if result.mechanism == policy))
    print_table("Loss on day", ["policy", *DAYS], rows.values())
