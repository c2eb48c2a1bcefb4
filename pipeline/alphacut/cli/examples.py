"""The shipped studies, and the files that a copy of one needs."""

import re
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path
from typing import Any

from alphacut.common.errors import AlphacutError, correction

SCHEMA_FILE = "study.schema.json"


def examples() -> dict[str, Path]:
    """A wheel holds configs/ and models/ in the package; a checkout has them at its top."""
    package = Path(__file__).resolve().parents[1]
    root = package / "examples" if (package / "examples").is_dir() else package.parents[1]
    return {file.stem: file for file in sorted((root / "configs").glob("*.yaml"))}


def find_example(name: str) -> Path:
    known = examples()
    plain = name.casefold().removesuffix(".yaml").replace("-", "_")
    if plain not in known:
        hint = correction(plain, known) or "; `alphacut init` lists them"
        raise AlphacutError(f"there is no example '{name}'{hint}")
    return known[plain]


def summary(study: Path) -> str:
    """The first sentence of its opening comment."""
    lines = study.read_text(encoding="utf-8").splitlines()
    comment = "\n".join(line[1:].strip() for line in takewhile(lambda x: x.startswith("#"), lines))
    return re.split(r"(?<=[.?])(?<!\bal\.)(?:\n| (?=[A-Z]))", comment)[0].replace("\n", " ")


def contents(study: Path) -> dict[Path, bytes]:
    """The files of a copy, the study first. What configs/ and models/ hold lands side by side."""
    from alphacut.study.schema import schema_text

    text = study.read_text(encoding="utf-8")
    text = re.sub(r"^ *folder: \.\./models/? *(#.*)?\n", "", text, flags=re.MULTILINE)
    text = text.replace("../models/", "").replace("../results/", "results/")
    files = {
        Path(study.name): f"# yaml-language-server: $schema={SCHEMA_FILE}\n{text}".encode(),
        Path(SCHEMA_FILE): schema_text().encode(),
    }
    for file in _needed(study):
        files[Path(*file.relative_to(study.parents[1]).parts[1:])] = file.read_bytes()
    return files


def _needed(study: Path) -> list[Path]:
    from alphacut.common.model import PythonModel, SolverModel
    from alphacut.execution.model.imports import Imports
    from alphacut.study import load_definition
    from alphacut.study.yaml_file import read_yaml

    definition, (data, _) = load_definition(study), read_yaml(study)
    model, names = (
        definition.model,
        [*_data_files(data["variables"]), *_data_files(data["analyses"])],
    )
    names += [path for own in definition.problem.space.random for path in getattr(own, "paths", ())]
    files = {study.parent / name for name in names}
    if isinstance(model, SolverModel):
        files |= {*model.files, *(model.folder / n for n in data["model"].get("templates", ()))}
    if isinstance(model, PythonModel) and model.file:
        imports = Imports([str(model.folder)])
        imports.read(model.file)
        files |= {model.file, *imports.modules.values()}
    return sorted(file.resolve() for file in files)


def _data_files(entries: dict[str, Any]) -> Iterator[str]:
    """Test results, tables, places, properties and hazard curves."""
    for key, entry in entries.items():
        if isinstance(entry, dict):
            yield from _data_files(entry)
        elif key == "file" and isinstance(entry, str):
            yield entry
