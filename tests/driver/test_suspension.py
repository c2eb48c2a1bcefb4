"""Time in which a study was suspended does not count towards `timeout`."""

import signal
import sys
import time

import pytest

import alphacut as ac
from tests.driver.cluster.sites import ANSWER, GATED
from tests.driver.studies import bounds, counts, wait_for

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

TIMEOUT = 4


@pytest.mark.parametrize("stopped", ["the model", "everything"])
@pytest.mark.slow
def test_a_suspension_longer_than_the_timeout_fails_no_run(bench, stopped):
    bench.model(GATED)
    bench.study(model={"timeout": TIMEOUT})
    driver = bench.start("--workers", "1")
    wait_for((bench.root / "calls.waiting").exists)
    family = driver.children(recursive=True)
    for process in [*family, driver] if stopped == "everything" else family:
        process.send_signal(signal.SIGSTOP)
    (bench.root / "open").touch()
    time.sleep(TIMEOUT + 0.5)
    for process in [driver, *family] if stopped == "everything" else family:
        process.send_signal(signal.SIGCONT)
    _, said = driver.communicate()
    assert driver.returncode == 0, said
    assert counts(tree := ac.open(bench.store)) == {"ok": 7} and bounds(tree) == ANSWER
