"""What the network sees. Every input is a ratio or a count, so none depends on the currency or the horizon."""

import numpy as np
from numpy.typing import NDArray

from agents.learned.planner.board import Board
from agents.learned.planner.sampling import Samples
from tou_env.kit.kernels import compiled, in_place
from tou_env.kit.support import Floats, Ints, Table

OPTION_INPUT = np.dtype(
    [
        (name, "f4")
        for name in (
            # Fixed by the draw.
            *("is_first", "is_last", "position", "choices", "span", "value", "worth", "price"),
            *("jobs", "bulk", "sure", "tight_lead"),
            # Means over the last round's orders: the share of the row placed here, whether the row came to this option,
            # when it left it, and the share of the row that was not served at all.
            *("taken", "reached", "time", "unserved"),
            # The same in the worst order so far.
            *("best_taken", "best_reached", "best_time", "best_unserved"),
            # How the better orders differed from the rest, and how the last round stood against the worst order so far.
            *("taken_gain", "time_gain", "gradient", "score", "gap", "spread"),
        )
    ]
)
RESOURCE_INPUT = np.dtype(
    [
        (name, "f4")
        for name in (
            *("size", "first_excess", "most_excess", "can_fill"),
            *("full", "room", "time", "held", "refused"),
            *("best_full", "best_room", "best_time"),
        )
    ]
)


def mean_value(board: Board) -> float:
    """The unit of money: the value of an average job on the board."""
    return float(board.rows["count"] @ board.rows["value"] / board.rows["count"].sum()) or 1.0


def fixed_inputs(board: Board, unit: float) -> tuple[Table, Table]:
    """The inputs for options and resources, with the columns that the draw fixes. `unit` is the `mean_value`."""
    options, resources = np.zeros(len(board.options), OPTION_INPUT), np.zeros(len(board.resources), RESOURCE_INPUT)
    _fill_fixed(board, unit, options, resources)
    return options, resources


@compiled
def _fill_fixed(board: Board, unit: float, options: Table, resources: Table) -> None:
    first_choices = np.zeros(len(resources))
    mean_span = (board.rows["count"] * board.rows["span"]).sum() / board.rows["count"].sum()
    window = (board.rows["deadline"] - board.rows["start"] + 1).mean()
    binds = board.lead < board.rows[-1].start - board.rows[0].start
    for index, seen in enumerate(options):
        row, option = board.rows[board.owner[index]], board.options[index]
        seen.is_first, seen.is_last = index == row.first_option, index == row.end_option - 1
        seen.position, seen.choices = np.log1p(index - row.first_option), np.log(row.end_option - row.first_option)
        seen.span, seen.jobs = np.log(row.span), np.log(row.count) / 2
        seen.value = np.arcsinh(2 * row.value / unit - 2)
        seen.worth = np.arcsinh(3 * row.value / unit * mean_span / row.span - 3)
        seen.price = min(max(option.price / (row.value + 1e-9 * unit), 0), 1)
        seen.tight_lead = binds * window / (window + board.lead)
        seen.sure = 1
        for resource in range(option.resource, option.resource + row.span):
            first_choices[resource] += row.count * seen.is_first
            seen.bulk = max(seen.bulk, min(row.count / board.resources[resource].room, 2))
            seen.sure *= board.reach[resource] <= board.resources[resource].room
    for index, seen in enumerate(options):  # a row is sure to be served if its last option cannot close
        seen.sure = options[board.rows[board.owner[index]].end_option - 1].sure
    for index, seen in enumerate(resources):
        room = board.resources[index].room
        seen.size = np.log(room) / 2 - 1
        seen.first_excess = np.arcsinh((first_choices[index] - room) / np.sqrt(room))
        seen.most_excess = np.arcsinh((board.reach[index] - room) / np.sqrt(room)) / 2
        seen.can_fill = board.reach[index] > room


