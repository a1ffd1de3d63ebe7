"""The rule for jobs that were in no forecast."""

import numpy as np
import pytest

import tou_env
from benchmarks import real_days
from tests.plain import market_of
from tests.studies.backtest.logs import date
from tou_env.pricing.prices import JOB_TYPE, Assignment, Prices
from tou_env.studies.backtest.episodes import extend_assignment
from tou_env.support.arrays import table

pytestmark = pytest.mark.usefixtures("values_as_assumed")

# At the price 1 in slots 0 to 5, one type is tied and a quarter of it enters; the other splits between two starts.
PLANNED = Assignment(
    types=table(JOB_TYPE, 2, start=[0, 3], deadline=[1, 5], length=[1, 1], value=[1.0, 9.0], width=1),
    type=np.array([0, 1, 1]),
    start=np.array([1, 3, 5]),
    share=np.array([0.25, 0.4, 0.6]),
)


@pytest.mark.parametrize(
    ("job", "entries"),
    [
        ((3, 5, 1, 7.0), {3: 0.4, 5: 0.6}),  # the same shape, at another value
        ((3, 4, 1, 7.0), {3: 0.4, 4: 0.6}),  # slot 5 is out of its reach
        ((4, 6, 1, 7.0), {4: 0.4, 5: 0.6}),  # slot 6 is dearer
        ((0, 2, 1, 5.0), {1: 1.0}),  # above the price, it always buys
        ((3, 5, 1, 1.0), {3: 0.1, 5: 0.15}),  # tied: it buys as the tied type does, and goes where its like goes
        ((3, 5, 1, 0.5), {}),
    ],
)
def test_a_new_job_does_as_the_nearest_planned_one(job, entries):
    prices = Prices(np.array([1.0] * 6 + [2.0]), assignment=PLANNED)
    extended = extend_assignment(prices, market_of([1] * 7, (*job, 1.0))).assignment
    own = extended.type == 2
    assert dict(zip(extended.start[own].tolist(), extended.share[own], strict=True)) == pytest.approx(entries)


def test_a_log_drawn_from_a_known_market_loses_what_stress_says():
    """Cheap jobs are tied and must be rationed, and flexible ones must keep out of the way of those that are not."""
    rigid = [(hour, hour, 1, 5 + cent / 100, 0.01) for hour in (8, 9, 10) for cent in range(800)]
    flexible = [(8, 13, 1, 5 + cent / 100, 0.02) for cent in range(900)]
    tied = [(hour, deadline, 1, 2.0, 0.02, 200) for hour in (8, 9, 10) for deadline in range(11, 14)]
    market = market_of([10] * 24, *rigid, *flexible, *tied)
    log = real_days.draw_log(market, 260, seed=0)
    mechanisms = ["lp-posted", real_days.prices_alone]
    real = tou_env.backtest(log, mechanisms, ["random", "logged"], capacity=10, split=date(60), value="payment")
    known = tou_env.stress(market, "lp-posted", ["random", "chronological"], episodes=200)
    for drawn, by_rule, without_rule in zip(known.results, real.results[:2], real.results[2:], strict=True):
        noise = np.hypot(drawn.loss_high - drawn.loss, by_rule.loss_high - by_rule.loss)
        assert abs(by_rule.loss - drawn.loss) < noise < 0.02
        assert without_rule.loss > drawn.loss + 2 * noise


def test_the_benchmark_of_the_rule_prints_its_table(capsys):
    real_days.main(["--rule", "--quick"])
    assert "| day | 20 |" in capsys.readouterr().out


def test_the_benchmark_of_real_logs_prints_its_tables(capsys, shared_data):
    real_days.main([str(shared_data), "--quick"])
    tables = capsys.readouterr().out
    assert all(row in tables for row in ("| KTH | 240 | 100 | 59 | 30 | 2,181 |", "| KTH | `on-arrival` |"))
