import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from tou_env import generate_market, load_market, stress
from tou_env.sale.make_menu import make_menu
from tou_env.support import limits
from tou_env.theory import certify


def market(capacity, *jobs, **more):
    keys = ("start", "deadline", "length", "value", "probability", "count")
    return {"format": 1, "capacity": capacity, "jobs": [dict(zip(keys, job, strict=True)) for job in jobs], **more}


@pytest.mark.parametrize(
    ("name", "mechanism", "tilt", "degree"),
    [("day", "lp-posted", 0.2, 3), ("day", "block", 0.2, 3), ("day-mixed", "block-paper", 0.2 / 9, 4)],
)
def test_the_mgf_is_that_of_the_convolved_arrivals(name, mechanism, tilt, degree):
    menu, certificate = make_menu(name, mechanism, 0.2), certify(name, mechanism, 0.2)
    capacity = {
        (start, length): units for start, length, units in menu.resources[["start", "length", "capacity"]].tolist()
    }
    assert len(certificate.resources) == (24 if name == "day" else 24 + 23 + 22)
    for resource in certificate.resources:
        chances = np.ones(1)
        for cohort in menu.cohorts[
            (menu.cohorts["entry"] == resource.start) & (menu.cohorts["length"] == resource.length)
        ]:
            count, probability = menu.jobs[["count", "probability"]][cohort["job"]].item()
            chances = np.convolve(chances, binom.pmf(range(count + 1), count, probability * cohort["share"]))
        excess = np.arange(len(chances)) - capacity.get((resource.start, resource.length), 0)
        assert resource.mgf == pytest.approx(chances @ np.exp(tilt * excess))
    assert certificate.binding.mgf == max(resource.mgf for resource in certificate.resources)
    assert certificate.limit == pytest.approx(tilt**2 / (math.e * degree))
    assert not certificate.holds and certificate.loss_bound is None


@pytest.mark.parametrize("seed", range(4))
def test_capacity_266_holds_at_a_fifth_and_the_proven_worst_order_agrees(seed):
    unit = generate_market(seed, load=[1.5, 0.9, 3, 1.2][seed]).at_capacity(266)
    certificate = certify(unit, "lp-posted", 0.2)
    (worst,) = stress(unit, "lp-posted", "exact", epsilon=0.2, episodes=10).results
    assert certificate.holds and certificate.capacity_needed <= 266 and certificate.least_epsilon <= 0.2
    assert worst.proven and worst.loss <= certificate.loss_bound <= 0.4
    assert worst.favourite_share >= 1 - certificate.miss_bound == 0.8


def test_poisson_arrivals_need_the_capacity_of_the_closed_form():
    needed = math.ceil(math.log(3 * math.e / 0.2**2) / (0.2 - 0.8 * math.expm1(0.2)))
    assert certify(market([1], (0, 0, 1, 1, 2e-6, 10**6)), "lp-posted", 0.2).capacity_needed == needed == 233


@pytest.mark.parametrize(("longest", "mechanism"), [(1, "lp-posted"), (1, "free"), (2, "block"), (2, "block-paper")])
def test_the_capacity_needed_and_the_least_epsilon_are_thresholds(longest, mechanism):
    small = generate_market(slots=5, job_types=12, max_length=longest, load=1.5 if mechanism != "free" else 0.3)
    small = replace(small, capacity=np.array([10, 7, 10, 9, 10]))
    certificate = certify(small, mechanism, 0.3)
    needed = certificate.capacity_needed
    assert certificate.capacity_checked
    assert [certify(small.at_capacity(units), mechanism, 0.3).holds for units in (needed - 1, needed)] == [False, True]
    large = small.at_capacity(2 * needed)
    least = certify(large, mechanism, 0.05).least_epsilon
    assert [certify(large, mechanism, epsilon).holds for epsilon in (least - 0.001, least)] == [False, True]


@pytest.mark.parametrize("mechanism", ["block", "block-paper"])
def test_a_market_too_large_to_price_gets_a_capacity_that_suffices(mechanism, monkeypatch):
    mixed = generate_market(slots=5, job_types=12, max_length=2)
    with monkeypatch.context() as patch:
        patch.setattr(limits, "EXPECTED_JOBS", 1000)
        certificate = certify(mixed, mechanism, 0.3)
    assert not certificate.capacity_checked
    enough = certify(mixed.at_capacity(certificate.capacity_needed), mechanism, 0.3)
    assert enough.holds and enough.capacity_needed > certificate.capacity_needed / 3
    assert enough.miss_bound == 0.3 / 4


