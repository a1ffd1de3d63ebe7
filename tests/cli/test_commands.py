import json
import re
import sys

import pytest

from tests.helpers import small
from tests.plain import PAPER_MECHANISMS, Seller, market_of, random_table
from tou_env.kit import Prices, PriceTable
from tou_env.pricing.file import save_prices
from tou_env.pricing.paper import MECHANISMS
from tou_env.studies.rounds import DEFAULT_ADVERSARIES, DEFAULT_MECHANISMS
from tou_env.support import plugins


@pytest.fixture
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_markets_lists_the_built_in_ones(tou):
    listed = {market["name"]: market for market in tou("markets", "--json").json["markets"]}
    assert list(listed) == ["toy", "day", "day-mixed", "ev-garage"] and "ev-garage" in tou("markets").out
    assert [listed["day"][key] for key in ("slots", "capacity", "job_types", "longest", "load")] == [
        24,
        10,
        100,
        1,
        1.5,
    ]


def test_prices_of_one_congested_slot(tou, in_folder):
    market = market_of([1000], (0, 0, 1, 10.0, 1.0, 800), (0, 0, 1, 1.0, 1.0, 1000))
    (in_folder / "m.json").write_text(json.dumps(market.to_dict()))
    posted = tou("prices", "m.json", "--mechanism", "block", "--epsilon", 0, "--json").json
    assert (posted["lp_value"], posted["prices"]) == (8200, [1])
    assert posted["blocks"] == [{"start": 0, "length": 1, "capacity": 1000}]
    assert "LP value 8,200" in tou("prices", "m.json", "--epsilon", 0).out


def test_stress_says_when_a_price_table_met_jobs_with_no_limit_on_booking_ahead(tou, in_folder):
    market = small()
    market.save("m.json")
    save_prices("table.json", Prices.from_table(PriceTable(*random_table(market, 0))))
    command = ["stress", "m.json", "--adversary", "random", "--episodes", 2]
    assert "Give --lead" in tou(*command, "--mechanism", "table.json", "--report", "report.html").out
    assert "Give --lead" in (in_folder / "report.html").read_text()
    for run in (tou(*command, "--mechanism", "table.json", "--lead", 1), tou(*command)):
        assert run.status == 0 and "Give --lead" not in run.out


def test_stress_plays_every_row_on_the_same_draws(tou, in_folder):
    small().save("m.json")
    command = ["stress", "m.json", "--mechanism", "lp-posted", "--mechanism", "free", "--episodes", 4]
    command += ["--adversary", "random", "--adversary", "low-value-first", "--adversary", "exact"]
    results = tou(*command, "--json").json["results"]
    assert len(results) == 6 and len({result["optimum"] for result in results}) == 1
    for result in results:
        assert result["loss_low"] < result["loss"] == pytest.approx(1 - result["welfare"] / result["optimum"])
    assert results[2]["proven"] and results[2]["loss_bound"] == pytest.approx(results[2]["loss"])
    assert results == tou(*command, "--json").json["results"] != tou(*command, "--seed", 1, "--json").json["results"]
    assert all(word in tou(*command).out for word in ("95% interval", "share", "4/4"))


def test_the_table_shows_the_bound_when_the_time_limit_strikes(tou):
    shown = tou("stress", "day-mixed", "--adversary", "exact", "--episodes", 1, "--time-limit", 1e-6).out
    assert "0/1" in shown and "bound" in shown and "time limit struck" in shown


