"""The words by which logs name their columns, in several languages. Every pattern is searched for in `words(name)`.

To teach the importer a word, add it to the pattern for its idea, or to a clue of the meaning that it stands for.
"""

import re
from dataclasses import dataclass


class Clue:
    """Evidence for a meaning: a name that has all these patterns, and lacks the one in `without`."""

    def __init__(self, *patterns: str, without: str | None = None) -> None:
        self._patterns, self._without = list(map(re.compile, patterns)), without

    def is_in(self, text: str) -> bool:
        """Whether a name's words give this evidence."""
        for pattern in self._patterns:
            if not pattern.search(text):
                return False
        return not (self._without and re.search(self._without, text))


@dataclass(frozen=True)
class Meaning:
    """What a column may hold."""

    clues: list[Clue]  # the earlier, the better the evidence
    unless: str | None = None  # words that rule the meaning out, whatever the clues


# Moments.
START = r"start|begin|debut|inicio|inizio|anfang|\bfrom\b|\bvon\b|\bfra\b|aloit|alku|zacat|poczat|开始|開始|시작|начал"
END = (
    r"(?<!week)(?<!att)(?<!sp)(?<!cal)end(e|ed|ing|date|time|zeit|zahl|\b)|stop|finish|termin(?!al)|\bfine?\b|\bfim\b|"
    r"eind|slut|\bto\b|\bbis\b|until|\btil\b|lopet|loppu|konec|koniec|结束|終了|종료|оконч|конец"
)
_ARRIVING = (
    r"arriv|plug(ged)? ?in|(?<!dis)(?<!de)conne(ct|x)(?!or)|ankunft|ankomst|aankomst|llegada|entry|check ?in|einsteck"
)
LEAVING = (
    r"depart|plug(ged)? ?out|unplug|(dis|de)conne(ct|x)|abfahrt|avgang|vertrek|salida|partenza|\bexit|"
    r"check ?out|leav|\bleft\b|aussteck"
)
SUBMITTED = Clue(r"submi|\bq?sub (time|date)|eingereicht|soumis")
ANY_TIME = r"date|time|datum|zeit|tijd|\btid|dato|fecha|\bdata\b|heure|hora|\bday\b|时间|日期|日時|дата|время"

# Lengths of time.
_LENGTH = r"time|dur|dauer|zeit|tijd|tid|temps|tiempo|tempo|hours|\bhrs?\b|\bh\b|\bmin|\bsec|时长"
PLAIN_DURATION = Clue(r"durat|duree|dauer|duur|duracion|duracao|varighe|kesto|^(hours|minutes|length)\b|时长|длительн")

# Charging.
_CHARGING = r"charg(?!e ?point|er)|lade|laad|carga|carica|充电|充電"
_FLOWING = rf"\b(a[ck]ti[ev]|effe[ck]ti|actual|net).*({_CHARGING})|({_CHARGING}).*\ba[ck]ti[ev]|\bflow|fluss|\bdrawing"
_METER = r"meter|zahler|compteur|contador|contatore|matar"
_OWN_SUPPLY = r"solar|\bpv\b|green"
_MONEY = r"price|cost|\bfees?\b|tarif|preis|prix|precio|prezzo|preco|prijs|\bpris|kost|\bcout"
_PAID = r"\bfees?\b|paid|payment|revenue|dollars|\bdebit|billed"
_AMOUNT = r"cost|amount|price|montant|prix|\bcout|betrag|preis|kost|importe|importo"
PART_OF_A_BILL = (
    r"park|idle|overstay|block|reserv|connect|\b(fixed|start|service|time|energy)\b|(?<!incl )\b(tax|vat)\b"
)

