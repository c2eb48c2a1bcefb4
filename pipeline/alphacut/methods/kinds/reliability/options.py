"""The options of `kind: reliability`."""

from dataclasses import replace
from typing import Literal, Self

from pydantic import StrictBool, model_validator

from alphacut.common.errors import Refusal
from alphacut.methods.core.options import MAX_SAMPLES, Word, refuse_above
from alphacut.methods.estimators.estimates import Settings
from alphacut.methods.estimators.subset import LEAST_LEVEL_SAMPLES
from alphacut.methods.estimators.targets import TargetOptions
from alphacut.methods.surrogate import SurrogateOptions

_LEAST_SAMPLES = {"mcs": 1, "importance": 2, "line": 2, "subset": LEAST_LEVEL_SAMPLES}


class Options(TargetOptions, SurrogateOptions):
    sensitivities: StrictBool = False
    linearization: Word[Literal["each", "core"]] = "each"

    @model_validator(mode="after")
    def _refuse_idle_settings(self) -> Self:
        method, frozen, samplers = self.method, self.linearization == "core", _LEAST_SAMPLES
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
        for key, on in (("sensitivities", self.sensitivities), ("linearization", frozen)):
            if on and self.given:
                raise Refusal(f"'{key}' rests on FORM, which cannot take 'given'", key)
        if frozen and self.over:
            raise Refusal("'linearization: core' does not apply with 'over'", "linearization")
        if frozen and method not in ("auto", "form"):
            raise Refusal("'linearization: core' applies only with method: form", "linearization")
        if self.evaluation == "surrogate" and method == "fosm":
            raise Refusal("method: fosm takes fewer runs than any surrogate", "evaluation")
        if self.samples is not None and self.samples < samplers[method]:
            raise Refusal(f"method: {method} needs at least {samplers[method]} samples", "samples")
        if method in ("line", "subset"):  # The others keep only sums.
            refuse_above(MAX_SAMPLES, self.samples or 0, "samples", "samples")
        return self

    @property
    def names_its_way(self) -> bool:
        return super().names_its_way or self.linearization == "core"

    @property
    def can_learn(self) -> bool:
        return super().can_learn and self.method != "fosm"

    @property
    def settings(self) -> Settings:
        settings = super().settings
        return replace(settings, method="form") if self.linearization == "core" else settings
