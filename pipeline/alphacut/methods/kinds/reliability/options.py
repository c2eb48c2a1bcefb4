"""The options of `kind: reliability`."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from alphacut.common.errors import Refusal
from alphacut.methods.core.options import Count, Number, Positive, Word
from alphacut.methods.estimators.settings import Approximation, Method, Settings
from alphacut.methods.search import SearchOptions
from alphacut.methods.surrogate.options import SurrogateOptions


class ReliabilityOptions(SearchOptions, SurrogateOptions):
    method: Word[Method] = "auto"
    target_cov: Annotated[Positive, Field(lt=1)] = 0.05
    samples: Count | None = None
    step: Annotated[Positive, Field(le=1)] | None = None
    approximation: Word[Approximation] = "breitung"
    sensitivities: StrictBool = False
    linearization: Word[Literal["each", "core"]] = "each"
    target_beta: Number | None = None

    @model_validator(mode="after")
    def _refuse_idle_settings(self) -> Self:
        method, frozen = self.method, self.linearization == "core"
        samplers = ("mcs", "importance", "line", "subset")
        self.refuse_unless(method in samplers, "method: mcs, importance, line or subset", "samples")
        self.refuse_unless(
            method in samplers or (method == "auto" and not frozen),
            "a method that samples: auto, mcs, importance, line or subset",
            "target_cov",
        )
        self.refuse_unless(
            method not in ("mcs", "subset") or self.sensitivities,
            "a method that takes differences, which mcs and subset do not",
            "step",
        )
        self.refuse_unless(method == "sorm", "method: sorm", "approximation")
        if frozen and method not in ("auto", "form"):
            raise Refusal("'linearization: core' applies only with method: form", "linearization")
        if self.samples is not None and "target_cov" in self.model_fields_set:
            raise Refusal("give either 'samples' or 'target_cov', not both", "samples")
        if self.on_surrogate and method == "fosm":
            raise Refusal("method: fosm takes fewer runs than any surrogate", "evaluation")
        least = {"subset": 100, "line": 2, "importance": 2}.get(method, 1)
        if self.samples is not None and self.samples < least:
            raise Refusal(f"method: {method} needs at least {least} samples", "samples")
        return self

    @property
    def settings(self) -> Settings:
        return Settings(
            method="form" if self.linearization == "core" else self.method,
            step=self.step,
            approximation=self.approximation,
            samples=self.samples,
            target_cov=self.target_cov,
        )
