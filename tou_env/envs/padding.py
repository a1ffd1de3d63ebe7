"""How many rows an observation needs."""

import numpy as np

from tou_env.menu.types import Menu

OVERFLOW_CHANCE = 1e-9
_TILTS = np.geomspace(0.005, 20, 40)


def rows_needed(menu: Menu) -> int:
    """A number of rows that a draw exceeds with a chance below OVERFLOW_CHANCE.

    Cohorts of one job type compete for its jobs, so their presence is negatively associated, and Chernoff's bound
    for independent events holds (Dubhashi and Ranjan 1998).
    """
    cohorts = menu.cohorts[menu.cohorts["end_option"] > menu.cohorts["first_option"]]
    jobs = menu.jobs[cohorts["job"]]
    present = 1 - (1 - np.minimum(jobs["probability"] * cohorts["share"], 1)) ** jobs["count"]
    chance, times = np.unique(present, return_counts=True)
    bounds = (np.log1p(np.outer(np.expm1(_TILTS), chance)) @ times - np.log(OVERFLOW_CHANCE)) / _TILTS
    return max(1, min(len(cohorts), int(bounds.min())))
