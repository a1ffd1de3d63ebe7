"""Checking a verb's output files before it does any work."""

import os
from collections.abc import Callable
from functools import wraps
from typing import Any

from tou_env.support.errors import InputError
from tou_env.support.files import check_writable, split_picks

_OUTPUTS = ("out", "report", "plot", "gif")


def guarded(verb: Callable[..., None]) -> Callable[..., None]:
    """The verb, refusing an output file that cannot be written, or that another of its arguments names too."""

    @wraps(verb)
    def checked(**arguments: Any) -> None:
        for flag in _OUTPUTS:
            if (output := arguments.get(flag)) is None:
                continue
            check_writable(output)
            for name, given in arguments.items():
                for other in given if isinstance(given, list | tuple) else [given]:
                    if name != flag and _is_same(output, other, written=name in _OUTPUTS):
                        what = f"--{name} too" if name in _OUTPUTS else "a file that this command reads"
                        raise InputError(f"--{flag} {output} is {what}; name another file")
        verb(**arguments)

    return checked


def _is_same(output: os.PathLike[str], other: object, *, written: bool) -> bool:
    """Whether the argument `other` names the file `output`. One that is only read must exist to name a file."""
    if not isinstance(other, str | os.PathLike):
        return False
    path = os.fspath(other) if written else split_picks(other)[0]
    return (written or os.path.lexists(path)) and os.path.realpath(output) == os.path.realpath(path)
