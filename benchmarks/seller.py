"""Train the example's seller with three seeds, and test it on episodes that it never saw.

    python -m benchmarks.seller [--quick]

It needs the `train` extra.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import torch

from benchmarks.output import Run, print_table, run_parts
from examples.train_seller import STEPS, UNSEEN, train_seller
from tou_env import stress
from tou_env.pricing.mechanism import MechanismLike
from tou_env.results.intervals import ratio_of_means

SEEDS = (0, 100, 200)  # far apart, since each run's 16 environments take the seeds after its own
EPISODES = 100


def _against_flat(seller: MechanismLike, episodes: int) -> list[str]:
    """The seller's loss, and by how many points that is below `flat`'s on the same draws."""
    test = stress("day", [seller, "flat"], "low-value-first", episodes=episodes, seed=UNSEEN)
    ours, flat = test.trials
    gain = ratio_of_means(ours.welfare - flat.welfare, ours.optimum)
    value, low, high = 100 * np.array(gain)
    return [f"{test.results[0].loss:.1%}", f"{value:.1f} ({low:.1f} to {high:.1f})"]


def measure(run: Run) -> None:
    torch.set_num_threads(1)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "seller.json"
        for seed in run.points(SEEDS):
            began = time.process_time()
            train_seller(path, run.draws(STEPS), seed)
            seconds = time.process_time() - began
            rows.append([seed, f"{seconds:.0f} s", *_against_flat(path, run.draws(EPISODES))])
    header = ["seed", "training", "loss", "points better than `flat` (95% interval)"]
    print_table("Against `low-value-first`", header, rows)


def main(arguments: list[str] | None = None) -> None:
    run_parts({"seeds": measure}, __doc__, arguments)


if __name__ == "__main__":
    main()
