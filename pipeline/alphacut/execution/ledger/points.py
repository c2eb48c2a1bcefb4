"""From a method's points to the rows and keys of the ledger."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.variables import Choice, Constant, Variable

Keys = NDArray[np.uint64]
"""Two rows of hashes, 128 bits a point: a false match is as good as impossible."""

DIGITS = 11
_POWERS = np.array([float(10**n) for n in range(23)])  # All that a float holds exactly.


def rounded(values: Floats) -> Floats:
    """To 11 decimal digits: another processor's last bits vanish, and a typed 0.1 stays 0.1."""
    with np.errstate(all="ignore"):
        shift = DIGITS - 1 - np.floor(np.log10(np.abs(values)))
        usual = np.abs(shift) < len(_POWERS)
        scale = _POWERS[np.where(usual, np.abs(shift), 0).astype(np.intp)]
        result = np.where(
            shift >= 0, np.rint(values * scale) / scale, np.rint(values / scale) * scale
        )
    if not usual.all():
        result[~usual] = [float(f"{value:.{DIGITS - 1}e}") for value in values[~usual].tolist()]
    return result + 0.0  # Makes -0.0 into 0.0.


def keys_of(rows: Floats) -> Keys:
    keys = np.empty((2, len(rows)), dtype=np.uint64)
    keys[0], keys[1] = 0x9E3779B97F4A7C15, 0xD1B54A32D192ED03
    for start in range(0, len(rows), 8192):  # Parts that stay in the processor's cache.
        part = keys[:, start : start + 8192]
        for column in rows[start : start + 8192].T.view(np.uint64):
            # The finaliser of SplitMix64.
            part ^= column
            part ^= part >> 30
            part *= 0xBF58476D1CE4E5B9
            part ^= part >> 27
            part *= 0x94D049BB133111EB
            part ^= part >> 31
    return keys


class Columns:
    """The model's inputs among a problem's variables, with each label under a lasting number."""

    def __init__(
        self,
        variables: Sequence[Variable],
        inputs: Sequence[str],
        stored_labels: Mapping[str, Sequence[Any]] | None = None,
    ) -> None:
        places = {variable.name: column for column, variable in enumerate(variables)}
        self.inputs = tuple(inputs)
        self._columns = [places[name.partition(".")[0]] for name in inputs]
        self._computed = np.array([not isinstance(v, Constant) for v in variables], dtype=bool)
        self.labels: dict[str, list[Any]] = {}
        self._codes: dict[int, Floats] = {}
        for position, name in enumerate(inputs):
            choice, key = variables[self._columns[position]], name.partition(".")[2]
            if isinstance(choice, Choice) and key:
                self._codes[position] = np.array(choice.properties[key])
            elif choice.labels:
                # By repr, since 1, 1.0 and "1" are three different arguments.
                known = {repr(x): x for x in (*(stored_labels or {}).get(name, ()), *choice.labels)}
                codes = {text: float(code) for code, text in enumerate(known)}
                self.labels[name] = list(known.values())
                self._codes[position] = np.array([codes[repr(x)] for x in choice.labels])

    def rounded(self, points: Floats) -> Floats:
        """Constants were typed, not computed, so they keep all of their digits."""
        points = np.array(points, dtype=float)
        if len(points):
            moving = self._computed & (points != points[0]).any(axis=0)
            steady = self._computed & ~moving
            points[:, moving] = rounded(points[:, moving])
            points[:, steady] = rounded(points[0, steady])
        return points

    def rows(self, points: Floats) -> Floats:
        """What the model gets of rounded points."""
        rows = points.take(self._columns, axis=1)
        for position, codes in self._codes.items():
            rows[:, position] = codes[rows[:, position].astype(int)]
        return rows
