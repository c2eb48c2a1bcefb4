"""Collects the histories and the files that a run leaves, in the model process."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from alphacut.common.attachments import FILES, HISTORIES, Attachment
from alphacut.execution.model.outputs import TooManyOutputs
from alphacut.execution.model.spec import RunFailed
from alphacut.execution.process.scratch import Scratch

MAX_HISTORY_VALUES = 10_000_000
MAX_FILE_BYTES = 100_000_000
MAX_FILES = 1000
"""All three are for one run, whose result travels whole."""


def histories_in(
    result: Mapping[Any, Any], names: Sequence[str], *, collapsed: bool
) -> Iterator[Attachment]:
    """A collapsed run may give any of them or none, and may have ended in NaN."""
    count = 0
    for name in names:
        if (value := result.get(name)) is None and collapsed:
            continue
        if value is None:
            raise RunFailed(f"the model did not return the history '{name}'")
        steps = _steps(name, value, finite=not collapsed)
        if (count := count + steps.size) > MAX_HISTORY_VALUES:
            raise TooManyOutputs(
                f"the run's histories have {count:,} values or more, and the limit is "
                f"{MAX_HISTORY_VALUES:,}; return fewer steps"
            )
        yield Attachment(HISTORIES, name, steps.tobytes(), steps.shape[1] if steps.ndim > 1 else 0)


def _steps(name: str, value: Any, *, finite: bool) -> Any:
    import numpy as np

    try:
        steps = np.asarray(value)
    except ValueError:  # Its rows differ in length.
        steps = np.asarray(None)
    if steps.dtype.kind not in "biuf" or steps.ndim not in (1, 2):
        raise RunFailed(
            f"the history '{name}' must be a list of numbers, or a table with a row for each "
            f"step, not {value!r:.60}"
        )
    if finite and not np.isfinite(steps).all():
        step = np.argwhere(~np.isfinite(steps))[0, 0]
        raise RunFailed(f"the history '{name}' is not finite at step {step}")
    return steps.astype("<f8")


def kept_files(patterns: Sequence[str], home: Path, scratch: Scratch) -> Iterator[Attachment]:
    """Those that match, among the files that the run wrote."""
    if not patterns:
        return
    _close_recorders()
    matches = {match for pattern in patterns for match in home.glob(pattern)}
    matches |= {path for match in matches if match.is_dir() for path in match.rglob("*")}
    names = {
        path.relative_to(home).as_posix(): path
        for path in sorted(matches)
        if path.is_file() and path.parent.name != "__pycache__" and not scratch.is_intact(path)
    }
    size = sum(path.stat().st_size for path in names.values())
    if len(names) > MAX_FILES or size > MAX_FILE_BYTES:
        raise TooManyOutputs(
            f"`keep` matches {len(names):,} of the run's files, with {size / 1e6:,.0f} MB, and the "
            f"limit is {MAX_FILES:,} with {MAX_FILE_BYTES / 1e6:,.0f} MB; keep fewer"
        )
    for name, path in names.items():
        try:
            data = path.read_bytes()
        except OSError as error:
            raise RunFailed(f"{name} cannot be kept: {error.strerror}") from None
        yield Attachment(FILES, name.encode(errors="replace").decode(), data)


def _close_recorders() -> None:
    """Until then OpenSeesPy holds back the end of each file, and few models end with a wipe."""
    for name, module in list(sys.modules.items()):
        if name.rpartition(".")[2] == "opensees" and hasattr(module, "recorder"):
            module.remove("recorders")
