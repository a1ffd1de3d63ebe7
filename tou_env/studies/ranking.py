"""Ranking mechanisms, on attacks that all of them met alike: by the real order if it was played, else by the worst."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tou_env.market.market import Market
from tou_env.readers.logs.values import in_plain_words
from tou_env.studies.results import Estimate, Result, StressTest, exceeds, ratio_of_means

TableCells = tuple[list[str], list[list[str]]]  # a header, and rows

_ABOUT_VALUES = ("Values are assumed", "An hour of work is an hour on one unit")
BOOKING_LATER = (
    "Under {}, the price of a slot depends on when it is booked. A job may then pay less by booking later, "
    "and if many jobs wait, welfare may fall."
)

UNCHOSEN = ("logged", "random")  # the orders that nobody chose in order to do harm


def interval(low: float | None, high: float | None, form: str) -> str:
    """An interval in words, or nothing."""
    return "" if low is None or high is None else f"{low:{form}} to {high:{form}}"


def result_cells(results: Sequence[Result], episodes: int) -> TableCells:
    """The header and the rows. Columns that would be empty are left out."""
    rows = [
        {
            "mechanism": result.mechanism,
            "adversary": result.adversary,
            "welfare": f"{result.welfare:,.1f}" if result.optimum >= 100 else f"{result.welfare:.4g}",
            "loss": f"{result.loss:.1%}",
            "95% interval": interval(result.loss_low, result.loss_high, ".1%"),
            "share": "" if result.share is None else f"{result.share:.2f}",
            "its interval": interval(result.share_low, result.share_high, ".2f")
            if result.adversary not in ("random", "exact")
            else "",
            "proven": "" if result.proven is None else f"{result.episodes_proven}/{episodes}",
            "bound": f"{result.loss_bound:.1%}" if result.proven is False else "",
            "a lighter test": "" if result.orders_tried is None else f"{result.orders_tried:,} orders",
        }
        for result in results
    ]
    return without_empty_columns(rows)


def without_empty_columns(rows: Sequence[dict[str, str]]) -> TableCells:
    """The cells of rows that all have the same keys."""
    header = [name for name in rows[0] if any(row[name] for row in rows)]
    return header, [[row[name] for name in header] for row in rows]


def caveats(results: Sequence[Result]) -> list[str]:
    """What a reader must know where a solver or a search stopped early."""
    notes = []
    if any(result.proven is False for result in results):
        notes.append(
            "The time limit struck: there the loss is that of the best order found, no order loses more than the "
            "bound, and shares are measured against the order found."
        )
    if not all(result.optimum_proven for result in results):
        notes.append("The search for the best possible welfare stopped early, so the losses are at most those shown.")
    if lighter := ", ".join(dict.fromkeys(result.mechanism for result in results if result.orders_tried is not None)):
        notes.append(f"The search for bad orders was cut short against {lighter}. Such a lighter test may flatter.")
    return notes


def without_lead(test: StressTest) -> list[str]:
    """A note, or none, on the price tables that met jobs which could book any time ahead."""
    posted = (trial.episode.menu.prices for trial in test.trials)
    tables = ", ".join(dict.fromkeys(prices.name for prices in posted if prices.table and prices.table.watches_clock))
    if test.lead is not None or not tables:
        return []
    return [f"Jobs could book any time ahead, which hurts the price table of {tables}. Give --lead to set a limit."]


def assumed_values(market: Market) -> list[str]:
    """What the market's source says of the values that it assumes, as one note or none."""
    assumptions = market.stated("assumptions")
    listed = assumptions if isinstance(assumptions, list) else []
    lines = [line for line in listed if isinstance(line, str) and line.startswith(_ABOUT_VALUES)]
    return [in_plain_words(" ".join(lines))] if lines else []


@dataclass(frozen=True)
class RankedMechanism:
    """One mechanism's place. `real`, `random` and `worst` come of equal attacks, so they compare with others'."""

    rank: int | None  # None if no attack was equal
    real: Result | None
    random: Result | None
    worst: Result | None
    strongest: Result  # of all its own results
    loss_bound: float | None  # no order loses more

    @property
    def mechanism(self) -> str:
        """The mechanism's name."""
        return self.strongest.mechanism

    @property
    def deciding(self) -> Result:
        """The result that the rank goes by, if there is a rank."""
        return self.real or self.worst or self.strongest


