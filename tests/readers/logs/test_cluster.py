import pytest

from tests.readers.logs import samples
from tests.readers.logs.spellings import shapes
from tou_env import InputError


def without(log, *names):
    rows = [line.split("|") for line in log.splitlines()]
    return "\n".join(
        "|".join(cell for name, cell in zip(rows[0], row, strict=True) if name not in names) for row in rows
    )


@pytest.mark.parametrize("log", [samples.SACCT, without(samples.SACCT, "Elapsed"), samples.SACCT.replace("\n", "|\n")])
def test_sacct(read, log):
    imported = read(log, max_stay=100)
    assert imported.skipped == {"job step": 1, "never started": 2, "still running": 1}
    assert shapes(imported.market) == {(8, 79, 70): 4, (23, 25, 1): 2}
    assert "ann" not in str(imported.market.to_dict())


def test_sacct_with_tres_and_no_submit_time(read):
    log = "JobID|Start|End|AllocTRES\n1|2024-03-04T09:00:00|2024-03-04T11:00:00|billing=9,cpu=8,mem=4G,node=1\n"
    assert shapes(read(log).market) == {(9, 12, 2): 8}


def test_saccts_default_fields_are_refused_with_the_right_command(read):
    with pytest.raises(InputError, match="--format JobID,Submit"):
        read("JobID|JobName|Partition|Account|AllocCPUS|State|ExitCode\n1|a|b|c|4|COMPLETED|0:0\n")


def test_swf_follows_daylight_saving(read):
    imported = read(samples.SWF)
    assert shapes(imported.market) == {(12, 15, 2): 4, (14, 16, 1): 2}
    assert imported.skipped == {"unreadable line": 1, "part of a job that has its own line": 1, "no work": 1}
    assert imported.examples["no work"] == "line 7: run time -1"


def test_swf_with_only_an_offset(read):
    assert set(read(samples.SWF.replace("TimeZoneString", "Note")).market.start) == {12, 13}


def test_swf_without_a_header_starts_at_midnight_and_says_so(read):
    imported = read(samples.SWF_ROWS)
    assert set(imported.market.start) == {0, 1}
    assert "UnixStartTime" in imported.warnings[0]


@pytest.mark.parametrize("unit", [0.5, 1, 3, 8])
def test_processors_over_the_unit_are_the_expected_jobs(read, unit):
    assert read(samples.SWF, unit=unit).market.expected.sum() == pytest.approx((4 + 2) / unit / 2)


def test_slack_as_a_share_of_the_work(read):
    assert shapes(read(samples.SWF, slack="150%").market) == {(12, 16, 2): 4, (14, 16, 1): 2}
