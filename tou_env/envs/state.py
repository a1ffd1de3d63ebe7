"""The tables in which a batch keeps its running episodes."""

import numpy as np

# One place in the batch: what is fixed by its menu, then the running episode.
PLACE = np.dtype(
    [
        ("first_job", "i8"),  # its part of the batch's tables of jobs, cohorts and resources
        ("end_job", "i8"),
        ("first_cohort", "i8"),
        ("first_resource", "i8"),
        ("resources", "i8"),
        ("slot_scale", "f8"),  # features are slots and money times these, and jobs relative to `size`
        ("money_scale", "f8"),
        ("size", "f8"),
        ("stream", "i8"),
        ("episode", "i8"),  # the next one to draw
        ("drawn", "i8"),  # cohorts
        ("rows", "i8"),  # of them, those with options; more than the observation holds if it overflows
        ("shown", "i8"),  # rows that have had their turn in the observation
        ("open_rows", "i8"),
        ("last_row", "i8"),
        ("arrived", "i8"),
        ("entered", "i8"),
        ("favoured", "i8"),
        ("work", "i8"),
        ("supply", "i8"),
        ("demand", "f8"),
        ("optimum", "f8"),
        ("welfare", "f8"),
        ("revenue", "f8"),
        ("lost", "f8"),  # the value of jobs that can no longer be served
        ("rewarded", "f8"),
        ("optimum_proven", "?"),
        ("moving", "?"),
        ("repriced", "?"),  # by Python code, so that a price may also fall
        ("fallback", "?"),
        ("done", "?"),
    ],
    align=True,
)

# A cohort drawn. `head` is the option that its next job would take.
ROW = np.dtype([("cohort", "i8"), ("waiting", "i8"), ("served", "i8"), ("head", "i8")], align=True)
