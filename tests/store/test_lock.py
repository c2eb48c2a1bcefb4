"""One writer at a time. The rivals are real processes, which may claim to be on another host."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest

import alphacut as ac
from alphacut.store import files, lock
from alphacut.store.lock import LockLost, evict, live_writer, locked
from alphacut.store.writer import open_writer
from tests.store.test_store import ATTRS, assert_sound, rows, write_everything

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

# It holds the lock, and on a word stops itself between writing a file and giving it its name.
RIVAL = """
import os, signal, socket, sys, time
from pathlib import Path
from alphacut.store.files import remove_folder, write_file
from alphacut.store.lock import LockLost, locked

store, host, lag = Path(sys.argv[1]), sys.argv[2], float(sys.argv[3])
socket.gethostname, now = lambda: host, time.time
time.time = lambda: now() - lag
os.fsync = lambda _: os.kill(os.getpid(), signal.SIGSTOP)
try:
    with locked(store):
        print(flush=True)
        input()
        try:
            write_file(store / "zarr.json", b"stale", durable=True)
        finally:
            remove_folder(store / "runs")
except LockLost as error:
    sys.exit(str(error))
"""


@pytest.fixture
def store(tmp_path):
    return tmp_path / "a.zarr"


@pytest.fixture
def rival(store):
    started = []

    def start(host, lag=0):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        command = [sys.executable, "-c", RIVAL, store, host, str(lag)]
        started.append(process := subprocess.Popen(command, text=True, **pipes))
        assert process.stdout.readline(), process.stderr.read()
        return process

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(lock, "SILENCE_SECONDS", 0.3)
    monkeypatch.setattr(lock, "_WATCH_SECONDS", 0.3)


def test_a_writer_here_keeps_the_store_while_it_sleeps_and_frees_it_by_dying(store, rival):
    other = rival(lock.socket.gethostname())
    other.send_signal(signal.SIGSTOP)
    with pytest.raises(ac.AlphacutError, match=f"locked: process {other.pid} on"):
        write_everything(store)
    copy = shutil.copytree(store.parent, store.parent.with_name(store.parent.name + "-copy"))
    write_everything(copy / store.name)
    assert live_writer(store).pid == other.pid
    other.kill()
    other.wait()
    assert live_writer(store) is None
    write_everything(store)
    assert not list(store.parent.glob("*.work/writers/*"))


def test_a_writer_elsewhere_is_known_by_its_notes_whatever_its_clock(store, rival, monkeypatch):
    monkeypatch.setattr(lock, "_WATCH_SECONDS", 120)
    other = rival("node7", lag=3600)
    assert str(live_writer(store)) == f"process {other.pid} on node7"
    with pytest.raises(ac.AlphacutError, match=r"locked: .* on node7"):
        write_everything(store)


def test_a_silent_writer_is_replaced_and_cannot_finish_its_write(store, rival, impatient):
    other = rival("node7")
    print(file=other.stdin, flush=True)
    os.waitpid(other.pid, os.WUNTRACED)
    write_everything(store)
    other.send_signal(signal.SIGCONT)
    assert "has lost the store's lock" in other.stderr.read()
    assert_sound(store)
    assert ac.open(store)["runs"].sizes["run"] > 0


@pytest.mark.parametrize("loss", ["evicted", "deleted"])
def test_a_writer_without_its_claim_changes_nothing(store, loss):
    with pytest.raises(LockLost), open_writer(store) as writer:
        writer.start_over(ATTRS, ["x"], ["y"], {})
        with pytest.raises(ac.AlphacutError, match="locked"):
            write_everything(store)
        if loss == "evicted":
            evict(store, live_writer(store))
        else:
            shutil.rmtree(f"{store}.work")
        with suppress(ac.AlphacutError):
            writer.append_runs(rows(0, 2))
        writer.discard()
    assert ac.open(store)["runs"].sizes["run"] == 0 and live_writer(store) is None


def test_a_store_that_is_changed_behind_the_writer_is_not_written(store):
    with open_writer(store) as writer:
        writer.start_over(ATTRS, ["x"], ["y"], {})
        (store / "zarr.json").write_text("{}")
        with pytest.raises(ac.AlphacutError, match="something else has changed"):
            writer.append_runs(rows(0, 2))


def test_of_many_that_come_at_once_one_at_a_time_gets_in(store):
    barrier, inside, most = threading.Barrier(6), [], []

    def contend(_):
        barrier.wait()
        with suppress(ac.AlphacutError), locked(store):
            inside.append(1)
            time.sleep(0.02)
            most.append(len(inside))
            inside.pop()

    with ThreadPoolExecutor(6) as pool:
        for _ in range(4):
            list(pool.map(contend, range(6)))
    assert set(most) == {1} and len(most) >= 4


def test_a_store_on_another_volume_than_its_work_folder_is_written(store, monkeypatch):
    write_everything(store)

    def apart(real):
        def move(source, target):
            if source.is_relative_to(store) != target.is_relative_to(store):
                raise OSError(errno.EXDEV, "Invalid cross-device link")
            return real(source, target)

        return move

    monkeypatch.setattr(Path, "replace", apart(Path.replace))
    monkeypatch.setattr(Path, "rename", apart(Path.rename))
    write_everything(store)
    assert_sound(store)
    assert not list(store.parent.rglob(f"*{files.PARTIAL}"))
