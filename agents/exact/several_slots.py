"""The worst end state where it matters when slots fill: options span several slots, or a lead binds.

The integer program has the jobs in each placement, and binaries "slot s fills before slot t". Written out, those
binaries make its relaxation large and hardly tighter. So here they are only branched on, and only where the relaxed
end state could not be reached. With long jobs, coarser questions about whole stretches of slots come first.
"""

import heapq
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np

from agents.exact.branching import Brancher, Branching
from agents.exact.contest import Contest
from agents.exact.placements import placements_of
from agents.exact.plan import EndState
from agents.exact.relaxation import Bookmark, SlotRelaxation, StretchRelaxation
from agents.search import EFFORT
from tou_env.kit.kernels import working_clock
from tou_env.kit.pricing import highs
from tou_env.kit.support import Ints

MOST_CELLS = 20_000_000  # in the simplex's tableau
_PATIENCE = 3000  # nodes, after which a more thorough search for a good order pays
_DETOUR = 1.0  # typical job values above the least open bound, up to which a dive goes on where jobs are long


def solve_several_slots(contest: Contest, seconds: float, search: Callable[[int], Ints], long_jobs: bool) -> EndState:
    """Branch and bound, best bound first.

    Args:
        contest: The rows and slots.
        seconds: When they are over, the best end state so far is returned, with a bound.
        search: Gives a reachable end state for an effort of `anneal`.
        long_jobs: Whether to ask about stretches.
    """
    deadline = working_clock() + seconds
    if len(contest.row) * (len(contest.count) + len(contest.capacity)) > MOST_CELLS:
        return EndState(None, 0.0, False)
    quick, thorough = (EFFORT, 4 * EFFORT) if long_jobs else (EFFORT // 16, EFFORT)
    tree, nodes = Tree(contest, search(quick), long_jobs), 0
    while tree.is_open and working_clock() < deadline:
        tree.expand()
        if (nodes := nodes + 1) == _PATIENCE:
            tree.offer(search(thorough))
    return tree.plan()


class _Node(NamedTuple):
    bound: float
    ticket: int  # among equal bounds the newest node comes first
    decisions: Ints  # (decisions, 4)
    bookmark: Bookmark | None = None


class Tree:
    """The open nodes, and the best end state so far. Money is counted in `unit`."""

    def __init__(self, contest: Contest, start: Ints, long_jobs: bool) -> None:
        self.contest, self.places = contest, placements_of(contest)
        self.unit = highs.money_unit(contest.value)
        value = contest.value[self.places.row] / self.unit
        cost = value * (self.places.option >= 0)
        self.long_jobs = long_jobs
        self.relaxed = (StretchRelaxation if long_jobs else SlotRelaxation)(self.places, cost)
        self.detour = _DETOUR if long_jobs else np.inf
        self.brancher = Brancher(self.places, value - cost)
        self.precision = highs.PRECISION * float(contest.count @ contest.value) / self.unit
        self.margin = _margin(highs.common_step(contest.value) / self.unit, self.precision)
        self.best, self.enough, self.given_up = start, np.inf, np.inf
        self.offer(start)
        self.tickets = count(0, -1)
        self.heap: list[_Node] = []
        self.next: _Node | None = _Node(0.0, next(self.tickets), np.zeros((0, 4), np.int64))

    def offer(self, placed: Ints) -> None:
        """Keep a reachable end state if it is the best. A node with a bound above `enough` holds no better one."""
        enough = self.contest.welfare(placed) / self.unit - self.margin
        if enough < self.enough:
            self.best, self.enough = placed, enough

    @property
    def _open_bound(self) -> float:
        return min(self.next.bound if self.next else np.inf, self.heap[0].bound if self.heap else np.inf)

    @property
    def is_open(self) -> bool:
        """Whether some node may still hold a better end state."""
        return self._open_bound <= self.enough

    def plan(self) -> EndState:
        """The best end state so far, and the least bound of any node that is not closed."""
        bound = min(self.given_up, self._open_bound)
        return EndState(self.best, min(bound * self.unit, self.contest.welfare(self.best)), bound > self.enough)

    def expand(self) -> None:
        """Solve one node. As a rule its better child comes next, since the basis nearly fits that."""
        node, self.next = self.next or heapq.heappop(self.heap), None
        bound, solved = self.relaxed.solve(node.decisions, self.enough, node.bookmark)
        if not solved and bound <= self.enough:  # rounding errors; a new basis has none
            self.relaxed.forget()
            bound, solved = self.relaxed.solve(node.decisions, self.enough)
        node = node._replace(bound=max(bound, node.bound))
        if node.bound > self.enough:
            return
        if not solved:
            self.given_up = min(self.given_up, node.bound)
        elif branchings := self._branchings(node):
            better, worse = sorted(self._children(node, branchings))
            if worse.bound <= self.enough:
                heapq.heappush(self.heap, worse)
            if better.bound <= min(self.enough, self._open_bound + self.detour):
                self.next = better
            elif better.bound <= self.enough:
                heapq.heappush(self.heap, better)
        else:
            placed, served = np.zeros(len(self.contest.row), np.int64), np.flatnonzero(self.places.option >= 0)
            placed[self.places.option[served]] = np.rint(self.relaxed.jobs[served])
            self.offer(placed)
            # The simplex's word that this is the node's best is not taken: the bound must show it.
            if node.bound < min(self.enough, self.contest.welfare(placed) / self.unit - self.precision):
                self.given_up = min(self.given_up, node.bound)

    def _branchings(self, node: _Node) -> list[Branching]:
        jobs, order = self.relaxed.jobs, self.relaxed.order
        stretches = self.brancher.propose_stretch(jobs, order, node.decisions) if self.long_jobs else []
        return stretches or self.brancher.propose(jobs, self.relaxed.load, order)

    def _children(self, node: _Node, branchings: list[Branching]) -> list[_Node]:
        """Of the branching that closes one side at once, or else raises both bounds most."""
        rated = []
        for branching in branchings:
            children = []
            for decision in branching:
                decisions = np.concatenate([node.decisions, [decision]])
                bound, bookmark = self.relaxed.probe(decisions, self.enough)
                children.append(_Node(max(node.bound, bound), next(self.tickets), decisions, bookmark))
            first, second = (min(child.bound, self.enough) - node.bound for child in children)
            rated.append((self.brancher.rate(branching, (first, second)), children))
            if max(children).bound > self.enough:
                return children
        return max(rated)[1]


def _margin(step: float, precision: float) -> float:
    """How far below the best welfare a node's bound may lie for the node to be closed.

    Where all values are multiples of a `step`, such as a cent, a lower welfare is lower by a whole step. Then the proof
    is exact, unless the step is lost in the rounding errors of the total.
    """
    if step < 1e-3 * precision:
        return precision
    return max(step - precision, step / 2)
