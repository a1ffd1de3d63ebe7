"""Print the tables of docs/adversaries.md as Markdown, and draw the learning curves.

    python -m benchmarks.adversaries [shares] [proofs] [curves] [--images DIR] [--quick]

It needs the `train` extra.
"""

import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from matplotlib.ticker import MaxNLocator, PercentFormatter

from agents.exact import exact
from agents.training.settings import TrainingSettings
from agents.training.train import train
from benchmarks.output import COLOURS, Run, panels, print_table, run_parts
from tou_env import Market, generate_market, load_market, stress
from tou_env.episode.draw import draw_episode
from tou_env.episode.optimum import TIME_LIMIT
from tou_env.episode.play import play
from tou_env.menu.make import make_menu
from tou_env.viewing.canvas import INK, tidy
from tou_env.results.adversary import load_adversary
from tou_env.results.intervals import ratio_of_means

PLAYERS = ("chronological", "low-value-first", "flexible-first", "learned", "anneal")
EPISODES = 40
UNSEEN = range(1, 21)  # generator seeds; training uses those from a million up
STEPS, LESSONS = 200_000, 512


def _welfare(markets: list[Market], mechanism: str, episodes: int) -> tuple[dict, dict]:
    """Each adversary's welfare and seconds in each episode, and under "proven" whether `exact` finished."""
    players = [load_adversary(name) for name in ("random", *PLAYERS, "exact")]
    welfare, seconds = defaultdict(list), defaultdict(list)
    for market in markets:
        menu = make_menu(market, mechanism)
        for number in range(episodes // len(markets)):
            episode = draw_episode(menu, 0, number)
            for player in players:
                began = time.process_time()
                order = player.order(episode, 0, number, TIME_LIMIT)
                seconds[player.name].append(time.process_time() - began)
                welfare[player.name].append(play(episode, order).welfare)
            welfare["proven"].append(order.welfare_bound >= welfare["exact"][-1])
    return {name: np.array(column) for name, column in welfare.items()}, seconds


def shares(run: Run) -> None:
    unseen = {f"unseen, capacity {c}": [generate_market(s, capacity=c) for s in run.points(UNSEEN)] for c in (10, 100)}
    cases = [(name, markets, "lp-posted") for name, markets in unseen.items()]
    cases += [("`day`", [load_market("day")], "lp-posted")]
    cases += [(f"`{m}`", [load_market(m)], how) for m in ("day-mixed", "ev-garage") for how in ("lp-posted", "block")]
    rows, times = [], []
    for name, markets, mechanism in run.points(cases):
        welfare, seconds = _welfare(markets, mechanism, run.draws(EPISODES * (1 + (len(markets) > 1))))
        gained = {player: welfare["random"] - welfare[player] for player in (*PLAYERS, "exact")}
        estimates = [ratio_of_means(gained[player], gained["exact"]) for player in PLAYERS]
        cells = [f"{share.value:.2f} ± {share.high - share.value:.2f}" for share in estimates]
        rows.append([name, f"`{mechanism}`", *cells, f"{welfare['proven'].sum()}/{len(welfare['proven'])}"])
        times.append([np.median(seconds[player]) for player in ("learned", "anneal")])
    print_table("Share", ["market", "mechanism", *(f"`{player}`" for player in PLAYERS), "proven"], rows)
    for player, column in zip(("learned", "anneal"), np.transpose(times), strict=True):
        print(f"`{player}`: median seconds per episode from {column.min():.2f} to {column.max():.2f}")


def proofs(run: Run) -> None:
    day, mixed, garage = map(load_market, ("day", "day-mixed", "ev-garage"))
    cases = [(day, "lp-posted"), (day.at_capacity(1000), "lp-posted")]
    cases += [(market, mechanism) for market in (mixed, garage) for mechanism in ("block", "lp-posted")]
    cases += [(mixed.at_capacity(100), "lp-posted"), (mixed, "free")]
    rows = []
    for index, (market, mechanism) in enumerate(run.points(cases)):
        menu, seconds, gaps = make_menu(market, mechanism), [], []
        exact(draw_episode(menu, 1), np.random.default_rng(0), 0.5)  # loads the compiled code
        for number in range(run.draws(20 if index < 6 else 5)):  # the last two show where it gets hard
            episode, began = draw_episode(menu, 0, number), time.process_time()
            order = exact(episode, np.random.default_rng([0, number]), TIME_LIMIT)
            seconds.append(time.process_time() - began)
            gaps.append(1 - order.welfare_bound / play(episode, order).welfare)
        proven = f"{sum(gap <= 0 for gap in gaps)}/{len(gaps)}"
        timing = [f"{np.median(seconds):.2g} s", f"{max(seconds):.2g} s", f"{max(gaps):.1%}" if max(gaps) else ""]
        rows.append([f"`{market.name}`", f"{market.capacity.max():,}", f"`{mechanism}`", proven, *timing])
    print_table("Proofs", ["market", "capacity", "mechanism", "proven", "median", "longest", "widest gap"], rows)


def curves(run: Run) -> None:
    ways = {
        "PPO alone": {"steps": run.draws(STEPS)},
        "imitation alone": {"steps": 0, "imitate": run.draws(LESSONS), "passes": run.draws(10)},
    }
    figure, axes = panels(1, 2, sharey=True)
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for (way, flags), panel in zip(ways.items(), axes, strict=True):
            folders, began = [Path(scratch, f"{way} {seed}") for seed in run.points(range(3))], time.process_time()
            for seed, folder in enumerate(folders):
                curve = train(TrainingSettings("day", folder, seed=seed, **flags))["curve"]
                done = [point["steps"] or point["classes"] for point in curve]
                losses = [point["extra_loss"] for point in curve]
                panel.plot(done, losses, "o-", color=COLOURS[seed], markersize=3, label=f"seed {seed}")
            seconds = (time.process_time() - began) / len(folders)
            results = stress("day", "lp-posted", [*folders, "random", "exact"], episodes=run.draws(60)).results
            cells = [f"{r.share:.2f} ± {r.share_high - r.share:.2f}" for r in results[:-2]]
            rows.append([way, *cells, f"{seconds:.0f} s"])
            panel.axhline(0, color=INK, linewidth=0.8)
            panel.set(title=way, xlabel="steps" if flags["steps"] else "classes of 256 lessons")
            panel.yaxis.set_major_formatter(PercentFormatter(1, 1))
            panel.xaxis.set_major_locator(MaxNLocator(4, integer=True))
            panel.xaxis.set_major_formatter("{x:,.0f}")
            tidy(panel, "less welfare than in random order" if panel is axes[0] else "")
    axes[0].legend(frameon=False, loc="upper left", ncols=3)
    run.save(figure, "learning-curves")
    print_table("Share after training", ["", *(f"seed {seed}" for seed in run.points(range(3))), "a run takes"], rows)


def main(arguments: list[str] | None = None) -> None:
    run_parts({"shares": shares, "proofs": proofs, "curves": curves}, __doc__, arguments)


if __name__ == "__main__":
    main()
