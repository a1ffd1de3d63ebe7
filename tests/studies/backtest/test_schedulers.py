"""The compiled schedulers, against plain Python. A job is (start, deadline, length, width)."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

import tou_env
from tests.studies.backtest.logs import date, log_of, stay
from tou_env.pricing.prices import JOB_TYPE
from tou_env.studies.backtest import schedulers
from tou_env.support.arrays import table

pytestmark = pytest.mark.usefixtures("values_as_assumed")

SLOTS = 10


def drawn(seed, widest):
    rng, jobs = np.random.default_rng(seed), []
    for start in sorted(rng.integers(SLOTS - 2, size=rng.integers(14)).tolist()):
        deadline = int(rng.integers(start, min(SLOTS, start + 6)))
        jobs.append((start, deadline, int(rng.integers(1, deadline - start + 2)), int(rng.integers(1, widest + 1))))
    return jobs, widest + seed % 3


def compiled(scheduler, jobs, capacity):
    columns = dict(zip(("start", "deadline", "length", "width"), np.array(jobs, int).reshape(-1, 4).T, strict=True))
    left, given = scheduler(table(JOB_TYPE, len(jobs), **columns), capacity, SLOTS)
    job, offset = np.nonzero(given)
    in_use = np.bincount(columns["start"][job] + offset, columns["width"][job] * given[job, offset], SLOTS)
    return [*left, *in_use]


def present(jobs, left, slot):
    return [job for job in left if left[job] and jobs[job][0] <= slot <= jobs[job][1]]


def load_sharing(jobs, capacity):
    left, in_use = {job: Fraction(jobs[job][2]) for job in range(len(jobs))}, []
    for slot in range(SLOTS):
        wanted = sorted((min(left[job], 1) * jobs[job][3], job) for job in present(jobs, left, slot))
        room = Fraction(capacity)
        for place, (units, job) in enumerate(wanted):
            given = min(Fraction(units), room / (len(wanted) - place))
            left[job] -= given / jobs[job][3]
            room -= given
        in_use.append(capacity - room)
    return [float(amount) for amount in (*left.values(), *in_use)]


def run_slot(jobs, left, slot, capacity, urgency):
    room = capacity
    for job in sorted(present(jobs, left, slot), key=urgency):
        if jobs[job][3] <= room:
            room -= jobs[job][3]
            left[job] -= 1
    return capacity - room


def earliest_deadline(jobs, capacity):
    left = {job: jobs[job][2] for job in range(len(jobs))}
    in_use = [run_slot(jobs, left, slot, capacity, lambda job: jobs[job][1]) for slot in range(SLOTS)]
    return [*left.values(), *in_use]


def some_schedule_finishes(jobs, left, now, capacity):
    """For jobs of one unit: a flow from the source through jobs and slots to the sink."""
    arcs = np.zeros((SLOTS + len(jobs) + 2,) * 2, np.int32)
    arcs[:SLOTS, -1] = capacity
    for job, work in left.items():
        arcs[-2, SLOTS + job], arcs[SLOTS + job, now : jobs[job][1] + 1] = work, 1
    return maximum_flow(csr_array(arcs), len(arcs) - 2, len(arcs) - 1).flow_value == sum(left.values())


def least_slack_finishes(jobs, left, now, capacity):
    for slot in range(now, SLOTS):
        run_slot(jobs, left, slot, capacity, lambda job: jobs[job][1] - left[job])
    return not any(left.values())


def promise(jobs, capacity):
    can_finish = least_slack_finishes if any(job[3] > 1 for job in jobs) else some_schedule_finishes
    left, in_use = {}, []
    for slot in range(SLOTS):
        for job, (start, _, length, _) in enumerate(jobs):
            if start == slot and can_finish(jobs, left | {job: length}, slot, capacity):
                left[job] = length
        in_use.append(run_slot(jobs, left, slot, capacity, lambda job: jobs[job][1] - left[job]))
    assert not any(left.values())  # every promise is kept
    return [*(left.get(job, jobs[job][2]) for job in range(len(jobs))), *in_use]


@pytest.mark.parametrize("widest", [1, 4])
@pytest.mark.parametrize("plain", [load_sharing, earliest_deadline, promise])
def test_a_scheduler_equals_its_plain_version(plain, widest):
    for seed in range(100):
        jobs, capacity = drawn(seed, widest)
        assert compiled(getattr(schedulers, plain.__name__), jobs, capacity) == pytest.approx(plain(jobs, capacity))


def test_a_day_worked_out_by_hand():
    """One charger. A car worth 8 needs 2 of its 3 hours, and then two come that need the first hour."""
    stays = [stay(14, "08:00", "10:59", 8.0, 2), stay(14, "08:10", "08:59", 3.0), stay(14, "08:20", "08:59", 1.0)]
    log = log_of([stay(day, "12:00", "12:59", 8.0) for day in range(14)] + stays)
    test = tou_env.backtest(log, "free", "logged", capacity=1, split=date(14), value="payment", cost=0.3)
    keys = ("name", "work_served", "served", "priced_out", "welfare", "welfare_pro_rata", "revenue")
    assert [[scheduler[key] for key in keys] for scheduler in test.to_dict()["schedulers"]] == [
        ["load-sharing", pytest.approx(2 + 2 / 3), 1, 0, 8, pytest.approx(8 + 4 / 3), 0],
        ["earliest-deadline", 3, 2, 0, 11, 11, 0],
        ["promise", 3, 2, 1, 11, 11, pytest.approx(3 * 6.6 * 0.3)],
    ]


def test_on_jpl_the_work_served_is_within_a_point_of_acn_sims(shared_data):
    """ACN-Sim's round robin served 77.4% of these jobs' work, and its earliest deadline first 80.7%."""
    log = shared_data / "ev" / "jpl-2019-summer.csv.gz"
    test = tou_env.backtest(log, "free", "logged", capacity=10, slot=15, days="weekdays", periods=1, time_limit=1e-3)
    shares = [scheduler.work_served / scheduler.work_wanted for scheduler in test.schedulers[:2]]
    assert shares == pytest.approx([0.774, 0.807], abs=0.01)
