"""Print the tables of docs/training.md.

    python -m benchmarks.training [fixed] [surge] [adaptive] [widths] [ppo] [links] [--quick]

It needs the `train` extra. Times are CPU times.
"""

import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import torch

from agents.learned.links import Links
from agents.learned.planner.model import PlannerNetwork, planned_order
from agents.learned.threads import one_thread
from agents.training.settings import PLANNER, PPO, SHAPES, TrainingSettings
from agents.training.train import train
from benchmarks.output import Run, print_table, run_parts
from tou_env import Episode, Market, generate_market, load_market
from tou_env.adversaries.anneal import EFFORT, anneal
from tou_env.kit import AdversaryLike, as_adversary
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu
from tou_env.sale.play import play_order
from tou_env.studies.results import Estimate, ratio_of_means

RULES = ("chronological", "low-value-first", "flexible-first")
SEED = 1000  # of the episodes scored, which neither training nor the choice of its settings has met
WIDE_SEED = 101  # of the generator; training uses those from a million up
EPISODES, UPDATES, RANDOM_ORDERS, LONG_EFFORT, TIME_LIMIT = 16, 500, 16, 3 * EFFORT, 120.0
PPO_MARKETS = ((12, 5, 3), (16, 10, 3), (14, 8, 5))  # slots, capacity and the longest job
PPO_SEED, PPO_EPISODES = 7001, 60


class Played(NamedTuple):
    welfare: np.ndarray  # (episodes,)
    seconds: float  # for an episode


def play(adversary: AdversaryLike, episodes: Sequence[Episode], seed: int = SEED) -> Played:
    player, began = as_adversary(adversary), time.process_time()
    orders = [player.order(episode, seed, number, TIME_LIMIT) for number, episode in enumerate(episodes)]
    seconds = (time.process_time() - began) / len(episodes)
    return Played(np.array([play_order(*each).welfare for each in zip(episodes, orders, strict=True)]), seconds)


