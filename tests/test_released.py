"""A program written for a release keeps working, and gets the same numbers for the same seed."""

import json
from pathlib import Path

import pytest

from tests.released import record

RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(Path(record.__file__).parent.glob("*.json"))}

# Defaults that differ from a release's on purpose, each with the reason why no program breaks.
NEW_DEFAULTS = {
    ("tou_env:import_log", "columns"): "None stands for the empty dict",
    ("tou_env:harden", "episodes"): "with a mechanism named, None still means 100",
    ("harden", "--episodes"): "with --mechanism, None still means 100",
    ("train", "--steps"): "each method of training has a default of its own",
    ("train", "--envs"): "each method of training has a default of its own",
}


def each(part):
    cases = [(version, name) for version, release in RELEASES.items() for name in release[part]]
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


@each("signatures")
def test_a_name_takes_the_arguments_that_it_took(name, released):
    today = record.arguments(record.public_object(name))
    assert today["positional"][: len(released["positional"])] == released["positional"]
    assert list(changed_defaults(name, released["defaults"], today["defaults"])) == []


@each("attributes")
def test_a_class_keeps_its_attributes(name, released):
    today = record.public_object(name)
    assert set(released) - {*record.members(today), *dir(today)} == set()


@each("flags")
def test_a_verb_keeps_its_flags(name, released):
    today = record.flags()[name]
    defaults = ({flag: about["default"] for flag, about in flags.items()} for flags in (released, today))
    assert list(changed_defaults(name, *defaults)) == []
    for flag, about in released.items():
        assert today[flag]["switch"] == about["switch"] and today[flag]["repeats"] >= about["repeats"], flag


@each("plugins")
def test_a_plugin_keeps_its_name(name, released):
    assert set(released) <= set(record.plugins()[name])


@each("results")
def test_a_seed_gives_what_it_gave(name, released):
    today = json.loads(json.dumps(record.RESULTS[name]()))
    assert list(differences(released, today)) == []


def test_the_comparisons_see_a_break():
    assert len(list(differences({"a": [1.0, 2.0], "b": 1}, {"a": [1.0, 2.001], "c": 1}))) == 2
    assert len(list(changed_defaults("f", {"a": "1", "b": "2"}, {"a": "3", "c": "required"}))) == 3
