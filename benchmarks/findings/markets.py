"""The worst markets that `hunt` finds, and the ranking of policies on days that differ."""

from benchmarks.output import Run, print_table
from tou_env import hunt, stress, theory
from tou_env.kit import make_menu
from tou_env.studies.results import Result

POLICIES = ("lp-posted", "block", "newsvendor", "balanced")
CAPACITIES = (10, 100)
SHAPES = ((1, 1), (6, 1), (6, 3))  # slots, and the longest job
TRIES = {"balanced": 100}  # it is slow to price; the others try 800 markets
EPISODES = 400

DAYS = {"as forecast": {}, "swing 0.4": {"swing": 0.4}, "outage 0.2,4,0.5": {"outage": (0.2, 4, 0.5)}}
RANKED = ("lp-posted", "newsvendor", "balanced", "sign", "on-arrival", "adaptive")


def _loss(result: Result) -> str:
    return f"{result.loss:.1%} ± {100 * (result.loss_high - result.loss):.1f}" + " (unproven)" * (
        result.proven is False
    )


def worst(run: Run) -> None:
    rows = []
    for capacity in run.points(CAPACITIES):
        for policy in run.points(POLICIES):
            rows.append([capacity, policy])
            for slots, longest in SHAPES:
                if policy == "block" and longest == 1:  # blocks of one slot are the slots themselves
                    rows[-1].append("as lp-posted")
                    continue
                tries = run.draws(TRIES.get(policy, 800) // (4 if slots == 1 else 1))
                space = {"capacity": capacity, "slots": slots, "longest": longest}
                found = hunt(
                    None, policy, **space, tries=tries, episodes=run.draws(EPISODES * (3 if slots == 1 else 1))
                )
                rows[-1].append(_loss(found.results[0]))
                least = (
                    None
                    if run.quick or policy not in POLICIES[:2]
                    else theory.certify(found.market, policy).least_epsilon
                )
                jobs = [tuple(job.values()) for job in found.to_dict()["jobs"]]
                print(policy, space, rows[-1][-1], f"least epsilon {least}", jobs, flush=True)
    header = ["capacity", "policy", *(f"slots {slots}, longest {longest}" for slots, longest in SHAPES)]
    print_table("Loss on the worst market found", header, rows)


def days(run: Run) -> None:
    """Each cell has the loss, and in brackets the points that it adds to the loss on days as forecast."""
    policies, episodes = run.points(RANKED), run.draws(60)
    prices = [make_menu("day", policy).prices for policy in policies]  # priced only once
    plain, *tests = (
        stress("day", prices, ["chronological", "exact"], episodes=episodes, **how) for how in DAYS.values()
    )
    rows = {policy: [policy] for policy in policies}
    for test in tests:
        for result, usual in zip(test.results, plain.results, strict=True):
            rows[result.mechanism].append(f"{_loss(result)} ({100 * (result.loss - usual.loss):+.1f})")
        for row in (row for row in rows.values() if len(row) % 2 == 0):
            row.append("")  # prices that move have no proven worst order
    header = ["policy", *(f"{name}, {order}" for name in list(DAYS)[1:] for order in ("as windows open", "worst"))]
    print_table("Loss on day", header, rows.values())
