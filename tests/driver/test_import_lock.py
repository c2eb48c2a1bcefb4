import importlib
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from alphacut.driver import import_lock
from alphacut.driver.import_lock import one_import_at_a_time
from tests.driver.studies import TDA, bounds

CIRCLE = """\
import meeting
meeting.wait()
import {other}
"""


@pytest.fixture
def modules(tmp_path, monkeypatch):
    """Writes modules, which are forgotten after the test."""
    names = []

    def write(**sources):
        for name, source in sources.items():
            (tmp_path / f"{name}.py").write_text(source)
        names.extend(sources)
        monkeypatch.syspath_prepend(tmp_path)

    yield write
    for name in names:
        sys.modules.pop(name, None)


@pytest.mark.parametrize("locked", [False, True])
@pytest.mark.parametrize("load", [__import__, importlib.import_module])
def test_threads_that_enter_a_circle_from_both_ends_take_turns(modules, monkeypatch, load, locked):
    """Without the lock, both threads are inside the circle at once, where they meet."""
    barrier, met = threading.Barrier(2), []

    def wait():
        try:
            met.append(barrier.wait(0.2 if locked else 60))
        except threading.BrokenBarrierError:
            return

    monkeypatch.setitem(sys.modules, "meeting", SimpleNamespace(wait=wait))
    modules(hen=CIRCLE.format(other="egg"), egg=CIRCLE.format(other="hen"))
    with one_import_at_a_time() if locked else nullcontext(), ThreadPoolExecutor(2) as pool:
        list(pool.map(load, ["hen", "egg"]))
    assert bool(met) != locked


def test_an_import_that_waits_for_another_thread_does_not_hang(modules, monkeypatch):
    monkeypatch.setattr(import_lock, "_PATIENCE_SECONDS", 0.05)
    waiter = "import threading\nt = threading.Thread(target=__import__, args=['awaited'])\n"
    modules(waiter=waiter + "t.start()\nt.join()\n", awaited="")
    with one_import_at_a_time():
        importlib.import_module("waiter")
    assert "awaited" in sys.modules


def test_imports_are_as_before_when_the_last_of_two_studies_ends():
    plain = importlib._bootstrap._find_and_load
    first, second = one_import_at_a_time(), one_import_at_a_time()
    first.__enter__()
    with second:
        first.__exit__(None, None, None)
        assert importlib._bootstrap._find_and_load is not plain
    assert importlib._bootstrap._find_and_load is plain


def test_a_new_process_resumes_a_finished_study_that_has_grown(bench):
    """One thread then loads Dask to publish the old analysis, and another to run the new one."""
    bench.model()
    bench.run()
    bench.study(analyses={"tda": TDA, "narrow": TDA | {"range": {"sigmas": 1.25}}})
    driver = bench.start("--workers", "1")
    said = driver.communicate()[1]
    assert driver.returncode == 0, said
    assert bounds(bench.run(), "narrow") == [15.5, 24.5]
