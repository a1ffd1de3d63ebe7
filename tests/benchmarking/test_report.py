import base64
import shlex
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import tou_env
from tests.helpers import small
from tests.plain import market_of
from tou_env.pricing.blocks import slot_use
from tou_env.report.animation import scene_after
from tou_env.report.case import Case, draw_schedules
from tou_env.report.charts import spread_demand
from tou_env.results.ranking import ranking_cells
from tou_env.results.record import load_record

NASTY = "<script>alert(1)</script> =1+1 $\\frac$ 車庫"
CROWDED = market_of([2], (0, 0, 1, 1.0, 1.0, 2), (0, 0, 1, 9.0, 1.0, 2))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.links = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)

    @property
    def pictures(self):
        """The text in each."""
        prefix = "data:image/svg+xml;base64,"
        assert all(link.startswith(prefix) for link in self.links)
        svgs = (base64.b64decode(link.removeprefix(prefix)) for link in self.links)
        return [" ".join(ElementTree.fromstring(svg).itertext()) for svg in svgs]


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
    ranking, prices, schedules, fates = page.pictures
    assert "_<b>$x^$車.json" in ranking and "expected demand" in prices
    assert "order by exact" in schedules and "offline optimum" in schedules and "turned away" in fates


def test_a_sweep_report_has_curves_and_a_ranking_for_each_setting(tou, tmp_path):
    flags = ["--mechanism", "surge", "--adversary", "random", "--capacity", "1,4", "--capacity", 16, "--episodes", 1]
    run = tou("sweep", "toy", *flags, "--workers", 1, "--cells", tmp_path, "--report", tmp_path / "page.html")
    page = Page(tmp_path / "page.html")
    assert run.status == 0 and {"capacity 1", "capacity 4", "capacity 16"} <= set(page.texts)
    assert "capacity" in page.pictures[0] and len(page.pictures) == 5


def test_a_report_on_an_empty_market(tou, tmp_path):
    market_of([0]).save(tmp_path / "empty.json")
    flags = ["--mechanism", "free", "--adversary", "random", "--report", tmp_path / "page.html"]
    assert tou("stress", tmp_path / "empty.json", *flags).status == 0
    assert "Nobody who tried to buy was turned away." in Page(tmp_path / "page.html").texts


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
    assert case.turned_away.min() >= 0
    assert (case.served + case.turned_away).sum() == trial.episode.counts[trial.episode.drawn["entry"] >= 0].sum()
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
