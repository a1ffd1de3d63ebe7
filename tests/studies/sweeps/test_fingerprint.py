import importlib
import inspect
import linecache
import sys
from importlib.metadata import version

import pytest

from tou_env.studies.sweeps import fingerprint as digests
from tou_env.studies.sweeps.fingerprint import fingerprint
from tou_env.studies.sweeps.workers import pack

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
        linecache.clearcache()
        return importlib.import_module("idea").policy

    yield load
    forget()


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_changes_the_digest(policy_with, edit):
    assert fingerprint(policy_with()).digest != fingerprint(policy_with(EDITS[edit], "9")).digest


def test_a_comment_does_not(policy_with):
    assert fingerprint(policy_with()).digest == fingerprint(policy_with("FLOOR = 1", "# Why\nFLOOR = 1")).digest


@pytest.mark.parametrize("solver", ["cma", "highspy"])
def test_another_version_of_a_solver_changes_the_digest(monkeypatch, solver):
    monkeypatch.setattr(digests, "_our_code", digests._our_code.__wrapped__)  # without its cache
    before = fingerprint("adaptive").digest
    assert fingerprint("adaptive").digest == before
    monkeypatch.setattr(digests, "version", lambda name: "0.0" if name == solver else version(name))
    assert fingerprint("adaptive").digest != before


def by_dask(policy):
    return pytest.importorskip("dask.base").tokenize(policy)


def by_source_file(policy):
    return inspect.getsource(inspect.getmodule(policy))


def by_pickle(policy):
    return pack(policy, fingerprint(policy).modules)


def test_no_simpler_digest_will_do(policy_with):
    """The reason why we have digests of our own. When this fails, they may have become needless."""

    def missed(digest):
        return [edit for edit, digit in EDITS.items() if digest(policy_with(digit, "9")) == digest(policy_with())]

    assert missed(by_source_file) == ["another module", "a module that it imports while running"]
    assert by_pickle(policy_with()) != by_pickle(policy_with())  # each import of a class gets a random id
    assert missed(by_dask) == list(EDITS)
