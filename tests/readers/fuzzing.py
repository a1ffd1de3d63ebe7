"""Seeded mutations of valid files. Each must end in a result or an InputError, within a cap on time and memory.

    python -m tests.readers.fuzzing logs|prices|markets [--minutes 10] [--first SEED] [--out FOLDER]

The minutes are CPU time. A case is made from its seed alone, so `--first SEED --minutes 0` runs that case again.
"""

import argparse
import datetime as dt
import gzip
import io
import json
import logging
import random
import re
import signal
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from tests.readers.logs import chargers, samples, schedulers, spellings
from tests.readers.tariffs import series, test_costs, test_reading, test_tariff, test_urdb
from tou_env import InputError, import_log, load_market
from tou_env.pricing.mechanism import find_mechanism
from tou_env.readers.tariffs.file import read_demand_charges
from tou_env.readers.tariffs.given import tariff_prices
from tou_env.readers.tariffs.reading import Reading
from tou_env.sale.record import load_record

SECONDS, BYTES = 5, 3 << 30  # of CPU for one case, and of address space for the process
SAVED = Path(__file__).parents[1] / "samples"
DAY = dt.date(2024, 2, 5)

MARKS = [*'",;|\t\n\r\0-+.:/[]{}=# ()%eT', "é", "٣", "½", "²", "\\ud800", "\\u0000", "時"]
CELLS = ["", "0", "-1", "1", "25", "99", "1e999", "1e300", "-1e300", "1e-320", "nan", "9" * 19, "9" * 400, "0,001"]
CELLS += ["9999-12-31 23:59:59", "0001-01-01", "1970-01-01T00:00Z", "24:00", "2024-03-31 02:30", "+14:00", "UTC+99"]
CELLS += ["Europe/Oslo", "price", "start", "end", "hour", "kWh", "currency", "period", "date", "Mon", "null", "true"]
VALUES = [None, True, 0, -1, 0.5, 2**31, 2**63, 10**400, 1e300, -1e300, 1e-320, float("nan"), "", "x" * 9999, [], {}]
VALUES += [[[]], [{}], [None], [0] * 999, {"0": 0}, "2024-02-05", "00:00", 199_999, 10**9]


def packed(text, rng):
    """A CSV file's table as a workbook or as Parquet, with its times and numbers typed."""
    table, file = pd.read_csv(io.StringIO(text)), io.BytesIO()
    for name in table.select_dtypes(exclude="number"):
        with suppress(ValueError, TypeError):
            table[name] = pd.to_datetime(table[name], format="ISO8601")
    if rng is None:
        table.to_excel(file, index=False)
    else:
        table.to_parquet(file, compression=None, use_deprecated_int96_timestamps=rng.random() < 0.5)
    return file.getvalue()


def in_containers(text):
    parquet = [packed(text, random.Random(seed)) for seed in range(2)] if find_spec("pyarrow") else []
    return [text, packed(text, None), *parquet]


def log_files():
    charges, jobs = chargers.random_charges(random.Random(0), size=14), schedulers.random_jobs(random.Random(0))[:14]
    paid = [chargers.plain(charge, {"kWh": charge.kwh, "kW": 7.4, "Fee": 1.5}) for charge in charges]
    files = [write(charges) for write in chargers.WRITERS.values()] + [
        write(jobs) for write in schedulers.WRITERS.values()
    ]
    rng = random.Random(0)
    files += [spellings.spell(spellings.random_sessions(rng), rng, timed)[0] for timed in [True, False] * 5]
    return files + samples.ALL + 3 * in_containers(schedulers.table(paid))