@compiled
def note_round(
    board: Board, samples: Samples, place: Ints, weights: Floats, options: Table, resources: Table
) -> Floats:
    """Write what a round's orders did into the inputs, given their `advantages`.

    Returns:
        (options,) the policy gradient: the direction in which the scores make the better orders likelier.
    """
    count = len(samples.welfare)
    placed, reached, time, placed_gain, time_gain, gradient = np.zeros((6, len(options)))
    for sample in range(count):
        per_step = 1 / samples.steps[sample]
        for index, fate in enumerate(samples.options[sample]):
            if fate.time > 0:
                weight = weights[place[board.owner[index]], sample]
                placed[index] += fate.placed
                reached[index] += 1
                time[index] += fate.time * per_step
                placed_gain[index] += weight * fate.placed
                time_gain[index] += weight * fate.time * per_step
                gradient[index] += weight * fate.slope
    for row in board.rows:
        unserved = 1 - placed[row.first_option : row.end_option].sum() / count / row.count
        for index in range(row.first_option, row.end_option):
            seen = options[index]
            seen.taken, seen.reached = placed[index] / count / row.count, reached[index] / count
            seen.time, seen.unserved = time[index] / max(reached[index], 1), unserved
            seen.taken_gain, seen.time_gain = 6 * placed_gain[index] / row.count, 10 * time_gain[index]
            seen.gradient = np.arcsinh(4 * gradient[index])
    for index, seen in enumerate(resources):
        seen.full = seen.room = seen.time = 0
        for sample in range(count):
            fate = samples.resources[sample, index]
            seen.full += (fate.room == 0) / count
            seen.room += fate.room / count
            seen.time += (fate.time / samples.steps[sample] if fate.room == 0 else 1) / count
        seen.room = np.log1p(seen.room)
    return gradient


@in_place
def note_best(board: Board, samples: Samples, best: int, options: Table, resources: Table) -> None:
    """Write what the order number `best` did into the inputs, as the worst order so far."""
    for row in board.rows:
        unserved = 1.0
        for index in range(row.first_option, row.end_option):
            seen, fate = options[index], samples.options[best, index]
            seen.best_taken, seen.best_reached = fate.placed / row.count, fate.time > 0
            seen.best_time = fate.time / samples.steps[best]
            unserved -= seen.best_taken
        for index in range(row.first_option, row.end_option):
            options[index].best_unserved = unserved
    for index in range(len(resources)):
        seen, fate = resources[index], samples.resources[best, index]
        seen.best_full, seen.best_room = fate.room == 0, np.log1p(fate.room)
        seen.best_time = fate.time / samples.steps[best] if fate.room == 0 else 1


@compiled
def weigh_uses(board: Board, options: Table, resources: Table) -> NDArray[np.float32]:
    """How strongly each use ties its option to its resource. It also notes the worth that each resource met.

    Returns:
        (3, uses) by the jobs that the resource holds, by those that it could hold and does not, and by how much the
        resource is the option's bottleneck.
    """
    ties = np.empty((3, len(board.use_option)), np.float32)
    tightness = np.zeros(len(options))
    for index, seen in enumerate(resources):
        uses = range(board.first_use[index], board.first_use[index + 1])
        held = refused = 0.5
        for use in uses:
            option = options[board.use_option[use]]
            jobs = board.rows[board.owner[board.use_option[use]]].count
            ties[0, use] = jobs * option.taken
            ties[1, use] = jobs * (max(option.reached - option.taken, 0) + 0.02)
            ties[2, use] = 0.1 + seen.full * (1.2 - seen.time)
            held, refused = held + ties[0, use], refused + ties[1, use]
            tightness[board.use_option[use]] += ties[2, use]
        seen.held = seen.refused = 0
        for use in uses:
            ties[0, use] /= held
            ties[1, use] /= refused
            seen.held += ties[0, use] * options[board.use_option[use]].worth
            seen.refused += ties[1, use] * options[board.use_option[use]].worth
    for use, option in enumerate(board.use_option):
        ties[2, use] /= tightness[option]
    return ties
