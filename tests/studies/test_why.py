import numpy as np
import pytest

from tests.helpers import small
from tests.report.reading import Page
from tou_env import Market, stress
from tou_env.kit import Prices
from tou_env.pricing.prices import BLOCK
from tou_env.report.case import Case
from tou_env.sale.record import load_record
from tou_env.sale.replay import replay
from tou_env.studies.why import Why


def sure(capacity, *jobs):
    """Each job is a start, a deadline, a length, a value and a number of copies."""
    start, deadline, length, value, count = zip(*jobs, strict=True)
    return Market("sure", capacity, start, deadline, length, value, [1.0] * len(jobs), count)


def why(market, prices, adversary="low-value-first"):
    (trial,) = stress(market, prices, adversary, episodes=1).trials
    return Case.of(trial.episode, trial.order, 60).why


def test_replay_and_the_report_name_who_took_the_room(tou, tmp_path):
    """The second flexible job is pushed into slot 1, which the valuable one needs. The last job cannot pay."""
    market = sure([1, 1, 1], (0, 1, 1, 2.0, 2), (1, 1, 1, 9.0, 1), (2, 2, 1, 0.5, 1))
    stress(market, [0.0, 1.0, 1.0], "low-value-first", episodes=1, record=tmp_path, report=tmp_path / "page.html")
    (record,) = tmp_path.glob("*.json")
    found = tou("replay", record, "--json").json
    assert (found["priced_out"], found["turned_away"]) == ({"jobs": 1, "value": 0.5}, {"jobs": 1, "value": 9})
    assert (found["idle"], found["idle_in_optimum"]) == (1, 0)
    assert found["no_room"] == [{"job": 1, "arrival": 2, "slots": [1], "holders": [1], "pushed": [1]}]
    for text in (" ".join(tou("replay", record).out.split()), "".join(Page(tmp_path / "page.html").texts)):
        assert "When it came, 1 job worth 2 had taken slot 1. 1 had been pushed there" in text


def test_a_full_block_turns_a_job_away_from_a_slot_that_has_room():
    prices = Prices(np.zeros(2), blocks=np.array([(0, 1, 1)], BLOCK))
    found = why(sure([3, 3], (0, 0, 1, 1.0, 1), (0, 0, 1, 5.0, 1), (0, 1, 2, 20.0, 1)), prices)
    assert [(each.job, len(each.holders)) for each in found.crowdings] == [(2, 0), (1, 1)]
    assert "No block for sale fits" in found.sentences()[3]


def test_where_prices_move_a_job_that_fits_and_leaves_is_priced_out():
    market = sure([2], (0, 0, 1, 2.0, 3), (0, 0, 1, 50.0, 2))
    found = why(market, Prices(np.ones(1), growth=3.0))  # the second unit costs 4.5
    assert (found.priced_out.tolist(), found.turned_away.tolist()) == ([2, 0], [0, 1])


def test_a_slot_that_backfill_has_freed_is_not_blamed(tmp_path):
    """Job 0 books slot 1, and runs in slot 0. So job 1 gets slot 1, and is the one in the way of its twin."""
    market = sure([1, 1], (0, 1, 1, 3.0, 1), (1, 1, 1, 2.0, 2))
    prices = Prices(np.array([1.0, 0.0]), backfill=True)
    (trial,) = stress(market, prices, "chronological", episodes=1, report=tmp_path / "page.html").trials
    case = Case.of(trial.episode, trial.order, 60)
    assert case.schedule.tolist() == [(0, 0, 1, 1), (1, 1, 1, 1)]
    assert [each.holders.tolist() for each in case.why.crowdings] == [[1]] and case.why.idle == 0
    assert "This seller backfills" in "".join(Page(tmp_path / "page.html").texts)


@pytest.mark.parametrize("mechanism", ["lp-posted", "block", "surge", Prices(np.full(6, 2.0), backfill=True)])
def test_every_job_and_unit_is_accounted_for_on_days_with_outages(tmp_path, mechanism):
    stress(small(max_length=2), mechanism, "random", episodes=4, outage=(1, 2, 0.4), record=tmp_path)
    for record in map(load_record, tmp_path.iterdir()):
        welfare, optimum = replay(record)
        found, market, job = Why.of(record, optimum), record.market, record.arrivals["job"]
        assert (found.priced_out + found.turned_away) @ market.value == pytest.approx(market.value[job].sum() - welfare)
        assert found.idle >= 0 and len(found.sentences()) == 3 + min(3, np.count_nonzero(found.turned_away))
        for crowding in found.crowdings:
            assert (crowding.holders < crowding.arrival).all() and set(crowding.pushed) <= set(crowding.holders)
