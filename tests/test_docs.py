"""The examples, and the code and links in the docs. Training and searching run on a tiny budget."""

import re
import runpy
import shlex
import subprocess
import sys
from datetime import date, timedelta
from functools import wraps
from pathlib import Path

import pytest
import typer
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm

import agents.network
import tou_env
from tests.test_package import ROOT
from tou_env.cli import build_app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"(<!-- not run: [^\n]*\n+)?^```(\w+)\n(.*?)^```\n(?:\n*<!-- output -->\n+```text\n(.*?)^```)?",
    re.DOTALL | re.MULTILINE,
)
EPISODES = 2
CUT_SHORT = ("score", "stress", "sweep")  # to that many episodes, unless their output is quoted
SMALL_BUDGET = {
    "train": ["--updates", 2],
    "harden": ["--effort", 0.02, "--episodes", 6],
    "sweep": ["--episodes", EPISODES],
}

# Example → its arguments, and what it must print.
EXAMPLES = {
    "cleanrl_ppo.py": (["480", "0", "2"], r"mean of 3 held-out +-?\d"),
    "custom_adversary.py": ([], r"cheap_and_flexible +0\.\d+"),
    "custom_policy.py": ([], r"peak_pricing +random +0\.\d+"),
    "log_to_report.py": ([], r"400 of 400 rows used.*block +exact +0\.\d+ +True"),
    "maskable_ppo.py": (["512"], r"share -?\d"),
    "moving_prices.py": ([], r"LastUnitsDearer +random +0\.\d+"),
    "plain_ppo.py": (["64"], r"share -?\d"),
    "self_play.py": (["--rounds=1", "--scale=0.001", "--episodes=1"], r"1 +\d+\.\d%"),
    "server_network.py": ([], r"strongest: \d.*star: no guarantee"),
    "sweep.py": ([], r"100 +0\.\d+"),
    "train_seller.py": (["--steps=1", "--episodes=1"], r"seller.json +\d.*lp-posted"),
}


def name_of(page):
    return str(page.relative_to(ROOT))


def blocks(page, *languages):
    """Each block's language, its code, and the output that the page quotes as being the same on every machine."""
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [
        (language, code, quoted) for excuse, language, code, quoted in found if language in languages and not excuse
    ]


def blocks_to_run(page):
    """Outside the tutorials, a command runs only if its output is quoted."""
    in_tutorial = page.parent.name == "tutorials"
    return [block for block in blocks(page, "python", "sh") if block[0] == "python" or block[2] or in_tutorial]


def matches(quoted, printed):
    """`...` stands for anything. Spaces and the lengths of rules depend on the terminal, and do not count."""

    def plain(text):
        return re.sub(r"─+", "─", " ".join(text.split()))

    return re.fullmatch(".*".join(re.escape(plain(part)) for part in quoted.split("...")), plain(printed))


def tou_commands(script):
    lines = script.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("tou ")]


def cheaper(command):
    """Flags that cut a command's work. A backtest plays only a few days past its split."""
    if "--split" in command:
        return ["--until", date.fromisoformat(command[command.index("--split") + 1]) + timedelta(days=3)]
    return SMALL_BUDGET.get(command[0], ())


def with_few_episodes(function):
    @wraps(function)
    def call(*arguments, **keywords):
        return function(*arguments, **keywords | {"episodes": min(EPISODES, keywords.get("episodes") or EPISODES)})

    return call


@pytest.fixture
def small_budget(tmp_path, monkeypatch, tou):
    """An empty folder, few episodes, short rollouts, and no other process, which would import everything again."""
    set_up_model, run_process = OnPolicyAlgorithm._setup_model, subprocess.run

    def set_up_short_rollouts(model):
        model.n_steps = min(model.n_steps, 64)
        set_up_model(model)

    def run_tou_here(command, **keywords):
        if Path(command[0]).name != "tou":
            return run_process(command, **keywords)
        run = tou(*command[1:])
        assert run.status == 0, run.err
        return subprocess.CompletedProcess(command, 0, run.out, run.err)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    monkeypatch.setattr(subprocess, "run", run_tou_here)
    monkeypatch.setattr(OnPolicyAlgorithm, "_setup_model", set_up_short_rollouts)
    monkeypatch.setattr("agents.training.train._VALIDATION", 2)
    monkeypatch.setattr(agents.network, "play_episodes", with_few_episodes(agents.network.play_episodes))
    for name in CUT_SHORT:
        monkeypatch.setattr(tou_env, name, with_few_episodes(getattr(tou_env, name)))


@pytest.mark.parametrize("name", sorted(path.name for path in (ROOT / "examples").glob("*.py")))
def test_an_example_runs(name, small_budget, monkeypatch, capsys):
    arguments, expected = EXAMPLES[name]
    monkeypatch.setattr(sys, "argv", [name, *arguments])
    runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
    assert re.search(expected, capsys.readouterr().out, re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks_to_run(page)], ids=name_of)
def test_the_code_of_a_page_runs_from_top_to_bottom_and_prints_what_is_quoted(page, small_budget, tou, capsys):
    names = {"__name__": "__main__"}
    for language, code, quoted in blocks_to_run(page):
        printed = ""
        with pytest.MonkeyPatch.context() as patch:
            for name in CUT_SHORT if quoted else ():
                patch.setattr(tou_env, name, getattr(tou_env, name).__wrapped__)
            if language == "python":
                exec(re.sub(r"\.learn\([\d_]+", ".learn(64", code), names)
                printed = capsys.readouterr().out
                assert bool(printed) >= ("print(" in code)
            for command in tou_commands(code) if language == "sh" else ():
                run = tou(*command, *(() if quoted else cheaper(command)))
                assert run.status == 0, run.err
                printed += run.out
        assert not quoted or matches(quoted, printed), f"{code}\nprints\n{printed}"


def test_a_quoted_output_that_differs_is_noticed():
    assert matches("loss  6.1%\n...\n", "loss 6.1%\nand more") and not matches("loss 6.1%", "loss 6.2%")


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")], ids=name_of)
def test_the_commands_of_a_page_have_only_verbs_and_flags_that_exist(page):
    verbs = typer.main.get_command(build_app()).commands
    for _, script, _ in blocks(page, "sh"):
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
