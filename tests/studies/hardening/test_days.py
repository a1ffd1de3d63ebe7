import threading
from dataclasses import replace

import numpy as np
import pytest

import tou_env
from tests.helpers import small
from tests.plain import market_of
from tou_env.sale.days import Days
from tou_env.sale.make_menu import make_menu
from tou_env.studies.hardening import surrogate
from tou_env.studies.hardening.task import Task

pytestmark = pytest.mark.usefixtures("short_catalogue")

# The cheap jobs do no harm on the forecast, but they crowd out the others on a busy day or in an outage.
ROOMY = market_of([20], (0, 0, 1, 1.0, 0.5, 18), (0, 0, 1, 10.0, 0.5, 12))
BUSY = ROOMY.scaled(demand=3)
DAYS = {
    "swing": {"swing": 1.0},
    "outage": {"outage": (0.5, 1, 0.3)},
    "list": {"actual": [ROOMY, BUSY]},
    "function": {"actual": lambda rng: ROOMY.scaled(demand=rng.uniform(1, 3))},
    "one market": {"actual": BUSY},
}


@pytest.mark.parametrize("days", DAYS.values(), ids=DAYS)
def test_prices_are_chosen_for_the_days_given_and_judged_as_stress_would(days):
    settings = {"adversary": "low-value-first", "episodes": 20, "effort": 0.03}
    hardened = tou_env.harden(ROOMY, **settings, **days)
    again, free = tou_env.stress(ROOMY, [hardened.prices, "free"], "low-value-first", episodes=20, **days).results
    assert again.loss == hardened.loss and hardened.stages[-1].result.loss < 0.5 * free.loss


def test_the_searches_meet_the_swing_and_the_outages():
    sure = market_of([10**6], (0, 0, 1, 1.0, 1.0, 1000))
    task = Task(sure, actual=Days.of(sure, swing=0.4))
    welfare = surrogate.welfare(make_menu(sure, "free"), task.scenarios(2000))
    assert (welfare.mean(), welfare.std()) == pytest.approx((1000, 400), rel=0.06)

    task = Task(sure, actual=Days.of(sure, outage=(0.25, 1, 1e-4)))
    welfare = surrogate.welfare(make_menu(sure, "free"), task.scenarios(400, most=200))
    assert set(welfare) == {100, 1000} and np.mean(welfare == 100) == pytest.approx(0.25, abs=0.08)


def test_blocks_meet_new_markets_and_outages_alike_on_any_number_of_workers():
    def any_market(rng):
        callers.add(threading.current_thread())
        return replace(small(int(rng.integers(99)), **shape), capacity=rng.integers(2, 5, 4))

    callers, shape = set(), {"max_length": 2, "slots": 4, "job_types": 8}
    settings = {"episodes": 4, "effort": 0.02, "actual": any_market, "outage": (0.5, 2, 0.5), "swing": 0.3}
    one, three = (tou_env.harden(small(**shape), "block", workers=workers, **settings) for workers in (1, 3))
    assert one.to_dict() == three.to_dict() and "a new market each day" in one.days
    assert callers == {threading.current_thread()}
