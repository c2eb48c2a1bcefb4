import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from alphacut import AlphacutError
from alphacut.cli.init import init
from alphacut.common.command import CommandModel
from alphacut.common.model import FormulaModel
from alphacut.execution.identify import snapshot_of
from alphacut.study import load_definition
from tests.support import ROOT, alphacut

CONFIGS = sorted((ROOT / "configs").glob("*.yaml"))


def files_in(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_without_a_name_every_example_is_listed(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    init()
    listing = {line.split()[0]: line for line in capsys.readouterr().out.splitlines()}
    assert all(len(listing[config.stem].split()) > 3 for config in CONFIGS)
    assert listing["ten_bar_truss"].endswith("of the ten-bar truss?")


@pytest.mark.parametrize("config", CONFIGS, ids=lambda config: config.stem)
def test_a_copy_is_the_same_study_and_needs_nothing_outside(config, tmp_path):
    init(config.stem, tmp_path)
    text = (tmp_path / config.name).read_text(encoding="utf-8")
    copy, original = load_definition(tmp_path / config.name), load_definition(config)
    assert "../" not in text
    assert copy.store == tmp_path / "results" / f"{config.stem}.zarr"
    assert (copy.analyses, copy.limit_states) == (original.analyses, original.limit_states)
    if isinstance(copy.model, CommandModel):
        assert replace(copy.model, folder=original.model.folder) == original.model
    elif not isinstance(copy.model, FormulaModel):
        assert snapshot_of(copy.model).parts == snapshot_of(original.model).parts
    schema = text.splitlines()[0].removeprefix("# yaml-language-server: $schema=")
    assert "variables" in json.loads((tmp_path / schema).read_bytes())["properties"]


@pytest.mark.slow
def test_a_copy_runs_from_anywhere_after_a_move(tmp_path):
    assert alphacut("init", "Ten-Bar-Truss", cwd=tmp_path).returncode == 0
    moved = Path(shutil.move(tmp_path / "ten_bar_truss", tmp_path / "Brücke 2"))
    done = alphacut("run", moved / "ten_bar_truss.yaml", "--workers", 1, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert (moved / "results" / "ten_bar_truss.zarr").is_dir()
    assert list(tmp_path.iterdir()) == [moved]


def test_nothing_is_overwritten_but_examples_may_share_a_model(tmp_path):
    init("ten_bar_truss", tmp_path)
    init("ten_bar_truss_reliability", tmp_path)
    (tmp_path / "ten_bar_truss.py").write_text("# mine")
    before = files_in(tmp_path)
    for example, folder, cause in [
        ("ten_bar_truss", tmp_path, r"ten_bar_truss\.yaml exists already"),
        ("ten_bar_truss_propagation", tmp_path, r"ten_bar_truss\.py exists already"),
        ("ten_bar_truss", tmp_path / "ten_bar_truss.py", "is a file, not a folder"),
        ("ten_bar_trus", tmp_path, "did you mean 'ten_bar_truss'"),
        ("../pyproject", tmp_path, "there is no example"),
    ]:
        with pytest.raises(AlphacutError, match=cause):
            init(example, folder)
    assert files_in(tmp_path) == before
