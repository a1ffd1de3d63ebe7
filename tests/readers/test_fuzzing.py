"""A quick part of what `python -m tests.readers.fuzzing` does for minutes."""

import pytest

from tests.readers.fuzzing import READERS, run_case


@pytest.mark.parametrize("reader", READERS)
def test_a_mutated_file_is_read_or_refused(reader, tmp_path):
    assert {run_case(reader, seed, tmp_path) for seed in range(100)} == {"read", "refused"}
