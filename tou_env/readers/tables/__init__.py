"""Users' tables, however they were saved or typed: CSV, TSV, xlsx, Parquet and JSON, also gzipped or zipped.

    with inside(path):                  # messages leave the path to the caller
        table = read_table(path, expect=lambda name: "price" in words(name))
        prices = require_numbers(table["Price"], decimal=decimal_mark(table))

`read_table` gives a DataFrame of stripped text, with "" for an empty cell. Titles, comments, empty rows and a row of
units are gone. The index is each row's place in the file, and `place(table, position)` words it for a message. The
columns bear the header's names; `has_header(table)` is false if there was none, and then they are "1", "2", ...
`words` reduces a name to lower-case words for comparing. `require_numbers` refuses the first cell that is not a finite
number, by line and column; `parse_numbers` gives NaN there instead.
"""

from tou_env.readers.tables.header import words
from tou_env.readers.tables.numerals import decimal_mark, parse_numbers, require_numbers
from tou_env.readers.tables.read import read_table
from tou_env.readers.tables.table import has_header, place

__all__ = ["decimal_mark", "has_header", "parse_numbers", "place", "read_table", "require_numbers", "words"]