def equal_attacks(results: Sequence[Result]) -> list[Result]:
    """The results of those adversaries that met every mechanism, and tried as hard against each."""
    mechanisms = {result.mechanism for result in results}

    def is_equal(adversary: str) -> bool:
        met = [result for result in results if result.adversary == adversary]
        return len(met) == len(mechanisms) and len({result.orders_tried for result in met}) == 1

    return [result for result in results if is_equal(result.adversary)]


def left_out(results: Sequence[Result]) -> list[str]:
    """For people: each adversary that no ranking can use, and why."""
    equal, notes = equal_attacks(results), []
    for adversary in dict.fromkeys(result.adversary for result in results if result not in equal):
        in_full = {r.mechanism for r in results if r.adversary == adversary and r.orders_tried is None}
        spared = ", ".join(dict.fromkeys(result.mechanism for result in results if result.mechanism not in in_full))
        notes.append(f"The ranking ignores the adversary {adversary}, which did not attack {spared} in full.")
    return list(dict.fromkeys(notes))


def standings(results: Sequence[Result]) -> list[RankedMechanism]:
    """The least loss first. Equal losses share a rank."""
    equal = equal_attacks(results)
    unranked = [_standing(name, results, equal) for name in dict.fromkeys(result.mechanism for result in results)]
    if not equal:
        return unranked
    ordered = sorted(unranked, key=lambda standing: _loss(standing.deciding))
    losses = [_loss(standing.deciding) for standing in ordered]
    return [replace(standing, rank=losses.index(_loss(standing.deciding)) + 1) for standing in ordered]


def extra_loss(test: StressTest, result: Result, other: Result) -> Estimate:
    """How much more `result` loses than `other`. Both met the same jobs, so the interval pairs their episodes."""
    own, others = test.trial_of(result), test.trial_of(other)
    return ratio_of_means(others.welfare - own.welfare, own.optimum)


def beats(test: StressTest, result: Result | None, other: Result | None) -> bool:
    """Whether `result` loses less than `other`, by more than the noise."""
    if result is None or other is None:
        return False
    return exceeds(test.trial_of(result).welfare, test.trial_of(other).welfare)


def _loss(result: Result) -> float:
    return round(result.loss, 9)


def _harm(result: Result) -> tuple[float, bool]:
    """Among equally strong adversaries, one with a proof stands."""
    return _loss(result), result.proven is not None


def _standing(mechanism: str, results: Sequence[Result], equal: Sequence[Result]) -> RankedMechanism:
    own = sorted((result for result in results if result.mechanism == mechanism), key=_harm)
    compared = {result.adversary: result for result in own if result in equal}
    worst = list(compared.values())[-1] if compared else None
    bound = min((result.loss_bound for result in own if result.loss_bound is not None), default=None)
    return RankedMechanism(None, compared.get("logged"), compared.get("random"), worst, own[-1], bound)


def ranking_cells(results: Sequence[Result], ranked: Sequence[RankedMechanism] | None = None) -> TableCells:
    """The header and the rows of the ranking, for people. By default they are in the order of `standings`."""
    return without_empty_columns([_row(standing) for standing in ranked or standings(results)])


def _row(standing: RankedMechanism) -> dict[str, str]:
    deciding, strongest = standing.deciding, standing.strongest
    worst = standing.worst or strongest
    bound = "not known" if standing.loss_bound is None else f"at most {standing.loss_bound:.1%}"
    first = {
        "mechanism": standing.mechanism,
        "rank": str(standing.rank or ""),
        "real order" if standing.real else "worst loss found": f"{deciding.loss:.1%}",
        "95% interval": interval(deciding.loss_low, deciding.loss_high, ".1%"),
    }
    at_worst = {
        "worst loss found": f"{worst.loss:.1%}",
        "found by": _attack(worst),
        "is it the worst?": "proven" if strongest.proven and _loss(worst) == _loss(strongest) else bound,
    }
    at_random = {"random order": f"{standing.random.loss:.1%}" if standing.random else ""}
    unequal = "" if _loss(worst) == _loss(strongest) else f"{strongest.loss:.1%} by {_attack(strongest)}"
    ranked = first | at_random | at_worst if standing.real else first | at_worst | at_random
    return ranked | {"left out of the ranking": unequal}


def _attack(result: Result) -> str:
    return result.adversary + " (a lighter test)" * (result.orders_tried is not None)
