"""CMA-ES, silent and seeded."""

from typing import Any

import numpy as np

from tou_env.support.arrays import Floats


def evolution_strategy(start: Floats, step: float, population: int, rng: np.random.Generator) -> Any:
    """A `cma` strategy around `start`, of at least two dimensions. All its randomness comes from `rng`."""
    import cma  # slow to import

    options = {
        "popsize": population,
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": np.nan,  # leave numpy's global generator alone
        "verbose": -9,
    }
    return cma.CMAEvolutionStrategy(start, step, options)
