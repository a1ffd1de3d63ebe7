"""The examples, and the code and links in the docs. Training and searching run on a tiny budget."""

import os
import re
import runpy
import shlex
import sys

import pytest
import typer

from tests.test_package import ROOT
from tou_env.cli import build_app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(<!-- not run: [^\n]*\n+)?^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
SMALL_BUDGET = {"train": ["--updates", "2"], "harden": ["--effort", "0.02", "--episodes", "6"]}

# Example → its arguments, and what it must print.
EXAMPLES = {
    "custom_adversary.py": ([], r"cheap_and_flexible +0\.\d+"),
    "custom_policy.py": ([], r"peak_pricing +random +0\.\d+"),
    "log_to_report.py": ([], r"400 of 400 rows used.*block +exact +0\.\d+ +True"),
    "maskable_ppo.py": (["512"], r"share -?\d"),
    "moving_prices.py": ([], r"LastUnitsDearer +random +0\.\d+"),
    "plain_ppo.py": (["2048"], r"share -?\d"),
    "server_network.py": ([], r"strongest: \d.*star: no guarantee"),
    "sweep.py": ([], r"100 +0\.\d+"),
    "train_seller.py": (["--steps=16", "--updates=1", "--episodes=1"], r"seller.json +\d.*surge.*no proof"),
}


def name_of(page):
    return str(page.relative_to(ROOT))


def blocks(page, *languages):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(language, code) for excuse, language, code in found if language in languages and not excuse]


def tou_commands(script):
    lines = script.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("tou ")]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)  # noqa: PTH120
    monkeypatch.setattr("agents.training.train._VALIDATION", 2)


@pytest.mark.parametrize("name", sorted(path.name for path in (ROOT / "examples").glob("*.py")))
def test_an_example_runs(name, monkeypatch, capsys):
    arguments, expected = EXAMPLES[name]
    monkeypatch.setattr(sys, "argv", [name, *arguments])
    runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
    assert re.search(expected, capsys.readouterr().out, re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name_of)
def test_the_code_of_a_page_runs_from_top_to_bottom(page, tou, capsys):
    names = {"__name__": "__main__"}
    for language, code in blocks(page, "python", "sh" if page.parent.name == "tutorials" else "python"):
        if language == "python":
            code = re.sub(r"\.learn\([\d_]+", ".learn(512", code)
            exec(re.sub(r"(score\(model, .*)\)\)", r"\1, episodes=2))", code), names)
            assert bool(capsys.readouterr().out) >= ("print(" in code)
        for command in tou_commands(code) if language == "sh" else ():
            run = tou(*command, *SMALL_BUDGET.get(command[0], ()))
            assert run.status == 0, run.err


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")], ids=name_of)
def test_the_commands_of_a_page_have_only_verbs_and_flags_that_exist(page):
    verbs = typer.main.get_command(build_app()).commands
    for _, script in blocks(page, "sh"):
        for verb, *words in tou_commands(script):
            known = {flag for parameter in verbs[verb].params for flag in parameter.opts} | {"--help"}
            assert {word.split("=")[0] for word in words if word.startswith("--")} <= known


def test_the_readmes_links_lead_somewhere():
    """The site's strict build checks those of the other pages."""
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", PAGES[0].read_text(encoding="utf-8")):
        assert (ROOT / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (ROOT / target).read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
