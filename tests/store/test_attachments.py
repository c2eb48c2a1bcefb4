"""Histories and kept files in the store."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from alphacut import AlphacutError
from alphacut.common.attachments import FILES, HISTORIES, Attachment
from alphacut.common.status import RunStatus
from alphacut.store import attachments, history, kept_files, open_store
from alphacut.store.runs import RunRows
from alphacut.store.writer import Writer, open_writer
from tests.store.test_store import rows


def piece(run):
    return np.arange(3.0 * run) + run


def attached(start, stop):
    own = {
        run - start: (
            Attachment(HISTORIES, "u", piece(run).tobytes()),
            Attachment(FILES, "out/é.txt", b"x" * run),
        )
        for run in range(start, stop)
    }
    return replace(rows(start, stop), attached=own)


@pytest.fixture
def writer(tmp_path, monkeypatch):
    monkeypatch.setattr(attachments, "_CHUNK_BYTES", 64)
    with open_writer(tmp_path / "s.zarr") as writer:
        writer.start_over({"fingerprint": "", "analysis_names": []}, ["x"], ["y"], {})
        writer.append_runs(RunRows.joined([attached(0, 2), attached(2, 3)]))
        yield writer


def test_a_kill_before_the_commit_leaves_no_trace(writer):
    cut_short = Writer(writer.path)
    cut_short.runs.append(replace(rows(3, 4), attached={0: attached(5, 6).attached[0]}))
    assert open_store(writer.path)[HISTORIES].sizes["entry"] == 3
    writer.append_runs(attached(3, 5))
    tree = xr.open_datatree(writer.path, engine="zarr")
    for run in range(5):
        np.testing.assert_array_equal(history(tree, "u", run), piece(run))
        assert kept_files(tree, run) == {"out/é.txt": b"x" * run}


def test_a_retry_counts_only_once_its_run_does(writer):
    writer.append_runs(rows(3, 4, RunStatus.FAILED))
    with writer._changing():
        writer.runs.attach(np.array([3]), attached(7, 8))
    with pytest.raises(AlphacutError, match=r"run 3 \(failed\) left no history 'u'"):
        history(open_store(writer.path), "u", 3)
    assert kept_files(open_store(writer.path), 3) == {}
    writer.replace_runs(np.array([3]), attached(3, 4))
    np.testing.assert_array_equal(history(open_store(writer.path), "u", 3), piece(3))


@pytest.mark.parametrize("file", ["histories/data/c.1", "histories/run/c.0", "files/data/c.0"])
def test_a_copy_that_stopped_halfway_is_noticed(writer, tmp_path, file):
    shutil.copy(writer.path / file, tmp_path / "older")
    writer.append_runs(attached(3, 5))
    shutil.copy(tmp_path / "older", writer.path / file)
    with pytest.raises(AlphacutError, match="does not match the rest of the store"):
        history(open_store(writer.path), "u", 3)
    (writer.path / file).unlink()
    with pytest.raises(AlphacutError, match=f"{file} is missing"):
        open_store(writer.path)


def test_what_is_not_there_is_named(writer):
    tree = open_store(writer.path)
    with pytest.raises(AlphacutError, match="there is no history 'U'; did you mean 'u'"):
        history(tree, "U", 0)
    with pytest.raises(AlphacutError, match="there is no run -1; the store has 3"):
        kept_files(tree, -1)
    writer.start_over({"fingerprint": ""}, ["x"], ["y"], {})
    assert not (writer.path / HISTORIES).exists()
    with pytest.raises(AlphacutError, match="the store has no histories"):
        history(open_store(writer.path), "u", 0)
