"""What is said of a file of prices, how a user corrects it, and that each piece of advice gives the right prices."""

import datetime as dt
import re
import shlex
from dataclasses import replace

import pytest

from baselines import tariff
from tests.readers.tariffs.series import BERLIN, csv, market_in, rows_around, slot_prices, z
from tests.readers.tariffs.test_dated import HOURS, IN_UTC, LOCAL, LONG, MARKET, ORDINARY, SHORT, assert_prices
from tou_env import InputError
from tou_env.readers.tariffs.given import tariff_prices

DAY = HOURS[24:48]


@pytest.fixture
def prices(tou, tmp_path):
    """Run `tou prices` on a file, for a market in Berlin."""
    MARKET.save(tmp_path / "market.json")
    return lambda *flags: tou("prices", tmp_path / "market.json", "--mechanism", "tariff", "--json", "--prices", *flags)


def test_what_was_taken_is_said_and_each_part_can_be_set(prices, file):
    ends = csv("stamp,price,retail\n", lambda r: f"{r.utc_end + dt.timedelta(hours=9.5):%F %R},7.5,{r.price}")
    path = file(ends(HOURS))
    said = prices(path, "--date", ORDINARY).err
    assert re.search(r"column 'price'.*'stamp'.*market's clock \(Europe/Berlin\).*start of its interval", said)
    flags = ["--prices-column", "retail", "--prices-timezone", "UTC+9:30", "--prices-stamps", "end"]
    run = prices(path, "--date", ORDINARY, *flags)
    assert_prices(run.json["prices"], HOURS, ORDINARY)
    assert re.search(r"column 'retail'.*clock of UTC\+9:30.*end of its interval", run.err)


def test_a_price_in_a_skipped_hour_hints_at_another_clock(prices, file):
    rows = rows_around(SHORT, BERLIN, 60)
    path = file(csv("time,price\n", lambda r: f"{r.utc + dt.timedelta(hours=1):%F %R},{r.price}")(rows))
    assert "may keep another clock; name that with --prices-timezone" in prices(path, "--date", SHORT).err
    assert_prices(prices(path, "--date", SHORT, "--prices-timezone", "UTC+1").json["prices"], rows, SHORT)


def across(rows, names, heading=lambda number: number):
    """One day, with its date in the title and a named row for each series."""
    title = f"Exchange;Issued 01/01/2024 13:10;{rows[0].start:%d/%m/%Y}\n\n"
    header = ";" + ";".join(str(heading(number)) for number in range(1, len(rows) + 1)) + ";\n"
    lines = [f"{names[0]};" + ";".join(row.comma for row in rows)] + [name + ";7,5" * len(rows) for name in names[1:]]
    return title + header + "\n".join(lines)


def hours_counted_on(spell):
    def write(rows):
        return "day;hour;price\n" + "".join(f"{r.start:%F};{spell(at)};{r.comma}\n" for at, r in enumerate(rows))

    return write


ONE_DAY = {
    "hours across": (60, lambda rows: across(rows, ["Price (EUR/MWh)", "Volume (MWh)"])),
    "quarters across": (15, lambda rows: across(rows, ["Price"], lambda n: f"H{(n + 3) // 4}Q{(n + 3) % 4 + 1}")),
    "ranges up to 24-25": (60, hours_counted_on(lambda at: f"{at:02}-{at + 1:02}")),
    "no header": (60, lambda rows: "".join(f"{r.start:%Y;%m;%d};{n};{r.price};\n" for n, r in enumerate(rows, 1))),
    "a price among its parts, with counters": (
        60,
        csv(
            "STARTTIME,KIND,INTERVAL,MW,GROUP\n",
            lambda r: f"{z(r.utc)},MCC,0,-1.5,1.0\n{z(r.utc)},LMP,0,{r.price},2.0",
        ),
    ),
    "a version of the price, and a zone that is no clock": (
        60,
        csv("Time,Zone Name,LBMP,Price Version\n", lambda r: f"{r.start:%F %R},WEST,{r.price},1"),
    ),
    "an end that is not called so, before the start": (
        30,
        csv("marketTime,startTime,endTime,price\n", lambda r: f"{r.end},{z(r.utc)},{z(r.utc_end)},{r.price}"),
    ),
    "a clock in the title": (60, csv("All times in UTC\n\ntime,price\n", lambda r: f"{r.utc:%F %R},{r.price}")),
}


@pytest.mark.parametrize("name", ONE_DAY)
def test_files_of_one_day(file, name):
    minutes, write = ONE_DAY[name]
    for day in (ORDINARY, SHORT, LONG):
        rows = rows_around(day, BERLIN, minutes, days=1)
        assert_prices(tariff(MARKET, file(write(rows)), day), rows, day)


def test_an_hour_that_ends_at_25(file):
    rows = rows_around(LONG, BERLIN, 60, days=1)
    assert_prices(tariff(MARKET, file(hours_counted_on(lambda at: f"{at + 1}:00")(rows)), LONG), rows, LONG)


CHANGES = "time,zone,price\n2024-02-04T17:03:20Z,a,1\n2024-02-05T05:15:00Z,a,5\n2024-02-05T19:00:36Z,a,105\n"
HELD = [1] * 6 + [4] + [5] * 13 + [104] + [105] * 3


def test_a_price_holds_until_the_next_change(file):
    assert tariff(MARKET, file(CHANGES), ORDINARY).tolist() == HELD


def two(header, first, second):
    return csv(header, lambda r: f"{z(r.utc)},{first},{r.price}\n{z(r.utc)},{second},7")(HOURS)


