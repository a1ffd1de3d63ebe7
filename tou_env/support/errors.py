"""The one exception for bad input, and the wording that its messages share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from traceback import extract_tb


class InputError(ValueError):
    """Something that the user gave cannot be used. The message names the place, the cause and the remedy.

    The `tou` command prints the message and exits with status 2.

    Example:
        >>> import tou_env
        >>> try:
        ...     tou_env.stress("toy", episodes=0)
        ... except tou_env.InputError as error:
        ...     print(error)
        episodes must be at least 1, not 0
    """


@contextmanager
def inside(place: object) -> Iterator[None]:
    """Put `place`, usually a file, in front of any InputError raised in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error.__cause__


@contextmanager
def needs_extra(extra: str, purpose: str) -> Iterator[None]:
    """Turn a failed import in the block into advice on which extra to install."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra ({error.name} is missing): "
            f"run  pip install '.[{extra}]'  in the tou-env folder"
        ) from None


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown name: the likeliest meaning, and all that is allowed."""
    names = list(choices)
    close = get_close_matches(word.lower(), names, n=1)
    return (f"did you mean '{close[0]}'? Choose" if close else "choose") + f" from {', '.join(names)}"


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    text = repr(value.item() if getattr(value, "shape", None) == () else value)  # type: ignore[attr-defined]
    return text if len(text) <= 60 else text[:57] + "..."


@contextmanager
def blaming(culprit: str) -> Iterator[None]:
    """Report a failure in a user's own policy or adversary as bad input, with its name and its line."""
    try:
        with inside(culprit):
            yield
    except InputError:
        raise
    except Exception as error:
        frame = extract_tb(error.__traceback__)[-1]
        # A call that does not fit the function's signature fails in our own file, which is no help to name.
        is_ours = Path(frame.filename).parent == Path(__file__).parent
        place = "" if is_ours else f" at {frame.filename}, line {frame.lineno}"
        raise InputError(f"{culprit} failed{place}: {type(error).__name__}: {error}") from error
