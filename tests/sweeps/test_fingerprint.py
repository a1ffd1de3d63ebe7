import importlib
import sys

import pytest

from tou_env.sweeps.fingerprint import fingerprint

FILES = {
    "idea.py": """
import helper
FLOOR = 1

def markup():
    return 2

class Rule:
    def price(self):
        return 3

def policy(market, share=4):
    import late
    return [FLOOR + markup() + Rule().price() + share + helper.price() + late.PRICE + 5] * market.slots
""",
    "helper.py": "def price():\n    return 6\n",
    "late.py": "PRICE = 7\n",
}
# What is edited → the digit in FILES that changes.
EDITS = {
    "a constant": "1",
    "a function that it calls": "2",
    "a method": "3",
    "a default": "4",
    "its body": "5",
    "another module": "6",
    "a module that it imports while running": "7",
}


@pytest.fixture
def policy_with(tmp_path, monkeypatch):
    """Write the files with one text replaced, and import the policy afresh."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in ("idea", "helper"):
            sys.modules.pop(name, None)

    def load(old="", new=""):
        for name, source in FILES.items():
            (tmp_path / name).write_text(source.replace(old, new))
        forget()
        importlib.invalidate_caches()
        return importlib.import_module("idea").policy

    yield load
    forget()


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_changes_the_digest(policy_with, edit):
    assert fingerprint(policy_with()).digest != fingerprint(policy_with(EDITS[edit], "9")).digest


def test_a_comment_does_not(policy_with):
    assert fingerprint(policy_with()).digest == fingerprint(policy_with("FLOOR = 1", "# Why\nFLOOR = 1")).digest


def test_dasks_tokens_would_miss_every_edit(policy_with):
    """The reason why we have digests of our own. When this fails, they may have become needless."""
    tokenize = pytest.importorskip("dask.base").tokenize
    assert {tokenize(policy_with(digit, "9")) for digit in EDITS.values()} == {tokenize(policy_with())}
