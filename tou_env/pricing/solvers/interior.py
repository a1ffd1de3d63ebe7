"""The packing program by an interior-point method (Mehrotra's predictor and corrector), for large markets.

Prices come out as a plateau on which most starts tie. The simplex method walks through those ties one at a time. This
method follows the optimum of a smoothed program as the smoothing fades, in some tens of steps at any size, and ends in
the middle of the optimal assignments: each window is spread over all the starts that any optimum uses.

Why not HiGHS: it does not know that the system is banded, and takes about ten times as long on this same program.
`python -m benchmarks.pricing` measures that.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tou_env.pricing.solvers.elimination import Band, Elimination
from tou_env.pricing.solvers.packing import Packing, Solution
from tou_env.support.arrays import Floats

_TRACE = 1e-12  # jobs, in place of a demand or a capacity of 0, which would leave no interior
_FROZEN = 1e-30  # a weight that keeps the linear system regular where no variable of a row may move

_STEPS = 200
_BOLD_STEPS = 70  # overshooting has no proof of convergence, so later steps do without it
_OVERSHOOT = 4.0  # times the way to the boundary
_HELD_AT = 0.25  # the share of an amount or margin that is left after a step which overshot
_NEARLY_WHOLE = 0.9  # of a step, or of the way to the boundary
_LITTLE_DOUBT = 1e-6  # from here on, it is usually plain which variables end at 0
_OFFERS = 12  # after so many, further steps only stir rounding errors


# The packing program as the interior-point method sees it: equations only, in amounts that are at least 0.


class Point(NamedTuple):
    """Where the method stands, or a step from there. At the optimum each amount or its margin is 0."""

    amount: Floats  # jobs served of each type, jobs at each placement, room in each slot, jobs left of each type
    margin: Floats  # what one more of each amount would lose, in the program's unit of money
    dual: Floats  # of each slot, then of each window

    @property
    def gap(self) -> float:
        """How far the value is from the dual bound."""
        return float(self.amount @ self.margin)

    def reach(self, step: "Point") -> Floats:
        """The multiples of `step` at which the first amount and the first margin get to 0."""
        fastest = np.array([-(step.amount / self.amount).min(), -(step.margin / self.margin).min()])
        return 1 / np.maximum(fastest, 1e-9)

    def moved(self, step: "Point", shares: Floats) -> "Point":
        """The point after these shares of `step`, for the amounts and for the rest, but at most the whole step."""
        primal, dual = np.minimum(shares, 1)
        return Point(self.amount + primal * step.amount, self.margin + dual * step.margin, self.dual + dual * step.dual)


class Parts(NamedTuple):
    """Views into an array that has an entry for each variable."""

    served: Floats  # (types,)
    flow: Floats  # (placements,)
    room: Floats  # (slots,) the margin of a slot's room is its price
    left: Floats  # (types,)


class StandardForm:
    """Room fills up each slot's capacity, and jobs left fill up each type's demand.

    Jobs left mirror jobs served, so their equations are never written out. The other variables are called *free*.
    """

    def __init__(
        self, packing: Packing, band: Band, demand: Floats, capacity: Floats, cost: Floats | None = None
    ) -> None:
        """`cost` has an entry for each free variable. By default a job served costs minus its value."""
        self.packing, self.band = packing, band
        self.demand = np.maximum(demand, _TRACE)
        self.unit = float(packing.types["value"].max()) or 1.0  # of money
        self.typical_amount = float(self.demand.sum()) / packing.windows
        by_value = np.append(-packing.types["value"] / self.unit, np.zeros(len(packing.start) + packing.slots))
        self.cost = by_value if cost is None else cost
        self.totals = np.append(np.maximum(capacity, _TRACE), np.zeros(packing.windows))

    def parts(self, array: Floats) -> Parts:
        """The array, cut up by kind of variable."""
        return Parts(*np.split(array, np.cumsum([len(self.demand), len(self.packing.start), self.packing.slots])))

    def start(self) -> Point:
        """Half of every type is served, evenly over its window. Capacities are met only on the way."""
        packing, half = self.packing, self.demand / 2
        flow = np.bincount(packing.window_of_type, half) / np.diff(packing.window_edges)
        room = np.maximum(self.totals[: packing.slots], self.typical_amount)
        amount = np.concatenate([half, flow[packing.window], room, half])
        return Point(amount, np.ones(len(amount)), np.zeros(len(self.totals)))

    def rows(self, free: Floats) -> Floats:
        """Each row's total, for these amounts of the free variables."""
        slots = self.packing.slots
        totals: Floats = self.packing.matrix @ free[:-slots]
        totals[:slots] += free[-slots:]
        return totals

    def columns(self, dual: Floats) -> Floats:
        """The transpose of `rows`."""
        return np.append(self.packing.matrix.T @ dual, dual[: self.packing.slots])

    def system(self, weight: Floats) -> Elimination:
        """The factorised system for these weights of the free variables."""
        parts = self.parts(weight)
        of_windows = np.bincount(self.packing.window_of_type, parts.served).astype(float)
        return Elimination(self.band, of_windows, parts.flow, parts.room)

    def doubt(self, point: Point) -> float:
        """The largest amount or margin among those that are the smaller of their pair. At the optimum it is 0."""
        return float(np.minimum(point.amount / self.typical_amount, point.margin).max())

    def finished(self, point: Point) -> Solution:
        """The exact solution that a point close to it indicates (after Mehrotra and Ye, 1993).

        Of each amount and its margin, the smaller is set to 0. The other amounts move as little as they can to meet the
        equations again, and the duals move until those amounts have no margin.
        """
        stays = point.amount / self.typical_amount > point.margin
        amount = np.where(stays, point.amount, 0.0)
        kept, before = self.parts(amount), self.parts(point.amount)
        in_part = (kept.served > 0) & (kept.left > 0)
        served = np.where(in_part, kept.served, self.demand * (before.served > before.left))
        free = np.concatenate([served, kept.flow, kept.room])
        weight = np.concatenate([np.minimum(kept.served, kept.left), kept.flow, kept.room])

        system, dual = self.system(weight + _FROZEN), point.dual
        for _ in range(2):  # the second pass corrects the first one's rounding
            free = free + weight * self.columns(system.solve(self.totals - self.rows(free)))
            dual = dual + system.solve(self.rows(weight * (self.cost - self.columns(dual))))

        # Any high price is optimal for a closed slot, and the largest value is high enough.
        price = np.where(kept.room > 0, 0.0, np.minimum(-dual[: self.packing.slots], 1))
        solved = self.parts(free)
        return Solution(solved.served, solved.flow, self.packing.rounded(price * self.unit))


