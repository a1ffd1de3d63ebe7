"""Seeded synthetic markets, and the markets that ship with the package."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from tou_env.market.market import Market
from tou_env.support import fields, limits
from tou_env.support.files import read_json


def generate_market(
    seed: int = 0,
    *,
    slots: int = 24,
    capacity: int = 10,
    job_types: int = 100,
    load: float = 1.5,
    max_length: int = 1,
    max_slack: int = 5,
    name: str | None = None,
) -> Market:
    """A market whose demand has a morning and an evening peak in every 24 slots.

    Lengths are uniform up to `max_length`, a window has up to `max_slack` spare slots, and a slot of work is worth
    1 to 10. Expected work is `load` times the capacity, and a copy of a job turns up with probability at most a half.

    Args:
        seed: The same seed gives the same market.
        slots: How many slots there are.
        capacity: How many jobs each slot can serve at once.
        job_types: How many kinds of job there are.
        load: Expected work over capacity.
        max_length: The longest job, in slots.
        max_slack: The most slots that a window has beyond its job's length.
        name: The market's name. By default it is made from the seed.

    Returns:
        A market without a period. The defaults give the built-in `day`.

    Example:
        >>> generate_market(7, slots=48, capacity=5, load=1.2, max_length=3)
        <Market 'generated-7': 48 slots, 100 job types, load 1.20>
    """
    slots = fields.whole(slots, "slots", 1, limits.SLOTS)
    capacity = fields.whole(capacity, "capacity", 1, limits.CAPACITY)
    job_types = fields.whole(job_types, "job_types", 1, limits.JOB_TYPES)
    max_length = fields.whole(max_length, "max_length", 1, slots)
    max_slack = fields.whole(max_slack, "max_slack", 0, limits.SLOTS)
    rng = np.random.default_rng(fields.whole(seed, "seed"))

    hour = np.arange(slots) % 24
    busy = 1 + np.exp(-(((hour - 8) / 2.5) ** 2)) + 1.5 * np.exp(-(((hour - 17) / 3) ** 2))
    length = rng.integers(1, max_length + 1, job_types)
    start = np.minimum(rng.choice(slots, job_types, p=busy / busy.sum()), slots - length)
    deadline = np.minimum(start + length - 1 + rng.integers(0, max_slack + 1, job_types), slots - 1)
    value = np.round(length * rng.uniform(1, 10, job_types), 2)
    weight = rng.uniform(0.5, 1.5, job_types)
    expected = weight * fields.positive(load, "load") * slots * capacity / (weight @ length)
    count = np.ceil(2 * expected)
    return Market(
        name=name or f"generated-{seed}",
        capacity=np.full(slots, capacity),
        start=start,
        deadline=deadline,
        length=length,
        value=value,
        probability=expected / count,
        count=count,
        source={"origin": f"synthetic: generate_market(seed={seed})"},
    )


def _toy() -> Market:
    """When all three jobs come the optimum is 14. The worst order gives 6: the 4, then the 2, which takes slot 1."""
    rows = [(0, 0, 4.0), (0, 1, 2.0), (1, 1, 10.0)]
    jobs = [{"start": s, "deadline": d, "length": 1, "value": v, "probability": 0.5} for s, d, v in rows]
    return Market.from_dict({"format": 1, "name": "toy", "capacity": [1, 1], "jobs": jobs})


BUILT_IN: dict[str, tuple[str, Callable[[], Market]]] = {
    "toy": ("three jobs, small enough to work out by hand", _toy),
    "day": ("a synthetic day of unit-length jobs", lambda: generate_market(name="day")),
    "day-mixed": ("the same with lengths 1 to 3", lambda: generate_market(max_length=3, name="day-mixed")),
    "ev-garage": (
        "weekdays at JPL's charging garage (ACN-Data); values are assumed",
        lambda: Market.from_dict(read_json(Path(__file__).with_name("data") / "ev-garage.json")),
    ),
}
