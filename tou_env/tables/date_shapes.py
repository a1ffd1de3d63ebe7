"""Where the parts of a date and a time stand in a shape such as "00/00/0000 0:00 pm".

A shape is a cell in lower case with every digit turned to 0 (see `shapes`). The time of day is found first, since a
colon or an "h" gives it away. It is then blanked out, and the numbers that are left must make a date.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

Span = tuple[int, int]  # where some digits begin and end

# In English, French, German, Dutch, Spanish, Italian, Portuguese and the Nordic languages. Any first three or more
# letters will do.
_MONTHS = (
    "january janvier januar januari janner enero gennaio janeiro",
    "february fevrier februar februari febrero febbraio fevereiro",
    "march mars marz mrz maart mrt marzo marco marts",
    "april avril abril aprile",
    "may mai mei mayo maggio maio maj",
    "june juin juni junio giugno junho",
    "july juillet juli julio luglio julho",
    "august aout augustus agosto augusti",
    "september septembre septiembre settembre setembro",
    "october octobre oktober octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dicembre dezembro desember",
)
# 10:20, 10:20:33.5, 10h20 and 10 pm are times wherever they stand.
_MARKED_CLOCK = re.compile(
    r"(?<![0:])(?P<hour>00?)(?:(?::| ?h ?)(?P<minute>00?)(?::(?P<second>00?)(?:[.,:]0+)?)?(?!0)|(?= ?[ap]\.? ?m\b))"
)
# 10.20.33 and 102033 are times only after a whole date.
_CLOCK_AFTER_DATE = re.compile(
    r"(?:0+[-/.]0+[-/.]0+|0{8}|00?[-/ ]?[a-z]{3,}[-/ ]?0{2,4})[ t_,:]+(?:klo? )?"
    r"(?P<hour>00?)[-.:]?(?P<minute>00)(?:[-.:]?(?P<second>00)(?:[.,]0+)?)?(?!0)"
)
_ALL_DIGITS = re.compile(r"0{8}(?P<hour>00)(?P<minute>00)(?P<second>00)?(?=z?$)")
# What may follow a time: am or pm, a word for UTC, and an offset. Each is optional, so this always matches.
_AFTER_CLOCK = re.compile(
    r"(?::(?!0))? ?(?:(?P<half>[ap])\.? ?m\b\.?)? ?\(?(?P<utc>z\b|utc|gmt)? ?"
    r"(?:(?P<sign>[-+])(?P<hours>00?)(?::?(?P<minutes>00))?(?![-/.]?0))?"
)


@dataclass(frozen=True)
class ClockShape:
    """A time of day, with whatever says which clock it is on."""

    parts: tuple[Span, ...]  # the hour, then the minute and the second if they are written
    half: str  # "a" or "p" on a 12-hour clock, and otherwise empty
    utc: bool
    sign: int  # of the offset from UTC, or 0 if there is none
    offset: tuple[Span, ...]  # its hours, then its minutes if they are written
    extent: Span  # of all the above


@dataclass(frozen=True)
class DateShape:
    """A date, as three numbers, or as two beside a month's name."""

    numbers: tuple[Span, ...]
    named_month: int = 0
    dotted: bool = False

    @property
    def is_open(self) -> bool:
        """Whether the shape leaves the order of day, month and year open, as 01/02/2024 does."""
        return len(self.numbers) == 3 and width(self.numbers[0]) < 4


@dataclass(frozen=True)
class MomentShape:
    """A date, a time of day, or both."""

    date: DateShape | None
    clock: ClockShape | None


def width(span: Span) -> int:
    """How many digits a span holds."""
    return span[1] - span[0]


@lru_cache(4096)
def moment_shape(shape: str) -> MomentShape | None:
    """The date and the time in a shape, or None if it holds a number that belongs to neither."""
    clock = _find_clock(shape)
    rest = shape if clock is None else _blanked(shape, clock.extent)
    if "0" not in rest:
        return None if clock is None else MomentShape(None, clock)
    date = _find_date(rest)
    return None if date is None else MomentShape(date, clock)


def _blanked(shape: str, span: Span) -> str:
    """Spaces keep everything else in its place."""
    return shape[: span[0]] + " " * width(span) + shape[span[1] :]


def _find_clock(shape: str) -> ClockShape | None:
    marked = _MARKED_CLOCK.search(shape)
    unmarked = _ALL_DIGITS.match(shape) or _CLOCK_AFTER_DATE.match(shape)
    # Whichever begins first is the time: in 20190314T150400+01:00, the colon belongs to the offset.
    candidates = [found for found in (marked, unmarked) if found]
    if not candidates:
        return None
    time = min(candidates, key=lambda found: found.start("hour"))
    after = _AFTER_CLOCK.match(shape, time.end())
    assert after is not None
    return ClockShape(
        parts=tuple(time.span(part) for part in ("hour", "minute", "second") if time[part]),
        half=after["half"] or "",
        utc=bool(after["utc"] or re.search(r"\b(utc|gmt)\b", shape)),
        sign={"+": 1, "-": -1, None: 0}[after["sign"]],
        offset=tuple(after.span(part) for part in ("hours", "minutes") if after[part]),
        extent=(time.start("hour"), after.end()),
    )


def _find_date(shape: str) -> DateShape | None:
    numbers = tuple(run.span() for run in re.finditer("0+", shape))
    widths = [width(number) for number in numbers]
    if widths == [8]:  # 20190314
        at = numbers[0][0]
        return DateShape(((at, at + 4), (at + 4, at + 6), (at + 6, at + 8)))
    has_year = max(widths) in (2, 4)
    if len(numbers) == 2:  # 14 March 2019
        month = _named_month(shape)
        return DateShape(numbers, month) if month and has_year and min(widths) <= 2 else None
    if len(numbers) == 3 and ":" not in shape:  # 14.3.2019 or 2019-03-14
        first, middle, last = widths
        dotted = shape[numbers[0][1]] == "."
        return DateShape(numbers, dotted=dotted) if has_year and middle <= 2 and min(first, last) <= 2 else None
    return None


def _named_month(shape: str) -> int:
    """The number of the month that a shape names, or 0."""
    outside_brackets = re.sub(r"[(\[].*", "", shape)
    # From the end, since "mar." in front may be a Tuesday.
    for word in reversed(re.findall("[a-z]{3,}", outside_brackets)):
        months = [number for number, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
        if len(months) == 1:
            return months[0]
    return 0
