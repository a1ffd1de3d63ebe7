import csv
import errno
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import asdict, replace
from pathlib import Path

import pandas as pd
import pytest

import tou_env
from tests.helpers import RULES, small
from tou_env import InputError

MARKET = small()
GRID = {"capacity": [2, 6], "epsilon": [0.0, 0.2], "episodes": 3}
POLICY = """
import helper

def policy(market):
    return [helper.price() + {extra}] * market.slots
"""


def cells_played(market=MARKET, mechanisms="lp-posted", adversaries="random", **more):
    done = []
    tou_env.sweep(market, mechanisms, adversaries, workers=1, progress=lambda *step: done.append(step), **more)
    return len(done) - 1


def test_rows_are_those_of_stress():
    policies, adversaries = ["lp-posted", "surge"], [*RULES, "exact"]
    rows = tou_env.sweep(MARKET, policies, adversaries, **GRID, load=2, demand_scale=1.25, seed=4, workers=1)
    assert len(rows) == 4 * 5 and set(rows["load"]) == {2}
    grown = MARKET.scaled(capacity=2, demand=2 * 2 / 1.5)
    test = tou_env.stress(grown, policies, adversaries, epsilon=0.2, episodes=3, seed=4, demand_scale=1.25)
    expected = pd.DataFrame(map(asdict, test.results))
    found = rows.query("capacity == 6 and epsilon == 0.2").reset_index(drop=True)
    pd.testing.assert_frame_equal(found[expected.columns], expected, check_dtype=False)


def test_each_lead_gives_the_rows_of_stress_with_that_lead(tou, tmp_path):
    MARKET.save(tmp_path / "market.json")
    flags = ["--mechanism", "free", "--adversary", "random", "--adversary", "exact", "--episodes", 4, "--workers", 1]
    run = tou("sweep", tmp_path / "market.json", *flags, "--lead", "0,1,none", "--cells", tmp_path / "cells", "--json")
    rows = run.json["results"]
    for lead in (0, 1, None):
        test = tou_env.stress(MARKET, "free", ["random", "exact"], episodes=4, lead=lead)
        assert [row["welfare"] for row in rows if row["lead"] == lead] == [result.welfare for result in test.results]
    worst = [row["loss"] for row in rows if row["adversary"] == "exact"]
    assert worst[0] <= worst[1] <= worst[2] and worst[0] < worst[2]


def test_wide_jobs_and_every_kind_of_prices_give_the_rows_of_stress(monkeypatch):
    monkeypatch.setattr("tou_env.studies.tuning.tables._GENERATIONS", 45)  # a short fit of `adaptive` will do
    wide, policies = replace(MARKET, width=1 + MARKET.start % 2), ["on-arrival", "sign", "lp-posted", "adaptive"]
    settings = {"episodes": 2, "lead": 0, "mechanism_options": {"periods": 2}}
    rows = tou_env.sweep(wide, policies, "random", capacity=6, workers=1, **settings)
    test = tou_env.stress(wide.at_capacity(6), policies, "random", **settings)
    assert rows["welfare"].tolist() == [result.welfare for result in test.results]


def test_prices_are_set_once_for_each_lead_and_not_for_each_adversary(tmp_path):
    calls = str(tmp_path / "calls")

    def by_lead(market, lead=None):
        with open(calls, "a") as file:  # noqa: PTH123
            print(lead, file=file)
        return [0] * market.slots

    assert cells_played(mechanisms=by_lead, adversaries=RULES, lead=[0, 2, None], episodes=1) == 6
    assert Path(calls).read_text().split() == ["0", "2", "None"]


