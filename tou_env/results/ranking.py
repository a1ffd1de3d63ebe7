"""Ranking mechanisms: by their loss in the real order if it was played, and otherwise by the worst loss found."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tou_env.results.table import TableCells, interval, without_empty_columns
from tou_env.results.types import Result


@dataclass(frozen=True)
class RankedMechanism:
    """One mechanism's place, with its results in the three kinds of order."""

    rank: int
    worst: Result
    random: Result | None
    real: Result | None
    loss_bound: float | None  # no order loses more

    @property
    def mechanism(self) -> str:
        """The mechanism's name."""
        return self.worst.mechanism

    @property
    def deciding(self) -> Result:
        """The result that the rank goes by."""
        return self.real or self.worst


def standings(results: Sequence[Result]) -> list[RankedMechanism]:
    """The least loss first. Equal losses share a rank."""
    mechanisms = dict.fromkeys(result.mechanism for result in results)
    unranked = [_standing([result for result in results if result.mechanism == name]) for name in mechanisms]
    ordered = sorted(unranked, key=lambda standing: _loss(standing.deciding))
    losses = [_loss(standing.deciding) for standing in ordered]
    return [replace(standing, rank=losses.index(_loss(standing.deciding)) + 1) for standing in ordered]


def _loss(result: Result) -> float:
    return round(result.loss, 9)


def _standing(own: Sequence[Result]) -> RankedMechanism:
    # Among equally strong adversaries, one with a proof stands.
    worst = sorted(own, key=lambda result: (_loss(result), result.proven is not None))[-1]
    by_adversary = {result.adversary: result for result in own}
    bound = min((result.loss_bound for result in own if result.loss_bound is not None), default=None)
    return RankedMechanism(0, worst, by_adversary.get("random"), by_adversary.get("logged"), bound)


def ranking_cells(results: Sequence[Result]) -> TableCells:
    """The header and the rows of the ranking, for people."""
    return without_empty_columns([_row(standing) for standing in standings(results)])


def _row(standing: RankedMechanism) -> dict[str, str]:
    worst, deciding = standing.worst, standing.deciding
    bound = "not known" if standing.loss_bound is None else f"at most {standing.loss_bound:.1%}"
    first = {
        "mechanism": standing.mechanism,
        "rank": str(standing.rank),
        "real order" if standing.real else "worst loss found": f"{deciding.loss:.1%}",
        "95% interval": interval(deciding.loss_low, deciding.loss_high, ".1%"),
    }
    at_worst = {
        "worst loss found": f"{worst.loss:.1%}",
        "found by": worst.adversary,
        "is it the worst?": "proven" if worst.proven else bound,
    }
    at_random = {"random order": f"{standing.random.loss:.1%}" if standing.random else ""}
    return first | at_random | at_worst if standing.real else first | at_worst | at_random
