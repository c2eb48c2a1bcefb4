import sys
from glob import glob
from pathlib import Path

import pytest

import alphacut
from alphacut.common.errors import Refusal
from alphacut.study import model_files
from alphacut.study.model_files import find_files, is_byproduct

needs_links = pytest.mark.skipif(sys.platform == "win32", reason="links need special rights")


def make(folder, names):
    for name in names.split():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("1")


def found(folder, *patterns):
    return {file.relative_to(folder).as_posix() for file in find_files(patterns, folder)}


@pytest.mark.parametrize(
    "pattern",
    [
        *("**", "**/", "./**", "**/*", "**/*.txt", "a/**", "a/**/c/*", "*/b", "*/*/", "**/c/**"),
        *("?.txt", "[ax]*", ".*", "**/.*", "a/../x*", "*/**/**/*.txt", "in.zarr/**", "*.zarr"),
    ],
)
def test_patterns_mean_what_they_do_to_glob(tmp_path, pattern):
    make(tmp_path, "x.txt .hidden a/y.txt a/.z a/b/y.dat a/b/c/w.txt .d/v.txt e/b")
    if "zarr" in pattern:
        make(tmp_path, "in.zarr/zarr.json")
    matches = [tmp_path / name for name in glob(pattern, root_dir=tmp_path, recursive=True)]  # noqa: PTH207
    files = {p.resolve() for match in matches for p in (match, *match.rglob("*")) if p.is_file()}
    assert set(find_files([pattern], tmp_path)) == files


@pytest.mark.parametrize("pattern", [".", "**", "**/*", "*/*", "**/*.*"])
def test_stores_reports_and_caches_are_left_out(tmp_path, pattern):
    make(tmp_path, "data/a.json data/page.html")
    before = found(tmp_path, pattern)
    make(tmp_path, "results/s.zarr/zarr.json results/s.zarr.work/logs/a.log results/s.html")
    make(tmp_path, "out/named/zarr.json out/named.work/lock data/__pycache__/m.pyc")
    (tmp_path / "data/mine.html").write_text('<head><meta name="generator" content="alphacut">')
    assert found(tmp_path, pattern) == before == {"data/a.json", "data/page.html"}


@needs_links
@pytest.mark.parametrize("pattern", ["data", "data/**/*.txt"])
def test_a_loop_of_links_is_followed_once(tmp_path, pattern):
    make(tmp_path, "data/x.txt")
    for name, target in {"latest": ".", "current": ".", "itself": "itself"}.items():
        (tmp_path / "data" / name).symlink_to(target)
    assert found(tmp_path, pattern) == {"data/x.txt", "data/latest/x.txt", "data/current/x.txt"}


@needs_links
def test_too_many_files_or_bytes_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(model_files, "MAX_FILES", 50)
    make(tmp_path, "30/x.txt " + " ".join(f"many/{n}" for n in range(51)))
    for level in range(30):  # A billion ways lead down, and none of them is a loop.
        (tmp_path / str(level)).mkdir()
        for name in "ab":
            (tmp_path / str(level) / name).symlink_to(Path("..", str(level + 1)))
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(model_files.MAX_BYTES + 1)
    for pattern, excess in {"many": "50 files", "0": "50 folders", "huge": "50 GB"}.items():
        with pytest.raises(Refusal, match=f"'{pattern}' leads to more than {excess}, which is"):
            find_files([pattern], tmp_path)


def test_a_real_store_of_any_name_is_a_byproduct(tmp_path):
    study = alphacut.Study(
        model={"expressions": {"y": "2 * x"}},
        variables={"x": {"fuzzy": [1, 2, 3]}},
        analyses={"bars": {"kind": "sensitivity"}},
    )
    alphacut.run(study, out=tmp_path / "named")
    assert is_byproduct(tmp_path / "named")
    assert is_byproduct(tmp_path / "named.work")
    assert not is_byproduct(tmp_path)