def test_a_script_without_a_main_guard_gets_the_same_rows_from_two_workers(tmp_path):
    MARKET.save(tmp_path / "market.json")
    script = f"""
import os, tou_env
class Counting:
    calls = 0
    def __call__(self, episode, rng):
        self.calls += 1
        open(f"{{os.getpid()}}.worker", "w").close()
        return tou_env.Order.by_priority(episode, episode.rows["job"] * self.calls % 5)
for workers in (2, 1):
    tou_env.sweep("market.json", "lp-posted", ["random", Counting], **{GRID}, workers=workers, out=f"{{workers}}.csv")
"""
    (tmp_path / "script.py").write_text(script)
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, check=True, timeout=300)
    assert (tmp_path / "1.csv").read_text() == (tmp_path / "2.csv").read_text()
    assert len(list(tmp_path.glob("*.worker"))) >= 2
    names = [sorted(path.name for path in (tmp_path / f"{workers}.csv.cells").iterdir()) for workers in (1, 2)]
    assert names[0] == names[1] and len(names[0]) == 8


def test_an_interrupted_sweep_resumes(tmp_path):
    def interrupt(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tou_env.sweep(MARKET, "lp-posted", RULES, **GRID, out=tmp_path / "a.csv", workers=1, progress=interrupt)
    assert not (tmp_path / "a.csv").exists()
    assert cells_played(adversaries=RULES, **GRID, out=tmp_path / "a.csv") == 5
    assert cells_played(adversaries=RULES, **GRID, out=tmp_path / "b.csv") == 8
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()


def test_a_damaged_cell_is_played_again(tmp_path):
    cells_played(**GRID, cells=tmp_path)
    cut, edited, *_ = tmp_path.iterdir()
    cut.write_text(cut.read_text()[:50])
    edited.write_text(edited.read_text().replace("[[", "[[1"))
    assert cells_played(**GRID, cells=tmp_path) == 2


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"episodes": 3},
        {"epsilon": 0.1},
        {"capacity": 4},
        {"load": 1.0},
        {"demand_scale": 2},
        {"time_limit": 5},
        {"lead": 1},
        {"actual": small(1)},
        {"market": replace(MARKET, value=MARKET.value + 1)},
        {"market": replace(MARKET, width=1 + MARKET.start % 2)},
        {"mechanisms": "block"},
        {"adversaries": "chronological"},
    ],
)
def test_a_changed_setting_reuses_nothing(tmp_path, change):
    same = {"cells": tmp_path, "episodes": 2}
    assert [cells_played(**same), cells_played(**same | change), cells_played(**same)] == [1, 1, 0]


def test_a_policy_without_epsilon_is_played_once_for_all_of_them():
    assert cells_played(mechanisms="free", **GRID) == 2


def test_a_changed_file_or_closure_reuses_nothing(tmp_path):
    def at(price):
        return lambda market: [price] * market.slots

    same, played = {"cells": tmp_path / "cells", "episodes": 1}, []
    for price in (1, 1, 2):
        (tmp_path / "tariff.csv").write_text(f"price\n{price}\n")
        (tmp_path / "prices.json").write_text(f'{{"format": 1, "prices": {[price] * 6}}}')
        options = {"prices": tmp_path / "tariff.csv"}
        policies = ["tariff", tmp_path / "prices.json", at(price), "free"]
        played.append(cells_played(mechanisms=policies, mechanism_options=options, **same))
    assert played == [4, 0, 3]


def test_dated_prices_are_played_again_when_their_file_pick_or_day_changes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    played = []
    for price, pick, day in [(1, "east", 1), (1, "east", 1), (2, "east", 1), (2, "west", 1), (2, "west", 2)]:
        lines = [f"2024-05-0{date} {hour:02}:00,{price},-3\n" for date in (1, 2) for hour in range(24)]
        (tmp_path / "spot.csv").write_text("time,east,west\n" + "".join(lines))
        options = {"prices": f"spot.csv#{pick}", "date": f"2024-05-0{day}"}
        played.append(cells_played(mechanisms="tariff", mechanism_options=options, cells="cells", episodes=1))
    assert played == [1, 0, 1, 1, 1]


