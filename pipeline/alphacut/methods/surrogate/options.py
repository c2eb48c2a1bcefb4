"""The options of an analysis that can run on a surrogate."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from alphacut.methods.core.options import Options, Positive, Word


class SurrogateOptions(Options):
    evaluation: Word[Literal["direct", "surrogate"]] = "direct"
    target_error: Annotated[Positive, Field(lt=1)] = 0.05

    @model_validator(mode="after")
    def _refuse_idle_surrogate_settings(self) -> Self:
        self.refuse_unless(self.on_surrogate, "evaluation: surrogate", "target_error")
        return self

    @property
    def on_surrogate(self) -> bool:
        return self.evaluation == "surrogate"

    def for_surrogate(self) -> Self:
        """What the analysis itself is run with: `max_runs` caps the model, not the surrogate."""
        return self.model_copy(update={"evaluation": "direct", "max_runs": None})
