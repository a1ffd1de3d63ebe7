"""Finding mechanisms and adversaries by name: entry points, and `module:name` for a user's own code."""

import inspect
import logging
import re
import sys
import threading
from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, TypeVar

from tou_env.support.errors import InputError, blaming, suggest

logger = logging.getLogger(__name__)

Answer = TypeVar("Answer")

_MODULE_AND_NAME = re.compile(r"[^\W\d][\w.]*:[\w.]+")
# Two threads that import two modules of one package can each wait for the other, and Python then fails one.
_importing = threading.RLock()


@cache
def registered(group: str) -> dict[str, EntryPoint]:
    """What the installed packages offer in an entry point group, by name. None of it is imported."""
    return {entry.name: entry for entry in entry_points(group=group)}


def is_registered(group: str, name: str) -> bool:
    """Whether some installed package offers `name` in the entry point group."""
    return name in registered(group)


def names_code(name: str) -> bool:
    """Whether a name has the form module:name."""
    return bool(_MODULE_AND_NAME.fullmatch(name))


def load(group: str, kind: str, name: str, *, built_in: Iterable[str] = (), otherwise: str) -> Any:
    """The object behind `name`. `otherwise` says what else the caller takes, for the message."""
    if is_registered(group, name):
        entry = registered(group)[name]
    elif names_code(name):
        entry = EntryPoint(name, name, group)
        # Last on the path, so that a user's folder named `agents` or `baselines` does not hide ours.
        if str(Path.cwd()) not in sys.path:
            sys.path.append(str(Path.cwd()))
    else:
        known = [*built_in, *registered(group)]
        raise InputError(f"unknown {kind} '{name}'; {suggest(name, known)}, or give {otherwise} or module:name")
    try:
        with _importing:
            return entry.load()
    except InputError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}{_hint(entry, error)}"
        raise InputError(f"{kind} '{name}' cannot be loaded: {cause}") from error


def _hint(entry: EntryPoint, error: Exception) -> str:
    """A likely cause. An installed module that is missing from its package is hidden by another of that name."""
    if entry.module.endswith(".py"):
        return f"; leave out the .py, as in {entry.module.removesuffix('.py')}:{entry.attr}"
    package = sys.modules.get(entry.module.partition(".")[0])
    is_missing = isinstance(error, ModuleNotFoundError) and f"{entry.module}.".startswith(f"{error.name}.")
    if not (entry.dist and package and is_missing):
        return ""
    place = next(iter(getattr(package, "__path__", ())), None) or package.__file__
    return f"; if {place} is yours, it hides the installed '{package.__name__}', so rename it"


def call(function: Callable[..., Any], *arguments: object, **offered: object) -> Any:
    """Call `function` with those of the `offered` keywords that it names, has not bound already, and are not None."""
    unbound = {key: value for key, value in offered.items() if key not in _bound_keywords(function)}
    return with_options(function, unbound)(*arguments)


def with_options(function: Callable[..., Any], options: Mapping[str, object] | None) -> Callable[..., Any]:
    """`function` with those of the user's `options` that it names and that are not None.

    They replace what a `functools.partial` has bound, as keywords do in any call of one.
    """
    named = inspect.signature(function).parameters
    taken = {key: value for key, value in (options or {}).items() if key in named and value is not None}
    return partial(function, **taken)


def wants(function: Callable[..., Any], keyword: str) -> bool:
    """Whether `function` names `keyword`, and has not bound it already."""
    return keyword in argument_names(function) and keyword not in _bound_keywords(function)


def argument_names(function: Any) -> list[str]:
    """The names in a function's signature. There are none if it has no signature."""
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        return []


def first_that_works(culprit: str, ways: Mapping[str, Callable[[], Answer]], advice: str) -> Answer:
    """Call a user's function of unknown kind in one way after another. No error on the way is hidden.

    `ways` are by the arguments that each gives the function, and `advice` says how to make the kind known.
    """
    errors: dict[str, Exception] = {}
    for arguments, way in ways.items():
        try:
            answer = way()
        except Exception as error:
            errors[arguments] = error
            continue
        for before, failure in errors.items():
            cause = _blamed(f"given {before}, it", failure)
            logger.warning("warning: %s gets %s, since %s; %s", culprit, arguments, cause, advice)
        return answer
    first = next(iter(errors.values()))
    if len({_blamed(culprit, each) for each in errors.values()}) == 1:  # so the kind is not the cause
        raise InputError(_blamed(culprit, first)) from first
    causes = "; and ".join(_blamed(f"given {arguments}, it", each) for arguments, each in errors.items())
    raise InputError(f"{culprit}: {causes}; {advice}") from first


def _blamed(culprit: str, error: Exception) -> str:
    try:
        with blaming(culprit):
            raise error
    except InputError as blamed:
        return str(blamed)


def _bound_keywords(function: Callable[..., Any]) -> set[str]:
    return function.keywords.keys() | _bound_keywords(function.func) if isinstance(function, partial) else set()


def name_of(thing: object) -> str:
    """What to call a user's function, class or object in tables and messages."""
    name = getattr(thing, "name", None)
    return name if isinstance(name, str) else getattr(thing, "__name__", type(thing).__name__)
