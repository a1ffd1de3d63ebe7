"""`resolve`: bid prices from the expected LP, solved again on what is left, as in network revenue management.

It assumes that the jobs still to come are a fair sample of the forecast. That holds in random order, but an
adversary breaks it, so the policy has no guarantee here.
"""

from typing import Any, Self

import highspy
import numpy as np
from numpy.typing import ArrayLike

from tou_env import Market
from tou_env.kit.pricing import Packing, job_types, merge_types, net_solver, slot_costs
from tou_env.kit.support import Floats, Ints

_STEP = 0.04  # of the expected arrivals, between two solves


class Resolve:
    """Charge the LP's prices for the room that is left and the share of demand that is still to come.

    Args:
        market: The forecast.
        epsilon: The share of the room that the LP holds back.
        cost: (slots,) what one unit of each slot costs the seller, or one number for all. No price is below it.

    Example:
        >>> from tou_env import load_market
        >>> market = load_market("day")
        >>> roomy = Resolve(market).prices(market.capacity, arrived=50)
        >>> tight = Resolve(market).prices(market.capacity // 2, arrived=50)
        >>> bool(tight.mean() > roomy.mean())
        True
    """

    name = "resolve"
    thread_safe = True

    def __init__(self, market: Market, epsilon: float = 0.05, cost: ArrayLike | None = None) -> None:
        episode = market.unrolled
        types, self._demand, _ = merge_types(job_types(episode), episode.expected)
        self._packing, self._epsilon = Packing.of(types, episode.slots), epsilon
        self._cost = np.resize(slot_costs(market, cost), episode.slots)
        self._expected = float(self._demand.sum())
        self._basis: highspy.HighsBasis | None = None
        self._prices, self._due = self._cost, 0.0
        self.prices(episode.capacity, 0)

    def prices(self, room: Ints, arrived: int) -> Floats:
        """The prices for the next job. They change only when a solve is due.

        Args:
            room: The units left in each slot, of shape (slots,).
            arrived: How many jobs have been seen so far.

        Returns:
            A price for each slot, of shape (slots,).
        """
        if arrived >= self._due and self._expected > 0:
            to_come = max(1 - arrived / self._expected, _STEP)  # a draw may be larger than expected
            offered = (1 - self._epsilon) * room.astype(float)
            # Duals are not unique. A new solver, told only the last basis, picks the same ones in every copy.
            solver = net_solver(self._packing.within(room), to_come * self._demand, offered, self._cost)
            if self._basis is not None:
                solver.setBasis(self._basis)
            solver.run()
            self._prices, self._basis = self._cost + self._packing.prices(solver), solver.getBasis()
            self._due = arrived + _STEP * self._expected
        return self._prices

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))  # attributes are replaced, never changed, so copies can share them
        return twin

    def __getstate__(self) -> dict[str, Any]:
        """HiGHS's basis cannot be pickled, so its statuses go as numbers."""
        if self._basis is None:
            return vars(self)
        statuses = [list(map(int, part)) for part in (self._basis.col_status, self._basis.row_status)]
        return vars(self) | {"_basis": statuses}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if state["_basis"] is not None:
            basis = highspy.HighsBasis()
            basis.col_status, basis.row_status = (list(map(highspy.HighsBasisStatus, part)) for part in state["_basis"])
            basis.valid, basis.alien = True, False
            self._basis = basis
