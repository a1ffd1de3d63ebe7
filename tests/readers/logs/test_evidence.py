"""What the reader concludes from a file, what it refuses, and that its advice works."""

import datetime as dt
import random
import re
import shlex
from collections import Counter

import numpy as np
import pytest

from tests.readers.logs import chargers, samples, schedulers
from tests.readers.logs.chargers import plain, swapped
from tests.readers.logs.schedulers import sacct_records, table
from tests.readers.logs.spellings import shapes
from tou_env import InputError, load_market
from tou_env.readers.logs.clock import find_zone, offset_at
from tou_env.readers.logs.names import is_rate

JOBS = schedulers.random_jobs(random.Random(5))
ENDED = [job for job in JOBS if job.end]
SMALL = [job for job in ENDED if job.run * job.cpus < 10**6]
CHARGES = chargers.random_charges(random.Random(5))
ON_CPUS, ON_GPUS = (schedulers.expected_shapes(JOBS, resource) for resource in ("cpus", "gpus"))
SESSIONS = chargers.expected_shapes(CHARGES)


def sessions(spell=lambda time: time, charges=CHARGES):
    return table([{"Start": spell(c.arrival), "End": spell(c.departure), "kWh": c.kwh} for c in charges])


def in_minutes(time):
    return int((time - chargers.FIRST).total_seconds()) // 60


@pytest.fixture
def follow(tou, tmp_path):
    """Import a log, do what the message advises, and give the market that results."""

    def run(log, advice, **placeholders):
        path, out = tmp_path / "log.txt", tmp_path / "market.json"
        path.write_text(log, encoding="utf-8")
        message = " ".join(tou("import", path, "--capacity", 2).err.split())
        flags = re.search(advice, message)[1]
        for placeholder, text in placeholders.items():
            flags = flags.replace(placeholder, text)
        second = tou("import", path, "--capacity", 2, "--out", out, *shlex.split(flags))
        assert second.status == 0, second.err
        return load_market(out)

    return run


