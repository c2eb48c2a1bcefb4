import pytest

from alphacut.seismic import read_record


@pytest.fixture
def read(tmp_path):
    def read(text, name="record", **options):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_record(tmp_path / name, **options)

    return read
