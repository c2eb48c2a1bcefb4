import shutil

import pytest

from alphacut.execution.process.scratch import MAX_KEPT, Scratch


def state(folder):
    return {p.relative_to(folder): p.is_dir() or p.read_text() for p in folder.rglob("*")}


@pytest.fixture(params=["plain", "hurried"])
def scratch(tmp_path, request):
    (tmp_path / "pristine" / "data").mkdir(parents=True)
    for name in "ab":
        (tmp_path / "pristine" / "data" / name).write_text(name)
    made = Scratch(tmp_path / "run", tmp_path / "pristine")
    made.restore()
    if request.param == "hurried":
        made.hurry()
    return made


@pytest.mark.parametrize(
    "mess",
    [
        lambda data: (data / "new").write_text(""),
        lambda data: (data / "a").write_text("c"),
        lambda data: shutil.copy2(data / "a", data / "b"),
        lambda data: (data / "a").replace(data / "b"),
        lambda data: (data / "x" / "y").mkdir(parents=True),
        lambda data: (shutil.rmtree(data), data.write_text("")),
        lambda data: shutil.rmtree(data.parent),
    ],
)
def test_any_change_is_noticed_and_undone(scratch, tmp_path, mess):
    for _ in range(2):
        assert not scratch.touched()
        mess(scratch.root / "data")
        assert scratch.touched()
        scratch.restore()
        assert state(scratch.root) == state(tmp_path / "pristine")


def test_only_so_many_folders_of_failed_runs_are_kept(scratch, tmp_path):
    (scratch.root / "data" / "out").write_text("residual")
    kept = [scratch.keep(tmp_path / "failed", scratch.root / "data") for _ in range(MAX_KEPT + 1)]
    assert kept[-1] is None and len(set(kept[:-1])) == MAX_KEPT
    assert [path.read_text() for path in kept[0].iterdir()] == ["residual"]
