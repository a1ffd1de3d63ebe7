import random

import pytest

from tests.readers.logs.spellings import expected_shapes, random_sessions, shapes, spell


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
