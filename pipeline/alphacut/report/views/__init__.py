"""One module for each kind of analysis, named after it."""

from collections.abc import Iterable
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from alphacut.report.parts import Figure, Statement, Table
from alphacut.report.views import _plain
from alphacut.results.stored import StoredAnalysis


class View:
    """What the module of an analysis's kind says of it.

    Each method calls the module's function of the same name, with the analysis. The module may
    leave any of them out, or not exist: the results then come as plain tables.
    """

    def __init__(self, analysis: StoredAnalysis) -> None:
        self.analysis = analysis
        name = f"{__name__}.{analysis.kind}"
        known = analysis.kind.isidentifier() and find_spec(name)
        self._module = import_module(name) if known else _plain

    def _ask(self, function: str, default: Any, **options: bool) -> Any:
        answer = getattr(self._module, function, None) or getattr(_plain, function, None)
        return answer(self.analysis, **options) if answer else default

    def title(self) -> str:
        """What was worked out, and how."""
        return str(self._ask("title", ""))

    def verdicts(self) -> list[Statement]:
        """The sentences that the summary and the report open with."""
        return list(self._ask("verdicts", ()))

    def findings(self) -> list[str]:
        """The results in plain words, for the top of the report."""
        return list(self._ask("findings", ()))

    def tables(self, *, brief: bool) -> list[Table]:
        """Brief ones are for a terminal."""
        return list(self._ask("tables", (), brief=brief))

    def comments(self) -> list[str]:
        """What a reader of the tables should know."""
        comments, attrs = list(self._ask("comments", ())), self.analysis.dataset.attrs
        if "fitted_runs" in attrs:
            checks = attrs["held_out_runs"]
            comments.append(
                "A Gaussian-process surrogate stood in for the model, and the errors include its "
                f"own. Of its {attrs['fitted_runs'] + checks:,} runs, {checks:,} were predicted "
                "before they were fitted."
            )
        return comments

    def figures(self) -> list[Figure]:
        return list(self._ask("figures", ()))


def all_verdicts(views: Iterable[View]) -> list[Statement]:
    """The gravest first, so that no page opens with a met target if another is not."""
    return sorted((found for view in views for found in view.verdicts()), key=lambda v: v.verdict)