# Computing.
_NUMBER_OF = r"(?:\b(?:n|nb|num|number|no|alloc|nalloc|req|total|used|v)? ?(?:of )?)"
_ALLOCATED = r"alloc|\bused\b|grant|assign|provision"
_REQUESTED = r"request|\breq|resource list|\bplan|\bask"
_RESOURCE_LIST = r"\b[tg]res\b|(alloc|req)[tg]res|resources$|select$|nodes$"  # cells such as cpu=4,mem=8G or 2:ppn=8
_PROCESSOR = r"cpu|\bcore|\bproc(essor)?s?\b|gpu|\bnode"
_PROCESSOR_TIME = rf"({_PROCESSOR})s? ?(wall ?)?(time|hours?|hrs?\b|h\b|sec|min(ute)?s)"
_HAS_A_STATE = r"job|session|pod|task|charge|charging|transaction|status"

# What rules a meaning out. No role is an estimate, a limit, a mean or an id.
_NEVER = r"estimat|\best\b|expect|plann|predict|modif|updat|\bid\b|^id|saving|saved|average|\bavg|\bmean|\bmax|limit"
NOT_MOMENT = rf"{_NEVER}|request|{_METER}|\bsoc\b|wh\b|energ|reading|zone|duration|odomet|postal|zip"
_NOT_BEGINNING = rf"{NOT_MOMENT}|{LEAVING}|{END}"
_NOT_DURATION = (
    rf"{_NEVER}|{_REQUESTED}|\bidle|\b(non?|not|without|ohne)\b|zone|"
    rf"{_PROCESSOR}|{_MONEY}|date|{START}|{END}|\bwait|queue|remain"
)
NOT_ENERGY = (
    rf"{_NEVER}|request|\breq\b|capacit|batter(?!.*added)|{_MONEY}|rate\b|\bsoc\b|need|remain|\bkw$|{START}|"
    rf"{END}|(?<!energ[yi]) type|co ?2|ghg|carbon|emis|intensit|efficien|percent|share|stand\b|reading|cumul|lifetime"
)
_NOT_COUNT = (
    r"time|hour|\bhrs?\b|\bh\b|\bsec|minute|util|perc|pct|usage|load|freq|speed|mem|\bper\b|type|model|spec$|\bid|"
    r"\beff|\bave?g?\b|\bmax|\bmin\b|\buser|\bsys|cost|name|total ?cpu$|cpu used|^slot$|^node$|^host$"
)


def _count_of(noun: str, *last_resorts: Clue) -> Meaning:
    """A count of this noun: what was allocated, then any count that is not a request, then the rest."""
    several = rf"{_NUMBER_OF}({noun})s\b|\b(n|nb|num|number|no) ?(of )?({noun})\b|({noun}) ?(num|count|cnt)"
    clues = [
        Clue(several, _ALLOCATED),
        Clue(several, without=_REQUESTED),
        Clue(_RESOURCE_LIST, _ALLOCATED),
        Clue(several),
        Clue(_RESOURCE_LIST),
        Clue(_REQUESTED, rf" ({noun})$"),
        Clue(rf"{_NUMBER_OF}({noun})\b|milli({noun})"),
    ]
    return Meaning([*clues, *last_resorts], unless=_NOT_COUNT)


