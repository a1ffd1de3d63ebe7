"""What a column's name says about its meaning.

The patterns are vocabulary, and match `words(name)`. A name only makes a column a candidate: its cells must suit the
role too (see `finder`), and must agree with the other columns.
"""

import re
from functools import lru_cache

from tou_env.readers.tables.header import words

_START = r"start|begin|debut|inicio|inizio|anfang|\bfrom\b|\bvon\b|\bfra\b|aloit|alku|zacat|poczat|开始|開始|시작|начал"
_END = (
    r"(?<!week)(?<!att)(?<!sp)(?<!cal)end(e|ed|ing|date|time|zeit|zahl|\b)|stop|finish|termin(?!al)|\bfine?\b|\bfim\b|"
    r"eind|slut|\bto\b|\bbis\b|until|\btil\b|lopet|loppu|konec|koniec|结束|終了|종료|оконч|конец"
)
_CHARGING = r"charg(?!e ?point|er)|lade|laad|carga|carica|充电|充電"
_FLOWING = rf"\b(a[ck]ti[ev]|effe[ck]ti|actual|net).*({_CHARGING})|({_CHARGING}).*\ba[ck]ti[ev]|\bflow|fluss|\bdrawing"
_LENGTH = r"time|dur|dauer|zeit|tijd|tid|temps|tiempo|tempo|hours|\bhrs?\b|\bh\b|\bmin|\bsec|时长"
_METER = r"meter|zahler|compteur|contador|contatore|matar"
_MONEY = r"price|cost|\bfees?\b|tarif|preis|prix|precio|prezzo|preco|prijs|\bpris|kost|\bcout"
_NUMBER_OF = r"(?:\b(?:n|nb|num|number|no|alloc|nalloc|req|total|used|v)? ?(?:of )?)"
_ALLOCATED = r"alloc|\bused\b|grant|assign|provision"
_REQUESTED = r"request|\breq|resource list|\bplan|\bask"
_RESOURCE_LIST = r"\b[tg]res\b|(alloc|req)[tg]res|resources$|select$|nodes$"  # cells such as cpu=4,mem=8G or 2:ppn=8
_PROCESSOR = r"cpu|\bcore|\bproc(essor)?s?\b|gpu|\bnode"


def _count_of(noun: str) -> list[str]:
    """Names of a count: what was allocated, then any count that is not a request, then the rest."""
    several = rf"{_NUMBER_OF}({noun})s\b|\b(n|nb|num|number|no) ?(of )?({noun})\b|({noun}) ?(num|count|cnt)"
    return [
        rf"^(?=.*({_ALLOCATED})).*({several})",
        rf"^(?!.*({_REQUESTED})).*({several})",
        rf"^(?=.*({_ALLOCATED})).*({_RESOURCE_LIST})",
        several,
        _RESOURCE_LIST,
        rf"({_REQUESTED}).* ({noun})$",
        rf"{_NUMBER_OF}({noun})\b|milli({noun})",
    ]


