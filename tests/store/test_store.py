import errno
import json
import shutil
import warnings
import zipfile
from itertools import count
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import alphacut as ac
from alphacut.store import failed_runs, files, run_counts, runs
from alphacut.store.checksums import result_faults
from alphacut.store.layout import read_root
from alphacut.store.rows import result_rows
from alphacut.store.runs import RunRows, RunTable
from alphacut.store.writer import open_writer
from tests.driver.studies import contents

ATTRS = {"name": "made up", "fingerprint": "0", "analysis_names": ["a"]}


def rows(start, stop, status=0):
    x = np.arange(start, stop, dtype=float)[:, None]
    texts = np.full(len(x), "", dtype=object)
    outputs = np.full_like(x, np.nan) if status else 2 * x
    return RunRows(x, outputs, np.full(len(x), status, np.int8), x[:, 0], texts, texts)


def result(value, size):
    return xr.Dataset({"q": ("n", np.full(size, value))}, attrs={"value": value})


def write_everything(store):
    with open_writer(store) as writer:
        if writer.root is None or not writer.runs.inputs:
            writer.start_over(ATTRS, ["x"], ["y"], {})
        writer.sweep()
        writer.append_runs(rows(len(writer.runs), len(writer.runs) + 3, status=2))
        writer.publish("analyses/a", result(1.0, 2))
        writer.replace_runs(np.array([0, 2]), RunRows.joined([rows(0, 1), rows(2, 3)]))
        writer.publish("analyses/a", result(2.0, 3))


def assert_sound(store):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        tree = xr.open_datatree(store, engine="zarr").load()
    RunTable(store, root := read_root(store)).verify()
    assert result_faults(store, root) == {}
    found = tree["runs"]
    x, good = found["inputs"].values.ravel(), found["status"].values == 0
    assert x.tolist() == list(range(len(x)))
    assert (found["outputs"].values[good].ravel() == 2 * x[good]).all()
    for analysis in tree["analyses"].children.values() if "analyses" in tree else ():
        assert (analysis["q"] == analysis.attrs["value"]).all()


def test_a_disk_that_fills_at_any_write_leaves_a_sound_store(tmp_path, monkeypatch):
    real = Path.replace
    store, copies = tmp_path / "a.zarr", count()

    def copy_then_replace(partial, target):
        if store.exists():
            shutil.copytree(store, tmp_path / "moments" / str(next(copies)))
        return real(partial, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copy_then_replace)
        write_everything(store)
    moments = sorted((tmp_path / "moments").iterdir(), key=lambda path: int(path.name))
    assert len(moments) > 40
    for moment in moments:
        assert_sound(moment)
    for moment in moments[::8]:
        write_everything(moment)
        assert_sound(moment)
        assert not list(moment.rglob("*.partial"))

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(store)
    monkeypatch.setattr(files.os, "fsync", full)
    with pytest.raises(ac.AlphacutError, match=r"no space left on device.*are safe"):
        write_everything(store)
    assert contents(store) == before


def test_runs_go_on_across_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr(runs, "_CHUNK_ROWS", 4)
    with open_writer(tmp_path / "a.zarr") as writer:
        writer.start_over(ATTRS, ["old", "wider"], ["y"], {})
        writer.append_runs(RunRows(**vars(rows(0, 2)) | {"inputs": np.ones((2, 2))}))
        writer.start_over(ATTRS, ["x"], ["y"], {})
        for start, stop in ((0, 3), (3, 4), (4, 21)):
            writer.append_runs(rows(start, stop))
        assert [len(status) for _, _, status in writer.runs.blocks()] == [16, 5]
    assert_sound(tmp_path / "a.zarr")


def test_a_blocked_rename_is_retried(tmp_path, monkeypatch):
    real, attempts = Path.replace, count()

    def busy(partial, target):
        if next(attempts) < 2:
            raise PermissionError
        return real(partial, target)

    monkeypatch.setattr(Path, "replace", busy)
    files.write_file(tmp_path / "file", b"data")
    assert contents(tmp_path) == {tmp_path / "file": b"data"}


@pytest.fixture
def version_1(tmp_path):
    """A study and its store, as alphacut 0.1.0 wrote it. Never make this file anew."""
    with zipfile.ZipFile(Path(__file__).with_name("version_1.zip")) as archive:
        archive.extractall(tmp_path)
    return tmp_path / "results" / "study.zarr"


def test_a_store_of_format_1_opens_and_resumes(version_1, tmp_path):
    tree = ac.open(version_1)
    assert tree.attrs["format_version"] == 1
    assert run_counts(tree) == {"ok": 7, "collapsed": 0, "failed": 1, "crashed": 0, "timeout": 0}
    (failed,) = failed_runs(tree)
    assert failed.inputs == {"soil": "mud", "x": 10} and "too soft" in failed.message
    widest = next(r for r in result_rows(tree) if (r.variable, r.alpha) == ("x", 0))
    assert (widest.lower, widest.upper, widest.unit, widest.status) == (15, 25, "mm", "ok")
    before = contents(version_1 / "runs")
    ac.run(tmp_path / "study.yaml")
    after, notes = contents(version_1 / "runs"), version_1 / "runs" / "zarr.json"
    assert after | {notes: before[notes]} == before


def _newer(store):
    document = json.loads((store / "zarr.json").read_bytes())
    document["attributes"]["format_version"] = 2
    (store / "zarr.json").write_text(json.dumps(document))


def _garble(path):
    data = bytearray(path.read_bytes())
    data[-6] ^= 1
    path.write_bytes(data)


def _foreign(store):
    shutil.rmtree(store)
    store.mkdir()
    (store / "thesis.txt").write_text("mine")


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (_newer, "format_version 2"),
        (_foreign, "not an alphacut store"),
        (lambda s: (s / "zarr.json").write_text('{"zarr_format": 3}'), "not an alphacut store"),
        (lambda s: (s / "zarr.json").write_text('{"attri'), "damaged"),
        (lambda s: (s / "zarr.json").unlink(), "damaged"),
        (lambda s: (s / "runs/outputs/c.0.0").unlink(), "runs/outputs/c.0.0 is missing"),
        (lambda s: _garble(s / "runs/outputs/c.0.0"), "runs/outputs cannot be read"),
        (lambda s: _garble(s / "runs/seconds/c.0"), "runs/seconds cannot be read"),
        (lambda s: (s / "runs/input/c.0").write_bytes(b""), "runs/input cannot be read"),
    ],
)
def test_what_is_not_a_sound_store_is_refused_and_left_alone(version_1, tmp_path, harm, words):
    harm(version_1)
    before = contents(version_1)
    with pytest.raises(ac.AlphacutError, match=words):
        ac.run(tmp_path / "study.yaml")
    assert contents(version_1) == before


@pytest.mark.parametrize("harm", [Path.unlink, _garble])
def test_damaged_results_are_never_shown_and_are_worked_out_again(version_1, tmp_path, harm):
    sound = result_rows(ac.open(version_1))
    harm(version_1 / "analyses/tda/interval/c.0.0.0.0")
    with pytest.raises(ac.AlphacutError, match="damaged"):
        ac.open(version_1)
    assert result_rows(ac.run(tmp_path / "study.yaml"))[0] == sound[0]
