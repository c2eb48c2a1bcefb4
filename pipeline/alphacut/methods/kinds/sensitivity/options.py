"""The options of `kind: sensitivity`."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator
from scipy import special

from alphacut.common.errors import Refusal
from alphacut.methods.core.options import (
    MAX_SAMPLES,
    Count,
    Fraction,
    Number,
    OutputOptions,
    Positive,
    Word,
)
from alphacut.methods.core.sampling import Sampler
from alphacut.methods.search import SearchOptions

_Percent = Annotated[Number, Field(gt=0, lt=100)]


class Spread(BaseModel):
    """A range that leaves out the tails."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    sigmas: Positive | None = None
    percentiles: tuple[_Percent, _Percent] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.sigmas is None) == (self.percentiles is None):
            raise Refusal("give either 'sigmas' or 'percentiles'")
        if self.percentiles and not self.percentiles[0] < self.percentiles[1]:
            raise Refusal("the low percentile must come first", "percentiles")
        if self.percentiles and self.percentiles[1] < 1:
            raise Refusal("percentiles run from 0 to 100, as in [10, 90]", "percentiles")
        return self

    def __str__(self) -> str:
        if self.percentiles:
            return "percentiles {:g} to {:g}".format(*self.percentiles)
        return f"±{self.sigmas:g} sigmas"

    @property
    def normal_scores(self) -> tuple[float, float]:
        """Its ends for a standard normal variable."""
        if self.sigmas is not None:
            return -self.sigmas, self.sigmas
        low, high = (float(special.ndtri(percent / 100)) for percent in self.percentiles or ())
        return low, high


class Options(SearchOptions, OutputOptions):
    method: Word[Literal["mcs", "tda", "fosm"]] = "mcs"
    range: Spread | Word[Literal["minmax"]] | None = None
    samples: Annotated[Count, Field(ge=2, le=MAX_SAMPLES)] | Word[Literal["auto"]] = 500
    sampler: Word[Sampler] = "halton"
    evaluation: Word[Literal["auto", "direct", "curve"]] = "auto"
    tolerance: Fraction = 0.002
    output_distribution: Word[Literal["normal", "lognormal"]] = "normal"
    step: Annotated[Positive, Field(le=1)] = 0.01

    @model_validator(mode="after")
    def _refuse_idle_settings(self) -> Self:
        mcs, fosm = self.method == "mcs", self.method == "fosm"
        self.refuse_unless(mcs, "method: mcs", "samples", "sampler", "tolerance")
        self.refuse_unless(mcs or self.evaluation != "curve", "method: mcs", "evaluation")
        self.refuse_unless(self.evaluation != "direct", "response curves", "tolerance")
        self.refuse_unless(fosm, "method: fosm", "output_distribution", "step")
        if fosm and self.range == "minmax":
            cause = "FOSM takes the output as unbounded; give {sigmas: ...} or {percentiles: ...}"
            raise Refusal(cause, "range")
        return self

    @property
    def spread(self) -> Spread | None:
        """None stands for the whole range, from minimum to maximum."""
        if isinstance(self.range, Spread):
            return self.range
        return None if self.range == "minmax" or self.method == "mcs" else Spread(sigmas=1.5)
