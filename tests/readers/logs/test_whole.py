"""Jobs that are kept in one piece, and pieces that are traced to their jobs."""

import inspect
import math
import random
from collections import Counter
from dataclasses import fields

import numpy as np
import pytest

import tou_env
from tests.readers.logs import chargers, schedulers
from tests.readers.logs.chargers import plain
from tests.readers.logs.schedulers import table
from tou_env import InputError
from tou_env.readers.logs.fit import Jobs, pieces_of
from tou_env.readers.logs.options import LogKeywords, LogOptions
from tou_env.readers.logs.settings import ImportSettings

JOBS = [job for job in schedulers.random_jobs(random.Random(5)) if job.end]
SACCT = schedulers.WRITERS["sacct"](JOBS)
CARS = list(zip(chargers.random_charges(random.Random(5)), [3.3, 7.4, 11] * 20, strict=True))


def widths(market):
    return Counter(zip(*(np.repeat(column, market.count) for column in (market.length, market.width)), strict=True))


@pytest.mark.parametrize("unit", [1, 3])
def test_a_cluster_job_is_as_wide_as_its_processors(read, unit):
    imported = read(SACCT, whole=True, unit=unit, capacity=4, value="flat")
    market = imported.market
    assert widths(market) == Counter((math.ceil(job.run / 3600), math.ceil(job.cpus / unit)) for job in JOBS)
    assert market.value.tolist() == (market.length * market.width).tolist()
    assert (market.source["whole"], market.source["processors_per_unit"]) == (True, unit)
    assert 0 < imported.too_wide == sum(job.cpus > 4 * unit for job in JOBS)
    assert any(f"{imported.too_wide} of {len(JOBS)} jobs are wider" in warning for warning in imported.warnings)


def test_split_or_whole_the_jobs_counted_are_the_logged_ones(read):
    whole, split = read(SACCT, whole=True), read(SACCT)
    assert split.logged_jobs == whole.logged_jobs == pytest.approx(whole.market.expected.sum())
    assert (split.market.load, split.too_wide) == (pytest.approx(whole.market.load), whole.too_wide)


@pytest.mark.parametrize(
    "more",
    [
        lambda kwh, kw, seconds: {"kWh": kwh, "Power (kW)": kw},
        lambda kwh, kw, seconds: {"kWh": kwh, "Pmax (W)": round(1000 * kw)},
        lambda kwh, kw, seconds: {"kWh": kwh, "Charging time (s)": seconds},
        lambda kwh, kw, seconds: {"Power": f"{kw} kW", "Charging time (s)": seconds},
    ],
)
def test_a_car_is_as_wide_as_its_power(read, more):
    log = table([plain(car, more(math.floor(kw * car.seconds / 3.6) / 1000, kw, car.seconds)) for car, kw in CARS])
    market = read(log, whole=True, unit=1.1, capacity=20).market
    assert widths(market) == Counter((math.ceil(car.seconds / 3600), {3.3: 3, 7.4: 7, 11: 10}[kw]) for car, kw in CARS)
    assert market.source["kw_per_unit"] == 1.1


def test_a_log_that_does_not_tell_the_power_is_refused_until_a_column_is_named(read):
    log = table([plain(car, {"kWh": car.kwh, "Stufe": kw}) for car, kw in CARS])
    with pytest.raises(InputError, match=r"--whole needs each session's power.*--column power=NAME"):
        read(log, whole=True)
    market = read(log, whole=True, columns={"power": "Stufe"}).market
    assert Counter(np.repeat(market.width, market.count)) == {4: 20, 8: 20, 11: 20}


@pytest.mark.parametrize("whole", [False, True])
def test_pieces_add_up_to_their_jobs_even_among_jobs_that_are_alike(whole):
    rng = np.random.default_rng(0)
    jobs = Jobs(np.sort(rng.integers(0, 5, 60)) * 3600, rng.choice([60.0, 4000.0], 60), None, rng.integers(1, 9, 60))
    pieces = pieces_of(jobs, ImportSettings(8, whole=whole, value="flat"))
    assert np.bincount(pieces.row, pieces.width).tolist() == jobs.processors.tolist()
    assert np.bincount(pieces.row, pieces.value).tolist() == (jobs.processors * np.ceil(jobs.work / 3600)).tolist()
    assert len(pieces.row) == (60 if whole else jobs.processors.sum())


@pytest.mark.parametrize("kind", [InputError, TypeError])
def test_an_unknown_keyword_gets_a_suggestion(read, kind):
    with pytest.raises(kind, match="did you mean 'max_stay'"):
        read(SACCT, maxstay=3)


def test_editors_and_signatures_know_every_setting():
    optional = {option.name: option.type for option in fields(LogOptions)[1:]}
    assert LogKeywords.__annotations__ == optional
    assert inspect.signature(tou_env.import_log).parameters.keys() >= optional.keys()
