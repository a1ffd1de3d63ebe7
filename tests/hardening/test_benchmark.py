from benchmarks import hardening


def test_the_benchmark_prints_its_table(capsys):
    hardening.main(["built-in", "--quick"])
    assert "| `toy` |" in capsys.readouterr().out


def test_the_unseen_markets_all_differ():
    assert len({market.value.tobytes() for market in hardening.unseen_markets()}) == 20
