import datetime as dt
import io

import pandas as pd
import pytest

from tests.readers.logs import samples
from tests.readers.logs.spellings import shapes
from tou_env import InputError, import_log

HEADER = "arrival,departure,kwh\n"


def warned(imported, *phrases):
    return any(all(phrase in warning for phrase in phrases) for warning in imported.warnings)


def daily(days, first="2019-05-01"):
    """One session at 8:00 on each of so many days."""
    return "".join(f"{day:%F} 08:00,{day:%F} 10:30,13.2\n" for day in pd.date_range(first, periods=days))


@pytest.mark.parametrize("name", samples.CHARGING)
def test_exports_of_many_publishers(read, name):
    market = read(samples.CHARGING[name]).market
    assert shapes(market) == samples.TWO_SESSIONS
    assert list(market.probability) == [0.5, 0.5]
    assert market.source["first_day"].endswith("-05-13")


def test_dates_that_are_all_midnight_are_reported(read):
    assert warned(read(HEADER + daily(3).replace("08:00", "00:00")), "--column arrival-time=NAME")


def test_each_skipped_row_has_a_reason_and_an_example(read):
    imported = read(
        samples.SCOTLAND + "\n6,1,1,soon,10:00,,,1,0,a,b\n7,1,1,2019-05-14,10:00,2019-05-14,11:00,3,5,0,a,b\n"
    )
    assert (imported.read, imported.used) == (7, 2)
    assert {reason: example.split(":")[0] for reason, example in imported.examples.items()} == {
        "does not end after it starts": "line 4",
        "no departure": "line 5",
        "negative energy": "line 6",
        "unreadable arrival": "line 8",
        "more cells than the header": "line 9",
    }


def test_dates_that_fit_both_orders_need_the_flag(read):
    log = HEADER + "01/02/2024 08:00,01/02/2024 10:00,5\n03/02/2024 08:00,03/02/2024 10:00,5\n"
    with pytest.raises(InputError, match=r"line 2.*01/02/2024.*--date-order dmy or --date-order mdy"):
        read(log)
    assert read(log, date_order="dmy").market.source["last_day"] == "2024-02-03"
    assert read(log, date_order="mdy").market.source["last_day"] == "2024-03-02"
    assert warned(read(log.replace("/", ".")), "--date-order mdy")


def test_one_date_in_either_column_settles_the_order(read):
    assert read(HEADER + "12/02/2024 22:00,13/02/2024 06:00,5\n").market.source["first_day"] == "2024-02-12"


def test_a_column_in_two_orders_is_reported(read):
    rows = "".join(f"{day}/2024 08:00,{day}/2024 10:00,5\n" for day in ("13/02", "14/02", "02/15"))
    imported = read(HEADER + rows)
    assert imported.skipped == {"unreadable arrival": 1}
    assert warned(imported, "line 4", "month first")


def test_utc_is_converted_with_daylight_saving_or_else_reported(read):
    log = HEADER + "2024-03-09T15:00Z,2024-03-09T16:00Z,5\n2024-03-10T15:00Z,2024-03-10T16:00Z,5\n"
    assert warned(read(log), "UTC", "--timezone")
    local = read(log, timezone="america/denver")
    assert (list(local.market.start), local.warnings) == ([8, 9], [])
    bare = log.replace("Z", "")
    assert warned(read(bare, timezone="America/Denver"), "--log-timezone")
    assert list(read(bare, timezone="America/Denver", log_timezone="UTC").market.start) == [8, 9]
    assert list(read(samples.ELAAD, timezone="Europe/Amsterdam").market.start) == [0, 10]


def test_a_british_clock_is_not_taken_for_utc(read):
    log = HEADER + "2024-03-30 08:00+00:00,2024-03-30 09:00+00:00,5\n2024-03-31 08:00+01:00,2024-03-31 09:00+01:00,5\n"
    assert read(log).warnings == []


def test_a_stay_across_the_end_of_daylight_saving(read):
    assert shapes(read(HEADER + "2019-11-03 01:50-07:00,2019-11-03 01:10-08:00,1\n").market) == {(1, 1, 1): 1}


def test_a_departure_in_another_zone_is_put_on_the_arrivals_clock(read):
    assert shapes(read(HEADER + "2019-05-01 08:00-07:00,2019-05-01 17:30Z,1\n").market) == {(8, 10, 1): 1}


def test_implausible_years_are_reported(read):
    imported = read(samples.WORKPLACE)
    assert imported.market.source["first_day"] == "2014-05-13"
    assert warned(imported, "0014")
    assert warned(read(HEADER + daily(3, "2219-05-01")), "implausible years")


def test_stray_dates_are_reported_with_the_flags_that_drop_them(read):
    log = HEADER + daily(1, "2017-01-01") + daily(60) + daily(1, "1970-01-01")
    assert warned(read(log), "stray", "--since 2019-05-01 --until 2019-06-29")
    imported = read(log, since="2019-05-01", until=dt.date(2019, 6, 29))
    assert imported.skipped == {"placeholder date": 1, "before --since": 1}
    assert (imported.market.expected.sum(), imported.warnings) == (pytest.approx(1), [])


def test_a_long_gap_is_reported(read):
    assert warned(read(HEADER + daily(30) + daily(30, "2019-09-01")), "nothing arrives in the 93 days")


