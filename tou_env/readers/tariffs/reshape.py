"""Bringing a table to one row for each price, with one column for its date and one for its place in the day."""

import re

import numpy as np
import pandas as pd

from tou_env.readers.tables import has_header, parse_numbers, words
from tou_env.readers.tables.header import distinct
from tou_env.readers.tables.json_lists import is_moment
from tou_env.readers.tables.table import frame
from tou_env.support.errors import InputError

_PARTS = {
    "year": r"year|yr|jahr|jaar|annee|ano",
    "month": r"month|monat|maand|mois|mes",
    "day": r"day|tag|dag|jour|dia",
    "hour": r"hour( ending)?|hr|he|stunde|uur|heure|hora",
    "within the hour": r"interval|quarter|minute|min",
}
_NUMBERED_COLUMN = re.compile(r"(?:[^\W\d_]++[ _.]?)*+(\d{1,3}) ?[abAB*]?")  # such as H1, Hour 3B or Period 48
_CLOCK_COLUMN = re.compile(r"\d\d?:\d\d.*|\d\d? ?[-–] ?\d\d?")
_QUARTER_COLUMN = re.compile(r"[^\W\d]+ ?\d\d? ?[^\W\d]+ ?\d")  # such as H24Q4
_HOURS = r"^(\d\d?)(?::00)?\s*[-–]\s*(\d\d?)(?::00)?$"  # such as 23-24
_DATE = r"\d{1,4}[-./]\d\d?[-./]\d{2,4}"
_FEWEST_HOURS = 23


def one_price_per_row(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its times' parts joined, and with a row for each price where it had one for each day."""
    table = table.copy()  # into one block, or pandas warns of a wide table at each new column
    return _a_row_for_each_price(_hours_numbered(_hours_joined(_dates_joined(_with_times_as_header(table)))))


def upright(table: pd.DataFrame, title: list[str]) -> pd.DataFrame:
    """A day's table whose times run across and whose rows are named, turned round. Its title may give the date."""
    across = _with_times_as_header(table)
    heading, times = _times_across(across)
    others = across.drop(columns=list(times))
    if not times or others.shape[1] != 1 or not all(map(_is_a_name, others.iloc[:, 0])):
        return table
    columns = {"time" if heading == "time" else "hour": list(times.values())}
    columns |= zip(distinct(others.iloc[:, 0].tolist()), across[list(times)].to_numpy().tolist(), strict=True)
    # A date with a time of day tells when the file was made.
    dates = {date for cell in title if not re.search(r"\d:\d\d", cell) for date in re.findall(_DATE, cell)}
    if len(dates) == 1:
        columns["date"] = [dates.pop()] * len(times)
    return frame(columns, np.flatnonzero(across.columns.isin(list(times))) + 1, "cell")


def _is_a_name(cell: str) -> bool:
    return not cell[:1].isdigit() and not is_moment(cell) and not re.search(_DATE, cell)


def _with_times_as_header(table: pd.DataFrame) -> pd.DataFrame:
    """A header such as "Date, 00:00, 01:00, ..." looks like data, and so comes as the first row."""
    first = table.iloc[0]
    times = [cell for cell in first if _CLOCK_COLUMN.fullmatch(cell) or cell.isdigit()]
    if has_header(table) or len(times) < _FEWEST_HOURS or not first.is_unique or re.search(r"\d", first.iloc[0]):
        return table
    if len(table) == 1:
        raise InputError("has a header of times, but no prices; check that the export worked")
    return table.iloc[1:].set_axis([cell or "label" for cell in first], axis=1)


def _part(table: pd.DataFrame, part: str) -> str | None:
    """The column of whole numbers whose name ends in a word for `part`."""
    for name in table:
        if re.search(rf"\b({_PARTS[part]})$", words(name)) and table[name].str.fullmatch(r"\d{1,4}").mean() > 0.5:
            return str(name)
    return None


def _dates_joined(table: pd.DataFrame) -> pd.DataFrame:
    if not has_header(table) and re.match(r"20\d\d;\d\d?;\d\d?;\d{1,3};", ";".join(table.iloc[0])):
        table = table.rename(columns={"1": "year", "2": "month", "3": "day", "4": "period"})
    year, month, day = (_part(table, part) for part in ("year", "month", "day"))
    if not (year and month and day):
        return table
    dates = table[year] + "-" + table[month] + "-" + table[day]
    return table.drop(columns=[year, month, day]).assign(date=dates.str.strip("-"))


def _hours_joined(table: pd.DataFrame) -> pd.DataFrame:
    """An hour's number, and a minute or a quarter within it, become the number of a period of the day."""
    hour_column, part_column = _part(table, "hour"), _part(table, "within the hour")
    if not (hour_column and part_column):
        return table
    hour, part = (parse_numbers(table[name], decimal=".") for name in (hour_column, part_column))
    parts = np.unique(part[np.isfinite(part)])
    if len(parts) not in (2, 4, 12):
        return table
    hour -= np.nanmin(hour) > 0
    period = hour * len(parts) + np.searchsorted(parts, part) + 1
    cells = ["" if np.isnan(number) else str(int(number)) for number in np.where(np.isnan(part), np.nan, period)]
    return table.drop(columns=[hour_column, part_column]).assign(period=cells)


def _hours_numbered(table: pd.DataFrame) -> pd.DataFrame:
    """Hours written as 00-01, or up to 25:00, become numbers, since a day of 23 or 25 may be counted straight on."""
    for name in table:
        cells = table[name]
        if cells.head(100).str.match(_HOURS).mean() > 0.5:
            start, end = cells.str.extract(_HOURS).astype(float).to_numpy().T
            if np.mean((end - start) % 24 == 1) < 0.9:
                continue
            numbers = [cell if np.isnan(hour) else f"{hour + 1:.0f}" for cell, hour in zip(cells, start, strict=True)]
        elif (cells == "25:00").any() and cells.str.fullmatch(r"\d\d?:00").mean() > 0.9:
            numbers = cells.str.removesuffix(":00").tolist()
        else:
            continue
        return table.assign(**{name: numbers}).rename(columns={name: f"{name} (hour)"})
    return table


def _times_across(table: pd.DataFrame) -> tuple[str, dict[str, str]]:
    """If the header holds a day's times: "time" or "period", and what each of those columns stands for."""
    clocks = {name: name for name in table if _CLOCK_COLUMN.fullmatch(name)}
    periods = {name: match[1] for name in table if (match := _NUMBERED_COLUMN.fullmatch(name))}
    quarters = {name: str(number) for number, name in enumerate(filter(_QUARTER_COLUMN.fullmatch, table), 1)}
    heading, times = ("time", clocks) if len(clocks) >= _FEWEST_HOURS else ("period", max(periods, quarters, key=len))
    return heading, times if _FEWEST_HOURS <= len(times) < len(table.columns) else {}


def _a_row_for_each_price(table: pd.DataFrame) -> pd.DataFrame:
    heading, times = _times_across(table)
    if not times:
        return table
    rows = np.repeat(np.arange(len(table)), len(times))
    long = table.drop(columns=list(times)).iloc[rows].copy()
    long = long.assign(**{heading: list(times.values()) * len(table)}, price=table[list(times)].to_numpy().ravel())
    return long[long["price"].to_numpy() != ""]
