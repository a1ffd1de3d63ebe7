import gc
import json
from dataclasses import dataclass
from pathlib import Path

import pytest

from tou_env.cli import main

# With torch, pandas and numba loaded, frequent collections take a tenth of the tests' time.
gc.set_threshold(50_000, 20, 100)


@pytest.fixture
def shared_data():
    """The real logs, which the repository does not hold."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real logs are not in ../shared/data")
    return folder


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def no_notice_of_compiling(monkeypatch):
    """Whichever test compiles first would otherwise find one more line in its log, or on stderr."""
    monkeypatch.setattr("tou_env.support.compiled._Notice.given", True)


@pytest.fixture
def tou(capsys):
    """Run the command in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(stop.value.code, *capsys.readouterr())

    return run
