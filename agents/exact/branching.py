"""Choosing what to decide next in the search over fill orders."""

from typing import Any

import numpy as np

from agents.exact.fill_order import AT_LEAST, AT_MOST, BEFORE, FAINT, NO_LATER, blame
from agents.exact.placements import Placements
from tou_env.arrays import Floats, Marks
from tou_env.simplex import FEASIBLE

Decision = tuple[int, int, int]
Branching = tuple[Decision, Decision]

_TRIED = 3  # branchings whose two sides are solved before one is chosen
_HOPE, _FLOOR = 10.0, 0.3  # the rise in the bound expected of an untried decision, and the least that any counts for


class Brancher:
    """Proposes branchings, and learns which of them raise the bound. Money is counted in typical job values."""

    def __init__(self, places: Placements, saving: Floats) -> None:
        """`saving` is the welfare that each job in a placement goes without."""
        slots = len(places.capacity)
        self._places, self._gain = places, saving + 0.25
        self._rises, self._tries = np.full((slots, slots + 1, 2), _HOPE), np.ones((slots, slots + 1))
        self._promise = np.full((slots, slots + 1), _HOPE**2)

    def propose(self, values: Floats, order: Marks) -> list[Branching]:
        """Ways to cut off a relaxed end state, the most promising first. None if it is whole and can be reached."""
        weight = blame(self._places, values, order, self._gain)
        if not weight.any():
            jobs = values[: len(self._gain)]
            split = _top(np.abs(jobs - np.rint(jobs)) - FEASIBLE)
            return [((AT_MOST, index, int(jobs[index])), (AT_LEAST, index, int(jobs[index]) + 1)) for index in split]
        # First settle which slots fill, and then the order of slots that wait for each other.
        weight *= ~(order | order.T)[:-1]
        pairs = weight[:, :-1]
        pairs *= (pairs.T + 0.1) * (pairs >= pairs.T) * (weight[:, -1].max() < FAINT**0.5)
        cells = (divmod(cell, len(order)) for cell in _top((weight * self._promise).ravel()))
        branchings: list[Branching] = [((BEFORE, one, other), (NO_LATER, other, one)) for one, other in cells]
        assert branchings, "an end state that fits a fully decided order can be reached"
        return branchings

    def rate(self, branching: Branching, rises: tuple[float, float]) -> float:
        """How good a branching is whose sides raised the bound by so much. It is remembered for other nodes."""
        kind, one, other = branching[0]
        if kind == BEFORE:
            self._rises[one, other] += rises
            self._tries[one, other] += 1
            self._promise[one, other] = _product(self._rises[one, other] / self._tries[one, other])
        return _product(rises)


def _product(rises: Any) -> float:
    return (rises[0] + _FLOOR) * (rises[1] + _FLOOR)


def _top(scores: Floats) -> list[int]:
    positive = np.flatnonzero(scores > 0)
    return positive[np.argsort(-scores[positive], kind="stable")[:_TRIED]].tolist()