@pytest.mark.parametrize("mechanism", PAPER_MECHANISMS)
@pytest.mark.parametrize("market", ["day-mixed", "ev-garage"])
def test_a_record_can_be_checked_by_hand_and_replayed(tou, in_folder, market, mechanism):
    command = ["stress", market, "--mechanism", mechanism, "--adversary", "random", "--episodes", 1, "--record", "r"]
    (result,) = tou(*command, "--json").json["results"]
    (path,) = (in_folder / "r").iterdir()
    record = json.loads(path.read_text())
    blocks = record["blocks"] and [tuple(block.values()) for block in record["blocks"]]
    seller, welfare = Seller(record["market"]["capacity"], record["prices"], blocks, mechanism == "block-own-length"), 0
    for arrival in record["arrivals"]:
        job = record["market"]["jobs"][arrival["job"]]
        wanted = seller.options(job["start"], job["deadline"], job["length"], job["value"], arrival["entry"])
        start, length, price, *_ = seller.sell(wanted) or (None, None, 0, None)
        assert (arrival["start"], arrival["length"], arrival["paid"]) == (start, length, pytest.approx(price))
        welfare += job["value"] * (start is not None)
    replayed = tou("replay", path, "--json").json
    assert replayed["welfare"] == pytest.approx(welfare) == result["welfare"]
    assert replayed["optimum"] == pytest.approx(result["optimum"]) and "period" not in record["market"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda record: record.update(welfare=1.0), "welfare is recorded as 1"),
        (lambda record: record.update(optimum=float("nan")), "optimum must be a finite number"),
        (lambda record: record.update(optimum=0.5, optimum_proven=False), "recorded as at most 0.5"),
        (lambda record: record.update(format=99), "format 99 is newer"),
        (lambda record: record.update(arivals=[]), "did you mean 'arrivals'"),
        (lambda record: record["arrivals"][0].update(paid=99.0), "arrivals[0] is recorded as buying"),
        (lambda record: record["arrivals"][0].update(job=0.5), "arrivals[0].job must be a whole number"),
        (lambda record: record["prices"].pop(), "prices has 23 entries"),
    ],
)
def test_a_false_record_is_refused(tou, in_folder, change, message):
    tou("stress", "day", "--mechanism", "lp-posted", "--adversary", "random", "--episodes", 1, "--record", ".")
    (path,) = in_folder.iterdir()
    change(record := json.loads(path.read_text()))
    path.write_text(json.dumps(record))
    run = tou("replay", path.name)
    assert run.status == 2 and run.err.startswith(f"tou: {path.name}: ") and message in run.err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("prices dya", "did you mean 'day'"),
        ("prices broken.json", "broken.json: line 1"),
        ("prices day --mechanism blok", "did you mean 'block'"),
        ("prices day --epsilon 1", "epsilon must be at least 0 and below 1"),
        ("stress day --epsilon nan", "epsilon must be a finite number"),
        ("stress day --adversary exakt", "did you mean 'exact'"),
        ("stress day --episodes 0", "episodes must be at least 1"),
        ("stress day --seed -1", "seed must be at least 0"),
        ("stress day --record broken.json", "not a writable folder"),
        ("replay missing.json", "missing.json: cannot be read"),
        ("train day --out run --epsilon -0.1", "epsilon must be at least 0"),
        ("train day --out run --init nowhere", "no trained adversary"),
        ("train day --out run --init learned --width 8", "--init brings its own width"),
        ("train day --out run --resume", "no trained adversary"),
        ("train day --out run --mechanism surge --imitate 5", "--imitate needs fixed prices"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(tou, in_folder, command, message):
    (in_folder / "broken.json").write_text('{"format": 1,')
    run = tou(*command.split(), "--json")
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1) and message in run.err
    assert [path.name for path in in_folder.iterdir()] == ["broken.json"]


@pytest.mark.parametrize(
    "command",
    [
        "prices m.json --out m.json",
        "harden m.json --out ./m.json",
        "sweep m.json --out m.json",
        "stress day --actual m.json --report m.json",
        "stress day --mechanism free --mechanism m.json --report m.json",
        "replay m.json --gif m.json",
        "sweep day --out x.csv --report x.csv",
    ],
)
def test_no_output_replaces_an_input_or_another_output(tou, in_folder, command):
    (in_folder / "m.json").write_text(text := json.dumps(market_of([1], (0, 0, 1, 1.0, 1.0)).to_dict()))
    run = tou(*command.split())
    assert run.status == 2 and "name another file" in run.err and (in_folder / "m.json").read_text() == text


def test_prices_shows_every_block_of_a_periodic_market(tou):
    blocks = tou("prices", "ev-garage", "--mechanism", "block", "--json").json["blocks"]
    shown = tou("prices", "ev-garage", "--mechanism", "block").out.split("─\n")[1]
    assert shown.count("×") == sum(block["capacity"] > 0 for block in blocks)


def test_a_market_without_capacity_cannot_be_scaled(tou, in_folder):
    market_of([0], (0, 0, 1, 1.0, 1.0)).save("m.json")
    assert "cannot be scaled" in tou("sweep", "m.json", "--capacity", "1,2").err


@pytest.mark.parametrize("command", ["train day --out run", "stress day --adversary learned"])
def test_a_missing_extra_names_the_remedy(tou, in_folder, monkeypatch, command):
    for name in ("tensorboard", "safetensors", "safetensors.torch"):
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, "agents.learned.folder", raising=False)
    run = tou(*command.split())
    assert run.status == 2 and "pip install '.[train]'" in run.err


def test_help_names_every_installed_plugin_and_the_defaults(tou):
    words = re.sub(r"-\n +", "-", tou("stress", "--help").out)
    installed = [*MECHANISMS, *plugins.registered("tou_env.mechanisms"), *plugins.registered("tou_env.adversaries")]
    about, flags = (set(re.findall(r"[\w-]+", part)) for part in words.split("Arguments:"))
    assert set(installed) <= flags and {*DEFAULT_MECHANISMS, *DEFAULT_ADVERSARIES} <= about
