"""Cutting an episode down to the parts in which the order matters."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from tou_env.pricing.solvers import highs
from tou_env.sale.allocation import NONE, admit, first_open
from tou_env.sale.episode import Episode, Order
from tou_env.support.arrays import Floats, Ints, Table, ragged
from tou_env.support.compiled import compiled


@dataclass(frozen=True, eq=False)
class Contest:
    """Rows that compete for resources that can fill, and share none of those with any other row.

    Each option needs the contest's resources `first` up to, but without, `end`. One that needs none is always open,
    and is its row's last.

    A lead cuts the day into *phases*. Within one, jobs come in any order, and a row's jobs come in any of the phases
    from its first to its last. Where the lead forbids nothing there is one phase.
    """

    rows: Ints  # (rows,) indices into episode.rows
    count: Ints  # (rows,)
    value: Floats  # (rows,)
    width: Ints  # (rows,)
    first_phase: Ints  # (rows,)
    last_phase: Ints  # (rows,)
    options: Ints  # (options,) indices into episode.options
    row: Ints  # (options,) ascending indices into `rows`
    first: Ints  # (options,)
    end: Ints  # (options,)
    capacity: Ints  # (resources,)

    @property
    def phases(self) -> int:
        """How many phases there are."""
        return int(self.last_phase.max()) + 1

    @property
    def one_resource_each(self) -> bool:
        """Whether no option needs more than one resource that can fill."""
        return bool(np.all(self.end - self.first <= 1))

    @property
    def position(self) -> Ints:
        """Each option's place in its row's list."""
        return ragged(np.bincount(self.row))[1]

    @property
    def sure_welfare(self) -> float:
        """The value of the rows with an option that is always open, which every order serves."""
        return float((self.count * self.value)[self.row[self.first == self.end]].sum())

    def welfare(self, placed: Ints) -> float:
        """The value served when `placed` jobs sit in each option."""
        return float(placed @ self.value[self.row])


def contests(episode: Episode) -> list[Contest]:
    """The episode's contests. A row in none of them gets its first option in any order."""
    rows, capacity, row = episode.rows, episode.menu.resources["capacity"], episode.option_row
    option, offset = ragged(rows["span"][row])
    resource = episode.options["resource"][option] + offset
    reached, can_fill = _reach(episode, option, resource)
    live = reached[option] & can_fill[resource]
    nodes = len(rows) + len(capacity)
    links = coo_array((np.ones(live.sum()), (row[option[live]], len(rows) + resource[live])), shape=(nodes, nodes))
    part = connected_components(links, directed=False)[1]
    row_part, resource_part = part[: len(rows)], part[len(rows) :]
    found = []
    for label in np.unique(resource_part[resource[live]]):
        members, own = np.flatnonzero(row_part == label), np.flatnonzero(resource_part == label)
        options = np.flatnonzero(reached & (row_part[row] == label))
        lowest = episode.options["resource"][options]
        first, end = np.searchsorted(own, lowest), np.searchsorted(own, lowest + rows["span"][row[options]])
        first_phase, last_phase = _phases(rows["start"][members], episode.lead)
        contest = Contest(
            rows=members,
            count=rows["count"][members],
            value=rows["value"][members],
            width=rows["width"][members].astype(np.int64),
            first_phase=first_phase,
            last_phase=last_phase,
            options=options,
            row=np.searchsorted(members, row[options]),
            first=first,
            end=end,
            capacity=capacity[own],
        )
        found.append(contest)
    return found


def _phases(starts: Ints, lead: int | None) -> tuple[Ints, Ints]:
    """Each row's first and last phase, with as few phases as keep the lead."""
    if lead is None:
        return np.zeros(len(starts), np.int64), np.zeros(len(starts), np.int64)
    # Time is counted in the distinct starts gone by, since nothing changes between two of them.
    distinct = np.unique(starts)
    earliest, latest = np.searchsorted(distinct, starts - lead), np.searchsorted(distinct, starts)
    beginnings = np.unique(earliest)  # a phase begins whenever a further row may come
    return np.searchsorted(beginnings, earliest), np.searchsorted(beginnings, latest, side="right") - 1


def _reach(episode: Episode, option: Ints, resource: Ints) -> tuple[Ints, Ints]:
    """Which options some order can reach, and which resources can fill. Both may say yes too often, never no.

    A resource can fill if enough jobs can reach it, and a job passes an option only if that can fill. Growing both
    from the first choices rules out resources that could only fill each other. A wide job is turned away sooner,
    but its own units count too, so a resource that turns it away is among those that can fill.
    """
    rows, capacity, row = episode.rows, episode.menu.resources["capacity"], episode.option_row
    can_fill, units = np.zeros(len(capacity), bool), rows["count"] * rows["width"].astype(float)
    while True:
        always_open = np.bincount(option, can_fill[resource], len(row)) == 0
        open_before = np.cumsum(always_open) - always_open
        reached = open_before == open_before[rows["first_option"]][row]
        pair = np.unique((row[option] * len(capacity) + resource)[reached[option]])
        users, used = np.divmod(pair, max(len(capacity), 1))
        grown = np.bincount(used, units[users], len(capacity)) >= capacity
        if np.array_equal(grown, can_fill):
            return reached, can_fill
        can_fill = grown


@dataclass(frozen=True, eq=False)
class EndState:
    """A contest's end state: the jobs `placed` in each option. No order gives less welfare than `bound`."""

    placed: Ints | None
    bound: float
    proven: bool


def proof_margin(contest: Contest) -> float:
    """How far below the incumbent's welfare a bound may lie, and still prove it the worst.

    Where all values are multiples of a step, such as a cent, a lower welfare is lower by a whole step. Then the proof
    is exact, unless the step is lost in the rounding errors of the total.
    """
    step, precision = highs.common_step(contest.value), highs.PRECISION * float(contest.count @ contest.value)
    if step < 1e-3 * precision:
        return precision
    return max(step - precision, step / 2)


def order_for(episode: Episode, placed: Ints) -> Order:
    """An order that ends with `placed` jobs in each option, if any does.

    Letting a job in whenever its first open option has a place planned for it can do no harm: a resource fills only
    when all who are planned for it have come, and filling early only helps to turn others away.
    """
    lead = episode.market.horizon if episode.lead is None else episode.lead
    released = np.maximum(episode.rows["start"] - lead, 0)
    stock = episode.menu.resources.copy()
    runs = _follow(episode.rows, episode.options, stock, placed.copy(), released, np.unique(released))
    return Order.completed(episode, runs[0], runs[1])


@compiled
def _follow(rows: Table, options: Table, stock: Table, places: Ints, released: Ints, times: Ints) -> Ints:
    """(2, runs) rows and counts. A row may come from the slot `released`, and time passes only when nobody can."""
    runs = np.zeros((2, len(options)), np.int64)
    size = 0
    for now in times:
        before = -1
        while size > before:
            before = size
            for index in range(len(rows)):
                if released[index] > now:
                    continue
                head = first_open(rows[index], options, stock, rows[index].first_option)
                if head != NONE and places[head] > 0:
                    _, taken, _ = admit(rows[index], options, stock, head, places[head], np.zeros(0), 0)
                    places[head] = 0
                    runs[0, size], runs[1, size] = index, taken
                    size += 1
    return runs[:, :size]
