"""`tou_env.import_log`."""

from dataclasses import dataclass
from typing import Unpack

import pandas as pd

from tou_env.readers.logs.importer import Imported, read_usable, to_market
from tou_env.readers.logs.options import LogKeywords, takes_log_keywords
from tou_env.readers.logs.settings import ImportSettings
from tou_env.support.files import PathLike


@dataclass(frozen=True, repr=False)
class ImportedLog(Imported):
    """A market and the account of its log, which can also be drawn."""

    def plot(self, path: PathLike) -> None:
        """Draw the market's demand against the log's.

        Args:
            path: The picture to write. Its ending, .png, .svg or .pdf, gives the format.
        """
        from tou_env.report.demand import save_demand  # matplotlib is slow to import

        save_demand(self._demand(), path)


@takes_log_keywords
def import_log(log: PathLike | pd.DataFrame, *, capacity: int, **settings: Unpack[LogKeywords]) -> ImportedLog:
    """Turn a log of charging sessions or cluster jobs into a market whose expected demand is the log's mean.

    Args:
        log: A file, a folder of Parquet files or a DataFrame, with one row for each job.
        capacity: The units that a slot holds: chargers, or with `unit`, processors or kW.
        **settings: The flags of `tou import` as keywords, such as `slot=15`, `whole=True`,
            `columns={"arrival": "Start Date"}` or `read_as={"energy": "Wh"}`.

    Returns:
        The `market`, with the account of the rows: `read`, `used`, `skipped`, `columns` and `warnings`. Its
        `swing` says how much the log's days differ, in the form that `stress(swing=...)` takes.

    Example:
        >>> import pandas, tou_env
        >>> log = pandas.DataFrame(
        ...     {
        ...         "arrival": ["2024-03-04 08:10", "2024-03-05 09:30"],
        ...         "departure": ["2024-03-04 12:00", "2024-03-05 17:00"],
        ...         "kWh": [13.2, 6.6],
        ...     }
        ... )
        >>> market = tou_env.import_log(log, capacity=1).market
        >>> market.start.tolist(), market.length.tolist(), market.probability.tolist()
        ([8, 9], [2, 1], [0.5, 0.5])
    """
    return ImportedLog(**vars(to_market(read_usable(log, ImportSettings(capacity, **settings)))))
