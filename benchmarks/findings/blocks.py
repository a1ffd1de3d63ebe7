"""Blocks against shared slots, as the longest job grows."""

from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from benchmarks.output import COLOURS, Run, panels, print_table
from tou_env import generate_market, stress
from tou_env.envs.canvas import INK, tidy
from tou_env.studies.results import Result

LONGEST = (1, 2, 3, 4, 6)
CAPACITIES = (10, 100, 1000)
MECHANISMS = ("lp-posted", "block", "block-paper")
MARKET = {"slots": 12, "job_types": 40, "max_slack": 3}  # small, so that the worst order on shared slots can be proven
EPISODES, TIME_LIMIT = 20, 30.0


def _cell(in_random: Result, worst: Result) -> str:
    unproven = "" if worst.proven else f" (at most {worst.loss_bound:.1%})"
    return f"{in_random.loss:.1%} / {worst.loss:.1%} ± {worst.loss_high - worst.loss:.1%}{unproven}"


def measure(run: Run) -> None:
    capacities, lengths, rows = run.points(CAPACITIES), run.points(LONGEST), []
    figure, axes = panels(1, len(capacities), sharey=True)
    for capacity, panel in zip(capacities, axes, strict=True):
        tests = []
        for longest in lengths:
            market = generate_market(capacity=capacity, max_length=longest, **MARKET)
            test = stress(market, MECHANISMS, ("random", "exact"), episodes=run.draws(EPISODES), time_limit=TIME_LIMIT)
            assert all(result.optimum_proven for result in test.results)
            tests.append(list(zip(test.results[::2], test.results[1::2], strict=True)))
            rows.append([f"{capacity:,}", longest, *(_cell(*pair) for pair in tests[-1])])
        for pairs, mechanism, colour in zip(zip(*tests, strict=True), MECHANISMS, COLOURS, strict=False):
            in_random, worst = zip(*pairs, strict=True)
            panel.plot(lengths, [result.loss for result in worst], "o-", color=colour, markersize=3, label=mechanism)
            panel.plot(lengths, [result.loss for result in in_random], "--", color=colour)
        panel.set(title=f"capacity {capacity:,}", xlabel="longest job", xticks=lengths)
        panel.yaxis.set_major_formatter(PercentFormatter(1, 0))
        tidy(panel, "loss" if panel is axes[0] else "")
    axes[0].set_ylim(0)
    print_table("Loss in random order / in the worst order", ["capacity", "longest job", *MECHANISMS], rows)
    keys = [
        Line2D([], [], color=INK, label="worst order"),
        Line2D([], [], color=INK, linestyle="--", label="random order"),
    ]
    figure.legend(
        handles=axes[0].get_legend_handles_labels()[0] + keys, loc="outside lower center", ncols=5, frameon=False
    )
    run.save(figure, "findings-blocks")
