"""One module for each kind of analysis, named after it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import xarray as xr

from alphacut import plot
from alphacut.reporting.classical import at_one_level, is_classical, without_levels
from alphacut.reporting.parts import Figure, Statement, Table
from alphacut.reporting.views import _plain
from alphacut.reporting.views._evidence import evidence_comments
from alphacut.reporting.views._options import approximation, options_of
from alphacut.reporting.words import sentences_of
from alphacut.results import Result
from alphacut.results.ranking import spread_out
from alphacut.results.stored import StoredAnalysis, all_analyses
from alphacut.results.verdict import Verdict

_DECIDING = {
    "beta": "β of {}",
    "annual_rate": "the annual rate of {}",
    "annual_loss": "the annual loss",
    "median": "the median of {}",
    "mean": "the mean of {}",
}
_MOST_DECIDING = 4
_LONGEST_ANSWER = 200


class View:
    """What the module of an analysis's kind says of it.

    Each method calls the module's function of the same name, with the analysis. The module may
    leave any of them out, or not exist: the results then come as plain tables. With `over`, it is
    asked about each value in turn, unless `_KIND_over` speaks of them all together.
    """

    def __init__(self, analysis: StoredAnalysis) -> None:
        self.analysis, self.options = analysis, options_of(analysis)
        self.classical = is_classical(analysis)
        name = f"{__name__}.{analysis.kind}"
        known = analysis.kind.isidentifier() and find_spec(name)
        self._module = import_module(name) if known else _plain
        name = f"{__name__}._{analysis.kind}_over"
        self._together = (
            import_module(name) if analysis.swept and known and find_spec(name) else None
        )
        self._values = [analysis.at_value(v) for v in analysis.values] if analysis.swept else []

    def _ask(self, function: str, analysis: StoredAnalysis, **options: bool) -> Any:
        answer = getattr(self._module, function, None) or getattr(_plain, function, None)
        return answer(analysis, **options) if answer else ()

    def _each(self, function: str, **options: bool) -> Iterator[Any]:
        parts = self._of_every_value(function, **options)
        return map(without_levels, parts) if self.classical else parts

    def _of_every_value(self, function: str, **options: bool) -> Iterator[Any]:
        if not self._values:
            yield from self._ask(function, self.analysis, **options)
            return
        if together := getattr(self._together, function, None):
            yield from together(self.analysis, **options)
            # Only a page has room for every value's own tables.
            if function != "tables" or options["brief"]:
                return
        for own in self._values:
            place = f"{self.analysis.swept} = {own.values[0]}"
            yield from (_placed(part, place) for part in self._ask(function, own, **options))

    def title(self) -> str:
        """What was worked out, and how."""
        title = str(self._ask("title", (self._values or [self.analysis])[0]))
        return f"{title}, over {self.analysis.swept}" if self._values else title

    def verdicts(self) -> list[Statement]:
        """The sentences that the summary opens with."""
        return list(self._each("verdicts"))

    def answers(self) -> list[Statement]:
        """The same for the report's banner: in plain words, each with its caveats."""
        own = hasattr(self._module, "answers") and not self._together
        return [
            self._with_caveats(answer) for answer in self._each("answers" if own else "verdicts")
        ]

    def plain_answers(self) -> list[Statement]:
        """For a study without a verdict: its first finding, or the start of a long one."""
        firsts = (
            own if len(own) <= _LONGEST_ANSWER else sentences_of(own)[0]
            for own in self.findings()[:1]
        )
        return [self._with_caveats(Statement(None, own)) for own in firsts]

    def _with_caveats(self, answer: Statement) -> Statement:
        sentences = [answer.sentence, self.approximation]
        if {"fitted_runs", "traces"} & self.analysis.dataset.attrs.keys():
            sentences.append("It rests on a model learnt from real runs, whose error is included.")
        return replace(answer, sentence=" ".join(filter(None, sentences)))

    @property
    def approximation(self) -> str:
        """What its method takes for granted, if it is an approximation."""
        return approximation(self.analysis.kind, self.options)[1]

    @property
    def roughness(self) -> int:
        """Among analyses of one question, the least rough is the one to rely on."""
        return approximation(self.analysis.kind, self.options)[0]

    def deciding(self) -> Iterator[tuple[str, Result]]:
        """The results whose bounds a decision would rest on, each with its name in words."""
        for quantity, words in _DECIDING.items():
            for own in self._values[-1:] or [self.analysis]:
                place = f" with {self.analysis.swept} = {own.values[0]}" if self._values else ""
                outputs: list[str | None] = [*spread_out(own.outputs(quantity), _MOST_DECIDING)]
                for output in outputs or [None]:
                    for cut in own.cuts(quantity, output)[:1]:
                        yield words.format(output) + place, cut

    def checks(self) -> list[Figure]:
        data = self.analysis.dataset
        names = data["check_output"].values.tolist() if "check_real" in data else []
        caption = "{}: each run against what was predicted for it before it was fitted."
        return [
            Figure(
                caption.format(name),
                partial(plot.validation, self.analysis.tree, self.analysis.name, output=name),
            )
            for name in spread_out(names, _MOST_DECIDING)
        ]

    def findings(self) -> list[str]:
        """The results in plain words, for the top of the report."""
        return list(self._each("findings"))

    def tables(self, *, brief: bool) -> list[Table]:
        """Brief ones are for a terminal."""
        return list(self._each("tables", brief=brief))

    def comments(self) -> list[str]:
        """What a reader of the tables should know."""
        comments, attrs = list(self._each("comments")), self.analysis.dataset.attrs
        comments += [*evidence_comments(self.analysis), *filter(None, [self.approximation])]
        if "fitted_runs" in attrs:
            checks = attrs["held_out_runs"]
            comments.append(
                "A Gaussian-process surrogate stood in for the model, and the errors include its "
                f"own. Of its {attrs['fitted_runs'] + checks:,} runs, {checks:,} were predicted "
                "before they were fitted."
            )
        return comments

    def figures(self) -> list[Figure]:
        """One that is only about α would be a single dot where there is one level."""
        levels = len(self.analysis.alphas) != 1
        return [figure for figure in self._each("figures") if levels or not figure.of_levels]


def _placed(part: str | Statement | Table | Figure, place: str) -> str | Statement | Table | Figure:
    if isinstance(part, Table):
        return replace(part, title=f"{place}: {part.title}")
    if isinstance(part, Statement):
        return replace(part, sentence=f"{place}: {part.sentence}")
    if isinstance(part, Figure):
        return replace(part, caption=f"{place}: {part.caption}")
    return f"{place}: {part}"


def all_views(tree: xr.DataTree) -> list[View]:
    analyses = all_analyses(tree)
    if classical := [own.name for own in analyses if is_classical(own)]:
        analyses = all_analyses(at_one_level(tree, classical))
    return list(map(View, analyses))


def gravest_first(found: Iterable[Statement]) -> list[Statement]:
    """So that no page opens with a met target if another is not."""
    return sorted(found, key=lambda own: len(Verdict) if own.verdict is None else own.verdict)
