"""Parquet logs: their types, their folders, and small files that would fill the memory."""

import datetime as dt
import io
import random
import sys

import pandas as pd
import pytest

from tests.readers.logs import schedulers
from tests.readers.logs.spellings import shapes
from tou_env import InputError, import_log
from tou_env.support import limits

pa, pq = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")

JOBS = [job for job in schedulers.random_jobs(random.Random(5)) if job.end]
ARRIVALS = [dt.datetime(2025, 2, day, 15) for day in range(3, 7)]
SESSIONS = {"arrival": ARRIVALS, "departure": [time + dt.timedelta(hours=3) for time in ARRIVALS], "kWh": [6.6] * 4}


def packed(columns, **options):
    pq.write_table(pa.table(columns), file := io.BytesIO(), **options)
    return file.getvalue()


def test_structures_are_columns_and_lists_are_left_out(read):
    rows = [{"job_id": 7, "times": {"submit": j.submit}, "run_time": j.end - j.start, "cpus": j.cpus} for j in JOBS]
    pd.DataFrame(rows).assign(cores=[[0, 1]] * len(rows)).to_parquet(file := io.BytesIO())
    assert shapes(read(file.getvalue()).market) == schedulers.expected_shapes(JOBS)
    with pytest.raises(InputError, match="Parquet file is damaged"):
        read(file.getvalue()[:-20])


def test_the_extra_is_named(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"pip install '\.\[parquet\]'"):
        read(b"PAR1\0\0")


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("never", [253_402_300_799 * 10**6, 2**63 - 1, 1 - 2**63], ids=["9999", "inf", "-inf"])
def test_a_time_that_never_comes_is_an_open_session_and_odd_types_do_not_matter(read, zone, never):
    kind = pa.timestamp("us", zone)
    ends = pa.array([*pa.array(SESSIONS["departure"], kind).cast("int64").tolist()[:3], never]).cast(kind)
    odd = {"opening time": pa.array([1] * 4, pa.time64("ns")), "state": [b"\xff"] * 4}
    imported = read(packed(SESSIONS | odd | {"arrival": pa.array(ARRIVALS, kind), "departure": ends}))
    assert (imported.used, imported.skipped) == (3, {"no departure": 1})


def test_int96_times_are_utc(read):
    data = packed(SESSIONS, use_deprecated_int96_timestamps=True, store_schema=False)
    assert set(read(data, timezone="America/Denver").market.start) == {8}


def test_a_folder_of_parts(tmp_path):
    for day in (3, 4):
        (folder := tmp_path / f"date=2025-02-0{day}").mkdir()
        (folder / "part-0.snappy.parquet").write_bytes(packed({"time": ["08:30"] * day, "kWh": [6.6] * day}))
        (folder / ".part-0.snappy.parquet.crc").write_bytes(b"crc")
    (tmp_path / "_metadata").write_bytes(packed(SESSIONS))
    imported = import_log(tmp_path, capacity=1)
    assert (imported.used, set(imported.market.start), imported.market.expected.sum()) == (7, {8}, 3.5)
    (tmp_path / "empty").mkdir()
    with pytest.raises(InputError, match="no Parquet files"):
        import_log(tmp_path / "empty", capacity=1)


@pytest.mark.parametrize("options", [{}, {"use_dictionary": False, "column_encoding": {"state": "DELTA_BYTE_ARRAY"}}])
def test_a_repeated_text_counts_each_time_and_only_where_it_is_used(read, monkeypatch, options):
    sessions = {name: cells * 100 for name, cells in SESSIONS.items()}
    monkeypatch.setattr(limits, "FILE_BYTES", 200_000)
    with pytest.raises(InputError, match=r"after unpacking: .* over the limit of 200,000"):
        read(packed(sessions | {"state": ["x" * 1000] * 400}, **options))
    assert read(packed(sessions | {"note": ["x" * 1000] * 400})).used == 400
