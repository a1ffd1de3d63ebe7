"""A log as it was read: its rows, the account of those left out, and summaries that a few bad cells cannot move."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from tou_env.support.arrays import Floats, Ints, Marks

_log = logging.getLogger(__name__)

FEWEST_ROWS = 12  # from which a correlation or a trend means anything


@dataclass
class Ledger:
    """Every row of a log is either still in use or counted here under the first reason that ruled it out."""

    lines: Ints  # each row's place in the file
    noun: str = "line"
    skipped: dict[str, int] = field(default_factory=dict)
    examples: dict[str, str] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)  # role → what was taken for it
    units: dict[str, str] = field(default_factory=dict)  # role → how its cells were read
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    used: Marks = field(init=False)

    def __post_init__(self) -> None:
        self.used = np.ones(len(self.lines), bool)

    def skip(self, where: Marks, reason: str, show: Callable[[int], str] | None = None) -> None:
        """Rule out the rows `where`. `show` gives the cells at fault in a row."""
        rows = np.flatnonzero(self.used & where)
        if len(rows):
            self.used[rows] = False
            self.skipped[reason] = self.skipped.get(reason, 0) + len(rows)
            example = f"{self.noun} {self.lines[rows[0]]}"
            self.examples.setdefault(reason, f"{example}: {show(int(rows[0]))}" if show else example)

    def warn(self, message: str) -> None:
        """Tell the user now, and keep the message for the result."""
        self.warnings.append(message)
        _log.warning("warning: %s", message)


@dataclass(frozen=True)
class Log:
    """One entry for each row, of which the ledger says which count. Times are seconds since 1970 on the local clock."""

    kind: str  # "charging" or "cluster"
    ledger: Ledger
    arrival: Floats
    work: Floats  # seconds
    departure: Floats | None = None
    processors: Floats | None = None
    payment: Floats | None = None
    zone: ZoneInfo | None = None  # the site's, if the log names exactly one
    power: Floats | None = None  # kW, read only for --whole
    energy: Floats | None = None  # kWh, in every charging log


def typical(values: Floats) -> float:
    """The median of the positive values, or 0 if there are none."""
    positive = values[(values > 0) & np.isfinite(values)]
    return float(np.quantile(positive, 0.5, method="lower")) if len(positive) else 0.0


def typical_ratio(above: Floats, below: Floats) -> float:
    """The median ratio over the rows where both are positive, or 0 if there are none."""
    with np.errstate(all="ignore"):
        return typical(np.where(below > 0, above / below, np.nan))


def correlation(one: Floats, other: Floats) -> float:
    """Spearman's, which no change of unit affects. It is NaN if there are too few rows or a column is constant."""
    pairs = pd.DataFrame({"one": one, "other": other}).dropna()
    return float(pairs.rank().corr().iloc[0, 1]) if len(pairs) >= FEWEST_ROWS else np.nan
