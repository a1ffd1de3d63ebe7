import json
from pathlib import Path

import pytest

import tou_env
from tests.helpers import RULES, small
from tests.plain import market_of

SAMPLE = Path(__file__).parents[2] / "samples" / "prices.json"
SAMPLE_MARKET = market_of([2, 2], (0, 1, 2, 10.0, 1.0), (0, 0, 1, 3.0, 1.0, 2), (1, 1, 1, 4.0, 1.0, 2))


def test_the_saved_sample_still_sells():
    (result,) = tou_env.stress(SAMPLE_MARKET, SAMPLE, "low-value-first", episodes=200).results
    assert result.optimum == 17
    assert result.welfare == pytest.approx(10 + 0.75 * 7, abs=0.5)  # each short job enters with a chance of a half
    assert result.revenue == pytest.approx(result.welfare - 3)


@pytest.mark.parametrize("mechanism", ["lp-posted", "block", "block-own-length", "newsvendor", "flat"])
def test_a_file_sells_as_its_mechanism_does(tou, tmp_path, mechanism):
    market, path = small(max_length=2), tmp_path / "prices.json"
    market.save(tmp_path / "market.json")
    assert tou("prices", tmp_path / "market.json", "--mechanism", mechanism, "--out", path).status == 0
    rows = tou_env.stress(market, [mechanism, path], RULES, episodes=3).to_frame().drop(columns="mechanism")
    assert rows[:2].equals(rows[2:].reset_index(drop=True))


def test_moving_prices_have_no_file(tou, tmp_path):
    run = tou("prices", "toy", "--mechanism", "surge", "--out", tmp_path / "prices.json")
    assert run.status == 2 and "moves its prices" in run.err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 99}, "upgrade"),
        ({"prices": [1, 2, 3]}, "3 prices"),
        ({"prices": [1, None]}, "prices[1]"),
        ({"prices": [30, 40]}, "entries hold only for the prices"),
        ({"blocks": [{"start": 0, "length": 2, "capacity": 3}]}, "3 units of slot 0"),
        ({"asignment": []}, "did you mean 'assignment'"),
    ],
)
def test_a_bad_file_is_refused_by_name(tou, tmp_path, change, message):
    SAMPLE_MARKET.save(tmp_path / "market.json")
    (tmp_path / "edited.json").write_text(json.dumps(json.loads(SAMPLE.read_text()) | change))
    run = tou("stress", tmp_path / "market.json", "--mechanism", tmp_path / "edited.json", "--adversary", "random")
    assert run.status == 2 and message in run.err and "edited.json" in run.err
