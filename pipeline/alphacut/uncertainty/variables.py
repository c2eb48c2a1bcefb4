"""The kinds of input variable. In a point, each is one float."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from alphacut.common.records import Suite
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.compound import Either, Maximum, Truncated
from alphacut.uncertainty.distributions import Distribution
from alphacut.uncertainty.families import FAMILIES, make_distribution
from alphacut.uncertainty.fields import Expansion
from alphacut.uncertainty.fuzzy import FuzzyNumber

Label = str | int | float


class Formula(Protocol):
    @property
    def names(self) -> frozenset[str]: ...

    def __call__(self, values: Mapping[str, Any]) -> Any: ...


@dataclass(frozen=True, kw_only=True)
class Variable(ABC):
    name: str
    unit: str | None = None
    source: str | None = None
    labels: tuple[Label, ...] = ()
    """If it has any, a point holds the index of one."""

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

    def named(self, values: Floats) -> dict[str, Any]:
        """What formulas and models see of it, from its values in points."""
        return {self.name: np.array(self.labels)[values.astype(int)] if self.labels else values}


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
class Choice(Variable):
    """A discrete fuzzy variable. In a point it is the index of its label."""

    memberships: tuple[float, ...]
    nominal: Label | None = None
    median_of: str | None = None
    """The output whose median picks the nominal label, which only model runs can tell."""
    properties: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    """By name, a value for each label. Formulas know them as `choice.name`."""

    @property
    def kind(self) -> str:
        return "choice"

    @property
    def resting(self) -> float:
        if self.nominal is not None:
            return float(self.labels.index(self.nominal))
        return float(self.memberships.index(max(self.memberships)))

    def named(self, values: Floats) -> dict[str, Any]:
        rows, properties = values.astype(int), self.properties.items()
        return super().named(values) | {
            f"{self.name}.{k}": np.array(v)[rows] for k, v in properties
        }

    def cut(self, alpha: float) -> tuple[int, ...]:
        return tuple(i for i, membership in enumerate(self.memberships) if membership >= alpha)


@dataclass(frozen=True, kw_only=True)
class RandomVariable(Variable):
    """Random, or fuzzy random if anything that shapes it is fuzzy.

    Its parameters are a form of its family, with any `shift`, `maximum_of` and `length`.
    """

    family: str
    parameters: Mapping[str, FuzzyNumber]
    formulas: Mapping[str, tuple[str, Formula]] = field(default_factory=dict)
    """Further parameters, each as written and as read."""
    parents: tuple[Variable, ...] = ()
    """The constants, fuzzy variables and choices that those use."""
    families: Choice | None = None
    """If the family is itself a choice. `family` is then the one at rest."""
    given: Distribution | None = None
    """In place of a family with parameters."""
    fractile: float | None = None
    truncate: tuple[float, float] | None = None
    data: tuple[float, ...] = ()
    confidence: float | None = None
    expansion: Expansion | None = None
    """That of a field. A point holds its `Place`s; the variable itself is their distribution."""

    @property
    def kind(self) -> str:
        numbers = [n for own in (self, *self.parents) for n in own.numbers.values()]
        chosen = self.families or any(parent.labels for parent in self.parents)
        return "random" if all(n.crisp for n in numbers) and not chosen else "fuzzy random"

    @cached_property
    def resting(self) -> float:
        return float(self.centre(self.distribution()))

    def centre(self, distribution: Distribution) -> Floats:
        """The mean; or the median, where there is none or it is no possible value."""
        if np.isfinite(distribution.mean).all() and not self.labels:
            return distribution.mean
        median = distribution.from_normal(np.zeros(()))
        return (
            median
            if self.labels
            else np.where(np.isfinite(distribution.mean), distribution.mean, median)
        )

    @property
    def numbers(self) -> Mapping[str, FuzzyNumber]:
        return self.parameters

    @property
    def bounded(self) -> bool:
        return all(np.isfinite(end) for end in self.distribution().support)

    @property
    def one_shape(self) -> bool:
        """Whether its parameters only move and stretch it."""
        plain = not (
            self.truncate or self.families or "maximum_of" in {*self.parameters, *self.formulas}
        )
        return plain and (self.given is not None or FAMILIES[self.family].one_shape)

    @property
    def dimensions(self) -> int:
        """The standard normal variables that it takes."""
        return self.expansion.terms if self.expansion else 1

    def evaluated(self, parents: Mapping[str, Floats], /, **own: ArrayLike) -> dict[str, Any]:
        """Its parameters. Parents that are not given rest, and numbers are defuzzified."""
        known: dict[str, Any] = {}
        for parent in self.parents:
            known |= parent.named(np.asarray(parents.get(parent.name, parent.resting)))
        found = {name: number.defuzzified for name, number in self.parameters.items()}
        return found | {name: formula(known) for name, (_, formula) in self.formulas.items()} | own

    def distribution(self, **values: ArrayLike) -> Distribution:
        """For these values of its parameters and `distribution`, with the others at rest."""
        if not values.keys() >= {*self.formulas, *self.parameters}:
            values = self.evaluated({}, **values)
        count, index, _ = (
            values.pop(key, None) for key in ("maximum_of", "distribution", "length")
        )
        if self.families is None or index is None:
            made = self.given or make_distribution(self.family, values, self.fractile)
        else:
            members = [
                make_distribution(str(own), values, self.fractile) for own in self.families.labels
            ]
            made = Either(members, np.asarray(index))
        made = made if self.truncate is None else Truncated(made, *self.truncate)
        return made if count is None else Maximum(made, np.asarray(count, dtype=float))

    @property
    def size(self) -> int:
        """Its columns in a point."""
        return len(self.expansion.places) if self.expansion else 1

    def places(self) -> list["Place"]:
        count = self.size if self.expansion else 0
        return [Place(name=f"{self.name}[{k}]", unit=self.unit, of=self) for k in range(count)]


@dataclass(frozen=True, kw_only=True)
class Records(RandomVariable):
    """Ground motions, of which each run gets one. Its tuples follow the order of `labels`."""

    family: str = "discrete"
    parameters: Mapping[str, FuzzyNumber] = field(default_factory=dict)
    paths: tuple[str, ...]
    """From the study's folder."""
    weights: tuple[float, ...]
    """They sum to 1."""
    intensity: str | None = None
    """The variable that the measure of a scaled record equals."""
    measure: str = ""
    """Such as "Sa(0.8 s)" or "PGA"; empty if the records are not scaled."""
    period: float = 0.0
    """That of the measure, which is 0 for PGA."""
    unscaled: tuple[float, ...] = ()
    """Each record's own value of the measure, if there is one, in the unit of the intensity."""
    suite: Suite = field(repr=False, compare=False)
    """What the model needs of them."""


@dataclass(frozen=True, kw_only=True)
class Place(Variable):
    """One value of a field. In a point, a field's places follow one another."""

    of: RandomVariable = field(repr=False)

    @property
    def kind(self) -> str:
        return self.of.kind

    @property
    def resting(self) -> float:
        return self.of.resting


def whole(variable: Variable) -> Variable:
    """As the study has it: the field of a place."""
    return variable.of if isinstance(variable, Place) else variable
