"""The options of an analysis that searches α-boxes."""

from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from alphacut.methods.core.options import Count, Number, Options, Word
from alphacut.uncertainty.arrays import Floats

_Rate = Annotated[Number, Field(ge=0, le=1)]
_GENETIC = (
    "population",
    "generations",
    "selection",
    "crossover",
    "crossover_rate",
    "mutation_rate",
)


class SearchOptions(Options):
    search: Word[Literal["auto", "vertices", "halton", "grid", "genetic"]] = "auto"
    combinations: Count = 100
    grid_points: Annotated[Count, Field(ge=2)] | None = None
    # The sizes and rates are those of Jafari & Jahani 2016, the operators of Bagheri et al. 2015.
    population: Annotated[Count, Field(ge=2)] = 30
    generations: Count = 50
    selection: Word[Literal["hybrid", "roulette", "tournament"]] = "hybrid"
    crossover: Word[Literal["hybrid", "arithmetic", "average", "one_point"]] = "hybrid"
    crossover_rate: _Rate = 0.9
    mutation_rate: _Rate = 0.1
    _deciding: Floats | None = PrivateAttr(None)
    _leads: Floats | None = PrivateAttr(None)

    def also_at(self, combinations: Floats | None) -> Self:
        """`search: auto` then tries these first."""
        own = self.model_copy()
        own._leads = combinations if self.search == "auto" else None
        return own

    def afresh(self) -> Self:
        """For a search of other boxes, or for another quantity, than the learner's hints are of."""
        own = self.model_copy(update={"search": "auto"} if self._deciding is not None else {})
        own._leads = own._deciding = None
        return own

    @property
    def leads(self) -> Floats | None:
        return self._leads

    def only_at(self, combinations: Floats) -> Self:
        """With these in place of `search: auto`, since a learnt model has shown where to look."""
        if self.search != "auto" or not combinations.shape[1]:
            return self
        own = self.model_copy(update={"search": "deciding"})
        own._deciding = combinations
        return own

    @property
    def deciding(self) -> Floats | None:
        return self._deciding

    @property
    def adaptive(self) -> bool:
        """Whether the combinations that the search tries depend on what it finds."""
        return self.search in ("auto", "genetic")

    @property
    def takes_combinations(self) -> bool:
        return self.search == "halton"

    @model_validator(mode="after")
    def _refuse_idle_search_settings(self) -> Self:
        self.refuse_unless(self.takes_combinations, "search: halton", "combinations")
        self.refuse_unless(self.search == "grid", "search: grid", "grid_points")
        self.refuse_unless(self.search == "genetic", "search: genetic", *_GENETIC)
        return self