def price_files():
    def day_of(minutes, zone=series.BERLIN):
        return series.rows_around(DAY, zone, minutes, days=1)

    files = [write(day_of(minutes, zone)) for zone, minutes, write in series.LAYOUTS.values()]
    files += [write(day_of(minutes)) for minutes, write in test_reading.ONE_DAY.values()]
    files += [text for text, _ in test_reading.ADVICE.values()] + ["1\n" * 24, "hour,price\n0,0.1\n7:30,0.2\n"]
    files.append("day,from,to,price\n" + "".join(f"{DAY + dt.timedelta(n):%a},00:00,24:00,1\n" for n in range(7)))
    demand = {"flatdemandstructure": [[{"rate": 2, "max": 9}, {"rate": 1}]], "lookbackpercent": 0.5, "lookbackrange": 3}
    demand |= {
        "demandratestructure": [[{"rate": 1, "unit": "kW daily"}]] * 2,
        "demandweekdayschedule": test_urdb.EVENINGS,
    }
    ocpi = [test_costs.element(0.5, 19, start_time="16:00", day_of_week=["MONDAY"], end_date="2030-01-01")]
    plans = [test_urdb.PLAN | demand, {"schedule": test_tariff.SEASONS}, {"elements": [*ocpi, test_costs.element(0.2)]}]
    return files + 3 * list(map(json.dumps, plans)) + 2 * in_containers(test_reading.LOCAL(day_of(60)))


def market_files():
    saved = [path.read_text() for path in sorted(SAVED.glob("*.json")) if path.stat().st_size < 100_000]
    as_records = pd.read_csv(io.StringIO(samples.JOB_TABLE)).to_json(orient="records")
    return [*saved, as_records, samples.JOB_TABLE.replace(",", ";"), *in_containers(samples.JOB_TABLE)]


def read_log(path, rng):
    options = [{"timezone": "America/Chicago"}, {"whole": True}, {"value": "payment"}, {"period": "week"}, {}, {}, {}]
    imported = import_log(path, capacity=2, **rng.choice(options))
    assert imported.read == imported.used + sum(imported.skipped.values())
    assert imported.examples.keys() == imported.skipped.keys()


def read_prices(path, rng):
    market = series.market_in(rng.choice([series.BERLIN] * 4 + [None]), rng.choice([30, 60]))
    reading = Reading(stamps=rng.choice([None] * 9 + ["start", "end", "change"]))
    day = rng.choice([DAY] * 9 + [None])
    assert np.isfinite(tariff_prices(market, path, day, 1, as_rates=rng.random() < 0.3, reading=reading)).all()
    assert not any(np.isnan(charge.bill(30)) for charge in read_demand_charges(path, (), market, DAY))


def read_saved(path, rng):
    """As whatever the file seems to be."""
    data = path.read_bytes()
    if b'"arrivals"' in data:
        load_record(path)
    elif b'"prices"' in data or b'"layers"' in data:
        find_mechanism(str(path))
    else:
        load_market(path, capacity=rng.choice([None, 2, 2]))


READERS = {"logs": (log_files, read_log), "prices": (price_files, read_prices), "markets": (market_files, read_saved)}


@cache
def valid_files(reader):
    return [file if isinstance(file, bytes) else file.encode() for file in READERS[reader][0]()]


def mutated(data, rng):
    """The file with one change to its archive's member, its JSON values, its lines, its words or its bytes."""
    if data.startswith(b"PK") and rng.random() < 0.8:
        with suppress(Exception):  # an earlier change may have broken the archive
            return with_a_member_mutated(data, rng)
    if data.startswith((b"{", b"[")) and rng.random() < 0.7:
        with suppress(ValueError, RecursionError):
            return json.dumps(with_a_value_mutated(json.loads(data), rng)).encode()
    if data.startswith(b"PAR1"):  # any change of length only loses the footer
        at = rng.randrange(len(data))
        return data[:at] + bytes([rng.choice([0, 1, 127, 255, rng.randrange(256)])]) + data[at + 1 :]
    return rng.choice([with_lines_mutated, *[with_words_mutated] * 3, with_bytes_mutated, pumped])(data, rng)


def with_a_member_mutated(data, rng):
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        chosen = rng.choice([name for name in old.namelist() if re.search("sheet|String|workbook", name)])
        for name in old.namelist():
            new.writestr(name, with_words_mutated(old.read(name), rng) if name == chosen else old.read(name))
    return file.getvalue()


def with_a_value_mutated(node, rng):
    if not node or not isinstance(node, dict | list) or rng.random() < 0.1:
        return rng.choice([*VALUES, [node], {"data": node}])
    key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
    if rng.random() < 0.1:
        del node[key]
    else:
        node[key] = with_a_value_mutated(node[key], rng)
    return node


