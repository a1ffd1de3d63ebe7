"""Prices where values are large and close, tiny, or of mixed scale, against the LP in exact fractions."""

from dataclasses import replace

import numpy as np
import pytest

from tests.plain import market_of, random_market
from tests.pricing.exact_lp import entering, exact_optimum
from tou_env import InputError
from tou_env.pricing.lp import expected_lp
from tou_env.pricing.solvers.packing import Solution

# No two job types are alike in value, so the optimum fixes how many of each are served.
VALUES = {
    "large and close": lambda rng, length: 400_000 * length + rng.permutation(40)[: len(length)] ** 2 / 100,
    "tiny": lambda rng, length: 1e-200 * rng.uniform(1, 9, len(length)),
    "cents beside trillions": lambda rng, length: (
        rng.choice([0.01, 1e12], len(length)) * rng.uniform(1, 9, len(length))
    ),
    "of every size": lambda rng, length: 10 ** rng.uniform(-12, 15, len(length)),
}


@pytest.mark.parametrize("values", VALUES)
def test_every_type_is_served_as_in_the_exact_optimum(solver, values):
    for seed in range(12):
        market = random_market(seed, periodic=seed % 2 == 1, longest=1 if solver == "flow" else 3)
        market = replace(market, value=VALUES[values](np.random.default_rng(seed), market.length))
        value, served = exact_optimum(market, 0.05)
        prices = expected_lp(market, 0.05)
        assert prices.lp_value == pytest.approx(value, rel=1e-9, abs=0)
        assert entering(market, prices)[0] == pytest.approx(served, abs=1e-7)


@pytest.mark.parametrize("values", [(400000.17, 400000.12), (400000.12, 400000.17), (3e-300, 2e-300), (1e15, 1e-9)])
def test_of_two_sure_jobs_for_one_place_the_dearer_one_sets_the_price(solver, values):
    market = market_of([1], *[(0, 0, 1, value, 1.0) for value in values])
    prices = expected_lp(market, 0.05)
    assert prices.per_slot.tolist() == [max(values)]
    assert entering(market, prices)[0] == pytest.approx([0.95 * (value == max(values)) for value in values])


def test_a_slot_worth_cents_keeps_its_price_beside_one_worth_trillions(solver):
    rows = [(0, 0, 1, 9e14, 1.0, 2), (1, 1, 1, 0.03, 0.5), (1, 1, 1, 0.02, 1.0), (1, 1, 1, 0.01, 1.0)]
    assert expected_lp(market_of([1, 1], *rows), 0.05).per_slot.tolist() == [9e14, 0.02]


def test_a_rare_job_is_priced_beside_millions(solver):
    rows = [(0, 0, 1, 1.0, 1.0, 10_000_000), (1, 1, 1, 7.0, 0.95), (1, 1, 1, 5.0, 1e-5)]
    market = market_of([1_000_000, 1], *rows)
    prices = expected_lp(market, 0.049995)
    assert prices.per_slot.tolist() == [1.0, 5.0]
    assert entering(market, prices)[0][2] == pytest.approx(5e-6)


WRONG = {
    "the cheaper job is served": Solution([1, 0], [1], [400000.12]),
    "a slot with room has a price": Solution([0, 0.5], [0.5], [400000.17]),
    "the slot is overfull": Solution([1, 1], [2], [0]),
    "served jobs have no place": Solution([1, 1], [1], [0]),
    "the price is too low": Solution([0, 1], [1], [400000.11]),
    "not a number": Solution([0, np.nan], [1], [400000.17]),
}


@pytest.mark.parametrize("fault", WRONG)
def test_a_wrong_answer_is_never_posted(monkeypatch, fault):
    market = market_of([1], (0, 0, 1, 400000.12, 1.0), (0, 0, 1, 400000.17, 1.0))
    wrong = Solution(*(np.array(part, float) for part in WRONG[fault]))
    monkeypatch.setattr("tou_env.pricing.solvers.choice._simplex_solutions", lambda *_: [wrong])
    prices = expected_lp(market, 0)
    assert 400000.12 <= prices.per_slot[0] <= 400000.17
    assert entering(market, prices)[0].tolist() == [0, 1]
    monkeypatch.setattr("tou_env.pricing.solvers.choice.refined_solutions", lambda *_: [wrong])
    with pytest.raises(InputError, match="could not be solved accurately"):
        expected_lp(market, 0)
