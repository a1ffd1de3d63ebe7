"""When each job must be done: its departure, from its own column or from the length of its stay."""

from dataclasses import replace

import numpy as np

from tou_env.logs.cells import Cells
from tou_env.logs.clock import Moments
from tou_env.logs.lengths import Evidence, read_length
from tou_env.logs.timeline import Timeline


def logged_departure(cells: Cells, timeline: Timeline, arrival: Moments) -> Moments | None:
    """The departure as the log writes it, if it does."""
    # With no date of its own, a departure cannot show a stay of over a day, but the length of the stay can.
    if "departure" in cells or ("departure-time" in cells and "stay" not in cells):
        return timeline.moments("departure", arrival)
    return None


def complete_departure(
    cells: Cells, timeline: Timeline, arrival: Moments, departure: Moments | None, evidence: Evidence
) -> Moments | None:
    """The departure with its gaps filled from the stay. Rows that still have no window are ruled out."""
    if "stay" in cells and (departure is None or np.isnan(departure.clock[cells.ledger.used]).any()):
        within = departure.since(arrival)[cells.some] if departure else None
        stay = read_length(cells, "stay", replace(evidence, within=within), timeline.counted_unit)
        later = timeline.on_site(Moments(arrival.clock + np.rint(np.clip(stay, -1e9, 1e9)), arrival.offset))
        departure = departure.filled(later) if departure else later
    if departure is not None:
        cells.skip_unread(np.isnan(departure.clock), "departure", "departure", "stay")
        quoted = ("arrival", "departure") if timeline.has("departure") else ("stay",)
        cells.ledger.skip(departure.since(arrival) <= 0, "does not end after it starts", cells.show(*quoted))
    return departure
