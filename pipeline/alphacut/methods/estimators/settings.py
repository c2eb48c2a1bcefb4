"""How a crisp problem is to be solved."""

from dataclasses import dataclass
from typing import Literal

Method = Literal["auto", "fosm", "form", "sorm", "mcs", "importance", "line", "subset"]
Approximation = Literal["breitung", "zhao_ono"]


@dataclass(frozen=True, kw_only=True)
class Settings:
    method: Method
    step: float | None = None
    """Of differences, in standard deviations. None chooses one, and widens it if g is rough."""
    approximation: Approximation = "breitung"
    samples: int | None = None
    """None samples until `target_cov` is reached."""
    target_cov: float = 0.05
