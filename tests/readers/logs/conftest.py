import pytest

from tou_env import import_log


@pytest.fixture
def read(tmp_path):
    """Import a log given as text or bytes."""

    def run(content, **options):
        path = tmp_path / "log.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return import_log(path, **{"capacity": 2, **options})

    return run