# Meaning → patterns, of which the earlier are the better evidence.
_SAYS = {
    "arrival": [
        r"arriv|plug(ged)? ?in|(?<!dis)(?<!de)conne(ct|x)(?!or)|ankunft|ankomst|aankomst|llegada|"
        r"entry|check ?in|einsteck",
        rf"^(?!.*({_CHARGING})).*({_START})",
        _START,
        r"creat(ed|ion|e)|\bin\b|eligible|queued|submi",
    ],
    "departure": [
        r"depart|plug(ged)? ?out|unplug|(dis|de)conne(ct|x)|abfahrt|avgang|vertrek|salida|partenza|\bexit|"
        r"check ?out|leav|\bleft\b|aussteck",
        rf"^(?!.*({_CHARGING})).*({_END})",
        _END,
        r"\bout\b|closed|completed",
    ],
    "work-start": [rf"^(?=.*({_CHARGING})).*({_START})"],
    "work-end": [rf"^(?=.*({_CHARGING})).*(done|complet|full|{_END})"],
    "submit": [
        r"submi|\bq?sub (time|date)|eingereicht|soumis",
        r"arriv|creat|\bctime",
        r"queued|enqueue|\b(q|queue) ?(time|date)",
    ],
    "run-start": [_START, r"schedul|launch|dispatch|\bstime|\brun( at)?$"],
    "run-end": [_END, r"complet|delet|\bdone|\bexit|\bobit|clean ?up"],
    "work": [
        rf"^(?=.*({_FLOWING})).*({_LENGTH})",
        rf"^(?=.*({_CHARGING})).*({_LENGTH})",
        rf"({_CHARGING})\w*(seconds|minutes|mins|hrs)$",
        r"elapsed|run(ning)? ?(time|dur|sec|min|hours)|exec(ution)? ?time|^work\b|laufzeit|"
        r"real ?time|\bactive (time|dur)",
        r"wall ?(clock|time|dur|sec|hours)",
    ],
    "stay": [
        r"stay|dwell|sojourn|standzeit|"
        r"(connect|plug|session|total|occup)(?!.*park).*(time|dur|hours|\bhrs?\b|min|length)",
        r"park",
        r"durat|duree|dauer|duur|duracion|duracao|varighe|kesto|^(hours|minutes|length)\b|时长|длительн",
    ],
    "energy": [
        r"^(?!.*(solar|\bpv\b|green|grid))(?=.*(energ|wh\b|kwh)).*(deliver|total|consum|suppl|charged|dispens)",
        r"^(?!.*(solar|\bpv\b|green)).*(energ|kwh|\b[m]?wh\b|电量|電力量|충전량|энерг)",
        r"consum|conso|verbrauch|verbruik|forbruk|volume|lademenge|usage|^demand$",
        r"energ|kwh|\bwh\b",
    ],
    "meter-start": [rf"^(?=.*({_METER})).*({_START}|initial)", r"^start (value|reading)"],
    "meter-end": [rf"^(?=.*({_METER})).*({_END}|final)", r"^(stop|end) (value|reading)"],
    "power": [
        r"^(?=.*(av(era)?ge?|mean)).*(power|\bkw\b)",
        r"power|\bkw\b|leistung|puissance|vermogen|potencia",
        r"^p ?(max|avg|mean)\b|\bwatts?$",
    ],
    "payment": [r"\bfees?\b|paid|payment|revenue|dollars", r"cost|amount|price|montant|prix|\bcout|betrag|preis|kost"],
    "cpus": [*_count_of("cpu|core|proc|processor|processeur|slot"), r"(number|num|nb) (of )?res|kerne$|prozessoren"],
    "gpus": _count_of("gpu|accelerator"),
    "nodes": _count_of("node|host"),
    "processor-time": [
        rf"^(?!.*(used|total|consum)).*({_PROCESSOR})s? ?(wall ?)?(time|hours?|hrs?\b|h\b|sec|min(ute)?s)",
        rf"({_PROCESSOR})s? ?(wall ?)?(time|hours?|hrs?\b|h\b|sec|min(ute)?s)|\bcput\b|total ?cpu$|cpu used",
    ],
    "job": [r"^job ?(id|number|no)( ?raw)?$"],
    "state": [
        r"^((job|session|pod|task|charge|charging|transaction|status) ?)?(state|status|stat|st|phase)( current)?$"
    ],
    "credit": [r"^(is )?(credit|refund|reversal|storno)( note)?$"],
    "timezone": [r"^time ?zone$|^tz$", rf"^(?!.*({_END})).*(time ?zone|\btz\b)"],
}
_ANY_TIME = r"date|time|datum|zeit|tijd|\btid|dato|fecha|\bdata\b|heure|hora|\bday\b|时间|日期|日時|дата|время"
_NEVER = r"estimat|\best\b|expect|plann|predict|modif|updat|\bid\b|^id|saving|saved|average|\bavg|\bmean|\bmax|limit"
_NOT_MOMENT = rf"{_NEVER}|request|{_METER}|\bsoc\b|wh\b|energ|reading|zone|duration|odomet|postal|zip"
_NOT_DURATION = (
    rf"{_NEVER}|{_REQUESTED}|\bidle|\b(non?|not|without|ohne)\b|zone|"
    rf"{_PROCESSOR}|{_MONEY}|date|{_START}|{_END}|\bwait|queue|remain"
)
_NOT_COUNT = (
    r"time|hour|\bhrs?\b|\bh\b|\bsec|minute|util|perc|pct|usage|load|freq|speed|mem|\bper\b|type|model|spec$|\bid|"
    r"\beff|\bave?g?\b|\bmax|\bmin\b|\buser|\bsys|cost|name|total ?cpu$|cpu used|^slot$|^node$|^host$"
)
# Meaning → what rules it out.
_DENIES = {
    **dict.fromkeys(("arrival", "departure", "work-start", "work-end", "submit", "run-start", "run-end"), _NOT_MOMENT),
    **dict.fromkeys(("work", "stay"), _NOT_DURATION),
    **dict.fromkeys(("cpus", "gpus", "nodes"), _NOT_COUNT),
    "energy": rf"{_NEVER}|request|\breq\b|capacit|batter(?!.*added)|{_MONEY}|rate\b|\bsoc\b|need|remain|\bkw$|{_START}|"
    rf"{_END}|(?<!energ[yi]) type|co ?2|ghg|carbon|emis|intensit|efficien|percent|share|stand\b|reading|cumul|lifetime",
    "power": r"wh\b|energ|type|factor|\bid\b|" + _MONEY,
    "payment": rf"{_NEVER}|wh\b|\bunit|method|type|rate\b",
    "processor-time": rf"{_NEVER}|{_REQUESTED}|\buser|\bsys|{_MONEY}",
}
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
def misfit(meaning: str, name: str) -> int | None:
    """How badly a name suits a meaning: 0 is best, and None is not at all."""
    text = words(name)
    if meaning in _DENIES and re.search(_DENIES[meaning], text):
        return None
    if meaning in ("arrival", "run-start") and re.search(f"{_SAYS['departure'][0]}|{_END}", text):
        return None
    if meaning in ("departure", "work-end", "run-end") and _is_a_start(name.rpartition(".")[2]):
        return None  # in a nested name such as finished.startedAt, the last part has the last word
    if meaning in _AMOUNTS and is_rate(name):
        return None
    return next((place for place, pattern in enumerate(_SAYS[meaning]) if re.search(pattern, text)), None)


