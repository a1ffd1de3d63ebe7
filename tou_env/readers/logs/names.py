"""What a column's name says about its meaning, by the words in `vocabulary`.

A name only makes a column a candidate: its cells must suit the role too (see `finder`), and must agree with the other
columns.
"""

import re
from functools import lru_cache

from tou_env.readers.logs.vocabulary import (
    ANY_TIME,
    END,
    LEAVING,
    MEANINGS,
    NOT_ENERGY,
    NOT_MOMENT,
    PART_OF_A_BILL,
    PLAIN_DURATION,
    START,
    SUBMITTED,
    Clue,
)
from tou_env.readers.tables.header import words

_BEGINNING = Clue(START, without=f"{LEAVING}|{END}")
_ENDINGS = ("departure", "work-end", "run-end")
_AMOUNTS = ("energy", "payment", "work", "stay", "cpus", "gpus", "nodes", "processor-time")
_PER = re.compile(
    r"(.*?)\b(?:per|pro|par|por|je) (?:\d+ ?)?([km]?wh|km|mi|miles?|h|hr|hour|min|minute|day|task|node)\b"
)
_UNIT_OF_A_RATE = re.compile(r"\b(eur|usd|gbp|chf|nok|sek|dkk|kr|ct|cents?|pence|[oø]re|k?g) [km]wh\b")  # eur_kwh
_QUANTITY = r"(energ\w*|consum\w*|verbrauch|charged|delivered|dur\w*|\w*dauer|time|\w*zeit|stay) $"


def is_rate(name: str) -> bool:
    """Whether a name is one thing per another, as CO₂/kWh is. "Energy / kWh" only gives a quantity its unit."""
    text = words(name.replace("/", " per "))
    if _UNIT_OF_A_RATE.search(text):
        return True
    found = _PER.match(text)
    return found is not None and not re.search(_QUANTITY, found[1])


@lru_cache(1 << 16)
def _best_clue(meaning: str, name: str) -> Clue | None:
    """The best evidence in a name for a meaning, or None if there is none or something rules the meaning out."""
    text, unless = words(name), MEANINGS[meaning].unless
    clue = next((clue for clue in MEANINGS[meaning].clues if clue.is_in(text)), None)
    if clue is None or (unless and re.search(unless, text)):
        return None
    if meaning in _ENDINGS and _BEGINNING.is_in(words(name.rpartition(".")[2])):
        return None  # in a nested name such as finished.startedAt, the last part decides
    return None if meaning in _AMOUNTS and is_rate(name) else clue


def suits(meaning: str, name: str) -> bool:
    """Whether a name can have this meaning."""
    return _best_clue(meaning, name) is not None


def misfit(meaning: str, name: str) -> int | None:
    """How badly a name suits a meaning, for ranking names: the less, the better. None is not at all."""
    clue = _best_clue(meaning, name)
    return None if clue is None else MEANINGS[meaning].clues.index(clue)


def says_submitted(name: str) -> bool:
    """Whether a name says outright that a job was submitted then, and so may have waited in a queue."""
    return _best_clue("submit", name) is SUBMITTED


def is_known(name: str) -> bool:
    """Whether a name belongs to the vocabulary of logs, and so marks a header."""
    return _is_known(words(name))


@lru_cache(1 << 16)
def _is_known(text: str) -> bool:
    clues = (clue for meaning in MEANINGS.values() for clue in meaning.clues)
    return bool(re.search(ANY_TIME, text)) or any(clue.is_in(text) for clue in clues)


def is_wanted(name: str, payment: bool) -> bool:
    """Whether a column is worth loading."""
    meanings = [meaning for meaning in MEANINGS if payment or meaning != "payment"]
    return any(suits(meaning, name) for meaning in meanings) or is_any_time(name)


def is_any_time(name: str) -> bool:
    """Whether a name speaks of a date or a time."""
    return bool(re.search(ANY_TIME, words(name))) and not re.search(NOT_MOMENT, words(name))


def is_plain_time(name: str) -> bool:
    """Whether a name says "time of day" and no more."""
    plain = r"(local )?(time|hour|uhrzeit|zeit|heure|hora|tijd|tid)( of day| local| utc)?"
    return bool(re.fullmatch(plain, words(name)))


def is_plain_duration(name: str) -> bool:
    """Whether a name says that the column holds a length of time, and not of what."""
    return name.isdecimal() or _best_clue("stay", name) is PLAIN_DURATION


def is_part_of_a_bill(name: str) -> bool:
    """Whether a payment's name says what it was for, as "Parking fee" does."""
    return bool(re.search(PART_OF_A_BILL, words(name)))


def is_utc(name: str) -> bool:
    """Whether a column's name says that its times are UTC."""
    return bool(re.search(r"\butc|utc\b|\bgmt\b", words(name)))


def follows_ocpi(names: list[str]) -> bool:
    """Whether these are the fields of OCPI's sessions or charge records, whose times are UTC by that standard."""
    return any({start, "last_updated"} <= set(names) for start in ("start_date_time", "start_datetime"))


def may_be_energy(name: str) -> bool:
    """Whether a name leaves it open that the column holds energy."""
    says_otherwise = re.search(rf"{NOT_ENERGY}|\blat|\blon|gas", words(name))
    return not (is_known(name) or is_rate(name) or says_otherwise or "%" in name)


def resource_in(name: str) -> str | None:
    """Which of "gpus", "nodes" and "cpus" a name speaks of, if any."""
    patterns = {"gpus": "gpu|accelerator", "cpus": "cpu|core|pro[cz]|slot|kerne$", "nodes": "node|host"}
    return next((resource for resource, pattern in patterns.items() if re.search(pattern, words(name))), None)
