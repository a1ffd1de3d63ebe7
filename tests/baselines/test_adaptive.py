"""`adaptive`, and price tables in files, records and searches."""

import json
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from baselines import adaptive
from tests.plain import TableInPython, market_of, random_market, random_table, worst_welfare
from tou_env import InputError, load_market, stress
from tou_env.adversaries.anneal import anneal
from tou_env.kit import Prices, PriceTable, draw_episode, make_menu
from tou_env.pricing.file import prices_to_dict, save_prices
from tou_env.sale.play import play_order
from tou_env.sale.record import load_record
from tou_env.studies.tuning.tables import TableModel, fit_table

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture(scope="module")
def garage_table():
    return adaptive(load_market("ev-garage"))


def test_it_loses_far_less_than_fixed_prices_when_jobs_come_as_their_windows_open(garage_table):
    table, fixed = stress("ev-garage", [garage_table, "lp-posted"], "random", episodes=40, lead=0).results
    assert table.loss < 0.7 * fixed.loss


def test_with_short_windows_it_beats_the_lp_and_does_not_collapse_when_jobs_book_far_ahead():
    in_time, early, fixed_in_time, _ = stress("day", ["adaptive", "lp-posted"], ["chronological", "random"]).results
    assert in_time.loss < fixed_in_time.loss and early.loss < 0.15


def test_at_the_floor_a_job_starts_at_once(tmp_path):
    roomy = market_of([9] * 8, (0, 7, 1, 2.0, 1.0, 3), (2, 7, 2, 3.0, 1.0, 3))
    model = TableModel(roomy, lead=0, floor=0.6)
    no_surcharge = np.where(np.arange(model.size) < 8, -100.0, 0.0)  # the first weights go by the time of day
    table = PriceTable(model.prices(no_surcharge), roomy.capacity)
    assert table.prices.max() == pytest.approx(0.6 * 1.5)
    stress(roomy, table, "chronological", episodes=1, record=tmp_path)
    assert load_record(next(tmp_path.iterdir())).arrivals["start"].tolist() == [0, 0, 0, 2, 2, 2]


def test_a_saved_table_sells_alike_and_its_record_replays_exactly(garage_table, tmp_path, tou):
    save_prices(tmp_path / "table.json", garage_table)
    test = stress("ev-garage", [garage_table, tmp_path / "table.json"], "random", episodes=2, record=tmp_path / "runs")
    assert test.results[0].revenue == test.results[1].revenue
    record = next((tmp_path / "runs").iterdir())
    assert "Every sale follows the rules" in tou("replay", record).out
    document = json.loads(record.read_text())
    document["table"]["prices"] = (np.array(document["table"]["prices"]) * 1.01).tolist()
    record.write_text(json.dumps(document))
    assert "but at these prices it buys" in tou("replay", record).err


def test_the_samples_of_format_2_open(tou):
    assert tou("replay", SAMPLES / "record-table.json", "--json").json["welfare"] == 14
    prices = make_menu("toy", SAMPLES / "prices-table.json").prices
    assert prices.table.prices.tolist() == [[[9, 1], [9, 3]], [[9, 1], [9, 3]]]


def test_only_prices_that_need_format_2_get_it():
    assert prices_to_dict(Prices(np.zeros(2)))["format"] == 1
    assert prices_to_dict(Prices(np.zeros(2), earliest=True))["format"] == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"prices": [[1, 2], [1, 2]]}, r"table.prices has the shape \(2, 2\)"),
        ({"prices": [[[1, 2]], [[1]]]}, "lists of different lengths"),
        ({"prices": [[[1, 2]], [[1, None]]]}, r"table.prices\[1\]\[0\]\[1\] must be a finite number"),
        ({"capacity": [1, 5]}, "made for a capacity of 5 in slot 1, but market 'toy' has 1"),
        ({"slot_minutes": 15}, "made for slots of 15 minutes"),
    ],
)
def test_a_bad_table_is_refused_by_file_and_cause(tmp_path, change, message):
    document = json.loads((SAMPLES / "prices-table.json").read_text())
    document["table"] |= change
    (tmp_path / "bad.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=f"bad.json.*{message}"):
        make_menu(replace(load_market("toy"), source={"slot_minutes": 60}), tmp_path / "bad.json")


def test_nan_in_a_table_and_a_proof_against_one_are_refused():
    with pytest.raises(InputError, match=r"table.prices\[0\]\[0\]\[1\] must be a finite number"):
        PriceTable(np.array([[[1, np.nan]]]), np.array([1]))
    with pytest.raises(InputError, match="needs fixed prices"):
        stress("toy", SAMPLES / "prices-table.json", "exact")


@pytest.mark.parametrize(
    "market",
    [
        market_of([1, 1]),
        market_of([0, 0], (0, 1, 1, 2.0, 0.5)),
        market_of([3], (0, 0, 1, 0.0, 0.5, 9)),
        market_of([5000], (0, 0, 1, 2.0, 0.5, 20_000)),
        replace(market_of([4, 2], (0, 3, 2, 2.0, 0.5, 3), period=2, repeats=5), width=[3]),
    ],
)
def test_odd_markets_get_the_same_table_from_the_same_seed(market):
    first, second = (fit_table(market, 1, np.random.default_rng(0), 0.07, np.ones(market.slots)) for _ in range(2))
    assert np.array_equal(first.prices, second.prices)
    assert make_menu(market, first).prices.watches_clock


def small_cases(count):
    for seed in range(count):
        prices, capacity = random_table(market := random_market(seed), seed)
        menus = [
            make_menu(replace(market, capacity=capacity), mechanism, lead=[None, 0, 1][seed % 3])
            for mechanism in (PriceTable(prices, capacity), TableInPython(prices))
        ]
        yield [draw_episode(menu, seed) for menu in menus]


def test_at_equal_effort_a_python_twin_meets_the_same_worst_order():
    for episodes in small_cases(20):
        table, twin = (anneal(episode, np.random.default_rng(0), effort=400) for episode in episodes)
        assert (table.rows.tolist(), table.counts.tolist()) == (twin.rows.tolist(), twin.counts.tolist())
        assert twin.orders_tried is None


def test_anneal_nearly_always_finds_the_worst_order_against_a_table():
    found = [
        play_order(episode, anneal(episode, np.random.default_rng(0))).welfare == pytest.approx(worst_welfare(episode))
        for episode, _ in small_cases(80)
        if np.prod(episode.rows["count"] + 1.0) <= 200
    ]
    assert len(found) > 40 and np.mean(found) >= 0.97


def test_a_search_that_is_cut_short_says_how_many_orders_it_tried():
    market = load_market("day")
    twin = TableInPython(random_table(market, 0)[0])
    search = partial(anneal, rng=np.random.default_rng(0))
    assert 20 <= search(draw_episode(make_menu(market, twin), 0)).orders_tried < 1000


def test_text_in_a_table_is_refused_before_numpy_pads_every_price_to_its_length():
    prices = [[[1.0] * 100] * 100 for _ in range(10)]
    prices[9] = [[1.0] * 99 + ["x" * 400_000]] * 100
    with pytest.raises(InputError, match=r"table.prices\[9\]\[0\]\[99\]"):
        PriceTable(prices, [1] * 10)
