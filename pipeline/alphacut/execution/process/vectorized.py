"""A vectorized model: one process, one call for each set of points, no ledger and no cluster."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from alphacut.common.errors import Refusal
from alphacut.execution.model.exits import describe_exit, killed_from_outside
from alphacut.execution.model.spec import ModelSpec
from alphacut.execution.process.protocol import Arrays, RunArrays, Silent
from alphacut.execution.process.slot import ATTEMPTS, ModelFault, ProcessSlot
from alphacut.uncertainty.arrays import Floats


class VectorizedModel:
    def __init__(self, spec: ModelSpec, *, tidy: bool = True) -> None:
        self.slot = ProcessSlot(spec, tidy=tidy)

    def __call__(self, columns: Mapping[str, Any]) -> dict[str, Floats]:
        """Outputs by name, with the elements of an array output taken singly."""
        count = len(next(iter(columns.values())))
        flat = _Outputs()
        for name, values in self._call(columns).items():
            if values.ndim not in (1, 2) or len(values) != count:
                raise ModelFault(
                    f"a vectorized model must return one value or one row for each point, but "
                    f"'{name}' has the shape {values.shape} for {count} points"
                )
            elements = (
                {f"{name}[{i}]": v for i, v in enumerate(values.T)} if values.ndim > 1 else {}
            )
            flat |= elements or {name: values}
        return flat

    def _call(self, columns: Mapping[str, Any]) -> dict[str, Floats]:
        slot = self.slot
        for attempt in range(1, ATTEMPTS + 1):
            process, offset = slot.ensure_started(), slot.log_size()
            process.send(RunArrays({name: _column(columns, name) for name in slot.spec.inputs}))
            while isinstance(reply := slot.receive(offset), Silent):
                pass
            if isinstance(reply, Arrays):
                return reply.values
            if not killed_from_outside(code := slot.stop(1.0)) or attempt == ATTEMPTS:
                break
        raise slot.fatal(f"the vectorized model's process {describe_exit(code)}", offset)

    def discover(self, columns: Mapping[str, Any], *, repeatable: bool) -> tuple[str, ...]:
        """The names of the outputs. A point's answer must not depend on its company."""
        together = self(columns)
        if not any(np.isfinite(values).any() for values in together.values()):
            raise ModelFault("the model gave no finite output at the resting point or about it")
        alone = self({name: values[1:] for name, values in columns.items()})
        for name, values in together.items() if repeatable else ():
            if not np.allclose(values[1:], alone[name], rtol=1e-6, atol=1e-300, equal_nan=True):
                raise Refusal(
                    f"the same points gave two answers for '{name}': the model keeps state, or "
                    "mixes an array's points. If it is random by design, set `repeatable: false`.",
                    "model",
                )
        return tuple(together)


def _column(columns: Mapping[str, Any], name: str) -> Any:
    field, _, index = name.partition("[")
    return columns[field][:, int(index[:-1])] if index else columns[name]


class _Outputs(dict[str, Floats]):
    def __missing__(self, name: str) -> Floats:
        raise ModelFault(f"the model did not return '{name}', as its first call did")