class Scale:
    """Shares on some episodes: 0 in random order, and 1 in the order of `exact`, or else of a long search."""

    def __init__(self, run: Run, episodes: Sequence[Episode]) -> None:
        self.episodes = episodes
        for warm_up in ("learned", partial(anneal, effort=1000)):  # so that no time includes loading compiled code
            play(warm_up, episodes[:1])
        searched = episodes[0].menu.prices.moving or episodes[0].market.has_widths
        strongest = partial(anneal, effort=1000 if run.quick else LONG_EFFORT) if searched else "exact"
        self.worst = play(strongest, episodes).welfare
        self.random = np.mean([play("random", episodes, seed).welfare for seed in range(RANDOM_ORDERS)], axis=0)

    def share(self, played: Played) -> Estimate:
        return ratio_of_means(self.random - played.welfare, self.random - self.worst)

    def anneal_for(self, seconds: float) -> Played:
        """`anneal`, with the effort that takes about so long for an episode."""
        trial = play(partial(anneal, effort=EFFORT // 50), self.episodes)
        return play(partial(anneal, effort=round(EFFORT / 50 * seconds / trial.seconds)), self.episodes)


def untrained(episode: Episode, rng: np.random.Generator) -> object:
    return planned_order(PlannerNetwork(*SHAPES[PLANNER]), episode, rng)


@dataclass(frozen=True)
class Case:
    market: Market
    mechanism: str
    lead: int | None = None
    updates: int = UPDATES


def measure(run: Run, case: Case) -> list[str]:
    """One line of the table: three seeds of `tou train`, beside their rivals."""
    menu = make_menu(case.market, case.mechanism, lead=case.lead)
    scale = Scale(run, [draw_episode(menu, SEED, number) for number in range(run.draws(EPISODES))])
    trained, seconds = [], []
    for seed in range(1 if run.quick else 3):
        with tempfile.TemporaryDirectory() as out:
            began, updates = time.process_time(), run.draws(case.updates)
            train(TrainingSettings(case.market, out, (menu.prices,), lead=case.lead, seed=seed, updates=updates))
            seconds.append(time.process_time() - began)
            trained.append(play(out, scale.episodes))
    shares, each = [scale.share(played) for played in trained], np.mean([played.seconds for played in trained])
    rivals = [play(untrained, scale.episodes), play("learned", scale.episodes), scale.anneal_for(each)]
    return [
        f"`{case.market.name}`, `{case.mechanism}`" + ("" if case.lead is None else f", lead {case.lead}"),
        f"{case.updates:,} ({max(seconds):.0f} s)",
        ", ".join(f"{share.value:.2f}" for share in shares) + f" ± {max(s.high - s.value for s in shares):.2f}",
        f"{max(scale.share(play(rule, scale.episodes)).value for rule in RULES):.2f}",
        *(f"{scale.share(played).value:.2f}" for played in rivals),
        f"{each:.2f} s",
    ]


def table(run: Run, *cases: Case) -> None:
    header = ["against", "updates", "seeds 0, 1, 2", "best rule", "untrained", "`learned`", "`anneal`", "an episode"]
    print_table("Share", header, [measure(run, case) for case in cases[: 1 if run.quick else None]])


def fixed(run: Run) -> None:
    table(run, Case(load_market("ev-garage"), "lp-posted"))


def surge(run: Run) -> None:
    table(run, Case(load_market("day"), "surge", updates=300), Case(load_market("ev-garage"), "surge"))


def adaptive(run: Run) -> None:
    garage = load_market("ev-garage")
    table(run, Case(garage, "adaptive", updates=2000), Case(garage, "adaptive", lead=2))


def widths(run: Run) -> None:
    market = generate_market(WIDE_SEED, job_types=60, load=0.7, max_length=3, name="wider")
    width = np.random.default_rng(WIDE_SEED).integers(1, 5, len(market.start))
    table(run, Case(replace(market, width=width, value=market.value * width), "lp-posted", updates=300))


def ppo(run: Run) -> None:
    """`tou train --method ppo`, with its defaults, on generated markets that played no part in choosing them."""
    rows = []
    for seed, (slots, capacity, longest) in enumerate(run.points(PPO_MARKETS)):
        shape = {"slots": slots, "capacity": capacity, "max_length": longest}
        market = generate_market(PPO_SEED + seed, job_types=4 * slots, **shape)
        menu = make_menu(market)
        episodes = [draw_episode(menu, SEED, number) for number in range(run.draws(PPO_EPISODES))]
        scale = Scale(run, episodes)
        with tempfile.TemporaryDirectory() as out:
            began = time.process_time()
            train(TrainingSettings(market, out, method=PPO, seed=seed, steps=1 if run.quick else None))
            seconds, share = time.process_time() - began, scale.share(play(out, episodes))
        rule = max(scale.share(play(rule, episodes)).value for rule in RULES)
        trained = f"{share.value:.2f} ± {share.high - share.value:.2f}"
        rows.append([slots, capacity, longest, f"{seconds:.0f} s", trained, f"{rule:.2f}"])
    print_table("Share", ["slots", "capacity", "longest job", "training", "`--method ppo`", "best rule"], rows)


def links(run: Run) -> None:
    """Our sparse product beside torch's two, forwards and backwards, at the size of one update of a planner."""
    rng, shape, uses = np.random.default_rng(0), (300, 3000), 7000
    target, source = np.sort(rng.integers(shape[0], size=uses)), rng.integers(shape[1], size=uses)
    weight, values = rng.random(uses, np.float32), torch.rand(shape[1], 32, requires_grad=True)
    pairs, weights = torch.from_numpy(np.array([target, source])), torch.from_numpy(weight)
    products = {
        "`Links`": lambda: Links(target, source, shape, weight)(values),
        "`index_add`": lambda: torch.zeros(shape[0], 32).index_add(
            0, pairs[0], values.index_select(0, pairs[1]) * weights[:, None]
        ),
        "`torch.sparse`": lambda: torch.sparse_coo_tensor(pairs, weights, shape, check_invariants=False) @ values,
    }
    seconds = dict.fromkeys(products, 0.0)
    with one_thread():
        for turn in range(1 + run.draws(500)):
            for name, product in products.items():
                began = time.process_time()
                product().sum().backward()
                seconds[name] += (time.process_time() - began) * (turn > 0)  # the first turn loads the compiled code
    print_table(
        "Time",
        ["product", "against `Links`"],
        [[name, f"{each / seconds['`Links`']:.1f}"] for name, each in seconds.items()],
    )


def main(arguments: list[str] | None = None) -> None:
    parts = (fixed, surge, adaptive, widths, ppo, links)
    run_parts({part.__name__: part for part in parts}, __doc__, arguments)


if __name__ == "__main__":
    main()
