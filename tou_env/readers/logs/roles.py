"""The roles that a log's columns can have, and how a user assigns them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from tou_env.readers.tables.header import require_column, words
from tou_env.support.errors import InputError, shown, suggest

MOMENTS = ("arrival", "departure", "work-start", "work-end")
ROLES = (
    *(role for moment in MOMENTS for role in (moment, f"{moment}-time")),
    *("stay", "work", "energy", "meter-start", "meter-end", "power", "payment", "timezone"),
    *("processors", "processor-time", "job", "state", "credit"),
)
_ALIASES = {"start": "arrival", "end": "departure", "duration": "stay", "charging": "work", "value": "payment"}
MISSING = {"", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "unknown", "-", "--", "-/-", "?", "\\n", "invalid"}
NO_TIME = MISSING | {"0", "0.0", "-1", "-1.0", "undefined"}  # what schedulers write for a time that has not come


@dataclass(frozen=True)
class ColumnRoles:
    """Which column of a log holds what."""

    is_cluster: bool
    roles: dict[str, str]  # role → column
    guessed: list[str] = field(default_factory=list)  # the roles that were filled with no help from a name
    counts: dict[str, str] = field(default_factory=dict)  # "cpus", "gpus" or "nodes" → the column that counts them
    other_energies: list[str] = field(default_factory=list)  # columns whose names suit the energy less well
    other_lengths: list[str] = field(default_factory=list)  # further columns whose names suit the stay or the work
    is_utc: bool = False  # whether the log's standard says that times without an offset are UTC
    is_counted: bool = False  # whether the times are numbers counted from the log's start

    @property
    def has_work(self) -> bool:
        """Whether some column says how much work each job did."""
        return bool({"work", "work-end", "processor-time", "energy", "meter-end"} & self.roles.keys())


def role_named(name: str, flag: str) -> str:
    """The role that the user means, such as "arrival-time" for "Start time"."""
    text = re.sub(r"-date$", "", words(name).replace(" ", "-"))
    base = text.removesuffix("-time")
    text = _ALIASES.get(base, base) + text[len(base) :]
    text = text if text in ROLES else text.removesuffix("-time")
    if text not in ROLES:
        raise InputError(f"{flag}: there is no role {shown(name)}; {suggest(str(name), ROLES)}")
    return text


def resolve(chosen: Mapping[str, str], names: list[str]) -> dict[str, str | None]:
    """The column that the user means for each role, by name in any spelling or by number. "none" gives None."""
    return {
        role: None if name.lower() == "none" and name not in names else require_column(name, names, "--column")
        for role, name in chosen.items()
    }
