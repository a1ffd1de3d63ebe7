"""Each benchmark runs on a tiny budget. No test judges a time."""

import pytest

from benchmarks import adversaries, speed


@pytest.mark.parametrize(
    ("benchmark", "part", "row"),
    [
        (adversaries, "proofs", "| `day` | 1,000 | `lp-posted` | 2/2 |"),
        (adversaries, "curves", "| imitation alone |"),
        (speed, "steps", "| arrivals in whole orders"),
        (speed, "start", "| `tou --help` |"),
    ],
)
def test_a_part_prints_its_table(tmp_path, capsys, benchmark, part, row):
    benchmark.main([part, "--quick", "--images", str(tmp_path)])
    assert row in capsys.readouterr().out