@pytest.mark.parametrize("epsilon", [0, 0.51])
def test_epsilon_outside_the_theorem(epsilon):
    certificate = certify(load_market("day").at_capacity(1000), "lp-posted", epsilon)
    assert (certificate.holds, certificate.condition_met, certificate.capacity_needed) == (False, False, None)
    assert "above 0 and at most 0.5" in certificate.reason and certificate.least_epsilon < 0.11


def test_prices_that_turn_everyone_away_meet_the_condition_but_do_not_hold():
    certificate = certify(market([500], (0, 0, 1, 1, 0.5, 2000)), [2.0], 0.2)
    assert (certificate.condition_met, certificate.holds, certificate.loss_bound) == (True, False, 1)
    assert certificate.capacity_needed is None and "too little value" in certificate.reason


def test_a_closed_slot_counts_only_if_jobs_enter_there():
    gap = market([500, 0, 500], (0, 2, 1, 1, 0.5, 400))
    for mechanism in ("lp-posted", "block"):
        certificate = certify(gap, mechanism, 0.2)
        assert certificate.holds and [resource.start for resource in certificate.resources] == [0, 2]
    free = certify(gap, "free", 0.2)
    assert not free.holds and free.binding.start == 1 and free.capacity_needed is None


def test_a_block_rounded_to_nothing_fails_the_condition():
    certificate = certify(market([10] * 3, (0, 1, 2, 1, 0.5, 4)), "block-paper", 0.2)
    assert [block.mgf for block in certificate.resources if block.capacity == 0] == [1] * 4


def test_spare_slots_after_few_periods_void_the_welfare_promise():
    """One period's LP sells 1 slot, but the optimum of a single period may use all 4 of the window."""
    short, long = (market([400], (0, 3, 1, 1, 0.5, 4000), period=1, repeats=repeats) for repeats in (1, 50))
    certificate = certify(short, "lp-posted", 0.2)
    (worst,) = stress(short, "lp-posted", "exact", epsilon=0.2, episodes=3).results
    assert certificate.condition_met and not certificate.holds and "more repeats" in certificate.reason
    assert 0.4 < worst.loss <= certificate.loss_bound
    assert certify(long, "lp-posted", 0.2).holds


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["day-mixed"], ["the paper gives no guarantee", "--adversary exact", "--mechanism block"]),
        (["day", "--mechanism", "surge"], ["moves its prices", "--adversary anneal"]),
        (["day", "--epsilon", 0.2], ["Nothing is guaranteed", "binds", "tou stress day"]),
        (["day", "--epsilon", 0.2, "--at-capacity", 266], ["The guarantee holds:", "at least 80%"]),
        (["day", "--epsilon", 0.2, "--capacity", 266, "--all"], ["The guarantee holds:", " 23 266 "]),
        (["toy", "--epsilon", 0.2, "--capacity", 99, "--mechanism", "tariff", "--prices", "9,99"], ["only in part"]),
        (["day", "--mechanism", "free", "--epsilon", 0.5, "--at-capacity", 10**5], ["exp(", "at any capacity"]),
        (["day", "--epsilon", 0], ["above 0"]),
    ],
)
def test_the_command_in_words_and_as_json(tou, arguments, words):
    text, document = " ".join(tou("certify", *arguments).out.split()), tou("certify", *arguments, "--json").json
    assert [word for word in words if word not in text] == []
    assert document["holds"] == ("The guarantee holds:" in text) == (document["reason"] is None)
    assert document["capacity_needed"] is None or f"{document['capacity_needed']:,}" in text


@pytest.mark.parametrize("nothing", [market([3]), market([0], (0, 0, 1, 1, 0.5, 2))])
@pytest.mark.parametrize("mechanism", ["lp-posted", "block"])
def test_markets_with_no_jobs_or_no_capacity(tou, tmp_path, nothing, mechanism):
    load_market(nothing).save(tmp_path / "m.json")
    assert tou("certify", tmp_path / "m.json", "--mechanism", mechanism).status == 0


def test_saved_prices_get_the_certificate_of_their_mechanism(tou, tmp_path):
    generate_market(slots=5, job_types=12, max_length=2).at_capacity(6000).save(tmp_path / "m.json")
    common = [tmp_path / "m.json", "--epsilon", 0.3, "--mechanism"]
    assert tou("prices", *common, "block", "--out", tmp_path / "p.json").status == 0
    saved, direct = (tou("certify", *common, mechanism, "--json").json for mechanism in (tmp_path / "p.json", "block"))
    assert saved["holds"] and saved["resources"] == direct["resources"]
    shrunk = tou("certify", *common, tmp_path / "p.json", "--capacity", 10)
    assert shrunk.status == 2 and "blocks fit only" in shrunk.err


@pytest.mark.parametrize("arguments", [["nowhere"], ["day", "--epsilon", 1], ["day", "--at-capacity", 0]])
def test_bad_input(tou, arguments):
    run = tou("certify", *arguments)
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
