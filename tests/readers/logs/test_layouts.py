"""One log, written as many tools write it, gives one market."""

import random

import pytest

from tests.readers.logs import chargers, schedulers
from tests.readers.logs.spellings import shapes

ZONE = schedulers.ZONE.key


@pytest.mark.parametrize("layout", schedulers.WRITERS)
def test_cluster_jobs(read, layout):
    jobs = schedulers.random_jobs(random.Random(len(layout) % 2))
    ended = [job for job in jobs if job.end]
    zone = None if layout.startswith("SWF") else ZONE
    imported = read(schedulers.WRITERS[layout](jobs), timezone=zone)
    assert imported.used == len(ended)
    assert shapes(imported.market) == schedulers.expected_shapes(jobs)
    assert imported.market.probability == pytest.approx(1 / _days(ended[0].submit, ended[-1].submit))
    assert imported.market.to_dict()["jobs"] == _reference(read, schedulers.WRITERS["sacct"](jobs))


@pytest.mark.parametrize("layout", chargers.WRITERS)
def test_charging_sessions(read, layout):
    charges = chargers.random_charges(random.Random(len(layout) % 2))
    options = {"origin": chargers.FIRST} if "from the start" in layout else {"timezone": ZONE}
    imported = read(chargers.WRITERS[layout](charges), **({} if "POSIX" in layout else options))
    assert shapes(imported.market) == chargers.expected_shapes(charges)
    assert imported.market.source["first_day"] == f"{charges[0].arrival:%F}"
    assert imported.market.probability == pytest.approx(1 / _days(charges[0].arrival, charges[-1].arrival))
    assert imported.market.to_dict()["jobs"] == _reference(read, schedulers.table(list(map(chargers.plain, charges))))


def _days(first, last):
    return (last.date() - first.date()).days + 1


_REFERENCES = {}


def _reference(read, log):
    """The jobs of the plainest layout, with their values."""
    if log not in _REFERENCES:
        _REFERENCES[log] = read(log).market.to_dict()["jobs"]
    return _REFERENCES[log]
