"""`tou harden --moving`."""

import json

import numpy as np
import pytest

import tou_env
from tests.plain import market_of, wide_market
from tou_env.pricing.table import PriceTable
from tou_env.studies.hardening import run as moving

pytestmark = pytest.mark.usefixtures("short_catalogue")

# The 4 comes first, and must not take the room that the 20 may need. If that does not come, the 3 could have slot 2.
# No fixed price keeps out the 4 and lets in the 3.
SCARCE = market_of([0, 1, 1], (0, 2, 1, 4.0, 1.0), (1, 2, 2, 20.0, 0.5), (2, 2, 1, 3.0, 1.0))
LAST_MINUTE = PriceTable(np.tile([[1.0], [5.0]], (3, 1, 1)), SCARCE.capacity)
TOO_DEAR = PriceTable(np.full((3, 1, 1), 99.0), SCARCE.capacity)


def test_the_better_table_is_written_if_it_beats_the_fixed_prices(tou, tmp_path, monkeypatch):
    tables = [TOO_DEAR, LAST_MINUTE]
    monkeypatch.setattr(moving, "fit_table", lambda *_, **__: tables.pop(0))
    SCARCE.save(market := tmp_path / "market.json")
    flags = ["--episodes", 30, "--lead", 0]
    run = tou("harden", market, "--moving", "--out", tmp_path / "table.json", "--effort", 0.02, *flags)
    assert "price table" in run.out and "booking later" in run.out
    source = json.loads((tmp_path / "table.json").read_text())["source"]
    assert [stage["name"] for stage in source["stages"]] == ["catalogue", "search", "table"]
    again = tou("stress", market, "--mechanism", tmp_path / "table.json", "--adversary", "anneal", *flags, "--json")
    assert again.json["results"][0]["loss"] == pytest.approx(source["loss"])
    (result,) = again.json["results"]
    dear_days = (result["optimum"] - 7) / 13  # the optimum is 20 on those, and 4 + 3 on the others
    assert result["welfare"] == pytest.approx(20 * dear_days + 3 * (1 - dear_days))


def test_a_table_that_does_harm_gives_way_to_the_fixed_prices(monkeypatch):
    monkeypatch.setattr(moving, "fit_table", lambda *_, **__: TOO_DEAR)
    hardened = tou_env.harden(SCARCE, moving=True, episodes=10, effort=0.02)
    assert not hardened.prices.moving and hardened.stages[-1].result.loss == 1 > hardened.loss


@pytest.mark.parametrize("lead", [None, 1])
def test_it_takes_wide_jobs(lead):
    hardened = tou_env.harden(wide_market(1, types=5), moving=True, episodes=4, effort=0.02, lead=lead)
    assert hardened.stages[-1].name == "table" and hardened.stages[-1].result.loss < 1
    assert hardened.loss <= hardened.before.result.loss


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--moving", "--adversary", "exact"], "use 'anneal'"),
        (["--moving", "--mechanism", "block"], "drop 'block'"),
        (["--mechanism", "adaptive"], "with --moving"),
    ],
)
def test_bad_flags(tou, tmp_path, flags, message):
    result = tou("harden", "toy", "--out", tmp_path / "prices.json", *flags)
    assert result.status == 2 and message in result.err
