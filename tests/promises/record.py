"""Freezes what a release promises. Run it once, with that release installed:

    ./run python -m tests.promises.record CHECKOUT

It writes `releases/VERSION/`, and never replaces a release that is there.
"""

import json
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

import alphacut
from tests.promises import interface

HERE = Path(__file__).parent
STUDIES = ("function", "program", "formulas")


def record(checkout):
    release = HERE / "releases" / alphacut.__version__
    release.mkdir(parents=True)
    described = {
        "python": interface.python_names(),
        "commands": interface.commands(),
        "study": interface.study_keys(),
    }
    parts = [
        f'"{part}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in found.items())
        + "\n}"
        for part, found in described.items()
    ]
    (release / "interface.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")
    with tempfile.TemporaryDirectory() as folder:
        studies = shutil.copytree(HERE / "studies", Path(folder) / "studies")
        for name in STUDIES:
            alphacut.run(studies / f"{name}.yaml", workers=1)
            store = studies / "results" / f"{name}.zarr"
            for form in ("json", "csv"):
                text = interface.command("show", store, f"--{form}")[1]
                store.with_suffix(f".{form}").write_text(text, encoding="utf-8")
        with tarfile.open(release / "files.tar.xz", "w:xz") as archive:
            for source in (
                studies,
                *(checkout / name for name in ("configs", "models", "cluster")),
            ):
                archive.add(source, source.name, filter=_anonymous)


def _anonymous(member):
    if member.name.endswith((".work", "__pycache__")):
        return None
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


if __name__ == "__main__":
    record(Path(sys.argv[1]))
