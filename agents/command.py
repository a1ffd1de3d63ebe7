"""`tou train`."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from agents.training.settings import ENVS, LOOKAHEAD, MIX, PLAN, PLANNER, PPO, SHAPES, STEPS, UPDATES, TrainingSettings
from tou_env.kit.commands import options, print_json, progress_bar, working
from tou_env.kit.support import needs_extra, quoted

_MARKET = f"A built-in name, a market file, a table of jobs, or '{MIX}' for synthetic markets of many kinds."
_METHOD = (
    f"'{PLAN}' trains a planner, which tries orders on a simulator. '{PPO}' trains an agent that plays from "
    f"observations alone. Any flag in the PPO panel implies '{PPO}'."
)
_WIDTH = f"{SHAPES[PLANNER][0]}; {SHAPES[LOOKAHEAD][0]} for PPO"


@options.tariff_flags
def train(
    market: Annotated[str, Argument(metavar="MARKET", help=_MARKET)],
    out: Annotated[Path, Option(metavar="DIR", help="The folder to train into; --adversary then plays it.")],
    mechanisms: options.Mechanisms = None,
    epsilon: options.Epsilon = TrainingSettings.epsilon,
    lead: options.Lead = None,
    seed: options.Seed = TrainingSettings.seed,
    method: Annotated[str | None, Option(help=_METHOD, show_default=PLAN)] = None,
    updates: Annotated[
        int | None, Option(help="Updates of the planner, resumed runs included.", show_default=str(UPDATES))
    ] = None,
    init: Annotated[str | None, Option(help="Start from 'learned' (the shipped weights) or a trained folder.")] = None,
    width: Annotated[int | None, Option(help="The size of a new network's hidden layers.", show_default=_WIDTH)] = None,
    rounds: Annotated[
        int | None,
        Option(
            help="A new network's depth: rounds of messages, or hidden layers.", show_default=str(SHAPES[PLANNER][1])
        ),
    ] = None,
    envs: Annotated[
        int | None, Option(help="Episodes played side by side.", show_default=f"by the market's size; {ENVS} for PPO")
    ] = None,
    steps: Annotated[
        int | None, Option(help="Steps of PPO, resumed runs included.", show_default=str(STEPS), rich_help_panel="PPO")
    ] = None,
    imitate: Annotated[
        int, Option(help="Train a stepper, which first imitates this many worst orders.", rich_help_panel="PPO")
    ] = TrainingSettings.imitate,
    passes: Annotated[int, Option(help="Passes over those orders.", rich_help_panel="PPO")] = TrainingSettings.passes,
    burst: Annotated[
        int | None,
        Option(
            help="Jobs of a row that may arrive in one step.", show_default="half the capacity", rich_help_panel="PPO"
        ),
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the checkpoint in --out.")] = False,
    capacity: options.Capacity = None,
    *,
    tariff: dict[str, Any],
    json: options.Json = False,
    actual: options.Actual = None,
    swing: options.Swing = 0.0,
    outage: options.Outage = None,
) -> None:
    """Train an adversary from reward alone. Ctrl-C keeps the work, and --resume goes on."""
    from tou_env import load_market

    settings = TrainingSettings(
        market=MIX if market == MIX else load_market(market, capacity=capacity),
        out=out,
        mechanisms=tuple(mechanisms or TrainingSettings.mechanisms),
        epsilon=epsilon,
        mechanism_options=tariff,
        lead=lead,
        seed=seed,
        method=method or "",
        updates=updates,
        init=init,
        width=width,
        rounds=rounds,
        imitate=imitate,
        passes=passes,
        steps=steps,
        envs=envs,
        burst=burst,
        resume=resume,
        actual=options.actual_markets(actual, capacity),
        swing=swing,
        outage=outage,
    )
    with needs_extra("train", "training"):
        import tensorboard  # noqa: F401  (Stable-Baselines3 would only miss it later)

        from agents.learned.folder import CONFIG
        from agents.training import train as training
    try:
        with working(), progress_bar("training") as progress:
            result = training.train(settings, progress)
    except KeyboardInterrupt:
        if (out / CONFIG).exists():
            print(f"Stopped. The work is kept in {out}; run the same command with --resume to go on.", file=sys.stderr)
        raise Exit(130) from None
    if json:
        print_json(result)
    else:
        print(
            f"Saved in {out}: {-result['extra_loss']:+z.1%} welfare against a random order, on episodes not trained on."
        )
        print(f"Score it with: tou benchmark --adversary {quoted(str(out))}")
