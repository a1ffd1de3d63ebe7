"""The certificate: what the paper's theorem guarantees for a market, a mechanism and an epsilon."""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from tou_env.market.market import Market
from tou_env.pricing.blocks import blocks_within, check_not_oversold
from tou_env.pricing.mechanism import MechanismLike, set_prices
from tou_env.pricing.paper import MECHANISMS
from tou_env.pricing.prices import Prices
from tou_env.readers.market import MarketLike, load_market
from tou_env.sale.days import ActualLike, Days, OutageLike
from tou_env.support import fields, limits
from tou_env.support.errors import InputError
from tou_env.theory.guarantee import LARGEST_EPSILON, Verdict, least_epsilon, log_limit
from tou_env.theory.servers import refuse_widths, servers_of, why_no_network

# The verdict for another market or epsilon.
Certifier = Callable[[Market, float], Verdict]


def epsilon_needed(verdict: Verdict, judge: Certifier) -> float | None:
    """The least epsilon at which the theorem holds for this market."""
    servers = verdict.servers
    smallest = int(servers.least_capacity.min(initial=limits.CAPACITY))

    def holds(epsilon: float) -> bool:
        tilt = epsilon / servers.longest**2
        if -tilt * smallest > log_limit(tilt, servers.max_in_degree):
            return False  # even without any demand, which saves setting prices
        return _holds(judge, lambda: verdict.market, epsilon)

    return least_epsilon(holds, verdict.epsilon if verdict.holds else None)


def capacity_needed(verdict: Verdict, judge: Certifier, *, from_paper: bool) -> tuple[int | None, bool]:
    """A capacity at which the theorem holds while at one less it does not, and whether that was checked.

    Capacity means the largest slot's, with the other slots and demand scaled alike. Rounding makes the condition
    flicker near its threshold, so a slightly lower capacity may hold too, and a slightly higher one fail.
    """
    market = verdict.market
    now = int(market.capacity.max())
    if now == 0:
        return None, False

    def holds(capacity: int) -> bool:
        return (
            verdict.holds if capacity == now else _holds(judge, lambda: market.at_capacity(capacity), verdict.epsilon)
        )

    if from_paper and not verdict.keeps_welfare:
        return None, False  # the LP scales with the market, and so does its distance from the optimum
    largest = _largest_capacity(market)
    enough = _enough_for_paper(verdict) if from_paper else None
    failed, tried = 0, now if enough is None or verdict.holds else min(enough, largest)
    while not holds(tried):
        if tried >= largest:
            return enough if enough is not None and enough > largest else None, False
        failed, tried = tried, min(2 * tried, largest)
    return bisect_left(range(tried), True, failed + 1, key=holds), True


def _holds(judge: Certifier, market: Callable[[], Market], epsilon: float) -> bool:
    try:
        return judge(market(), epsilon).holds
    except InputError:  # such as saved blocks, which fit only the capacities that they were made for
        return False


