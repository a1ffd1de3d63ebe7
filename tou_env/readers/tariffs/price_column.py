"""Which column of a series holds the price to pay, and in what unit."""

import logging
import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from tou_env.readers.tables import decimal_mark, parse_numbers, words
from tou_env.readers.tables.header import column_named
from tou_env.readers.tariffs.faults import Faults
from tou_env.readers.tariffs.price_units import UNITS_IN_CELLS, unit_in
from tou_env.support.arrays import Floats, Marks
from tou_env.support.errors import InputError, shown
from tou_env.support.shell import quoted

logger = logging.getLogger("tou_env.tariff")

_PRICE = re.compile(
    r"price|preis|prijs|prix|precio|prezzo|preco|pris|hinta|cena|tarif|spot|\b(rates?|lb?mp|rrp)\b"
    r"|\b(per|p|c|ct|cents?|ore|eur|usd|gbp|[dns][oek]k) [km]wh\b"
)
_PER_ENERGY = re.compile(r"/\s*[km]wh", re.IGNORECASE)
_OTHER_RATE = re.compile(r"exchange rate|co2|carbon|standing|\b(level|rank)\b|\b(version|id|type|code|flag|status)$")
_OTHER_NUMBER = re.compile(  # unless the name also says that it is a price
    r"volume|quantity|consum|verbrauch|verbruik|usage|percent|\b(load|demand|generation|[km]wh?)\b"
    r"|\b(exr|fx|id|index|sequence|version|resolution|duration|minutes|year|month|week|day(?! ahead))\b"
)
_SELLING = re.compile(r"export|\bsell|feed ?in|outgoing|\breturn|teruglever|einspeis")
_PART_OF_A_PRICE = re.compile(r"\b(loss(es)?|congestion|component|markup|fees?)\b")
_WHOLESALE = re.compile(r"spot|wholesale")
_BEFORE_TAX = re.compile(r"\b(ex|exc|excl|excluding|exkl|without|net|netto)\b")
_IN_ALL = re.compile(r"\b(total|all in|inc|incl|including|inkl|with|gross|brutto)\b")

_NAMES_A_SERIES = re.compile(r"zone|region|area|location|instance|product")


def apply_picks(table: pd.DataFrame, picks: Sequence[str]) -> tuple[Marks, str | None]:
    """The rows that the user picked by a cell's text or as COLUMN=CELL, and the column picked by its name, if any."""
    rows, picked = np.ones(len(table), bool), None
    for pick in picks:
        name, _, cell = pick.partition("=")
        having = (table[name] == cell if name in table and pick not in table else table.eq(pick).any(axis=1)).to_numpy()
        like_name = [name for name in table if f" {words(pick)} " in f" {words(name)} "]
        if (rows & having).any() and pick not in table:
            rows &= having
        elif found := column_named(pick, list(table)) or (len(like_name) == 1 and like_name[0]):
            picked = found
        else:
            raise InputError(f"#{pick} names no single column, and no cell; the columns are {_listed(table.columns)}")
    return rows, picked


def choose_price_column(table: pd.DataFrame) -> str:
    """The one column that says what a buyer pays: no volume, no price for selling, and with tax if it can be had."""
    numeric = [name for name in table if _is_numeric(table[name])]
    if not numeric:
        raise InputError("has dates but no column of numbers; add the prices")
    measured = [name for name in numeric if not _is_constant_or_counter(table[name])]
    candidates = [name for name in numeric if _may_be_price(name) and (says_price(name) or name in measured)]
    if not candidates and len(measured) == 1 and any(map(says_price, table.head(50).to_numpy().ravel())):
        return measured[0]  # the rows say what their numbers are
    if not candidates and len(numeric) == 1 and _may_be_price(numeric[0]):
        return numeric[0]
    best = [name for name in candidates if standing(name) == max(map(standing, candidates))]
    if len(best) == 1:
        return best[0]
    best = sorted(best or measured, key=lambda name: (name not in measured, bool(_WHOLESALE.search(words(name)))))
    if not best:
        raise InputError(f"the columns {_listed(numeric)} are constant or count; name the price with --prices-column")
    raise InputError(
        f"cannot tell which of the columns {_listed(best)} holds the prices; "
        f"give --prices-column, or add its name to the file's, as in --prices {pick_example(best[0])}"
    )


def _is_numeric(cells: pd.Series) -> bool:
    sample = cells[cells.str.contains(r"\d")].head(200)
    return bool(2 * np.isfinite(parse_numbers(sample, decimal=".", units=UNITS_IN_CELLS)).sum() > len(sample))


def _is_constant_or_counter(cells: pd.Series) -> bool:
    """Whether there is one number, or only whole ones that run on from 0 or 1, or a few long ones, as ids are."""
    distinct = {re.sub(r"[.,]0+$", "", cell) for cell in cells.unique() if cell}
    if len(distinct) == 1 or not all(cell.isdecimal() and len(cell) < 19 for cell in distinct):
        return len(distinct) == 1
    numbers = np.array(list(map(int, distinct)))
    counts = numbers.min() <= 1 and np.ptp(numbers) < len(numbers)
    return bool(counts or (numbers.min() >= 10_000 and 20 * len(numbers) <= len(cells)))


