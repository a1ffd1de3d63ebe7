"""The flags of the verbs that read a log."""

from dataclasses import MISSING, Field, fields
from inspect import Parameter
from typing import Annotated, Any

from typer import Argument, Option

from tou_env.cli.options import flag, flag_group
from tou_env.readers.logs.options import LogOptions
from tou_env.support.errors import InputError, shown
from tou_env.support.shell import quoted

Log = Annotated[
    str,
    Argument(
        metavar="LOG", help="Charging sessions or cluster jobs: a table, JSON, an accounting log or a Parquet folder."
    ),
]

# The settings that map roles to texts, and the flag that gives one pair.
_PAIRS = {"columns": "--column", "read_as": "--read-as"}


def _flag_for(option: Field[Any]) -> Parameter:
    name = _PAIRS.get(option.name, f"--{option.name.replace('_', '-')}")
    meaning, default = option.metadata["help"], Parameter.empty if option.default is MISSING else option.default
    kind: object = option.type if option.type in (int, float, bool) else str | None
    if option.name in _PAIRS:
        kind, meaning = list[str] | None, f"{meaning} May repeat."
    if option.name == "slack":
        default = f"{default:g}"
    return flag(option.name, Annotated[kind, Option(name, metavar=option.metadata["metavar"], help=meaning)], default)


def _keywords(**given: Any) -> dict[str, Any]:
    return given | {name: _by_role(given[name] or [], spelt) for name, spelt in _PAIRS.items()}


def _by_role(pairs: list[str], spelt: str) -> dict[str, str]:
    rule = (
        f"role=name, as in {quoted('arrival=Start Date')}" if spelt == "--column" else "role=unit, as in work=minutes"
    )
    by_role = {}
    for pair in pairs:
        role, sign, text = pair.partition("=")
        if not sign:
            raise InputError(f"{spelt} must be {rule}, not {shown(pair)}")
        by_role[role.strip()] = text.strip()
    return by_role


log_flags = flag_group("settings", [_flag_for(option) for option in fields(LogOptions)], _keywords)
"""Gives a verb the flags of `tou import`, --capacity included. It gets them as `settings`, a dict of keywords."""
