"""`tou benchmark`."""

import logging
from typing import Annotated, Any

from typer import Option

from tou_env.cli import options
from tou_env.cli.output import print_json, print_table, progress_bar, working
from tou_env.support.errors import InputError

logger = logging.getLogger(__name__)

_RULES_OF_THUMB = ["chronological", "low-value-first", "flexible-first"]
_EFFORT = "A factor on the effort of the search that attacks a pricing policy. Use 0.1 for a quick, lighter test."
_TASK = "Play only this task, or only the 'training' or the 'held-out' tasks. May repeat."


def benchmark(
    adversaries: options.Adversaries = None,
    tasks: Annotated[list[str] | None, Option("--task", metavar="NAME", help=_TASK, show_default="all")] = None,
    time_limit: options.TimeLimit = 60.0,
    json: options.Json = False,
    suite: Annotated[
        str | None, Option(metavar="NAME", help="The set of tasks: tou-1 or tou-2.", show_default="tou-1")
    ] = None,
    mechanisms: options.Mechanisms = None,
    episodes: Annotated[int | None, Option(help="Play only so many episodes of each task.", show_default="all")] = None,
    workers: options.Workers = None,
    effort: Annotated[float, Option(help=_EFFORT)] = 1.0,
) -> None:
    """Score adversaries, or pricing policies, on frozen tasks, so that results can be compared.

    With neither --adversary nor --mechanism, three rules of thumb play. Pricing policies need --suite tou-2.
    """
    from tou_env.envs.adversary import load_adversary
    from tou_env.envs.suites.tasks import find_tasks, names_for
    from tou_env.pricing.mechanism import find_mechanism
    from tou_env.studies.benchmark import benchmark as play_suite
    from tou_env.studies.benchmark_results import mean_label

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
                settings |= {"effort": effort} if kind == "mechanism" or not mechanisms else {}
                try:
                    played.append(play_suite(tasks=own[kind], progress=progress, workers=workers, **settings))
                except InputError as error:
                    failures.append(error)
    if not played:
        raise failures[0]
    for failure in failures:
        logger.warning("left out: %s", failure)
    documents = [each.to_dict() for each in played]
    lines, means = ([line for each in documents for line in each[key]] for key in ("results", "means"))
    if json:
        used = {key: value for each in documents for key, value in each["settings"].items()}
        used["tasks"] = list(dict.fromkeys(task for each in played for task in each.settings["tasks"]))
        print_json(
            {"suite": played[0].suite, "results": lines, "means": means, "version": played[0].version, "settings": used}
        )
        return
    several = [{"task": mean_label(mean["split"], mean["tasks"])} | mean for mean in means if len(mean["tasks"]) > 1]
    _print_adversaries(played[0].suite, lines + several)
    _print_sellers(played[0].suite, lines + several)


def _print_adversaries(suite: str, lines: list[dict[str, Any]]) -> None:
    """One table for each thing that an adversary may use."""
    for uses, words in (("observations", "observations alone"), ("simulator", "a simulator")):
        if rows := [_adversary_row(line) for line in lines if line.get("uses") == uses]:
            title = f"Suite {suite}, with {words}. A share is 0 for a random order and 1 for the worst."
            print_table(title, ["task", "adversary", "share", "loss", "worst loss", "s/episode"], rows, left=2)


def _adversary_row(line: dict[str, Any]) -> list[str]:
    share = "none" if line["share"] is None else f"{line['share']:z.2f} ± {line['share_high'] - line['share']:.2f}"
    row = [line["task"], line["adversary"], share]
    if "loss" not in line:  # a mean
        return row
    worst = f"{line['worst_loss']:.1%}" + ("" if line["proven"] else " (best known)")
    return [*row, f"{line['loss']:.1%}", worst, f"{line['seconds']:.4f}"]


def _print_sellers(suite: str, lines: list[dict[str, Any]]) -> None:
    from tou_env.studies.benchmark_results import LIGHTER, lighter_note

    sellers = [line for line in lines if "mechanism" in line]
    rows = [
        [line["task"], line["mechanism"] + f" ({LIGHTER})" * bool(line.get("orders_tried"))]
        + [
            f"{line[key]:.1%} ± {100 * (line[f'{key}_high'] - line[key]):.1f}" if key in line else ""
            for key in ("loss", "worst_loss", "strongest_loss")
        ]
        for line in sellers
    ]
    if rows:
        title = f"Suite {suite}, sellers. The loss is in random order, and the worst loss under the frozen attack."
        title += "\nRank by the strongest loss, which takes the worse of that attack and 'anneal' on each episode."
        print_table(title, ["task", "mechanism", "loss", "worst loss", "strongest loss"], rows, left=2)
    if lighter := dict.fromkeys(line["mechanism"] for line in sellers if line.get("orders_tried")):
        print(lighter_note(", ".join(lighter)))