def pick_example(pick: str) -> str:
    """How to pick a column or a cell, as it is typed in a shell."""
    return quoted(f"FILE#{pick}")


def says_price(name: str) -> bool:
    """Whether a column's name, or a cell that labels rows, speaks of a price."""
    return bool(_PRICE.search(words(name)) or _PER_ENERGY.search(name))


def _may_be_price(name: str) -> bool:
    if _OTHER_RATE.search(words(name)):
        return False
    return says_price(name) or not _OTHER_NUMBER.search(words(name))


def standing(name: str) -> tuple[int, ...]:
    """The greater, the likelier it is that the column holds what a buyer pays. An earlier entry weighs more."""
    said = words(name)
    return (
        not _SELLING.search(said),
        says_price(name),
        not _BEFORE_TAX.search(said),
        len(_IN_ALL.findall(said)),
        not _PART_OF_A_PRICE.search(said),
    )


def read_prices(table: pd.DataFrame, name: str, faults: Faults) -> Floats:
    """The column as numbers, with NaN where it has none, as in an empty cell, "-" or "N/A"."""
    cells = table[name]
    mark = decimal_mark(table)
    if mark is None and cells[cells.str.contains(r"\d")].str.contains(",").all():
        mark = ","  # such as 7,069 in every row. Were those thousands, hardly all would have some, and none cents.
        if cells.str.contains(r"[1-9]\d*,").any():
            logger.warning("warning: the commas in the column %s are taken for decimal marks", shown(name))
    prices = parse_numbers(cells, decimal=mark, units=UNITS_IN_CELLS)
    is_unread = (np.isnan(prices) & cells.str.contains(r"\d").to_numpy(bool)) | (np.abs(prices) > 1e300)
    faults.add_cells(cells, is_unread, "is not a price; mend it")
    return prices


def unit_of(table: pd.DataFrame, name: str) -> str:
    """The unit of a column of prices, such as EUR/MWh, or as much of one as the table states.

    It is taken from the column's name, or else from its cells, or else from columns of currencies and units.
    """
    unit = unit_in(name)
    unit = unit.completed(unit_in(" ".join(table[name].head(20))))
    for other in table:
        if unit.is_whole or other == name or not re.search(r"\b(currency|units?)\b", words(other)):
            continue
        texts = sorted(set(table[other]) - {""})
        if len(set(map(unit_in, texts[:100]))) > 1:
            raise InputError(f"mixes the units {_listed(texts)}; pick one, as in --prices {pick_example(texts[0])}")
        unit = unit.completed(unit_in(" ".join(texts[:1])))
    return str(unit)


def _listed(names: Collection[str]) -> str:
    return ", ".join(map(shown, list(names)[:12])) + ", ..." * (len(names) > 12)


def rows_of_the_price(labels: pd.DataFrame, begin: Floats) -> tuple[Marks, str]:
    """The rows to use, and words for them: all, unless one kind of row is called a price and spans the series."""
    if pd.Series(begin).dropna().duplicated().mean() > 1 / 3:
        for name in labels:
            kinds = labels[name].unique()
            called = [kind for kind in kinds if says_price(kind)] if 1 < len(kinds) < 20 else []
            if len(called) == 1 and standing(called[0]) >= standing("price"):
                rows = (labels[name] == called[0]).to_numpy()
                if np.isin(begin[np.isfinite(begin)], begin[rows]).all():
                    return rows, f" where {shown(name)} is {shown(called[0])}"
    return np.ones(len(labels), bool), ""


def refuse_mixed_series(labels: pd.DataFrame, prices: Floats) -> None:
    """Lists of changes for two products share no times, so nothing else would show that they are mixed."""
    for name in labels:
        kinds = labels[name].nunique()
        if kinds == 1 or labels[name].str.fullmatch(r"[-+\d., ]*").all():
            continue
        names_a_rate = pd.Series(prices).groupby(labels[name].to_numpy()).nunique().max() == 1  # as "peak" does
        if _NAMES_A_SERIES.search(words(name)) or not names_a_rate:
            raise InputError(f"mixes several series; {how_to_pick(labels, name)}")


def tells_apart(labels: pd.DataFrame, begin: Floats, one: int, other: int) -> str | None:
    """The column that names the series of two rows, if they are in different ones."""
    times = len(np.unique(begin))
    differing = [name for name in labels if labels[name].iloc[one] != labels[name].iloc[other]]
    naming = [name for name in differing if 2 * (labels[name] == labels[name].iloc[one]).sum() >= times]
    return min(naming, key=lambda name: (labels[name].iloc[one][:1].isdigit(), labels[name].nunique()), default=None)


def how_to_pick(labels: pd.DataFrame, name: str) -> str:
    """Advice on choosing among the series that a column names. The likeliest is the example."""
    kinds = sorted(labels[name].unique(), key=standing, reverse=True)
    is_clear = kinds[0][:1].isalpha() and labels.eq(kinds[0]).any().sum() == 1 and kinds[0] not in labels
    example = pick_example(kinds[0] if is_clear else f"{name}={kinds[0]}")
    return (
        f"the column {shown(name)} has {', '.join(map(shown, kinds[:8]))}{', ...' * (len(kinds) > 8)}, "
        f"so add one of those to the file's name, as in --prices {example}"
    )
