"""Parquet files."""

import io

from tou_env.readers.tables.documents import read_frame
from tou_env.readers.tables.table import Request, TextTable, check_size
from tou_env.support import limits
from tou_env.support.errors import InputError, needs_extra, shown


def read_parquet(data: bytes, request: Request) -> TextTable:
    """The columns that hold one value a row. The fields of a structure are columns too, and lists are left out."""
    with needs_extra("parquet", "a Parquet file"):
        import pyarrow as pa
        import pyarrow.parquet as pq
    try:
        file = pq.ParquetFile(io.BytesIO(data))
        columns = [file.schema.column(number) for number in range(len(file.schema))]
        paths = [column.path for column in columns if column.max_repetition_level == 0]
        check_size(file.metadata.num_rows, 0)
        limits.within(file.metadata.num_rows * len(paths), 5 * limits.CELLS, "rows times columns", "drop some columns")
        table = file.read(paths, use_threads=False)
        while any(pa.types.is_struct(field.type) for field in table.schema):
            table = table.flatten()
        frame = table.to_pandas(ignore_metadata=True, integer_object_nulls=True, use_threads=False)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"the Parquet file is damaged ({shown(error)}); fetch or save it again") from None
    return read_frame(frame, request)