def _largest_capacity(market: Market) -> int:
    """The capacity past which the scaled market would be over the limits."""
    jobs, copies = market.expected.sum() * market.repeats, int(market.count.max(initial=1))
    factor = min(limits.EXPECTED_JOBS / (jobs + 1e-6), limits.COUNT // max(copies, 1))
    return min(limits.CAPACITY, max(int(factor * market.capacity.max()), int(market.capacity.max())))


def _enough_for_paper(verdict: Verdict) -> int:
    """A capacity that suffices for the paper's mechanisms, whichever solution the LP returns.

    At worst, Poisson arrivals take 1 − ε of the smallest open slot, and rounding takes a unit of each capacity.
    """
    tilt, capacity = verdict.tilt, verdict.market.capacity
    margin = max(tilt**2 - (math.expm1(tilt) - tilt) * (1 - verdict.epsilon), 1e-200)  # for each unit of capacity
    smallest = (tilt - log_limit(max(tilt, 1e-300), verdict.servers.max_in_degree)) / margin + 1
    return math.ceil(smallest * int(capacity.max()) / int(capacity[capacity > 0].min()))


@dataclass(frozen=True)
class Resource:
    """One slot or block, and the left side of the condition there."""

    start: int
    length: int
    capacity: int
    expected: float  # jobs that enter here
    log_mgf: float  # ln E[exp(tilt × (arrivals − capacity))]
    mgf: float | None  # None where it is too large for a float


@dataclass(frozen=True)
class Certificate:
    """What the theorem guarantees for a market, a mechanism and an ε.

    With `holds`, in any order: each job that enters gets its first choice with a chance of 1 − ε or more, and
    expected welfare is at least 1 − 2ε of the expected optimum. The attributes from `tilt` on are empty where the
    paper's reduction does not apply.

    Attributes:
        market: The market's name.
        mechanism: The mechanism's name.
        epsilon: The ε that was checked.
        moving: Whether prices move while jobs arrive.
        holds: Whether both promises follow.
        reason: Why they do not.
        condition_met: Whether `mgf` ≤ `limit` at every resource. The next two then follow.
        miss_bound: A bound on any one job's chance of missing its first choice.
        loss_bound: A bound on 1 − expected welfare / expected optimum.
        least_epsilon: The least ε that was found to hold.
        capacity_needed: The largest slot's capacity from which it holds, with the others and demand scaled alike.
        capacity_checked: If false, that market is too large to price, and the capacity is only a sufficient one.
        repriced: Whether the searches for the least ε and the capacity set prices anew, or kept these.
        tilt: The condition's θ: ε, or for blocks ε / (longest length)².
        max_in_degree: The condition's d: 3 for slots, and 4 for blocks.
        limit: The right side of the condition, θ² / (e·d).
        binding: The resource with the largest `mgf`.
        resources: Each slot or block, with `start`, `length`, `capacity`, `expected` arrivals, `mgf` and `log_mgf`.

    Example:
        >>> certificate = certify("day-mixed", "lp-posted")  # the paper leaves long jobs on shared slots open
        >>> certificate.holds, certificate.to_dict()["loss_bound"]
        (False, None)
    """

    market: str
    mechanism: str
    epsilon: float
    moving: bool
    holds: bool = False
    reason: str | None = None
    condition_met: bool = False
    miss_bound: float | None = None
    loss_bound: float | None = None
    least_epsilon: float | None = None
    capacity_needed: int | None = None
    capacity_checked: bool = False
    repriced: bool = False
    tilt: float | None = None
    max_in_degree: int | None = None
    limit: float | None = None
    binding: Resource | None = None
    resources: list[Resource] = field(default_factory=list, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """What `tou certify --json` prints."""
        return asdict(self)


def certify(
    market: MarketLike = "day",
    mechanism: MechanismLike = "lp-posted",
    epsilon: float = 0.05,
    *,
    mechanism_options: Mapping[str, Any] | None = None,
    actual: ActualLike | None = None,
    swing: float = 0.0,
    outage: OutageLike | None = None,
) -> Certificate:
    """Check the theorem's condition exactly, for one episode of the market.

    Args:
        market: A built-in name, a path, a dict in the file's form, or a `Market`.
        mechanism: Anything that `stress` takes as one.
        epsilon: The ε of the guarantee, and the share of capacity that the paper's mechanisms hold back.
        mechanism_options: Further keywords for the mechanism, such as a tariff's `prices`.
        actual: As in `stress`. The theorem covers no days but the forecast's, and the certificate then says so.
        swing: Likewise.
        outage: Likewise.

    Returns:
        Whether the guarantee holds, and the capacity or the ε at which it would.

    Example:
        >>> job = {"start": 0, "deadline": 0, "length": 1, "value": 1, "probability": 0.5, "count": 40}
        >>> market = {"format": 1, "capacity": [10], "jobs": [job]}
        >>> certificate = certify(market, "lp-posted", epsilon=0.2)
        >>> certificate.holds, certificate.reason
        (False, 'the condition fails at 1 of 1 slots')
        >>> certify(load_market(market).at_capacity(certificate.capacity_needed), epsilon=0.2).holds
        True
    """
    loaded, epsilon = load_market(market), fields.epsilon(epsilon)
    refuse_widths(loaded, "certify")
    days = Days.of(loaded, actual, swing=swing, outage=outage)
    prices = set_prices(loaded, mechanism, epsilon, mechanism_options)
    from_paper = isinstance(mechanism, str) and mechanism in MECHANISMS

    def judge(market: Market, epsilon: float) -> Verdict:
        # Another mechanism may simulate demand, and the searches try dozens of markets with millions of jobs.
        return _verdict(market, set_prices(market, mechanism, epsilon) if from_paper else prices, epsilon)

    reason = _why_not_covered(loaded, days) or why_no_network(loaded, prices)
    certificate = Certificate(loaded.name, prices.name, epsilon, prices.moving, reason=reason)
    if certificate.reason:
        return certificate
    verdict = _verdict(loaded, prices, epsilon)
    resources = _resources(verdict)
    binding = max(resources, key=lambda resource: resource.log_mgf, default=None)
    needed, checked = None, False
    if 0 < epsilon <= LARGEST_EPSILON:
        needed, checked = capacity_needed(verdict, judge, from_paper=from_paper)
    return replace(
        certificate,
        holds=verdict.holds,
        reason=_reason(verdict),
        condition_met=verdict.condition_met,
        miss_bound=verdict.tilt if verdict.condition_met else None,
        loss_bound=verdict.loss_if_met if verdict.condition_met else None,
        least_epsilon=epsilon_needed(verdict, judge),
        capacity_needed=needed,
        capacity_checked=checked,
        repriced=from_paper,
        tilt=verdict.tilt,
        max_in_degree=verdict.servers.max_in_degree,
        limit=math.exp(verdict.log_limit),
        binding=binding,
        resources=resources,
    )


def _why_not_covered(forecast: Market, days: Days) -> str | None:
    if days.differ:
        return (
            f"the theorem does not cover days that differ ({days.in_words()}), "
            "since it takes jobs to come independently, and the capacity to be sure"
        )
    if days.market is not forecast and days.market.to_dict() != forecast.to_dict():
        return "the theorem does not cover a wrong forecast"
    return None


def _verdict(market: Market, prices: Prices, epsilon: float) -> Verdict:
    if prices.blocks is not None:
        check_not_oversold(blocks_within(prices.blocks, market.horizon), market.unrolled.capacity)
    return Verdict(market, prices, servers_of(market, prices), epsilon)


def _resources(verdict: Verdict) -> list[Resource]:
    servers = verdict.servers
    columns = (servers.start, servers.length, servers.capacity, servers.demand.mean, verdict.log_mgf)
    rows = sorted(zip(*(column.tolist() for column in columns), strict=True))
    return [Resource(*row, math.exp(row[-1]) if row[-1] < 700 else None) for row in rows]  # type: ignore[call-arg]


def _reason(verdict: Verdict) -> str | None:
    if not 0 < verdict.epsilon <= LARGEST_EPSILON:
        return "the theorem needs an epsilon above 0 and at most 0.5"
    reasons = []
    if not verdict.condition_met:
        failing, kind = (
            int((verdict.log_mgf > verdict.log_limit).sum()),
            "blocks" if verdict.servers.blocks else "slots",
        )
        reasons.append(f"the condition fails at {failing:,} of {len(verdict.log_mgf):,} {kind}")
    if not verdict.keeps_welfare:
        cause = "these prices admit too little value to prove a loss of at most 2 × epsilon"
        if verdict.market.horizon > verdict.market.slots * verdict.market.repeats:
            cause += " (the optimum may use the slots past the last period, which count for less with more repeats)"
        reasons.append(cause)
    return ", and ".join(reasons) or None
