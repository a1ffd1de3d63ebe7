"""Array types, input checks, error messages and atomic files. It imports nothing slow. These may change."""

from tou_env.support import fields, limits
from tou_env.support.arrays import Floats, Ints, Marks, Table, distinct_rows, ragged
from tou_env.support.errors import inside, needs_extra, shown
from tou_env.support.files import PathLike, check_writable, read_bytes, read_json, replacing, write_json
from tou_env.support.shell import command_line, quoted
from tou_env.support.workers import parallel_map, thread_safe, using
