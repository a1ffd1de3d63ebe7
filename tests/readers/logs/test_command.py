import json
import re
import shlex
from pathlib import Path

import pytest

from tests.readers.logs import samples
from tou_env import load_market

USABLE = {
    "ev/jpl-2019-summer.csv.gz": (6026, 6026),
    "ev/caltech-2019-summer.csv.gz": (3527, 3527),
    "ev/boulder.csv": (3631, 3365),
    "ev/norway-residential.csv": (6878, 6827),
    "ev/epfl-fast-charging.xlsx": (1878, 1878),
    "ev/cary.csv": (3243, 2969),
    "cluster/kth-sp2.swf": (6514, 6511),
    "cluster/nasa-ipsc.swf.gz": (18239, 18066),
}


@pytest.mark.parametrize("name", USABLE)
def test_real_logs(tou, shared_data, tmp_path, name):
    out = tmp_path / "market.json"
    result = tou("import", shared_data / name, "--slot", 60, "--capacity", 10, "--out", out, "--json").json
    assert (result["read"], result["used"]) == USABLE[name]
    assert result["used"] + sum(result["skipped"].values()) == result["read"]
    assert load_market(out).period == 24
    results = tou("stress", out, "--mechanism", "lp-posted", "--adversary", "random", "--episodes", 2, "--json").json
    assert 0 < results["results"][0]["welfare"] <= results["results"][0]["optimum"]


def test_the_documented_command_makes_ev_garage(tou, shared_data, tmp_path, monkeypatch):
    manual = (Path(__file__).parents[3] / "docs" / "logs.md").read_text(encoding="utf-8").replace("\\\n", "")
    _, verb, log, *flags = shlex.split(re.search(r"tou import .*--name ev-garage.*", manual)[0])
    monkeypatch.chdir(tmp_path)
    assert tou(verb, shared_data / "ev" / log, *flags).status == 0
    assert json.loads(Path("ev-garage.json").read_text()) == load_market("ev-garage").to_dict()


@pytest.fixture
def log(tmp_path):
    (tmp_path / "perth.csv").write_text(samples.SCOTLAND)
    return tmp_path / "perth.csv"


def test_the_report_says_what_was_taken_and_what_was_left(tou, log, tmp_path):
    run = tou("import", log, "--capacity", 2, "--out", tmp_path / "m.json", "--plot", tmp_path / "fit.png")
    assert re.search(r"arrival-time +Start Time", run.out)
    assert "1 skipped: negative energy (line 6: Total kWh '-3.2')" in run.out
    assert "warning: 3 of 5 rows are unusable" in run.err
    assert load_market(tmp_path / "m.json").name == "perth"
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--out", "perth.csv"], "a file that this command reads"),
        (["--plot", "fit.doc", "--out", "m.json"], ".png"),
        (["--column", "arrival", "--out", "m.json"], "role=name"),
    ],
)
def test_bad_flags_write_nothing(tou, log, monkeypatch, flags, message):
    monkeypatch.chdir(log.parent)
    run = tou("import", log, "--capacity", 2, *flags)
    assert (run.status, run.out) == (2, "")
    assert message in run.err
    assert [path.read_text() for path in log.parent.iterdir()] == [samples.SCOTLAND]
