import pytest

import geoprob as gp


@pytest.fixture
def file(tmp_path):
    """Write text or bytes under a name, and give the path."""

    def file(name, data):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return tmp_path / name

    return file


@pytest.fixture
def read(file):
    return lambda name, data, **options: gp.read(file(name, data), **options)
