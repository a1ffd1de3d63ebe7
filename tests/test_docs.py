"""The examples, and the code and links in the docs."""

import re

import pytest

from tests.test_package import ROOT, python

# Example → its arguments, and what it must print.
EXAMPLES = {
    "custom_adversary.py": ([], r"cheap_and_flexible +0\.\d+"),
    "custom_policy.py": ([], r"peak_pricing +random +0\.\d+"),
    "log_to_report.py": ([], r"400 of 400 rows used.*block +exact +0\.\d+ +True"),
    "maskable_ppo.py": (["1024"], r"lost on fresh draws: \d"),
    "moving_prices.py": ([], r"LastUnitsDearer +random +0\.\d+"),
    "plain_ppo.py": (["2048"], r"lost on fresh draws: \d"),
    "server_network.py": ([], r"strongest: \d.*star: no guarantee"),
    "sweep.py": ([], r"100 +0\.\d+"),
    "train_seller.py": (["--steps=16", "--updates=1", "--episodes=1"], r"seller.json +\d.*surge.*no proof"),
}


@pytest.mark.parametrize("name", sorted(path.name for path in (ROOT / "examples").glob("*.py")))
def test_an_example_runs(tmp_path, name):
    arguments, expected = EXAMPLES[name]
    assert re.search(expected, python(ROOT / "examples" / name, *arguments, cwd=tmp_path), re.DOTALL)


def test_the_readmes_training_lines_run(tmp_path):
    code = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    assert "% of the welfare lost" in python("-c", code.replace("50_000", "2048"), cwd=tmp_path)


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda p: p.name)
def test_links_in_the_docs_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
