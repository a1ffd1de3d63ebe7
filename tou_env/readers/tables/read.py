"""Telling what kind of table a file holds, by its content rather than its name."""

import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import TypeAlias

import pandas as pd

from tou_env.readers.tables.delimited import read_delimited
from tou_env.readers.tables.documents import read_frame, read_json_table
from tou_env.readers.tables.parquet import MARK, Part, read_parquet
from tou_env.readers.tables.table import Request, TextTable
from tou_env.support import limits
from tou_env.support.errors import InputError
from tou_env.support.files import PathLike, read_bytes, text_stream

Content: TypeAlias = bytes | list[Part] | pd.DataFrame  # a file's unpacked bytes, or the Parquet files of a folder

OVERLONG = (
    "has more cells than the header; "
    "put quotes round a cell that holds the separator, such as a number with a decimal comma"
)
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"%PDF": "a PDF",
    b"SQLite format": "a database",
    b"BZh9": "packed with bzip2",
    b"\xfd7zXZ": "packed with xz",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"version https://git-lfs": "a Git LFS pointer, not the data",
}


def read_table(
    source: PathLike | bytes | pd.DataFrame,
    *,
    expect: Callable[[str], object] | None = None,
    header: bool | None = None,
) -> pd.DataFrame:
    """The table in a file, in its bytes or in a DataFrame, as stripped text indexed by line number.

    `expect` is true of column names that the caller knows, and helps to find the header and the sheet. `header` says
    whether there is one; by default, a row of words above the first row with a number is taken for it.
    """
    content = source if isinstance(source, bytes | pd.DataFrame) else read_bytes(source)
    table = parse_table(unzip(content) if isinstance(content, bytes) else content, Request(expect, header=header))
    refuse_overlong(table)
    return table.cells


def refuse_overlong(table: TextTable) -> None:
    """Refuse a table in which some row's cells cannot be matched to the columns."""
    for line in table.overlong[:1]:
        raise InputError(f"{table.cells.index.name} {line} {OVERLONG}")


def parse_table(content: Content, request: Request) -> TextTable:
    """The table in a file, a folder or a DataFrame."""
    if isinstance(content, list):
        return read_parquet(content, request)
    if not isinstance(content, bytes):
        return read_frame(content, request)
    if content.startswith(b"PK\x03\x04"):
        from tou_env.readers.tables.workbook import read_workbook

        return read_workbook(content, request)
    if request.sheet is not None:
        raise InputError("is not a workbook; drop --sheet")
    if content.startswith(MARK):
        return read_parquet([Part(content)], request)
    for mark, kind in _FOREIGN.items():
        if content.startswith(mark):
            raise InputError(f"is {kind}; save it as CSV, xlsx or JSON")
    head = text_stream(content, request.encoding).read(4096).lstrip()
    if re.match(r"<(!doctype|html|\?xml)", head, re.IGNORECASE):
        raise InputError("is a web page or XML; save the table as CSV, xlsx or JSON")
    if re.match(r'((//|```).*\s*+)*+(\{\s*["}]|\[\s*([-\d"\[\]{]|$))', head):
        return read_json_table(content, request)
    return read_delimited(content, request)


def unzip(data: bytes) -> bytes:
    """The one file in a zip archive. A workbook, whose size is checked here too, and other data stay as they are."""
    for _ in range(2):  # the one file may be a workbook
        if not data.startswith(b"PK\x03\x04"):
            return data
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                size = sum(member.file_size for member in archive.infolist())
                limits.within(size, limits.FILE_BYTES, "file size in bytes after unpacking", "split the file")
                names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/|\.DS_Store$", name)]
                if "[Content_Types].xml" in names:
                    return data
                if len(names) != 1:
                    raise InputError("is neither an xlsx workbook nor a zip of one file; save the table as CSV or xlsx")
                with archive.open(names[0]) as member:
                    data = member.read(size)
        except InputError:
            raise
        except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError) as error:
            raise InputError(f"the zip archive or workbook is damaged ({error}); fetch or save it again") from None
    if data.startswith(b"PK\x03\x04"):
        raise InputError("is an archive within an archive; unpack it")
    return data
