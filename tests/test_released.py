"""A program written for a release keeps working, and its files open.

It gets the same numbers for the same seed, but a search may give others if they are no worse.
"""

import json
import re
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points

import gymnasium as gym
import pytest
from gymnasium.envs.registration import EnvSpec

import tou_env
from tests.released import interface, programs, record
from tests.test_package import ROOT


def numbered(version):
    return tuple(map(int, version.split(".")))


RELEASES = {
    version: json.loads((record.FOLDER / f"{version}.json").read_text())
    for version in sorted((path.stem for path in record.FOLDER.glob("*.json")), key=numbered)
}
# What a search may lose on the few episodes here by chance alone, as a share of the optimum.
ANNEALING_NOISE = 0.005

# Defaults that differ from a release's on purpose, each with the reason why no program breaks.
NEW_DEFAULTS = {
    ("tou_env:import_log", "columns"): "None stands for the empty dict",
    ("tou_env:harden", "episodes"): "with a mechanism named, None still means 100",
    ("harden", "--episodes"): "with --mechanism, None still means 100",
    ("tou_env:backtest", "mechanisms"): "the released rows still come first",
    ("train", "--steps"): "each method of training has a default of its own",
    ("train", "--envs"): "each method of training has a default of its own",
}


@pytest.fixture(autouse=True)
def one_worker(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


def each(part):
    cases = [(version, name) for version, release in RELEASES.items() for name in release.get(part, ())]
    values = [(name, RELEASES[version][part][name]) for version, name in cases]
    return pytest.mark.parametrize(("name", "released"), values, ids=[" ".join(case)[:70] for case in cases])


def differences(released, today, place=""):
    """Where today's JSON does not hold the released one. An object may gain keys."""
    if isinstance(released, dict) and isinstance(today, dict):
        for key, value in released.items():
            yield from differences(value, today.get(key, "(missing)"), f"{place}.{key}")
    elif isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        for index, pair in enumerate(zip(released, today, strict=True)):
            yield from differences(*pair, f"{place}[{index}]")
    elif today != (pytest.approx(released, rel=1e-7, abs=1e-9) if isinstance(released, float) else released):
        yield f"{place} was {released!r}, and is {today!r}"


def changed_defaults(name, released, today):
    """A released argument must stay with its default, though one that was required may gain one."""
    for argument, default in released.items():
        if argument not in today:
            yield f"{argument} is gone"
        elif default not in ("required", today[argument]) and (name, argument) not in NEW_DEFAULTS:
            yield f"{argument} was {default}, and is {today[argument]}"
    yield from (f"{new} is new and required" for new in today.keys() - released if today[new] == "required")


@each("names")
def test_a_module_exports_what_it_did(name, released):
    assert set(released) <= set(import_module(name).__all__)


@each("signatures")
def test_a_name_takes_the_arguments_that_it_took(name, released):
    today = interface.arguments(interface.public_object(name))
    assert today["positional"][: len(released["positional"])] == released["positional"]
    assert list(changed_defaults(name, released["defaults"], today["defaults"])) == []


@each("attributes")
def test_a_class_keeps_its_attributes(name, released):
    today = interface.public_object(name)
    assert set(released) - {*interface.members(today), *dir(today)} == set()


@each("flags")
def test_a_verb_keeps_its_flags(name, released):
    today = interface.flags()[name]
    defaults = ({flag: about["default"] for flag, about in flags.items()} for flags in (released, today))
    assert list(changed_defaults(name, *defaults)) == []
    for flag, about in released.items():
        assert today[flag]["switch"] == about["switch"] and today[flag]["repeats"] >= about["repeats"], flag


@each("plugins")
def test_a_plugin_keeps_its_name_and_loads(name, released):
    today = entry_points(group=name)
    assert all(callable(today[plugin].load()) for plugin in released)


@each("specs")
def test_a_saved_spec_makes_its_environment(name, released):
    def spec():
        return EnvSpec.from_json(json.dumps(released))

    env, today = gym.make(spec()), gym.make(name)
    assert type(env.unwrapped) is type(today.unwrapped)
    assert env.reset(seed=0)[0].tolist() == today.reset(seed=0)[0].tolist()
    if released["vector_entry_point"]:
        assert type(gym.make_vec(spec(), 2)) is type(gym.make_vec(name, 2))


@cache
def result(name):
    """Releases share most of their programs."""
    return json.loads(json.dumps(programs.RESULTS[name]()))


def without(node, keys):
    """A JSON document without these keys, at any depth."""
    if isinstance(node, dict):
        return {key: without(value, keys) for key, value in node.items() if key not in keys}
    return [without(item, keys) for item in node] if isinstance(node, list) else node


def promised(row):
    """The part of a result that another search must give too. Several orders can be the worst."""
    if row["adversary"] == "anneal":
        return {key: row[key] for key in ("mechanism", "adversary", "optimum")}
    if row["adversary"] == "exact":
        return {key: row[key] for key in row.keys() - {"revenue", "utilisation", "favourite_share"}}
    return row


@each("results")
def test_a_seed_gives_what_it_gave_or_a_search_no_worse(name, released):
    today = result(name)
    if name.startswith("tou harden"):  # 4 episodes are mostly chance, so tests/hardening judges its prices
        assert released.keys() <= today.keys() and released["stages"][0].keys() <= today["stages"][0].keys()
        assert [stage["name"] for stage in today["stages"]] == [stage["name"] for stage in released["stages"]]
        return
    if name.startswith("tou stress"):
        for old, new in zip(released["results"], today["results"], strict=True):
            assert old.keys() <= new.keys() and new["loss"] >= old["loss"] - ANNEALING_NOISE
        released = released | {"results": [promised(row) for row in released["results"]]}
    if name.startswith("tou backtest"):  # revenue counted whole slots, where the log has less work
        for old, new in zip(released["results"], today["results"], strict=True):
            assert 0.5 * old["revenue"] <= new["revenue"] <= old["revenue"]
        released = without(released, {"revenue", "verdict", "notes"})  # the last two are sentences for people
    assert list(differences(released, today)) == []


def test_a_backtest_gives_exactly_the_revenue_of_the_release_that_corrected_it():
    backtests = {name: run for name, run in RELEASES["0.4.0"]["results"].items() if name.startswith("tou backtest")}
    assert backtests
    for name, released in backtests.items():
        assert list(differences(without(released, {"verdict", "notes"}), result(name))) == []


@each("files")
def test_a_saved_file_gives_what_it_gave(name, released):
    assert list(differences(released["gives"], programs.read(name, released["content"]))) == []


def test_a_sweeps_new_columns_come_last(tmp_path):
    *_, latest = RELEASES.values()
    (released,) = (printed for name, printed in latest["results"].items() if name.startswith("tou sweep"))
    tou_env.sweep("toy", "free", "random", episodes=1, out=tmp_path / "rows.csv")
    assert (tmp_path / "rows.csv").read_text().startswith(",".join(released["results"][0]))


def test_a_recorded_version_is_not_used_again():
    *_, latest = RELEASES
    assert numbered(tou_env.__version__) >= numbered(latest)
    if tou_env.__version__ == latest:
        today = json.loads(json.dumps(interface.interface()))
        assert today == {part: RELEASES[latest][part] for part in today}, "the interface changed; raise __version__"
    with pytest.raises(SystemExit, match="is released already"):
        record.main(latest)


def test_the_version_is_the_same_everywhere(tou):
    assert tou("--version").out == f"tou-env {tou_env.__version__}\n"
    assert re.search("^version: (.*)", (ROOT / "CITATION.cff").read_text(), re.MULTILINE)[1] == tou_env.__version__
    assert "version = attr: tou_env.__version__" in (ROOT / "setup.cfg").read_text()


def test_the_comparisons_see_a_break():
    assert len(list(differences({"a": [1.0, 2.0], "b": 1}, {"a": [1.0, 2.001], "c": 1}))) == 2
    assert len(list(changed_defaults("f", {"a": "1", "b": "2"}, {"a": "3", "c": "required"}))) == 3
