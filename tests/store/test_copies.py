"""A copy that stopped halfway has files of two ages. It reads as its root says, or is refused."""

import json
import random
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import alphacut as ac
from alphacut.store import runs
from alphacut.store.runs import RunRows
from alphacut.store.writer import open_writer
from tests.driver.studies import contents
from tests.promises.interface import command
from tests.store.test_store import ATTRS, result, rows


def files_of(store):
    return {path.relative_to(store): data for path, data in contents(store).items()}


def write_files(store, files):
    shutil.rmtree(store, ignore_errors=True)
    for path, data in files.items():
        (store / path).parent.mkdir(parents=True, exist_ok=True)
        (store / path).write_bytes(data)


def grow(writer):
    writer.append_runs(rows(6, 11))


def retry(writer):
    writer.replace_runs(np.array([3, 5]), RunRows.joined([rows(3, 4), rows(5, 6)]))


def change_the_model(writer):
    writer.start_over(ATTRS, ["x"], ["z"], {})
    writer.append_runs(RunRows(**vars(rows(0, 6)) | {"outputs": np.ones((6, 1))}))


@pytest.mark.parametrize("change", [grow, retry, change_the_model])
def test_any_mix_of_two_ages_reads_as_its_root_says_or_is_refused(tmp_path, monkeypatch, change):
    monkeypatch.setattr(runs, "_CHUNK_ROWS", 4)
    store, copy, ages, trees = tmp_path / "a.zarr", tmp_path / "copy.zarr", [], []
    with open_writer(store) as writer:
        writer.start_over(ATTRS, ["x"], ["y"], {})
        writer.append_runs(RunRows.joined([rows(0, 3), rows(3, 6, status=2)]))
        for value, step in enumerate([lambda _: None, change]):
            step(writer)
            writer.publish("inputs", xr.Dataset({"cut": ("n", [value])}))
            writer.publish("analyses/a", result(value, 2).drop_attrs())
            ages.append(files_of(store))
            trees.append(ac.open(store).load())

    paths = sorted(ages[0].keys() | ages[1].keys())
    differing = [p for p in paths if ages[0].get(p) != ages[1].get(p) and p != Path("zarr.json")]
    rng = random.Random(1)
    mixes = [[path] for path in differing if path.name != "zarr.json"]
    mixes += [rng.sample(differing, 3) for _ in range(2)]
    refused = 0
    for age in (0, 1):
        for strays in mixes:
            files = ages[age] | {path: ages[1 - age].get(path) for path in strays}
            write_files(copy, {path: data for path, data in files.items() if data is not None})
            try:
                assert ac.open(copy).load().identical(trees[age]), strays
            except ac.AlphacutError as error:
                assert "the store is damaged" in str(error)
                refused += 1
    assert refused >= 8


STUDY = """\
variables: {{R: {{distribution: normal, mean: {}, std: 1}}}}
limit_states: {{g: R}}
alpha: [1]
analyses: {{beta: {{kind: reliability, method: fosm}}}}
"""


@pytest.fixture(scope="module")
def two_studies(tmp_path_factory):
    """The files of one store after a study with β = 4, and after one with β = 2."""
    folder, ages = tmp_path_factory.mktemp("ages"), []
    for beta in (4, 2):
        (folder / "study.yaml").write_text(STUDY.format(beta))
        ac.run(folder / "study.yaml", out=folder / "a.zarr")
        ages.append(files_of(folder / "a.zarr"))
    return folder / "study.yaml", *ages


@pytest.mark.parametrize("stale", ["analyses", "inputs", "zarr.json"])
def test_every_reader_refuses_a_half_copy_and_a_run_mends_it(two_studies, tmp_path, capsys, stale):
    study, old, new = two_studies
    copy = tmp_path / "copy.zarr"
    write_files(copy, new | {path: data for path, data in old.items() if path.parts[0] == stale})
    for reader in (["show"], ["show", "--json"], ["show", "--csv"], ["report"], ["status"]):
        assert command(*reader, copy) == (2, "")
        assert "copy that stopped halfway" in capsys.readouterr().err
    beta = ac.run(study, out=copy)["analyses/beta/beta"]
    assert beta.values.ravel() == pytest.approx([2, 2])


def test_old_runs_under_a_new_root_show_without_checksums_too(tmp_path):
    store = tmp_path / "a.zarr"
    with open_writer(store) as writer:
        writer.start_over(ATTRS, ["x"], ["y"], {})
        writer.append_runs(rows(0, 6))
        old = (store / "runs/outputs/c.0.0").read_bytes()
        grow(writer)
    root = json.loads((store / "zarr.json").read_bytes())
    del root["attributes"]["run_checksums"]
    (store / "zarr.json").write_text(json.dumps(root))
    assert ac.open(store)["runs"].sizes["run"] == 11
    (store / "runs/outputs/c.0.0").write_bytes(old)
    with pytest.raises(ac.AlphacutError, match="some runs have lost their values"):
        ac.open(store)
