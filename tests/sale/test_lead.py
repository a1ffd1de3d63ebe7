from itertools import permutations

import numpy as np
import pytest

from tests.plain import breaks_lead
from tou_env.sale.lead import delay_early, hasten_late, keeps_lead

STARTS = [np.array(starts) for starts in sorted(set(permutations([0, 1, 1, 3, 4])))]


@pytest.mark.parametrize("lead", [0, 1, 2, 3])
def test_keeping_the_lead_is_the_rule_for_pairs(lead):
    assert [keeps_lead(starts, lead) for starts in STARTS] == [not breaks_lead(starts, lead) for starts in STARTS]


@pytest.mark.parametrize("repair", [delay_early, hasten_late])
@pytest.mark.parametrize("lead", [0, 1, 2, 3])
def test_a_repaired_order_keeps_the_lead_and_a_legal_one_is_left_alone(repair, lead):
    for starts in STARTS:
        repaired = repair(starts, lead).tolist()
        assert sorted(repaired) == list(range(5)) and not breaks_lead(starts[repaired], lead)
        assert breaks_lead(starts, lead) or repaired == list(range(5))


@pytest.mark.parametrize("lead", [0, 1, 2, 3])
def test_the_next_job_is_always_the_first_that_may_come(lead):
    for starts in STARTS:
        waiting = list(range(5))
        for job in delay_early(starts, lead):
            assert job == next(other for other in waiting if starts[other] - lead <= starts[waiting].min())
            waiting.remove(job)
