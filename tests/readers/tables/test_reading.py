import datetime as dt
import gzip
import io
import random
import zipfile
from math import nan

import pandas as pd
import pytest

from tou_env import InputError
from tou_env.readers.tables import has_header, parse_numbers, read_table
from tou_env.readers.tables.dates import parse_times
from tou_env.readers.tables.durations import parse_durations
from tou_env.support import limits
from tou_env.support.files import decode, read_bytes


def column(*cells):
    return pd.Series(cells, dtype=object, name="x")


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.5", "1,234", "1,23,456"], [1234.5, 1234, 123456]),
        (["1.234,5", "1.234", "1\u00a0234,5", "1'234"], [1234.5, 1234, 1234.5, 1234]),
        (["1\0", "2"], [1, 2]),
        (["1.234", "12.711"], [1.234, 12.711]),
        (["0,125", "1,234"], [0.125, 1.234]),
        (["(3)", "3-", "−3", "-$3", "+3"], [-3, -3, -3, -3, 3]),
        (["５", "50%", "1e-3", "1,5E+2", "3 €", "USD 3", ".5", "0.2 $/kWh"], [5, 0.5, 0.001, 150, 3, 3, 0.5, 0.2]),
        (["inf", "nan", "1e999", "", "about 3", "5k", "1.2.3", "1_0", "2²", "12 34", "--3", "#DIV/0!"], [nan] * 12),
    ],
)
def test_numbers(cells, values):
    assert parse_numbers(column(*cells)) == pytest.approx(values, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "offset"),
    [
        ("2019-03-14T15:04:00.1234567Z", 0),
        ("2019/3/14 15:04+00", 0),
        ("2019-03-14 15:04:00 -0330", -12600),
        ("20190314T150400+01:00", 3600),
        ("20190314150400", nan),
        ("14.3.2019 klo 15.04", nan),
        ("14. März 2019, 15:04 Uhr", nan),
        ("mar. 14 mars 2019 15h04", nan),
        ("March 14th, 2019 at 3:04 p.m. PDT", nan),
        ("Thu Mar 14 15:04:00 UTC 2019", 0),
        ("Thu Mar 14 2019 15:04:00 GMT+0100 (Central European Time)", 3600),
        ("14-MAR-19 03.04.00 PM", nan),
        ("14MAR2019:15:04:00", nan),
        ("15:04 14/03/2019", nan),
        ("2019年3月14日 15時04分", nan),
        ("43538,62778", nan),
        ("1552575840", 0),
        ("1.55257584e12", 0),
    ],
)
def test_moments(text, offset):
    times = parse_times(column(text))
    assert dt.datetime(1970, 1, 1) + dt.timedelta(times.day[0], times.second[0]) == dt.datetime(2019, 3, 14, 15, 4)
    assert times.offset[0] == pytest.approx(offset, nan_ok=True)


def test_numbers_are_rounded_as_python_rounds_them():
    rng = random.Random(0)
    cells = [f"{rng.uniform(0, 10 ** rng.randint(0, 9)):.{rng.randint(0, 12)}f}" for _ in range(2000)]
    assert list(parse_numbers(column(*cells))) == list(map(float, cells))


def test_midnight_and_noon():
    assert list(parse_times(column("12:30 AM", "12:30 PM", "12 am", "24:00")).second) == [1800, 45000, 0, 86400]


def test_dates_that_do_not_exist():
    cells = column("2019-02-29 10:00", "2019-13-01 10:00", "2019-01-01 25:00", "0001-01-01T00:00:00", "7.5", "1.2.3.4")
    assert parse_times(cells).day == pytest.approx([nan] * 6, nan_ok=True)


@pytest.mark.parametrize(
    "text",
    ["26:30:00", "26:30", "1-02:30:00", "1.02:30:00", "1 day, 2:30:00", "1d 2h 30m", "26h30", "26,5 h", "P1DT2H30M"],
)
def test_durations(text):
    assert list(parse_durations(column(text, "1900-01-01 02:30:00"))) == [95_400, 95_400]


@pytest.mark.parametrize(
    ("text", "columns", "lines"),
    [
        ("price\n0,15\n0,25\n", {"price": ["0,15", "0,25"]}, [2, 3]),
        ("0,15\n1,25\n", {"1": ["0", "1"], "2": ["15", "25"]}, [1, 2]),
        ("Tariff\n\nhour;price\n;€/kWh\n0;0,1\n", {"hour": ["0"], "price (€/kWh)": ["0,1"]}, [5]),
        ('a,b\r"x\ry", 1\r \r2,\r', {"a": ["x\ny", "2"], "b": ["1", ""]}, [2, 5]),
        ("sep=:\na:b\n1:2\n", {"a": ["1"], "b": ["2"]}, [3]),
        ("```csv\na,b,\n1,2,\n# note\n3,4,\n```", {"a": ["1", "3"], "b": ["2", "4"]}, [3, 5]),
        ("a,b\n1,2\n# note,\n", {"a": ["1"], "b": ["2"]}, [2]),
        ("| a | b |\n|---|--:|\n| 1 | 2 |\n", {"a": ["1"], "b": ["2"]}, [3]),
        ("a,b\n#1 Main St,x\n2,y\n", {"a": ["#1 Main St", "2"], "b": ["x", "y"]}, [2, 3]),
        ('{"a": 1.125}\n\n{"b": {"c": 2}}\n', {"a": ["1.1250", ""], "b.c": ["", "2"]}, [1, 3]),
    ],
)
def test_tables_keep_their_line_numbers(text, columns, lines):
    table = read_table(text.encode())
    assert (table.to_dict("list"), list(table.index), has_header(table)) == (columns, lines, "1" not in columns)


def zipped(**files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b'a,b,c\n1,"x,2\n3,y,4\n5,z,6\n', "line 2: a quote opens"),
        (b'a,b\n1,2\n3,"' + b"x\n" * 100_000, "line 3: a cell never ends"),
        (b'[{"a": 1},\n {"a": }]', "line 2, column 8: not valid JSON"),
        (b'[{"a":' + b'{"a":' * 40 + b"1" + b"}" * 41 + b"]", "nesting"),
        (b'// mine\n[{"a": 1}]', "line 1, column 1: .*cannot hold comments"),
        (b"[" * 100_000, "nesting"),
        (b"a,b\n" + b"," * 2_000_000, "line 2: longer than the limit"),
        (b"a," * 30_000, "columns: 30,001 is over the limit"),
        (b"\xd0\xcf\x11\xe0\xa1", "old or password-protected"),
        (b"<!DOCTYPE html><html>", "web page"),
        (zipped(a="1", b="2"), "a zip of one file"),
        (zipped(**{"[Content_Types].xml": "x"}), "workbook is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(data, message):
    with pytest.raises(InputError, match=message):
        read_table(data)


def test_limits_hold_after_unpacking(tmp_path, monkeypatch):
    (tmp_path / "big.gz").write_bytes(gzip.compress(b"1\n" * 5000))
    with pytest.raises(InputError, match="after unpacking"):
        read_bytes(tmp_path / "big.gz", 1000)
    monkeypatch.setattr(limits, "ROWS", 1000)
    with pytest.raises(InputError, match=r"rows: .* over the limit"):
        read_table(tmp_path / "big.gz")
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    with pytest.raises(InputError, match="after unpacking"):
        read_table(zipped(a="1\n" * 5000))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding):
    assert decode("Début;5 €\r\n".encode(encoding)) == "Début;5 €\n"


def test_a_stray_byte_spoils_no_other_letter():
    assert decode("é".encode() + b"\xe9") == "éé"