def central_solutions(packing: Packing, demand: Floats, capacity: Floats) -> Iterator[Solution]:
    """Ever closer solutions, for the caller to check. There are none if the program is out of this method's reach."""
    band = Band.of(packing)
    if band.is_narrow:
        form = StandardForm(packing, band, demand, capacity)
        yield from approach_optimum(form, form.start())


def approach_optimum(form: StandardForm, point: Point) -> Iterator[Solution]:
    """Step from `point` towards the optimum, and offer a solution after each step that ends close to it."""
    # Large variables get more of the smoothing. On real logs that saves a quarter of the steps.
    emphasis = np.sqrt(form.start().amount)
    emphasis /= emphasis.sum()
    offers = 0
    with suppress(np.linalg.LinAlgError):  # rounding has taken over
        for step in range(_STEPS):
            point = _advance(form, point, emphasis, bold=step < _BOLD_STEPS)
            if form.doubt(point) < _LITTLE_DOUBT:
                yield form.finished(point)
                offers += 1
            if offers == _OFFERS or not point.gap > 0:
                return


class _Newton:
    """The conditions of optimality, made linear at one point."""

    def __init__(self, form: StandardForm, point: Point) -> None:
        types = len(form.demand)
        self._form, self._point = form, point
        self._ratio = point.margin / point.amount
        # Jobs left are the last variables, and jobs served the first. What holds back one holds back the other.
        stiffness = self._ratio[:-types].copy()
        stiffness[:types] += self._ratio[-types:]
        self._weight = 1 / stiffness
        self._system = form.system(self._weight)
        self._row_error = form.totals - form.rows(point.amount[:-types])
        self._cost_error = form.cost - form.columns(point.dual) - point.margin[:-types]
        self._cost_error[:types] += point.margin[-types:]

    def step(self, products: Floats | float) -> Point:
        """The step that corrects the errors, and brings each amount times its margin to `products`."""
        form, types = self._form, len(self._form.demand)
        wanted = products / self._point.amount - self._point.margin
        push = wanted[:-types] - self._cost_error
        push[:types] -= wanted[-types:]
        dual = self._system.solve(self._row_error - form.rows(self._weight * push))
        free = self._weight * (form.columns(dual) + push)
        amount = np.append(free, -free[:types])
        return Point(amount, wanted - self._ratio * amount, dual)


def _advance(form: StandardForm, point: Point, emphasis: Floats, *, bold: bool) -> Point:
    """Try a step straight to the optimum, and let how far it gets decide how much smoothing the real one keeps."""
    newton = _Newton(form, point)
    straight = newton.step(0.0)
    gap_left = point.moved(straight, point.reach(straight)).gap / point.gap
    smoothing = gap_left**3 * point.gap * emphasis
    step = newton.step(smoothing - straight.amount * straight.margin)
    reach = point.reach(step)
    if bold and reach.min() < _NEARLY_WHOLE:
        return _held_inside(form, point, point.moved(step, _OVERSHOOT * reach))
    return point.moved(step, np.clip(1 - gap_left, _NEARLY_WHOLE, 0.9999) * reach)


def _held_inside(form: StandardForm, before: Point, beyond: Point) -> Point:
    """Hold back just the variables that went too far, which leaves errors for the next step to correct.

    Otherwise the one variable nearest its bound would stop them all, and the steps would shrink as markets grow.
    """
    amount = np.maximum(beyond.amount, _HELD_AT * before.amount)
    served, _, _, left = form.parts(amount)
    excess = (served + left) / form.demand
    served /= excess
    left /= excess
    return Point(amount, np.maximum(beyond.margin, _HELD_AT * before.margin), beyond.dual)
