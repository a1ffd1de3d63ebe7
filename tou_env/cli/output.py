"""What the verbs print: the result on stdout, everything else on stderr."""

import io
import json
import logging
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any

from tou_env.support.errors import InputError
from tou_env.support.shell import command_line as command_line
from tou_env.support.shell import quoted as quoted


class _Stdout(io.RawIOBase):
    """Standard output, where a failed write is one message rather than a traceback."""

    def __init__(self, descriptor: int) -> None:
        # `open` gives a Windows console the stream that hands it Unicode. A plain file there would garble UTF-8.
        self._stream = open(descriptor, "wb", buffering=0)  # noqa: SIM115
        self.failed = False

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._stream.fileno()

    def isatty(self) -> bool:
        return self._stream.isatty()

    def close(self) -> None:
        super().close()
        self._stream.close()

    def write(self, data: Any) -> int:
        if self.failed:  # what is still in the buffers must not fail a second time
            return len(data)
        try:
            return self._stream.write(data)
        except BrokenPipeError:
            self.failed = True
            sys.exit(1)  # the reader has seen enough, as in `tou prices day | head`
        except OSError as error:
            self.failed = True
            raise InputError(f"standard output cannot be written: {error.strerror}; the output is incomplete") from None


@contextmanager
def reserve_stdout() -> Iterator[None]:
    """Send what native solvers print to stderr, so that `--json` stays one object."""
    stdout = sys.stdout
    if stdout is None:
        raise InputError("standard output is closed; send it to a file or to /dev/null")
    if sys.stdout is not sys.__stdout__:
        yield
        return
    stdout.flush()
    buffer = io.BufferedWriter(_Stdout(os.dup(1)))
    ours = io.TextIOWrapper(buffer, stdout.encoding, "backslashreplace", line_buffering=buffer.isatty())
    os.dup2(2, 1)
    with ours, redirect_stdout(ours):
        yield


def each_once() -> Callable[[logging.LogRecord], bool]:
    """A logging filter that drops a message which has been given before."""
    given: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        message = record.getMessage()
        new = message not in given
        given.add(message)
        return new

    return is_new


@contextmanager
def working() -> Iterator[None]:
    """Send what Python code prints, a user's own policy for instance, to stderr."""
    with redirect_stdout(sys.stderr):
        yield


def print_json(document: Mapping[str, object]) -> None:
    """The one object that `--json` promises."""
    print(json.dumps(document, allow_nan=False))


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 1) -> None:
    """A table whose first `left` columns are text and the rest numbers. No cell is read as markup or cut short."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, name in enumerate(header):
        table.add_column(Text(name), justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    print(title)
    Console(width=None if sys.stdout.isatty() else 1000).print(table)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total) that moves a bar on stderr, if that is a terminal."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    if not console.is_terminal:
        yield lambda done, total: None
        return
    with Progress(console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