def _is_a_start(name: str) -> bool:
    return bool(re.search(_START, words(name))) and not re.search(f"{_SAYS['departure'][0]}|{_END}", words(name))


def is_known(name: str) -> bool:
    """Whether a name belongs to the vocabulary of logs, and so marks a header."""
    return _is_known(words(name))


@lru_cache(1 << 16)
def _is_known(text: str) -> bool:
    return any(re.search(pattern, text) for patterns in (*_SAYS.values(), [_ANY_TIME]) for pattern in patterns)


def is_wanted(name: str, payment: bool) -> bool:
    """Whether a column is worth loading."""
    meanings = [meaning for meaning in _SAYS if payment or meaning != "payment"]
    return any(misfit(meaning, name) is not None for meaning in meanings) or is_any_time(name)


def is_any_time(name: str) -> bool:
    """Whether a name speaks of a date or a time."""
    return bool(re.search(_ANY_TIME, words(name))) and not re.search(_NOT_MOMENT, words(name))


def is_plain_time(name: str) -> bool:
    """Whether a name says "time of day" and no more."""
    plain = r"(local )?(time|hour|uhrzeit|zeit|heure|hora|tijd|tid)( of day| local| utc)?"
    return bool(re.fullmatch(plain, words(name)))


def is_plain_duration(name: str) -> bool:
    """Whether a name says that the column holds a length of time, and not of what."""
    return name.isdecimal() or misfit("stay", name) == len(_SAYS["stay"]) - 1


def is_utc(name: str) -> bool:
    """Whether a column's name says that its times are UTC."""
    return bool(re.search(r"\butc|utc\b|\bgmt\b", words(name)))


def follows_ocpi(names: list[str]) -> bool:
    """Whether these are the fields of OCPI's sessions or charge records, whose times are UTC by that standard."""
    return any({start, "last_updated"} <= set(names) for start in ("start_date_time", "start_datetime"))


def may_be_energy(name: str) -> bool:
    """Whether a name leaves it open that the column holds energy."""
    says_otherwise = re.search(rf"{_DENIES['energy']}|\blat|\blon|gas", words(name))
    return not (is_known(name) or is_rate(name) or says_otherwise or "%" in name)


def resource_in(name: str) -> str | None:
    """Which of "gpus", "nodes" and "cpus" a name speaks of, if any."""
    patterns = {"gpus": "gpu|accelerator", "cpus": "cpu|core|pro[cz]|slot|kerne$", "nodes": "node|host"}
    return next((resource for resource, pattern in patterns.items() if re.search(pattern, words(name))), None)
