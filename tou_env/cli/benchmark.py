"""`tou benchmark`."""

import logging
from typing import Annotated, Any

from typer import Option

from tou_env.cli import options
from tou_env.cli.output import print_json, print_table, progress_bar, working
from tou_env.support.errors import InputError

logger = logging.getLogger(__name__)

_RULES_OF_THUMB = ["chronological", "low-value-first", "flexible-first"]
_TASK = "Play only this task, or those of 'training' or 'held-out'. May repeat."


def benchmark(
    adversaries: options.Adversaries = None,
    tasks: Annotated[list[str] | None, Option("--task", metavar="NAME", help=_TASK, show_default="all")] = None,
    time_limit: options.TimeLimit = 60.0,
    json: options.Json = False,
    suite: Annotated[str | None, Option(metavar="NAME", help="tou-1 or tou-2.", show_default="tou-1")] = None,
    mechanisms: options.Mechanisms = None,
    episodes: Annotated[int | None, Option(help="Play only so many of each task.", show_default="all")] = None,
) -> None:
    """Score adversaries, or pricing policies, on a frozen suite. By default, the rules of thumb."""
    from tou_env.envs.adversary import load_adversary
    from tou_env.envs.suites.tasks import find_tasks, names_for
    from tou_env.pricing.mechanism import find_mechanism
    from tou_env.studies.benchmark import benchmark as play_suite

    played, failures = [], []
    with working():
        names = adversaries or ([] if mechanisms else _RULES_OF_THUMB)
        players: list[tuple[str, Any]] = [("agent", load_adversary(name)) for name in dict.fromkeys(names)]
        players += [("mechanism", find_mechanism(name)) for name in dict.fromkeys(mechanisms or [])]
        own = {"agent": tasks, "mechanism": tasks}
        if names and mechanisms:
            own = {"agent": names_for("adversary", tasks), "mechanism": names_for("seller", tasks)}
        for kind in {kind for kind, _ in players}:  # refuse a wrong name before anything is played
            find_tasks(own[kind], suite, "adversary" if kind == "agent" else "seller")
        for kind, player in players:
            with progress_bar(player.name) as progress:
                settings = {"suite": suite, "episodes": episodes, "time_limit": time_limit, kind: player}
                try:
                    played.append(play_suite(tasks=own[kind], progress=progress, **settings))
                except InputError as error:
                    failures.append(error)
    if not played:
        raise failures[0]
    for failure in failures:
        logger.warning("left out: %s", failure)
    lines = [line for each in played for line in each.to_dict()["results"]]
    if json:
        print_json({"suite": played[0].suite, "results": lines})
    else:
        _print_tables(played[0].suite, lines)


def _print_tables(suite: str, lines: list[dict[str, Any]]) -> None:
    """One table for each thing that an adversary may use, and one for the sellers."""
    for uses, words in (("observations", "observations alone"), ("simulator", "a simulator")):
        rows = [
            [
                line["task"],
                line["adversary"],
                "none" if line["share"] is None else f"{line['share']:z.2f} ± {line['share_high'] - line['share']:.2f}",
                f"{line['loss']:.1%}",
                f"{line['worst_loss']:.1%}" + ("" if line["proven"] else " (best known)"),
                f"{line['seconds']:.4f}",
            ]
            for line in lines
            if line.get("uses") == uses
        ]
        if rows:
            title = f"Suite {suite}, with {words}. A share is 0 for a random order and 1 for the worst."
            print_table(title, ["task", "adversary", "share", "loss", "worst loss", "s/episode"], rows, left=2)
    rows = [
        [line["task"], line["mechanism"]]
        + [f"{line[key]:.1%} ± {100 * (line[f'{key}_high'] - line[key]):.1f}" for key in ("loss", "worst_loss")]
        for line in lines
        if "mechanism" in line
    ]
    if rows:
        title = f"Suite {suite}, sellers. The loss is in random order, and the worst loss under the suite's attack."
        print_table(title, ["task", "mechanism", "loss", "worst loss"], rows, left=2)