WHOLE_WH = table([plain(charge, {"Wh": round(charge.kwh * 1000)}) for charge in CHARGES], header=False)
ADVICE = {
    "no header, a cluster": (
        table(sacct_records(JOBS, "JobID,Submit,Start,End,AllocCPUS"), "|", header=False),
        r"no header.* (--column \S+) for a cluster",
        {},
        ON_CPUS,
    ),
    "no header, two counts": (
        table(sacct_records(JOBS, "JobID,Submit,Start,End,Elapsed,NNodes,AllocCPUS", steps=True), "|", header=False),
        r"no header.* (--column \S+) for a cluster",
        {"NUMBER": "7"},
        ON_CPUS,
    ),
    "no header, no end": (
        table(sacct_records(JOBS, "JobID,Submit,Elapsed,AllocCPUS,State"), "|", header=False),
        r"no header.* (--column \S+) for a cluster",
        {},
        ON_CPUS,
    ),
    "no header, a garage": (WHOLE_WH, r"no header.* (--column \S+) for a charging log", {}, SESSIONS),
    "GPUs in a column": (schedulers.WRITERS["a GPU cluster's trace"](JOBS), r"for GPUs, give (\S+ \S+)", {}, ON_GPUS),
    "GPUs in a list": (schedulers.WRITERS["sacct, TRES"](JOBS), r"for GPUs, give (\S+ \S+)", {}, ON_GPUS),
    "GPUs in JSON": (schedulers.sacct_json(JOBS), r"for GPUs, give (\S+ \S+)", {}, None),
    "points that set off thousands": (
        table(
            [
                record | {"CPUTimeRAW": f"{record['CPUTimeRAW']:,}".replace(",", ".")}
                for record in sacct_records(SMALL, "JobID,Submit,AllocCPUS,CPUTimeRAW")
            ]
        ),
        r"if it is decimal, or else (--decimal \w+)",
        {},
        schedulers.expected_shapes(SMALL),
    ),
    "minutes from the start": (
        sessions(in_minutes),
        r"counted from the log's start.* (--read-as \S+)",
        {"UNIT": "minutes"},
        SESSIONS,
    ),
    "processor time by an unknown name": (
        table(sacct_records(JOBS, "JobID,Submit,AllocCPUS,CPUTimeRAW,State")).replace("CPUTimeRAW", "Rechnung"),
        r"together with (--column \S+NAME)",
        {"NAME": "Rechnung"},
        ON_CPUS,
    ),
    "processors by an unknown name": (
        table(sacct_records(JOBS, "JobID,Submit,AllocCPUS,CPUTimeRAW,State")).replace("AllocCPUS", "Breite"),
        r"no column counts them.* (--column \S+NAME)",
        {"NAME": "Breite"},
        ON_CPUS,
    ),
    "a start by an unknown name": (
        table(sacct_records(JOBS, "JobID,Submit,Start,End,AllocCPUS")).replace("Start", "Los"),
        r"any wait counts.* (--column \S+NAME)",
        {"NAME": "Los"},
        ON_CPUS,
    ),
    "a run time by an unknown name": (
        table(sacct_records(ENDED, "JobID,Submit,Elapsed,AllocCPUS")).replace("Elapsed", "Lauf"),
        r"no column holds the run time.*? (--column \S+NAME)",
        {"NAME": "Lauf"},
        ON_CPUS,
    ),
    "no header, and no dates": (
        table([{"at": in_minutes(c.arrival) * 60, "for": c.seconds} for c in CHARGES], header=False),
        r"no column of dates.* (--column \S+ --column \S+),",
        {"arrival=NUMBER": "arrival=1", "work=NUMBER": "work=2"},
        Counter((start, start + length + 1, length) for start, _, length in SESSIONS.elements()),
    ),
    "an arrival by an unknown name": (
        table(
            [{"Wann": in_minutes(c.arrival) * 60, "End": in_minutes(c.departure) * 60, "kWh": c.kwh} for c in CHARGES]
        ),
        r"time of arrival.* (--column \S+NAME)",
        {"NAME": "Wann"},
        SESSIONS,
    ),
    "a time of day by an unknown name": (
        table(
            [{"Start": c.arrival.date(), "Wann": c.arrival.time(), "End": c.departure, "kWh": c.kwh} for c in CHARGES]
        ),
        r"no times of day.* (--column \S+NAME)",
        {"NAME": "Wann"},
        SESSIONS,
    ),
    "energy by an unknown name": (
        table([plain(c, {"Menge": c.kwh, "Wert": c.kwh / 7}) for c in CHARGES]),
        r"no column holds the energy.*? (--column \S+NAME)",
        {"NAME": "Menge"},
        SESSIONS,
    ),
    "a meter for the energy": (
        table([plain(c, {"kWh": 9000 + 50 * n, "Menge": c.kwh}) for n, c in enumerate(CHARGES)]),
        r"only ever grows.*? (--column \S+NAME)",
        {"NAME": "Menge"},
        SESSIONS,
    ),
    "times in UTC": (
        sessions(chargers.utc),
        r"times are UTC.* (--timezone \S+)",
        {"Europe/Amsterdam": schedulers.ZONE.key},
        SESSIONS,
    ),
}


@pytest.mark.parametrize("case", ADVICE)
def test_advice_gives_the_right_market(follow, case):
    log, advice, placeholders, expected = ADVICE[case]
    market = follow(log, advice, **placeholders)
    if expected is None:  # its times are UTC, so only the totals compare
        assert market.count.sum() == ON_GPUS.total()
    else:
        assert shapes(market) == expected


