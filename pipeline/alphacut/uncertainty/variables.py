"""The kinds of input variable. In a point, each is one float."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from math import isfinite

from numpy.typing import ArrayLike

from alphacut.uncertainty.distributions import Distribution, make_distribution
from alphacut.uncertainty.fuzzy import FuzzyNumber

Label = str | int | float


@dataclass(frozen=True, kw_only=True)
class Variable(ABC):
    name: str
    unit: str | None = None
    source: str | None = None

    @property
    @abstractmethod
    def kind(self) -> str:
        """One of: constant, fuzzy, random, fuzzy random, choice."""

    @property
    @abstractmethod
    def resting(self) -> float:
        """Its value while other variables move."""

    @property
    def numbers(self) -> Mapping[str, FuzzyNumber]:
        """The numbers that define it, fuzzy or crisp, by parameter name."""
        return {}


@dataclass(frozen=True, kw_only=True)
class Constant(Variable):
    value: float

    @property
    def kind(self) -> str:
        return "constant"

    @property
    def resting(self) -> float:
        return self.value


@dataclass(frozen=True, kw_only=True)
class FuzzyVariable(Variable):
    value: FuzzyNumber

    @property
    def kind(self) -> str:
        return "fuzzy"

    @property
    def resting(self) -> float:
        return self.value.defuzzified

    @property
    def numbers(self) -> Mapping[str, FuzzyNumber]:
        return {"value": self.value}


@dataclass(frozen=True, kw_only=True)
class RandomVariable(Variable):
    """Random, or fuzzy random if any parameter is fuzzy.

    The parameters are those that the study gave: `mean` with `std`, `cov` or `half_width`; `mean`
    alone; `lower` and `upper`; or, for a lognormal estimated from `data`, `log_mean` and `log_std`.
    """

    family: str
    parameters: Mapping[str, FuzzyNumber]
    truncate: tuple[float, float] | None = None
    data: tuple[float, ...] = ()
    confidence: float | None = None

    @property
    def kind(self) -> str:
        return "random" if all(n.crisp for n in self.parameters.values()) else "fuzzy random"

    @property
    def resting(self) -> float:
        return float(self.distribution().mean)

    @property
    def numbers(self) -> Mapping[str, FuzzyNumber]:
        return self.parameters

    @property
    def bounded(self) -> bool:
        return all(isfinite(end) for end in self.distribution().support)

    def distribution(self, **values: ArrayLike) -> Distribution:
        """The distribution for these parameter values, with the others defuzzified."""
        defuzzified = {name: number.defuzzified for name, number in self.parameters.items()}
        return make_distribution(self.family, defuzzified | values, self.truncate)


@dataclass(frozen=True, kw_only=True)
class Choice(Variable):
    """A discrete fuzzy variable. In a point it is the index of its label."""

    labels: tuple[Label, ...]
    memberships: tuple[float, ...]
    nominal: Label | None = None
    median_of: str | None = None
    """The output whose median picks the nominal label, which only model runs can tell."""

    @property
    def kind(self) -> str:
        return "choice"

    @property
    def resting(self) -> float:
        if self.nominal is not None:
            return float(self.labels.index(self.nominal))
        return float(self.memberships.index(max(self.memberships)))

    def cut(self, alpha: float) -> tuple[int, ...]:
        return tuple(i for i, membership in enumerate(self.memberships) if membership >= alpha)