def with_lines_mutated(data, rng):
    lines = data.split(b"\n")
    at = rng.randrange(len(lines))
    ways = [
        lines[:at],
        lines[at:],
        lines[:2],
        lines + lines[at:],
        rng.sample(lines, len(lines)),
        lines[:1] + [lines[at]] * 30,
    ]
    return b"\n".join(rng.choice(ways))


def with_words_mutated(data, rng):
    """One word, number or cell becomes another: in one place, in all that it stands in, or in all that look like it."""
    found = list(re.finditer(rng.choice([rb"\d+", rb"[A-Za-z]+", rb'[^,;|\t\n"<>]+']), data[:20_000]))
    if not found:
        return data
    old = rng.choice(found[: rng.choice([12, len(found)])])
    new = rng.choice([rng.choice(CELLS).encode()] * 3 + [rng.choice(found)[0]])
    way = rng.random()
    if way < 0.5 or len(old[0]) > 100:
        return data[: old.start()] + new + data[old.end() :]
    alike = re.escape(old[0]) if way < 0.75 else re.sub(rb"\d+", rb"\\d{1,19}", re.escape(old[0]))
    return re.sub(alike, lambda _: new, data, count=500)


def with_bytes_mutated(data, rng):
    at = rng.randint(0, len(data))
    new = rng.choice([rng.choice(MARKS).encode(), rng.randbytes(rng.randint(0, 4))])
    return data[:at] + new + data[at + rng.choice([0, 1, 9, len(data)]) :]


def pumped(data, rng):
    """With a few characters repeated many times, which is what makes a pattern backtrack."""
    at = rng.randint(0, min(len(data), rng.choice([80, 400, len(data)])))
    piece = rng.choice([data[at : at + rng.randint(1, 12)], rng.choice(MARKS).encode()])
    return data[:at] + piece * (rng.choice([60, 3000, 60_000]) // max(len(piece), 1)) + data[at:]


def run_case(reader, seed, folder):
    """Whether the file was read or refused. Anything else is raised."""
    rng = random.Random(seed)
    data = rng.choice(valid_files(reader))
    for _ in range(rng.choice([1, 1, 1, 2, 2, 4])):
        data = mutated(data, rng)
    path = Path(folder, "case")
    path.write_bytes(gzip.compress(data) if rng.random() < 0.02 else data)
    try:
        READERS[reader][1](path, rng)
    except InputError:
        return "refused"
    return "read"


class TooSlow(BaseException):
    """No `except Exception` in a reader may swallow this."""


def stop(*_):
    raise TooSlow


def main():
    import resource

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("reader", choices=READERS)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--out", type=Path, help="keep the files that fail here")
    arguments = parser.parse_args()
    valid_files(arguments.reader)
    logging.disable()
    warnings.simplefilter("error")
    resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
    signal.signal(signal.SIGPROF, stop)
    ends, faults, began, seed = Counter(), set(), time.process_time(), arguments.first
    with tempfile.TemporaryDirectory() as folder:
        while seed == arguments.first or time.process_time() - began < 60 * arguments.minutes:
            signal.setitimer(signal.ITIMER_PROF, SECONDS)
            try:
                ends[run_case(arguments.reader, seed, folder)] += 1
            except (Exception, TooSlow) as error:
                ends["failed"] += 1
                frames = traceback.extract_tb(error.__traceback__)
                where = [frame for frame in frames if "tou_env" in frame.filename][-1:] or frames[-1:]
                fault = f"{type(error).__name__} at {where[0].filename}:{where[0].lineno}"
                if fault not in faults:
                    print(f"seed {seed}: {fault}: {str(error)[:150]}", flush=True)
                    faults.add(fault)
                    if arguments.out:
                        arguments.out.mkdir(parents=True, exist_ok=True)
                        (arguments.out / f"{arguments.reader}-{seed}").write_bytes(Path(folder, "case").read_bytes())
            seed += 1
        signal.setitimer(signal.ITIMER_PROF, 0)
    print(f"seeds {arguments.first} to {seed - 1} in {time.process_time() - began:.0f} s: {dict(ends)}")
    raise SystemExit(bool(faults))


if __name__ == "__main__":
    main()
