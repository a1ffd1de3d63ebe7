"""The market type. Every instance has been checked, and none can be changed."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from tou_env.support import fields, limits
from tou_env.support.arrays import Floats, Ints, frozen
from tou_env.support.errors import InputError
from tou_env.support.files import PathLike, check_nesting, write_json

JOB_KEYS = ("start", "deadline", "length", "value", "probability")
OPTIONAL_JOB_KEYS = ("count", "width")  # each is 1 by default
ALL_JOB_KEYS = (*JOB_KEYS, *OPTIONAL_JOB_KEYS)


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """Slots with capacities, and job types of which each of `count` copies turns up with `probability`.

    Slots count from 0, and `deadline` is the last slot that a job may use. With a `period`, the capacities and jobs
    are those of one period, and an episode holds `repeats` shifted copies of them. A market cannot be changed:
    `dataclasses.replace` makes a checked copy with other fields.

    Attributes:
        name: What tables and pages call it.
        capacity: (slots,) how many units each slot holds.
        start: (job types,) the first slot that a job may use.
        deadline: (job types,) the last slot that it may use. With a period, it may lie past the period's end.
        length: (job types,) the slots that it needs, one after another.
        value: (job types,) what the whole job is worth, in the money of the prices.
        probability: (job types,) the chance that each copy turns up, independently of all others.
        count: (job types,) the number of copies.
        period: The number of slots after which capacities, jobs and prices repeat, or None.
        repeats: How many periods an episode holds.
        source: Units, origin and assumptions, as any JSON. Its "slot_minutes" puts tables and pictures on the clock.
        width: (job types,) the units that a job takes in each of its slots, all or nothing. By default 1.

    Example:
        >>> market = Market(
        ...     "pair", capacity=[1, 1], start=[0], deadline=[1], length=[1], value=[5.0], probability=[0.5], count=[3]
        ... )
        >>> market
        <Market 'pair': 2 slots, 1 job types, load 0.75>
        >>> market.scaled(demand=2).expected.tolist()
        [3.0]
    """

    name: str
    capacity: Ints  # (slots,)
    start: Ints  # (job types,), like the five below
    deadline: Ints
    length: Ints
    value: Floats
    probability: Floats
    count: Ints
    period: int | None = None
    repeats: int = 1
    source: Any = field(default=None)  # units, origin and assumptions: any JSON
    width: Ints = field(default_factory=lambda: np.ones(0, np.int64))

    def __post_init__(self) -> None:
        fields.text(self.name, "name")
        limits.within(len(fields.items(self.capacity, "capacity")), limits.SLOTS, "capacity: slots", "use longer slots")
        checked = {
            "capacity": fields.wholes(self.capacity, "capacity[{}]", 0, limits.CAPACITY),
            "start": fields.wholes(self.start, "jobs[{}].start", 0, limits.SLOTS),
            "deadline": fields.wholes(self.deadline, "jobs[{}].deadline", 0, limits.SLOTS),
            "length": fields.wholes(self.length, "jobs[{}].length", 1, limits.SLOTS),
            "value": fields.numbers(self.value, "jobs[{}].value", 0, limits.VALUE),
            "probability": fields.numbers(self.probability, "jobs[{}].probability", 0, 1),
            "count": fields.wholes(self.count, "jobs[{}].count", 0, limits.COUNT),
        }
        width = fields.wholes(self.width, "jobs[{}].width", 1, limits.CAPACITY)
        # Ones fit any number of job types, so that `replace` can change the jobs without naming their widths.
        checked["width"] = width if (width > 1).any() else np.ones(len(checked["start"]), np.int64)
        for name, column in checked.items():
            if name != "capacity" and len(column) != len(self.start):
                raise InputError(f"{name} has {len(column)} entries, but start has {len(self.start)}")
            object.__setattr__(self, name, frozen(column))
        object.__setattr__(self, "repeats", fields.whole(self.repeats, "repeats", 1, limits.REPEATS))
        if self.period is not None:
            object.__setattr__(self, "period", fields.whole(self.period, "period", 1, limits.SLOTS))
        self._check_shape()
        self._check_size()

    def _check_shape(self) -> None:
        if self.slots == 0:
            raise InputError("capacity is empty; give one number for each slot")
        if self.period is None and self.repeats != 1:
            raise InputError('repeats needs a period; add "period" or drop "repeats"')
        if self.period not in (None, self.slots):
            raise InputError(f"capacity has {self.slots} entries, but the period is {self.period}; make them agree")
        bounded = "deadline" if self.period is None else "start"
        for job in np.flatnonzero(getattr(self, bounded) >= self.slots)[:1]:
            raise InputError(
                f"jobs[{job}].{bounded} is {getattr(self, bounded)[job]}, but the last slot is {self.slots - 1} "
                "(slots count from 0); lower it or add slots"
            )
        for job in np.flatnonzero(self.last_start < self.start)[:1]:
            raise InputError(
                f"jobs[{job}]: length {self.length[job]} does not fit from start {self.start[job]} "
                f"to deadline {self.deadline[job]}; shorten it or widen the window"
            )

    def _check_size(self) -> None:
        repeated = " times repeats" if self.repeats > 1 else ""
        limits.within(self.horizon, limits.SLOTS, f"slots{repeated}", "use longer slots or fewer repeats")
        limits.within(len(self.start) * self.repeats, limits.JOB_TYPES, f"job types{repeated}", "merge some by count")
        expected = self.expected.sum() * self.repeats
        limits.within(expected, limits.EXPECTED_JOBS, f"expected jobs (count × probability){repeated}", "scale down")
        limits.within(self.horizon * self.longest, limits.BLOCKS, "slots times the longest length", "use longer slots")
        try:
            check_nesting([self.source])
            json.dumps(self.source, allow_nan=False)
        except (TypeError, ValueError) as error:
            raise InputError(f"source must be plain JSON with finite numbers: {error}") from None

    @property
    def slots(self) -> int:
        """The number of slots that get a price of their own: one period, if there is one."""
        return len(self.capacity)

    @property
    def horizon(self) -> int:
        """The number of slots in an episode."""
        return (self.repeats - 1) * self.slots + max(self.slots, int(self.deadline.max(initial=0)) + 1)

    @property
    def longest(self) -> int:
        """The length of the longest job."""
        return int(self.length.max(initial=1))

    @cached_property
    def has_widths(self) -> bool:
        """Whether some job takes more than one unit."""
        return bool((self.width > 1).any())

    @property
    def last_start(self) -> Ints:
        """The last slot in which each job type can start."""
        return self.deadline - self.length + 1

    @property
    def expected(self) -> Floats:
        """The expected number of jobs of each type."""
        return self.count * self.probability

    @property
    def load(self) -> float:
        """Expected work over capacity."""
        return float(self.expected @ (self.length * self.width)) / max(int(self.capacity.sum()), 1)

    def stated(self, key: str) -> object:
        """What `source` says under `key`, such as "slot_minutes", or None."""
        return self.source.get(key) if isinstance(self.source, Mapping) else None

    @cached_property
    def unrolled(self) -> "Market":
        """The market of one episode, with any repeats written out. Its job `i` is a copy of `i % job types`."""
        if self.period is None:
            return self
        shift = np.repeat(np.arange(self.repeats) * self.period, len(self.start))
        columns: dict[str, Any] = {key: np.tile(getattr(self, key), self.repeats) for key in ALL_JOB_KEYS}
        columns["start"] += shift
        columns["deadline"] += shift
        return Market(self.name, np.resize(self.capacity, self.horizon), source=self.source, **columns)

    def scaled(self, *, capacity: float = 1.0, demand: float = 1.0) -> "Market":
        """The same job types with capacities (rounded) and expected demand multiplied by the given factors.

        Args:
            capacity: The factor for each slot's capacity.
            demand: The factor for each job type's expected number.

        Returns:
            A new market.
        """
        copies = max(1, math.ceil(round(fields.number(demand, "the demand scale", 0, limits.COUNT), 9)))
        return replace(
            self,
            capacity=np.rint(self.capacity * fields.number(capacity, "the capacity scale", 0, limits.CAPACITY)),
            count=self.count * copies,
            probability=self.probability * min(1.0, demand / copies),
        )

    def at_capacity(self, capacity: int) -> "Market":
        """The market in which the largest slot holds `capacity`, with the other slots and demand scaled alike."""
        factor = self.factor_to(capacity)
        return self.scaled(capacity=factor, demand=factor)

    def factor_to(self, capacity: int) -> float:
        """What the capacities must be multiplied by for the largest to be `capacity`."""
        if not self.capacity.any():
            raise InputError(f"market '{self.name}' has no capacity in any slot, so it cannot be scaled; give it some")
        return fields.whole(capacity, "capacity", 1, limits.CAPACITY) / int(self.capacity.max())

    @classmethod
    def from_dict(cls, node: object) -> "Market":
        """The market that a document in the file's form describes."""
        optional = ["name", "period", "repeats", "source"]
        document = fields.document(node, "market", ["capacity", "jobs"], optional, newest=2)
        jobs = fields.items(document["jobs"], "jobs")
        limits.within(len(jobs), limits.JOB_TYPES, "jobs: job types", "merge some by count")
        needed, known = set(JOB_KEYS), set(ALL_JOB_KEYS)
        for index, job in enumerate(jobs):
            if not isinstance(job, Mapping) or not needed <= job.keys() <= known:
                fields.keys(job, f"jobs[{index}]", JOB_KEYS, OPTIONAL_JOB_KEYS)
        columns: dict[str, Any] = {key: [job.get(key, 1) for job in jobs] for key in known}
        return cls(
            name=document.get("name", "market"),
            capacity=document["capacity"],
            period=document.get("period"),
            repeats=document.get("repeats", 1),
            source=document.get("source"),
            **columns,
        )

    def to_dict(self) -> dict[str, Any]:
        """The market in the file's form: format 2 if it has widths, and otherwise format 1."""
        document: dict[str, Any] = {"format": 2 if self.has_widths else 1, "name": self.name}
        if self.source is not None:
            document["source"] = self.source
        if self.period is not None:
            document |= {"period": self.period, "repeats": self.repeats}
        keys = ALL_JOB_KEYS if self.has_widths else (*JOB_KEYS, "count")
        rows = zip(*(getattr(self, key).tolist() for key in keys), strict=True)
        jobs = [dict(zip(keys, row, strict=True)) for row in rows]
        return document | {"capacity": self.capacity.tolist(), "jobs": jobs}

    def save(self, path: PathLike) -> None:
        """Write the market file."""
        write_json(path, self.to_dict())

    def __repr__(self) -> str:
        return f"<Market {self.name!r}: {self.slots} slots, {len(self.start)} job types, load {self.load:.2f}>"
