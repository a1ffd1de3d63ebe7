import pytest

from baselines import tariff
from tou_env import InputError, load_market

DAY = load_market("day")
EVENINGS = [[int(18 <= hour < 21) for hour in range(24)]] * 12
PLAN = {
    "energyratestructure": [[{"rate": 0.1, "adj": 0.01, "unit": "kWh"}], [{"rate": 0.3, "sell": 0.05}]],
    "energyweekdayschedule": EVENINGS,
    "energyweekendschedule": [[0] * 24] * 12,
}
MONDAY = "2025-03-03"


def night_and_evening(path, date=MONDAY):
    return tariff(DAY, path, date)[[0, 19]].tolist()


def test_each_month_has_its_own_fuel_adjustment(file):
    path = file(PLAN | {"fueladjustmentsmonthly": [0.5, 0, -0.2, *[None] * 9]})
    assert night_and_evening(path, "2025-01-06") == [0.61, 0.8]
    assert night_and_evening(path, MONDAY) == [-0.09, 0.1]
    assert night_and_evening(path, "2025-12-01") == [0.11, 0.3]


def test_a_tier_with_only_an_adjustment(file):
    assert night_and_evening(file(PLAN | {"energyratestructure": [[{"adj": 0.02}], [{"rate": 0.3}]]})) == [0.02, 0.3]


def test_numbers_in_quotes(file):
    quoted = {"energyratestructure": [[{"rate": "0.1", "adj": "-0.02"}], [{"rate": "3e-1"}]]}
    assert night_and_evening(file(PLAN | quoted)) == [0.08, 0.3]


def test_the_spelling_of_the_bulk_download(file):
    plan = {
        "eiaId": 1,
        "energyRateStrux": [{"energyRateTiers": tiers} for tiers in PLAN["energyratestructure"]],
        "energyWeekdaySched": EVENINGS,
        "energyWeekendSched": PLAN["energyweekendschedule"],
        "fuelAdjustmentsMonthly": [0.01] * 12,
    }
    assert night_and_evening(file(plan)) == [0.12, 0.31]


@pytest.mark.parametrize(
    ("more", "named"),
    [
        ({"energyattrs": [{"Rider 7": "0.004 per kWh"}]}, "energyattrs"),
        ({"energyKeyVals": [{"key": "Surcharge", "val": "3%"}]}, "energyKeyVals"),
        ({"energyratestructure": [[{"rate": 0.11, "max": 500}, {"rate": 0.2}], [{"rate": 0.3}]]}, "tiers"),
        ({"energyratestructure": [[{"rate": 0.11, "levy": 0.1}], [{"rate": 0.3}]]}, "levy"),
        ({"energyratestructure": [[{"rate": None, "adj": 0.11}], [{"rate": 0.3}]]}, "rate is null"),
        ({"enddate": 1_600_000_000}, "enddate is 2020-09-13"),
        ({"effectiveDate": {"$date": "2026-01-01T00:00:00Z"}}, "startdate is 2026-01-01"),
    ],
)
def test_what_could_change_a_price_and_is_not_applied_is_named(file, caplog, more, named):
    assert night_and_evening(file(PLAN | more)) == [0.11, 0.3]
    assert named in caplog.text


def test_what_changes_no_energy_price_gives_no_warning(file, caplog):
    more = {"fixedchargefirstmeter": 9, "demandratestructure": [[{"rate": 5}]], "peakkwhusagemax": 9, "sector": "Any"}
    assert night_and_evening(file(PLAN | more)) == [0.11, 0.3]
    assert not caplog.text


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"fueladjustmentsmonthly": [0.1]}, "12 months, not 1"),
        ({"fueladjustmentsmonthly": ["high"] * 12}, r"fueladjustmentsmonthly\[0\]"),
        ({"energyratestructure": [[{"unit": "kWh"}], [{"rate": 1}]]}, "lacks the key 'rate'"),
    ],
)
def test_a_broken_plan_is_refused(file, more, message):
    with pytest.raises(InputError, match=message):
        tariff(DAY, file(PLAN | more), MONDAY)