def test_a_file_of_prices_is_checked_before_any_worker_starts(tmp_path):
    (tmp_path / "prices.csv").write_text("price\n1\n2\n3\n")
    options = {"prices": tmp_path / "prices.csv"}
    with pytest.raises(InputError, match="has 3 prices for 2 slots"):
        tou_env.sweep("toy", ["free", "tariff"], "random", mechanism_options=options, cells=tmp_path, workers=1)
    assert not list(tmp_path.glob("*.json"))


def test_changed_code_reuses_nothing(tou, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    computed = []
    for base, extra in [(1, 0), (1, 0), (1, 1), (2, 1)]:
        (tmp_path / "helper.py").write_text(f"def price():\n    return {base}\n")
        (tmp_path / "idea.py").write_text(POLICY.format(extra=extra))
        run = tou("sweep", "toy", "--mechanism", "idea:policy", "--adversary", "random", "--json")
        computed.append(run.json["cells_computed"])
        del sys.modules["idea"], sys.modules["helper"]
    assert computed == [1, 0, 1, 1]


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1"])
def test_a_formula_stays_text_in_the_csv(tmp_path, name):
    rows = tou_env.sweep(replace(MARKET, name=name), "free", "random", episodes=1, out=tmp_path / "rows.csv")
    with (tmp_path / "rows.csv").open(newline="") as file:
        (row,) = csv.DictReader(file)
    assert (row["market"], rows["market"][0], float(row["loss"])) == (f"'{name}", name, rows["loss"][0])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--capacity", "3,x"], "--capacity takes numbers"),
        (["--capacity", "2.5"], "whole number"),
        (["--epsilon", "0,1"], "below 1"),
        (["--lead", "-1"], "lead must be at least 0"),
        (["--lead", "0.5"], "whole number"),
        (["--load", "0"], "above 0"),
        (["--load", "1,1e9"], "limit|at most"),
        (["--workers", 0], "at least 1"),
        (["--workers", 2, "--scheduler", "tcp://127.0.0.1:1"], "one of the two"),
        (["--out", "."], "is a folder"),
        (["--mechanism", "surge", "--adversary", "exact"], "needs fixed prices"),
    ],
)
def test_bad_flags(tou, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    run = tou("sweep", "toy", *flags)
    assert run.status == 2 and any(part in run.err for part in message.split("|"))


def test_what_cannot_reach_a_worker_is_named():
    lock = threading.Lock()

    def locked(market):
        with lock:
            return [0, 0]

    with pytest.raises(InputError, match=r"mechanism 'locked' .* cannot be sent"):
        tou_env.sweep("toy", locked, "random")


def test_a_local_worker_that_dies_gives_one_message_and_loses_no_finished_cell(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    signal = str(tmp_path / "may die")

    def fatal(episode, rng):
        while not os.path.lexists(signal):
            time.sleep(0.01)
        os._exit(1)

    def allow(done, total):
        if done:
            Path(signal).touch()

    with pytest.raises(InputError, match=r"a worker died.*1 of 2 cells are kept") as failure:
        tou_env.sweep("toy", "free", ["random", fatal], workers=2, progress=allow)
    folder = re.search("cells='(.*)'", str(failure.value))[1]
    assert cells_played("toy", "free", "random", cells=folder) == 0


def test_a_disk_that_fills_gives_one_message_and_leaves_whole_files(tmp_path, monkeypatch):
    write = Path.write_text

    def write_half(path, text, **how):
        write(path, text[: len(text) // 2], **how)
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def fill(done, total):
        if done == 3:
            monkeypatch.setattr(Path, "write_text", write_half)

    with pytest.raises(InputError, match=r"No space left on device; 3 of 4 cells are kept"):
        tou_env.sweep(MARKET, "lp-posted", "random", **GRID, out=tmp_path / "a.csv", workers=1, progress=fill)
    monkeypatch.undo()
    assert len([path for path in tmp_path.rglob("*") if path.is_file()]) == 3
    assert cells_played(**GRID, out=tmp_path / "a.csv") == 1
