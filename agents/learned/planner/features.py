"""The network's inputs: a table of features for the options, and one for the resources.

Each is a ratio or a count, so none depends on the currency or the horizon. Each is scaled to be about 1 in size, and
`_signed_log` tames those with long tails. Saved weights depend on the order of the columns and on these scales.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.learned.planner.selling import Samples
from agents.learned.planner.subproblem import Subproblem
from tou_env.kit.support import Floats, Table


def _table(*names: str) -> np.dtype[Any]:
    return np.dtype([(name, "f4") for name in names])


OPTION_FEATURES = _table(
    # From the draw.
    "is_first",  # in its row's list
    "is_last",
    "position",  # in that list
    "choices",  # the length of that list
    "span",  # resources that it uses
    "value",  # of the job, against the mean job's
    "density",  # value per unit and slot, against the mean job's
    "price",  # at the opening, as a share of the value
    "jobs",  # in the row
    "bulk",  # the row's units, as a share of the option's smallest resource
    "sure",  # the row's last option cannot close, so it finds room in any order
    "tight_lead",  # 1 for a lead of 0, falling to 0 for no limit
    # Means over the last round's orders.
    "taken",  # the share of the row that was placed here
    "reached",  # whether it was ever the row's head, the option that its next job would take
    "time",  # when it stopped being so, as a share of the order
    "unserved",  # the share of the row that was placed nowhere
    # The same in the incumbent, which is the worst order so far.
    "incumbent_taken",
    "incumbent_reached",
    "incumbent_time",
    "incumbent_unserved",
    # How the last round's more harmful orders differed from the rest.
    "taken_gain",
    "time_gain",
    "gradient",  # the policy gradient of its score
    # The last round, around the row's window.
    "score",
    "gap",  # its mean welfare above the incumbent's
    "spread",  # the standard deviation of its welfare
    # Widths and moving prices. Weights of format 2 lack these, so they stand last.
    "width",  # of the job
    "moving",  # whether prices move
    "watches_clock",
    "is_refusal",
    "opens_at",  # the row's start, from 0 for the first row to 1 for the last; only where prices watch the clock
    "paid",  # the mean price in the last round, as a share of the value; only where prices move
    "incumbent_paid",
)
RESOURCE_FEATURES = _table(
    # From the draw.
    "capacity",
    "first_excess",  # the units whose first choice it is, above its capacity
    "most_excess",  # all the units that can come to it, above its capacity
    "can_fill",
    # Means over the last round's orders.
    "full",  # whether it filled
    "room",  # units left
    "time",  # when it filled, as a share of the order; 1 if it did not
    "held",  # the density of the jobs that it held
    "refused",  # the density of those that came to it and went elsewhere
    # The same in the incumbent.
    "incumbent_full",
    "incumbent_room",
    "incumbent_time",
)

# How much a feature typically differs from 0, before it is scaled.
_TYPICAL_VALUE_GAP, _TYPICAL_DENSITY_GAP = 1 / 2, 1 / 3  # from the mean job's, as a share of it
_TYPICAL_TAKEN_GAIN, _TYPICAL_TIME_GAIN, _TYPICAL_GRADIENT = 1 / 6, 1 / 10, 1 / 4
_TYPICAL_SCORE = 4
_TYPICAL_LOG_COUNT = 2  # the logarithm of a number of jobs or units
_MOST_BULK = 2

# The edges' weights never fall to 0, so that messages pass even where the last round's orders did not go.
_PRIOR_JOBS = 0.5  # added to a resource's jobs before a mean is taken over them
_LEAST_REFUSED = 0.02  # of a row
_LEAST_TIGHTNESS, _LATE_TIGHTNESS = 0.1, 0.2  # of a resource that never fills, and the extra of one that fills last


def _signed_log(amount: Any, typical: Any = 1.0) -> Any:
    """About `amount / typical` up to 1 or so, and its logarithm beyond."""
    return np.arcsinh(amount / typical)


def mean_value(problem: Subproblem) -> float:
    """The unit of money: the value of an average job."""
    return float(np.average(problem.rows["value"], weights=problem.rows["count"])) or 1.0


def draw_features(problem: Subproblem) -> tuple[Table, Table]:
    """Both tables, with the columns that the draw fixes."""
    return _describe_options(problem), _describe_resources(problem)


def _describe_options(problem: Subproblem) -> Table:
    rows, row = problem.rows, problem.option_rows  # `row` holds each option's row
    position = np.arange(len(row)) - row["first_option"]
    choices = row["end_option"] - row["first_option"]
    value = row["value"] / mean_value(problem)
    mean_area = np.average(rows["span"] * rows["width"], weights=rows["count"])
    window = np.mean(rows["deadline"] - rows["start"] + 1)
    spread_of_starts = np.ptp(rows["start"])

    capacity = problem.resources["room"][problem.edge_resource]
    smallest = np.full(len(row), np.inf)
    np.minimum.at(smallest, problem.edge_option, capacity)
    can_close = np.bincount(problem.edge_option, problem.most_demand[problem.edge_resource] > capacity, len(row)) > 0

    options = np.zeros(len(row), OPTION_FEATURES)
    options["is_first"] = position == 0
    options["is_last"] = position == choices - 1
    options["position"] = np.log1p(position)
    options["choices"] = np.log(np.maximum(choices, 1))
    options["span"] = np.log(row["span"])
    options["value"] = _signed_log(value - 1, _TYPICAL_VALUE_GAP)
    options["density"] = _signed_log(value * mean_area / (row["span"] * row["width"]) - 1, _TYPICAL_DENSITY_GAP)
    options["price"] = _share_of_value(problem, problem.options["price"])
    options["jobs"] = np.log(row["count"]) / _TYPICAL_LOG_COUNT
    options["bulk"] = np.minimum(row["count"] * row["width"] / smallest, _MOST_BULK)
    options["sure"] = (choices > 0) & ~can_close[row["end_option"] - 1]
    options["tight_lead"] = window / (window + problem.lead) if problem.lead < spread_of_starts else 0
    options["width"] = np.log(row["width"])
    options["moving"] = problem.moving
    options["watches_clock"] = problem.watches_clock
    options["is_refusal"] = position == choices
    options["opens_at"] = problem.watches_clock * (row["start"] - rows["start"][0]) / max(spread_of_starts, 1)
    return options


def _describe_resources(problem: Subproblem) -> Table:
    capacity = np.maximum(problem.resources["room"], 1)
    edge_rows = problem.option_rows[problem.edge_option]
    units = edge_rows["count"] * edge_rows["width"] * (problem.edge_option == edge_rows["first_option"])
    first_demand = np.bincount(problem.edge_resource, units, len(capacity))
    noise = np.sqrt(capacity)  # by which demand varies from draw to draw

    resources = np.zeros(len(capacity), RESOURCE_FEATURES)
    resources["capacity"] = np.log(capacity) / _TYPICAL_LOG_COUNT - 1
    resources["first_excess"] = _signed_log(first_demand - capacity, noise)
    resources["most_excess"] = _signed_log(problem.most_demand - capacity, noise) / _TYPICAL_LOG_COUNT
    resources["can_fill"] = problem.most_demand > capacity
    return resources


def note_outcomes(
    problem: Subproblem, samples: Samples, which: slice, prefix: str, options: Table, resources: Table
) -> None:
    """Write the means over `which` of the orders into the columns with this prefix: "" or "incumbent_"."""
    per_step = 1 / samples.steps[which].astype(np.float32)
    mean = np.full(len(per_step), 1 / len(per_step), np.float32)  # a product with this is a mean over the orders
    jobs, placed, reached = problem.rows["count"], mean @ samples.placed[which], mean @ (samples.left_at[which] > 0)
    options[prefix + "taken"] = placed / problem.option_rows["count"]
    options[prefix + "reached"] = reached
    options[prefix + "time"] = (mean * per_step) @ samples.left_at[which] / np.maximum(reached, mean[0])
    options[prefix + "unserved"] = (1 - mean @ samples.served[which] / jobs)[problem.owner]
    if problem.moving:
        options[prefix + "paid"] = _share_of_value(problem, mean @ samples.paid[which] / np.maximum(placed, mean[0]))

    full = mean @ (samples.room[which] == 0)
    resources[prefix + "full"] = full
    resources[prefix + "room"] = np.log1p(mean @ samples.room[which])
    resources[prefix + "time"] = (mean * per_step) @ samples.filled_at[which] + 1 - full


def note_gains(problem: Subproblem, samples: Samples, advantages: Any, gradient: Floats, options: Table) -> None:
    """Write how the more harmful orders differed from the rest. `advantages` is (samples, options)."""
    taken = np.einsum("so,so->o", advantages, samples.placed) / problem.option_rows["count"]
    time = (1 / samples.steps.astype(np.float32)) @ (advantages * samples.left_at)
    options["taken_gain"] = taken / _TYPICAL_TAKEN_GAIN
    options["time_gain"] = time / _TYPICAL_TIME_GAIN
    options["gradient"] = _signed_log(gradient, _TYPICAL_GRADIENT)


def note_round(scores: Floats, gap: Floats, spread: Floats, options: Table) -> None:
    """Write the scores that were tried, and the welfare that they gave in mean values. All are (options,)."""
    options["score"] = scores / _TYPICAL_SCORE
    options["gap"] = _signed_log(gap)
    options["spread"] = _signed_log(spread)


def weigh_edges(problem: Subproblem, options: Table, resources: Table) -> NDArray[np.float32]:
    """How much each edge counts in the network's means. It also writes the columns `held` and `refused`.

    Returns:
        (3, edges) by the jobs that the resource held, by those that came to it and went elsewhere, and by how early
        it filled, which makes it the option's bottleneck.
    """
    option, resource = problem.edge_option, problem.edge_resource
    jobs = problem.option_rows["count"]
    passed_over = np.maximum(options["reached"] - options["taken"], 0) + _LEAST_REFUSED
    weights = []
    for column, share in (("held", options["taken"]), ("refused", passed_over)):
        weight = (jobs * share)[option]
        weight /= (np.bincount(resource, weight, len(resources)) + _PRIOR_JOBS)[resource]
        resources[column] = np.bincount(resource, weight * options["density"][option], len(resources))
        weights.append(weight)
    tightness = (_LEAST_TIGHTNESS + resources["full"] * (_LATE_TIGHTNESS + 1 - resources["time"]))[resource]
    return np.array([*weights, tightness / np.bincount(option, tightness)[option]], np.float32)


def _share_of_value(problem: Subproblem, price: Any) -> Any:
    """(options,) prices over their jobs' values, from 0 to 1."""
    value = problem.option_rows["value"]
    return np.divide(np.minimum(np.maximum(price, 0), value), value, out=np.zeros(len(value)), where=value > 0)
