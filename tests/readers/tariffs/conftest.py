import json

import pytest


@pytest.fixture
def file(tmp_path):
    """Write text, or anything else as JSON, and give the path."""

    def write(content, encoding="utf-8"):
        path = tmp_path / "tariff"
        path.write_text(content if isinstance(content, str) else json.dumps(content), encoding)
        return path

    return write
