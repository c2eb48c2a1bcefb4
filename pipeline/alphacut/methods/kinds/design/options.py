"""The options of `kind: design`."""

from collections.abc import Iterator, Sequence
from math import prod
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from alphacut.common.errors import Refusal
from alphacut.methods.core import Problem
from alphacut.methods.core.options import (
    Fraction,
    Names,
    Number,
    Setting,
    Settings,
    Written,
    refuse_above,
    settled,
)
from alphacut.methods.estimators.targets import TargetOptions
from alphacut.methods.surrogate import SurrogateOptions
from alphacut.uncertainty.variables import Constant, Label

_MOST_LABEL_SETS, _MOST_WITH_RANGES = 5000, 200
_MOST_RANGES = 100


def _as_text(value: Any) -> Any:
    if isinstance(value, int | float):
        raise Refusal(f"expected a formula of what varies, such as b * h, not {value!r}")
    return value


class Options(TargetOptions, SurrogateOptions):
    vary: Annotated[dict[str, Settings], Field(min_length=1)]
    minimize: Annotated[str, BeforeValidator(_as_text)] | None = None
    cost: dict[Setting, Number] | None = None
    subject_to: Names | None = None
    target_beta: Number | dict[str, Number]
    target_cov: Fraction = 0.02

    @model_validator(mode="after")
    def _refuse_what_cannot_work(self) -> Self:
        if (self.minimize is None) == (self.cost is None):
            raise Refusal("give either 'minimize', a formula, or 'cost', a number for each label")
        for name in self.vary.keys() & (self.over or {}).keys():
            raise Refusal(f"'{name}' cannot both vary and be swept", "over", name)
        if self.method == "fosm":
            raise Refusal("method: fosm is too rough to size with; use form or auto", "method")
        sampler = self.method in ("mcs", "importance", "line", "subset")
        self.refuse_unless(sampler, "method: mcs, importance, line or subset", "samples")
        self.refuse_unless(sampler or self.method == "auto", "a method that samples", "target_cov")
        return self

    def responses(self, problem: Problem) -> tuple[str, ...]:
        if self.limit_states is None and isinstance(self.target_beta, dict):
            return tuple(name for name in problem.limit_states if name in self.target_beta)
        return super().responses(problem)

    def formulas(self) -> Iterator[Written]:
        yield from super().formulas()
        if self.minimize is not None:
            yield Written(("minimize",), self.minimize, condition=False)
        for index, text in enumerate(self.subject_to or ()):
            yield Written(("subject_to", index), text, condition=True)

    def varied(self, problem: Problem) -> dict[str, Sequence[Label]]:
        """The two ends of each range, and the labels of each choice."""
        return {name: settled(problem, name, own, "vary") for name, own in self.vary.items()}

    def settings_of(self, problem: Problem) -> Iterator[tuple[tuple[str | int, ...], Problem]]:
        yield from super().settings_of(problem)
        yield ("vary",), problem.freeing(self.varied(problem))

    def check_design(self, problem: Problem) -> None:
        varied, named = self.varied(problem), problem.space.named
        ranges = [name for name in varied if not named[name].labels]
        for name in ranges:
            if len(ends := varied[name]) != 2 or not float(ends[0]) < float(ends[1]):
                cause = f"'{name}' is a constant, so give its range as [least, greatest]"
                raise Refusal(f"{cause}; for a list of sizes, make it a choice", "vary", name)
        sets = prod(len(values) for name, values in varied.items() if name not in ranges)
        limit = _MOST_WITH_RANGES if ranges else _MOST_LABEL_SETS
        refuse_above(limit, sets, "sets of labels", "vary")
        refuse_above(_MOST_RANGES, len(ranges), "ranges", "vary")
        for state in (name for name in self.responses(problem) if self.target(name) is None):
            raise Refusal(f"'{state}' is among limit_states, but has no target", "target_beta")
        if not self.responses(problem):
            raise Refusal("it is empty", "target_beta")
        fixed = {
            *varied,
            *(self.over or ()),
            *(k for k, v in named.items() if isinstance(v, Constant)),
        }
        for path, text, _ in (own for own in self.formulas() if own.path[0] != "given"):
            used = {name.partition(".")[0] for name in problem.names_in(text)}
            for name in sorted(used - fixed):
                kind = named[name].kind if name in named else "an output"
                cause = f"'{name}' is {kind}, but this formula takes only constants and what varies"
                raise Refusal(cause, *path)
            if not used & varied.keys():
                raise Refusal("the formula uses nothing that varies", *path)
        if self.cost is not None:
            self._check_costs(problem, varied, ranges)

    def _check_costs(
        self, problem: Problem, varied: dict[str, Sequence[Label]], ranges: Sequence[str]
    ) -> None:
        if ranges or len(varied) > 1:
            cause = "'cost' lists the labels of one choice that varies alone"
            raise Refusal(f"{cause}; use minimize, as in section.weight * L", "cost")
        ((name, labels),) = varied.items()
        settled(problem, name, [*(self.cost or ())], "cost")
        for label in (label for label in labels if label not in (self.cost or ())):
            raise Refusal(f"the label {label} has no cost", "cost")
