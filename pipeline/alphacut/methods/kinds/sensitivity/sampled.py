"""One variable's samples, which all combinations share."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from alphacut.methods.kinds.sensitivity.axis import Axis
from alphacut.methods.kinds.sensitivity.options import Options
from alphacut.methods.kinds.sensitivity.statistics import sampled_range
from alphacut.methods.search import Values
from alphacut.uncertainty.arrays import Flags, Floats

FEW_SAMPLES = 10_000
_POINTS_AT_ONCE = 50_000


@dataclass(frozen=True)
class Samples:
    axis: Axis
    normals: Floats
    """Standard normal. A fuzzy variable has a single sample, which is its combination."""
    options: Options

    @property
    def count(self) -> int:
        return len(self.normals)

    @property
    def few(self) -> bool:
        """Whether a dense search of the boxes is quick, as long as no model runs."""
        return self.count <= FEW_SAMPLES

    def first(self, count: int) -> "Samples":
        return replace(self, normals=self.normals[:count])

    def extremes(self) -> "Samples":
        return replace(self, normals=np.array([self.normals.min(), self.normals.max()]))

    def thinned(self, count: int) -> "Samples":
        """No more than `count` of them, with the same quantiles and extremes."""
        ranks = np.linspace(0, self.count - 1, min(count, self.count)).round().astype(int)
        return replace(self, normals=np.sort(self.normals)[ranks])

    def values(self, combinations: Floats) -> Floats:
        """By combination and sample."""
        return self.axis.space.realize(combinations[:, None], self.normals[:, None])[..., 0]

    def ranges(
        self, respond: Callable[[Floats], tuple[Floats, Flags]], combinations: Floats
    ) -> Values:
        """The range of the responses for each combination, in parts that bound the memory used."""
        parts, size = [], max(1, _POINTS_AT_ONCE // self.count)
        for start in range(0, len(combinations), size):
            x = self.values(combinations[start : start + size])
            values, collapsed = respond(x.ravel())
            shape = (*x.shape, -1)
            parts.append(
                sampled_range(values.reshape(shape), collapsed.reshape(shape), self.options)
            )
        errors = [part.errors for part in parts if part.errors]
        return Values(
            np.vstack([part.lower for part in parts]),
            np.vstack([part.upper for part in parts]),
            {mark: np.vstack([part.marks[mark] for part in parts]) for mark in parts[0].marks},
            (np.vstack([e[0] for e in errors]), np.vstack([e[1] for e in errors]))
            if errors
            else None,
        )
