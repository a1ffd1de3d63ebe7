"""What a new process meets."""

import subprocess
import sys
from pathlib import Path

import pytest

import tou_env
import tou_env.kit

ROOT = Path(__file__).parents[1]


def python(*arguments, cwd):
    done = subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_environment_works_by_its_full_id_with_agents_and_baselines_hidden(tmp_path):
    for name in ("agents", "baselines", "torch"):
        (tmp_path / f"{name}.py").write_text("raise ImportError('a folder of the user')")
    script = """
import gymnasium as gym
for mechanism in ("lp-posted", "block"):
    env = gym.make("tou_env:TimeOfUse-v0", mechanism=mechanism)
    print(env.step(0)[2] if env.reset(seed=0) else None)
"""
    assert python("-c", script, cwd=tmp_path).split() == ["False", "False"]


@pytest.mark.parametrize("code", ["import tou_env", "import tou_env.cli; tou_env.cli.build_app()"])
def test_starting_loads_no_heavy_library(tmp_path, code):
    loaded = python("-c", f"{code}; import sys; print(*sys.modules)", cwd=tmp_path).split()
    assert "gymnasium" in loaded and not {"numba", "scipy", "pandas", "matplotlib", "torch", "highspy"} & set(loaded)


def test_the_first_compile_says_so_and_needs_no_writable_cache(tmp_path):
    script = """
import gc, logging, sys
from numba.core import caching, config
config.CACHE_LOCATOR_CLASSES = ""
caching.CacheImpl._locator_classes = []  # as when neither the package nor the home folder can be written
logging.basicConfig(stream=sys.stdout)
from tou_env.support.compiled import working_clock
from tou_env.sale.draw import binomial
import time
behind = time.monotonic() - working_clock()
print(binomial(7, 1.0, 0.5), time.monotonic() - working_clock() > behind + 0.001, gc.isenabled())
"""
    assert python("-c", script, cwd=tmp_path).split(":")[-1].splitlines() == [
        "tou-env is compiling its kernels; later runs load them from a cache",
        "7 True True",  # time limits do not count it, and the garbage collector runs again
    ]


def test_an_unknown_numba_runs_without_its_private_options(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("NUMBA_CACHE_LOCATOR_CLASSES", "")
    script = """
import numba
numba.version_info = numba.version_info._replace(short=(9, 9))
from tou_env.sale.draw import binomial
print(binomial(7, 1.0, 0.5), "_nrt" in binomial.targetoptions)
"""
    assert python("-c", script, cwd=tmp_path).split() == ["7", "False"]


def test_numba_switched_off_is_refused_in_one_line(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    command = [sys.executable, "-c", "from tou_env.cli import main; main(['stress', 'toy'])"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (2, "tou: tou-env cannot run without compiling; unset NUMBA_DISABLE_JIT\n")


@pytest.mark.parametrize("package", [tou_env, tou_env.kit])
def test_every_public_name_resolves(package):
    assert all(getattr(package, name) is not None for name in package.__all__)
    assert not hasattr(package, "no_such_name")
