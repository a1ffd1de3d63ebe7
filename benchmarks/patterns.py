"""Whether every pattern in the readers takes about linear time.

    python -m benchmarks.patterns

The readers read the fuzzer's valid files while every use of a pattern is noted. Each pattern is then tried, in the way
that it was used, on texts that repeat a piece of what it was given or of its own letters, and that end badly. Its
worst text is timed at two lengths. Linear time gives the exponent 1, and backtracking 2 or more.
"""

import logging
import math
import random
import re
import signal
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import openpyxl  # noqa: F401 (so that the patterns of these two are not noted)
import pandas  # noqa: F401

SHORT, LONG = 600, 4800  # characters
CUT = 200  # `words` cuts a name to this, and a longer cell has no shape
# These see only names as words, or the shapes of cells.
SEE_CUT_TEXT = {"vocabulary", "names", "dates", "durations", "numerals"}
BEGINNINGS = ["", "0", "0.", "1_", "a", "a=", "00:00", "(", "{", "1-1-1 1:11"]
PIECES = [
    *"01 aA,.:-/_\\\t=\n",
    "1Aa/",
    "cpu:",
    "1:11 ",
    "1:11-",
    "a ",
    "1 ",
    "1.",
    "1,",
    "a.",
    "a:",
    "0:00",
    "a1",
    "1-1-1 ",
    "//\n",
]

given: defaultdict[tuple[str, re.Pattern[str], str], set[str]] = defaultdict(set)  # (file, pattern, method) → texts
compiled_by: dict[re.Pattern[str], str] = {}


class Noted:
    """A pattern that notes how it is used."""

    def __init__(self, pattern: re.Pattern[str], file: str) -> None:
        self._pattern, self._file = pattern, file
        compiled_by.setdefault(pattern, file)

    def __getattr__(self, name: str) -> Any:
        method = getattr(self._pattern, name)

        def noting(*arguments: Any, **options: Any) -> Any:
            texts = given[self._file, self._pattern, "findall" if name in ("sub", "split", "finditer") else name]
            if len(texts) < 4:
                texts.add((arguments[name == "sub"] if arguments else options["string"])[:60])
            return method(*arguments, **options)

        return noting if callable(method) else method


def note_patterns() -> None:
    """From now on, wrap each pattern that a reader compiles, directly or through pandas."""
    original: Callable[..., re.Pattern[Any]] = re._compile  # type: ignore[attr-defined]

    def compile_noted(pattern: Any, flags: int) -> Any:
        if isinstance(pattern, Noted):
            return pattern
        compiled, frame = original(pattern, flags), sys._getframe(2)
        while frame.f_back and "pandas.core.strings" in frame.f_globals["__name__"]:
            frame = frame.f_back
        is_ours = frame.f_globals["__name__"].startswith("tou_env.readers") and isinstance(compiled.pattern, str)
        return Noted(compiled, frame.f_globals["__name__"].rpartition(".")[2]) if is_ours else compiled

    re._compile = compile_noted  # type: ignore[attr-defined]


def read_valid_files() -> None:
    from tests.readers.fuzzing import READERS, valid_files
    from tou_env import InputError

    with tempfile.TemporaryDirectory() as folder:
        for reader, (_, read) in READERS.items():
            for seed, data in enumerate(dict.fromkeys(valid_files(reader))):
                (path := Path(folder, "file")).write_bytes(data)
                with suppress(InputError):
                    read(path, random.Random(seed))


def seconds(run: Callable[[str], object], text: str) -> float:
    """CPU time, or infinity after a second."""
    signal.setitimer(signal.ITIMER_PROF, 1)
    began = time.thread_time()
    try:
        run(text)
    except TimeoutError:
        return math.inf
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return time.thread_time() - began


def worst_case(pattern: re.Pattern[str], method: str, texts: set[str], length: int) -> tuple[str, str]:
    """The beginning, and the piece to repeat after it, that take longest."""
    pieces = [*PIECES, *[f"{word} " for word in re.findall(r"(?<!\\)[a-z]{3,}", pattern.pattern)[:12]]]
    tries = [(beginning, piece) for beginning in BEGINNINGS for piece in pieces]
    for text in sorted(texts):
        tries += [
            (text[:at], piece) for at in range(0, len(text) + 1, 3) for piece in (text[at : at + 1], " ", text) if piece
        ]
    return max(tries, key=lambda each: seconds(getattr(pattern, method), pumped(*each, length)))


def pumped(beginning: str, piece: str, length: int) -> str:
    return beginning + piece * (length // len(piece)) + " \x01!"


def main() -> None:
    def stop(*_: object) -> None:
        raise TimeoutError

    logging.disable()
    signal.signal(signal.SIGPROF, stop)
    note_patterns()
    read_valid_files()
    for pattern in compiled_by.keys() - {pattern for _, pattern, _ in given}:
        given[compiled_by[pattern], pattern, "search"] = set()  # no valid file reaches it, so assume the worst use
    exponents, cut_times = [], []
    for (file, pattern, method), texts in list(given.items()):
        is_cut = file in SEE_CUT_TEXT
        run, case = getattr(pattern, method), worst_case(pattern, method, texts, CUT if is_cut else SHORT)
        if is_cut:
            cut_times.append(seconds(run, pumped(*case, CUT)))
            continue
        short, long = (min(seconds(run, pumped(*case, length)) for _ in range(3)) for length in (SHORT, LONG))
        exponents.append(math.log(long / short, LONG / SHORT) if long < math.inf else math.inf)
        if exponents[-1] > 1.4:
            print(f"{file}: {method} {pattern.pattern[:70]!r} on {case}: exponent {exponents[-1]:.1f}, {long:.4f} s")
    print(f"{len(exponents)} patterns for text of any length: the highest exponent is {max(exponents):.2f}")
    print(f"{len(cut_times)} patterns for at most {CUT} characters: the slowest takes {1000 * max(cut_times):.2f} ms")


if __name__ == "__main__":
    main()
