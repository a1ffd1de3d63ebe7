"""The roles that a log's columns can have, and what a column's name says about its role."""

import re
from collections.abc import Mapping
from functools import cache

from tou_env.errors import InputError, shown, suggest
from tou_env.tables.header import words

MOMENTS = ("arrival", "departure", "work-start", "work-end")
ROLES = (
    *(role for moment in MOMENTS for role in (moment, f"{moment}-time")),
    *("stay", "work", "energy", "meter-start", "meter-end", "processors", "payment", "timezone", "job"),
)
_ALIASES = {"start": "arrival", "end": "departure", "duration": "stay", "charging": "work", "value": "payment"}
MISSING = {"", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "unknown", "-", "--", "?", "\\n", "invalid"}

# The patterns match `words(name)`. Earlier ones in a list are the better evidence.
_START = r"start|begin|debut|inicio|inizio|anfang|\bfrom\b|\bvon\b|\bfra\b|aloit|alku|zacat|poczat|开始|開始|시작|начал"
_END = (
    r"(?<!week)(?<!att)(?<!sp)(?<!cal)end(e|ed|ing|date|time|zeit|\b)|stop|finish|termin(?!al)|\bfine?\b|\bfim\b|eind|slut|"
    r"\bto\b|\bbis\b|until|\btil\b|lopet|loppu|konec|koniec|结束|終了|종료|оконч|конец"
)
_CHARGING = r"charg(?!e ?point|er)|lade|laad|carga|carica|充电|充電"
_NAMES = {
    "arrival": [
        r"arriv|plug(ged)? ?in|(?<!dis)(?<!de)conne(ct|x)(?!or)|ankunft|ankomst|aankomst|llegada|"
        r"entry|check ?in|einsteck",
        rf"^(?!.*({_CHARGING})).*({_START})",
        _START,
        r"created|\bin\b|eligible|queued|submi",
    ],
    "submit": ["submi"],
    "departure": [
        r"depart|plug(ged)? ?out|unplug|(dis|de)conne(ct|x)|abfahrt|avgang|vertrek|salida|partenza|\bexit|"
        r"check ?out|leav|\bleft\b|aussteck",
        rf"^(?!.*({_CHARGING})).*({_END})",
        _END,
        r"\bout\b|closed|completed",
    ],
    "work-start": [rf"^(?=.*({_CHARGING})).*({_START})"],
    "work-end": [rf"^(?=.*({_CHARGING})).*(done|complet|full|{_END})"],
    "work": [
        rf"^(?=.*({_CHARGING})).*(time|dur|dauer|zeit|tijd|tid|temps|tiempo|tempo|hours|\bhrs?\b|\bh\b|\bmin|\bsec|时长)",
        rf"({_CHARGING})\w*(seconds|minutes|mins|hrs)$",
        r"elapsed|run ?time|wall ?(clock|time)|execution time|^work\b",
    ],
    "stay": [
        r"stay|dwell|sojourn|park|standzeit|(connect|plug|session|total|occup).*(time|dur|hours|\bhrs?\b|min|length)",
        r"durat|duree|dauer|duur|duracion|duracao|varighe|kesto|^(hours|minutes|length)\b|时长|длительн",
    ],
    "energy": [
        r"^(?=.*(energ|wh\b|kwh)).*(deliver|total|consum|suppl|charged|dispens)",
        r"energ|kwh|\b[m]?wh\b|电量|電力量|충전량|энерг",
        r"consum|conso|verbrauch|verbruik|forbruk|volume|lademenge|usage|^demand$",
    ],
    "meter-start": [rf"^(?=.*(meter|zahler)).*({_START})"],
    "meter-end": [rf"^(?=.*(meter|zahler)).*({_END})"],
    "processors": [
        r"alloc\w* ?(cpu|proc|core)|^n ?cpus|^n(um(ber)?)? ?(of )?(cpu|proc|core)",
        r"^(req\w* ?)?(cpus|procs|processors|cores)\b|alloc ?tres",
        r"req ?tres|^(n|num|alloc|req)? ?nodes$",
    ],
    "payment": [r"\bfees?\b|paid|payment|revenue|dollars", r"cost|amount|price|montant|prix|\bcout|betrag|preis|kost"],
    "timezone": [r"^time ?zone$|^tz$", rf"^(?!.*({_END})).*(time ?zone|\btz\b)"],
    "job": [r"^job ?id( ?raw)?$"],
}
_ANY_TIME = r"date|time|datum|zeit|tijd|\btid|dato|fecha|\bdata\b|heure|hora|\bday\b|时间|日期|日時|дата|время"
_NEVER = r"estimat|\best\b|expect|plann|predict|modif|updat|\bid\b|^id|saving|saved|average|\bavg|\bmean|\bmax|limit"
_NOT = {
    "moment": rf"{_NEVER}|request|meter|zahler|\bsoc\b|wh\b|energ|reading|zone|duration|odomet|postal|zip",
    "duration": rf"{_NEVER}|request|\bidle|\bnon\b|\bnot\b|zone|cpu|cost|\bfee|date|{_START}|{_END}|\bwait",
    "energy": rf"{_NEVER}|request|\breq\b|capacit|batter|\bper\b|price|cost|\bfee|rate\b|tarif|\bsoc\b|need|remain|"
    rf"\bkw$|{_START}|{_END}|(?<!energ[yi]) type",
    "payment": rf"{_NEVER}|\bper\b|wh\b|\bunit|method|type|rate\b",
}


