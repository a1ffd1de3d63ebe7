"""What the prices see, and which days are played."""

import numpy as np
import pytest

import tou_env
from tests.studies.backtest.logs import busy_stays, date, log_of, stay

pytestmark = pytest.mark.usefixtures("values_as_assumed")

PAST = busy_stays(range(14), seed=0)


@pytest.mark.parametrize("value", ["spread", "urgent", "payment"])
def test_changing_the_days_played_changes_no_price(value):
    shown = []

    def spy(market):
        shown.append(market.to_dict())
        return np.zeros(market.slots)

    mechanisms = ["lp-posted", "block", "newsvendor", "flat", "surge", spy]
    futures = [busy_stays([14, 15], seed=1), [stay(14, "00:00", "23:00", 500.0, 20)] * 3 + [stay(17, "05:00", "06:00")]]
    one, other = (
        tou_env.backtest(log_of(PAST + future), mechanisms, "logged", capacity=2, split=date(14), value=value)
        for future in futures
    )
    assert one.results[0].optimum != other.results[0].optimum and one.prices["lp-posted"].any()
    for name in one.mechanisms:
        assert np.array_equal(one.prices[name][0], other.prices[name][-1])
    assert shown[0] == shown[1] == tou_env.import_log(log_of(PAST), capacity=2, value=value).market.to_dict()


def test_changing_the_days_seen_changes_no_job_that_is_played():
    future = busy_stays([14, 15, 16], seed=1)
    logs = [log_of(PAST + future), log_of(busy_stays(range(14), seed=2) + future[::-1])]
    one, other = (tou_env.backtest(log, "free", "logged", capacity=2, split=date(14)).by_day() for log in logs)
    assert one[["optimum", "welfare"]].equals(other[["optimum", "welfare"]])


def test_by_default_the_prices_see_two_thirds():
    log = log_of([stay(day, "08:00", "09:00") for day in range(30)])
    test = tou_env.backtest(log, "free", "logged", capacity=1)
    assert (test.split, test.days_seen, test.days, test.jobs) == (date(20), 20, 10, 10)


def test_days_without_jobs_count_on_both_sides():
    log = log_of([stay(day, "08:00", "08:59", 6.0) for day in (0, 1, 22)])
    test = tou_env.backtest(log, "free", "logged", capacity=1, split=date(20), value="payment")
    assert test.jobs_by_day == [0, 0, 1] and test.results[0].welfare == 2
    assert test.market.expected.sum() == pytest.approx(2 / 20)


def test_only_the_days_selected_are_played():
    log = log_of([stay(day, "08:00", "09:00") for day in range(28)])
    test = tou_env.backtest(log, "free", "logged", capacity=1, split=date(19), days="weekdays", until=date(24))
    assert test.dates == [date(day) for day in (21, 22, 23, 24)] and test.days_seen == 15


def test_a_weekly_market_sells_each_day_at_its_own_weekday():
    log = log_of([stay(day, "08:00", "08:59", 5.0) for day in range(21)])
    dear_on_tuesday = np.repeat([0, 9, 0, 0, 0, 0, 0], 24)
    test = tou_env.backtest(log, dear_on_tuesday, "logged", capacity=1, split=date(14), period="week", value="payment")
    assert test.by_day()["welfare"].tolist() == [5, 0, 5, 5, 5, 5, 5]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--split 2023-12-01", "is outside the log, which runs from 2024-01-01 to 2024-01-14; choose a date from"),
        ("--split 2024-01-15", "is outside the log"),
        ("--split 2024-01-03", "has too few days before it: 2, where the prices need at least 3"),
        ("--split 2024-01-06 --period week", "at least 7"),
        ("--split 2024-01-13 --days weekdays", "leaves no weekdays to play"),
        ("--split 13.1.2024", "--split must be a date written as 2019-07-31"),
        ("--until 2024-01-02", "too short for a backtest"),
        ("--lead -1", "lead must be"),
        ("--mechanism free --prices 1", "taken by none of the mechanisms"),
        ("--report .", "is a folder"),
    ],
)
def test_bad_input_gets_one_message(tou, tmp_path, flags, message):
    log_of(PAST).to_csv(tmp_path / "log.csv", index=False)
    run = tou("backtest", tmp_path / "log.csv", "--capacity", 2, *flags.split())
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1) and message in run.err


def test_logged_needs_a_log(tou):
    run = tou("stress", "toy", "--adversary", "logged")
    assert run.status == 2 and "tou backtest LOG" in run.err


def test_prices_that_saw_the_days_played_are_warned_of(tou, tmp_path):
    log = log_of(PAST + busy_stays([14, 15], seed=1))
    for until, warned in ((13, False), (14, True)):
        tou_env.import_log(log, capacity=2, until=date(until)).market.save(tmp_path / "market.json")
        tou("prices", tmp_path / "market.json", "--out", tmp_path / "prices.json")
        test = tou_env.backtest(log, tmp_path / "prices.json", "logged", capacity=2, split=date(14))
        assert any("may have seen days that are played" in warning for warning in test.warnings) == warned


def test_few_days_and_unlike_weekends_are_warned_of():
    log = log_of(busy_stays([0, 1, 2, 3, 4, 7, 8, 9, 10], seed=0))
    few, unlike = tou_env.backtest(log, "free", "logged", capacity=2, split=date(10)).warnings[-2:]
    assert "only 10 days" in few and "a weekday has 8.0 jobs and a weekend day 0.0" in unlike
