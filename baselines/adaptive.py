"""`adaptive` and `backfill`: prices that watch the clock and the room, as a booking app would post them.

Neither has a guarantee. A job may gain by booking later. Under `backfill` it may also gain by naming a later deadline,
unless a job that leaves early pays for the window that it really had.
"""

import numpy as np
from numpy.typing import ArrayLike

from tou_env import Market
from tou_env.kit import Prices
from tou_env.kit.pricing import slot_costs
from tou_env.kit.support import thread_safe


@thread_safe
def adaptive(market: Market, lead: int | None = None, cost: ArrayLike | None = None) -> Prices:
    """The price table that does best on days drawn from the forecast, whose jobs come as their windows open.

    Args:
        market: The forecast.
        lead: If given, the table is also fitted against an adversary who may bring a job so many slots early.
        cost: (slots,) what one unit of each slot costs the seller. The fit then goes by welfare net of that cost,
            and no price is below it.

    Returns:
        Prices with a table. The same arguments give the same table.

    Example:
        >>> import tou_env
        >>> adaptive(tou_env.load_market("toy")).watches_clock
        True
    """
    return _fitted(market, lead, cost, backfill=False)


@thread_safe
def backfill(market: Market, lead: int | None = None, cost: ArrayLike | None = None) -> Prices:
    """A price table, fitted as `adaptive` is, whose seller promises the deadline and not the start.

    When the clock leaves a slot, that slot's idle units go to booked jobs, and each of those jobs gives up one later
    slot, which is for sale again. So jobs must be able to pause.

    Args:
        market: The forecast.
        lead: If given, the table is also fitted against an adversary who may bring a job so many slots early.
        cost: (slots,) what one unit of each slot costs the seller. The fit then goes by welfare net of that cost, no
            price is below it, and no work moves to a slot that costs more.

    Returns:
        Prices with a table and `backfill=True`. The same arguments give the same table.
    """
    return _fitted(market, lead, cost, backfill=True)


def _fitted(market: Market, lead: int | None, cost: ArrayLike | None, backfill: bool) -> Prices:
    from tou_env.kit.tuning import fit_table  # it brings numba with it

    by_slot = None if cost is None else slot_costs(market, cost)
    rng = np.random.default_rng(0)
    table = fit_table(market, lead, rng, attacked=lead is not None, backfill=backfill, cost=by_slot)
    return Prices(table.opening, table=table, earliest=True, backfill=backfill, cost=by_slot if backfill else None)
