"""Reading users' files within the limits, and writing ours so that nothing is lost."""

import codecs
import gzip
import io
import json
import logging
import os
import re
import uuid
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from tou_env.support import limits
from tou_env.support.errors import InputError, shown

logger = logging.getLogger(__name__)

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_ENCODINGS = ("cp932", "gbk", "cp949", "big5", "cp1251")  # Japanese, Chinese, Korean, Chinese, Cyrillic


def read_bytes(path: PathLike, limit: int = limits.FILE_BYTES) -> bytes:
    """A file's content, unpacked if it is gzipped. Messages leave the path to the caller's `inside`."""
    try:
        with Path(path).open("rb") as file:
            limits.within(os.fstat(file.fileno()).st_size, limit, "file size in bytes", "split the file")
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            content = io.BytesIO()  # hands its buffer over without a copy
            while piece := stream.read(1 << 22):
                size = content.tell() + len(piece)
                limits.within(size, limit, "file size in bytes after unpacking", "split the file")
                content.write(piece)
            return content.getvalue()
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"the gzip data is damaged ({error}); fetch or pack the file again") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("tou-windows-1252", _as_windows_1252)


def text_stream(data: bytes, encoding: str | None = None) -> io.TextIOWrapper:
    """The bytes as text, with every kind of line end read as one, and without a second copy in memory.

    Unless `encoding` is given, it is UTF-8, -16 or -32, and bytes that are not UTF-8 are read as Windows-1252.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if encoding is None and abs(even - odd) > len(data[:200]) // 4:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    errors = "tou-windows-1252" if encoding in (None, "utf-8-sig") else "replace"
    try:
        stream = io.TextIOWrapper(io.BytesIO(data), encoding or "utf-8", errors)
        stream.read(1)
    except (LookupError, ValueError):
        raise InputError(f"cannot be read as {shown(encoding)}; name an encoding such as utf-16-le or gbk") from None
    stream.seek(0)
    return stream


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text in whichever common encoding the bytes are in."""
    stream = text_stream(data, encoding)
    text = stream.read()
    if stream.errors != "replace" and not data.isascii() and not _is_utf8(data):
        logger.warning(
            "warning: a file is not UTF-8 and is read as Windows-1252; if names look wrong, save it as UTF-8"
        )
    return text


@contextmanager
def encoding_in_doubt(data: bytes, given: str | None, flag: str) -> Iterator[None]:
    """If the block refuses text whose letters came out garbled, ask for its encoding, and show what each would give."""
    try:
        yield
    except InputError as error:
        # Western letters seldom stand three in a row.
        line = next((line for line in data[:20_000].splitlines()[:-1] if re.search(rb"[\x80-\xff]{3}", line)), b"")
        if given or _is_utf8(line) or re.search(rb"[\0-\x08]", data[:20_000]):
            raise
        texts = {name: line.decode(name, "replace") for name in _OTHER_ENCODINGS}
        fitting = {name: text for name, text in texts.items() if not re.search("[\ue000-\uf8ff\uff61-\uffff]", text)}
        if not fitting:
            raise
        samples = ", ".join(f"{name} gives {shown(text[:24])}" for name, text in fitting.items())
        raise InputError(
            f"is neither Unicode nor Windows-1252: {samples}; name the encoding that reads well, as in "
            f"{flag} {next(iter(fitting))}"
        ) from error.__cause__


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def parse_json(text: str) -> Any:
    """Parse JSON, refusing repeated keys and deep nesting."""
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise json_fault(error) from None
    check_nesting(document)
    return document


def json_fault(error: ValueError | RecursionError, line: int | None = None) -> InputError:
    """Why the JSON parser failed, in the user's terms. `line` is for text that is one line of a file."""
    if isinstance(error, json.JSONDecodeError):
        if not error.doc.strip():
            return InputError("is empty; check that it was saved")
        remark = error.doc.startswith(("//", "/*", "#", "```"), error.pos)
        cause = "it cannot hold comments or code fences; remove them" if remark else error.msg
        return InputError(f"line {line or error.lineno}, column {error.colno}: not valid JSON ({cause})")
    if isinstance(error, RecursionError):
        return InputError(f"nesting: deeper than the limit of {limits.NESTING}")
    return error if isinstance(error, InputError) else InputError("a number has too many digits")


def check_nesting(document: object) -> None:
    """Refuse lists and objects that lie deeper than the limit."""
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(limits.NESTING):
        children = (child for node in level for child in (node.values() if isinstance(node, dict) else node))
        level = [child for child in children if type(child) in (dict, list)]
    if level:
        raise InputError(f"nesting: deeper than the limit of {limits.NESTING}")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"the key '{key}' stands twice in one object; keep one")
    return result


def read_json(path: PathLike) -> Any:
    """The JSON document in a file."""
    return parse_json(decode(read_bytes(path, limits.JSON_BYTES)))


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only if the block succeeds."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: cannot be written: it is not a regular file; name a file")
    scratch = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def check_writable(path: PathLike) -> None:
    """Fail now, rather than after a long run, if the file `path` cannot be written."""
    target = Path(path).absolute()
    folder = next(parent for parent in target.parents if os.path.lexists(parent))
    if target.is_dir():
        raise InputError(f"{path}: cannot be written: it is a folder; name a file")
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{path}: cannot be written: {folder} is not a writable folder")


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def write_json(path: PathLike, document: object) -> None:
    """Write JSON atomically, with one line for each job, block or arrival so that people can read it."""
    write_text(path, _layout(document, "") + "\n")


def _layout(node: object, indent: str) -> str:
    inner = indent + " "
    if isinstance(node, dict) and any(isinstance(child, dict | list) for child in node.values()):
        lines = (f"{inner}{json.dumps(key)}: {_layout(child, inner)}" for key, child in node.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(node, list) and node and isinstance(node[0], dict | str):
        return "[\n" + ",\n".join(inner + json.dumps(child, allow_nan=False) for child in node) + f"\n{indent}]"
    return json.dumps(node, allow_nan=False)


def split_picks(given: str | os.PathLike[str]) -> tuple[str, tuple[str, ...]]:
    """The file, and each word after a #. A name that holds a # itself is kept whole if there is such a file."""
    parts = os.fspath(given).split("#")
    for kept in range(len(parts), 0, -1):
        path = "#".join(parts[:kept])
        if os.path.lexists(path):
            return path, tuple(parts[kept:])
    return os.fspath(given), ()
