import shlex
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import tou_env
from tests.helpers import small
from tests.plain import market_of
from tests.report.reading import Page
from tests.studies.backtest.logs import date, log_of, stay
from tou_env.market.units import Units
from tou_env.pricing.blocks import slot_use
from tou_env.pricing.table import PriceTable
from tou_env.report.animation import scene_after
from tou_env.report.case import Case, draw_schedules
from tou_env.report.charts import draw_price_table, spread_demand
from tou_env.sale.record import load_record
from tou_env.studies.ranking import ranking_cells

NASTY = "<script>alert(1)</script> =1+1 $\\frac$ 車庫"
CROWDED = market_of([2], (0, 0, 1, 1.0, 1.0, 2), (0, 0, 1, 9.0, 1.0, 2))


def test_a_stress_report_stands_alone_and_keeps_names_as_text(tou, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    replace(small(), name=NASTY, source={"credit": NASTY}).save("my market.json")
    tou("prices", "my market.json", "--out", "_<b>$x^$車.json")
    command = ["stress", "my market.json", "--mechanism", "_<b>$x^$車.json", "--adversary", "random"]
    command += ["--adversary", "exact", "--episodes", "3", "--report", "page.html", "--json"]
    random, exact = tou(*command).json["results"]
    page = Page(tmp_path / "page.html")
    assert not page.tags & {"script", "link", "iframe"}
    assert f"Stress test of {NASTY}" in page.texts and NASTY in page.texts
    assert shlex.join(["tou", *command]) in page.texts
    assert {f"{exact['loss']:.1%}", f"{random['loss']:.1%}", "proven"} <= set(page.texts)
    ranking, _, prices, schedules, fates = page.pictures
    assert "_<b>$x^$車.json" in ranking and "expected demand" in prices
    assert "order by exact" in schedules and "offline optimum" in schedules and "turned away" in fates


def test_a_sweep_report_has_curves_and_a_ranking_for_each_setting(tou, tmp_path):
    flags = ["--mechanism", "surge", "--adversary", "random", "--capacity", "1,4", "--capacity", 16, "--episodes", 1]
    run = tou("sweep", "toy", *flags, "--workers", 1, "--cells", tmp_path, "--report", tmp_path / "page.html")
    page = Page(tmp_path / "page.html")
    assert run.status == 0 and {"capacity 1", "capacity 4", "capacity 16"} <= set(page.texts)
    assert "capacity" in page.pictures[0] and len(page.pictures) == 6


def test_a_report_on_an_empty_market(tou, tmp_path):
    market_of([0]).save(tmp_path / "empty.json")
    flags = ["--mechanism", "free", "--adversary", "random", "--report", tmp_path / "page.html"]
    assert tou("stress", tmp_path / "empty.json", *flags).status == 0
    assert "Turned away for lack of room: nobody. " in Page(tmp_path / "page.html").texts


def test_an_unwritable_report_is_refused_before_the_work(tou, tmp_path):
    run = tou("stress", "day", "--episodes", 10**6, "--report", tmp_path)
    assert run.status == 2 and "is a folder" in run.err


def test_the_ranking_goes_by_the_worst_adversary_and_says_what_is_proven():
    mechanisms = ["free", "surge", "flat"]
    results = tou_env.stress(CROWDED, mechanisms, ["low-value-first", "exact"], episodes=2).results
    header, rows = ranking_cells(results)
    assert header == ["mechanism", "rank", "worst loss found", "95% interval", "found by", "is it the worst?"]
    assert [(row[0], row[1], row[2], row[5]) for row in rows] == [
        ("flat", "1", "0.0%", "proven"),
        ("surge", "2", "44.4%", "not known"),
        ("free", "3", "88.9%", "proven"),
    ]


@pytest.mark.parametrize("capacity", [3, 2000])
@pytest.mark.parametrize("mechanism", ["lp-posted", "block"])
def test_a_case_accounts_for_every_job(mechanism, capacity):
    (trial,) = tou_env.stress(small(max_length=2, capacity=capacity), mechanism, "low-value-first", episodes=1).trials
    case, market = Case.of(trial.episode, trial.order, 60), trial.episode.market
    assert case.served @ market.value == pytest.approx(trial.welfare[0])
    assert case.why.turned_away.min() >= 0
    assert (case.served + case.why.turned_away).sum() == trial.episode.counts[trial.episode.drawn["entry"] >= 0].sum()
    assert np.all(slot_use(case.schedule, 6, case.schedule["count"]) <= capacity)
    axes = draw_schedules(case, "order by rule").axes[0]
    if capacity == 3:
        bars = [path.get_extents() for path in axes.collections[0].get_paths()]
        cells = [(slot, bar.y0) for bar in bars for slot in range(int(bar.x0), int(bar.x1))]
        assert len(set(cells)) == len(cells) == case.served @ market.length and max(bar.y1 for bar in bars) <= 3
    else:
        assert axes.patches[0].get_data().values.sum() == case.served @ market.length


def test_demand_wraps_round_the_period():
    assert spread_demand(market_of([1, 1, 1], (2, 5, 2, 1.0, 0.5, 4), period=3)) == pytest.approx([1, 1, 2])


def test_a_gif_shows_each_arrival(tou, tmp_path):
    replace(CROWDED, name=NASTY).save(tmp_path / "market.json")
    tou(
        "stress",
        tmp_path / "market.json",
        "--mechanism",
        "free",
        "--adversary",
        "low-value-first",
        "--record",
        tmp_path,
    )
    path = tmp_path / "free_low-value-first_0000.json"
    assert tou("replay", path, "--gif", tmp_path / "order.gif", "--json").json["welfare"] == 2
    with Image.open(tmp_path / "order.gif") as gif:
        assert (gif.format, gif.n_frames) == ("GIF", 5)
    scene = scene_after(load_record(path), 3)
    assert scene.jobs[["waiting", "served", "turned_away"]].tolist() == [(0, 2, 0), (1, 0, 1)]
    assert scene.sold.tolist() == [2]
    assert "end the name with .gif" in tou("replay", path, "--gif", tmp_path / "order.mp4").err


def test_a_market_with_a_clock_shows_no_slot_numbers(tmp_path):
    market = market_of([1] * 96, (30, 37, 6, 3.0, 1.0), (31, 38, 6, 9.0, 1.0), source={"slot_minutes": 15})
    tou_env.stress(market, "free", "low-value-first", episodes=1, lead=2, report=tmp_path / "page.html")
    page = Page(tmp_path / "page.html")
    assert not any("slot" in picture for picture in page.pictures)
    _, timing, prices, schedules, _ = page.pictures
    assert "12:00" in timing and "price per hour" in prices and "08:00" in schedules and "value per hour" in schedules
    assert {"07:45 to 09:45", "1 h 30 min"} <= set(page.texts)
    assert "No job arrives more than 2 slots (30 min) ahead of its window." in "".join(page.texts)


def test_a_backtest_report_has_the_calendar_and_the_worst_real_day(tmp_path):
    clash = [stay(16, "08:00", "08:59", 1.0), stay(16, "08:10", "08:59", 4.0)]
    log = log_of([stay(day, "08:00", "08:59", 1.0) for day in [*range(15), 17]] + clash)
    arguments = {"capacity": 1, "split": date(14), "value": "payment", "report": tmp_path / "page.html"}
    tou_env.backtest(log, "free", "logged", **arguments)
    page = Page(tmp_path / "page.html")
    words = " ".join("".join(page.texts).split())
    assert "free, Wednesday 2024-01-17: 2 jobs, 75.0% lost" in words
    squares = [text for text in page.texts[page.texts.index("January 2024") :] if text.strip()]
    assert squares[squares.index("14") :][:10] == ["14", "15", "0%", "16", "–", "17", "75%", "18", "0%", "19"]
    assert not any("slot" in picture for picture in page.pictures)


def test_a_sweep_of_leads_has_a_page(tou, tmp_path):
    flags = ["--mechanism", "free", "--adversary", "low-value-first", "--lead", "0,1,none", "--episodes", 2]
    run = tou("sweep", "toy", *flags, "--workers", 1, "--cells", tmp_path, "--report", tmp_path / "page.html")
    assert run.status == 0 and "lead" in Page(tmp_path / "page.html").pictures[0]


def test_a_price_table_is_drawn_by_the_time_of_booking_and_the_room(tmp_path):
    market = market_of([4] * 48, (16, 20, 2, 9.0, 1.0), source={"slot_minutes": 30})
    table = PriceTable(np.broadcast_to(np.outer(1 + np.arange(10), [5, 4, 3, 2, 1]) / 10, (48, 10, 5)), market.capacity)
    tou_env.stress(market, table, "random", episodes=1, report=tmp_path / "page.html")
    words = Page(tmp_path / "page.html").pictures[3]
    assert all(label in words for label in ("booked as it begins", "4 h 30 min ahead or more", "when it is empty"))
    half_sold = draw_price_table(market, table, Units.of(market)).axes[1]
    assert "50%" in half_sold.get_title()
    assert [line.get_data().values[0] for line in half_sold.patches] == pytest.approx([0.6, 1.2, 3, 6])


def test_a_schedule_gives_a_wide_job_its_lanes():
    market = replace(market_of([5] * 3, (0, 0, 1, 9.0, 1.0), (0, 2, 3, 3.0, 1.0), (1, 2, 2, 1.0, 1.0)), width=[2, 1, 4])
    (trial,) = tou_env.stress(market, "free", "chronological", episodes=1).trials
    axes = draw_schedules(Case.of(trial.episode, trial.order, 60), "order").axes[0]
    bars = [tuple(path.get_extents().bounds) for path in axes.collections[0].get_paths()]
    assert bars == [(0, 0, 1, 2), (0, 2, 3, 1), (1, 0, 2, 2), (1, 3, 2, 2)]
