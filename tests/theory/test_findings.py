import numpy as np
import pytest

from benchmarks.findings import __main__ as findings
from benchmarks.findings.capacity import singled_out
from benchmarks.findings.markets import published_worst
from benchmarks.findings.stationary import limit
from tou_env import load_market


def test_the_command_prints_its_tables_and_draws_its_pictures(tmp_path, capsys):
    findings.main(["--quick", "--images", str(tmp_path)])
    assert capsys.readouterr().out.count("\n|---|") == 12
    assert len(list(tmp_path.glob("*.png"))) == 7


def test_the_limit_is_that_of_a_simulated_random_walk():
    walks = np.random.default_rng(0).normal(-1, 1, (20_000, 40)).cumsum(axis=1)
    assert limit(1.0) == pytest.approx((walks.max(axis=1) > 0).mean(), abs=0.01)


def test_a_job_singled_out_in_one_slot_misses_when_the_slot_fills():
    job = {"start": 0, "deadline": 0, "length": 1, "value": 1, "probability": 0.5, "count": 2}
    market = load_market({"format": 1, "capacity": [2], "jobs": [job]})
    assert singled_out(market, 0.1, 1000) == pytest.approx(0.25, abs=0.04)


def test_the_worst_case_on_one_slot_is_the_published_one():
    assert [published_worst(capacity) for capacity in (1, 2, 10)] == pytest.approx([0.5, 0.415, 0.258], abs=1e-3)
