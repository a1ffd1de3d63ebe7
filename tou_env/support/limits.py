"""Sizes past which input is refused before anything large is allocated. docs/files.md explains them."""

from tou_env.support.errors import InputError

FILE_BYTES = 1 << 30  # a log or table, after unpacking too
JSON_BYTES = 1 << 28  # a market, record, prices file or config
NESTING = 32
ROWS = 20_000_000  # in a log or table
COLUMNS = 20_000
COLUMNS_READ = 2_000  # each is examined, for a millisecond or two
LINE_BYTES = 1 << 20  # in a CSV or SWF file
CELLS = 100_000_000  # rows times the columns that are used
SLOTS = 200_000  # in an episode, repeats written out
JOB_TYPES = 2_000_000  # likewise
REPEATS = 10_000
COUNT = 1_000_000_000  # copies of one job type
EXPECTED_JOBS = 20_000_000  # in an episode
CAPACITY = 1_000_000_000
VALUE = 1e15
BLOCKS = 10_000_000  # slots times the longest job
OPTIONS = 100_000_000  # in a menu, and starts in the expected LP
SERVERS = 1_000_000  # in a network, or in a tree of trees
EDGES = 5_000_000  # in a network
WIDTH, ROUNDS = 512, 32  # of a trained network
SETTINGS = 100_000  # in a sweep


def within(amount: float, limit: float, what: str, remedy: str) -> None:
    """Refuse `amount` of `what` if it is over `limit`."""
    if amount > limit:
        raise InputError(f"{what}: {amount:,.0f} is over the limit of {limit:,.0f}; {remedy}")
