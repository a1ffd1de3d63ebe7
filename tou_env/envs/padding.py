"""How many rows an observation needs."""

import numpy as np

from tou_env.menu.types import Menu

OVERFLOW_CHANCE = 1e-9


def rows_needed(menu: Menu) -> int:
    """A number of rows that a draw exceeds with a chance below OVERFLOW_CHANCE.

    Cohorts of one job type compete for its jobs, so their presence is negatively associated, and Chernoff's bound
    for independent events holds (Dubhashi and Ranjan 1998).
    """
    cohorts = menu.cohorts[menu.cohorts["end_option"] > menu.cohorts["first_option"]]
    jobs = menu.jobs[cohorts["job"]]
    present = 1 - (1 - np.minimum(jobs["probability"] * cohorts["share"], 1)) ** jobs["count"]
    bounds = [
        (np.log1p(present * np.expm1(tilt)).sum() - np.log(OVERFLOW_CHANCE)) / tilt
        for tilt in np.geomspace(0.005, 20, 40)
    ]
    return max(1, min(len(cohorts), int(min(bounds))))
