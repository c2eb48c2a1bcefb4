import re
import shutil

import nbformat
import pytest
from nbclient import NotebookClient

from tests.support import ROOT

NOTEBOOKS = sorted((ROOT / "results" / "notebooks").glob("*.ipynb"))
SLOW = [pytest.mark.slow, pytest.mark.timeout(1800)]


def read(path):
    return nbformat.read(path, as_version=4)


def executed(path, folder):
    """In a copy of the project, which has no stores yet."""
    for name in ("configs", "models"):
        shutil.copytree(ROOT / name, folder / name, dirs_exist_ok=True)
    (home := folder / "results" / "notebooks").mkdir(parents=True, exist_ok=True)
    return NotebookClient(
        read(path), timeout=1700, resources={"metadata": {"path": home}}
    ).execute()


@pytest.mark.parametrize(
    "path",
    [pytest.param(p, id=p.stem, marks=SLOW * (p.stem != "reliability")) for p in NOTEBOOKS],
)
def test_a_notebook_makes_its_stores_and_draws_its_figures(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    cells = [cell for cell in executed(path, tmp_path).cells if cell.cell_type == "code"]
    for cell in cells:
        assert not [out.text for out in cell.outputs if "Warning" in out.get("text", "")]
        if re.search(r"ac\.plot\.|= panels\(", cell.source):
            assert any("image/png" in out.get("data", ()) for out in cell.outputs), cell.source
    assert list((tmp_path / "results").glob("*.zarr"))


def test_each_figure_of_the_paper_has_its_counterpart():
    text = "".join(cell.source for path in NOTEBOOKS for cell in read(path).cells)
    assert sorted(map(int, re.findall(r"\*\*Figure (\d+)\.", text))) == list(range(5, 22))


def test_notebooks_are_kept_without_outputs():
    assert not any(cell.get("outputs") for path in NOTEBOOKS for cell in read(path).cells)
