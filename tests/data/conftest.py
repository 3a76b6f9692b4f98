import pytest

import epidelay as ed


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as if they were a file."""

    def reading(content, **options):
        file = tmp_path / "cases.csv"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return ed.data(file, **options)

    return reading
