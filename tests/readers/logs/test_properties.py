import contextlib
import random

import pytest

from tests.readers.logs import samples
from tests.readers.logs.spellings import expected_shapes, random_sessions, shapes, spell
from tou_env import InputError, load_market


@pytest.mark.parametrize("seed", range(24))
def test_every_spelling_and_order_gives_the_same_market(read, seed):
    rng = random.Random(seed)
    sessions, slot, timed = random_sessions(rng), rng.choice([15, 30, 60]), rng.random() < 0.5
    markets = []
    for _ in range(3):
        content, options = spell(sessions, rng, timed)
        imported = read(content, slot=slot, **options)
        assert (imported.read, imported.used) == (30, 30)
        assert shapes(imported.market) == expected_shapes(sessions, slot, timed)
        assert imported.market.probability == pytest.approx(1 / 30)
        assert "card-" not in str(imported.market.to_dict())
        markets.append(imported.market.to_dict()["jobs"])
    assert markets[0] == markets[1] == markets[2]


JUNK = [b'"', b",", b";", b"\n", b"\0", b"\xff", b"-", b"9" * 30, b"1e999", b"nan", b"[", b"{", b"}", b":", b" ", b"0"]
JUNK += [b"9999", b"\r", b"|", b".", b"/", b"e9", "٣½".encode(), b"[" * 2000, b"\\ud800", b"\\u0000"]


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 5, 20])):
        at, size = rng.randrange(len(data) + 1), rng.choice([0, 0, 1, 1, 4, 60])
        data[at : at + size] = rng.choice([b"", rng.choice(JUNK), rng.choice(JUNK), rng.randbytes(1), data[:size]])
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.1 else data)


@pytest.mark.parametrize("seed", range(8))
def test_a_mutated_log_is_accounted_for_or_refused(read, seed):
    rng = random.Random(seed)
    for _ in range(20):
        content, options = spell(random_sessions(rng, 14), rng, True)
        if rng.random() < 0.5:
            content, options = rng.choice(samples.ALL).encode(), rng.choice([{}, {"timezone": "Europe/Oslo"}])
        with contextlib.suppress(InputError):
            imported = read(mutated(content, rng), period=rng.choice(["day", "week"]), **options)
            assert imported.read == imported.used + sum(imported.skipped.values())
            assert imported.examples.keys() == imported.skipped.keys()


@pytest.mark.parametrize("seed", range(3))
def test_a_mutated_job_table_is_a_market_or_refused(tmp_path, seed):
    rng, path = random.Random(seed), tmp_path / "jobs.csv"
    for _ in range(60):
        path.write_bytes(mutated(samples.JOB_TABLE.encode(), rng))
        with contextlib.suppress(InputError):
            assert set(load_market(path, capacity=3).capacity) == {3}
