import pytest

from tests.plain import market_of
from tou_env.market.units import Units


@pytest.mark.parametrize("source", [None, "text", [15], *({"slot_minutes": odd} for odd in ("15", True, 0, -5, 1e300))])
def test_a_source_that_states_no_slot_length_gives_slot_numbers(source):
    units = Units.of(market_of([1], source=source))
    assert (units.span(3, 5), units.duration(2), units.rate(2.0), units.per) == ("slots 3 to 5", "2", 2.0, "slot")


def test_a_week_names_its_days():
    units = Units.of(market_of([1] * 168, period=168, source={"slot_minutes": 60}))
    assert units.span(31, 168) == "Tue 07:00 to Mon 01:00"


def test_capacity_is_counted_in_what_the_log_holds():
    def counts(**source):
        return Units.of(market_of([1], source={"slot_minutes": 60} | source)).capacity

    assert counts(origin="tou import of a charging log") == "chargers"
    assert counts(processors_per_unit=8.0) == "units of 8 processors"
