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

from tou_env.adversaries.anneal import EFFORT
from tou_env.adversaries.exact.blame import FAINT, Blame, blame
from tou_env.adversaries.exact.contest import Contest, EndState, proof_margin
from tou_env.adversaries.exact.fill_order import (
    BEFORE,
    NO_DECISIONS,
    Branching,
    extended,
    on_jobs,
    on_order,
    on_stretch,
)
from tou_env.adversaries.exact.placements import Placements, placements_of
from tou_env.adversaries.exact.relaxation import Relaxation, WarmStart
from tou_env.adversaries.exact.stretches import NO_STRETCH, best_stretch
from tou_env.pricing.solvers import highs
from tou_env.pricing.solvers.simplex import FEASIBLE
from tou_env.support.arrays import Floats, Ints, Marks, Table
from tou_env.support.compiled import working_clock

_TRIED = 3  # branchings whose two sides are solved before one is chosen (strong branching)
_FIRST_GUESS = 10.0  # the rise in the bound that is expected of an untried decision
_FLOOR = 0.3  # the least that any rise counts for
_BASE_STAKE = 0.25  # of a job that is served in any case: where it sits may still block others
_ONE_SIDED = 0.1  # jobs; keeps a pair in the running where only one of its slots waits for the other

MOST_CELLS = 20_000_000  # options times constraints
_PATIENCE = 3000  # nodes, after which a more thorough search for a good order pays
_DIVE = 1.0  # typical job values above the least open bound, up to which a dive goes on where jobs are long


class Brancher:
    """Proposes branchings, and learns which of them raise the bound. Money is counted in typical job values."""

    def __init__(self, places: Placements, saving: Floats) -> None:
        """`saving` (placements,) is the welfare that each job in a placement goes without."""
        self._places, self._stake = places, saving + _BASE_STAKE
        questions = (len(places.capacity), places.events)  # whether a slot fills before an event
        self._rises, self._tries = np.full((*questions, 2), _FIRST_GUESS), np.ones(questions)
        self._pseudocost = np.full(questions, _FIRST_GUESS**2)

    def propose(self, jobs: Floats, load: Floats, order: Marks) -> list[Branching]:
        """Ways to cut off the LP's end state, the most promising first.

        Args:
            jobs: (placements,) the end state; it may be fractional.
            load: (slots,) the jobs on each slot in it.
            order: (events, events) what is decided about the order of events.

        Returns:
            A few branchings, or none if the end state is whole and some order reaches it.
        """
        blamed = blame(self._places, jobs, load, order, self._stake)
        if not blamed.in_time.any():
            return _split_fractions(jobs)
        scores = _open_questions(blamed, order) * self._pseudocost
        questions = [divmod(cell, len(order)) for cell in _top(scores.ravel())]
        assert questions, "an end state that fits a fully decided order can be reached"
        return [on_order(slot, event) for slot, event in questions]

    def propose_stretch(self, jobs: Floats, order: Marks, decisions: Table) -> list[Branching]:
        """The branching on whether any slot of a stretch fills, or none once the end state fills all that it needs.

        Only one is proposed, since trying several costs more than the better choice saves.
        """
        stretch = best_stretch(self._places, jobs, order, decisions, self._stake)
        return [] if stretch == NO_STRETCH else [on_stretch(*stretch)]

    def rate(self, branching: Branching, rises: tuple[float, float]) -> float:
        """How good a branching is whose sides raised the bound by so much. It is remembered for other nodes."""
        if branching[0].kind == BEFORE:
            slot, event = branching[0].earlier, branching[0].later
            self._rises[slot, event] += rises
            self._tries[slot, event] += 1
            self._pseudocost[slot, event] = _merit(*self._rises[slot, event] / self._tries[slot, event])
        return _merit(*rises)


def _open_questions(blamed: Blame, order: Marks) -> Floats:
    """(slots, events): the blame on each undecided question "does this slot fill before that event?"."""
    slots = len(blamed.in_turn)
    undecided = ~(order | order.T)[:slots]
    in_time = blamed.in_time * undecided[:, slots:]
    # Whether slots fill in time moves the bound most, so their turns wait until that is settled.
    if in_time.max() >= FAINT**0.5:
        return np.hstack([np.zeros((slots, slots)), in_time])
    waits = blamed.in_turn * undecided[:, :slots]
    # Two slots that wait for each other are best, since either answer cuts off the end state.
    mutual = waits * (waits.T + _ONE_SIDED)
    asked_once = waits >= waits.T
    return np.hstack([mutual * asked_once, in_time])


