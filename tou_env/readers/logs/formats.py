"""Log formats that other packages add, under the entry point group `tou_env.log_formats`."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from importlib.metadata import entry_points

import pandas as pd

from tou_env.readers.logs.options import LogFormat
from tou_env.readers.logs.roles import ROLES
from tou_env.readers.logs.settings import ImportSettings
from tou_env.support import plugins
from tou_env.support.errors import InputError, blaming, shown

GROUP = "tou_env.log_formats"

_log = logging.getLogger(__name__)
_UNITS = {"energy": "kWh", "work": "seconds", "stay": "seconds", "processor-time": "seconds"}


def read_foreign(data: bytes, wanted: str | LogFormat | None) -> pd.DataFrame | None:
    """The jobs as the `wanted` format reads them, or else as the first installed format that knows the file does."""
    if wanted is not None:
        name = wanted if isinstance(wanted, str) else plugins.name_of(wanted)
        table = _ask(_find(wanted) if isinstance(wanted, str) else wanted, name, data)
        if table is None:
            raise InputError(f"is not in the format '{name}'; drop --format")
        return table
    for name in _installed():
        try:
            reader = _find(name)
        except InputError as error:  # one broken package must not stop every import
            _log.warning("warning: %s", error)
            continue
        if (table := _ask(reader, name, data)) is not None:
            _log.info("read by the installed log format '%s'", name)
            return table
    return None


def with_roles_of(table: pd.DataFrame, settings: ImportSettings) -> ImportSettings:
    """A format names its columns after their roles and uses fixed units, so neither is guessed. The user overrides."""
    columns = {name: name for name in table.columns if name in ROLES}
    units = {role: unit for role, unit in _UNITS.items() if role in columns and role not in settings.chosen}
    return replace(settings, columns=columns | settings.chosen, read_as=units | dict(settings.read_as or {}))


@cache
def _installed() -> list[str]:
    return sorted(entry_points(group=GROUP).names)


def _find(name: str) -> LogFormat:
    reader: LogFormat = plugins.load(GROUP, "log format", name, otherwise="a function")
    return reader


def _ask(reader: Callable[[bytes], object], name: str, data: bytes) -> pd.DataFrame | None:
    with blaming(f"log format '{name}'"):
        table = reader(data)
        if table is not None and not isinstance(table, pd.DataFrame):
            raise InputError(f"must return a DataFrame or None, not {shown(table)}")
    return table
