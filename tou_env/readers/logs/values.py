"""What a logged job is taken to be worth. No log says, so each model here is an assumption."""

from dataclasses import dataclass

import numpy as np

from tou_env.support import fields, limits
from tou_env.support.arrays import Floats, Ints, ragged
from tou_env.support.errors import InputError, shown, suggest

MODELS = ("spread", "flat", "urgent", "payment")
_SPREAD = (1.0, 2.0, 3.0, 4.0, 5.0)
_MOST_RATES = 100
_DEALT = ", dealt evenly among like jobs"  # as every release has written it into market files


def in_plain_words(assumption: str) -> str:
    """An assumption from a market's file, as a page or the terminal should show it."""
    return assumption.replace(_DEALT, ", each for an equal share of the jobs")


@dataclass(frozen=True)
class ValueModel:
    """A named model, and the worths of an hour of work that it gives to jobs."""

    name: str
    rates: tuple[float, ...] = (1.0,)

    @classmethod
    def parse(cls, text: object) -> "ValueModel":
        """The model that `--value` names: one of MODELS, or a list of worths such as 1,2.5,8."""
        if isinstance(text, str) and text in MODELS:
            return cls(text, _SPREAD if text == "spread" else (1.0,))
        try:
            rates = [float(part) for part in (text if isinstance(text, list | tuple) else str(text).split(","))]
        except (TypeError, ValueError):
            raise InputError(
                f"--value cannot be {shown(text)}; {suggest(str(text), MODELS)}, or list worths per hour, as 1,2.5,8"
            ) from None
        if not 1 <= len(rates) <= _MOST_RATES:
            raise InputError(f"--value must list 1 to {_MOST_RATES} worths, not {len(rates)}")
        return cls("spread", tuple(sorted(fields.number(rate, "--value", 0, limits.VALUE / 1e6) for rate in rates)))

    def __str__(self) -> str:
        if self.name == "payment":
            return "A job's value is what was paid for it, which is a lower bound on its worth."
        if self.name == "urgent":
            return "Values are assumed: an hour of work is worth 1 + 4 * length / window."
        rates = ", ".join(f"{rate:g}" for rate in self.rates)
        worth = f"one of {rates}{_DEALT}" if len(self.rates) > 1 else rates
        return f"Values are assumed: an hour of work is worth {worth}."

    def deal(
        self,
        start: Ints,
        deadline: Ints,
        length: Ints,
        copies: Ints,
        width: Ints | int = 1,
        arrival: Ints | None = None,
    ) -> tuple[Ints, Floats, Ints]:
        """Split each shape of job by worth. For each part: its shape, the worth of an hour, and its copies.

        A shape is a start, a deadline, a length and a width. Its copies take the rates in turn, so that each rate is
        equally common. A hash of the shape picks the first rate, so neither the log's order nor its other rows matter.
        For the jobs of a real day, the hash takes in their `arrival` too.
        """
        if self.name == "urgent":
            return np.arange(len(start)), 1 + 4 * length / (deadline - start + 1), copies
        size = len(self.rates)
        shape, turn = ragged(np.minimum(copies, size))
        known = [] if arrival is None else [arrival, start]  # a last round mixes the arrival's low bits in
        shapes = start, deadline, length + (width - 1) * limits.SLOTS
        first = (scramble_rows(*shapes, *known) % np.uint64(size)).astype(np.int64)
        return shape, np.array(self.rates)[(first[shape] + turn) % size], (copies[shape] - turn + size - 1) // size


def scramble_rows(*columns: Ints) -> np.ndarray:
    """A hash of each row that no library version can change."""
    state = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        state = (state + column.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        state ^= state >> np.uint64(32)
    return state
