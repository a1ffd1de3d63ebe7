"""A log format from another package."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.readers.logs.spellings import shapes
from tou_env import InputError

LOG = "GATELOG 1\n2024-03-04T08:10/2024-03-04T12:00/7200\n2024-03-05T09:30/2024-03-05T17:00/1800\n"
SHAPES = {(8, 12, 2): 1, (9, 17, 1): 1}


def documented_module():
    manual = (Path(__file__).parents[3] / "docs" / "logs.md").read_text(encoding="utf-8")
    return next(block for block in re.findall(r"```python\n(.*?)```", manual, re.DOTALL) if "def read_gate" in block)


def test_the_documented_format_as_a_function(read):
    exec(documented_module(), names := {})
    assert shapes(read(LOG, format=names["read_gate_log"]).market) == SHAPES
    with pytest.raises(InputError, match="is not in the format 'read_gate_log'"):
        read("a,b\n1,2\n", format=names["read_gate_log"])


def test_an_installed_format_is_found_by_itself_beside_a_broken_one(tmp_path):
    (tmp_path / "gate_logs.py").write_text(documented_module())
    (tmp_path / "gate-1.dist-info").mkdir()
    (tmp_path / "gate-1.dist-info" / "METADATA").write_text("Name: gate\nVersion: 1\n")
    (tmp_path / "gate-1.dist-info" / "entry_points.txt").write_text(
        "[tou_env.log_formats]\nbroken = not_there:read\ngate = gate_logs:read_gate_log\n"
    )
    (tmp_path / "log").write_text(LOG)
    code = "import sys, tou_env; print(tou_env.import_log(sys.argv[1], capacity=1).market.length.tolist())"
    path = os.pathsep.join([str(tmp_path), *sys.path])
    command = [sys.executable, "-c", code, tmp_path / "log"]
    run = subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "[2, 1]"
    assert "log format 'broken' cannot be loaded" in run.stderr


def test_a_formats_units_are_not_guessed(read):
    jobs = pd.DataFrame({"arrival": ["2024-03-04 08:10"], "stay": [18_000], "work": [3]})
    assert shapes(read("x", format=lambda data: jobs).market) == {(8, 13, 1): 1}


@pytest.mark.parametrize(
    ("reader", "message"),
    [(lambda data: 1 / 0, "failed at .*ZeroDivisionError"), (lambda data: [], "DataFrame"), ("gat", "unknown log")],
)
def test_a_faulty_format_gets_one_message(read, reader, message):
    with pytest.raises(InputError, match=message):
        read(LOG, format=reader)
