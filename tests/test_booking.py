"""`BookingSystem`, against the records of a backtest."""

from dataclasses import replace

import numpy as np
import pytest

import tou_env
from tests.plain import market_of
from tests.studies.backtest.logs import busy_stays, log_of
from tou_env import InputError
from tou_env.api.booking import BookingSystem
from tou_env.kit import Prices, PriceTable
from tou_env.sale.record import load_record

ONE = market_of([1] * 4, (0, 3, 1, 9.0, 1.0), period=4)


def table_prices(capacity, **more):
    rng = np.random.default_rng(capacity)
    table = PriceTable(np.sort(rng.choice([0.5, 1, 1.5, 2.5], (24, 3, 3)))[:, :, ::-1], np.full(24, capacity))
    return replace(Prices.from_table(table), earliest=True, **more)


@pytest.mark.parametrize("kind", ["table", "backfill", "wide backfill", "fixed backfill", "lp-posted", "surge"])
def test_it_makes_the_sales_of_a_backtest_on_any_day(tmp_path, kind, monkeypatch):
    monkeypatch.setattr("tou_env.studies.backtest.run.with_other_values", lambda *_: {})
    log, site = log_of(busy_stays(range(12), seed=3, jobs=12)), {"capacity": 3}
    if "wide" in kind:
        log["power (kW)"], site = np.resize([3.3, 6.6], len(log)), {"capacity": 5, "whole": True, "unit": 3.3}
    made = {
        "table": table_prices(3),
        "fixed backfill": Prices(np.resize([2.0, 1.0, 0.5], 24), earliest=True, backfill=True),
        **dict.fromkeys(["backfill", "wide backfill"], table_prices(site["capacity"], backfill=True)),
    }
    mechanism = made.get(kind, kind)
    test = tou_env.backtest(log, mechanism, "logged", record=tmp_path, periods=1, **site)
    system, moved = BookingSystem(test.market, mechanism), 0
    for number, record in enumerate(map(load_record, sorted(tmp_path.iterdir()))):
        shift, jobs, bookings = 48 * number, record.market, {}  # every other day, so that each begins empty
        for place, (job, entry, start, _, paid) in enumerate(record.arrivals.tolist()):
            if entry < 0:
                continue
            window = shift + jobs.start[job], shift + jobs.deadline[job]
            choice = None if kind in made else shift + entry
            offer = system.quote(*window, jobs.length[job], window[0], width=jobs.width[job], first_choice=choice)
            assert (start >= 0) == (offer is not None and offer.price <= jobs.value[job] * (1 + 1e-9))
            if start >= 0:
                assert (offer.start - shift, offer.price) == pytest.approx((start, paid))
                bookings[place] = system.book(offer)
        running = [(booking, slot - shift) for slot in range(shift, shift + 48) for booking in system.running(slot)]
        ran = sorted((place, slot) for place in bookings for booking, slot in running if booking is bookings[place])
        booked = [(place, each.start - shift + k) for place, each in bookings.items() for k in range(each.offer.length)]
        assert ran == (record.schedule.tolist() if "backfill" in kind else booked)
        moved += ran != booked
    assert bool(moved) == ("backfill" in kind)


def test_a_booking_holds_its_slots_past_midnight_and_a_stale_offer_is_refused():
    system = BookingSystem(ONE, [3, 1, 2, 0])
    night, rival = system.quote(3, 5, 3, now=3), system.quote(5, 6, 1)
    booking = system.book(night)
    assert (night.start, night.price, rival.start, rival.price) == (3, 4, 5, 1)
    with pytest.raises(InputError, match="has changed"):
        system.book(rival)
    assert system.quote(4, 5, 1, now=4) is None and system.quote(5, 6, 1).price == 2
    assert [system.running(slot) for slot in (5, 6, 3)] == [[booking], [], [booking]]


@pytest.mark.parametrize("last_slot", range(3))
def test_naming_a_later_deadline_and_leaving_early_gains_nothing(last_slot):
    prices = Prices(np.array([4.0, 3, 2, 1]), backfill=True)
    system = BookingSystem(ONE, prices)
    honest, booking = system.quote(0, last_slot, 1), system.book(system.quote(0, 3, 1))
    assert (booking.price, system.running(0)) == (1, [booking])
    assert system.leave(booking, last_slot) == honest.price == 4 - last_slot and booking.slots == [0]


def test_a_job_that_leaves_frees_its_later_slots():
    system = BookingSystem(ONE, [1, 1, 1, 1])
    booking = system.book(system.quote(0, 3, 4))
    assert system.quote(2, 3, 2) is None and system.leave(booking, 1) == 4
    assert system.quote(2, 3, 2).start == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: BookingSystem("toy", "block"), "sells blocks"),
        (lambda: BookingSystem("toy", "resolve"), "runs code"),
        (lambda: BookingSystem(ONE, "free").quote(2, 3, 3), "does not fit"),
        (lambda: BookingSystem(ONE, "free").book(None), "takes an offer"),
        (lambda: [system.quote(5, 6, 1, now) for system in [BookingSystem(ONE, "free")] for now in (5, 4)], "never"),
    ],
)
def test_bad_input_gets_one_message(call, message):
    with pytest.raises(InputError, match=message):
        call()
