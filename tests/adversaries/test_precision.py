"""A proof holds to a billionth of the value of all jobs, whatever the currency."""

import numpy as np
import pytest

from tests.adversaries.cases import proven_welfare
from tests.plain import market_of, random_market, wide_market, worst_welfare
from tou_env import generate_market
from tou_env.adversaries.exact import exact
from tou_env.pricing.solvers.highs import PRECISION
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu
from tou_env.sale.play import play_order

VALUES = {
    "tiny": lambda rng: 1e-12 * (1 + 1e-7 * rng.integers(9)),
    "huge": lambda rng: 1e14 * (1 + 1e-7 * rng.integers(9)),
    "of all sizes": lambda rng: 10 ** rng.uniform(-9, 9),
    "large and close beside small": lambda rng: rng.choice([0.01, 0.03, 400000.17, 400000.12]),
    "large and close beside dust": lambda rng: rng.choice([1e-9, 1e-8, 2e-9, 5e6 + 0.1, 5e6 + 0.3]),
    "some worthless": lambda rng: rng.choice([0, 0, 1, 1 + 1e-7]),
}


@pytest.mark.usefixtures("no_head_start")
@pytest.mark.parametrize("method", ["slots", "stretches", "widths"])
@pytest.mark.parametrize("kind", VALUES)
def test_no_order_beats_a_proof_by_more_than_the_stated_precision(monkeypatch, kind, method):
    monkeypatch.setattr("tou_env.adversaries.exact.has_long_jobs", lambda episode: method == "stretches")
    make_market = wide_market if method == "widths" else random_market
    proven = 0
    for seed in range(24):
        market, rng = make_market(seed, longest=1 + 2 * (seed % 2), count=1).to_dict(), np.random.default_rng(seed)
        market["jobs"] = [job | {"value": float(VALUES[kind](rng)), "probability": 1} for job in market["jobs"]]
        episode = draw_episode(make_menu(market, "free", lead=[None, None, 1][seed % 3]), 0)
        order = exact(episode, rng)
        assert order.welfare_bound <= worst_welfare(episode) + PRECISION * episode.rows["value"].sum()
        proven += order.welfare_bound == play_order(episode, order).welfare
    assert proven == 24


@pytest.mark.usefixtures("no_head_start")
@pytest.mark.parametrize("lead", [None, 0])
@pytest.mark.parametrize("longest", [1, 3])
@pytest.mark.parametrize(("base", "step"), [(400_000, 0.01), (3e6, 0.01), (1, 1e-7 / 3)])
def test_values_that_are_large_and_close_are_told_apart(base, step, longest, lead):
    for seed in range(15):
        market, rng = random_market(seed, longest=longest, count=1).to_dict(), np.random.default_rng(seed)
        market["jobs"] = [job | {"value": base + step * rng.integers(9), "probability": 1} for job in market["jobs"]]
        episode = draw_episode(make_menu(market, "free", lead=lead), 0)
        assert proven_welfare(episode) == pytest.approx(worst_welfare(episode), rel=0, abs=step / 2)


@pytest.mark.parametrize("values", [(400000.17, 400000.12), (400000.12, 400000.17)])
def test_five_cents_in_400000_decide(values):
    market = market_of([1], *((0, 0, 1, value, 1.0) for value in values))
    assert proven_welfare(draw_episode(make_menu(market, [0]), 0)) == 400000.12


@pytest.mark.usefixtures("no_head_start")
@pytest.mark.parametrize("scale", [1e-7, 1 / 3, 1e9])
def test_the_currency_does_not_matter(scale):
    for seed in range(6):
        jobs = generate_market(seed, slots=8, capacity=5, job_types=25, max_length=1 + 2 * (seed % 2)).to_dict()
        scaled = jobs | {"jobs": [job | {"value": job["value"] * scale} for job in jobs["jobs"]]}
        one, other = (draw_episode(make_menu(market, "free"), seed) for market in (jobs, scaled))
        orders = [exact(episode, np.random.default_rng(0)) for episode in (one, other)]
        assert orders[1].welfare_bound == pytest.approx(orders[0].welfare_bound * scale, rel=1e-9, abs=0)


@pytest.mark.usefixtures("no_head_start", "either_way")
@pytest.mark.parametrize("longest", [1, 3])
def test_negative_prices_are_proven_like_any_others(longest):
    for seed in range(20):
        market, rng = random_market(seed, longest=longest, count=2), np.random.default_rng(seed)
        prices = rng.choice([-0.5, -0.1, 0, 0.3], market.slots).tolist()
        episode = draw_episode(make_menu(market, prices, lead=[None, 1][seed % 2]), seed)
        assert proven_welfare(episode) == pytest.approx(worst_welfare(episode))