MEANINGS = {
    # A car's moments.
    "arrival": Meaning(
        [
            Clue(_ARRIVING),
            Clue(START, without=_CHARGING),
            Clue(START),
            Clue(r"creat(ed|ion|e)|\bin\b|eligible|queued|submi"),
        ],
        unless=_NOT_BEGINNING,
    ),
    "departure": Meaning(
        [Clue(LEAVING), Clue(END, without=_CHARGING), Clue(END), Clue(r"\bout\b|closed|completed")], unless=NOT_MOMENT
    ),
    "work-start": Meaning([Clue(_CHARGING, START)], unless=NOT_MOMENT),
    "work-end": Meaning([Clue(_CHARGING, rf"done|complet|full|{END}")], unless=NOT_MOMENT),
    # A cluster job's moments.
    "submit": Meaning(
        [SUBMITTED, Clue(r"arriv|creat|\bctime"), Clue(r"queued|enqueue|\b(q|queue) ?(time|date)")], unless=NOT_MOMENT
    ),
    "run-start": Meaning([Clue(START), Clue(r"schedul|launch|dispatch|\bstime|\brun( at)?$")], unless=_NOT_BEGINNING),
    "run-end": Meaning([Clue(END), Clue(r"complet|delet|\bdone|\bexit|\bobit|clean ?up")], unless=NOT_MOMENT),
    # Lengths of time.
    "work": Meaning(
        [
            Clue(_FLOWING, _LENGTH),
            Clue(_CHARGING, _LENGTH),
            Clue(rf"({_CHARGING})\w*(seconds|minutes|mins|hrs)$"),
            Clue(
                r"elapsed|run(ning)? ?(time|dur|sec|min|hours)|exec(ution)? ?time|^work\b|laufzeit|"
                r"real ?time|\bactive (time|dur)"
            ),
            Clue(r"wall ?(clock|time|dur|sec|hours)"),
        ],
        unless=_NOT_DURATION,
    ),
    "stay": Meaning(
        [
            Clue(
                r"stay|dwell|sojourn|standzeit|"
                r"(connect|plug|session|total|occup)(?!.*park).*(time|dur|hours|\bhrs?\b|min|length)"
            ),
            Clue(r"park"),
            PLAIN_DURATION,
        ],
        unless=_NOT_DURATION,
    ),
    # A car's amounts.
    "energy": Meaning(
        [
            Clue(r"energ|wh\b|kwh", r"deliver|total|consum|suppl|charged|dispens", without=rf"{_OWN_SUPPLY}|grid"),
            Clue(r"energ|kwh|\b[m]?wh\b|电量|電力量|충전량|энерг", without=_OWN_SUPPLY),
            Clue(r"consum|conso|verbrauch|verbruik|forbruk|volume|lademenge|usage|^demand$"),
            Clue(r"energ|kwh|\bwh\b"),
        ],
        unless=NOT_ENERGY,
    ),
    "meter-start": Meaning([Clue(_METER, rf"{START}|initial"), Clue(r"^start (value|reading)")]),
    "meter-end": Meaning([Clue(_METER, rf"{END}|final"), Clue(r"^(stop|end) (value|reading)")]),
    "power": Meaning(
        [
            Clue(r"av(era)?ge?|mean", r"power|\bkw\b"),
            Clue(r"power|\bkw\b|leistung|puissance|vermogen|potencia"),
            Clue(r"^p ?(max|avg|mean)\b|\bwatts?$"),
        ],
        unless=rf"wh\b|energ|type|factor|\bid\b|{_MONEY}|(consum|usage)(?!.*\bk?w\b)",
    ),
    "payment": Meaning(
        [
            Clue(_PAID, without=PART_OF_A_BILL),
            Clue(_AMOUNT, without=PART_OF_A_BILL),
            Clue(rf"{_PAID}|{_AMOUNT}", "total|energy"),
            Clue(rf"{_PAID}|{_AMOUNT}"),
        ],
        unless=rf"{_NEVER}|wh\b|\bunit|method|type|rate\b",
    ),
    # A cluster job's amounts.
    "cpus": _count_of("cpu|core|proc|processor|processeur|slot", Clue(r"(number|num|nb) (of )?res|kerne$|prozessoren")),
    "gpus": _count_of("gpu|accelerator"),
    "nodes": _count_of("node|host"),
    "processor-time": Meaning(
        [
            Clue(_PROCESSOR_TIME, without="used|total|consum"),
            Clue(rf"{_PROCESSOR_TIME}|\bcput\b|total ?cpu$|cpu used"),
        ],
        unless=rf"{_NEVER}|{_REQUESTED}|\buser|\bsys|{_MONEY}",
    ),
    # Labels.
    "job": Meaning([Clue(r"^job ?(id|number|no)( ?raw)?$")]),
    "state": Meaning([Clue(rf"^(({_HAS_A_STATE}) ?)?(state|status|stat|st|phase)( current)?$")]),
    "credit": Meaning([Clue(r"^(is )?(credit|refund|reversal|storno)( note)?$")]),
    "timezone": Meaning([Clue(r"^time ?zone$|^tz$"), Clue(r"time ?zone|\btz\b", without=END)]),
}
