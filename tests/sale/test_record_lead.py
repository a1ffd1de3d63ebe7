import json

import tou_env
from tests.plain import market_of

LATE_AND_CHEAP = market_of([1, 1, 1], (0, 2, 3, 9.0, 1.0), (2, 2, 1, 1.0, 1.0))


def test_a_record_that_breaks_its_own_lead_is_refused(tou, tmp_path):
    tou_env.stress(LATE_AND_CHEAP, "free", "low-value-first", episodes=1, lead=2, record=tmp_path)
    (path,) = tmp_path.iterdir()
    replayed = tou("replay", path, "--json").json
    assert (replayed["lead"], replayed["welfare"]) == (2, 1)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"lead": 1}))
    run = tou("replay", path)
    assert run.status == 2 and "the record's lead of 1 does not allow that" in run.err


def test_a_record_without_a_lead_has_no_such_key(tmp_path):
    tou_env.stress(LATE_AND_CHEAP, "free", "random", episodes=1, record=tmp_path)
    assert "lead" not in json.loads(next(tmp_path.iterdir()).read_text())