REPEATED = [replace(row, price=DAY[5].price) if row is DAY[6] else row for row in HOURS]
ADVICE = {
    "two areas across": (across(DAY, ["Price NO1", "Price NO2"]), HOURS),
    "a wholesale price": (csv("t,spotPerKwh,perKwh\n", lambda r: f"{z(r.utc)},{r.price + 1},{r.price}")(HOURS), HOURS),
    "a counter": (
        csv("t,POS,GROUP,MW\n", lambda r: f"{z(r.utc)},0,{r.utc.hour % 2},{r.price}")(HOURS) + "Sum,0,36,9\n",
        HOURS,
    ),
    "series by number": (two("t,node,price\n", 1, 2), HOURS),
    "a channel for selling first": (IN_UTC([]).replace(",", ",channel,") + two("", "general", "feedIn"), HOURS),
    "no day": (IN_UTC(HOURS), HOURS),
    "a repeated price left out": (IN_UTC([row for row in HOURS if row is not DAY[6]]), REPEATED),
    "changes for two zones": (CHANGES + "2024-02-05T09:11:00Z,b,9\n", HELD),
}


@pytest.mark.parametrize("case", ADVICE)
def test_advice_gives_the_right_prices(prices, file, case):
    text, expected = ADVICE[case]
    given = [str(file(text)), *([] if case == "no day" else ["--date", ORDINARY])]
    refusal = prices(*given)
    assert refusal.status == 2
    flag, value = shlex.split(re.search(r"(as in|or give) (--.*?)( if .*)?$", refusal.err.strip())[2])
    given = [value.replace("FILE", given[0]), *given[1:]] if flag == "--prices" else [*given, flag, value]
    right = expected if expected is HELD else list(slot_prices(expected, ORDINARY).values())
    assert prices(*given).json["prices"] == pytest.approx(right)


@pytest.mark.parametrize("text", ["hour,a,b\n0,1,5\n12,2,6\n", "date,a,b\n2024-02-05,1,5\n2024-02-06,1,5\n"])
def test_a_column_that_cannot_be_told_can_be_named(prices, file, text):
    assert "--prices-column" in prices(file(text), "--date", ORDINARY).err
    assert prices(file(text), "--date", ORDINARY, "--prices-column", "b").json["prices"][0] == 5


@pytest.mark.parametrize(
    ("day", "write"),
    [(ORDINARY, lambda rows: LOCAL(rows).replace("start", "start (CET)")), (LONG, ONE_DAY["ranges up to 24-25"][1])],
)
def test_the_markets_zone_is_asked_for_where_it_matters(file, day, write):
    rows = rows_around(day, BERLIN, 60, days=1)
    with pytest.raises(InputError, match="give the site's zone, as in --timezone"):
        tariff(market_in(None), file(write(rows)), day)
    assert_prices(tariff(MARKET, file(write(rows)), day), rows, day)


@pytest.mark.parametrize(
    "bad",
    [
        "2024-03-31 01:00,2024-03-30 02:00,5",
        "2024-03-31 01:00,2024-03-31 02:00,5x5",
        "2024-03-41 01:00,2024-03-31 02:00,5",
        "2024-03-31 01:00,2024-03-31 02:00,5,5",
    ],
)
@pytest.mark.parametrize("zone", [None, BERLIN])
def test_a_bad_row_blocks_only_its_own_day(file, bad, zone):
    rows, before = rows_around(SHORT, BERLIN, 60), SHORT - dt.timedelta(1)
    write = csv("from,to,price\n", lambda r: bad if r is rows[25] else f"{r.start:%F %R},{r.wall_end:%F %R},{r.price}")
    assert_prices(tariff(market_in(zone), file(write(rows)), before), rows, before)
    with pytest.raises(InputError, match="line 27"):
        tariff(market_in(zone), file(write(rows)), SHORT)


def test_a_cost_per_mwh_becomes_one_per_kwh(file):
    path = file(IN_UTC(HOURS).replace("price", "Price (EUR/MWh)"))
    assert_prices(1000 * tariff_prices(MARKET, path, ORDINARY, 1, as_rates=True), HOURS, ORDINARY)


@pytest.mark.parametrize(
    ("encoding", "north", "south"), [("cp932", "北部価格", "南部価格"), ("cp1251", "цена север", "цена юг")]
)
def test_another_encoding_is_asked_for_with_samples(file, encoding, north, south):
    path = file(csv(f"time,{north},{south}\n", lambda r: f"{z(r.utc)},{r.price},{r.price + 1}")(HOURS), encoding)
    with pytest.raises(InputError, match=f"{encoding} gives 'time,{north}.*as in --prices-encoding"):
        tariff(MARKET, path, ORDINARY)
    assert_prices(tariff(MARKET, path, ORDINARY, prices_column=north, prices_encoding=encoding), HOURS, ORDINARY)


@pytest.mark.parametrize("hour", ["-1e300", "1e15", "99999999999"])
def test_an_absurd_hour_spoils_only_its_own_row(prices, file, hour):
    rows = [f"2024-02-0{day},{number},{number}.5" for day in (5, 6) for number in range(1, 25)]
    path = file("\n".join(["date,hour,price", *rows[:-1], f"2024-02-06,{hour},7"]))
    assert prices(path, "--date", "2024-02-05").json["prices"] == [number + 0.5 for number in range(1, 25)]
    assert prices(path, "--date", "2024-02-06").status == prices(path).status == 2


def test_a_header_of_times_alone_is_refused(prices, file):
    path = file("Date;" + ";".join(f"{hour:02}:00" for hour in range(24)))
    assert "no prices" in prices(path, "--date", "2024-02-05").err
