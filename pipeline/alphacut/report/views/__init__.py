"""One module for each kind of analysis, named after it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from alphacut.report.parts import Figure, Statement, Table
from alphacut.report.views import _plain
from alphacut.report.views._evidence import evidence_comments
from alphacut.results.stored import StoredAnalysis
from alphacut.results.verdict import Verdict


class View:
    """What the module of an analysis's kind says of it.

    Each method calls the module's function of the same name, with the analysis. The module may
    leave any of them out, or not exist: the results then come as plain tables. With `over`, it is
    asked about each value in turn, unless `_KIND_over` speaks of them all together.
    """

    def __init__(self, analysis: StoredAnalysis) -> None:
        self.analysis = analysis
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
        """The sentences that the summary and the report open with."""
        return list(self._each("verdicts"))

    def findings(self) -> list[str]:
        """The results in plain words, for the top of the report."""
        return list(self._each("findings"))

    def tables(self, *, brief: bool) -> list[Table]:
        """Brief ones are for a terminal."""
        return list(self._each("tables", brief=brief))

    def comments(self) -> list[str]:
        """What a reader of the tables should know."""
        comments, attrs = list(self._each("comments")), self.analysis.dataset.attrs
        comments += evidence_comments(self.analysis)
        if "fitted_runs" in attrs:
            checks = attrs["held_out_runs"]
            comments.append(
                "A Gaussian-process surrogate stood in for the model, and the errors include its "
                f"own. Of its {attrs['fitted_runs'] + checks:,} runs, {checks:,} were predicted "
                "before they were fitted."
            )
        return comments

    def figures(self) -> list[Figure]:
        return list(self._each("figures"))


def _placed(part: str | Statement | Table | Figure, place: str) -> str | Statement | Table | Figure:
    if isinstance(part, Table):
        return replace(part, title=f"{place}: {part.title}")
    if isinstance(part, Statement):
        return replace(part, sentence=f"{place}: {part.sentence}")
    if isinstance(part, Figure):
        return replace(part, caption=f"{place}: {part.caption}")
    return f"{place}: {part}"


def all_verdicts(views: Iterable[View]) -> list[Statement]:
    """The gravest first, so that no page opens with a met target if another is not."""
    found = (statement for view in views for statement in view.verdicts())
    return sorted(found, key=lambda own: len(Verdict) if own.verdict is None else own.verdict)
