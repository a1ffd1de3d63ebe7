"""Logs whose jobs, or whose work, hide among other records and columns."""

import json
import random
from collections import Counter

import pytest

from tests.readers.logs import chargers, schedulers
from tests.readers.logs.chargers import plain, utc
from tests.readers.logs.schedulers import hms, table
from tests.readers.logs.spellings import shapes
from tou_env import InputError

CHARGES = chargers.random_charges(random.Random(5), size=30)
SESSIONS = chargers.expected_shapes(CHARGES)
JOBS = [job for job in schedulers.random_jobs(random.Random(5)) if job.end]


@pytest.mark.parametrize(
    ("stay", "work"),
    [
        ("Total charging time", "Active charging time"),
        ("Dauer gesamt", "Dauer Stromfluss"),
        ("Duration", "Duration under load"),
        ("Session duration", "Duration B"),
    ],
)
def test_the_time_in_which_current_flowed_is_the_work(read, stay, work):
    log = table([plain(c, {stay: hms(c.stay), work: hms(c.seconds), "kWh": round(2 * c.kwh, 1)}) for c in CHARGES])
    assert shapes(read(log).market) == SESSIONS


def nested(work="activeTime"):
    entries = [{"about": plain(c, {"energy": f"~ {c.kwh * 2:.0f} kWh", work: f"{c.seconds} s"})} for c in CHARGES]
    cars = [{"id": f"car {number}", "label": "Car", "colour": "red"} for number in range(200)]
    return json.dumps({"cars": cars, "months": [{"title": "All", "entries": entries}]}, default=str)


def test_a_longer_list_without_times_is_not_the_log(read):
    assert shapes(read(nested()).market) == SESSIONS


@pytest.mark.parametrize("name", ["about.xyz", "xyz"])
def test_a_nested_column_can_be_named(read, name):
    assert shapes(read(nested("xyz"), columns={"work": name}).market) == SESSIONS


def test_a_wrong_name_is_answered_with_the_nested_ones(read):
    with pytest.raises(InputError, match=r"did you mean 'about\.xyz'"):
        read(nested("xyz"), columns={"work": "about.xy"})


@pytest.mark.parametrize("run_time_outside", [False, True])
def test_the_last_attempt_counts_with_the_gpus_on_all_its_machines(read, run_time_outside):
    def record(job, gpus):
        machines = [{"host": "a", "gpus": ["gpu0"]}, {"host": "b", "gpus": ["gpu0", "gpu1"]}][: (gpus + 1) // 2]
        failed = {"start_time": job.submit, "end_time": job.submit, "machines": machines * 3}
        attempts = [failed, {"start_time": job.start, "end_time": job.end, "machines": machines}]
        return {"submitted": job.submit, "attempts": attempts} | ({"run_time": job.run} if run_time_outside else {})

    gpus = [1 + 2 * (number % 5 == 0) for number in range(len(JOBS))]
    market = read(json.dumps(list(map(record, JOBS, gpus)), default=str), whole=True).market
    assert Counter(market.width.repeat(market.count)) == Counter(gpus)


def charge_records(spell=utc):
    return [
        {"start_date_time": spell(c.arrival), "end_date_time": spell(c.departure), "total_energy": c.kwh}
        | {"last_updated": spell(c.departure)}
        for c in CHARGES
    ]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_credit_cancels_the_record_that_it_repeats(read, sign):
    records = charge_records()
    credits = [record | {"credit": True, "total_energy": sign * record["total_energy"]} for record in records[:8]]
    imported = read(json.dumps(credits + records + records[2:8]), timezone=schedulers.ZONE.key)
    assert shapes(imported.market) == chargers.expected_shapes(CHARGES[2:])
    assert (imported.skipped, imported.warnings) == ({"a credit": 8, "cancelled by a credit": 8}, [])


def test_paying_on_credit_cancels_nothing(read):
    assert read(table([plain(c, {"kWh": c.kwh, "Credit": c.idle % 7 > 2}) for c in CHARGES])).used == len(CHARGES)


def test_times_without_an_offset_are_utc_in_ocpi(read):
    log = json.dumps(charge_records(lambda time: utc(time).removesuffix("Z")))
    assert shapes(read(log, timezone=schedulers.ZONE.key).market) == SESSIONS
    assert "times are UTC" in read(log).warnings[0]


@pytest.mark.parametrize("filler", [",#N/A,", "#N/A,#N/A,#N/A", "NA,NA,NA"])
def test_rows_of_fillers_are_empty(read, filler):
    imported = read(table(list(map(plain, CHARGES))) + f"{filler}\n" * 500)
    assert (imported.read, imported.used, imported.warnings) == (30, 30, [])


def test_the_whole_bill_and_the_exact_energy_beat_a_part_and_a_rounding(read):
    def row(c):
        amounts = {"Energy (kWh)": round(c.kwh), "PowerConsumption": round(1000 * c.kwh)}
        return plain(c, amounts | {"Parking fee": 0.5, "Billed": 4.25})

    imported = read(table(list(map(row, CHARGES))), value="payment")
    assert (shapes(imported.market), set(imported.market.value)) == (SESSIONS, {4.25})
    part = read(table([plain(c, {"kWh": c.kwh, "Parking fee": 0.5}) for c in CHARGES]), value="payment")
    assert "only part of what was paid" in part.warnings[0]


@pytest.mark.parametrize("end", ["", "|"])
@pytest.mark.parametrize("command", ["sort a | uniq", "a || b | wc -l", "head -n 3|tail"])
def test_a_separator_within_a_text_loses_no_row(read, command, end):
    lines = ["JobID|JobName|Submit|Elapsed|SubmitLine|WorkDir|AllocCPUS|State"]
    for n, job in enumerate(JOBS):
        name, line = command if n % 7 == 1 else "fit", command if n % 7 == 2 else "sbatch run.sh"
        lines.append(f"{n + 1}|{name}|{job.submit}|{hms(job.run)}|{line}|/home/{n}|{job.cpus}|COMPLETED")
    imported = read("".join(f"{line}{end}\n" for line in lines))
    assert (shapes(imported.market), imported.skipped) == (schedulers.expected_shapes(JOBS), {})


def test_a_separator_among_numbers_is_not_put_down_to_a_text(read):
    log = "bay;arrival;kWh;kW\n" + "north;2024-03-04 08:00;5;7\n" * 5 + "north;2024-03-04 08:00;5;6;7\n"
    assert read(log).skipped == {"more cells than the header": 1}
