import json
import tarfile
from pathlib import Path

import pytest

RELEASES = sorted(Path(__file__).with_name("releases").iterdir())


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name, scope="session")
def release(request):
    return request.param


@pytest.fixture(scope="session")
def promised(release):
    return json.loads((release / "interface.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="session")
def frozen(release, tmp_path_factory):
    """The release's examples, and studies with the stores that it wrote. Change only copies."""
    folder = tmp_path_factory.mktemp("frozen")
    with tarfile.open(release / "files.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder
