"""A store that a release wrote opens whole, and resumes with its runs."""

import csv
import json
import shutil
import sys

import pytest
import xarray as xr

import alphacut as ac
from tests.promises.interface import command
from tests.promises.record import STUDIES


def shown(store, form):
    code, text = command("show", store, f"--{form}")
    assert code == 0
    return text, store.with_suffix(f".{form}").read_text(encoding="utf-8")


@pytest.fixture(params=STUDIES)
def store(request, frozen):
    return frozen / "studies" / "results" / f"{request.param}.zarr"


def test_it_opens_with_every_array_unchanged(store):
    tree, plain = ac.open(store), xr.open_datatree(store, engine="zarr")
    assert set(plain["analyses"].children) == set(plain.attrs["analysis_names"])
    for group in plain.subtree:
        assert {key: tree[group.path].attrs[key] for key in group.attrs} == group.attrs
        for name, array in group.variables.items():
            assert tree[group.path].variables[name].identical(array), f"{group.path}/{name}"


def test_its_json_keeps_its_fields_their_order_and_their_values(store):
    now, before = map(json.loads, shown(store, "json"))
    assert list(now)[: len(before)] == list(before)
    assert now["name"] == before["name"]
    for new, old in zip(
        [now["runs"], *now["rows"]], [before["runs"], *before["rows"]], strict=True
    ):
        assert list(new.items())[: len(old)] == list(old.items())


def test_its_csv_keeps_its_columns_their_order_and_their_values(store):
    now, before = (list(csv.reader(text.splitlines())) for text in shown(store, "csv"))
    assert [row[: len(before[0])] for row in now] == before


def test_its_summary_and_status_name_every_analysis(store):
    names = json.loads((store / "zarr.json").read_bytes())["attributes"]["analysis_names"]
    for reader in ("show", "status"):
        code, text = command(reader, store)
        assert code == 0 and all(name in text for name in names)


@pytest.mark.slow
def test_its_report_names_every_analysis(store, tmp_path):
    assert command("report", store, "--out", tmp_path / "page.html")[0] == 0
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert all(f">{name}" in page for name in ac.open(store).attrs["analysis_names"])


def test_it_resumes_with_every_run_and_repeats_none(store, tmp_path, monkeypatch):
    """A later search may ask for other points, so new runs are allowed."""
    if store.stem == "program" and sys.platform == "win32":
        pytest.skip("its solver is a shell script")
    studies = shutil.copytree(store.parent.parent, tmp_path / "moved")
    (calls := tmp_path / "calls").touch()
    monkeypatch.setenv("CALLS", str(calls))
    before = ac.open(store)
    after = ac.run(studies / f"{store.stem}.yaml", workers=1)

    old, new = before["runs"].to_dataset(), after["runs"].to_dataset()
    stored = old.sizes["run"]
    for name, array in old.variables.items():
        assert new.isel(run=slice(stored)).variables[name].equals(array), name
    # After a collapse or an exception, one good new run is repeated to test the process.
    assert len(set(calls.read_text().splitlines())) == new.sizes["run"] - stored
    assert len({tuple(point) for point in new["inputs"].values}) == new.sizes["run"]
    assert set(after["analyses"].children) == set(before["analyses"].children)
    if stored:
        assert {0, 1, 2} <= set(old["status"].values), "ok, collapsed and failed runs"
        # The vertices of a tornado are the same points in every release.
        assert "tda" not in new["analysis"].values[stored:]
        xr.testing.assert_allclose(after["analyses/tda/interval"], before["analyses/tda/interval"])
