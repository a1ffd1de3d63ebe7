import importlib
import json
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core import caching

from tou_env.support import kernel_cache

FILES = {
    "__init__.py": "",
    "constants.py": "STEP = 1\n",
    "helper.py": """
from kernels.constants import STEP
from tou_env.support.compiled import compiled

@compiled
def step(x):
    return x + STEP
""",
    "outer.py": """
from kernels import helper
from tou_env.support.compiled import compiled

@compiled
def twice(x):
    return helper.step(helper.step(x))
""",
}
RUN = """
import json
from kernels.outer import twice
print(json.dumps({"result": twice(0), "cached": bool(twice.stats.cache_hits)}))
"""
NO_ROOM = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))\n"  # the index fits, the code not


@pytest.fixture
def run(tmp_path):
    """Call a kernel in a new process, and give its result, whether it came from the cache, and the warnings."""
    (tmp_path / "kernels").mkdir()
    for name, source in FILES.items():
        (tmp_path / "kernels" / name).write_text(source)

    def call(prelude=""):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_CACHE_LOCATOR_CLASSES": ""}
        command = [sys.executable, "-B", "-c", prelude + RUN]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stderr
        return *json.loads(done.stdout).values(), done.stderr

    return call


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_saved_code_is_never_stale_and_a_full_disk_or_a_damaged_file_costs_only_time(run, tmp_path):
    assert run()[:2] == (2, False)
    assert run() == (2, True, "")

    (tmp_path / "kernels" / "constants.py").write_text("STEP = 5\n")  # two imports away from the kernel
    result, cached, warnings = run(NO_ROOM)
    assert (result, cached) == (10, False)
    assert warnings.count("compiled code cannot be saved") == 1 and "Traceback" not in warnings
    assert {path.suffix for path in (tmp_path / "cache").rglob("*") if path.is_file()} <= {".nbc", ".nbi"}
    assert run()[:2] == (10, False)

    for saved in (tmp_path / "cache").rglob("*.nbc"):
        saved.write_bytes(saved.read_bytes()[:100])
    assert run()[:2] == (10, False)


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Write files, import `plug` as a new process would, and give its `kernel` with the cache attached."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def forget():
        for name in [name for name in sys.modules if name.startswith("plug")]:
            del sys.modules[name]
        importlib.invalidate_caches()

    def call(files):
        for name, source in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(source)
        forget()
        function = importlib.import_module("plug").kernel
        dispatcher = numba.njit(function)
        kernel_cache.cache_on_disk(dispatcher, function)
        return dispatcher(), bool(dispatcher.stats.cache_hits)

    yield call
    forget()


@pytest.mark.parametrize(
    ("home", "line", "value", "edited"),
    [
        ("plug.py", "from plug_steps import STEP", "STEP", "plug_steps.py"),
        ("plug.py", "import os, plug_steps as steps", "steps.STEP", "plug_steps.py"),
        ("plug.py", "if True:\n    import plug_space.Steps", "plug_space.Steps.STEP", "plug_space/Steps.py"),
        ("plug/__init__.py", "from plug.steps import STEP", "STEP", "plug/steps.py"),
        ("plug/__init__.py", "from . import (\n    steps,\n)", "steps.STEP", "plug/steps.py"),
    ],
)
def test_a_plug_in_of_any_shape_is_compiled_again_when_what_it_imports_changes(start, home, line, value, edited):
    assert start({home: f"{line}\ndef kernel():\n    return {value}\n", edited: "STEP = 1"}) == (1, False)
    assert start({}) == (1, True)
    assert start({edited: "STEP = 2"}) == (2, False)


def test_a_plug_in_follows_our_kernels_and_no_library(start, monkeypatch):
    assert start({"plug.py": "import numpy\ndef kernel():\n    return 1\n"}) == (1, False)
    assert not any("numpy" in path.parts for path in kernel_cache._loaded_files("plug"))
    assert start({}) == (1, True)
    monkeypatch.setattr(kernel_cache, "_digest_of_package", lambda package: "another release")
    assert start({}) == (1, False)


def test_no_kernel_lies_in_a_room_that_the_digest_leaves_out():
    package = Path(kernel_cache.__file__).parents[1]
    for room in kernel_cache._WITHOUT_KERNELS:
        assert not [path for path in (package / room).rglob("*.py") if "support.compiled" in path.read_text("utf-8")]


def without(attribute):
    def change(monkeypatch):
        made = caching.IndexDataCacheFile.__init__

        def make(self, *arguments, **keywords):
            made(self, *arguments, **keywords)
            delattr(self, attribute)

        monkeypatch.setattr(caching.IndexDataCacheFile, "__init__", make)

    return change


def stamp_ignored(monkeypatch):
    ignored = property(lambda _: 0, lambda *_: None)
    monkeypatch.setattr(caching.IndexDataCacheFile, "_source_stamp", ignored, raising=False)


def saving_changed(monkeypatch):
    monkeypatch.setattr(caching.Cache, "save_overload", lambda _: None)


@pytest.mark.parametrize("change", [without("_source_stamp"), without("_index_path"), stamp_ignored, saving_changed])
def test_a_change_in_numba_costs_only_time(start, monkeypatch, change):
    change(monkeypatch)
    plug = "from plug_steps import STEP\ndef kernel():\n    return STEP\n"
    assert start({"plug.py": plug, "plug_steps.py": "STEP = 1"}) == (1, False)
    assert start({"plug_steps.py": "STEP = 2"}) == (2, False)
