"""Ranking mechanisms by the most that any adversary made them lose."""

from collections.abc import Sequence
from dataclasses import dataclass

from tou_env.results.table import interval
from tou_env.results.types import Result


@dataclass(frozen=True)
class Standing:
    """One mechanism's place."""

    rank: int
    worst: Result
    random: Result | None


def standings(results: Sequence[Result]) -> list[Standing]:
    """The least loss first. Equal losses share a rank, and among equal adversaries one with a proof stands."""
    worst: dict[str, Result] = {}
    for result in sorted(results, key=lambda result: (round(result.loss, 9), result.proven is not None)):
        worst[result.mechanism] = result
    random = {result.mechanism: result for result in results if result.adversary == "random"}
    ordered = sorted(worst.values(), key=lambda result: round(result.loss, 9))
    losses = [round(result.loss, 9) for result in ordered]
    return [
        Standing(losses.index(loss) + 1, result, random.get(result.mechanism))
        for loss, result in zip(losses, ordered, strict=True)
    ]


def ranking_cells(results: Sequence[Result]) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of the ranking, for people."""
    header = ["mechanism", "rank", "worst loss found", "95% interval", "found by", "is it the worst?", "random order"]
    bounds = {result.mechanism: result.loss_bound for result in results if result.loss_bound is not None}
    rows = []
    for standing in standings(results):
        worst = standing.worst
        bound = f"at most {bounds[worst.mechanism]:.1%}" if worst.mechanism in bounds else "not known"
        rows.append(
            [
                worst.mechanism,
                str(standing.rank),
                f"{worst.loss:.1%}",
                interval(worst.loss_low, worst.loss_high, ".1%"),
                worst.adversary,
                "proven" if worst.proven else bound,
                f"{standing.random.loss:.1%}" if standing.random else "",
            ]
        )
    filled = [index for index in range(len(header)) if any(row[index] for row in rows)]
    return [header[index] for index in filled], [[row[index] for index in filled] for row in rows]