def test_payments_and_gpus_by_unknown_names(read):
    log = table([plain(c, {"kWh": c.kwh, "Was": 2.5}) for c in CHARGES])
    with pytest.raises(InputError, match="--column payment=NAME"):
        read(log, value="payment")
    assert set(read(log, value="payment", columns={"payment": "Was"}).market.value) == {2.5}
    log = table(sacct_records(JOBS, "JobID,Submit,Start,End,AllocCPUS")).replace("AllocCPUS", "Karten")
    with pytest.raises(InputError, match="--column processors=NAME"):
        read(log, read_as={"processors": "gpus"})
    assert shapes(read(log, read_as={"processors": "gpus"}, columns={"processors": "Karten"}).market) == ON_CPUS


def test_twelve_swapped_days_could_be_twelve_months(follow):
    charges = chargers.random_charges(random.Random(1), size=30, days=9)
    log = sessions(swapped, charges)
    market = follow(log, r"give (--date-order \w+) if they are")
    assert (shapes(market), market.source["last_day"][:7]) == (chargers.expected_shapes(charges), "2023-04")
    assert follow(log, r"or else (--date-order \w+)").source["last_day"].endswith("-04")


def test_a_swap_is_reported_and_can_be_overridden(follow):
    assert follow(sessions(swapped), r"are swapped.*; (--date-order \w+)").source["first_day"] < "2023-02"


def test_a_swap_in_part_of_a_file_is_refused(read):
    charges = chargers.random_charges(random.Random(2), size=400, days=240)
    log = sessions(swapped, charges[:150]) + sessions(charges=charges[150:]).partition("\n")[2]
    with pytest.raises(InputError, match=r"line \d+.*only in part of the file"):
        read(log)


@pytest.mark.parametrize("seed", range(12))
def test_sound_dates_are_never_swapped(read, seed):
    rng = random.Random(seed)
    charges = chargers.random_charges(rng, size=rng.choice([5, 12, 30, 200]), days=rng.choice([5, 20, 90, 400]))
    first = charges[0].arrival
    if seed % 2:
        rng.shuffle(charges)
    imported = read(sessions(charges=charges))
    assert (imported.market.source["first_day"], imported.used) == (f"{first:%F}", len(charges))
    assert "arrival" not in imported.units


def test_processor_time_named_as_work_is_still_divided(read):
    log = table(sacct_records(JOBS, "JobID,Submit,AllocCPUS,CPUTimeRAW,State"), "|")
    assert shapes(read(log, columns={"work": "CPUTimeRAW"}).market) == ON_CPUS


def test_time_that_processors_were_busy_is_only_a_last_resort(read):
    imported = read(table(sacct_records(ENDED, "JobID,Submit,AllocCPUS,TotalCPU"), "|"))
    assert "stood idle" in imported.warnings[0]


def test_jobs_that_have_not_ended_are_counted(read):
    for layout in ("sacct --json", "PBS", "condor_history -json", "pods, in seconds from the start"):
        assert read(schedulers.WRITERS[layout](JOBS)).skipped == {"never started": 2, "still running": 2}


def test_the_choice_of_cpus_over_gpus_is_kept_in_the_market(read):
    market = read(schedulers.WRITERS["a GPU cluster's trace"](JOBS)).market
    assert "A job's processors are its CPUs." in market.source["assumptions"]


def test_percentages_of_a_processor(follow):
    log = table([{"submit": job.submit, "run_time": job.run, "cpu": job.cpus * 100} for job in ENDED])
    assert shapes(follow(log, r"one processor, give (--unit \d+)")) == ON_CPUS


def test_a_zero_that_rounding_cannot_explain_is_no_job(read):
    log = "Start,End,Charging time,kWh\n"
    log += "".join(f"2024-03-04 08:00,2024-03-04 18:00,{end}\n" for end in ("1:00:00,{}", "0:05:00,0", "9:00:00,0"))
    assert read(log.format(7)).used == 2
    assert read(log.format(7.123)).used == 1


def test_a_rounded_zero_counts_where_the_charging_time_is_the_stay(read):
    log = table(
        [plain(c, {"Charging time": schedulers.hms(c.stay), "kWh": 0 if c.stay < 7200 else 5}) for c in CHARGES]
    )
    assert read(log).used == len(CHARGES)


