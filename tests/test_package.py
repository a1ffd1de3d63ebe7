"""The layout's rules, and what a new process meets."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import tou_env

ROOT = Path(__file__).parents[1]
TRAINING = {"torch", "stable_baselines3", "sb3_contrib", "safetensors", "tensorboard"}
FORBIDDEN = {
    "tou_env": {"agents", "baselines", *TRAINING},
    "baselines": {"agents", *TRAINING},
    "agents": {"baselines"},
}
EXAMPLES = sorted(path.name for path in (ROOT / "examples").glob("*.py"))


def python(*arguments, cwd):
    done = subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.split(".")[0]


@pytest.mark.parametrize("package", FORBIDDEN)
def test_each_package_imports_only_what_it_may(package):
    found = {(path, name) for path in (ROOT / package).rglob("*.py") for name in imports(path)}
    assert any(name == "tou_env" for _, name in found)
    assert [pair for pair in found if pair[1] in FORBIDDEN[package] | {"tests", "benchmarks"}] == []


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
import logging, sys
from numba.core import caching
caching.CacheImpl._locator_classes = []  # as when neither the package nor the home folder can be written
logging.basicConfig(stream=sys.stdout)
from tou_env.episode.draw import binomial
print(binomial(7, 1.0, 0.5))
"""
    assert python("-c", script, cwd=tmp_path).split(":")[-1].splitlines() == [
        "tou-env is compiling its kernels; later runs load them from a cache",
        "7",
    ]


def test_every_public_name_resolves():
    assert [getattr(tou_env, name).__name__ for name in tou_env.__all__] == tou_env.__all__


@pytest.mark.parametrize("name", ["maskable_ppo.py", "plain_ppo.py"])
def test_the_training_examples_run(tmp_path, name):
    assert re.search(r"\d\.\d%", python(ROOT / "examples" / name, "2048", cwd=tmp_path))


def test_the_example_goes_from_a_log_to_a_report(tmp_path):
    assert "exact" in python(ROOT / "examples" / "log_to_report.py", cwd=tmp_path)
    assert "data:image/svg+xml" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_every_example_is_run_by_some_test():
    tests = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    assert [name for name in EXAMPLES if name.removesuffix(".py") not in tests] == []


def test_the_readmes_training_lines_run(tmp_path):
    code = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    assert "lost" in python("-c", code.replace("50_000", "2048"), cwd=tmp_path)


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda p: p.name)
def test_links_in_the_docs_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
