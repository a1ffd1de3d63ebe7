"""The unit of a price, such as EUR/MWh or ct/kWh, and what turns such a price into whole money for a kWh."""

import logging
import re
from typing import NamedTuple

import numpy as np

from tou_env.readers.tables import words
from tou_env.support.arrays import Floats
from tou_env.support.errors import InputError, shown
from tou_env.support.shell import quoted

logger = logging.getLogger("tou_env.tariff")

# What may follow a number in its cell. The number is kept as it stands, and `unit_in` reads the unit.
UNITS_IN_CELLS = {money + per: 1.0 for money in ("", "p", "c", "ct") for per in ("", "/kwh", "/mwh")}

_SAID = "in="  # as in FILE#in=EUR/MWh
_HUNDREDTHS = re.compile(
    r"\b((?:euro?|us)?(?:cents?|ct)|cts|centimes?|centavos?|centesimi|centimos?|pence|penny|[oø]re|rp|rappen|snt)\b"
    r"|\b(c|p|gr)(?= (?:per )?[km]wh\b| (?:eur|usd)\b|$)"
)
_CURRENCY = re.compile(
    r"\b(eur|euros?|usd|dollars?|gbp|chf|[dns][oe]k|dkk|kr|pln|czk|huf|ron|aud|cad|nzd|jpy|yen|cny|krw|inr|cop|brl|zar)\b"
)
_SIGN = re.compile(r"[$£€¥￥₩₹円元]|\b[A-Z]{3}(?= ?/ ?[kKM][Ww][Hh])")
_PER = {"kwh": "kWh", "mwh": "MWh", "hour": "hour"}
_KWH_IN = {"kWh": 1, "MWh": 1000, "hour": 1}  # a price for an hour is for an hour of the work that the log counts
_MOST_FOR_A_KWH = 1  # with no unit stated, a typical price above this may as well be in cents, or for a MWh


class PriceUnit(NamedTuple):
    """Each part is empty if it is not stated."""

    money: str  # "cents" for the hundredths of any currency
    per: str  # "kWh", "MWh" or "hour"

    @property
    def is_whole(self) -> bool:
        """Whether both parts are stated."""
        return all(self)

    def completed(self, other: "PriceUnit") -> "PriceUnit":
        """With the parts of `other` where this has none. Hundredths stay so, whatever currency stands beside them."""
        return PriceUnit(other.money if other.money == "cents" else self.money or other.money, self.per or other.per)

    def __str__(self) -> str:
        return f"{self.money}/{self.per}" if self.is_whole else self.money or (self.per and f"units per {self.per}")


def unit_in(text: str) -> PriceUnit:
    """The unit that a column's name or a cell states."""
    said = words(re.sub(r"(?<=\d)(?=[a-z])", " ", text[:200].replace("¢", " ct ")))
    said = re.sub(r"([km]wh)rs?\b", r"\1", said)
    per = re.search(r"\b(kwh|mwh)\b", said) or re.search(r"\bper (?:\w+ )?(hour)\b", said)
    if _HUNDREDTHS.search(said):
        money = "cents"
    elif currency := _CURRENCY.search(said) or _SIGN.search(text):
        money = currency[0].upper()
    else:
        money = ""
    return PriceUnit(money, _PER[per[1]] if per else "")


def split_unit(picks: tuple[str, ...]) -> tuple[tuple[str, ...], str]:
    """The words after a file's name without its #in=UNIT, and that unit, or "" if there is none."""
    said = [pick.removeprefix(_SAID) for pick in picks if pick.startswith(_SAID)]
    if said and not unit_in(said[-1]).per:
        raise InputError(f"#in= takes a unit such as EUR/kWh, ct/kWh or EUR/MWh, not {shown(said[-1])}")
    stated = said and str(unit_in(said[-1]).completed(PriceUnit("EUR", "")))
    return tuple(pick for pick in picks if not pick.startswith(_SAID)), stated or ""


def per_kwh(stated: str, prices: Floats, path: str, picks: tuple[str, ...], *, is_dated: bool) -> float:
    """The factor that turns a file's prices into whole money for a kWh. Where their size leaves a doubt, it asks.

    A table that someone typed need not name its currency, but suppliers' dated prices "per kWh" are often in cents.
    """
    unit = unit_in(stated)
    factor = (0.01 if unit.money == "cents" else 1) / _KWH_IN.get(unit.per, 1)
    typical = float(np.median(np.abs(prices[prices != 0]))) if prices.any() else 0.0
    if typical * factor > _MOST_FOR_A_KWH and not (unit.is_whole if is_dated and unit.per == "kWh" else unit.per):
        likeliest, *others = ("ct/kWh", "EUR/kWh") if unit.per else ("EUR/MWh", "ct/kWh", "EUR/kWh")
        example = quoted("#".join(["FILE", *picks, _SAID + likeliest]))
        raise InputError(
            f"does not state the whole unit of its prices, which are typically {typical:.4g}; add the unit to the "
            f"file's name: {', '.join([likeliest, *others])} or the like in any currency, as in --prices {example}"
        )
    if not unit.per:
        logger.info("%s: the prices do not say what they are for, and are taken to be for a kWh.", path)
    if factor != 1:
        logger.info("%s: prices in %s are divided by %s, to give money for a kWh.", path, unit, f"{1 / factor:,.0f}")
    return factor