def test_the_unit_of_energy_is_judged_and_stated(read):
    imported = read("arrival,departure,energy\n2019-05-01 08:00,2019-05-01 12:00,13200\n")
    assert list(imported.market.length) == [2]
    assert "read as Wh" in imported.market.source["assumptions"][0]


def test_an_unclear_comma_needs_the_flag(read):
    log = "arrival;departure;kwh;fee\n2019-05-01 08:00;2019-05-01 12:00;7;7,125\n"
    with pytest.raises(InputError, match=r"7,125.*--decimal"):
        read(log, value="payment")
    assert list(read(log, value="payment", decimal="comma").market.value) == [7.125]


@pytest.mark.parametrize("name", ["kWh", "Energy (k Wh)", "kilowatt-hours", "KW_H", "Wh", "Watt hours", "Energy"])
def test_an_unclear_comma_in_energy_has_one_plausible_reading(read, name):
    assert list(read(f"arrival;departure;{name}\n2019-05-01 08:00;2019-05-01 12:00;7,125\n").market.length) == [2]


@pytest.mark.parametrize(("name", "amount"), [("kWh", 7125), ("Wh", 7)])
def test_energy_that_belies_its_unit_is_reported(read, name, amount):
    imported = read(f"arrival,departure,{name}\n2019-05-01 08:00,2019-05-01 12:00,{amount}\n")
    assert warned(imported, "check the unit")


def test_a_charging_time_that_is_really_the_stay_gives_way_to_energy(read):
    log = "arrival,departure,kwh,chargeTimeHrs\n" + daily(60).replace("\n", ",2.5\n")
    assert shapes(read(log).market) == {(8, 10, 2): 60}
    assert shapes(read(log, columns={"work": "chargeTimeHrs"}).market) == {(8, 10, 3): 60}


def test_columns_can_be_named_numbered_or_dropped(read):
    log = "a,b,c,d\n2019-05-01 08:00,2019-05-01 09:00,2019-05-01 12:00,7\n"
    assert shapes(read(log, columns={"arrival": "B", "end": "3", "energy": "d"}).market) == {(9, 12, 2): 1}
    dropped = read(samples.DFT, columns={"departure": "none", "stay": "none"}, slack=1)
    assert shapes(dropped.market) == {(8, 10, 2): 1, (22, 25, 3): 1}


def test_a_named_encoding(read):
    log = "充电量,开始时间,结束时间\n13,2019-05-01 08:00,2019-05-01 12:00\n".encode("gbk")
    assert read(log, encoding="gbk").columns["energy"] == "充电量"


@pytest.mark.parametrize("zone", [None, "America/Denver"])
def test_a_data_frame_with_typed_columns(zone):
    arrival = pd.to_datetime(["2019-05-13 08:10", "2019-05-14 22:30", None]).tz_localize(zone)
    stay = pd.to_timedelta(["4:30:00", "7:45:00", None])
    log = pd.DataFrame({"arrival": arrival, "stay": stay, "kWh": [10.125, 15.125, 1]})
    for table in (log, log.set_index("arrival")):
        imported = import_log(table, capacity=1)
        assert (shapes(imported.market), imported.skipped) == (samples.TWO_SESSIONS, {"no arrival": 1})
    assert import_log(pd.read_csv(io.StringIO(samples.SCOTLAND)), capacity=1).used == 2


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        ("", {}, "holds no table"),
        (HEADER, {}, "no rows"),
        ("a,b\n1,2\n", {}, "--column arrival=NAME"),
        (samples.JOB_TABLE, {}, "a market already"),
        ("start date,kwh\n2019-05-01,3\n", {}, "--column arrival-time=NAME"),
        ("start\n2019-05-01 08:00\n", {}, "--column energy=NAME"),
        (HEADER + "2019-05-01 08:00,2019-05-01 09:00,0\n", {}, r"no row is usable. no work: 1 \(line 2"),
        (samples.DFT, {"columns": {"arival": "x"}}, "did you mean 'arrival'"),
        (samples.DFT, {"columns": {"energy": "Enrgy"}}, "no column 'Enrgy'"),
        (samples.DFT, {"value": "payment"}, "--column payment=NAME"),
        (samples.SCOTLAND, {"value": "payment"}, "every payment is 0"),
        (samples.DFT, {"value": "sprad"}, "did you mean 'spread'"),
        (samples.DFT, {"value": "1,-2"}, "--value must be at least 0"),
        (samples.DFT, {"timezone": "Denver"}, "did you mean America/Denver"),
        (samples.DFT, {"slot": 7}, "--slot must divide"),
        (samples.DFT, {"capacity": 0}, "--capacity must be at least 1"),
        (samples.DFT, {"power": float("nan")}, "--power must be a finite"),
        (samples.DFT, {"slack": "-1"}, "--slack must be"),
        (samples.DFT, {"since": "May"}, "--since must be a date"),
        (samples.DFT, {"scale": 1e9}, "over the limit"),
        (samples.DFT, {"encoding": "klingon"}, "klingon"),
        (samples.DFT, {"sheet": "a"}, "not a workbook"),
    ],
)
def test_refusals_name_the_remedy(read, log, options, message):
    with pytest.raises(InputError, match=message):
        read(log, **options)
