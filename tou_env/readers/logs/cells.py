"""A log's cells, looked up by role."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from tou_env.readers.logs.log import Ledger
from tou_env.readers.logs.roles import MISSING, MOMENTS, ColumnRoles
from tou_env.readers.logs.settings import ImportSettings
from tou_env.readers.logs.units import ENERGY
from tou_env.readers.tables.durations import parse_durations
from tou_env.readers.tables.numerals import UnclearMark, could_be_thousands, decimal_mark, parse_numbers
from tou_env.readers.tables.table import place
from tou_env.support.arrays import Floats, Marks
from tou_env.support.errors import InputError, shown

_SAMPLE = 5000  # rows


class Cells:
    """A log's columns by role. Each reading has one entry for each row, and NaN where a cell has none."""

    def __init__(self, table: pd.DataFrame, assignment: ColumnRoles, settings: ImportSettings, ledger: Ledger) -> None:
        self.table, self.assignment, self.settings, self.ledger = table, assignment, settings, ledger
        self.roles = dict(assignment.roles)
        self.some = slice(None, None, len(table) // _SAMPLE + 1)  # enough rows to judge by, in the file's order

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def text(self, role: str) -> pd.Series:
        """The cells themselves. The user is told of every column that passes through here."""
        self.ledger.columns[role] = self.roles[role]
        return self.table[self.roles[role]]

    def name(self, role: str) -> str:
        """The column's name, quoted for a message."""
        return shown(self.roles[role])

    def drop(self, *roles: str) -> None:
        """Stop using these columns, since the evidence is against them."""
        for role in roles:
            self.roles.pop(role, None)
            self.ledger.columns.pop(role, None)

    def show(self, *roles: str) -> Callable[[int], str]:
        """A function that quotes a row's cells in these roles."""
        names = [self.roles[key] for role in roles for key in (role, f"{role}-time") if key in self.roles]
        return lambda row: ", ".join(f"{name} {shown(self.table[name].iloc[row])}" for name in names)

    def empty(self, among: Marks, *roles: str, spellings: set[str] = MISSING) -> Marks:
        """Those of the rows `among` whose cells in all these roles say nothing."""
        rows = np.flatnonzero(among & self.ledger.used)
        empty = np.zeros(len(among), bool)
        empty[rows] = True
        for name in (self.roles[role] for role in roles if role in self.roles):
            empty[rows] &= self.table[name].iloc[rows].str.lower().isin(spellings).to_numpy()
        return empty

    def skip_unread(self, where: Marks, noun: str, *roles: str) -> None:
        """Rule out rows with no reading in these roles, telling empty cells from those that make no sense."""
        self.ledger.skip(self.empty(where, *roles), f"no {noun}", self.show(*roles))
        self.ledger.skip(where, f"unreadable {noun}", self.show(*roles))

    def amounts(
        self, role: str, units: Mapping[str, float] | None = None, plain: float = 1.0, likely: str | None = None
    ) -> Floats:
        """Numbers, with the decimal mark that their column shows, or --decimal, or other columns, or `likely`."""
        cells = self.text(role)
        decimal = self.decimal
        if decimal is None and likely and any("," in cell for cell in cells.to_numpy()):
            decimal = likely
        try:
            return parse_numbers(cells, decimal=decimal, units=units, plain=plain)
        except UnclearMark as error:
            raise InputError(f"{str(error).rpartition(';')[0]}; give --decimal comma or --decimal point") from None

    def has_unclear_points(self, role: str) -> bool:
        """Whether nothing tells if the points in a column, as in 44.740, are decimal."""
        return self.decimal is None and could_be_thousands(self.table[self.roles[role]].iloc[self.some])

    def unclear_points(self, role: str) -> InputError:
        """The refusal of such a column."""
        row = int(np.argmax(self.text(role).str.contains(".", regex=False).to_numpy()))
        return InputError(
            f"{place(self.table, row)}, column {self.name(role)}: the point in {shown(self.text(role).iloc[row])} "
            "could be decimal or set off thousands; give --decimal point if it is decimal, or else --decimal comma"
        )

    def glance(self, name: str) -> Floats:
        """The numbers or lengths of time in `some` rows of a column, in any unit, as evidence about the others."""
        sample = self.table[name].iloc[self.some]
        spelt_out = parse_durations(sample)
        if np.isfinite(spelt_out).any():
            return spelt_out
        return parse_numbers(sample, decimal=self.decimal or ".", units=ENERGY)

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark that the user gives, or that the columns of numbers show."""
        if self.settings.decimal:
            return {"point": ".", "comma": ","}[self.settings.decimal]
        roles = (
            "stay",
            "work",
            "energy",
            "payment",
            "processor-time",
            *(MOMENTS if self.assignment.is_counted else ()),
        )
        names = {self.roles[role] for role in roles if role in self}
        return decimal_mark(self.table[sorted(names)].iloc[self.some])
