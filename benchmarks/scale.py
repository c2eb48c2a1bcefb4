"""CPU time and peak memory of the whole command, with large arrays and with many α-levels.

Each case also runs at a tenth of its size, so that the growth shows. Name cases to run only those.
The time is that of the driver and its model process together, and the memory is the driver's.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

MODEL = """
from functools import cache

import numpy as np


@cache
def shapes(size, count):
    return np.sin(np.outer(7 * np.arange(1, count + 1), np.linspace(0, 1, size)) + 1)


def solve(size, **x):
    return {"u": np.array([x[name] for name in sorted(x)]) @ shapes(size, len(x))}
"""
NORMAL = {"distribution": "normal", "mean": [9.9, 10, 10.1], "std": [0.9, 1, 1.1]}
CASES = {
    "propagation": ({"kind": "propagation"}, "outputs", 1000, "60 s and 1,000 MB"),
    "direct": ({"kind": "propagation", "evaluation": "direct"}, "outputs", 1000, "the same"),
    "tda": ({"kind": "sensitivity", "method": "tda"}, "outputs", 10_000, "15 s"),
    "fosm": ({"kind": "sensitivity", "method": "fosm"}, "outputs", 10_000, "15 s"),
    "mcs": ({"kind": "sensitivity"}, "outputs", 10_000, "15 s"),
    "levels": ({"kind": "sensitivity"}, "levels", 1001, ""),
}


def _command(folder: str, *arguments: str) -> tuple[float, float]:
    """CPU seconds and megabytes. POSIX only."""
    command = [sys.executable, "-m", "alphacut", *arguments]
    with tempfile.TemporaryFile() as log:
        child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            log.seek(0)
            sys.exit(
                f"{' '.join(arguments)} gave {child.returncode}:\n{log.read().decode()[-2000:]}"
            )
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return usage.ru_utime + usage.ru_stime, megabytes


def _measure(analysis: dict[str, str], what: str, size: int) -> list[float]:
    """Of `run`, and then of `show --csv`."""
    study = {
        "model": {
            "python": "model.py:solve",
            "options": {"size": size if what == "outputs" else 1},
        },
        "variables": {f"x{index}": NORMAL for index in range(5)},
        "alpha": size if what == "levels" else 5,
        "analyses": {"a": analysis},
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.py").write_text(MODEL, encoding="utf-8")
        Path(folder, "study.yaml").write_text(json.dumps(study), encoding="utf-8")
        run = _command(folder, "run", "study.yaml", "--workers", "1", "--out", "store.zarr")
        return [*run, *_command(folder, "show", "store.zarr", "--csv")]


def main() -> None:
    print(f"{'case':<12}{'size':>16}{'CPU s':>7}{'MB':>6}{'CSV: s':>8}{'MB':>6}  growth; target")
    for name in sys.argv[1:] or CASES:
        analysis, what, size, target = CASES[name]
        tenth: list[float] = []
        for own in (-(-size // 10), size):
            seconds, megabytes, *shown = found = _measure(analysis, what, own)
            growth = tenth and f"x{seconds / tenth[0]:.1f}, x{megabytes / tenth[1]:.1f}; {target}"
            figures = f"{seconds:>7.1f}{megabytes:>6.0f}{shown[0]:>8.1f}{shown[1]:>6.0f}"
            print(f"{name:<12}{f'{own:,} {what}':>16}{figures}  {growth or ''}", flush=True)
            tenth = found


if __name__ == "__main__":
    main()