def is_known(name: str) -> bool:
    """Whether a column of this name could have a role."""
    return _is_known(words(name))


@cache
def _is_known(text: str) -> bool:
    return any(re.search(pattern, text) for patterns in (*_NAMES.values(), [_ANY_TIME]) for pattern in patterns)


def is_wanted(name: str, payment: bool) -> bool:
    """Whether a column is worth loading."""
    roles = [role for role in _NAMES if payment or role != "payment"]
    return any(rank(role, name) is not None for role in roles) or is_any_time(name)


def is_any_time(name: str) -> bool:
    """Whether a name speaks of a date or a time."""
    return bool(re.search(_ANY_TIME, words(name))) and not re.search(_NOT["moment"], words(name))


def rank(role: str, name: str) -> int | None:
    """How well a name suits a role: 0 is best, and None is not at all."""
    text = words(name)
    family = "moment" if role in MOMENTS else "duration" if role in ("stay", "work") else role
    if family in _NOT and re.search(_NOT[family], text):
        return None
    if role == "arrival" and re.search(f"{_NAMES['departure'][0]}|{_END}", text):
        return None
    return next((place for place, pattern in enumerate(_NAMES[role]) if re.search(pattern, text)), None)


def may_be_energy(name: str) -> bool:
    """Whether a name leaves it open that the column holds energy."""
    return not is_known(name) and not re.search(rf"{_NOT['energy']}|\blat|\blon|\bkw\b|power|ghg|gas", words(name))


def is_plain_time(name: str) -> bool:
    """Whether a name says "time of day" and no more."""
    return bool(
        re.fullmatch(r"(local )?(time|hour|uhrzeit|zeit|heure|hora|tijd|tid)( of day| local| utc)?", words(name))
    )


def is_utc(name: str) -> bool:
    """Whether a column's name says that its times are UTC."""
    return bool(re.search(r"\butc|utc\b|\bgmt\b", words(name)))


def check_overrides(overrides: Mapping[str, str]) -> dict[str, str]:
    """The user's `role=name` pairs under the roles' own names."""
    checked = {}
    for role, name in overrides.items():
        text = re.sub(r"-date$", "", words(role).replace(" ", "-"))
        base = text.removesuffix("-time")
        text = _ALIASES.get(base, base) + text[len(base) :]
        text = text if text in ROLES else text.removesuffix("-time")
        if text not in ROLES:
            raise InputError(f"--column: there is no role {shown(role)}; {suggest(str(role), ROLES)}")
        checked[text] = "none" if name is None else str(name)
    return checked


def resolve(name: str, names: list[str]) -> str | None:
    """The column that the user means, by name in any spelling or by number. "none" means that there is none."""
    for same in (lambda other: other == name, lambda other: squashed(other) == squashed(name) != ""):
        if found := next(filter(same, names), None):
            return found
    if name.lower() in ("", "none"):
        return None
    if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(names):
        return names[int(name) - 1]
    raise InputError(f"--column: there is no column {shown(name)}; {suggest(name, names[:60])}")


def squashed(name: str) -> str:
    """A name without case, accents or punctuation."""
    return words(name).replace(" ", "")