def _split_fractions(jobs: Floats) -> list[Branching]:
    """Round down or up, for the placements that are furthest from a whole number of jobs."""
    furthest = _top(np.abs(jobs - np.rint(jobs)) - FEASIBLE)
    return [on_jobs(placement, int(jobs[placement])) for placement in furthest]


def _merit(one_rise: float, other_rise: float) -> float:
    """A product, so that raising both sides beats raising one side twice as far."""
    return (one_rise + _FLOOR) * (other_rise + _FLOOR)


def _top(scores: Floats) -> list[int]:
    """The indices of the highest few positive scores."""
    positive = np.flatnonzero(scores > 0)
    return positive[np.argsort(-scores[positive], kind="stable")[:_TRIED]].tolist()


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
    decisions: Table  # of DECISION
    start: WarmStart | None = None


class Tree:
    """The open nodes, and the incumbent: the best end state so far. Money is counted in `unit`."""

    def __init__(self, contest: Contest, start: Ints, long_jobs: bool) -> None:
        self.contest, self.places = contest, placements_of(contest)
        self.unit = highs.money_unit(contest.value)
        value = contest.value[self.places.row] / self.unit
        cost = value * (self.places.option >= 0)
        self.long_jobs = long_jobs
        self.relaxed = Relaxation(self.places, cost, long_jobs)
        self.dive = _DIVE if long_jobs else np.inf
        self.brancher = Brancher(self.places, value - cost)
        self.precision = highs.PRECISION * float(contest.count @ contest.value) / self.unit
        self.margin = proof_margin(contest) / self.unit
        self.incumbent, self.cutoff, self.given_up = start, np.inf, np.inf
        self.offer(start)
        self.tickets = count(0, -1)
        self.heap: list[_Node] = []
        self.next: _Node | None = _Node(0.0, next(self.tickets), NO_DECISIONS)

    def offer(self, placed: Ints) -> None:
        """Keep a reachable end state if it is the best. A node with a bound above `cutoff` holds no better one."""
        cutoff = self.contest.welfare(placed) / self.unit - self.margin
        if cutoff < self.cutoff:
            self.incumbent, self.cutoff = placed, cutoff

    @property
    def _open_bound(self) -> float:
        return min(self.next.bound if self.next else np.inf, self.heap[0].bound if self.heap else np.inf)

    @property
    def is_open(self) -> bool:
        """Whether some node may still hold a better end state."""
        return self._open_bound <= self.cutoff

    def plan(self) -> EndState:
        """The best end state so far, and the least bound of any node that is not closed."""
        bound = min(self.given_up, self._open_bound)
        return EndState(
            self.incumbent, min(bound * self.unit, self.contest.welfare(self.incumbent)), bound > self.cutoff
        )

    def expand(self) -> None:
        """Solve one node. As a rule its better child comes next, since the basis nearly fits that."""
        node, self.next = self.next or heapq.heappop(self.heap), None
        bound, solved = self.relaxed.solve(node.decisions, self.cutoff, node.start)
        if not solved and bound <= self.cutoff:  # rounding errors; a new basis has none
            bound, solved = self.relaxed.solve(node.decisions, self.cutoff, self.relaxed.cold_start)
        node = node._replace(bound=max(bound, node.bound))
        if node.bound > self.cutoff:
            return
        if not solved:
            self.given_up = min(self.given_up, node.bound)
        elif branchings := self._branchings(node):
            better, worse = sorted(self._children(node, branchings))
            if worse.bound <= self.cutoff:
                heapq.heappush(self.heap, worse)
            if better.bound <= min(self.cutoff, self._open_bound + self.dive):
                self.next = better
            elif better.bound <= self.cutoff:
                heapq.heappush(self.heap, better)
        else:
            placed = self.places.by_option(self.relaxed.jobs, len(self.contest.row))
            self.offer(placed)
            # The simplex's word that this is the node's best is not taken: the bound must show it.
            if node.bound < min(self.cutoff, self.contest.welfare(placed) / self.unit - self.precision):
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
                decisions = extended(node.decisions, decision)
                bound, start = self.relaxed.probe(decisions, self.cutoff)
                children.append(_Node(max(node.bound, bound), next(self.tickets), decisions, start))
            first, second = (min(child.bound, self.cutoff) - node.bound for child in children)
            rated.append((self.brancher.rate(branching, (first, second)), children))
            if max(children).bound > self.cutoff:
                return children
        return max(rated)[1]
