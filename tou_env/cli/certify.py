"""`tou certify`."""

import textwrap
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from tou_env.cli import options
from tou_env.cli.output import print_json, print_table, working
from tou_env.support.shell import command_line

if TYPE_CHECKING:
    from tou_env.theory.certificate import Certificate, Resource

_ROWS = 10


@options.tariff_flags
def certify(
    market: options.MarketName,
    mechanism: options.Mechanism = "lp-posted",
    epsilon: options.Epsilon = 0.05,
    capacity: options.Capacity = None,
    at_capacity: Annotated[
        int | None, Option(help="Scale capacities and demand alike, so that the largest slot holds this many.")
    ] = None,
    swing: options.Swing = 0.0,
    outage: options.Outage = None,
    *,
    tariff: dict[str, Any],
    every: Annotated[bool, Option("--all", help=f"List every slot or block, not just the {_ROWS} tightest.")] = False,
    json: options.Json = False,
) -> None:
    """Say what the theorem guarantees, and what capacity it needs."""
    from tou_env.readers.market import load_market
    from tou_env.theory.certificate import certify

    with working():
        loaded = load_market(market, capacity=capacity)
        loaded = loaded if at_capacity is None else loaded.at_capacity(at_capacity)
        certificate = certify(loaded, mechanism, epsilon, mechanism_options=tariff, swing=swing, outage=outage)
    if json:
        print_json(certificate.to_dict())
        return
    print(f"{certificate.market}, {certificate.mechanism}, epsilon {epsilon:g}\n")
    paragraphs = [_promise(certificate), *_needs(certificate, int(loaded.capacity.max()))]
    if loaded.period is not None and certificate.resources:
        paragraphs.append(f"This covers one episode: {loaded.repeats:,} × {loaded.period:,} slots of arrivals.")
    if certificate.condition_met:
        paragraphs.append("The theorem does not cover days on which demand swings as a whole, or capacity fails.")
    print(*(textwrap.fill(paragraph, 100) for paragraph in paragraphs), sep="\n\n")
    if certificate.resources:
        _print_resources(certificate, every)
    if certificate.holds:
        return
    flags = {"mechanism": mechanism, "epsilon": epsilon, "capacity": capacity, "swing": swing or None, "outage": outage}
    flags |= {"price-scale" if key == "scale" else key.replace("_", "-"): value for key, value in tariff.items()}
    words = [word for flag, value in flags.items() if value is not None for word in (f"--{flag}", str(value))]
    adversary = "anneal" if certificate.moving else "exact"
    unscaled = "" if at_capacity is None else " (at the market's own size)"
    print(f"\nThe loss may still be small. To measure it{unscaled}:")
    print(" ", command_line(["tou", "stress", market, *words, "--adversary", adversary]))
    if not (certificate.resources or swing or outage):
        print("For a guarantee with jobs of any length, try --mechanism block.")


def _promise(certificate: "Certificate") -> str:
    if not certificate.condition_met:
        return f"Nothing is guaranteed: {certificate.reason}."
    assert certificate.miss_bound is not None and certificate.loss_bound is not None
    bounds = (
        f"in any order of arrival, each job that tries to buy gets its first choice with a chance of at least "
        f"{_at_least(1 - certificate.miss_bound)}, and expected welfare is at least "
        f"{_at_least(1 - certificate.loss_bound)} of the expected offline optimum."
    )
    if certificate.holds:
        return f"The guarantee holds: {bounds}"
    return f"The guarantee holds only in part, since {certificate.reason}. Still, {bounds}"


def _at_least(share: float) -> str:
    return f"{int(share * 10_000 + 1e-6) / 100:g}%"  # rounded down, as a promise must be


def _needs(certificate: "Certificate", now: int) -> list[str]:
    if not certificate.resources:
        return []
    least, needed = certificate.least_epsilon, certificate.capacity_needed
    sentences = [
        "No epsilon up to 0.5 was found to hold at this capacity."
        if least is None
        else f"The least epsilon that holds at this capacity is {least:g}."
    ]
    scaled = f"With demand scaled alike, epsilon {certificate.epsilon:g}"
    if needed is not None and certificate.capacity_checked:
        sentences.append(f"{scaled} needs a capacity of {needed:,} in the largest slot, which now has {now:,}.")
    elif needed is not None:
        sentences.append(f"{scaled} holds at a capacity of {needed:,}. That is too large to price, so less may do.")
    elif 0 < certificate.epsilon <= 0.5:
        sentences.append(f"{scaled} was not found to hold at any capacity.")
    if not certificate.repriced:
        sentences.append("These searches keep the prices as they are now.")
    return [" ".join(sentences)]


def _print_resources(certificate: "Certificate", every: bool) -> None:
    resources, binding = certificate.resources, certificate.binding
    assert binding is not None and certificate.limit is not None
    blocks = certificate.max_in_degree == 4
    if not every:
        resources = sorted(resources, key=lambda resource: -resource.log_mgf)[:_ROWS]

    def cells(resource: "Resource") -> list[str]:
        met = resource.mgf is not None and resource.mgf <= (certificate.limit or -1)
        mgf = f"{resource.mgf:.3g}" if resource.mgf else f"exp({resource.log_mgf:.0f})"
        place = [str(resource.start), str(resource.length)][: 1 + blocks]
        return [*place, f"{resource.capacity:,}", f"{resource.expected:,.1f}", mgf, "yes" if met else "no"]

    where = f"The block of length {binding.length} from slot {binding.start}" if blocks else f"Slot {binding.start}"
    shown = (
        ""
        if len(resources) == len(certificate.resources)
        else f" The {_ROWS} tightest of {len(certificate.resources):,}:"
    )
    title = (
        f"\nThe condition: mgf = E[exp({certificate.tilt:.3g} × (arrivals − capacity))] is at most "
        f"{certificate.limit:.3g} everywhere.\n{where} binds.{shown}"
    )
    header = [*(["start", "length"] if blocks else ["slot"]), "capacity", "expected arrivals", "mgf", "met"]
    print_table(title, header, map(cells, resources), left=0)