def test_a_meter_is_not_taken_for_each_sessions_energy(read):
    log = table([plain(charge, {"Energy (kWh)": 9000 + 11 * row}) for row, charge in enumerate(CHARGES)])
    with pytest.raises(InputError, match="like a meter"):
        read(log)


def test_a_unit_that_the_user_gives_is_not_doubted(read):
    log = table([plain(charge, {"Energy (kWh)": round(charge.kwh * 1000)}) for charge in CHARGES])
    assert "It is read as Wh" in read(log).warnings[0]
    assert read(log, read_as={"energy": "kWh"}).units["energy"] == "kWh"


def test_energy_and_time_that_do_not_fit_the_logged_power_are_reported(read):
    log = table([plain(c, {"kWh": c.kwh, "Charging time": schedulers.hms(c.seconds), "kW": 150}) for c in CHARGES])
    assert "typically 6.6 kW" in read(log).warnings[0]


@pytest.mark.parametrize("name", ["Payment status", "State"])
def test_other_states_skip_nothing(read, name):
    said = {"Payment status": ["pending", "completed"], "State": ["CA", "S"]}[name]
    log = table([plain(charge) | {name: said[row % 2]} for row, charge in enumerate(CHARGES)])
    assert read(log).used == len(CHARGES)


@pytest.mark.parametrize("name", ["CO₂/kWh", "Preis pro kWh", "pricePerKWh", "€/kWh", "Wh/km", "Fee per hour"])
def test_rates(name):
    assert is_rate(name)


@pytest.mark.parametrize("name", ["Energy/kWh", "Energie / kWh", "Duration/min", "Date/Time", "kWh per session"])
def test_amounts_with_a_slash(name):
    assert not is_rate(name)


def test_the_origin_puts_counted_times_on_the_clock(read):
    log = "job_id,submit_time,run_time,cpus\n1,0,60,1\n2,86400,60,1\n"
    assert set(read(log).market.start) == {0}
    imported = read(log, origin="2024-03-30T09:30", timezone="Europe/Oslo")  # the clocks went forward that night
    assert (set(imported.market.start), imported.market.source["first_day"]) == ({9, 10}, "2024-03-30")
    assert set(read(samples.SWF_ROWS, origin="2024-03-01 09:30").market.start) == {9, 10}


@pytest.mark.parametrize(
    ("posix", "place"),
    [
        ("PST8PDT", "America/Los_Angeles"),
        ("AKST9AKDT", "America/Anchorage"),
        ("MET-1METDST", "Europe/Berlin"),
        ("GMT0BST", "Europe/London"),
        ("JST-9", "Asia/Tokyo"),
        ("<+0530>-5:30", "Asia/Kolkata"),
        ("CET-1CEST,M3.5.0,M10.5.0/3", "Europe/Paris"),
        ("ACST-9:30ACDT,M10.1.0,M4.1.0/3", "Australia/Adelaide"),
    ],
)
def test_posix_zones_keep_the_clock_of_their_places(posix, place):
    times = np.arange(1_672_531_200, 1_704_067_200, 1800.0)  # 2023
    zone = find_zone(place, "")
    expected = [dt.datetime.fromtimestamp(time, zone).utcoffset().total_seconds() for time in times]
    assert list(offset_at(times, find_zone(posix, ""))) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"timezone": "UTC+15"}, "such as America/Denver"),
        ({"origin": "soon"}, "--origin must be"),
        ({"read_as": {"energy": "litres"}}, "not a unit"),
        ({"read_as": {"payment": "EUR"}}, "the role in --read-as"),
        ({"read_as": {"processors": "gpus"}}, "no column counts GPUs"),
        ({"read_as": "gpus"}, "must map roles"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(InputError, match=message):
        read(samples.SACCT, **options)
