"""The ground motions that a model takes: read by `study`, handed over by `execution`."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

PROPERTIES = ("dt", "steps")
"""What a template may ask of a record, as in `@record.dt@`."""


@dataclass(frozen=True, kw_only=True)
class Motion:
    name: str
    """That of its file, which a model may read."""
    samples: bytes = field(repr=False)
    """Accelerations in g, as little-endian doubles."""
    dt: float
    unscaled: float
    """Its own value of the measure, in the unit of the intensity. NaN if there is no measure."""

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(repr((self.name, self.dt)).encode() + self.samples).hexdigest()[:32]


@dataclass(frozen=True, kw_only=True)
class Suite:
    motions: Mapping[str, Motion]
    """By label."""
    intensity: str | None = None
    """The variable that the measure of each scaled motion equals."""
    measure: str = ""
    in_g: float = 1.0
    """The unit of the intensity."""


def record_file(variable: str) -> str:
    """Where a program finds the run's record, from the run's folder."""
    return f"{variable}.txt"
