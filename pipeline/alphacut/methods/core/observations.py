"""The option `given`: what was seen of the structure."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from alphacut.common.errors import Refusal, did_you_mean
from alphacut.methods.core.options import (
    Number,
    Options,
    Positive,
    Setting,
    Written,
    check_setting,
    variable_named,
)
from alphacut.methods.core.problem import Problem
from alphacut.uncertainty.variables import Label

_FORMS = ("holds", "survived", "measured")


class Observation(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    holds: str | None = None
    survived: str | None = None
    measured: str | None = None
    value: Number | None = None
    std: Positive | None = None
    held: dict[str, Setting] = Field(default_factory=dict, alias="with")

    @model_validator(mode="after")
    def _refuse_mixed_forms(self) -> Self:
        if sum(getattr(self, key) is not None for key in _FORMS) != 1:
            raise Refusal("expected exactly one of the keys holds, survived and measured")
        for key in ("value", "std"):
            if self.measured is None and getattr(self, key) is not None:
                raise Refusal(f"'{key}' applies only with measured", key)
            if self.measured is not None and getattr(self, key) is None:
                raise Refusal(f"'{key}' is missing: a measurement has a value and a std")
        if self.survived is not None and not self.held:
            raise Refusal(
                "'survived' needs 'with', the loads of the test as in with: {Q: 250}; without "
                "it, the structure would have survived every load that is yet to come"
            )
        return self

    @property
    def response(self) -> str:
        """What was measured, or else what was seen to be above 0."""
        return self.holds or self.survived or self.measured or ""

    def setting(self, problem: Problem) -> Problem:
        """With the constants as they were."""
        named = problem.space.named
        return problem.fixing({k: v for k, v in self.held.items() if named[k].kind == "constant"})


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | Mapping) else value


def _observed(value: Any) -> Any:
    """Left to the union, a faulty mapping would only be told that it is no text."""
    return Observation.model_validate(value) if isinstance(value, Mapping) else value


_Evidence = Annotated[str | Observation, BeforeValidator(_observed)]


class GivenOptions(Options):
    given: Annotated[tuple[_Evidence, ...], BeforeValidator(_listed)] = ()

    @property
    def observations(self) -> list[Observation]:
        return [Observation(holds=own) if isinstance(own, str) else own for own in self.given]

    def formulas(self) -> Iterator[Written]:
        yield from super().formulas()
        for index, (own, seen) in enumerate(zip(self.given, self.observations, strict=True)):
            if seen.survived is None:
                key = () if isinstance(own, str) else ("measured" if seen.std else "holds",)
                yield Written(("given", index, *key), seen.response, condition=not seen.std)

    def named_responses(self, problem: Problem) -> tuple[str, ...]:
        own = super().named_responses(problem)
        return (*own, *(seen.response for seen in self.observations)) if own else ()

    def check_given(self, problem: Problem) -> None:
        for index, seen in enumerate(self.observations):
            if seen.survived is not None and seen.survived not in problem.limit_states:
                hint = did_you_mean(seen.survived, problem.limit_states)
                cause = f"'{seen.survived}' is no limit state{hint}"
                raise Refusal(cause, "given", index, "survived")
            for name, value in seen.held.items():
                path = "given", index, "with"
                check_setting(variable_named(problem, name, *path), value, *path, name)
            if not persisting(problem, [seen]):
                cause = "no random variable is left in this evidence, so it could change nothing"
                raise Refusal(cause, "given", index)

    def settings_of(self, problem: Problem) -> Iterator[tuple[tuple[str | int, ...], Problem]]:
        yield from super().settings_of(problem)
        for index, seen in enumerate(self.observations):
            yield ("given", index, "with"), seen.setting(problem)

    def held_values(self, problem: Problem) -> dict[str, list[Label]]:
        """For each constant that the evidence holds, those values and its own."""
        named, found = problem.space.named, dict[str, list[Label]]()
        for name, value in (pair for seen in self.observations for pair in seen.held.items()):
            if named[name].kind == "constant":
                found.setdefault(name, [named[name].resting]).append(value)
        return found


def persisting(problem: Problem, observations: Sequence[Observation]) -> list[str]:
    """The random variables that have the same value in this evidence and afterwards."""
    found = set()
    for seen in observations:
        used = {name.partition("[")[0] for name in problem.names_in(seen.response)}
        costly = problem.needs_model(seen.response)
        random = (v.name for v in problem.space.random if v.name not in seen.held)
        found |= {name for name in random if name in used or (costly and problem.feeds_model(name))}
    return [name for name in problem.listed or sorted(found) if name in found]
