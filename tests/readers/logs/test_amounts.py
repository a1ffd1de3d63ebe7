"""The work and the money in a log reach the jobs as they were logged."""

import numpy as np
import pandas as pd
import pytest

from tou_env import import_log
from tou_env.readers.logs.fit import kw_per_unit, paid_for_whole_slots, pieces_of
from tou_env.readers.logs.importer import read_usable
from tou_env.readers.logs.settings import ImportSettings


def sessions(kw=22, price=0.3, rows=200):
    rng = np.random.default_rng(0)
    arrival = pd.Timestamp("2025-02-03") + pd.to_timedelta(np.sort(rng.integers(0, 9 * 86_400, rows)), "s")
    seconds = rng.integers(100, 14_400, rows)
    kwh = np.round(kw * seconds / 3600, 3)
    times = {"arrival": arrival, "departure": arrival + pd.Timedelta(hours=6), "charging time (s)": seconds}
    return pd.DataFrame(times | {"kWh": kwh, "power kW": kw, "fee": np.round(price * kwh, 2)})


@pytest.mark.parametrize("dropped", ["power kW", "kWh"])
@pytest.mark.parametrize(("kw", "of_a_unit"), [(22, 22), (6.1, 6.6)])
def test_energy_and_power_are_the_logs(dropped, kw, of_a_unit):
    log = sessions(kw)
    usable = read_usable(log.drop(columns=dropped), ImportSettings(5))
    assert usable.jobs.energy == pytest.approx(log["kWh"], abs=1e-3)
    assert kw_per_unit(usable.jobs, usable.settings) == of_a_unit


def test_a_power_that_is_not_used_is_pointed_out():
    assert "give --power 22" in import_log(sessions().drop(columns="charging time (s)"), capacity=5).warnings[0]


@pytest.mark.parametrize("price", [0.3, 0.2345])
@pytest.mark.parametrize("options", [{}, {"slot": 20}, {"whole": True, "unit": 3}])
def test_drivers_accept_the_price_that_they_paid_and_no_more(price, options):
    log, settings = sessions(price=price), ImportSettings(50, value="payment", **options)
    jobs = read_usable(log, settings).jobs
    kw = kw_per_unit(jobs, settings)
    pieces = pieces_of(paid_for_whole_slots(jobs, settings, kw), settings)
    per_kwh = pieces.value / (pieces.length * pieces.width * kw * settings.slot / 60)
    assert per_kwh.min() >= price * (1 - 1e-12)
    assert per_kwh * jobs.energy[pieces.row] == pytest.approx(jobs.payment[pieces.row], abs=0.0051)


def test_the_unit_does_not_change_what_a_kwh_is_worth():
    def worths(unit):
        settings = ImportSettings(50, whole=True, unit=unit)
        pieces = pieces_of(read_usable(sessions(), settings).jobs, settings)
        return (pieces.value / (pieces.length * pieces.width * unit))[np.argsort(pieces.row)]

    assert worths(1) == pytest.approx(worths(2.5)) and worths(1) == pytest.approx(worths(11))
    assert set(np.round(6.6 * worths(1), 6)) == {1, 2, 3, 4, 5}


@pytest.mark.parametrize("counts", [[10, 0, 30, 5, 15], [4, 4, 5], [7]])
def test_the_swing_is_what_chance_does_not_explain(counts):
    arrival = pd.Series(pd.date_range("2025-02-03 08:00", periods=len(counts))).repeat(counts).to_numpy()
    beyond_chance = np.var(counts, ddof=len(counts) > 1) - np.mean(counts)
    swing = import_log(pd.DataFrame({"arrival": arrival, "kWh": 5.5}), capacity=1).swing
    assert swing == pytest.approx(max(beyond_chance, 0) ** 0.5 / np.mean(counts))
