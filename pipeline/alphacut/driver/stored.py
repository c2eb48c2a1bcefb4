"""Whether a store's runs may answer a study."""

from collections.abc import Collection, Mapping
from pathlib import Path

from alphacut.common.errors import AlphacutError
from alphacut.driver.stored_records import changed_records, labels_now
from alphacut.execution.ledger.points import Columns
from alphacut.execution.model.modules import file_digest
from alphacut.execution.model.snapshot import ModelSnapshot
from alphacut.execution.model.spec import taken_inputs
from alphacut.execution.watch.outside import OutsideFiles, Records
from alphacut.store.layout import Root
from alphacut.store.runs import RunTable
from alphacut.study import Definition
from alphacut.study.model_files import absolute, is_byproduct

CHECKED = "check_opensees"
"""An attribute of the runs: whether all were made with that check. Early releases wrote none."""
_LISTED = 8


def usable_runs(
    definition: Definition,
    snapshot: ModelSnapshot | None,
    store: Path,
    root: Root | None,
    keep: bool,
) -> RunTable | None:
    """The stored runs, or None if the store may start over. Raises if that would lose good runs.

    `snapshot` is None for a model that stores no runs. `keep` accepts a change to the model.
    """
    if root is None or not len(runs := RunTable(store, root)):
        return None
    runs.verify()
    if snapshot is None:
        unfit, changes = ["it is now one that stores no runs"], []
    else:
        unfit, changes = _input_changes(definition, snapshot, runs), model_changes(snapshot, root)
    # Until a study gets past its first runs, the user is still mending the model or the study.
    if not runs.attrs.get("established") and (unfit or changes or not runs.outputs):
        return None
    if unfit or (changes and not keep):
        listed = [*unfit, *changes]
        lines = [f"  {change}" for change in listed[:_LISTED]]
        lines += [f"  and {len(listed) - _LISTED} more"] * (len(listed) > _LISTED)
        remedy = "Name another store with --out (out= in Python), or delete this one."
        if not unfit:
            remedy += " If the edit cannot change any result, add --keep-runs (keep_runs=True)."
        opening = f"{store}: the model changed since its {len(runs):,} runs were stored:"
        raise AlphacutError("\n".join([opening, *lines, remedy]))
    assert snapshot is not None
    return runs.with_labels(labels_now(snapshot.model.suites, runs.attrs))


def model_changes(snapshot: ModelSnapshot, root: Root) -> list[str]:
    outside = root.attrs.get("outside_files", {})
    before = root.attrs["model"] | _as_parts(root.attrs["imported"]) | _file_parts(outside)
    now = {
        **_file_parts(OutsideFiles(snapshot.model.folder, outside).records),
        **snapshot.parts,
        **_as_parts(imported_now(snapshot, root)),
    }
    stored = root.nodes["runs"]["attributes"]
    changes = []
    if snapshot.model.check_opensees and stored.get(CHECKED) is False:
        changes.append("check_opensees was false, is true")
    for name in sorted(
        (before.keys() | now.keys()) - _no_loss(before.keys() - now.keys(), snapshot)
    ):
        if name not in before or name not in now:
            changes.append(f"{name} {'is new' if name in now else 'is gone'}")
        elif before[name] != now[name]:
            is_version = name.startswith("version of ")
            changes.append(
                name + (f" was {before[name]}, is {now[name]}" if is_version else " changed")
            )
    return changes + changed_records(snapshot.model.suites, stored)


def _no_loss(gone: Collection[str], snapshot: ModelSnapshot) -> set[str]:
    """Early releases listed byproducts too, and went round a loop of links forty times."""
    model = snapshot.model
    files = {
        n: absolute(model.folder, n.removeprefix("file ")) for n in gone if n.startswith("file ")
    }
    listed = {file.resolve() for file in model.files} if files else set()
    return {
        name
        for name, file in files.items()
        if (file.resolve() in listed and any(folder.is_symlink() for folder in file.parents))
        or any(is_byproduct(p) for p in (file, *file.parents) if not model.folder.is_relative_to(p))
    }


def imported_now(snapshot: ModelSnapshot, root: Root) -> dict[str, str]:
    """The present digests of the modules that only running the model revealed."""
    files = {name: snapshot.model.folder.resolve() / name for name in root.attrs["imported"]}
    return {name: file_digest(file) for name, file in files.items() if file.is_file()}


def _as_parts(imported: Mapping[str, str]) -> dict[str, str]:
    return {f"module {name}": digest for name, digest in imported.items()}


def _file_parts(records: Records) -> dict[str, str]:
    return {f"file {name}": r["digest"] for name, r in records.items() if r["digest"] is not None}


def _input_changes(definition: Definition, snapshot: ModelSnapshot, runs: RunTable) -> list[str]:
    model, before = snapshot.model, runs.inputs
    optional: frozenset[str] = getattr(model, "optional_inputs", frozenset())
    now = taken_inputs(model.inputs, optional, runs.attrs["parameters"])
    changes = [f"input {name} is new" for name in now if name not in before]
    changes += [f"input {name} is gone" for name in before if name not in now]
    stems = {name.partition("[")[0] for name in runs.outputs}
    changes += [f"output {name} is now a history" for name in model.histories if name in stems]
    choices = Columns(definition.problem.variables, now).labels
    for name in sorted(set(now) & set(before) & (choices.keys() ^ runs.labels.keys())):
        changes.append(f"input {name} is {'now' if name in choices else 'no longer'} a choice")
    return changes
