"""The example's seller, and the command behind its published figures."""

from benchmarks import seller as benchmark
from examples.train_seller import UNSEEN, train_seller
from tou_env import stress


def test_a_short_training_beats_flat_on_unseen_episodes(tmp_path):
    train_seller(tmp_path / "seller.json", steps=1600)
    ours, flat = stress("day", [tmp_path / "seller.json", "flat"], "low-value-first", seed=UNSEEN).results
    assert ours.loss_high < flat.loss_low


def test_the_benchmark_prints_its_table(capsys):
    benchmark.main(["--quick"])
    assert "\n| 100 | " in capsys.readouterr().out
