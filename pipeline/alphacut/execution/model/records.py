"""Hands a model its ground motions, scaled, in the model process."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from alphacut.common.records import Suite, record_file
from alphacut.execution.model.spec import Caller, Loaded, ModelSpec, RunFailed

if TYPE_CHECKING:
    from alphacut.seismic import Record


@dataclass(frozen=True)
class RecordCaller:
    """Puts a record in place of each label, and leaves the rest to the model's own caller."""

    inner: Caller
    suites: Mapping[str, Suite]

    def load(self, spec: ModelSpec) -> Loaded:
        scaling = {suite.intensity for suite in self.suites.values() if suite.intensity}
        loaded = self.inner.load(replace(spec, optional_inputs=spec.optional_inputs | scaling))
        import alphacut.seismic  # noqa: F401 (Here its time counts as loading, and not as a run's.)

        if spec.is_program:
            return replace(loaded, function=partial(self._with_files, loaded.function))
        unwanted = set() if loaded.parameters is None else scaling.difference(loaded.parameters)
        return replace(loaded, function=partial(self._with_records, loaded.function, unwanted))

    def _with_records(
        self, function: Callable[..., Any], unwanted: set[str], /, **inputs: Any
    ) -> Any:
        inputs |= scaled_records(self.suites, inputs)
        return function(**{name: value for name, value in inputs.items() if name not in unwanted})

    def _with_files(self, function: Callable[..., Any], /, **inputs: Any) -> Any:
        return function(**inputs | written_records(self.suites, inputs, Path()))


def written_records(
    suites: Mapping[str, Suite], inputs: Mapping[str, Any], folder: Path
) -> dict[str, Any]:
    """Writes a run's records for a program, and gives what its placeholders stand for."""
    values: dict[str, Any] = {}
    for name, record in scaled_records(suites, inputs).items():
        # Fortran readers take no more than 20 characters of a number.
        lines = (f"{value:.11e}\n" for value in record.acceleration.tolist())
        (folder / (file := record_file(name))).write_text("".join(lines), encoding="ascii")
        values |= {name: file, f"{name}.dt": record.dt, f"{name}.steps": record.acceleration.size}
    return values


def scaled_records(suites: Mapping[str, Suite], inputs: Mapping[str, Any]) -> dict[str, "Record"]:
    """By variable, the record that a run's inputs name."""
    import numpy as np

    from alphacut.seismic import Record

    records = {}
    for name, suite in suites.items():
        if (motion := suite.motions.get(inputs[name])) is None:
            raise RunFailed(f"'{inputs[name]}' is no longer among the records of '{name}'")
        factor = inputs[suite.intensity] / motion.unscaled if suite.intensity else 1.0
        if factor < 0:
            level = f"{suite.intensity} = {factor * motion.unscaled:g}"
            raise RunFailed(f"a record cannot be scaled to {level}, which is below 0")
        records[name] = Record(
            np.frombuffer(motion.samples, "<f8") * factor, motion.dt, motion.name
        )
    return records
