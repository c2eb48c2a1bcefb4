import os

import pytest

from tests import slurm_nodes
from tests.driver.cluster.sites import Site
from tests.slurm import drain, obstacle, running_slurm
from tests.slurm_troubles import Troubles


@pytest.fixture(scope="session")
def slurm():
    if reason := obstacle():
        pytest.skip(reason)
    with running_slurm():
        yield


@pytest.fixture
def site(slurm, bench):
    yield Site(bench)
    bench.close()
    drain()


@pytest.fixture
def nodes(bench):
    if reason := slurm_nodes.obstacle():
        pytest.skip(reason)
    with slurm_nodes.running_nodes(bench.root / "slurm") as made:
        yield made


@pytest.fixture
def troubles(site, monkeypatch):
    made = Troubles(site.bench.root / "bin")
    monkeypatch.setenv("PATH", str(made.folder), prepend=os.pathsep)
    return made
