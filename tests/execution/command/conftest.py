import pytest

from alphacut.common.command import Reading
from alphacut.execution.command.reading import read_output


@pytest.fixture
def read(tmp_path):
    def read(text, **how):
        (tmp_path / "out").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_output("u", Reading(file="out", **how), tmp_path)

    return read
