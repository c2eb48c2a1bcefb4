"""The options of `kind: fragility`."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationInfo,
    model_validator,
)

from alphacut.common.errors import Refusal
from alphacut.methods.core import Problem
from alphacut.methods.core.options import (
    MAX_SAMPLES,
    Count,
    Names,
    Number,
    Positive,
    Setting,
    Word,
    refuse_above,
)
from alphacut.methods.core.readers import FuzzyOption, readers_in
from alphacut.methods.core.sampling import Sampler
from alphacut.methods.surrogate import SurrogateOptions
from alphacut.uncertainty.hazard import HazardCurve
from alphacut.uncertainty.variables import Records

_Listed = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
_Levels = Annotated[tuple[Positive, ...], Field(min_length=2)]
_Stripe = Annotated[tuple[Setting, ...], Field(min_length=1), _Listed]
_MOST_DISPERSION = 5.0


class Hazard(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    file: str | None = None
    site: Count | None = None
    period: Annotated[Number, Field(ge=0)] | None = None
    k0: Positive | None = None
    k: Annotated[Positive, Field(le=50)] | None = None
    rate_factor: FuzzyOption | None = None
    _curves: tuple[HazardCurve, ...] = PrivateAttr(())

    @property
    def curves(self) -> tuple[HazardCurve, ...]:
        """A file may hold one for each of several periods."""
        return self._curves

    @model_validator(mode="after")
    def _read(self, info: ValidationInfo) -> Self:
        if (self.file is None) == (self.k0 is None) or (self.k0 is None) != (self.k is None):
            raise Refusal("give either a 'file', or 'k0' and 'k' for the rate k0 im^-k")
        if self.rate_factor and not 0 < (least := self.rate_factor.cut(0)[0]) <= 1e100:
            raise Refusal(f"a rate factor must stay above 0, but reaches {least:g}", "rate_factor")
        if self.file is not None:
            self._curves = readers_in(info).hazard_curves(self.file, self.site)
            return self
        for key in sorted({"site", "period"} & self.model_fields_set):
            raise Refusal(f"'{key}' applies only with a 'file'", key)
        assert self.k0 and self.k
        self._curves = (HazardCurve((1.0, 2.0), (self.k0, self.k0 * 2**-self.k)),)
        return self


class Margin(BaseModel):
    """The collapse margin ratio of FEMA P695."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    limit_state: str | None = None
    intensity: Positive
    shape_factor: Positive = 1.0


class Options(SurrogateOptions):
    intensity: str
    method: Word[Literal["stripes", "ida", "cloud"]] = "stripes"
    levels: _Levels | Annotated[dict[Positive, _Stripe], Field(min_length=2)] | None = None
    records: Annotated[tuple[str, ...], _Listed] | None = None
    limit_states: Names | None = None
    outputs: Names | None = None
    samples: Count | None = None
    sampler: Word[Sampler] = "sobol"
    added_dispersion: FuzzyOption | None = None
    hazard: Hazard | None = None
    years: Positive | None = None
    margin: Margin | None = None
    losses: Annotated[dict[str, Annotated[Number, Field(ge=0)]], Field(min_length=1)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _take_levels_as_numbers(cls, entry: Any) -> Any:
        """JSON has only text for keys."""
        levels = entry.get("levels") if isinstance(entry, Mapping) else None
        if not isinstance(levels, Mapping):
            return entry
        try:
            return {**entry, "levels": {float(level): own for level, own in levels.items()}}
        except (TypeError, ValueError):
            cause = "expected a list of levels, or the records of each, as in {0.4: [a, b], ...}"
            raise Refusal(cause, "levels") from None

    @model_validator(mode="after")
    def _refuse_what_cannot_work(self) -> Self:
        levels = list(self.levels or ())
        if not levels and self.method == "stripes":
            raise Refusal("'levels' is missing; only method: ida and cloud can do without")
        if self.stripes and self.method == "ida":
            raise Refusal(
                "method: ida scales every record, so a level cannot have its own", "levels"
            )
        runs = (self.samples or 1) * len(levels)
        refuse_above(MAX_SAMPLES, runs, "runs for one combination", "samples")
        if len(set(levels)) < len(levels):
            index = next(i for i, level in enumerate(levels) if level in levels[:i])
            raise Refusal(f"the level {levels[index]:g} is listed twice", "levels", index)
        self.refuse_unless(bool(levels) or self.method == "ida", "'levels'", "outputs")
        self._check_risk()
        return self

    def _check_risk(self) -> None:
        self.refuse_unless(bool(self.hazard), "a 'hazard'", "years", "losses")
        self.refuse_unless(
            bool(self.hazard or self.margin), "a 'hazard' or a 'margin'", "added_dispersion"
        )
        for end in self.added_dispersion.cut(0) if self.added_dispersion else ():
            if not 0 <= end <= _MOST_DISPERSION:
                cause = f"it is the std of a logarithm, from 0 to {_MOST_DISPERSION:g}"
                raise Refusal(f"{cause}, and cannot reach {end:g}", "added_dispersion")
        for (before, less), (state, loss) in pairwise((self.losses or {}).items()):
            if loss <= less:
                cause = f"losses must rise in the written order, but {before} has {less:g}"
                raise Refusal(f"{cause} and {state} has {loss:g}", "losses", state)

    @property
    def stripes(self) -> Mapping[float, Sequence[Any]]:
        """The records of each level, if the levels have their own."""
        return self.levels if isinstance(self.levels, Mapping) else {}

    @property
    def names_its_way(self) -> bool:
        return not self.model_fields_set.isdisjoint(("samples", "sampler", "search"))

    @property
    def beyond_a_table(self) -> str:
        own = (
            f"method: {self.method}" if self.method != "stripes" else "outputs" * bool(self.outputs)
        )
        return super().beyond_a_table or own

    def shares_surrogate(self, problem: Problem) -> bool:
        """Records make a response too rough for that, and it knows no first failure."""
        records = any(isinstance(own, Records) for own in problem.space.random)
        return self.method == "stripes" and not (records or self.outputs or self.stripes)

    def record_names(self, problem: Problem) -> list[str]:
        """The variables that hold ground motions.

        A choice with properties, or one that a distribution follows, is hardly one of records.
        """
        space = problem.space
        variables = [own.name for own in space.random if isinstance(own, Records)]
        if self.records is not None or variables:
            return list(dict.fromkeys((*variables, *(self.records or ()))))
        parents = {parent.name for variable in space.random for parent in variable.parents}
        return [c.name for c in space.choices if not c.properties and c.name not in parents]

    def states(self, problem: Problem) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.limit_states or problem.limit_states))

    def demands(self, problem: Problem) -> tuple[str, ...]:
        return problem.select_outputs(self.outputs) if self.outputs else ()

    def responses(self, problem: Problem) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.states(problem), *self.demands(problem))))

    def named_responses(self, problem: Problem) -> tuple[str, ...]:
        return (*self.states(problem), *(self.outputs or ()))
