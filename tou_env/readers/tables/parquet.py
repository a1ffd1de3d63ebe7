"""Parquet: one file, or a folder of parts as Spark and its relatives write. `Any` stands for pyarrow's types here."""

import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np

from tou_env.readers.tables.documents import texts_of
from tou_env.readers.tables.table import Request, TextTable, check_size, check_text, frame
from tou_env.support import limits
from tou_env.support.errors import InputError, inside, needs_extra, shown
from tou_env.support.files import PathLike, read_bytes

_log = logging.getLogger(__name__)

MARK = b"PAR1"
_BYTES_AT_A_TIME = 1 << 29


class Part(NamedTuple):
    """One file."""

    data: bytes
    path: Path = Path()  # within its folder. A folder such as day=2024-01-31 gives its rows that cell.


def parts_in(folder: PathLike) -> list[Part]:
    """The Parquet files at or below a folder. Names that begin with _ or . hold the writer's own notes."""
    parts, size = [], 0
    for path in sorted(
        Path(os.path.relpath(root, folder), name) for root, _, names in os.walk(folder) for name in names
    ):
        if not any(name.startswith(("_", ".")) for name in path.parts) and Path(folder, path).is_file():
            with inside(path):
                data = read_bytes(Path(folder, path))
            size += len(data)
            limits.within(size, limits.FILE_BYTES, "folder size in bytes", "name one of its files or folders")
            parts += [Part(data, path)] if data.startswith(MARK) else []
    if not parts:
        raise InputError("is a folder with no Parquet files in it; name the log's file")
    if Path(folder, "_delta_log").exists():
        _log.warning("warning: a Delta table keeps files that it has replaced, so rows may count twice; export it")
    return parts


def read_parquet(parts: list[Part], request: Request) -> TextTable:
    """The columns that hold one value a row. The fields of a structure are columns too, and lists are left out."""
    with needs_extra("parquet", "a Parquet file"):
        import pyarrow as pa
    reader = _Reader(request)
    for part in parts:
        try:
            reader.add(part)
        except InputError:
            raise
        except (pa.ArrowException, OSError, ValueError, LookupError) as error:
            which = f" {part.path}" if part.path.name else ""
            raise InputError(f"the Parquet file{which} is damaged ({shown(error)}); fetch or save it again") from None
    cells = frame(reader.columns, np.arange(reader.rows), "row")
    return TextTable(cells[cells.ne("").any(axis=1)] if reader.columns else cells, list(reader.names))


class _Reader:
    """The kept columns of the parts so far. No other column is unpacked."""

    def __init__(self, request: Request) -> None:
        self.keep = request.keep or (lambda name: True)
        self.names: dict[str, None] = {}  # in order, kept or not
        self.columns: dict[str, list[str]] = {}
        self.rows = self.unpacked = 0

    def add(self, part: Part) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        about = pq.read_metadata(pa.BufferReader(part.data))
        leaves = {number: about.schema.column(number) for number in range(about.num_columns)}
        plain = {leaf.path.strip(): number for number, leaf in leaves.items() if leaf.max_repetition_level == 0}
        folders = (name.partition("=") for name in part.path.parent.parts)
        labels = {unquote(column): unquote(value) for column, equals, value in folders if equals}
        self.names |= dict.fromkeys([*plain, *labels])
        kept = list(filter(self.keep, self.names))
        check_size(0, len(self.names))
        check_size(self.rows + about.num_rows, len(kept))
        for name in kept:
            cells = (
                self._cells(part.data, about, plain[name]) if name in plain else [labels.get(name, "")] * about.num_rows
            )
            if len(cells) != about.num_rows:
                raise OSError(f"the column {name} lacks rows")
            self.columns.setdefault(name, [""] * self.rows).extend(cells)
        self.rows += about.num_rows

    def _cells(self, data: bytes, about: Any, number: int) -> list[str]:
        """One column. A text may be stored once and stand in every row, so sizes are checked before it is repeated."""
        import pyarrow as pa
        import pyarrow.compute as pc

        leaf, cells = about.schema.column(number), []
        for array in self._arrays(data, about, number):
            while pa.types.is_struct(array.type):
                (array,) = array.flatten()
            if leaf.physical_type == "INT96" and array.type.tz is None:  # Spark's times, which are UTC
                array = array.cast(pa.timestamp("ms", "UTC"))
            if pa.types.is_dictionary(array.type):
                texts = [*_texts(array.dictionary), ""]
                read = [texts[index] for index in pc.fill_null(array.indices.cast("int64"), -1).tolist()]
            else:
                read = _texts(array)
            self._count(sum(map(len, read)) if leaf.physical_type == "BYTE_ARRAY" else 0)
            cells += read
        return cells

    def _arrays(self, data: bytes, about: Any, number: int) -> Iterator[Any]:
        import pyarrow as pa
        import pyarrow.parquet as pq

        leaf = about.schema.column(number)

        def batches(group: int, rows: int, shared: list[str]) -> Iterator[Any]:
            source = pa.BufferReader(data)
            file = pq.ParquetFile(source, metadata=about, read_dictionary=shared, coerce_int96_timestamp_unit="ms")
            return (batch[0] for batch in file.iter_batches(max(rows, 1), [group], [leaf.path], use_threads=False))

        for group in range(about.num_row_groups):
            check_text(about.row_group(group).total_byte_size)
            # Reading a row raises an error for a damaged footer, where asking about the chunk would end the process.
            next(batches(group, 1, []), None)
            chunk = about.row_group(group).column(number)
            stored = max(chunk.total_uncompressed_size, leaf.length * chunk.num_values, 1)
            check_text(self.unpacked + stored)
            # Texts that are stored as changes to the one before cannot be read as a dictionary.
            if any(encoding.endswith("BYTE_ARRAY") for encoding in chunk.encodings):
                yield from batches(group, _BYTES_AT_A_TIME // stored, [])
            else:
                yield from batches(group, about.num_rows, [leaf.path])

    def _count(self, size: int) -> None:
        self.unpacked += size
        check_text(self.unpacked)


def _texts(array: Any) -> list[str]:
    """The cells as text. They are empty if their type has no spelling, so that such a column cannot spoil the rest."""
    import pyarrow as pa

    is_kind = (pa.types.is_timestamp, pa.types.is_duration, pa.types.is_floating, pa.types.is_decimal)
    try:
        return texts_of((array if any(test(array.type) for test in is_kind) else array.cast("string")).to_pandas())
    except (pa.ArrowException, ValueError, LookupError):
        return [""] * len(array)
