import numpy as np
import pytest

from tests.readers.logs import samples
from tests.readers.logs.spellings import shapes
from tests.readers.logs.test_charging import HEADER, daily
from tou_env.report.demand import draw_demand

TEN_DAYS = HEADER + daily(10)  # Wednesday to Friday: eight weekdays


@pytest.mark.parametrize(("days", "used"), [("all", 10), ("weekdays", 8), ("weekends", 2)])
def test_demand_is_the_mean_over_the_days_observed(read, days, used):
    imported = read(TEN_DAYS, days=days)
    assert (imported.used, imported.market.count.sum()) == (used, used)
    assert imported.market.probability == pytest.approx(1 / used)


def test_a_week_starts_on_monday_and_counts_each_weekday_as_often_as_it_was_seen(read):
    market = read(TEN_DAYS, period="week").market
    assert market.period == 168
    assert np.bincount(market.start, market.expected)[8::24] == pytest.approx(np.ones(7))
    assert list(read(HEADER + daily(1), period="week").market.start) == [2 * 24 + 8]


@pytest.mark.parametrize("scale", [0.5, 2.5, 40])
def test_scale_multiplies_demand(read, scale):
    assert read(TEN_DAYS, scale=scale).market.expected.sum() == pytest.approx(scale)


def test_long_stays_and_long_work_are_cut_and_counted(read):
    imported = read(HEADER + "2019-05-01 08:30,2019-05-09 08:00,5\n2019-05-01 08:30,2019-05-01 09:10,90\n", max_stay=24)
    assert shapes(imported.market) == {(8, 32, 1): 1, (8, 9, 2): 1}
    assert imported.cut == {"stay cut to the limit": 1, "work cut to fit the window": 1}


@pytest.mark.parametrize(
    ("model", "counts"),
    [
        ("spread", {2: 2, 4: 2, 6: 2, 8: 2, 10: 2}),
        ("flat", {2: 10}),
        ("8,1.5", {3: 5, 16: 5}),
        ([1, 1, 1, 1, 3], {2: 8, 6: 2}),
        ("urgent", {round(2 * (1 + 4 * 2 / 3), 9): 10}),
    ],
)
def test_value_models(read, model, counts):
    market = read(TEN_DAYS, value=model).market
    assert dict(zip(market.value, market.count, strict=True)) == counts


def test_values_are_per_hour_whatever_the_slot(read):
    assert list(read(TEN_DAYS, value="flat", slot=15).market.value) == [2]


def test_values_from_payments(read):
    assert list(read(samples.CHARGEPOINT, value="payment").market.value) == [2.5, 4]
    assert list(read(samples.FRENCH, value="payment").market.value) == [3.2, 4]


def test_the_plot_shows_the_logs_own_times_and_the_markets_slots(read):
    demand = read(HEADER + "2019-05-01 23:30,2019-05-02 01:15,3.3\n", name="$x^$")._demand()
    assert list(np.flatnonzero(demand.log.working)) == [94, 95]
    assert list(np.flatnonzero(demand.log.present)) == [0, 1, 2, 3, 4, 94, 95]
    assert list(np.flatnonzero(demand.market.present)) == [0, 1, 23]
    figure = draw_demand(demand)
    figure.draw_without_rendering()
    assert list(figure.axes[1].patches[1].get_data().values) == [0] * 23 + [1]
