"""Commands that we suggest, quoted so that they can be pasted into this platform's shell."""

import re
import shlex
import sys
from collections.abc import Iterable


def quoted(word: object) -> str:
    """One argument, in quotes if it needs them. On Windows those are double, since cmd.exe knows no others."""
    text = str(word)
    if sys.platform != "win32":
        return shlex.quote(text)
    if re.fullmatch(r"[\w+=:./\\-]+", text):
        return text
    # Backslashes stand for themselves, except before a quote.
    return '"' + re.sub(r'(?<!\\)(\\++)(?="|\Z)', r"\1\1", text).replace('"', '""') + '"'


def command_line(words: Iterable[object]) -> str:
    """A whole command, or some of its arguments."""
    return " ".join(map(quoted, words))
