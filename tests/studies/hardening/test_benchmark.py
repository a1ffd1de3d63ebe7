from benchmarks import fitted_blocks, hardening


def test_the_benchmark_prints_its_table(capsys, short_catalogue):
    hardening.main(["built-in", "--quick"])
    assert "| toy |" in capsys.readouterr().out


def test_the_unseen_markets_all_differ():
    assert len({market.value.tobytes() for market in hardening.unseen_markets()}) == 8


def test_fitted_blocks_prints_its_table(shared_data, capsys, short_catalogue):
    fitted_blocks.main([str(shared_data), "--quick"])
    (row,) = (line for line in capsys.readouterr().out.splitlines() if line.startswith("| Caltech |"))
    assert row.count("→") == row.count("±") == 2
