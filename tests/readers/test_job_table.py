import io
import subprocess
import sys

import pandas as pd
import pytest

from tests.readers.logs.samples import JOB_TABLE
from tou_env import InputError, load_market

JOBS = [
    {"start": 0, "deadline": 1, "length": 1, "value": 5.5, "probability": 0.5, "count": 3},
    {"start": 1, "deadline": 3, "length": 2, "value": 1200.25, "probability": 0.25, "count": 1200},
]


@pytest.fixture
def load(tmp_path):
    def run(text, capacity=2):
        (tmp_path / "jobs.csv").write_text(text, encoding="utf-8")
        return load_market(tmp_path / "jobs.csv", capacity=capacity)

    return run


@pytest.mark.parametrize(
    "text",
    [
        JOB_TABLE,
        "My jobs\n\nStart;Deadline;Length;Value (€);Probability;Count\n0;1;1;5,5;50%;3\n;;\n1;3;2;1.200,25;25 %;1.200",
        'start,deadline,length,value,probability (%),count,note\n0,1,1,$5.50,50,3,a\n1,3,2,"$1,200.25",25,"1,200",b',
        "# start deadline length value probability count\n0 1 1 5.5 .5 3.0\n1  3  2  1.20025e3  .25  1200\n",
        "job," + JOB_TABLE.replace("\n0", "\na,0").replace("\n1", "\nb,1") + "Total,,,,1205.75,,1203\n",
        pd.DataFrame(JOBS).to_json(orient="records"),
        pd.DataFrame(JOBS).to_json(orient="records", lines=True),
        pd.DataFrame(JOBS).to_csv(),
    ],
)
def test_spellings_of_a_job_table(load, text):
    assert load(text).to_dict() == {"format": 1, "name": "jobs", "capacity": [2] * 4, "jobs": JOBS}


def test_a_data_frame_and_a_workbook(tmp_path):
    table = pd.read_csv(io.StringIO(JOB_TABLE))
    table.to_excel(tmp_path / "jobs.xlsx", index=False, startrow=2, startcol=1)
    for source in (table, tmp_path / "jobs.xlsx"):
        assert load_market(source, capacity=2).to_dict()["jobs"] == JOBS


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("5.5", "nan", "line 2, column 'value': 'nan' is not a finite number"),
        ("5.5", "", "line 2, column 'value': the cell is empty"),
        ("5.5", "-5.5", "line 2: value must be at least 0"),
        ("5.5", "5,5", "line 2 has more cells than the header"),
        ("0.25,", "25,", "line 3: probability must be at most 1"),
        ("1,3,2", "1,3,1.5", "line 3: length must be a whole number"),
        ("1,3,2", "1,3,4", "line 3: length 4 does not fit"),
        ("1,3,2", "1,1e12,2", "line 3: deadline must be at most"),
        ("deadline", "dedline", "'dedline'; did you mean 'deadline'"),
        ("count", "cuont", "did you mean 'count'"),
        ("probability", "zzz", "lacks the column 'probability'"),
        ("count", "value", "two columns for value"),
        ("start,deadline,length,value", "arrival,departure,kwh,fee", "tou import"),
    ],
)
def test_refusals_name_the_line_and_the_column(load, old, new, message):
    with pytest.raises(InputError, match=f"jobs.csv: .*{message}"):
        load(JOB_TABLE.replace(old, new))


def test_a_job_table_with_widths(load):
    table = "start,deadline,length,value,probability,Width (units)\n0,1,1,5,0.5,\n0,1,2,9,0.5,{}\n"
    assert load(table.format(4)).width.tolist() == [1, 4]
    for width, message in [(0, "at least 1"), (1.5, "a whole number")]:
        with pytest.raises(InputError, match=f"line 3: width must be {message}"):
            load(table.format(width))


def test_a_job_table_needs_a_capacity(load):
    with pytest.raises(InputError, match="--capacity"):
        load(JOB_TABLE, None)


def test_a_market_file_loads_without_pandas(tmp_path):
    load_market("toy").save(tmp_path / "toy.json")
    code = "import sys, tou_env; [tou_env.load_market(m) for m in sys.argv[1:]]; print('pandas' in sys.modules)"
    run = subprocess.run(
        [sys.executable, "-c", code, "ev-garage", tmp_path / "toy.json"], capture_output=True, text=True
    )
    assert run.stdout == "False\n", run.stderr
