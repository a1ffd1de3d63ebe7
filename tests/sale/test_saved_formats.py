"""Files saved by released versions must open in every later one. Add samples here; never change one."""

import shutil
from pathlib import Path

import gymnasium as gym
import pytest

from agents.learned import Learned
from agents.learned.stepper.model import row_scores
from tou_env import load_market, stress

SAMPLES = Path(__file__).parents[1] / "samples"


def test_a_market_of_format_1():
    market = load_market(SAMPLES / "market.json")
    assert (market.name, market.period, market.repeats, market.capacity.tolist()) == ("sample", 3, 2, [2, 1, 2])
    assert market.source == {"slot_minutes": 480, "origin": "made up"}
    assert market.deadline.tolist() == [1, 3, 2] and market.expected.tolist() == [1.5, 1.5, 0.9]


@pytest.mark.parametrize("mechanism", ["lp-posted", "block-own-length", "surge"])
def test_a_record_of_format_1(tou, mechanism):
    replayed = tou("replay", SAMPLES / f"record-{mechanism}.json", "--json").json
    assert (replayed["welfare"], replayed["optimum"]) == (39, 44)


def test_a_trained_adversary_of_format_1_plays_as_it_did():
    (result,) = stress("day-mixed", "free", SAMPLES / "adversary", episodes=1).results
    assert 0 < result.welfare < result.optimum
    # Scores, since another processor's rounding could swap two rows of the order.
    observation, _ = gym.make("TimeOfUse-v0", market="day-mixed", mechanism="free").reset(seed=0)
    scores = row_scores(Learned(SAMPLES / "adversary").network, observation[None])
    assert scores[0, :5].tolist() == pytest.approx([0.00348, 0.00509, 0.00317, 0.00511, 0.00432], abs=2e-5)


def test_a_checkpoint_of_format_1_resumes(tou, tmp_path):
    out = shutil.copytree(SAMPLES / "adversary", tmp_path / "run")
    resumed = tou(
        "train", SAMPLES / "market.json", "--steps", 512, "--envs", 8, "--out", out, "--resume", "--json"
    ).json
    assert {0, 256, 512} <= {point["steps"] for point in resumed["curve"]}


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (["stress", SAMPLES / "prices-backfill.json"], "not a market, since it has the keys of a prices file"),
        (["replay", SAMPLES / "prices.json"], "not a record, since it has the keys of a prices file"),
        (
            ["prices", "toy", "--mechanism", SAMPLES / "market.json"],
            "not a prices file, since it has the keys of a market",
        ),
        (["prices", "toy", "--mechanism", "sign.csv"], "is a tariff"),
        (["prices", "toy", "--mechanism", "sign.ocpi.json"], "is a tariff"),
        (["prices", "toy", "--mechanism", "mine.py:crowd"], "as in mine:crowd"),
    ],
)
def test_a_file_of_another_kind_is_named_as_such(tou, tmp_path, monkeypatch, command, message):
    monkeypatch.chdir(tmp_path)
    for name in ("sign.csv", "sign.ocpi.json"):
        assert tou("prices", "ev-garage", "--out", name).status == 0
    run = tou(*command)
    assert run.status == 2 and message in run.err
